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

use crate::hash::MULTIPLIER;
use crate::pipeline::share;
use crate::simd::{bytes_at, prefetch, vectorized};
use crate::transform::anchors::anchor_bits;

/// The bytes of a context.
pub(super) const CONTEXT: usize = 8;

/// The count at which counting saturates. Text that is far from any anchor gets it too: such text has a short
/// period, and so many copies.
pub(super) const MANY: u8 = u8::MAX;

/// An anchor's count stands for at most this many bytes.
const REACH: usize = 16;

/// How many anchors ahead the cell of a table is prefetched. A visit takes a few cycles, and a miss some hundreds.
pub(super) const LOOKAHEAD: usize = 192;

/// Anchors are listed for this many bytes at a time, so that the list stays in the cache.
const REGION: usize = 64 << 10;

/// Threads share a text in parts of this length. An anchor's count does not reach into the next part.
const PART: usize = 1 << 20;

#[derive(Clone, Copy)]
pub(super) struct Anchor {
    pub position: u32,
    /// The hash of the anchor's context.
    pub hash: u32,
}

/// The cell for `hash` in a table of `cells`.
#[inline(always)]
pub(super) fn cell(hash: u32, cells: usize) -> usize {
    ((u64::from(hash) * cells as u64) >> 32) as usize
}

/// The anchors of a text.
pub(super) struct Anchors<'a> {
    text: &'a [u8],
    /// One position in this many is an anchor.
    rate: u64,
    /// A bit for each position. It spares each pass over the anchors from hashing all the other positions.
    bits: Vec<u64>,
}

impl<'a> Anchors<'a> {
    pub fn find(text: &'a [u8], rate: usize) -> Self {
        let (rate, mut bits) = (rate as u64, vec![0; text.len().div_ceil(64)]);
        share(bits.chunks_mut(PART / 64).zip((0..).step_by(PART)), |(words, start)| {
            vectorized!(|simd| for (word, start) in words.iter_mut().zip((start..).step_by(64)) {
                let in_text = u64::MAX >> usize::saturating_sub(start + 64, text.len());
                *word = anchor_bits(simd, text, start, u64::MAX / rate) & in_text;
            });
        });
        Self { text, rate, bits }
    }

    /// Calls `visit` with the anchors of one region after another.
    pub fn for_each_region(&self, visit: impl FnMut(&mut [Anchor])) {
        self.for_each_region_of(0, &self.bits, visit);
    }

    /// The same for the part of the text that begins at `start` and has these `bits`.
    fn for_each_region_of(&self, start: usize, bits: &[u64], mut visit: impl FnMut(&mut [Anchor])) {
        // The smallest hashes are those of anchors, and `rate` spreads them over the whole range again.
        let multiplier = MULTIPLIER.wrapping_mul(self.rate);
        let mut anchors = Vec::new();
        for (words, start) in bits.chunks(REGION / 64).zip((start..).step_by(REGION)) {
            anchors.clear();
            vectorized!(|_simd| for (&(mut word), start) in words.iter().zip((start..).step_by(64)) {
                let bytes: [u8; 64 + CONTEXT] = bytes_at(self.text, start, 0);
                anchors.extend((0..word.count_ones()).map(|_| {
                    let offset = word.trailing_zeros() as usize % 64;
                    word &= word - 1;
                    let hash = u64::from_le_bytes(bytes_at(&bytes, offset, 0))
                        .wrapping_add(1)
                        .wrapping_mul(multiplier);
                    Anchor { position: (start + offset) as u32, hash: (hash >> 32) as u32 }
                }));
            });
            visit(&mut anchors);
        }
    }

    /// Fills `copies`, which has an entry for each byte. `counts` is scratch space, with a few bytes for each
    /// anchor. Contexts that share a cell in it are counted together.
    pub fn count_copies(&self, counts: &mut [u8], copies: &mut [u8]) {
        let cells = counts.len();
        counts.fill(0);
        self.for_each_region(|anchors| {
            for (index, anchor) in anchors.iter().enumerate() {
                anchors.get(index + LOOKAHEAD).inspect(|ahead| prefetch(counts, cell(ahead.hash, cells)));
                let count = &mut counts[cell(anchor.hash, cells)];
                *count = count.saturating_add(1);
            }
        });
        let parts = copies.chunks_mut(PART).zip(self.bits.chunks(PART / 64));
        share(parts.zip((0..).step_by(PART)), |((copies, bits), start)| {
            copies.fill(MANY);
            self.for_each_region_of(start, bits, |anchors| {
                for (index, anchor) in anchors.iter().enumerate() {
                    anchors.get(index + LOOKAHEAD).inspect(|ahead| prefetch(counts, cell(ahead.hash, cells)));
                    if let Some(copies) =
                        copies[anchor.position as usize - start..].first_chunk_mut::<REACH>()
                    {
                        copies.fill(counts[cell(anchor.hash, cells)]);
                    }
                }
            });
        });
    }
}
