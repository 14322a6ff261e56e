//! Finding long repeats without sorting.
//!
//! An *anchor* is a position picked by a hash of the bytes there, so all copies of a repeat have
//! theirs in the same places, and only the anchors need to be remembered.

use std::ops::Range;

use crate::hash::MULTIPLIER;
use crate::simd::bytes_at;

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
    let word = |bytes: &[u8], at: usize| u64::from_le_bytes(bytes_at(bytes, at, 0));
    let searched = &text[..text.len().min(positions.end + 7)];
    let mut from = positions.start;
    let threshold = u64::MAX / rate as u64;
    let is_anchor = move |bytes: &[u8]| word(bytes, 0).wrapping_add(1).wrapping_mul(MULTIPLIER) < threshold;
    std::iter::from_fn(move || {
        let position = from + searched.get(from..)?.windows(8).position(is_anchor)?;
        // A short period may make every position an anchor.
        from = position + rate / 4;
        let hash = (0..LEN).step_by(8).fold(0u64, |hash, offset| {
            (hash.rotate_left(29) ^ word(text, position + offset)).wrapping_mul(MULTIPLIER)
        });
        Some(Anchor { position, hash })
    })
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
