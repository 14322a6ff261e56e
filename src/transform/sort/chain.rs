//! What inducing needs to know about a suffix: the bytes before it.
//!
//! From an LMS suffix, inducing steps leftwards through L-type suffixes, then through S-type ones,
//! and stops at the previous LMS suffix. The bytes that it writes on the way are that suffix's
//! *chain*. Most chains fit in one word, and then inducing never reads the text.

use super::output::{Grid, Sampler};
use crate::simd::{Simd, window};

/// A chain, with its next byte lowest. The rest is one of:
///
/// - the chain's other bytes, up to [`INLINE`] in all;
/// - the top bit and the suffix's position, if the chain is longer or starts near a sampled position.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Chain(pub u64);

const INLINE: u32 = 7;

const BY_POSITION: u64 = 1 << 63;

impl Chain {
    #[inline(always)]
    pub fn next_byte(self) -> u8 {
        self.0 as u8
    }

    #[inline(always)]
    fn position(self) -> Option<u32> {
        (self.0 >= BY_POSITION).then_some(self.position_bits())
    }

    /// The position, for a chain that is known to have one.
    #[inline(always)]
    pub fn position_bits(self) -> u32 {
        (self.0 >> 8) as u32
    }

    /// Bit `i` is set if `chains[i]` has a position. There are at most 64.
    #[inline(always)]
    pub fn by_position_bits<S: Simd>(simd: S, chains: &[u64]) -> u64 {
        let Some(chains) = chains.first_chunk::<64>() else {
            return chains.iter().rev().fold(0, |bits, &chain| bits << 1 | u64::from(chain >= BY_POSITION));
        };
        let (flags, mut bits) = (simd.load_longs(&[BY_POSITION; 8]), 0);
        for lane in (0..64).step_by(S::LONGS) {
            bits |= simd.agree_bits(simd.load_longs(&chains[lane..]), flags, BY_POSITION) << lane;
        }
        bits
    }
}

/// The top bit of each byte of `a` that is less than that of `b`.
#[inline(always)]
fn bytes_less(a: u64, b: u64) -> u64 {
    const TOPS: u64 = 0x8080_8080_8080_8080;
    let low_bits_less = !((a | TOPS) - (b & !TOPS));
    (!a & b | !(a ^ b) & low_bits_less) & TOPS
}

/// Makes the chains of one text.
#[derive(Clone, Copy)]
pub(super) struct Chains<'a> {
    pub text: &'a [u8],
    pub grid: Grid,
}

impl Chains<'_> {
    /// The chain of an LMS suffix, or what is left of one at a suffix that is L-type or `s_type`.
    #[inline(always)]
    pub fn at(self, position: u32, s_type: bool) -> Chain {
        self.within(self.bytes_through(position), position, s_type)
    }

    /// The chains of some LMS suffixes. Loading first lets the rest be done in vectors.
    #[inline(always)]
    pub fn at_each<const N: usize>(self, positions: &[u32; N], chains: &mut [u64; N]) {
        for (chain, &position) in chains.iter_mut().zip(positions) {
            *chain = self.bytes_through(position);
        }
        for (chain, &position) in chains.iter_mut().zip(positions) {
            *chain = self.within(*chain, position, false).0;
        }
    }

    /// The byte at `position` lowest, and the seven before it, which are zeros before the text's start.
    #[inline(always)]
    fn bytes_through(self, position: u32) -> u64 {
        let end = position as usize + 1;
        match self.text[..end].last_chunk() {
            Some(&bytes) => u64::from_be_bytes(bytes),
            None => {
                std::hint::cold_path();
                u64::from_be_bytes(window(self.text, 0, 0)) >> (64 - 8 * end)
            }
        }
    }

    /// Finds the chain in `here`, which is [`Self::bytes_through`] its position.
    #[inline(always)]
    fn within(self, here: u64, position: u32, s_type: bool) -> Chain {
        let before = here >> 8;
        // Leftwards, the type turns to S at the first fall, and the chain ends at the next rise.
        let falls = if s_type { 1 } else { bytes_less(before, here) };
        let rises = bytes_less(here, before) & (falls | falls.wrapping_neg());
        Chain(std::hint::select_unpredictable(
            (rises != 0) & (self.grid.distance(position) >= INLINE),
            before & (rises ^ rises.wrapping_sub(1)),
            BY_POSITION | u64::from(position) << 8 | before & 0xff,
        ))
    }

    /// If all of `chains` are deep in runs of `byte`, they would only go round and round its bucket.
    /// This moves them that far at once, and returns how many rows they would have taken.
    pub fn skip_runs(self, chains: &mut [u64], byte: u8, sampler: &Sampler) -> usize {
        // A bound keeps the search of one long run from being wasted on a short one.
        let mut len = 256;
        for &chain in &*chains {
            let Some(position) = Chain(chain).position() else { return 0 };
            let before =
                &self.text[(position - sampler.distance(position).min(len)) as usize..position as usize];
            len = before.iter().rev().take_while(|&&other| other == byte).count() as u32;
            if len < 2 {
                return 0;
            }
        }
        // They stop a byte short, where the next byte is still the same and only the position differs.
        chains.iter_mut().for_each(|chain| *chain -= u64::from(len - 1) << 8);
        (len - 1) as usize * chains.len()
    }

    /// The length of the chain of an LMS suffix, unless it passes a sampled position.
    fn unsampled_len(self, position: u32, steps_left: &mut isize) -> Option<u32> {
        let text = &self.text[(position - self.grid.distance(position)) as usize..=position as usize];
        let mut pairs = text.windows(2).rev();
        let ended = pairs.any(|pair| pair[0] < pair[1]) && pairs.any(|pair| pair[0] > pair[1]);
        let len = text.len() - 1 - pairs.len();
        *steps_left -= len as isize / 16;
        ended.then_some(len as u32)
    }

    /// Whether the LMS suffixes at `first` and `others` would induce the same bytes and no sample.
    /// Reading long chains takes from `steps_left`.
    #[inline(always)]
    pub fn all_alike(
        self,
        first: u32,
        mut others: impl Iterator<Item = u32>,
        steps_left: &mut isize,
    ) -> bool {
        let chain = self.at(first, false);
        let len = match chain.position() {
            // A chain ends in a rise, so its last byte is not zero.
            None => 8 - chain.0.leading_zeros() / 8,
            Some(_) => {
                let Some(len) = self.unsampled_len(first, steps_left) else { return false };
                let bytes = |end: u32| &self.text[(end - len) as usize..end as usize];
                return others.all(|other| {
                    *steps_left -= len as isize / 64;
                    self.grid.distance(other) >= len && bytes(other) == bytes(first)
                });
            }
        };
        let mask = (1 << (8 * len)) - 1;
        others.all(|other| {
            other >= 8
                && (self.grid.distance(other) >= len)
                    & (u64::from_be_bytes(window(self.text, other as usize - 8, 0)) & mask == chain.0)
        })
    }
}
