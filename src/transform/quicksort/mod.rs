//! Sorting 64-bit words by their high bits: a quicksort in vectors, which ends in a sorting [`network`].
//!
//! The low bits are a payload that moves with each word and has no say in the order. Ignoring them lets one
//! partition finish all the words that share a key. With the low digit ignored, `31 12 37 15` may become `15
//! 12 37 31`.

mod network;

use std::hint::select_unpredictable;

use crate::simd::{Backend, Simd, vectorized};

/// The most vectors that a network sorts.
const NETWORK: usize = 16;

/// How many vectors a partition reads at a time. It chooses which end to read from once for each such
/// *chunk*.
const CHUNK: usize = 4;

/// Sorts `words` by their bits above those of `ignored`.
#[inline(always)]
pub(crate) fn sort<S: Simd>(simd: S, words: &mut [u64], ignored: u64) {
    quicksort(simd, words, ignored, 0, 2 * (words.len() | 1).ilog2());
}

/// How many words a caller with many small groups should sort in one call. A larger network takes longer for
/// each word.
pub(crate) const fn at_once<S: Simd>() -> usize {
    NETWORK / 2 * S::LONGS
}

/// No word is below `floor`. After `levels` nested partitions, the pivots have been bad, and the standard
/// library's sort takes over.
///
/// The kernels stay out of this function, which recurses: in an unoptimised build, they take most of a MiB of stack.
fn quicksort<S: Simd>(simd: S, mut words: &mut [u64], ignored: u64, mut floor: u64, mut levels: u32) {
    while S::LONGS > 1 && words.len() > NETWORK * S::LONGS {
        if levels == 0 {
            return words.sort_unstable();
        }
        levels -= 1;
        let pivot = choose_pivot(words) & !ignored;
        // A pivot with the least key has nothing below it, so its equals are split off instead.
        let limit = if pivot == floor { pivot | ignored } else { pivot - 1 };
        let count = partition_with(simd.backend(), words, limit);
        if pivot != floor {
            quicksort(simd, &mut words[..count], ignored, floor, levels);
        }
        (words, floor) = (&mut words[count..], pivot);
    }
    finish_with(simd.backend(), words, ignored);
}

fn partition_with(backend: Backend, words: &mut [u64], limit: u64) -> usize {
    vectorized!(backend, |simd| partition(simd, words, limit))
}

fn finish_with(backend: Backend, words: &mut [u64], ignored: u64) {
    vectorized!(backend, |simd| finish(simd, words, ignored));
}

/// Sorts what partitioning leaves: a few vectors, or all the words if there are no vectors.
#[inline(always)]
fn finish<S: Simd>(simd: S, words: &mut [u64], ignored: u64) {
    if const { S::LONGS == 1 } {
        // Without vectors, the standard library is faster.
        return words.sort_unstable_by_key(|word| word & !ignored);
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
/// One chunk from each end is first set aside in registers. That opens a gap at each end, and partitioned
/// vectors are stored whole into both gaps. Reading on from the end with the smaller gap keeps both large
/// enough. Each chunk is read one turn before it is partitioned, so that choosing an end does not hold up the
/// comparisons.
#[inline(always)]
fn partition<S: Simd>(simd: S, words: &mut [u64], limit: u64) -> usize {
    let len = words.len();
    let chunk = CHUNK * S::LONGS;
    let aside = [load_chunk(simd, words), load_chunk(simd, &words[len - chunk..])];
    let mut vectors = load_chunk(simd, &words[chunk..]);
    let (mut low, mut high) = (2 * chunk, len - chunk);
    let mut sides = Sides { words, limit, left: 0, right: len };
    while high - low >= chunk {
        let from_low = low - sides.left <= sides.right - high;
        let start = select_unpredictable(from_low, low, high - chunk);
        (low, high) = select_unpredictable(from_low, (low + chunk, high), (low, high - chunk));
        let next = load_chunk(simd, &sides.words[start..]);
        sides.place_chunk(simd, std::mem::replace(&mut vectors, next));
    }
    for (index, vector) in load_padded::<S, CHUNK>(simd, &sides.words[low..high]).into_iter().enumerate() {
        sides.place(simd, vector, (high - low).saturating_sub(index * S::LONGS).min(S::LONGS));
    }
    sides.place_chunk(simd, vectors);
    sides.place_chunk(simd, aside[0]);
    for vector in aside[1] {
        sides.place(simd, vector, S::LONGS);
    }
    sides.left
}

#[inline(always)]
fn load_chunk<S: Simd>(simd: S, words: &[u64]) -> [S::Longs; CHUNK] {
    let words = &words[..CHUNK * S::LONGS];
    let mut vectors = [simd.load_longs(words); CHUNK];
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

/// A partition under way: `words[..left]` are at most `limit`, and `words[right..]` are above it.
struct Sides<'a> {
    words: &'a mut [u64],
    limit: u64,
    left: usize,
    right: usize,
}

impl Sides<'_> {
    /// Adds whole vectors. Each gap has room for all of them, so the bounds are checked only once.
    #[inline(always)]
    fn place_chunk<S: Simd>(&mut self, simd: S, vectors: [S::Longs; CHUNK]) {
        let chunk = CHUNK * S::LONGS;
        let (left_gap, rest) = self.words[self.left..self.right].split_at_mut(chunk);
        let right_gap = &mut rest[self.right - self.left - 2 * chunk..][..chunk];
        let mut lower = 0;
        for (index, vector) in vectors.into_iter().enumerate() {
            let (vector, count) = simd.partition(vector, self.limit);
            simd.store_longs(vector, &mut left_gap[lower..]);
            simd.store_longs(vector, &mut right_gap[chunk - (index + 1) * S::LONGS + lower..]);
            lower += count;
        }
        self.left += lower;
        self.right -= chunk - lower;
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
                let (mut sorted, mut shallow) = (words.clone(), words.clone());
                vectorized!(backend, |simd| {
                    sort(simd, &mut sorted, 0xff);
                    quicksort(simd, &mut shallow, 0, 0, 2);
                });
                assert!(sorted.is_sorted_by_key(|word| word >> 8));
                sorted.sort_unstable();
                assert!(sorted == expected && shallow == expected);
            }
        }
    }
}
