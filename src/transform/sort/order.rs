//! Ordering the LMS suffixes, as far as the last column depends on it.
//!
//! A *group* holds suffixes that are equal to some depth. A round gives each a key, sorts the keys,
//! and leaves smaller, deeper groups. A group whose chains are all alike is finished, because any
//! order of it induces the same column. So a long repeat is compared once, where it begins, and not
//! again from each position inside it.

use std::sync::atomic::{AtomicIsize, Ordering};

use super::chain::Chains;
use super::compare::Comparer;
use super::keys;
use super::lms::Buckets;
use super::packing::Packing;
use crate::pipeline::share;
use crate::simd::{Simd, prefetch, vectorized, window};

/// Suffixes in each batch of buckets that an idle thread may take.
const SHARE: usize = 1 << 15;

/// Steps allowed for each byte of text before the sort gives up. A step is one key, or 64 bytes
/// compared. Real data takes less than one.
const STEPS_PER_BYTE: isize = 4;

/// How many suffixes ahead the text is prefetched.
const LOOKAHEAD: usize = 96;

/// Suffixes finished at a time. Few, so that the prefetches are spread among the work; a burst of
/// them is dropped.
const STRETCH: usize = 16;

/// A group this small is nearly settled by one pivot round.
const SMALL_GROUP: usize = 4;

/// A pivot key ends in the suffix's first byte that differs from the pivot's. Before that is the number
/// of bytes that they share if it is below the pivot, and this less that number if it is above. So the
/// more it shares, the nearer it sorts to the pivot, whose own key lies halfway.
const ABOVE_PIVOT: u64 = (1 << 28) - 1;

#[derive(Clone, Copy)]
struct Group {
    start: u32,
    end: u32,
    depth: u32,
    /// It is small, or the last round hardly split it, so its suffixes probably share much more.
    by_pivot: bool,
}

struct Sorter<'a> {
    chains: Chains<'a>,
    packing: Packing,
    /// Those that are not yet ordered, from first to last.
    groups: &'a mut Vec<Group>,
    comparer: &'a Comparer<'a>,
    steps_left: isize,
}

/// Orders each bucket of `slots`, and replaces every suffix with its chain. `false` if it gave up.
pub(super) fn order_buckets(chains: Chains, buckets: &Buckets, mut slots: &mut [u64]) -> bool {
    let mut batches = Vec::new();
    let mut rest = &buckets.starts[..];
    while rest.len() > 1 {
        let count = rest.partition_point(|&start| ((start - rest[0]) as usize) < SHARE).min(rest.len() - 1);
        let batch;
        (batch, slots) = slots.split_at_mut((rest[count] - rest[0]) as usize);
        batches.push((&rest[..=count], batch));
        rest = &rest[count..];
    }

    let budget = AtomicIsize::new(STEPS_PER_BYTE * chains.text.len() as isize + 1000);
    let comparer = &Comparer::new(chains.text);
    let finished = share(batches, |groups: &mut Vec<Group>, (starts, slots)| {
        let allowed = budget.load(Ordering::Relaxed);
        let mut sorter =
            Sorter { chains, packing: Packing::for_text(chains.text), groups, comparer, steps_left: allowed };
        vectorized!(|simd| sorter.order_batch(simd, starts, buckets.depth, slots));
        budget.fetch_sub(allowed - sorter.steps_left, Ordering::Relaxed);
        sorter.steps_left >= 0
    });
    finished.into_iter().all(|finished| finished)
}

impl Sorter<'_> {
    /// Orders the buckets that begin at `starts`, whose suffixes arrive keyed by the bytes after `depth`.
    /// It works from the last suffix to the first, and finishes each while its text is in the cache.
    #[inline(always)]
    fn order_batch<S: Simd>(&mut self, simd: S, starts: &[u32], depth: u32, suffixes: &mut [u64]) {
        let packing = self.packing;
        for bounds in starts.windows(2).filter(|bounds| bounds[1] - bounds[0] > 1) {
            let (start, end) = (bounds[0] - starts[0], bounds[1] - starts[0]);
            let bucket = &mut suffixes[start as usize..end as usize];
            self.split(simd, bucket, start, |_| depth + packing.key_bytes, false);
        }
        let mut unfinished = suffixes.len();
        while let Some(group) = self.groups.pop() {
            unfinished = self.finish(&mut suffixes[..unfinished], group.end as usize);
            if self.steps_left >= 0 {
                self.round(simd, &mut suffixes[group.start as usize..group.end as usize], group);
            }
        }
        unfinished = self.finish(&mut suffixes[..unfinished], 0);
        for suffix in &mut suffixes[..unfinished] {
            *suffix = self.chains.at(packing.position(*suffix) as u32, false).0;
        }
    }

    /// Replaces suffixes with their chains, in whole stretches from the end, but none before `ordered`.
    /// Returns how many are left.
    #[inline(always)]
    fn finish(&self, suffixes: &mut [u64], ordered: usize) -> usize {
        let mut left = suffixes.len();
        while left >= ordered + STRETCH
            && let Some((before, stretch)) = suffixes[..left].split_last_chunk_mut::<STRETCH>()
        {
            if let Some(ahead) = before[before.len().saturating_sub(LOOKAHEAD)..].first_chunk::<STRETCH>() {
                for &suffix in ahead {
                    prefetch(self.chains.text, self.packing.position(suffix).wrapping_sub(7));
                    prefetch(self.chains.text, self.packing.position(suffix) + 40);
                }
            }
            let mut positions = [0; STRETCH];
            for (position, &suffix) in positions.iter_mut().zip(&*stretch) {
                *position = self.packing.position(suffix) as u32;
            }
            self.chains.at_each(&positions, stretch);
            left -= STRETCH;
        }
        left
    }

    #[inline(always)]
    fn round<S: Simd>(&mut self, simd: S, suffixes: &mut [u64], group: Group) {
        let (text, packing, depth) = (self.chains.text, self.packing, group.depth as usize);
        let others = suffixes[1..].iter().map(|&suffix| packing.position(suffix) as u32);
        if self.chains.all_alike(packing.position(suffixes[0]) as u32, others, &mut self.steps_left) {
            return;
        }
        self.steps_left -= suffixes.len() as isize;
        if let [a, b] = suffixes {
            let (_, greater) = self.comparer.compare(
                simd,
                packing.position(*a) + depth,
                packing.position(*b) + depth,
                &mut self.steps_left,
            );
            (*a, *b) = std::hint::select_unpredictable(greater, (*b, *a), (*a, *b));
        } else if group.by_pivot {
            self.pivot_round(simd, suffixes, group);
        } else {
            for i in 0..suffixes.len() {
                if let Some(&ahead) = suffixes.get(i + LOOKAHEAD) {
                    prefetch(text, packing.position(ahead) + depth);
                }
                let position = packing.position(suffixes[i]);
                suffixes[i] =
                    packing.with_bytes(u64::from_be_bytes(window(text, position + depth, 0)), position);
            }
            self.split(simd, suffixes, group.start, |_| group.depth + packing.key_bytes, true);
        }
    }

    /// Keys each suffix by where it parts from one of them, however far on that is, and by its byte there.
    #[inline(always)]
    fn pivot_round<S: Simd>(&mut self, simd: S, suffixes: &mut [u64], group: Group) {
        let (text, packing, depth) = (self.chains.text, self.packing, group.depth as usize);
        let pivot = packing.position(suffixes[suffixes.len() / 2]);
        for i in 0..suffixes.len() {
            if let Some(&ahead) = suffixes.get(i + LOOKAHEAD / 2) {
                prefetch(text, packing.position(ahead) + depth);
                prefetch(text, packing.position(ahead) + depth + 63);
            }
            let position = packing.position(suffixes[i]);
            let key = if position == pivot {
                (ABOVE_PIVOT / 2) << 8
            } else {
                let (shared, greater) =
                    self.comparer.compare(simd, position + depth, pivot + depth, &mut self.steps_left);
                let [byte] = window(text, position + depth + shared, 0);
                (shared as u64 ^ (ABOVE_PIVOT * u64::from(greater))) << 8 | u64::from(byte)
            };
            suffixes[i] = packing.with_key(key, position);
            if self.steps_left < 0 {
                return;
            }
        }
        let depth = |key: u64| group.depth + (key >> 8).min(key >> 8 ^ ABOVE_PIVOT) as u32 + 1;
        self.split(simd, suffixes, group.start, depth, true);
    }

    /// Sorts `suffixes`, which start at `offset`, and makes a group of each run of equal keys.
    /// `depth` gives such a group's depth from its key. `were_group` is false for a whole bucket.
    #[inline(always)]
    fn split<S: Simd>(
        &mut self,
        simd: S,
        suffixes: &mut [u64],
        offset: u32,
        depth: impl Fn(u64) -> u32,
        were_group: bool,
    ) {
        let (packing, len) = (self.packing, suffixes.len());
        // More would take more memory than the text does, so the sort gives up.
        let most_groups = SHARE + self.chains.text.len() / size_of::<Group>();
        keys::sort(simd, suffixes, packing.position_mask());
        keys::for_each_tie(
            simd,
            suffixes,
            packing.position_mask(),
            #[inline(always)]
            |tie| {
                if self.groups.len() >= most_groups {
                    self.steps_left = -1;
                    return;
                }
                self.groups.push(Group {
                    start: offset + tie.start as u32,
                    end: offset + tie.end as u32,
                    depth: depth(packing.key(suffixes[tie.start])),
                    by_pivot: (were_group & (4 * tie.len() > 3 * len)) | (tie.len() <= SMALL_GROUP),
                });
            },
        );
    }
}
