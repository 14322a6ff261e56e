//! The last column as Huffman symbols: move-to-front recencies, with runs of recency 0 as binary numbers.
//!
//! Symbols 0 and 1 are the digits 1 and 2 of a run's length, lowest first. Symbol `r + 1` is recency
//! `r`, and the last symbol ends the block. `nnbaaa` over the bytes `abn` is 3 0 3 3 1 4.

use std::hint::select_unpredictable;

use super::MAX_BLOCK;
use super::decoding::{AT_ONCE, Decoding};
use super::tables::GROUP;
use crate::error::{Error, Result, require};
use crate::simd::{Simd, vectorized};
use crate::transform::{mtf, runs};
use crate::wire::BitReader;

/// Digits that are written at once, whether or not a run has so many.
const SHORT_DIGITS: usize = 8;

/// For each number that is short enough, its bits as symbols.
static DIGITS: [[u16; SHORT_DIGITS]; 1 << SHORT_DIGITS] = {
    let mut digits = [[0; _]; _];
    let mut cell = 0;
    while cell < SHORT_DIGITS << SHORT_DIGITS {
        let (number, place) = (cell / SHORT_DIGITS, cell % SHORT_DIGITS);
        digits[number][place] = (number >> place & 1) as u16;
        cell += 1;
    }
    digits
};

/// Writes the symbols for `column`, whose distinct bytes are `used`, ascending. `symbols` has room for
/// one for each byte, and a few more. Returns their number.
pub(super) fn encode(column: &[u8], used: &[u8], symbols: &mut [u16]) -> usize {
    /// The runs that are moved to the front at a time, which stay in the cache.
    const BATCH: usize = 4096;
    let (mut list, mut bounds, mut recencies) = (used.to_vec(), Vec::new(), Vec::new());
    // Only the first run can have recency 0. All its bytes are zeros then, not all but one.
    let zeros = column.iter().take_while(|&&byte| byte == used[0]).count();
    let mut len = write_zeros(symbols, zeros);
    vectorized!(|simd| for batch in runs::cut(&column[zeros..], BATCH) {
        runs::find_bounds(simd, batch, &mut bounds);
        recencies.clear();
        recencies.extend(bounds[1..].iter().map(|&end| batch[end as usize - 1]));
        mtf::to_recencies(&mut list, &mut recencies);
        for (&recency, &[start, end]) in recencies.iter().zip(bounds.array_windows()) {
            symbols[len] = u16::from(recency) + 1;
            len += 1 + write_zeros(&mut symbols[len + 1..], (end - start) as usize - 1);
        }
    });
    symbols[len] = used.len() as u16 + 1;
    len + 1
}

/// Writes the digits for so many `zeros`, which are the bits of `zeros + 1` below its top one. Returns
/// how many they are.
#[inline(always)]
fn write_zeros(symbols: &mut [u16], zeros: usize) -> usize {
    let number = zeros + 1;
    let digits = (number | 1).ilog2() as usize;
    symbols[..SHORT_DIGITS].copy_from_slice(&DIGITS[number % DIGITS.len()]);
    if digits > SHORT_DIGITS {
        std::hint::cold_path();
        (0..digits).for_each(|place| symbols[place] = (number >> place & 1) as u16);
    }
    digits
}

/// A run of the last column in a word: where it ends, and its byte.
#[derive(Clone, Copy)]
pub(super) struct Run(pub u32);

impl Run {
    #[inline(always)]
    pub fn new(byte: u8, end: usize) -> Self {
        Self((end as u32) << 8 | u32::from(byte))
    }

    #[inline(always)]
    pub fn byte(self) -> u8 {
        self.0 as u8
    }

    #[inline(always)]
    pub fn end(self) -> usize {
        self.0 as usize >> 8
    }
}

/// The most runs that [`decode`] writes for so many selectors.
pub(super) fn most_runs(selectors: usize) -> usize {
    (selectors * GROUP).min(MAX_BLOCK + AT_ONCE) + 1
}

/// Decodes symbols up to the end of the block into [`Run`]s, of which the first may be empty.
/// Returns how many they are, and the column's length.
#[inline(always)]
pub(super) fn decode<S: Simd>(
    simd: S,
    reader: &mut BitReader,
    tables: &[Decoding],
    selectors: &[u8],
    used: &[u8],
    runs: &mut [u32],
) -> Result<(usize, usize)> {
    let mut all = mtf::starting_with(used);
    let mut list = mtf::List::new(simd, &mut all);
    let mut bits = *reader;
    let mut last = 0;
    let mut len = 0;
    let mut place_value = 1;
    runs[0] = Run::new(used[0], 0).0;
    for &selector in selectors {
        let table = &tables[usize::from(selector)];
        for _ in 0..GROUP / AT_ONCE {
            let mut next = bits.peek();
            for _ in 0..AT_ONCE {
                let symbol = table.read_peeked(&mut bits, &mut next);
                if symbol > used.len() {
                    *reader = bits;
                    require(symbol == used.len() + 1, "a Huffman code is not in its table")?;
                    return Ok((last + 1, len));
                }
                // A digit is a move of recency 0 that lengthens the last run, so neither needs a branch.
                let is_digit = symbol < 2;
                list.promote(symbol.saturating_sub(1));
                let count;
                (count, place_value) =
                    select_unpredictable(is_digit, (place_value << (symbol & 1), 2 * place_value), (1, 1));
                len += count;
                last += usize::from(!is_digit);
                runs[last] = Run::new(list.first_four()[0], len).0;
            }
            require(len <= MAX_BLOCK, "the block is too long")?;
        }
    }
    Err(Error::corrupt("the block has too few selectors"))
}

#[cfg(test)]
mod tests {
    #[test]
    fn known_answers() {
        let encode = |column: &[u8], used: &[u8]| {
            let mut symbols = [9; 30];
            let len = super::encode(column, used, &mut symbols);
            symbols[..len].to_vec()
        };
        assert_eq!(encode(b"nnbaaa", b"abn"), [3, 0, 3, 3, 1, 4]);
        assert_eq!(encode(&[7; 1024], &[7]), [1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2]);
    }
}
