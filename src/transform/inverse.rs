//! Inverting the transform: the LF walk. It is the tuned twin of `invert` in `plain.rs`.
//!
//! The `k`-th `a` of the last column and the `k`-th row that starts with `a` are the same byte of
//! the text. So *LF*, the row of the suffix one position to the left, is
//!
//! ```text
//! LF(row) = C[byte] + rank(byte, row)     where byte = last_column[row]
//! ```
//!
//! and *rank* counts that byte in the rows above. In `annb$aa`, LF leads from row 0 through
//! 1 5 2 6 3 to the sentinel row 4, and the column at those rows spells `banana` backwards.
//!
//! Each step is a cache miss that depends on the one before. So the walk follows many *walkers* at
//! once, one from each sampled row, and their misses overlap.
//!
//! Background: Burrows and Wheeler, 1994; see `docs/sources.md`.

use super::bwt::{Samples, column_index, first_rows, histogram};
use crate::pipeline::{fair_share, share};
use crate::simd::{Simd, prefetch, vectorized};

/// Walkers followed at once: enough that a prefetch has arrived before its walker's next turn.
pub(crate) const WALKERS: usize = 128;

/// With fewer walkers than this, a thread would mostly wait for memory.
const MIN_WALKERS: usize = 32;

/// Steps between copies to the output. Walkers write a power of two apart, where single bytes would
/// evict each other from the cache.
pub(crate) const TILE: usize = 64;

/// A run's entries are written this many at a time, without a branch for its length. The next run overwrites
/// those that were too many.
const STRIDE: u32 = 16;

/// The longest text whose table entries have room for a byte beside the row.
const MAX_PACKED: usize = 1 << 24;

/// The form of the LF table, which has an entry for each byte of the column: `LF - 1`, shifted
/// left past the byte itself if the text is short enough.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    shift: u32,
}

impl Layout {
    pub fn for_len(len: usize) -> Self {
        Self { shift: if len <= MAX_PACKED { 8 } else { 0 } }
    }

    #[inline(always)]
    fn entry(self, byte: u8, lf: u32) -> u32 {
        lf.wrapping_sub(1) << self.shift | u32::from(byte) & ((1 << self.shift) - 1)
    }

    /// Fills `table` from the byte and the length of each of its `runs`. For each byte value, `first_lf` has
    /// the LF of its first occurrence.
    #[inline(always)]
    pub fn write_runs<S: Simd>(
        self,
        simd: S,
        table: &mut [u32],
        first_lf: [u32; 256],
        runs: impl Iterator<Item = (u8, u32)>,
    ) {
        let mut entries = first_lf;
        entries.iter_mut().zip(0..=255).for_each(|(lf, byte)| *lf = self.entry(byte, *lf));
        let mut start = 0;
        for (byte, len) in runs {
            let first = entries[usize::from(byte)];
            entries[usize::from(byte)] = first.wrapping_add(len << self.shift);
            self.write_stride(simd, table, start, first);
            let mut done = STRIDE;
            while done < len {
                self.write_stride(simd, table, start + done, first.wrapping_add(done << self.shift));
                done += STRIDE;
            }
            start += len;
        }
    }

    /// Writes [`STRIDE`] entries of one run from `start` on, or as many as fit.
    #[inline(always)]
    fn write_stride<S: Simd>(self, simd: S, table: &mut [u32], start: u32, first: u32) {
        const STEPS: [u32; STRIDE as usize] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];
        if let Some(stride) = table.get_mut(start as usize..start as usize + STEPS.len()) {
            for vector in 0..STEPS.len() / S::WORDS {
                let steps = simd.shl(simd.load(&STEPS[vector * S::WORDS..]), self.shift);
                simd.store(simd.add(simd.splat(first), steps), &mut stride[vector * S::WORDS..]);
            }
        } else {
            std::hint::cold_path();
            for (slot, step) in table.iter_mut().skip(start as usize).zip(STEPS) {
                *slot = first.wrapping_add(step << self.shift);
            }
        }
    }
}

/// Fills the LF table for a whole column, and returns C.
pub(crate) fn fill_table(column: &[u8], table: &mut [u32]) -> [u32; 257] {
    /// Threads share the column in parts of this length.
    const PART: usize = 1 << 20;
    let layout = Layout::for_len(column.len());
    // Each part's counts are replaced by those of all the parts before it.
    let mut ranks = share(column.chunks(PART), histogram);
    let mut counts = [0; 256];
    for part in &mut ranks {
        for (rank, count) in part.iter_mut().zip(&mut counts) {
            (*rank, *count) = (*count, *count + *rank);
        }
    }
    let first_rows = first_rows(&counts);
    share(column.chunks(PART).zip(table.chunks_mut(PART)).zip(&ranks), |((column, table), ranks)| {
        let mut next: [u32; 256] = std::array::from_fn(|byte| first_rows[byte] + ranks[byte]);
        for (&byte, slot) in column.iter().zip(table) {
            *slot = layout.entry(byte, next[usize::from(byte)]);
            next[usize::from(byte)] += 1;
        }
    });
    first_rows
}

/// Writes the text. `samples` has a row for each of its sampled positions.
///
/// A table that is no true LF mapping gives wrong bytes, and nothing worse.
pub(crate) fn walk(table: &[u32], first_rows: &[u32; 257], samples: &Samples, text: &mut [u8]) {
    if text.len() <= MAX_PACKED {
        return walk_with(table, samples, text, |entry| (entry >> 8, entry as u8));
    }
    let first_column = FirstColumn::new(first_rows);
    walk_with(table, samples, text, |entry| (entry, first_column.byte(entry.wrapping_add(1))));
}

/// The byte that each row starts with. A step of LF has just passed that byte.
pub(crate) struct FirstColumn {
    /// The row after the last that starts with each byte.
    ends: [u32; 256],
    /// The byte of every `1 << shift`-th row, which is nearly always that of the rows after it too.
    coarse: Box<[u8; Self::COARSE]>,
    shift: u32,
}

impl FirstColumn {
    const COARSE: usize = 1 << 13;

    pub fn new(first_rows: &[u32; 257]) -> Self {
        let shift = (first_rows[256] - 1).div_ceil(Self::COARSE as u32).next_power_of_two().ilog2();
        let mut coarse = Box::new([0; Self::COARSE]);
        let mut start = 0;
        for (byte, end) in (0..=255).zip(&first_rows[1..]) {
            let end = (end - 1).div_ceil(1 << shift) as usize;
            coarse[start..end].fill(byte);
            start = end;
        }
        Self { ends: std::array::from_fn(|byte| first_rows[byte + 1]), coarse, shift }
    }

    /// Row 0, or one past the end, gives some byte.
    #[inline(always)]
    pub fn byte(&self, row: u32) -> u8 {
        let mut byte = self.coarse[(row.wrapping_sub(1) >> self.shift) as usize % Self::COARSE];
        while row >= self.ends[usize::from(byte)] && byte < 255 {
            std::hint::cold_path();
            byte += 1;
        }
        byte
    }
}

/// The size of equal batches of so many `walks`, with `most` or fewer in each, and equally many batches for
/// each thread that shares the block.
pub(crate) fn batch_size(walks: usize, most: usize) -> usize {
    let threads = fair_share().min(walks / MIN_WALKERS).max(1);
    walks.div_ceil(walks.div_ceil(most).next_multiple_of(threads).max(1)).max(1)
}

fn walk_with(table: &[u32], samples: &Samples, text: &mut [u8], unpack: impl Fn(u32) -> (u32, u8) + Sync) {
    // Each stretch of text is walked backwards from the row of the position after it.
    let end_rows = samples.rows[1..].iter().copied().chain([0]);
    let mut walkers: Vec<(u32, &mut [u8])> = end_rows.zip(text.chunks_mut(1 << samples.shift)).collect();
    let batch = batch_size(walkers.len(), WALKERS);
    let sentinel_row = samples.sentinel_row();
    share(walkers.chunks_mut(batch), |walkers| {
        vectorized!(|_simd| follow(table, sentinel_row, walkers, &unpack));
    });
}

#[inline(always)]
fn follow(
    table: &[u32],
    sentinel_row: u32,
    walkers: &mut [(u32, &mut [u8])],
    unpack: impl Fn(u32) -> (u32, u8),
) {
    let mut indexes: Vec<u32> = walkers.iter().map(|walker| column_index(walker.0, sentinel_row)).collect();
    let mut tiles = vec![[0; TILE]; walkers.len()];
    // Only the last walker can be shorter. Its extra steps are thrown away.
    for _ in 0..walkers[0].1.len().div_ceil(TILE) {
        for step in (0..TILE).rev() {
            for (index, tile) in indexes.iter_mut().zip(&mut tiles) {
                let (row_less_one, byte) = unpack(table.get(*index as usize).copied().unwrap_or(0));
                tile[step] = byte;
                *index = row_less_one.wrapping_add(u32::from(row_less_one < sentinel_row));
                prefetch(table, *index as usize);
            }
        }
        for ((_, unwritten), tile) in walkers.iter_mut().zip(&tiles) {
            let kept = unwritten.len().saturating_sub(TILE);
            let (rest, end) = std::mem::take(unwritten).split_at_mut(kept);
            match end.first_chunk_mut() {
                Some(whole) => *whole = *tile,
                None => end.copy_from_slice(&tile[TILE - end.len()..]),
            }
            prefetch(rest, kept.wrapping_sub(TILE));
            *unwritten = rest;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_column_ranks_each_byte_across_its_parts() {
        let column = b"ba".repeat(3 << 19);
        let mut table = vec![0; column.len()];
        fill_table(&column, &mut table);
        let half = column.len() as u32 / 2;
        assert!(table.iter().map(|entry| entry >> 8).eq((0..half).flat_map(|rank| [half + rank, rank])));
    }

    #[test]
    fn banana() {
        let mut table = [0; 6];
        let first_rows = fill_table(b"annbaa", &mut table);
        assert_eq!(table.map(|entry| (entry >> 8) + 1), [1, 5, 6, 4, 2, 3]);
        for samples in [Samples { shift: 3, rows: vec![4] }, Samples { shift: 1, rows: vec![4, 6, 5] }] {
            let mut text = [0; 6];
            walk(&table, &first_rows, &samples, &mut text);
            assert_eq!(&text, b"banana");
        }
    }
}
