//! Many walks by LF side by side, each until it meets a *stop*: one of a set of rows.
//!
//! Each walk starts at a stop or at the end of the text. Since LF is a permutation even in a damaged
//! block, it must come to a stop again.

use std::ops::Deref;

use super::OpenBlock;
use super::cost::{self, Way};
use super::lf::LfMapping;
use crate::block::Payload;
use crate::error::Result;
use crate::ranges::Ranges;
use crate::transform::inverse::WALKERS;

/// The most walks that one thread takes at a time.
const BATCH: usize = 4 * WALKERS;

/// The rows that end a walk.
pub(super) struct Stops {
    rows: Ranges,
    /// A prefilter for `rows`, small enough to stay in the cache. It has a bit for every `1 << shift`
    /// rows, which is set if any of them is a stop.
    coarse: Vec<u64>,
    shift: u32,
}

impl Stops {
    /// The prefilter has about this many bits for each range of stops. So about one step in this many
    /// passes it in vain.
    const SPARSENESS: usize = 256;

    pub fn new(rows: Ranges, len: usize) -> Self {
        let shift = (len / Self::SPARSENESS / rows.len().max(1)).max(1).ilog2();
        let mut coarse = vec![0; (len >> shift) / 64 + 1];
        for bit in rows.iter().flat_map(|rows| rows.start >> shift..=(rows.end - 1) >> shift) {
            coarse[bit / 64] |= 1 << (bit % 64);
        }
        Self { rows, coarse, shift }
    }

    #[inline(always)]
    fn contains(&self, row: u32) -> bool {
        let bit = row >> self.shift;
        self.coarse[bit as usize / 64] >> (bit % 64) & 1 == 1 && self.rows.contains(row as usize)
    }
}

/// Where a walk ended, and after how many steps of LF.
pub(super) struct Arrival {
    pub row: u32,
    pub steps: u32,
}

/// Moves each of `walks` left until it is at a stop, by at least one step. Returns `false` if that takes
/// more than `budget` steps. When few walks are left, their steps count for more, since their cache
/// misses no longer overlap.
fn walk(lf: &mut dyn LfMapping, walks: &mut [Arrival], stops: &Stops, mut budget: usize) -> Result<bool> {
    let mut waiting = walks.iter_mut();
    // These three vectors are parallel, with an entry for each walk that is under way.
    let mut under_way = Vec::new();
    let mut rows = Vec::new();
    let mut distances = Vec::new();
    loop {
        for walk in waiting.by_ref().take(WALKERS - rows.len()) {
            rows.push(walk.row);
            distances.push(0);
            under_way.push(walk);
        }
        if rows.is_empty() || budget == 0 {
            return Ok(rows.is_empty());
        }
        budget = budget.saturating_sub(rows.len().max(cost::OVERLAP));
        lf.advance(&mut rows, &mut distances)?;
        let mut from = 0;
        while let Some(skipped) = rows[from..].iter().position(|&row| stops.contains(row)) {
            from += skipped;
            *under_way.swap_remove(from) =
                Arrival { row: rows.swap_remove(from), steps: distances.swap_remove(from) };
        }
    }
}

impl<P: Deref<Target: Payload + Sync>> OpenBlock<P> {
    /// Walks from each of `starts` to a stop. `None` if that turns out to take longer than decoding
    /// the whole text, as when the lines with hits are far longer than the others.
    pub(super) fn walk(&mut self, way: Way, starts: &[u32], stops: &Stops) -> Result<Option<Vec<Arrival>>> {
        self.forget_phrases();
        self.prepare(way, Some(&stops.rows))?;
        let budget = self.costs.most_steps() / starts.len().div_ceil(BATCH).max(1);
        let mut walks: Vec<Arrival> = starts.iter().map(|&row| Arrival { row, steps: 0 }).collect();
        let ended = self.in_batches(&mut walks, BATCH, |lf, walks| walk(lf, walks, stops, budget))?;
        Ok((!ended.contains(&false)).then_some(walks))
    }
}
