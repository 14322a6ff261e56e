//! Turning one segment of the last column into (recency, length) pairs, grouped by byte.
//! [`super::segment_decoder`] is the way back.
//!
//! Move-to-front runs over the runs *from the end*, so a run's recency says how many other bytes
//! appear before its own byte returns. The decoder therefore knows a run's byte before it needs the
//! run's pair, and the pairs can be stored byte by byte, where they resemble each other most.
//!
//! ```text
//! runs      a   nn  b   aa
//! recencies 2   -   -   -       a byte's last run needs no recency
//! symbols   a:3 n:2 b:1         in order of first occurrence, with counts
//! pairs     a: (2,1) (-,2)   n: (-,2)   b: (-,1)
//! ```

use crate::entropy::rans::{self, LONG_RUN, Pair};
use crate::simd::Simd;
use crate::transform::{mtf, runs};
use crate::wire::put_varint;

/// What the directory says about a segment's bytes.
#[derive(Clone, Copy)]
pub(super) struct Symbols<'a> {
    /// The distinct bytes, in order of first occurrence.
    pub bytes: &'a [u8],
    pub counts: &'a [u32],
}

impl Symbols<'_> {
    /// Each count with its byte, in the order of the groups of pairs: commonest first, then by byte.
    pub fn grouped(self) -> Vec<(u32, u8)> {
        let mut groups: Vec<(u32, u8)> =
            self.counts.iter().copied().zip(self.bytes.iter().copied()).collect();
        groups.sort_unstable_by_key(|&(count, byte)| u64::from(!count) << 8 | u64::from(byte));
        groups
    }
}

/// What [`to_pairs`] learns about a segment beside its pairs. `bytes` and `counts` are its [`Symbols`].
pub(super) struct SegmentStats {
    pub runs: usize,
    pub bytes: Vec<u8>,
    pub counts: Vec<u32>,
    /// By how much each run of at least [`LONG_RUN`] exceeds that length, as varints in the order of the
    /// pairs.
    pub long_runs: Vec<u8>,
}

/// What [`to_pairs`] reuses from segment to segment.
#[derive(Default)]
pub(super) struct Scratch {
    bounds: Vec<u32>,
    bytes: Vec<u8>,
    /// From the last run to the first.
    recencies: Vec<u8>,
    /// The pairs in the column's order.
    ungrouped: Vec<Pair>,
}

/// Writes a pair for each run of `column` to the start of `pairs`.
#[inline(always)]
pub(super) fn to_pairs<S: Simd>(
    simd: S,
    column: &[u8],
    scratch: &mut Scratch,
    pairs: &mut [Pair],
) -> SegmentStats {
    let Scratch { bounds, bytes: run_bytes, recencies, ungrouped } = scratch;
    runs::find_bounds(simd, column, bounds);
    let runs = bounds.len() - 1;
    let (starts, ends) = (&bounds[..runs], &bounds[1..]);
    run_bytes.resize(runs, 0);
    recencies.resize(runs, 0);
    ungrouped.resize(runs, 0);

    // For each byte value: its number of runs in the high 32 bits, and their total length in the low.
    let mut totals = [0u64; 256];
    for ((&start, &end), byte) in starts.iter().zip(ends).zip(&mut *run_bytes) {
        *byte = column[start as usize];
        totals[usize::from(*byte)] += 1 << 32 | u64::from(end - start);
    }
    // Move-to-front runs from the end of the segment, so it leaves the bytes in order of first occurrence.
    let mut bytes: Vec<u8> = (0..=255).filter(|&byte| totals[usize::from(byte)] > 0).collect();
    recencies.iter_mut().zip(run_bytes.iter().rev()).for_each(|(to, &byte)| *to = byte);
    mtf::to_recencies(&mut bytes, recencies);
    for (((&start, &end), pair), &recency) in
        starts.iter().zip(ends).zip(&mut *ungrouped).zip(recencies.iter().rev())
    {
        *pair = rans::pair(recency.into(), end - start);
    }
    let counts: Vec<u32> = bytes.iter().map(|&byte| totals[usize::from(byte)] as u32).collect();

    let mut cursors = [0; 256];
    let mut placed = 0;
    for (_, byte) in (Symbols { bytes: &bytes, counts: &counts }).grouped() {
        cursors[usize::from(byte)] = placed;
        placed += (totals[usize::from(byte)] >> 32) as u32;
    }
    let mut long = Vec::new();
    for (run, (&byte, &pair)) in run_bytes.iter().zip(&*ungrouped).enumerate() {
        let cursor = cursors[usize::from(byte)];
        cursors[usize::from(byte)] = cursor + 1;
        pairs[cursor as usize] = pair;
        if rans::is_long(pair) {
            std::hint::cold_path();
            long.push((cursor, ends[run] - starts[run]));
        }
    }
    for &byte in &bytes {
        let last = &mut pairs[cursors[usize::from(byte)] as usize - 1];
        *last = rans::without_recency(*last);
    }

    long.sort_unstable();
    let mut long_runs = Vec::new();
    long.iter().for_each(|&(_, length)| put_varint(&mut long_runs, u64::from(length - LONG_RUN)));
    SegmentStats { runs, bytes, counts, long_runs }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Backend, Portable, vectorized};
    use crate::transform::plain;

    #[test]
    fn the_worked_example() {
        let mut pairs = [0; 4];
        let stats = to_pairs(Portable, b"annbaa", &mut Scratch::default(), &mut pairs);
        assert_eq!((stats.runs, &stats.bytes[..], &stats.counts[..]), (4, &b"anb"[..], &[3, 2, 1][..]));
        assert_eq!(
            pairs,
            [(2, 1), (1, 2), (1, 2), (1, 1)].map(|(recency, length)| rans::pair(recency, length))
        );
    }

    #[test]
    fn every_backend_gives_the_plain_pairs_of_the_reversed_column() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in 1..200 {
            let column: Vec<u8> = (0..len).flat_map(|_| vec![rng.u8(..=len); rng.usize(1..4)]).collect();
            let reversed: Vec<u8> = column.iter().rev().copied().collect();
            let plain_pairs = plain::code_runs(&plain::move_to_front(&reversed, (0..=255).collect()));
            let mut groups = vec![Vec::new(); 256];
            for (run, &(recency, length)) in reversed.chunk_by(u8::eq).zip(&plain_pairs) {
                let group = &mut groups[usize::from(run[0])];
                group.insert(0, rans::pair(if group.is_empty() { 1 } else { recency }, length as u32));
            }
            for (_, backend) in Backend::available() {
                let mut pairs = vec![0; plain_pairs.len()];
                let stats =
                    vectorized!(backend, |simd| to_pairs(simd, &column, &mut Scratch::default(), &mut pairs));
                let order = Symbols { bytes: &stats.bytes, counts: &stats.counts }.grouped();
                assert!(pairs.iter().eq(order.iter().flat_map(|&(_, byte)| &groups[usize::from(byte)])));
            }
        }
    }
}
