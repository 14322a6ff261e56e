//! A range coder.
//!
//! The output is one long fraction. Each choice narrows the range that the fraction lies in to a
//! share in proportion to the choice's probability, and leading words are written as they settle.

use std::cmp::Ordering;

use crate::simd::{Simd, Sixteen, bytes_at};

/// The frequencies of a choice add up to at most `1 << PRECISION`.
pub(crate) const PRECISION: u32 = 16;

/// Either direction, so that the model is written only once. The decoder ignores `value`.
pub(crate) trait Coder {
    /// Codes one of 16 outcomes, none with frequency 0, and returns it.
    fn choice(&mut self, simd: impl Simd, value: usize, frequencies: &[u32; 16]) -> usize;
    /// Codes a choice between true, with the given frequency, and false, which has all the rest.
    fn flag(&mut self, value: bool, frequency: u32) -> bool;
    /// Codes a value of `width` equally likely bits, at most 30, and returns it.
    fn bits(&mut self, value: u32, width: u32) -> u32;
}

/// For each outcome, 1 for every outcome that comes before it, and 0 for the others.
static EARLIER: [Sixteen; 16] = {
    let mut masks = [Sixteen([0.0; 16]); 16];
    let mut cell = 0;
    while cell < 16 * 16 {
        masks[cell / 16].0[cell % 16] = if cell % 16 < cell / 16 { 1.0 } else { 0.0 };
        cell += 1;
    }
    masks
};

pub(crate) struct Encoder {
    low: u64,
    range: u64,
    output: Vec<u8>,
}

impl Encoder {
    /// Appends to `output`.
    pub fn new(output: Vec<u8>) -> Self {
        Self { low: 0, range: u64::MAX, output }
    }

    #[inline(always)]
    fn narrow(&mut self, offset: u64, range: u64) {
        let carry;
        (self.low, carry) = self.low.overflowing_add(offset);
        if carry {
            for byte in self.output.iter_mut().rev() {
                *byte = byte.wrapping_add(1);
                if *byte != 0 {
                    break;
                }
            }
        }
        self.range = range;
        if range < 1 << 32 {
            self.output.extend_from_slice(&self.low.to_be_bytes()[..4]);
            (self.low, self.range) = (self.low << 32, range << 32);
        }
    }

    /// Ends the code. Rounding `low` up to a multiple of 2^32 gives a fraction inside the range that needs
    /// only four more bytes, since the decoder supplies zeros after them.
    pub fn finish(mut self) -> Vec<u8> {
        self.narrow(u64::from(u32::MAX), 1);
        self.output
    }
}

impl Coder for Encoder {
    #[inline(always)]
    fn choice(&mut self, simd: impl Simd, value: usize, frequencies: &[u32; 16]) -> usize {
        // Floats add such small integers exactly, and adding 2^23 leaves the sum in a float's low bits.
        const SHIFT: f32 = (1 << 23) as f32;
        let floats = simd.bits_to_number(simd.load_floats(&Sixteen(bytemuck::cast(*frequencies))));
        let before = simd.sum(simd.times(floats, simd.load_floats(&EARLIER[value % 16])));
        let before = (before + SHIFT).to_bits() - SHIFT.to_bits();
        let unit = self.range >> PRECISION;
        self.narrow(unit * u64::from(before), unit * u64::from(frequencies[value % 16]));
        value % 16
    }

    #[inline(always)]
    fn flag(&mut self, value: bool, frequency: u32) -> bool {
        let share = (self.range >> PRECISION) * u64::from(frequency);
        if value {
            self.narrow(0, share)
        } else {
            self.narrow(share, self.range - share)
        }
        value
    }

    #[inline(always)]
    fn bits(&mut self, value: u32, width: u32) -> u32 {
        self.narrow((self.range >> width) * u64::from(value), self.range >> width);
        value
    }
}

pub(crate) struct Decoder<'a> {
    /// The fraction, less the low end of the range.
    offset: u64,
    range: u64,
    input: &'a [u8],
    position: usize,
    /// Whether the fraction has ever left its range, which shows damage.
    strayed: bool,
}

impl<'a> Decoder<'a> {
    pub fn new(input: &'a [u8]) -> Self {
        Self {
            offset: u64::from_be_bytes(bytes_at(input, 0, 0)),
            range: u64::MAX,
            input,
            position: 8,
            strayed: false,
        }
    }

    /// How the number of bytes used so far compares with the input's length. The two are equal at the end
    /// of a sound code. A fraction that has left its range, which no encoder writes, counts as past the
    /// end.
    #[inline(always)]
    pub fn progress(&self) -> Ordering {
        if self.strayed { Ordering::Greater } else { (self.position - 4).cmp(&self.input.len()) }
    }

    #[inline(always)]
    fn narrow(&mut self, offset: u64, range: u64) {
        let offset = self.offset - offset;
        self.strayed |= offset >= range;
        let next = u64::from(u32::from_be_bytes(bytes_at(self.input, self.position, 0)));
        // The range needs another word at random times, so a branch would often be mispredicted.
        let shift = 32 * usize::from(range < 1 << 32);
        self.offset = offset << shift | next >> (32 - shift);
        (self.range, self.position) = (range << shift, self.position + shift / 8);
    }
}

impl Coder for Decoder<'_> {
    #[inline(always)]
    fn choice(&mut self, simd: impl Simd, _: usize, frequencies: &[u32; 16]) -> usize {
        let unit = self.range >> PRECISION;
        let target = (self.offset / unit).min(1 << PRECISION) as u32;
        let (value, start) = simd.find_interval(frequencies, target);
        self.narrow(unit * u64::from(start), unit * u64::from(frequencies[value]));
        value
    }

    #[inline(always)]
    fn flag(&mut self, _: bool, frequency: u32) -> bool {
        let share = (self.range >> PRECISION) * u64::from(frequency);
        let value = self.offset < share;
        if value {
            self.narrow(0, share)
        } else {
            self.narrow(share, self.range - share)
        }
        value
    }

    #[inline(always)]
    fn bits(&mut self, _: u32, width: u32) -> u32 {
        let unit = self.range >> width;
        let value = (self.offset / unit).min((1 << width) - 1);
        self.narrow(unit * value, unit);
        value as u32
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Portable;

    #[test]
    fn likely_values_are_cheap_and_unlikely_ones_survive() {
        let mut rng = fastrand::Rng::with_seed(5);
        let mut frequencies = [1; 16];
        frequencies[15] = 65_000;
        for len in (0..100).chain([50_000]) {
            let values: Vec<usize> =
                (0..len).map(|_| if rng.u8(..100) == 0 { rng.usize(..15) } else { 15 }).collect();
            let mut encoder = Encoder::new(Vec::new());
            values.iter().for_each(|&value| _ = encoder.choice(Portable, value, &frequencies));
            encoder.bits(0x1234, 13);
            let bytes = encoder.finish();
            assert!(bytes.len() <= 16 + len / 40, "{}", bytes.len());
            let mut decoder = Decoder::new(&bytes);
            assert!(values.iter().all(|&value| decoder.choice(Portable, 0, &frequencies) == value));
            assert_eq!(decoder.bits(0, 13), 0x1234);
            assert!(decoder.progress().is_eq());
        }
    }
}
