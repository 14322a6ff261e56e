//! Sorting words by their high bits: a quicksort in vectors, which ends in a sorting [`network`].
//!
//! The low bits ride along. Ignoring them lets one pass finish all the words that share a key.

mod network;

use std::hint::select_unpredictable;

use crate::simd::{Backend, Simd, vectorized};

/// The most vectors that a network sorts.
const NETWORK: usize = 16;

/// Vectors that a partition reads at a time. It must choose a side to read from that often.
const BURST: usize = 4;

/// Sorts `words` by their bits above those of `ignored`.
#[inline(always)]
pub(crate) fn sort<S: Simd>(simd: S, words: &mut [u64], ignored: u64) {
    quicksort(simd.backend(), words, ignored, 0, 2 * (words.len() | 1).ilog2());
}

/// How many words of small groups are best sorted together. A larger network takes longer for each.
pub(crate) const fn at_once<S: Simd>() -> usize {
    NETWORK / 2 * S::LONGS
}

/// No word is below `floor`. After `levels` partitions the pivots count as unlucky.
fn quicksort(backend: Backend, words: &mut [u64], ignored: u64, floor: u64, levels: u32) {
    vectorized!(backend, |simd| sort_as_suits(simd, words, ignored, floor, levels));
}

#[inline(always)]
fn sort_as_suits<S: Simd>(simd: S, words: &mut [u64], ignored: u64, floor: u64, levels: u32) {
    if const { S::LONGS == 1 } {
        // Without vectors, the standard library is faster.
        words.sort_unstable_by_key(|word| word & !ignored);
    } else {
        partition_and_sort(simd, words, ignored, floor, levels);
    }
}

#[inline(always)]
fn partition_and_sort<S: Simd>(
    simd: S,
    mut words: &mut [u64],
    ignored: u64,
    mut floor: u64,
    mut levels: u32,
) {
    while words.len() > NETWORK * S::LONGS {
        if levels == 0 {
            return words.sort_unstable();
        }
        levels -= 1;
        let pivot = choose_pivot(words) & !ignored;
        // A pivot with the least key has nothing below it, so its equals are split off instead.
        let limit = if pivot == floor { pivot | ignored } else { pivot - 1 };
        let count = partition(simd, words, limit);
        if pivot != floor {
            quicksort(simd.backend(), &mut words[..count], ignored, floor, levels);
        }
        (words, floor) = (&mut words[count..], pivot);
    }
    match words.len().div_ceil(S::LONGS) {
        ..=1 => network::sort::<S, 1>(simd, words),
        2 => network::sort::<S, 2>(simd, words),
        3..=4 => network::sort::<S, 4>(simd, words),
        5..=8 => network::sort::<S, 8>(simd, words),
        _ => network::sort::<S, NETWORK>(simd, words),
    }
}

/// The median of three medians of three.
#[inline(always)]
fn choose_pivot(words: &[u64]) -> u64 {
    let median = |a: u64, b: u64, c: u64| a.min(b).max(a.max(b).min(c));
    let step = words.len() / 9;
    let at = |ninth: usize| words[ninth * step + step / 2];
    median(median(at(0), at(3), at(6)), median(at(1), at(4), at(7)), median(at(2), at(5), at(8)))
}

/// Moves the words up to `limit` before the others, and returns how many they are.
///
/// A burst from each end is set aside. That opens a gap on each side, into which partitioned
/// vectors are written whole. Reading from the side with the smaller gap keeps both open. Each burst is
/// read a turn early, so that the choice of a side does not hold up the comparisons.
#[inline(always)]
fn partition<S: Simd>(simd: S, words: &mut [u64], limit: u64) -> usize {
    let len = words.len();
    let burst = BURST * S::LONGS;
    let aside = [load_burst(simd, words), load_burst(simd, &words[len - burst..])];
    let mut vectors = load_burst(simd, &words[burst..]);
    let (mut low, mut high) = (2 * burst, len - burst);
    let mut sides = Sides { words, limit, left: 0, right: len };
    while high - low >= burst {
        let from_low = low - sides.left <= sides.right - high;
        let start = select_unpredictable(from_low, low, high - burst);
        (low, high) = select_unpredictable(from_low, (low + burst, high), (low, high - burst));
        let next = load_burst(simd, &sides.words[start..]);
        sides.place_burst(simd, std::mem::replace(&mut vectors, next));
    }
    for (index, vector) in load_padded::<S, BURST>(simd, &sides.words[low..high]).into_iter().enumerate() {
        sides.place(simd, vector, (high - low).saturating_sub(index * S::LONGS).min(S::LONGS));
    }
    sides.place_burst(simd, vectors);
    sides.place_burst(simd, aside[0]);
    for vector in aside[1] {
        sides.place(simd, vector, S::LONGS);
    }
    sides.left
}

#[inline(always)]
fn load_burst<S: Simd>(simd: S, words: &[u64]) -> [S::Longs; BURST] {
    let words = &words[..BURST * S::LONGS];
    let mut vectors = [simd.load_longs(words); BURST];
    for (index, vector) in vectors.iter_mut().enumerate() {
        *vector = simd.load_longs(&words[index * S::LONGS..]);
    }
    vectors
}

#[inline(always)]
fn load_padded<S: Simd, const VECTORS: usize>(simd: S, words: &[u64]) -> [S::Longs; VECTORS] {
    let mut vectors = [simd.load_padded(words, 0); VECTORS];
    for (index, vector) in vectors.iter_mut().enumerate() {
        *vector = simd.load_padded(words, index * S::LONGS);
    }
    vectors
}

/// A partition under way: `..left` is up to the limit, and `right..` is above it.
struct Sides<'a> {
    words: &'a mut [u64],
    limit: u64,
    left: usize,
    right: usize,
}

impl Sides<'_> {
    /// Adds whole vectors. Each gap has room for all of them, so the bounds are checked only once.
    #[inline(always)]
    fn place_burst<S: Simd>(&mut self, simd: S, vectors: [S::Longs; BURST]) {
        let burst = BURST * S::LONGS;
        let (left_gap, rest) = self.words[self.left..self.right].split_at_mut(burst);
        let right_gap = &mut rest[self.right - self.left - 2 * burst..][..burst];
        let mut lower = 0;
        for (index, vector) in vectors.into_iter().enumerate() {
            let (vector, count) = simd.partition(vector, self.limit);
            simd.store_longs(vector, &mut left_gap[lower..]);
            simd.store_longs(vector, &mut right_gap[burst - (index + 1) * S::LONGS + lower..]);
            lower += count;
        }
        self.left += lower;
        self.right -= burst - lower;
    }

    /// Adds the first `lanes` of `vector`. Its padding lands in the gaps.
    #[inline(always)]
    fn place<S: Simd>(&mut self, simd: S, vector: S::Longs, lanes: usize) {
        let (vector, lower) = simd.partition(vector, self.limit);
        let lower = lower.min(lanes);
        let gap = &mut self.words[self.left..self.right];
        simd.store_longs(vector, gap);
        let end = gap.len() - S::LONGS;
        simd.store_longs(vector, &mut gap[end..]);
        self.left += lower;
        self.right -= lanes - lower;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_backend_sorts_every_length() {
        let mut rng = fastrand::Rng::with_seed(13);
        for len in (0..600).chain([5000, 70_000]) {
            // Few keys or many, from either end of the range.
            let shift = rng.u32(..64);
            let flip = rng.u64(..2) * u64::MAX;
            let words: Vec<u64> = (0..len).map(|_| rng.u64(..) >> shift ^ flip).collect();
            let mut expected = words.clone();
            expected.sort_unstable();
            for (_, backend) in Backend::available() {
                let (mut sorted, mut unlucky) = (words.clone(), words.clone());
                vectorized!(backend, |simd| {
                    sort(simd, &mut sorted, 0xff);
                    quicksort(backend, &mut unlucky, 0, 0, 2);
                });
                assert!(sorted.is_sorted_by_key(|word| word >> 8));
                sorted.sort_unstable();
                assert!(sorted == expected && unlucky == expected);
            }
        }
    }
}
