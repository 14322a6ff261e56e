//! A small vector interface, so that each kernel is written once for every instruction set.
//!
//! A kernel is an `#[inline(always)]` function generic over [`Simd`], entered through
//! [`vectorized!`]. Holding a backend's value proves that the CPU has its instructions. Every
//! backend gives the same results; only the widths differ.
//!
//! `BWZ_SIMD=portable` or `BWZ_SIMD=avx2` in the environment caps the choice.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod dispatch;
mod longs;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;
mod portable;
mod prefetch;
#[cfg(test)]
mod tests;
mod transpose;

use std::sync::OnceLock;

pub(crate) use dispatch::{enter, vectorized};
pub(crate) use longs::Longs;
pub(crate) use portable::Portable;
pub(crate) use prefetch::prefetch;
pub(crate) use transpose::transpose;
#[cfg(target_arch = "x86_64")]
pub(crate) use {avx2::Avx2, avx512::Avx512, dispatch::called_once};

/// Sixteen floats in memory, on one cache line.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(align(64))]
pub(crate) struct Sixteen(pub [f32; 16]);

/// Operations on vectors of 32-bit words, of bytes and of floats. Integer arithmetic wraps.
pub(crate) trait Simd: Longs {
    /// Words in a vector; at most 16.
    const WORDS: usize;
    /// Bytes in a vector; at most 64.
    const BYTES: usize;
    type Words: Copy;
    type Bytes: Copy;
    /// Sixteen floats, whatever the hardware's width.
    type Floats: Copy;

    /// This backend, for entering another kernel.
    fn backend(self) -> Backend;

    fn splat(self, word: u32) -> Self::Words;
    fn load(self, from: &[u32]) -> Self::Words;
    fn store(self, words: Self::Words, to: &mut [u32]);
    fn add(self, a: Self::Words, b: Self::Words) -> Self::Words;
    fn sub(self, a: Self::Words, b: Self::Words) -> Self::Words;
    fn mul(self, a: Self::Words, b: Self::Words) -> Self::Words;
    fn and(self, a: Self::Words, b: Self::Words) -> Self::Words;
    fn min(self, a: Self::Words, b: Self::Words) -> Self::Words;
    /// `a / b`, where `0 < b < 2^16` and the quotient is below 2^22.
    fn div(self, a: Self::Words, b: Self::Words) -> Self::Words;
    /// Shifts each word left by its own count, which is below 32.
    fn shl_each(self, words: Self::Words, counts: Self::Words) -> Self::Words;
    /// Shifts each word right by its own count, which is below 32.
    fn shr_each(self, words: Self::Words, counts: Self::Words) -> Self::Words;
    /// The words of `a` and `b` by turns, `a` first.
    fn zip(self, a: Self::Words, b: Self::Words) -> (Self::Words, Self::Words);
    /// `table[index]` for each index. An index past the end reads the last entry.
    fn gather(self, table: &[u32], indexes: Self::Words) -> Self::Words;
    /// `table[index % 16]` for each index, without touching memory.
    fn lookup(self, table: &[u32; 16], indexes: Self::Words) -> Self::Words;
    /// Shifts the next 16-bit word of `input` into each state below 2^16, first lane first.
    /// Words past the end of `input` read as zero.
    fn refill(self, states: Self::Words, input: &[u8], position: &mut usize) -> Self::Words;
    /// Shifts 16 bits out of each state above its limit and appends them to `output`, last lane
    /// first, in the low halves of words. `output` must have a vector of room.
    fn spill(
        self,
        states: Self::Words,
        limits: Self::Words,
        output: &mut [u32],
        len: &mut usize,
    ) -> Self::Words;

    fn load_bytes(self, from: &[u8]) -> Self::Bytes;
    fn store_bytes(self, bytes: Self::Bytes, to: &mut [u8]);
    fn first_four(self, bytes: Self::Bytes) -> [u8; 4];
    fn replace_first(self, bytes: Self::Bytes, byte: u8) -> Self::Bytes;
    /// Moves the byte at `position` to the front.
    fn promote(self, bytes: Self::Bytes, position: usize) -> Self::Bytes;
    /// Moves the first byte to `position`.
    fn demote(self, bytes: Self::Bytes, position: usize) -> Self::Bytes;
    /// Bit `i` is set if `a[i] == b[i]`.
    fn equal_bits(self, a: &[u8; 64], b: &[u8; 64]) -> u64;
    /// Bit `i` is set if `a[i] < b[i]`.
    fn less_bits(self, a: &[u8; 64], b: &[u8; 64]) -> u64;

    fn splat_float(self, float: f32) -> Self::Floats;
    fn load_floats(self, from: &Sixteen) -> Self::Floats;
    fn store_floats(self, floats: Self::Floats) -> Sixteen;
    fn plus(self, a: Self::Floats, b: Self::Floats) -> Self::Floats;
    fn times(self, a: Self::Floats, b: Self::Floats) -> Self::Floats;
    /// Holds each float within `-limit..=limit`. NaN gives `-limit`.
    fn clamp(self, floats: Self::Floats, limit: f32) -> Self::Floats;
    /// Adds the upper half to the lower until one float is left.
    fn sum(self, floats: Self::Floats) -> f32;
    /// Each float's bits, read as an integer and rounded to a float.
    fn bits_to_number(self, floats: Self::Floats) -> Self::Floats;
    /// Each float, which is in `0..2^31`, truncated to an integer that becomes the bits of a float.
    fn number_to_bits(self, floats: Self::Floats) -> Self::Floats;

    /// Lays intervals of these `sizes` end to end from 0, and returns the last one that starts at or before
    /// `target`, with its start. The target and the sum of the sizes are below 2^31.
    #[inline(always)]
    fn find_interval(self, sizes: &[u32; 16], target: u32) -> (usize, u32) {
        let mut starts = [0; 16];
        let mut found = 0;
        for i in 1..16 {
            starts[i] = starts[i - 1] + sizes[i - 1];
            found += usize::from(starts[i] <= target);
        }
        (found, starts[found])
    }

    #[inline(always)]
    fn shl(self, words: Self::Words, count: u32) -> Self::Words {
        self.shl_each(words, self.splat(count))
    }

    #[inline(always)]
    fn shr(self, words: Self::Words, count: u32) -> Self::Words {
        self.shr_each(words, self.splat(count))
    }

    /// The `width` bits of each word that start at bit `start`.
    #[inline(always)]
    fn field(self, words: Self::Words, start: u32, width: u32) -> Self::Words {
        self.and(self.shr(words, start), self.splat((1 << width) - 1))
    }
}

/// An instruction set that this CPU has.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Backend {
    Portable(Portable),
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
    #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
    Neon(neon::Neon),
}

impl Backend {
    /// Every usable backend with its name, slowest first.
    pub fn available() -> Vec<(&'static str, Self)> {
        let candidates = [
            ("portable", Some(Self::Portable(Portable))),
            #[cfg(target_arch = "x86_64")]
            ("avx2", Avx2::detect().map(Self::Avx2)),
            #[cfg(target_arch = "x86_64")]
            ("avx512", Avx512::detect().map(Self::Avx512)),
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            ("neon", Some(Self::Neon(neon::Neon))),
        ];
        candidates.into_iter().filter_map(|(name, backend)| Some((name, backend?))).collect()
    }

    /// The backend that `BWZ_SIMD` names, or else the fastest.
    pub fn best() -> Self {
        static BEST: OnceLock<Backend> = OnceLock::new();
        *BEST.get_or_init(|| {
            let wanted = std::env::var("BWZ_SIMD").unwrap_or_default();
            let all = Self::available();
            all.iter().find(|(name, _)| *name == wanted).unwrap_or(&all[all.len() - 1]).1
        })
    }
}

/// `N` bytes of `input` from `position`, padded with `fill` past its end.
#[inline(always)]
pub(crate) fn bytes_at<const N: usize>(input: &[u8], position: usize, fill: u8) -> [u8; N] {
    #[cold]
    fn padded<const N: usize>(rest: &[u8], fill: u8) -> [u8; N] {
        let mut bytes = [fill; N];
        bytes[..rest.len()].copy_from_slice(rest);
        bytes
    }
    match input.get(position..position + N).and_then(<[u8]>::first_chunk) {
        Some(bytes) => *bytes,
        None => padded(input.get(position..).unwrap_or_default(), fill),
    }
}

/// The positions of the set bits of `word`, lowest first.
#[inline(always)]
pub(crate) fn set_bits(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        position
    })
}

/// `a / b`, from an `estimate` in floating point, which is at most one too small or too large.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[inline(always)]
fn mend_quotient<S: Simd>(simd: S, a: S::Words, b: S::Words, estimate: S::Words) -> S::Words {
    let remainder = simd.sub(a, simd.mul(estimate, b));
    let signs = simd.add(simd.shr(remainder, 31), simd.shr(simd.sub(remainder, b), 31));
    simd.sub(simd.add(estimate, simd.splat(1)), signs)
}

/// Byte shuffles for `promote` and `demote`, by position.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[repr(align(64))]
struct Shuffles {
    promote: [[u8; 64]; 64],
    demote: [[u8; 64]; 64],
}

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
static SHUFFLES: Shuffles = {
    let mut shuffles = Shuffles { promote: [[0; 64]; 64], demote: [[0; 64]; 64] };
    let mut cell = 0;
    while cell < 64 * 64 {
        let (position, to) = (cell / 64, cell % 64);
        let from = if to == 0 {
            position
        } else if to <= position {
            to - 1
        } else {
            to
        };
        shuffles.promote[position][to] = from as u8;
        shuffles.demote[position][from] = to as u8;
        cell += 1;
    }
    shuffles
};
