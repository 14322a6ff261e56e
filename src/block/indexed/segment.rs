//! One segment of the last column, as (rank, length) pairs grouped by byte, and back.
//!
//! Move-to-front runs over the runs *from the end*, so a run's rank says how many other bytes
//! appear before its own byte returns. The decoder therefore knows a run's byte before it needs the
//! run's pair, and the pairs can be stored byte by byte, where they resemble each other most.
//!
//! ```text
//! runs      a   nn  b   aa
//! ranks     2   -   -   -       a byte's last run needs no rank
//! symbols   a:3 n:2 b:1         in order of first occurrence, with counts
//! pairs     a: (2,1) (-,2)   n: (-,2)   b: (-,1)
//! ```

use crate::entropy::rans::{self, LONG_RUN, Pair};
use crate::error::{Error, Result, require};
use crate::simd::{Simd, vectorized};
use crate::transform::{mtf, runs};
use crate::wire::{Fields, put_varint};

/// What the directory says about a segment's bytes.
#[derive(Clone, Copy)]
pub(super) struct Symbols<'a> {
    /// The distinct bytes, in order of first occurrence.
    pub bytes: &'a [u8],
    pub counts: &'a [u32],
}

impl Symbols<'_> {
    /// Each count with its byte, in the order of the groups of pairs: commonest first, then by byte.
    fn grouped(self) -> Vec<(u32, u8)> {
        let mut groups: Vec<(u32, u8)> =
            self.counts.iter().copied().zip(self.bytes.iter().copied()).collect();
        groups.sort_unstable_by_key(|&(count, byte)| u64::from(!count) << 8 | u64::from(byte));
        groups
    }
}

/// What [`to_pairs`] finds beside the pairs.
pub(super) struct Outline {
    pub runs: usize,
    pub bytes: Vec<u8>,
    pub counts: Vec<u32>,
    /// The lengths of the long runs, as the segment stores them.
    pub long_runs: Vec<u8>,
}

/// Writes a pair for each run of `column` to the start of `pairs`.
#[inline(always)]
pub(super) fn to_pairs<S: Simd>(
    simd: S,
    column: &[u8],
    bounds: &mut Vec<u32>,
    pairs: &mut [Pair],
) -> Outline {
    runs::find_bounds(simd, column, bounds);
    // Runs in the high half, bytes in the low.
    let mut totals = [0u64; 256];
    let mut bytes = Vec::new();
    for run in bounds.windows(2) {
        let byte = column[run[0] as usize];
        if totals[usize::from(byte)] == 0 {
            bytes.push(byte);
        }
        totals[usize::from(byte)] += 1 << 32 | u64::from(run[1] - run[0]);
    }
    let counts: Vec<u32> = bytes.iter().map(|&byte| totals[usize::from(byte)] as u32).collect();

    let (mut group_ends, mut runs) = ([0; 256], 0);
    for (_, byte) in (Symbols { bytes: &bytes, counts: &counts }).grouped() {
        runs += (totals[usize::from(byte)] >> 32) as u32;
        group_ends[usize::from(byte)] = runs;
    }

    let mut all = mtf::starting_with(&bytes);
    let mut list = mtf::List::new(simd, &mut all);
    let (mut cursors, mut long) = (group_ends, Vec::new());
    // A byte's rank is looked up one move early and corrected, so that look-ups and moves overlap.
    let mut move_due = 0;
    for run in bounds.windows(2).rev() {
        let (byte, length) = (column[run[0] as usize], run[1] - run[0]);
        let early = list.rank_of(byte);
        list.promote(move_due);
        move_due = early + usize::from(early < move_due);
        cursors[usize::from(byte)] -= 1;
        pairs[cursors[usize::from(byte)] as usize] = rans::pair(move_due, length);
        if length >= LONG_RUN {
            long.push((cursors[usize::from(byte)], length));
        }
    }
    for &byte in &bytes {
        let last = &mut pairs[group_ends[usize::from(byte)] as usize - 1];
        *last = rans::without_rank(*last);
    }

    long.sort_unstable();
    let mut long_runs = Vec::new();
    long.iter().for_each(|&(_, length)| put_varint(&mut long_runs, u64::from(length - LONG_RUN)));
    Outline { runs: runs as usize, bytes, counts, long_runs }
}

/// Each run of `column` as its byte, its length and, unless it is its byte's last, its rank.
#[cfg(feature = "unstable-stages")]
pub(crate) fn describe(column: &[u8]) -> Vec<(u8, usize, Option<usize>)> {
    let mut pairs = vec![0; column.len()];
    let outline = to_pairs(crate::simd::Portable, column, &mut Vec::new(), &mut pairs);
    let mut runs: Vec<_> = column.chunk_by(u8::eq).map(|run| (run[0], run.len(), None)).collect();
    let mut pairs = pairs.into_iter();
    for (_, byte) in (Symbols { bytes: &outline.bytes, counts: &outline.counts }).grouped() {
        let mut group: Vec<_> = runs.iter_mut().filter(|run| run.0 == byte).zip(pairs.by_ref()).collect();
        group.pop();
        group.into_iter().for_each(|(run, pair)| run.2 = Some(rans::rank_of(pair)));
    }
    runs
}

/// The `end` for [`Pairs::replay`] that visits every run, and checks that they fit together.
pub(super) const WHOLE: u32 = u32::MAX;

/// A run, as decoding meets it.
#[derive(Clone, Copy)]
pub(super) struct Run {
    pub byte: u8,
    /// Where it starts in the segment.
    pub start: u32,
    pub len: u32,
    /// How often its byte occurs earlier in the segment.
    pub rank: u32,
    /// The number of its pair.
    pub pair: usize,
}

/// A segment's pairs, decoded and in their groups. It can be reused for the next segment.
#[derive(Default)]
pub(crate) struct Pairs {
    /// As [`rans::decode`] leaves them.
    interleaved: Vec<u32>,
    /// With one to spare.
    ranks: Vec<u8>,
    /// The sum of the lengths before each pair, and last of all of them.
    pub(super) sums: Vec<u32>,
    /// Where each byte's pairs start and end.
    pub(super) groups: Vec<(u32, u32)>,
}

impl Pairs {
    /// Decodes `body`, a segment of `runs` runs without its checksum.
    pub(super) fn decode(
        &mut self,
        body: &[u8],
        runs: usize,
        lanes: usize,
        symbols: Symbols,
        table: &[u32],
    ) -> Result<()> {
        let mut fields = Fields::new(body);
        let long_runs = Fields::new(fields.counted()?);
        self.interleaved.resize(runs.next_multiple_of(lanes), 0);
        match lanes {
            16 => vectorized!(|simd| rans::decode::<_, 16>(
                simd,
                table,
                fields.rest,
                self.interleaved.as_chunks_mut().0
            )),
            _ => vectorized!(|simd| rans::decode::<_, 32>(
                simd,
                table,
                fields.rest,
                self.interleaved.as_chunks_mut().0
            )),
        }?;
        self.find_groups(runs, lanes, symbols, long_runs)
    }

    /// A byte's pairs end where their lengths reach its count.
    fn find_groups(
        &mut self,
        runs: usize,
        lanes: usize,
        symbols: Symbols,
        mut long_runs: Fields,
    ) -> Result<()> {
        const MISMATCH: &str = "a segment's run lengths do not match its counts";
        self.ranks.resize(runs + 1, 0);
        self.sums.resize(runs + 1, 0);
        self.groups.clear();
        self.groups.resize(256, (0, 0));
        let mut groups = symbols.grouped().into_iter();
        let mut group = groups.next();
        let (mut group_start, mut sum, mut goal) = (0, 0, group.map_or(0, |(count, _)| count));

        let steps = runs.div_ceil(lanes);
        for (lane, (ranks, sums)) in
            self.ranks[..runs].chunks_mut(steps).zip(self.sums[1..].chunks_mut(steps)).enumerate()
        {
            for (step, (rank, sum_after)) in ranks.iter_mut().zip(sums).enumerate() {
                let pair = self.interleaved[step * lanes + lane];
                *rank = (pair as u8).saturating_add(1);
                sum += (pair >> 8) + 1;
                if pair >> 8 == LONG_RUN - 1 {
                    sum += long_runs.at_most(goal as usize)? as u32;
                }
                *sum_after = sum;
                if sum >= goal {
                    let (_, byte) = group.filter(|_| sum == goal).ok_or(Error::corrupt(MISMATCH))?;
                    let group_end = (lane * steps + step + 1) as u32;
                    let listed_before =
                        std::mem::replace(&mut self.groups[usize::from(byte)], (group_start, group_end));
                    require(listed_before == (0, 0), "a segment lists a byte twice")?;
                    // The byte will not return, so it goes to the back of the list.
                    *rank = 255;
                    (group, group_start) = (groups.next(), group_end);
                    goal += group.map_or(0, |(count, _)| count);
                }
            }
        }
        require(group.is_none() && long_runs.rest.is_empty(), MISMATCH)
    }

    /// Undoes move-to-front, and calls `visit` with each run that starts before `end`, in order.
    #[inline(always)]
    pub(super) fn replay<S: Simd>(
        &self,
        simd: S,
        symbols: Symbols,
        end: u32,
        mut visit: impl FnMut(Run),
    ) -> Result<()> {
        const DISORDER: &str = "a segment's ranks do not match its symbols";
        let (ranks, sums) = (&self.ranks[..], &self.sums[..self.ranks.len()]);
        // Each byte's next pair and, fetched a turn early, that pair's rank.
        let (mut cursors, mut bases) = ([0; 256], [0; 256]);
        for byte in symbols.bytes.iter().map(|&byte| usize::from(byte)) {
            let first = self.groups[byte].0;
            (cursors[byte], bases[byte]) =
                (first << 8 | u32::from(ranks[first as usize]), sums[first as usize]);
        }
        let mut all = mtf::starting_with(symbols.bytes);
        let (mut byte, mut start) = (all[0], 0u32);
        let mut list = mtf::List::new(simd, &mut all);
        for _ in 1..ranks.len() {
            if start >= end && end != WHOLE {
                return Ok(());
            }
            // No rank is 0, so the next byte is known before this one has moved.
            let [_, next] = list.first_two();
            let cursor = cursors[usize::from(byte)];
            list.demote(usize::from(cursor as u8));
            let pair = (cursor >> 8) as usize;
            let Some(&next_rank) = ranks.get(pair + 1) else { return Err(Error::corrupt(DISORDER)) };
            cursors[usize::from(byte)] = (pair as u32 + 1) << 8 | u32::from(next_rank);
            let len = sums[pair + 1] - sums[pair];
            visit(Run { byte, start, len, rank: sums[pair] - bases[usize::from(byte)], pair });
            (byte, start) = (next, start.saturating_add(len));
        }
        require(cursors.iter().zip(&self.groups).all(|(&cursor, group)| cursor >> 8 == group.1), DISORDER)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Portable;

    #[test]
    fn the_worked_example() {
        let mut pairs = [0; 4];
        let outline = to_pairs(Portable, b"annbaa", &mut Vec::new(), &mut pairs);
        assert_eq!((outline.runs, &outline.bytes[..], &outline.counts[..]), (4, &b"anb"[..], &[3, 2, 1][..]));
        assert_eq!(pairs, [(2, 1), (1, 2), (1, 2), (1, 1)].map(|(rank, length)| rans::pair(rank, length)));
    }
}
