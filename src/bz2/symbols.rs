//! The last column as Huffman symbols: move-to-front ranks, with runs of rank 0 as binary numbers.
//!
//! Symbols 0 and 1 are the digits 1 and 2 of a run's length, lowest first. Symbol `r + 1` is rank
//! `r`, and the last symbol ends the block. `nnbaaa` over the bytes `abn` is 3 0 3 3 1 4.

use super::tables::{Decoding, GROUP};
use crate::error::{Error, Result, require};
use crate::simd::{Simd, vectorized};
use crate::transform::{mtf, runs};
use crate::wire::BitReader;

/// Bytes that decoding may write past the end of the column.
pub(super) const OVERSHOOT: usize = 32;

/// The symbols for `column`, whose distinct bytes are `used`, ascending.
pub(super) fn encode(column: &[u8], used: &[u8]) -> Vec<u16> {
    const SHORT_DIGITS: usize = 8;
    let (mut symbols, mut len) = (vec![0; column.len() + 2 + SHORT_DIGITS], 0);
    let mut all = mtf::starting_with(used);
    vectorized!(|simd| {
        let mut list = mtf::List::new(simd, &mut all);
        runs::for_each(
            simd,
            column,
            #[inline(always)]
            |byte, length| {
                let rank = list.rank_of(byte);
                list.promote(rank);
                symbols[len] = rank as u16 + 1;
                len += usize::from(rank > 0);
                // The digits for `zeros` are the bits of `zeros + 1` below its top one.
                let number = length + usize::from(rank == 0);
                let digits = number.ilog2() as usize;
                if digits <= SHORT_DIGITS {
                    let all: [u16; SHORT_DIGITS] =
                        std::array::from_fn(|place| u16::from(number as u16 & 1 << place != 0));
                    symbols[len..len + SHORT_DIGITS].copy_from_slice(&all);
                } else {
                    (0..digits).for_each(|place| symbols[len + place] = (number >> place & 1) as u16);
                }
                len += digits;
            },
        );
    });
    symbols.truncate(len);
    symbols.push(used.len() as u16 + 1);
    symbols
}

/// Decodes symbols up to the end of the block into `column`, and returns the column's length.
#[inline(always)]
pub(super) fn decode<S: Simd>(
    simd: S,
    reader: &mut BitReader,
    tables: &[Decoding],
    selectors: &[u8],
    used: &[u8],
    column: &mut [u8],
) -> Result<usize> {
    const TOO_LONG: &str = "the block is too long";
    let mut all = mtf::starting_with(used);
    let mut list = mtf::List::new(simd, &mut all);
    let (mut bits, mut len, mut place_value) = (*reader, 0, 1);
    let result = 'block: {
        for &selector in selectors {
            let table = &tables[usize::from(selector)];
            for _ in 0..GROUP {
                let symbol = table.read(&mut bits);
                if symbol > used.len() {
                    break 'block require(symbol == used.len() + 1, "a Huffman code is not in its table")
                        .map(|()| len);
                }
                // A digit is a move of rank 0 that writes several bytes, so neither needs a branch.
                list.promote(symbol.saturating_sub(1));
                let count;
                (count, place_value) = std::hint::select_unpredictable(
                    symbol < 2,
                    (place_value << (symbol & 1), 2 * place_value),
                    (1, 1),
                );
                let Some(room) = column.get_mut(len..len + count + OVERSHOOT) else {
                    break 'block Err(Error::corrupt(TOO_LONG));
                };
                room[..OVERSHOOT].fill(list.first_four()[0]);
                if count > OVERSHOOT {
                    room.fill(list.first_four()[0]);
                }
                len += count;
            }
        }
        Err(Error::corrupt("the block has too few selectors"))
    };
    *reader = bits;
    result
}

#[cfg(test)]
mod tests {
    #[test]
    fn known_answers() {
        assert_eq!(super::encode(b"nnbaaa", b"abn"), [3, 0, 3, 3, 1, 4]);
        assert_eq!(super::encode(&[7; 1024], &[7]), [1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2]);
    }
}
