//! Coding a random word, such as a UUID, byte by byte, as the plain layout does.
//!
//! Only its position in the word says anything about a byte: that it is a hexadecimal digit, say,
//! or a hyphen, or the end. So each position counts its bytes, and nothing is mixed.

use super::{Coder, FieldModel};
use crate::entropy::mixing::mixer::{CountTable, Tuning, code_by_odds};
use crate::simd::vectorized;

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
            let coder = &mut self.choices.coder;
            let (high, _) = code_by_odds(simd, coder, usize::from(byte >> 4), counts.counts(simd, first_row));
            counts.update(simd, first_row, high);
            let row = first_row + 1 + high;
            let (low, _) = code_by_odds(simd, coder, usize::from(byte & 15), counts.counts(simd, row));
            counts.update(simd, row, low);
            Some((high << 4 | low) as u8)
        })
    }
}
