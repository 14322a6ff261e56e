//! Arrays of numbers: samples of sound, pixels, grids of floats.
//!
//! Neighbouring numbers are close but seldom equal, so the sort finds nothing to share. This filter
//! replaces each by its *residual*: its difference from a prediction by earlier numbers. Residuals are
//! small, and zigzag coding (0, -1, 1, -2 become 0, 1, 2, 3) clears their high bytes. Then the bytes are
//! separated into *planes* by significance, which keeps the noisy low bytes away from the regular high ones.
//!
//! ```text
//! numbers     1000  1010  1021  1029     predicted by the line through the two before
//! residuals   1000  -990     1    -3
//! zigzag      07d0  07bb  0002  0005
//! planes      d0 bb 02 05   07 07 00 00
//! ```
//!
//! Floats are treated as the integers with the same bits, which are in the same order.
//! [`layout`] finds arrays and how their numbers are stored, and [`fit`] chooses the prediction.

mod fit;
mod layout;

pub(super) use layout::{candidates, propose, propose_excerpt};

use super::span::{Kind, SpanFilter, Survival};
use crate::error::{Result, require};
use crate::simd::bytes_at;
use crate::wire::{Fields, put_varint};

/// The sizes that a number can have, in bytes.
const WIDTHS: [usize; 5] = [1, 2, 3, 4, 8];

/// The most bytes in a *tuple*: one number for each channel, such as a pixel or a stereo sample.
pub(super) const MAX_TUPLE: usize = 32;

/// The furthest that a prediction looks back, in numbers. It bounds the length of an image's row.
const MAX_LAG: usize = (1 << 16) - 1;

/// Planes are made of this many tuples at a time, which bounds the memory for inverting them. A power of
/// two would make the planes evict each other from the cache.
const TILE: usize = 60_000;

/// How the numbers are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Layout {
    /// The bytes in a number: one of [`WIDTHS`].
    width: usize,
    big_endian: bool,
    /// The numbers in a tuple.
    channels: usize,
}

impl Layout {
    fn tuple(self) -> usize {
        self.width * self.channels
    }

    /// The low bits of `value` that fit in a number, with their sign extended.
    #[inline(always)]
    fn wrap(self, value: i64) -> i64 {
        let unused = 64 - 8 * self.width;
        value << unused >> unused
    }

    /// The number at offset `at` of `text`.
    #[inline(always)]
    fn load(self, text: &[u8], at: usize) -> i64 {
        let bytes = bytes_at(text, at, 0);
        if self.big_endian {
            i64::from_be_bytes(bytes) >> (64 - 8 * self.width)
        } else {
            self.wrap(i64::from_le_bytes(bytes))
        }
    }

    #[inline(always)]
    fn zigzag(self, residual: i64) -> u64 {
        let residual = self.wrap(residual);
        (residual << 1 ^ residual >> 63) as u64
    }
}

/// A term of the prediction: `weight` eighths of the step from the channel's previous number to the
/// number `lag` places back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Tap {
    lag: usize,
    weight: i8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Numbers {
    layout: Layout,
    /// A number is predicted by its channel's previous one plus these terms. Without them the prediction
    /// is 0, so the filter only makes planes.
    taps: Option<[Tap; 2]>,
    /// Whether each channel but the first is expected to miss its prediction by as much as the channel
    /// before it did. Red, green and blue mostly brighten together.
    chained: bool,
}

impl Numbers {
    pub fn read(fields: &mut Fields) -> Result<Self> {
        let (width, channels, flags) = (usize::from(fields.u8()?), usize::from(fields.u8()?), fields.u8()?);
        let mut tap =
            || -> Result<Tap> { Ok(Tap { lag: fields.at_most(MAX_LAG)?, weight: fields.u8()? as i8 }) };
        let taps = if flags & 4 != 0 { Some([tap()?, tap()?]) } else { None };
        let layout = Layout { width, big_endian: flags & 1 != 0, channels };
        let is_valid = WIDTHS.contains(&width)
            && (1..=MAX_TUPLE).contains(&layout.tuple())
            && flags < 8
            && taps.iter().flatten().all(|tap| tap.lag > 0);
        require(is_valid, "the numbers filter's settings are out of range")?;
        Ok(Self { layout, taps, chained: flags & 2 != 0 })
    }

    /// The prediction for a number, apart from chaining. `back` gives the number so many places before it.
    #[inline(always)]
    fn predict(self, back: impl Fn(usize) -> i64) -> i64 {
        let Some([first, second]) = self.taps else { return 0 };
        let previous = back(self.layout.channels);
        let term =
            |tap: Tap| self.layout.wrap(back(tap.lag).wrapping_sub(previous)).wrapping_mul(tap.weight.into());
        previous.wrapping_add(term(first).wrapping_add(term(second)).wrapping_add(4) >> 3)
    }

    /// Converts the whole tuples of `text` in place, to planes or from them. `WIDTH` is the layout's.
    fn convert<const WIDTH: usize, const TO_PLANES: bool>(mut self, text: &mut [u8]) {
        // The compiler now knows the width.
        self.layout.width = WIDTH;
        let Layout { channels, big_endian, .. } = self.layout;
        let furthest = self.taps.iter().flatten().map(|tap| tap.lag).fold(channels, usize::max);
        // The latest numbers, in a ring. Those before the span's start count as 0.
        let mut history = vec![0i64; furthest.next_power_of_two()];
        let mask = history.len() - 1;
        let mut count = 0usize;
        let mut input = Vec::new();
        let whole_tuples = text.len() - text.len() % self.layout.tuple();
        for tile in text[..whole_tuples].chunks_mut(TILE * self.layout.tuple()) {
            input.clear();
            input.extend_from_slice(tile);
            let tuples = tile.len() / self.layout.tuple();
            for tuple in 0..tuples {
                let mut last_miss = 0;
                for channel in 0..channels {
                    let at = (tuple * channels + channel) * WIDTH;
                    let in_plane = |byte: usize| (byte * channels + channel) * tuples + tuple;
                    let predicted = self.predict(|lag| history[count.wrapping_sub(lag) & mask]);
                    let expected = predicted.wrapping_add(last_miss);
                    let number = if TO_PLANES {
                        let number = self.layout.load(&input, at);
                        let code = self.layout.zigzag(number.wrapping_sub(expected));
                        (0..WIDTH).for_each(|byte| tile[in_plane(byte)] = (code >> (8 * byte)) as u8);
                        number
                    } else {
                        let code = (0..WIDTH)
                            .fold(0, |code, byte| code | u64::from(input[in_plane(byte)]) << (8 * byte));
                        let number = expected.wrapping_add((code >> 1) as i64 ^ -(code as i64 & 1));
                        let bytes = if big_endian {
                            (number << (64 - 8 * WIDTH)).to_be_bytes()
                        } else {
                            number.to_le_bytes()
                        };
                        tile[at..at + WIDTH].copy_from_slice(&bytes[..WIDTH]);
                        number
                    };
                    last_miss = if self.chained { number.wrapping_sub(predicted) } else { 0 };
                    history[count & mask] = number;
                    count += 1;
                }
            }
        }
    }

    fn convert_any<const TO_PLANES: bool>(self, text: &mut [u8]) {
        match self.layout.width {
            1 => self.convert::<1, TO_PLANES>(text),
            2 => self.convert::<2, TO_PLANES>(text),
            3 => self.convert::<3, TO_PLANES>(text),
            4 => self.convert::<4, TO_PLANES>(text),
            _ => self.convert::<8, TO_PLANES>(text),
        }
    }
}

impl SpanFilter for Numbers {
    fn kind(&self) -> Kind {
        Kind::Numbers
    }

    fn write_settings(&self, out: &mut Vec<u8>) {
        let Layout { width, big_endian, channels } = self.layout;
        let flags = u8::from(big_endian) | u8::from(self.chained) << 1 | u8::from(self.taps.is_some()) << 2;
        out.extend([width as u8, channels as u8, flags]);
        for tap in self.taps.iter().flatten() {
            put_varint(out, tap.lag as u64);
            out.push(tap.weight as u8);
        }
    }

    fn apply(&self, text: &[u8], _position: usize, out: &mut [u8]) -> Option<usize> {
        out.copy_from_slice(text);
        self.convert_any::<true>(out);
        Some(text.len())
    }

    fn invert(&self, text: &mut [u8], _position: usize, filtered_len: usize) -> Result<()> {
        require(filtered_len == text.len(), super::CHANGED_LENGTH)?;
        self.convert_any::<false>(text);
        Ok(())
    }

    fn survival(&self) -> Option<Survival> {
        None
    }

    fn period(&self) -> usize {
        self.layout.tuple()
    }
}

#[cfg(test)]
mod tests;
