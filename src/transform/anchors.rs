//! Finding long repeats without sorting.
//!
//! An *anchor* is a position picked by a hash of the bytes there, so all copies of a repeat have
//! theirs in the same places, and only the anchors need to be remembered.

use std::ops::Range;

use crate::hash::MULTIPLIER;
use crate::simd::{Simd, bytes_at, vectorized};

pub(crate) struct Anchor {
    pub position: usize,
    /// Of the bytes that follow.
    pub hash: u64,
}

/// The anchors among `positions`, each with a hash of its next `LEN` bytes. About one position in `rate` is one.
pub(crate) fn within<const LEN: usize>(
    text: &[u8],
    positions: Range<usize>,
    rate: usize,
) -> impl Iterator<Item = Anchor> {
    let end = positions.end.min(text.len().saturating_sub(7));
    let mut from = positions.start;
    let threshold = u64::MAX / rate as u64;
    std::iter::from_fn(move || {
        let position = vectorized!(|simd| next_anchor(simd, text, from..end, threshold))?;
        // A short period may make every position an anchor.
        from = position + rate / 4;
        let hash = (0..LEN).step_by(8).fold(0u64, |hash, offset| {
            (hash.rotate_left(29) ^ word(text, position + offset)).wrapping_mul(MULTIPLIER)
        });
        Some(Anchor { position, hash })
    })
}

#[inline(always)]
fn word(text: &[u8], position: usize) -> u64 {
    u64::from_le_bytes(bytes_at(text, position, 0))
}

/// Bit `i` is set if the eight bytes at `start + i` hash to less than `threshold`.
#[inline(always)]
pub(super) fn anchor_bits<S: Simd>(simd: S, text: &[u8], start: usize, threshold: u64) -> u64 {
    // A byte for each position. Those that are eight apart are hashed together, as one vector of words.
    let mut flags = [0u64; 8];
    for phase in 0..8 {
        let words: [u8; 64] = bytes_at(text, start + phase, 0);
        for (flags, &word) in flags.iter_mut().zip(words.as_chunks().0) {
            let is_anchor = u64::from_le_bytes(word).wrapping_add(1).wrapping_mul(MULTIPLIER) < threshold;
            *flags |= (u64::from(is_anchor) << (8 * phase)).to_le();
        }
    }
    simd.equal_bits(&bytemuck::cast(flags), &[1; 64])
}

/// The first of `positions` whose next eight bytes hash to less than `threshold`.
#[inline(always)]
fn next_anchor<S: Simd>(simd: S, text: &[u8], positions: Range<usize>, threshold: u64) -> Option<usize> {
    for start in positions.clone().step_by(64) {
        let anchors = anchor_bits(simd, text, start, threshold);
        if anchors != 0 {
            return Some(start + anchors.trailing_zeros() as usize).filter(|&found| found < positions.end);
        }
    }
    None
}

/// For each anchor whose next `LEN` bytes seem to have occurred before: the latest such position,
/// and its own. About one position in `rate` is an anchor.
pub(crate) fn repeats<const LEN: usize>(text: &[u8], rate: usize) -> impl Iterator<Item = (usize, usize)> {
    let bits = (text.len() / rate).max(1).ilog2() + 1;
    let mut latest = vec![(0u32, 0u32); 1 << bits];
    within::<LEN>(text, 0..text.len(), rate).filter_map(move |Anchor { position, hash }| {
        let check = (hash >> 8) as u32 | 1;
        let (known, earlier) =
            std::mem::replace(&mut latest[(hash >> (64 - bits)) as usize], (check, position as u32));
        (known == check).then_some((earlier as usize, position))
    })
}

/// The two copies of each of the [`repeats`] that goes on for at least `min_len` bytes: the earlier range,
/// and the later. The later ranges do not overlap.
pub(crate) fn long_repeats(
    text: &[u8],
    min_len: usize,
    rate: usize,
) -> impl Iterator<Item = [Range<usize>; 2]> {
    let mut done = 0;
    repeats::<32>(text, rate).filter_map(move |(earlier, later)| {
        let pairs = text[earlier..].iter().zip(&text[later..]);
        let len = if later < done { 0 } else { pairs.take_while(|(a, b)| a == b).count() };
        (len >= min_len).then(|| {
            done = later + len;
            [earlier..earlier + len, later..done]
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Backend;

    #[test]
    fn every_backend_finds_the_first_anchor() {
        let mut rng = fastrand::Rng::with_seed(9);
        let text: Vec<u8> = (0..3000).map(|_| rng.u8(..)).collect();
        let threshold = u64::MAX / 100;
        for (start, (_, backend)) in (0..2700).step_by(7).zip(Backend::available().into_iter().cycle()) {
            let positions = start..start + rng.usize(..300);
            let plain = positions
                .clone()
                .find(|&at| word(&text, at).wrapping_add(1).wrapping_mul(MULTIPLIER) < threshold);
            assert_eq!(vectorized!(backend, |simd| next_anchor(simd, &text, positions, threshold)), plain);
        }
    }
}
