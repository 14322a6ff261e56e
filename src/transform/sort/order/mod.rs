//! Ordering the LMS suffixes, as far as the last column depends on it.
//!
//! A *group* holds suffixes that are equal to some depth. A round gives each a key, sorts the keys,
//! and leaves smaller, deeper groups. A group whose chains are all alike is finished, because any
//! order of it induces the same column. So a long repeat is compared once, where it begins, and not
//! again from each position inside it.
//!
//! Large groups are split here, in place. Small ones are left to [`Crowd`].

mod compare;
mod keys;
mod small_groups;

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::atomic::{AtomicIsize, Ordering};

use crate::pipeline::share_with;
use crate::simd::{Simd, prefetch, vectorized};
use crate::transform::quicksort;
use crate::transform::sort::chain::{Chain, Chains, REGION};
use crate::transform::sort::lms::Buckets;
use crate::transform::sort::packing::Packing;
use crate::transform::sort::tracked::Marks;
use compare::Comparer;
use keys::{FarSweep, KEY_STEPS, Keying};
use small_groups::{CROWD, Crowd};

/// Suffixes in each batch of buckets that an idle thread may take.
const SHARE: usize = 1 << 15;

/// Steps allowed for each byte of text before the sort gives up. Real data takes less than two.
const STEPS_PER_BYTE: isize = 6;

/// How many suffixes ahead the text is prefetched.
const LOOKAHEAD: usize = 64;

/// A group that gained this much in one round gets far keys, if it is also deep or huge. It probably
/// shares much more.
const LONG_GAIN: u32 = 32;
const DEEP: u32 = 256;

/// A group is huge if it has more than one suffix for so many bytes of text.
const HUGE: usize = 16;

/// Suffixes that are sorted by keys of one kind, taken at one depth.
struct Sorted {
    range: Range<usize>,
    depth: u32,
    keying: Keying,
}

struct Sorter<'a> {
    comparer: &'a Comparer<'a>,
    chains: Chains<'a>,
    packing: Packing,
    /// The chains of those that are ordered, then the suffixes in the crowd, then the others.
    slots: &'a mut [u64],
    crowd: &'a mut Crowd,
    steps_left: isize,
}

/// Orders each bucket of `slots`, and replaces every suffix with its chain. `false` if it gave up.
pub(crate) fn order_buckets(text: &[u8], marks: &Marks, buckets: &Buckets, mut slots: &mut [u64]) -> bool {
    let mut batches = Vec::new();
    let mut rest = &buckets.starts[..];
    while rest.len() > 1 {
        let count = rest.partition_point(|&start| ((start - rest[0]) as usize) < SHARE).min(rest.len() - 1);
        let batch;
        (batch, slots) = slots.split_at_mut((rest[count] - rest[0]) as usize);
        batches.push((&rest[..=count], batch));
        rest = &rest[count..];
    }
    // A large batch that started last would keep the other threads waiting.
    batches.sort_by_key(|(_, slots)| Reverse(slots.len()));

    let budget = AtomicIsize::new(STEPS_PER_BYTE * text.len() as isize + 1000);
    let comparer = &Comparer::new(text);
    let finished = share_with(batches, |crowd: &mut Box<Crowd>, (starts, slots)| {
        let allowed = budget.load(Ordering::Relaxed);
        let chains = Chains::new(text, marks);
        let packing = Packing::for_text(text);
        let mut sorter = Sorter { comparer, chains, packing, slots, crowd, steps_left: allowed };
        vectorized!(|simd| sorter.order_batch(simd, starts, buckets.depth));
        budget.fetch_sub(allowed - sorter.steps_left, Ordering::Relaxed);
        sorter.steps_left >= 0
    });
    finished.into_iter().all(|finished| finished)
}

impl Sorter<'_> {
    /// Orders the buckets that begin at `starts`, whose suffixes arrive keyed by the bytes after `depth`.
    #[inline(always)]
    fn order_batch<S: Simd>(&mut self, simd: S, starts: &[u32], depth: u32) {
        let packing = self.packing;
        // What is left of a bucket, then of a group within that, and so on.
        let mut nested = Vec::new();
        for bounds in starts.windows(2).filter(|bounds| bounds[0] < bounds[1]) {
            let range = (bounds[0] - starts[0]) as usize..(bounds[1] - starts[0]) as usize;
            quicksort::sort(simd, &mut self.slots[range.clone()], packing.position_mask());
            nested.push(Sorted { range, depth, keying: Keying::Plain(packing.key_bytes) });
            while let Some(Sorted { range, depth, keying }) = nested.pop()
                && self.steps_left >= 0
            {
                let taken = self.fill_crowd(range.clone(), depth, keying);
                let rest = range.start + taken..range.end;
                if rest.is_empty() {
                    continue;
                }
                self.order_crowd(rest.start);
                let key = packing.key(self.slots[rest.start]);
                let has_key = |&suffix: &u64| packing.key(suffix) == key;
                let suffixes = &self.slots[rest.clone()];
                if suffixes.get(CROWD).is_some_and(has_key) {
                    let end = rest.start + suffixes.partition_point(has_key);
                    nested.push(Sorted { range: end..rest.end, depth, keying });
                    nested.extend(self.round(rest.start..end, depth, keying.gain(key)));
                } else {
                    nested.push(Sorted { range: rest, depth, keying });
                }
            }
        }
        self.order_crowd(self.slots.len());
    }

    /// Adds as many whole groups from the start of `range` as the crowd has room for. Returns their size.
    #[inline(always)]
    fn fill_crowd(&mut self, range: Range<usize>, depth: u32, keying: Keying) -> usize {
        let packing = self.packing;
        let suffixes = &self.slots[range];
        let room = CROWD - self.crowd.len();
        let len = suffixes.get(room).map_or(suffixes.len(), |&first_left_out| {
            suffixes[..room].partition_point(|&suffix| packing.key(suffix) < packing.key(first_left_out))
        });
        if len > 0 {
            self.crowd.add(&suffixes[..len], packing, depth, keying);
        }
        len
    }

    /// Orders the crowd, whose suffixes come just before `end`.
    fn order_crowd(&mut self, end: usize) {
        let Self { comparer, chains, slots, crowd, steps_left, .. } = self;
        let ordered = &mut slots[end - crowd.len()..end];
        if !ordered.is_empty() {
            vectorized!(|simd| crowd.order(simd, chains, comparer, ordered, steps_left));
        }
    }

    /// Finishes a large group if its chains are alike, and otherwise sorts it by new keys. Its latest
    /// keys were taken at `depth`, and it shares `gain` bytes more.
    fn round(&mut self, group: Range<usize>, depth: u32, gain: u32) -> Option<Sorted> {
        let depth = depth + gain;
        let pivot = match self.common_chain(group.clone()) {
            Ok(chain) => {
                self.slots[group].fill(chain);
                return None;
            }
            // If it is the only exception, one round sets it apart.
            Err(exception) => exception + depth,
        };
        let is_huge = HUGE * group.len() > self.comparer.text.len();
        let keying = if gain >= LONG_GAIN && (depth >= DEEP || is_huge) { Keying::Far } else { Keying::Near };
        let comparer = self.comparer;
        let packing = self.packing;
        let steps_left = &mut self.steps_left;
        let suffixes = &mut self.slots[group.clone()];
        *steps_left -= KEY_STEPS * suffixes.len() as isize;
        vectorized!(|simd| {
            // A loop for each kind of key.
            let group = Group { comparer, packing, depth, pivot };
            match keying {
                Keying::Far => group.take_keys(simd, Keying::Far, suffixes, steps_left),
                _ => group.take_keys(simd, Keying::Near, suffixes, steps_left),
            }
            quicksort::sort(simd, suffixes, packing.position_mask());
        });
        Some(Sorted { range: group, depth, keying })
    }

    /// The chain of all the suffixes of `group`, or the position of one that differs from the first.
    fn common_chain(&mut self, group: Range<usize>) -> Result<Chain, u32> {
        let Self { comparer, chains, packing, slots, steps_left, .. } = self;
        let suffixes = &slots[group];
        chains.bytes_read = 0;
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
        *steps_left -= chains.bytes_read as isize / 64;
        exception.map_or(Ok(first), Err)
    }
}

/// What the keys of a large group are taken from.
#[derive(Clone, Copy)]
struct Group<'a> {
    comparer: &'a Comparer<'a>,
    packing: Packing,
    depth: u32,
    /// Where the pivot's unread text starts.
    pivot: u32,
}

impl Group<'_> {
    #[inline(always)]
    fn take_keys<S: Simd>(self, simd: S, keying: Keying, suffixes: &mut [u64], steps_left: &mut isize) {
        let Self { comparer, packing, depth, pivot } = self;
        if keying == Keying::Far {
            // Their keys are equal, so this sorts them by position.
            quicksort::sort(simd, suffixes, 0);
        }
        let mut sweep = FarSweep::default();
        let text = comparer.text;
        let cursor = |suffix: u64| packing.position(suffix) + depth as usize;
        suffixes.iter().take(LOOKAHEAD).for_each(|&suffix| keying.prefetch(text, cursor(suffix)));
        for index in 0..suffixes.len() {
            if let Some(&ahead) = suffixes.get(index + LOOKAHEAD) {
                keying.prefetch(text, cursor(ahead));
            }
            let cursor = cursor(suffixes[index]);
            let pivot = pivot as usize;
            let key = match keying {
                Keying::Far => sweep.key(simd, comparer, cursor, pivot, steps_left),
                _ => keying.key(simd, text, comparer, cursor, pivot, steps_left).0,
            };
            suffixes[index] = packing.with_key(key, packing.position(suffixes[index]));
        }
    }
}
