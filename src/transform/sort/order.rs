//! Ordering the LMS suffixes, as far as the last column depends on it.
//!
//! A *group* holds suffixes that are equal to some depth. A round gives each a key, sorts the keys,
//! and leaves smaller, deeper groups. A group whose chains are all alike is finished, because any
//! order of it induces the same column. So a long repeat is compared once, where it begins, and not
//! again from each position inside it.
//!
//! The text is read as if zeros followed it. That orders LMS suffixes just as the sentinel does:
//! two suffixes could tie only if both were all zeros, and an S-type suffix holds a greater byte.

use std::sync::atomic::{AtomicIsize, Ordering};

use super::chain::Chains;
use super::keys;
use crate::pipeline::share;
use crate::simd::{Simd, prefetch, vectorized, window};

/// Suffixes in each batch of buckets that an idle thread may take.
const SHARE: usize = 1 << 15;

/// Steps allowed for each byte of text before the sort gives up. A step is one key, or 64 bytes
/// compared. Real data takes less than one.
const STEPS_PER_BYTE: isize = 4;

/// How many suffixes ahead the text is prefetched, and how many groups ahead.
const LOOKAHEAD: usize = 96;
const GROUP_LOOKAHEAD: usize = 2;

/// Suffixes finished at a time. Few, so that the prefetches are spread among the work; a burst of
/// them is dropped.
const STRETCH: usize = 16;

/// A suffix in one word: a key in the high bits, and its position in the low.
#[derive(Clone, Copy)]
pub(super) struct Packing {
    position_bits: u32,
    key_bytes: u32,
}

impl Packing {
    /// The longest text whose positions leave room for a pivot key.
    pub const MAX_TEXT: usize = 1 << 26;

    pub fn for_text(text: &[u8]) -> Self {
        if text.len() <= 1 << 24 {
            Self { position_bits: 24, key_bytes: 5 }
        } else {
            Self { position_bits: 26, key_bytes: 4 }
        }
    }

    /// Keyed by the leading bytes of `bytes`.
    #[inline(always)]
    pub fn with_bytes(self, bytes: u64, position: usize) -> u64 {
        bytes & !(u64::MAX >> (8 * self.key_bytes)) | position as u64
    }

    #[inline(always)]
    fn position(self, suffix: u64) -> u32 {
        (suffix & self.position_mask()) as u32
    }

    #[inline(always)]
    fn position_mask(self) -> u64 {
        (1 << self.position_bits) - 1
    }

    #[inline(always)]
    fn key(self, suffix: u64) -> u64 {
        suffix >> self.position_bits
    }
}

/// A pivot key is this, less the bytes shared if above the pivot, or just those bytes if below.
const ABOVE_PIVOT: u64 = (1 << 28) - 1;

#[derive(Clone, Copy)]
struct Group {
    start: u32,
    end: u32,
    depth: u32,
    /// The last round hardly split it, so its suffixes probably share much more.
    stubborn: bool,
}

/// A stretch `from..to` that equals the text `distance` bytes later, and ends in a difference.
#[derive(Clone, Copy, Default)]
struct Repeat {
    distance: usize,
    from: usize,
    to: usize,
}

#[derive(Default)]
struct Scratch {
    groups: Vec<Group>,
    /// Long repeats seen lately, by a hash of their distance.
    repeats: Vec<Repeat>,
}

struct Sorter<'a> {
    chains: Chains<'a>,
    packing: Packing,
    scratch: &'a mut Scratch,
    steps_left: isize,
}

/// Orders each bucket of `slots`, and replaces every suffix with its chain. `false` if it gave up.
pub(super) fn order_buckets(chains: Chains, buckets: &[u32], mut slots: &mut [u64]) -> bool {
    let mut batches = Vec::new();
    let mut rest = buckets;
    while rest.len() > 1 {
        let count = rest.partition_point(|&start| ((start - rest[0]) as usize) < SHARE).min(rest.len() - 1);
        let batch;
        (batch, slots) = slots.split_at_mut((rest[count] - rest[0]) as usize);
        batches.push((&rest[..=count], batch));
        rest = &rest[count..];
    }

    let budget = AtomicIsize::new(STEPS_PER_BYTE * chains.text.len() as isize + 1000);
    let finished = share(batches, |scratch: &mut Scratch, (starts, slots)| {
        let allowed = budget.load(Ordering::Relaxed);
        let mut sorter =
            Sorter { chains, packing: Packing::for_text(chains.text), scratch, steps_left: allowed };
        vectorized!(|simd| sorter.order_batch(simd, starts, slots));
        budget.fetch_sub(allowed - sorter.steps_left, Ordering::Relaxed);
        sorter.steps_left >= 0
    });
    finished.into_iter().all(|finished| finished)
}

impl Sorter<'_> {
    /// Orders the buckets that begin at `starts`, whose suffixes arrive keyed by the bytes after their
    /// first two. It works from the last suffix to the first, and finishes each while its text is cached.
    #[inline(always)]
    fn order_batch<S: Simd>(&mut self, simd: S, starts: &[u32], suffixes: &mut [u64]) {
        let (text, packing) = (self.chains.text, self.packing);
        for bounds in starts.windows(2).filter(|bounds| bounds[1] - bounds[0] > 1) {
            let (start, end) = (bounds[0] - starts[0], bounds[1] - starts[0]);
            let bucket = &mut suffixes[start as usize..end as usize];
            self.split(simd, bucket, start, |_| 2 + packing.key_bytes, false);
        }
        let mut unfinished = suffixes.len();
        while let Some(group) = self.scratch.groups.pop() {
            if let Some(soon) = self.scratch.groups.iter().nth_back(GROUP_LOOKAHEAD) {
                for &suffix in &suffixes[soon.start as usize..][..2] {
                    prefetch(text, (packing.position(suffix) + soon.depth) as usize + 15);
                }
            }
            unfinished = self.finish(&mut suffixes[..unfinished], group.end as usize);
            if self.steps_left >= 0 {
                self.round(simd, &mut suffixes[group.start as usize..group.end as usize], group);
            }
        }
        unfinished = self.finish(&mut suffixes[..unfinished], 0);
        for suffix in &mut suffixes[..unfinished] {
            *suffix = self.chains.at(packing.position(*suffix), false).0;
        }
    }

    /// Replaces suffixes with their chains, in whole stretches from the end, but none before `ordered`.
    /// Returns how many are left.
    #[inline(always)]
    fn finish(&self, mut suffixes: &mut [u64], ordered: usize) -> usize {
        while suffixes.len() >= ordered + STRETCH {
            let stretch: &mut [u64; STRETCH];
            (suffixes, stretch) = suffixes.split_last_chunk_mut().expect("checked by the loop");
            if let Some(ahead) = suffixes[suffixes.len().saturating_sub(LOOKAHEAD)..].first_chunk::<STRETCH>()
            {
                for &suffix in ahead {
                    let position = self.packing.position(suffix) as usize;
                    prefetch(self.chains.text, position.wrapping_sub(7));
                    prefetch(self.chains.text, position + 40);
                }
            }
            let mut positions = [0; STRETCH];
            for (position, &suffix) in positions.iter_mut().zip(&*stretch) {
                *position = self.packing.position(suffix);
            }
            self.chains.at_each(&positions, stretch);
        }
        suffixes.len()
    }

    #[inline(always)]
    fn round<S: Simd>(&mut self, simd: S, suffixes: &mut [u64], group: Group) {
        let (text, packing, depth) = (self.chains.text, self.packing, group.depth as usize);
        let position = |suffix: u64| packing.position(suffix) as usize;
        if self.chains.all_alike(
            packing.position(suffixes[0]),
            suffixes[1..].iter().map(|&suffix| packing.position(suffix)),
        ) {
            return;
        }
        self.steps_left -= suffixes.len() as isize;
        if let [a, b] = suffixes {
            let (_, greater) = self.compare(simd, position(*a) + depth, position(*b) + depth);
            (*a, *b) = std::hint::select_unpredictable(greater, (*b, *a), (*a, *b));
        } else if group.stubborn {
            self.pivot_round(simd, suffixes, group);
        } else {
            for i in 0..suffixes.len() {
                if let Some(&ahead) = suffixes.get(i + LOOKAHEAD) {
                    prefetch(text, position(ahead) + depth);
                }
                let position = position(suffixes[i]);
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
        let pivot = packing.position(suffixes[suffixes.len() / 2]) as usize;
        for i in 0..suffixes.len() {
            if let Some(&ahead) = suffixes.get(i + LOOKAHEAD / 2) {
                prefetch(text, packing.position(ahead) as usize + depth);
                prefetch(text, packing.position(ahead) as usize + depth + 63);
            }
            let position = packing.position(suffixes[i]) as usize;
            let key = if position == pivot {
                (ABOVE_PIVOT / 2) << 8
            } else {
                let (shared, greater) = self.compare(simd, position + depth, pivot + depth);
                let [byte] = window(text, position + depth + shared, 0);
                (shared as u64 ^ (ABOVE_PIVOT * u64::from(greater))) << 8 | u64::from(byte)
            };
            suffixes[i] = key << packing.position_bits | position as u64;
            if self.steps_left < 0 {
                return;
            }
        }
        self.split(
            simd,
            suffixes,
            group.start,
            |key| group.depth + (key >> 8).min(key >> 8 ^ ABOVE_PIVOT) as u32 + 1,
            true,
        );
    }

    /// Sorts `suffixes`, which start at `offset`, and makes a group of each run of equal keys.
    #[inline(always)]
    fn split<S: Simd>(
        &mut self,
        simd: S,
        suffixes: &mut [u64],
        offset: u32,
        depth: impl Fn(u64) -> u32,
        judge: bool,
    ) {
        let (packing, len) = (self.packing, suffixes.len());
        keys::sort(simd, suffixes, packing.position_mask());
        keys::for_each_tie(
            simd,
            suffixes,
            packing.position_mask(),
            #[inline(always)]
            |tie| {
                self.scratch.groups.push(Group {
                    start: offset + tie.start as u32,
                    end: offset + tie.end as u32,
                    depth: depth(packing.key(suffixes[tie.start])),
                    stubborn: judge & (4 * tie.len() > 3 * len) | (tie.len() <= 4),
                });
            },
        );
    }

    /// How many bytes the text at `a` and at `b` share, and whether that at `a` is the greater.
    #[inline(always)]
    fn compare<S: Simd>(&mut self, simd: S, a: usize, b: usize) -> (usize, bool) {
        let text = self.chains.text;
        let word = |start: usize| u128::from_be_bytes(window(text, start, 0));
        if word(a) != word(b) {
            return ((word(a) ^ word(b)).leading_zeros() as usize / 8, word(a) > word(b));
        }
        let shared = self.end_of_repeat(simd, a.min(b) + 16, a.abs_diff(b)) - a.min(b);
        (shared, window::<1>(text, a + shared, 0) > window::<1>(text, b + shared, 0))
    }

    /// The first position from `from` on whose byte differs from the one `distance` later.
    #[inline(always)]
    fn end_of_repeat<S: Simd>(&mut self, simd: S, from: usize, distance: usize) -> usize {
        const REMEMBERED_BITS: u32 = 10;
        let text = self.chains.text;
        self.scratch.repeats.resize(1 << REMEMBERED_BITS, Repeat::default());
        let known = &mut self.scratch.repeats
            [((distance as u32).wrapping_mul(0x9e37_79b1) >> (32 - REMEMBERED_BITS)) as usize];
        let mut to = from;
        loop {
            if known.distance == distance && (known.from..=known.to).contains(&to) {
                known.from = known.from.min(from);
                return known.to;
            }
            let equal = simd.equal_bits(&window(text, to, 0), &window(text, to + distance, 0));
            to += equal.trailing_ones() as usize;
            self.steps_left -= 1;
            if equal != u64::MAX {
                if to - from > 256 {
                    *known = Repeat { distance, from, to };
                }
                return to;
            }
        }
    }
}
