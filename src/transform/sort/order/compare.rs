//! Comparing two LMS suffixes, however much they share.
//!
//! The text is read as if zeros followed it. That orders LMS suffixes just as the sentinel does, and
//! no two of them tie: they could only if both were all zeros, and no S-type suffix is.

use std::ops::Range;
use std::sync::Mutex;

use crate::pipeline::lock;
use crate::simd::{Simd, bytes_at};

/// A repeat shorter than this is compared again, which is quicker than looking it up.
const MIN_REMEMBERED: usize = 256;
const MEMORY_BITS: u32 = 10;

/// After comparing this many bytes, a search for a short period costs little more.
const MIN_PERIODIC: usize = 64 << 10;

/// A region `from..to` that equals the text `distance` bytes later, and ends in a difference.
#[derive(Clone, Copy, Default)]
struct Repeat {
    distance: usize,
    from: usize,
    to: usize,
}

impl Repeat {
    /// What repeats at one distance also repeats at each multiple of it, and ends that much sooner.
    fn at(self, distance: usize) -> Option<Self> {
        let to = (self.to + self.distance).saturating_sub(distance);
        (distance.is_multiple_of(self.distance) && self.from < to).then_some(Self { distance, to, ..self })
    }
}

/// Compares the suffixes of one text, for any number of threads.
pub(crate) struct Comparer<'a> {
    pub text: &'a [u8],
    /// Long repeats seen lately, by a hash of their distance.
    repeats: Vec<Mutex<Repeat>>,
    /// Many copies of one thing lie at too many distances for that. Their period answers for all.
    period: Mutex<Repeat>,
}

impl<'a> Comparer<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        let repeats = (0..1 << MEMORY_BITS).map(|_| Mutex::default()).collect();
        Self { text, repeats, period: Mutex::default() }
    }

    /// How many bytes the text at `a` and at `b` share, and whether that at `a` is the greater.
    /// Beyond the first few hundred bytes, each 64 that it compares take one of `steps_left`.
    #[inline(always)]
    pub fn compare<S: Simd>(&self, simd: S, a: usize, b: usize, steps_left: &mut isize) -> (usize, bool) {
        let text = self.text;
        let word = |start: usize| u128::from_be_bytes(bytes_at(text, start, 0));
        if word(a) != word(b) {
            return ((word(a) ^ word(b)).leading_zeros() as usize / 8, word(a) > word(b));
        }
        let from = a.min(b);
        let distance = a.abs_diff(b);
        let mut shared = self.scan(simd, from + 16..from + MIN_REMEMBERED, distance) - from;
        if shared >= MIN_REMEMBERED {
            shared = self.end_of_repeat(simd, from..from + shared, distance, steps_left) - from;
        }
        (shared, bytes_at::<1>(text, a + shared, 0) > bytes_at::<1>(text, b + shared, 0))
    }

    /// The first difference after `equal`, a region that is known to repeat at `distance`.
    #[inline(always)]
    fn end_of_repeat<S: Simd>(
        &self,
        simd: S,
        equal: Range<usize>,
        distance: usize,
        steps_left: &mut isize,
    ) -> usize {
        let from = equal.start;
        let cell =
            &self.repeats[((distance as u32).wrapping_mul(0x9e37_79b1) >> (32 - MEMORY_BITS)) as usize];
        let recall = |cell: &Mutex<Repeat>| lock(cell).at(distance).filter(|repeat| from <= repeat.to);
        let known = recall(cell).or_else(|| recall(&self.period));
        // Once the scan reaches a known repeat, it ends where that does.
        let reached = self.scan(simd, equal.end..known.map_or(usize::MAX, |known| known.from), distance);
        let to = known.filter(|known| reached >= known.from).map_or(reached, |known| known.to);
        if known.is_none_or(|known| from < known.from) {
            *lock(cell) = Repeat { distance, from, to };
        }
        let mut compared = reached - equal.end;
        if compared >= MIN_PERIODIC {
            compared += self.seek_period(simd, from..from + distance.min(compared / 8));
        }
        *steps_left -= 1 + compared as isize / 64;
        to
    }

    /// If the start of `region` recurs within it, notes that period. Returns how many bytes it compared.
    #[inline(always)]
    fn seek_period<S: Simd>(&self, simd: S, region: Range<usize>) -> usize {
        let (before, rest) = self.text.split_at(region.start.min(self.text.len()));
        let recurrence = || memchr::memmem::find(rest.get(1..region.len())?, rest.get(..MIN_REMEMBERED)?);
        let Some(distance) = recurrence().map(|skipped| skipped + 1) else { return 0 };
        let earlier = before.iter().rev().zip(self.text[..before.len() + distance].iter().rev());
        let from = region.start - earlier.take_while(|(a, b)| a == b).count();
        let to = self.scan(simd, region.start..usize::MAX, distance);
        let mut period = lock(&self.period);
        if to - from > period.to - period.from {
            *period = Repeat { distance, from, to };
        }
        to - from
    }

    /// The first of `positions` whose byte differs from the one `distance` later. If there is none, some
    /// position from their end or the text's on, with no difference before it.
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
    use super::*;
    use crate::simd::{Backend, vectorized};

    #[test]
    fn what_is_remembered_agrees_with_comparing_afresh() {
        let mut rng = fastrand::Rng::with_seed(15);
        let mut periods = 0;
        for _ in 0..60 {
            let period = rng.usize(1..3000) >> rng.usize(..8) | 1;
            let mut text = (0..period).map(|_| rng.u8(1..3)).collect::<Vec<u8>>().repeat(300_000 / period);
            let len = text.len();
            (0..rng.usize(..4)).for_each(|_| text[rng.usize(..len)] = 3);
            let comparer = Comparer::new(&text);
            for _ in 0..40 {
                let a = rng.usize(..len - period);
                let b = a + period * rng.usize(1..=(len - 1 - a) / period);
                let shared = text[a..].iter().zip(&text[b..]).take_while(|(a, b)| a == b).count();
                let found = vectorized!(Backend::best(), |simd| comparer.compare(simd, a, b, &mut 0));
                assert_eq!(found, (shared, text[a..] > text[b..]));
            }
            periods += usize::from(lock(&comparer.period).distance == period);
        }
        assert!(periods > 30, "{periods}");
    }
}
