//! Coding a list of [`Repeat`]s, for rare repeats and for long blocks alike.
//!
//! Each number becomes a *token* of one byte, which tells its magnitude, and some raw bits. The tokens of the
//! gaps, the lengths and the distances form three strings, which the mixing coder takes one by one.
//!
//! ```text
//! list = count, gap tokens, length tokens, distance tokens, raw bits
//! 13 = 0b1101 is token 10 (four bits, which begin 110) and the raw bit 1
//! ```
//!
//! An edited copy goes on at the distance that it had, or at one close to it. So a distance can also be given as
//! one of the latest few, or as a change to the last one.

use crate::entropy::mixing::{self, Strength};
use crate::error::{Result, require};
use crate::transform::repeats::{RECENT, Recent, Repeat};
use crate::wire::{BitReader, BitWriter, Fields, put_counted, put_varint};

/// A number below this is its own token. A greater one has four tokens for each power of two.
const SMALL: u32 = 8;

/// The tokens of numbers below 2^30.
const NUMBER_TOKENS: u8 = 116;

/// Distance tokens below `FIRST_WHOLE` name a recent distance. Those from there on are the tokens of a whole
/// distance, and those from `FIRST_CHANGE` on are the tokens of a change to the last one, with its sign lowest.
const FIRST_WHOLE: u8 = RECENT as u8;
const FIRST_CHANGE: u8 = FIRST_WHOLE + NUMBER_TOKENS;

/// A change is stored in place of a distance that is at least this many times as large.
const CHANGE_PAYS: u32 = 64;

const STRENGTH: Strength = Strength::Medium;
const MALFORMED: &str = "a list of repeats is malformed";

/// Appends a list that is not empty. All its numbers are below 2^30.
pub(super) fn write(repeats: &[Repeat], out: &mut Vec<u8>) {
    let [mut gaps, mut lens, mut distances] = [const { Vec::new() }; 3];
    let mut bits = BitWriter::default();
    let mut recent = Recent::default();
    for &Repeat { gap, len, distance } in repeats {
        gaps.push(put_number(gap, &mut bits));
        lens.push(put_number(len, &mut bits));
        let change = 2 * distance.abs_diff(recent.0[0]) + u32::from(distance < recent.0[0]);
        distances.push(match recent.position(distance) {
            Some(index) => index as u8,
            None if change <= distance / CHANGE_PAYS => FIRST_CHANGE + put_number(change, &mut bits),
            None => FIRST_WHOLE + put_number(distance, &mut bits),
        });
        recent.promote(distance);
    }
    put_varint(out, repeats.len() as u64);
    for tokens in [gaps, lens, distances] {
        put_counted(out, &mixing::encode(&tokens, STRENGTH));
    }
    put_counted(out, &bits.finish());
}

/// Reads a list of at most `most` repeats. Whether they fit their text is for the caller to check.
pub(super) fn read(fields: &mut Fields, most: usize) -> Result<Vec<Repeat>> {
    let count = fields.at_most(most)?;
    require(count > 0, MALFORMED)?;
    let mut tokens = || {
        let mut tokens = vec![0; count];
        mixing::decode(fields.counted()?, STRENGTH, &mut tokens).map(|()| tokens)
    };
    let (gaps, lens, distances) = (tokens()?, tokens()?, tokens()?);
    let raw = fields.counted()?;
    let mut bits = BitReader::new(raw, 0);
    let mut recent = Recent::default();
    let mut repeats = Vec::with_capacity(count);
    for ((gap, len), distance) in gaps.into_iter().zip(lens).zip(distances) {
        let (gap, len) = (get_number(gap, &mut bits)?, get_number(len, &mut bits)?);
        let distance = match distance {
            ..FIRST_WHOLE => recent.0[usize::from(distance)],
            FIRST_WHOLE..FIRST_CHANGE => get_number(distance - FIRST_WHOLE, &mut bits)?,
            FIRST_CHANGE.. => match get_number(distance - FIRST_CHANGE, &mut bits)? {
                change if change % 2 == 0 => recent.0[0].wrapping_add(change / 2),
                change => recent.0[0].wrapping_sub(change / 2),
            },
        };
        recent.promote(distance);
        repeats.push(Repeat { gap, len, distance });
    }
    require(bits.position.div_ceil(8) == raw.len(), MALFORMED).map(|()| repeats)
}

/// Writes the raw bits of `number`, and returns its token.
fn put_number(number: u32, bits: &mut BitWriter) -> u8 {
    if number < SMALL {
        return number as u8;
    }
    let width = number.ilog2() - 2;
    bits.put(width, number & ((1 << width) - 1));
    (4 * width + (number >> width)) as u8
}

fn get_number(token: u8, bits: &mut BitReader) -> Result<u32> {
    require(token < NUMBER_TOKENS, MALFORMED)?;
    let token = u32::from(token);
    if token < SMALL {
        return Ok(token);
    }
    let width = token / 4 - 1;
    Ok((4 + token % 4) << width | bits.get(width))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_of_every_size_and_distances_of_every_kind_round_trip() {
        assert_eq!(
            [7, 13, (1 << 30) - 1].map(|number| put_number(number, &mut BitWriter::default())),
            [7, 10, 115]
        );
        let mut rng = fastrand::Rng::with_seed(26);
        let mut repeats = vec![Repeat { gap: 0, len: 4, distance: 1 }];
        for _ in 0..3000 {
            let [gap, len, fresh] = [0; 3].map(|_| rng.u32(..1 << 30) >> rng.u32(..31));
            let earlier = repeats[repeats.len().saturating_sub(rng.usize(1..9))].distance;
            repeats.push(Repeat {
                gap,
                len,
                distance: [fresh, earlier, earlier ^ rng.u32(..99)][rng.usize(..3)],
            });
        }
        let mut bytes = Vec::new();
        write(&repeats, &mut bytes);
        assert!(read(&mut Fields::new(&bytes), repeats.len()).unwrap() == repeats);
        assert!(read(&mut Fields::new(&bytes), repeats.len() - 1).is_err());
        assert!(read(&mut Fields::new(&bytes[..bytes.len() - 1]), repeats.len()).is_err());
    }
}
