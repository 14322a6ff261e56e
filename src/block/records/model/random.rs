//! Coding a random word, such as a UUID, byte by byte, as the plain layout does.
//!
//! Only its position in the word says anything about a byte: that it is a hexadecimal digit, say,
//! or a hyphen, or the end. So each position counts its bytes, and nothing is mixed.

use super::{Coder, FieldModel};
use crate::entropy::mixing::mixer::{CountTable, Tuning, frequencies, normalize};
use crate::simd::{Simd, vectorized};

/// Later positions share the last one's counts.
const POSITIONS: usize = 64;

/// A row for a byte's high four bits, and one for its low four after each of those.
const ROWS: usize = 17;

/// The counts for one column. They hardly forget, since the form of an identifier does not change.
pub(super) fn counts() -> CountTable {
    CountTable::new(POSITIONS * ROWS, Tuning { span: 65536.0, gain: 3.0, blur: 0.0, weight: 0.0 })
}

impl<C: Coder> FieldModel<C> {
    /// Codes the next byte of a new word. `None` if the column's words are not random.
    pub fn code_byte(&mut self, column: usize, position: usize, byte: u8) -> Option<u8> {
        let counts = self.history[column].byte_counts.as_mut()?;
        let first_row = position.min(POSITIONS - 1) * ROWS;
        vectorized!(self.choices.backend, |simd| {
            let high = code_nibble(simd, &mut self.choices.coder, counts, first_row, byte >> 4);
            let low = code_nibble(simd, &mut self.choices.coder, counts, first_row + 1 + high, byte & 15);
            Some((high << 4 | low) as u8)
        })
    }
}

#[inline(always)]
fn code_nibble(
    simd: impl Simd,
    coder: &mut impl Coder,
    counts: &mut CountTable,
    row: usize,
    nibble: u8,
) -> usize {
    let frequencies = frequencies(simd, normalize(simd, counts.counts(simd, row)));
    let nibble = coder.choice(simd, usize::from(nibble), &frequencies);
    counts.update(simd, row, nibble);
    nibble
}
