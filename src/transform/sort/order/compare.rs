//! Comparing two LMS suffixes, however long their common prefix is.
//!
//! Many pairs of suffixes lie in the same two copies of a long repeat, the same distance apart. So the ends
//! of long repeats are cached by distance, and each repeat is scanned about once. Without the cache, a text
//! that holds a second copy of itself runs out of budget, and takes five times as long.
//!
//! The text is read as if zeros followed it. That orders LMS suffixes just as the sentinel does, and no two
//! of them tie: they could only if both were all zeros, and no S-type suffix is.

use std::ops::Range;
use std::sync::Mutex;

use super::budget::Meter;
use crate::hash::MULTIPLIER;
use crate::pipeline::lock;
use crate::simd::{Simd, bytes_at};

/// A repeat shorter than this is compared again, which is quicker than looking it up.
const MIN_CACHED: usize = 256;

/// The cache is indexed by this many bits of a hash of a repeat's distance.
const CACHE_BITS: u32 = 10;

/// A repeat this long stays in its cell of the cache beside newer ones, up to [`MAX_IN_CELL`] of them. A copy with
/// a few edits is several long repeats at one distance, which would otherwise keep evicting each other.
const WORTH_KEEPING: usize = 16 << 10;
const MAX_IN_CELL: usize = 32;

/// Scanning this many bytes of a repeat is one step of the budget. Both copies mostly come from main memory.
const SCAN_BYTES_PER_STEP: usize = 32;

/// The text in `from..to` equals the text `distance` bytes later, and the bytes at `to` differ.
#[derive(Clone, Copy)]
struct Repeat {
    distance: usize,
    from: usize,
    to: usize,
}

/// The cached repeats whose distances have one hash.
#[derive(Default)]
struct Cell(Vec<Repeat>);

impl Cell {
    /// The first repeat at `distance` that does not end before `position`.
    fn next_from(&self, position: usize, distance: usize) -> Option<Repeat> {
        let later = self.0.iter().filter(|repeat| repeat.distance == distance && position <= repeat.to);
        later.min_by_key(|repeat| repeat.to).copied()
    }

    /// Adds a repeat, in place of a shorter part of the same one or else of the shortest.
    fn insert(&mut self, new: Repeat) {
        let is_full = self.0.len() == MAX_IN_CELL;
        let is_same = |old: &Repeat| (old.distance, old.to) == (new.distance, new.to);
        let worth = |old: &Repeat| if is_same(old) { 0 } else { old.to - old.from };
        match self.0.iter_mut().min_by_key(|old| worth(old)) {
            Some(old) if is_full || worth(old) < WORTH_KEEPING => *old = new,
            _ => self.0.push(new),
        }
    }
}

/// Compares the suffixes of one text, for any number of threads.
pub(crate) struct Comparer<'a> {
    pub text: &'a [u8],
    /// The cache of long repeats.
    repeats: Vec<Mutex<Cell>>,
}

impl<'a> Comparer<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        let repeats = (0..1 << CACHE_BITS).map(|_| Mutex::default()).collect();
        Self { text, repeats }
    }

    /// The length of the common prefix of the suffixes at `a` and `b`, and whether that at `a` is the
    /// greater.
    #[inline(always)]
    pub fn compare<S: Simd>(&self, simd: S, a: usize, b: usize, meter: &mut Meter) -> (usize, bool) {
        let text = self.text;
        let word = |start: usize| u128::from_be_bytes(bytes_at(text, start, 0));
        if word(a) != word(b) {
            return ((word(a) ^ word(b)).leading_zeros() as usize / 8, word(a) > word(b));
        }
        let from = a.min(b);
        let distance = a.abs_diff(b);
        let mut shared = self.scan(simd, from + 16..from + MIN_CACHED, distance) - from;
        if shared >= MIN_CACHED {
            shared = self.end_of_repeat(simd, from..from + shared, distance, meter) - from;
        }
        (shared, bytes_at::<1>(text, a + shared, 0) > bytes_at::<1>(text, b + shared, 0))
    }

    /// Where a repeat at `distance` ends, given that it covers the range `equal`.
    #[inline(always)]
    fn end_of_repeat<S: Simd>(
        &self,
        simd: S,
        equal: Range<usize>,
        distance: usize,
        meter: &mut Meter,
    ) -> usize {
        let from = equal.start;
        let cell = &self.repeats[((distance as u64).wrapping_mul(MULTIPLIER) >> (64 - CACHE_BITS)) as usize];
        let known = lock(cell).next_from(from, distance);
        // Once the scan reaches a known repeat, it ends where that does.
        let reached = self.scan(simd, equal.end..known.map_or(usize::MAX, |known| known.from), distance);
        let to = known.filter(|known| reached >= known.from).map_or(reached, |known| known.to);
        if known.is_none_or(|known| from < known.from) {
            lock(cell).insert(Repeat { distance, from, to });
        }
        meter.charge((reached - from) / SCAN_BYTES_PER_STEP);
        to
    }

    /// The first of `positions` whose byte differs from the one `distance` later. It reads 64 bytes at a
    /// time, so if there is none, the result may lie a little beyond `positions` or the text; all bytes
    /// before it are equal.
    #[inline(always)]
    fn scan<S: Simd>(&self, simd: S, positions: Range<usize>, distance: usize) -> usize {
        let mut at = positions.start;
        while at < positions.end.min(self.text.len()) {
            let equal = simd.equal_bits(&bytes_at(self.text, at, 0), &bytes_at(self.text, at + distance, 0));
            if equal != u64::MAX {
                return at + equal.trailing_ones() as usize;
            }
            at += 64;
        }
        at
    }
}

#[cfg(test)]
mod tests {
    use super::super::budget::Budget;
    use super::*;
    use crate::simd::{Backend, vectorized};

    #[test]
    fn what_is_cached_agrees_with_comparing_afresh() {
        let mut rng = fastrand::Rng::with_seed(15);
        for _ in 0..60 {
            let period = rng.usize(1..3000) >> rng.usize(..8) | 1;
            let mut text = (0..period).map(|_| rng.u8(1..3)).collect::<Vec<u8>>().repeat(300_000 / period);
            let len = text.len();
            (0..rng.usize(..4)).for_each(|_| text[rng.usize(..len)] = 3);
            let (comparer, budget) = (Comparer::new(&text), Budget::for_text(len));
            for _ in 0..40 {
                let a = rng.usize(..len - period);
                let b = a + period * rng.usize(1..=(len - 1 - a) / period);
                let shared = text[a..].iter().zip(&text[b..]).take_while(|(a, b)| a == b).count();
                let found =
                    vectorized!(Backend::best(), |simd| comparer.compare(simd, a, b, &mut budget.meter()));
                assert_eq!(found, (shared, text[a..] > text[b..]));
            }
        }
    }
}
