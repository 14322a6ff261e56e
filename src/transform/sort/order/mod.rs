//! Ordering the LMS suffixes within their buckets, as far as the last column depends on it.
//!
//! This is a multikey quicksort with wide keys. A *group* holds suffixes that are known to share a prefix,
//! whose length is the group's *depth*. A *round* gives each suffix of a group a key made from its text
//! beyond that depth ([`keys`]), and sorts the keys. Suffixes with equal keys form smaller, deeper groups.
//!
//! A group whose chains are all alike is finished, because any order of it induces the same column. So a long
//! repeat is compared once, where it begins, and not again from each position inside it.
//!
//! ```text
//! 1 the cat sat    2 the cat ran      the two suffixes `at ...` have the same bytes before them: finished
//!                                     the two suffixes ` the cat ...` follow `1` and `2`: they must be compared
//! ```
//!
//! This file takes the large groups, one at a time and in place. Runs of small groups go to [`small_groups`].
//! In the end each suffix has been replaced by its chain.

mod budget;
mod compare;
mod keys;
mod small_groups;
#[cfg(test)]
mod tests;

use std::cmp::Reverse;
use std::ops::Range;

use crate::pipeline::share_with;
use crate::simd::{Simd, prefetch, vectorized};
use crate::transform::quicksort;
use crate::transform::sort::buckets::Buckets;
use crate::transform::sort::chain::{Chain, ChainReader, REGION};
use crate::transform::sort::packing::Packing;
use crate::transform::sort::tracked::Tracked;
pub(crate) use budget::Budget;
use budget::Meter;
use compare::Comparer;
use keys::{FarSweep, KEY_STEPS, KeyKind};
use small_groups::{CAPACITY, SmallGroups};

/// Neighbouring buckets are joined into tasks of at least this many suffixes, which idle threads take.
const TASK_SIZE: usize = 1 << 15;

/// Reading this many bytes of a long chain is one step of the budget.
const CHAIN_BYTES_PER_STEP: usize = 16;

/// How many suffixes ahead the text is prefetched.
const LOOKAHEAD: usize = 64;

/// A group whose depth grew by this many bytes in one round probably shares much more. It gets far keys if it
/// is also [`DEEP`] or [`HUGE`].
const LONG_GAIN: u32 = 32;
/// The depth from which a group counts as lying in a long repeat.
const DEEP: u32 = 256;

/// A group is huge if it has more than one suffix for this many bytes of text. Without this rule, a log that is
/// flooded by one short line takes up to twice as long.
const HUGE: usize = 16;

/// A range of slots whose suffixes shared `depth` bytes, and have been sorted by keys of one kind from there
/// on. Each run of equal keys in it is a group.
struct Sorted {
    range: Range<usize>,
    depth: u32,
    kind: KeyKind,
}

/// One thread's work on one task.
struct Sorter<'a> {
    comparer: &'a Comparer<'a>,
    chains: ChainReader<'a>,
    packing: Packing,
    /// The task's slots. From the left: the chains of finished suffixes, the suffixes that have been copied
    /// to `small`, and those not yet reached.
    slots: &'a mut [u64],
    small: &'a mut SmallGroups,
    meter: Meter<'a>,
}

/// Orders each bucket of `slots`, and replaces every suffix with its chain. Returns `false`, with garbage in
/// `slots`, if the budget ran out.
pub(crate) fn order_buckets(
    text: &[u8],
    tracked: &Tracked,
    buckets: &Buckets,
    mut slots: &mut [u64],
    budget: &Budget,
) -> bool {
    let mut tasks = Vec::new();
    let mut rest = &buckets.starts[..];
    while rest.len() > 1 {
        let count =
            rest.partition_point(|&start| ((start - rest[0]) as usize) < TASK_SIZE).min(rest.len() - 1);
        let task;
        (task, slots) = slots.split_at_mut((rest[count] - rest[0]) as usize);
        tasks.push((&rest[..=count], task));
        rest = &rest[count..];
    }
    // The largest go first, since a large task that started last would keep the other threads waiting.
    tasks.sort_by_key(|(_, slots)| Reverse(slots.len()));

    let comparer = &Comparer::new(text);
    let finished = share_with(tasks, |small: &mut Box<SmallGroups>, (starts, slots)| {
        let chains = ChainReader::new(text, tracked);
        let packing = Packing::for_text(text);
        let mut sorter = Sorter { comparer, chains, packing, slots, small, meter: budget.meter() };
        vectorized!(|simd| sorter.order_task(simd, starts, buckets.depth));
        !sorter.meter.has_run_out()
    });
    finished.into_iter().all(|finished| finished)
}

impl Sorter<'_> {
    /// Orders the buckets that begin at `starts`. Their suffixes share `depth` bytes, and have the next few
    /// as their keys.
    #[inline(always)]
    fn order_task<S: Simd>(&mut self, simd: S, starts: &[u32], depth: u32) {
        let packing = self.packing;
        // A stack, in place of recursion: the rest of a bucket, above it the rest of a large group in that
        // bucket, and so on.
        let mut nested = Vec::new();
        for bounds in starts.windows(2).filter(|bounds| bounds[0] < bounds[1]) {
            if self.meter.has_run_out() {
                return;
            }
            let range = (bounds[0] - starts[0]) as usize..(bounds[1] - starts[0]) as usize;
            quicksort::sort(simd, &mut self.slots[range.clone()], packing.position_mask());
            nested.push(Sorted { range, depth, kind: KeyKind::Plain(packing.key_bytes) });
            while let Some(Sorted { range, depth, kind }) = nested.pop()
                && !self.meter.has_run_out()
            {
                let taken = self.collect_small(range.clone(), depth, kind);
                let rest = range.start + taken..range.end;
                if rest.is_empty() {
                    continue;
                }
                // The next group did not fit. Either it does once `small` is empty, or it is a large group.
                self.order_small(rest.start);
                let key = packing.key(self.slots[rest.start]);
                let has_key = |&suffix: &u64| packing.key(suffix) == key;
                let suffixes = &self.slots[rest.clone()];
                if suffixes.get(CAPACITY).is_some_and(has_key) {
                    let end = rest.start + suffixes.partition_point(has_key);
                    nested.push(Sorted { range: end..rest.end, depth, kind });
                    nested.extend(self.round(rest.start..end, depth, kind.gain(key)));
                } else {
                    nested.push(Sorted { range: rest, depth, kind });
                }
            }
        }
        self.order_small(self.slots.len());
    }

    /// Copies as many whole groups from the start of `range` as `small` has room for. Returns the number of
    /// suffixes copied.
    #[inline(always)]
    fn collect_small(&mut self, range: Range<usize>, depth: u32, kind: KeyKind) -> usize {
        let packing = self.packing;
        let suffixes = &self.slots[range];
        let room = CAPACITY - self.small.len();
        let len = suffixes.get(room).map_or(suffixes.len(), |&first_left_out| {
            suffixes[..room].partition_point(|&suffix| packing.key(suffix) < packing.key(first_left_out))
        });
        if len > 0 {
            self.small.add(&suffixes[..len], packing, depth, kind);
        }
        len
    }

    /// Orders the groups in `small`, and writes their chains to the slots that they came from, which end at
    /// `end`.
    fn order_small(&mut self, end: usize) {
        let Self { comparer, chains, slots, small, meter, .. } = self;
        let ordered = &mut slots[end - small.len()..end];
        if !ordered.is_empty() {
            vectorized!(|simd| small.order(simd, chains, comparer, ordered, meter));
            self.charge_chains();
        }
    }

    /// Charges the budget for the long chains that have been read since the last call.
    fn charge_chains(&mut self) {
        self.meter.charge(std::mem::take(&mut self.chains.bytes_read) / CHAIN_BYTES_PER_STEP);
    }

    /// One round on a large group, whose latest keys were taken at `depth` and showed that it shares `gain`
    /// more bytes. If its chains are all alike, they replace its suffixes and the result is `None`. Otherwise
    /// it is sorted by new keys.
    fn round(&mut self, group: Range<usize>, depth: u32, gain: u32) -> Option<Sorted> {
        let depth = depth + gain;
        let pivot = match self.common_chain(group.clone()) {
            Ok(chain) => {
                self.slots[group].fill(chain);
                return None;
            }
            // The suffix with the odd chain becomes the pivot. If it is the only such suffix, this round sets
            // it apart and the next finishes all the others.
            Err(exception) => exception + depth,
        };
        let is_huge = HUGE * group.len() > self.comparer.text.len();
        let kind = if gain >= LONG_GAIN && (depth >= DEEP || is_huge) { KeyKind::Far } else { KeyKind::Near };
        let comparer = self.comparer;
        let packing = self.packing;
        let meter = &mut self.meter;
        let suffixes = &mut self.slots[group.clone()];
        meter.charge(KEY_STEPS * suffixes.len());
        vectorized!(|simd| {
            // Passing the kind as a constant gives each kind a loop of its own, without a branch in it.
            let group = KeySource { comparer, packing, depth, pivot };
            match kind {
                KeyKind::Far => group.take_keys(simd, KeyKind::Far, suffixes, meter),
                _ => group.take_keys(simd, KeyKind::Near, suffixes, meter),
            }
            quicksort::sort(simd, suffixes, packing.position_mask());
        });
        Some(Sorted { range: group, depth, kind })
    }

    /// The chain that all the suffixes of `group` have, or else the position of a suffix whose chain differs
    /// from the first one's.
    fn common_chain(&mut self, group: Range<usize>) -> Result<Chain, u32> {
        let Self { comparer, chains, packing, slots, .. } = self;
        let suffixes = &slots[group];
        let first = chains.at(packing.position(suffixes[0]) as u32);
        let exception = vectorized!(|simd| {
            let text = comparer.text;
            let (mut positions, mut found) = ([0; REGION], [0; REGION]);
            for start in (0..suffixes.len()).step_by(REGION) {
                let region = |start: usize| &suffixes[start.min(suffixes.len() - REGION)..][..REGION];
                for (position, &suffix) in positions.iter_mut().zip(region(start)) {
                    *position = packing.position(suffix) as u32;
                }
                let ahead = region(start + REGION);
                chains.at_each(
                    simd,
                    &positions,
                    &mut found,
                    #[inline(always)]
                    |index| {
                        prefetch(text, packing.position(ahead[index]).wrapping_sub(7));
                        prefetch(text, packing.position(ahead[index]));
                    },
                );
                if found != [first; REGION] {
                    return found.iter().position(|&chain| chain != first).map(|index| positions[index]);
                }
            }
            None
        });
        self.charge_chains();
        exception.map_or(Ok(first), Err)
    }
}

/// What the keys of a large group are taken from.
#[derive(Clone, Copy)]
struct KeySource<'a> {
    comparer: &'a Comparer<'a>,
    packing: Packing,
    depth: u32,
    /// The pivot's position plus the depth.
    pivot: u32,
}

impl KeySource<'_> {
    /// Replaces the key of each of `suffixes` with a new one of this `kind`.
    #[inline(always)]
    fn take_keys<S: Simd>(self, simd: S, kind: KeyKind, suffixes: &mut [u64], meter: &mut Meter) {
        let Self { comparer, packing, depth, pivot } = self;
        if kind == KeyKind::Far {
            // [`FarSweep`] wants ascending positions. The old keys are all equal, so sorting whole words
            // gives that.
            quicksort::sort(simd, suffixes, 0);
        }
        let mut sweep = FarSweep::default();
        let text = comparer.text;
        let cursor = |suffix: u64| packing.position(suffix) + depth as usize;
        suffixes.iter().take(LOOKAHEAD).for_each(|&suffix| kind.prefetch(text, cursor(suffix)));
        for index in 0..suffixes.len() {
            if let Some(&ahead) = suffixes.get(index + LOOKAHEAD) {
                kind.prefetch(text, cursor(ahead));
            }
            let cursor = cursor(suffixes[index]);
            let pivot = pivot as usize;
            let key = match kind {
                KeyKind::Far => sweep.key(simd, comparer, cursor, pivot, meter),
                _ => kind.key(simd, text, comparer, cursor, pivot, meter).0,
            };
            suffixes[index] = packing.with_key(key, packing.position(suffixes[index]));
        }
    }
}
