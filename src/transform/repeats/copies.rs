//! Counting how many copies of its context each byte of a text has, approximately.
//!
//! Each visit to a table of counts misses the cache. So only the contexts at *anchors* are counted: a share of
//! the positions, chosen by a hash of the context, so that all copies of a repeat have their anchors in the same
//! places. The bytes up to the next anchor get an anchor's count too.
//!
//! ```text
//! text     a b c d e f g h i j . a b c d e f g h i j !       with anchors at `a` and `h`
//! copies   2 2 2 2 2 2 2 1 1 1 1 2 2 2 2 2 2 2 1 1 1 1       `hij.abcd` occurs only once
//! ```

use std::ops::Range;

use crate::hash::MULTIPLIER;
use crate::pipeline::share;
use crate::simd::{bytes_at, prefetch};

/// The bytes of a context.
pub(super) const CONTEXT: usize = 8;

/// The count of a context with this many copies or more, and of text that is far from any anchor. Such text has a
/// short period.
pub(super) const MANY: u8 = u8::MAX;

/// An anchor's count stands for at most this many bytes.
const REACH: usize = 16;

/// How many anchors ahead a table's cell is prefetched.
pub(super) const LOOKAHEAD: usize = 32;

/// Anchors are listed for this many bytes at a time, so that the list stays in the cache.
const REGION: usize = 16 << 10;

/// Threads look the counts up for parts of this length. An anchor's count does not reach into the next part.
const PART: usize = 1 << 20;

#[derive(Clone, Copy, Default)]
pub(super) struct Anchor {
    pub position: u32,
    /// Of its context.
    pub hash: u32,
}

/// The cell for `hash` in a table of `cells`.
#[inline(always)]
pub(super) fn cell(hash: u32, cells: usize) -> usize {
    ((u64::from(hash) * cells as u64) >> 32) as usize
}

/// Calls `visit` with the anchors of one region after another, in a `range` of `text`. One position in `rate` is an anchor.
pub(super) fn for_each_region(
    text: &[u8],
    range: Range<usize>,
    rate: usize,
    mut visit: impl FnMut(&mut [Anchor]),
) {
    let mut anchors = vec![Anchor::default(); REGION];
    for start in range.clone().step_by(REGION) {
        let mut count = 0;
        for position in start..range.end.min(start + REGION) {
            let hash =
                u64::from_le_bytes(bytes_at(text, position, 0)).wrapping_add(1).wrapping_mul(MULTIPLIER);
            // The smallest hashes are those of anchors, and multiplying spreads them over the whole range again.
            let (spread, is_too_large) = hash.overflowing_mul(rate as u64);
            anchors[count % REGION] = Anchor { position: position as u32, hash: (spread >> 32) as u32 };
            count += usize::from(!is_too_large);
        }
        visit(&mut anchors[..count]);
    }
}

/// Fills `copies`, which has an entry for each byte. `counts` is scratch space, with a few bytes for each anchor.
/// Contexts that share a cell in it are counted together.
pub(super) fn count(text: &[u8], rate: usize, counts: &mut [u8], copies: &mut [u8]) {
    let cells = counts.len();
    counts.fill(0);
    for_each_region(text, 0..text.len(), rate, |anchors| {
        for (index, anchor) in anchors.iter().enumerate() {
            anchors.get(index + LOOKAHEAD).inspect(|ahead| prefetch(counts, cell(ahead.hash, cells)));
            let count = &mut counts[cell(anchor.hash, cells)];
            *count = count.saturating_add(1);
        }
    });
    share(copies.chunks_mut(PART).zip((0..).step_by(PART)), |(copies, start)| {
        copies.fill(MANY);
        for_each_region(text, start..start + copies.len(), rate, |anchors| {
            for (index, anchor) in anchors.iter().enumerate() {
                anchors.get(index + LOOKAHEAD).inspect(|ahead| prefetch(counts, cell(ahead.hash, cells)));
                if let Some(copies) = copies[anchor.position as usize - start..].first_chunk_mut::<REACH>() {
                    copies.fill(counts[cell(anchor.hash, cells)]);
                }
            }
        });
    });
}
