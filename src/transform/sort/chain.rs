//! What inducing needs to know about a suffix: the bytes before it.
//!
//! From an LMS suffix, inducing steps leftwards through L-type suffixes, then through S-type ones,
//! and stops at the previous LMS suffix. The bytes that it writes on the way are that suffix's
//! *chain*. Most chains fit in one word, and then inducing never reads the text.

use super::Grid;
use crate::simd::window;

/// A chain, with its next byte lowest. The rest is one of:
///
/// - the chain's other bytes, up to [`INLINE`] in all;
/// - the top bit and the suffix's position, if the chain is longer or passes a sampled position.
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
    pub fn position(self) -> Option<u32> {
        (self.0 >= BY_POSITION).then_some((self.0 >> 8) as u32)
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
        let by_position = |byte: u8| Chain(BY_POSITION | u64::from(position) << 8 | u64::from(byte));
        let Some(start) = position.checked_sub(INLINE) else {
            return by_position(position.checked_sub(1).map_or(0, |before| self.text[before as usize]));
        };
        let here = u64::from_be_bytes(window(self.text, start as usize, 0));
        let before = here >> 8;
        // Leftwards, the type turns to S at the first fall, and the chain ends at the next rise.
        let falls = if s_type { 1 } else { bytes_less(before, here) };
        let rises = bytes_less(here, before) & (falls | falls.wrapping_neg());
        let len = rises.trailing_zeros() / 8 + 1;
        let fits = len <= INLINE.min(self.grid.distance(position));
        std::hint::select_unpredictable(
            fits,
            Chain(before & (rises ^ rises.wrapping_sub(1))),
            by_position(before as u8),
        )
    }

    /// The length of the chain of an LMS suffix, unless it passes a sampled position.
    pub fn unsampled_len(self, position: u32) -> Option<u32> {
        let text = &self.text[(position - self.grid.distance(position)) as usize..=position as usize];
        let mut steps = text.windows(2).rev();
        let fall = steps.position(|pair| pair[0] < pair[1])?;
        let rise = steps.position(|pair| pair[0] > pair[1])?;
        Some((fall + rise + 2) as u32)
    }

    /// Whether the LMS suffixes at `first` and `others` would induce the same bytes and no sample.
    #[inline(always)]
    pub fn all_alike(self, first: u32, mut others: impl Iterator<Item = u32>) -> bool {
        let chain = self.at(first, false);
        let len = match chain.position() {
            // A chain ends in a rise, so its last byte is not zero.
            None => 8 - chain.0.leading_zeros() / 8,
            Some(_) => {
                let Some(len) = self.unsampled_len(first) else { return false };
                let bytes = |end: u32| &self.text[(end - len) as usize..end as usize];
                return others.all(|other| self.grid.distance(other) >= len && bytes(other) == bytes(first));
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
