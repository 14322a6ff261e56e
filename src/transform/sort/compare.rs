//! Comparing two LMS suffixes, however much they share.
//!
//! The text is read as if zeros followed it. That orders LMS suffixes just as the sentinel does:
//! two suffixes could tie only if both were all zeros, and an S-type suffix holds a greater byte.

use crate::simd::{Simd, window};

/// A repeat shorter than this is compared again, and takes no other's place in the memory.
const MIN_REMEMBERED: usize = 256;
const MEMORY_BITS: u32 = 10;

/// A stretch `from..to` that equals the text `distance` bytes later, and ends in a difference.
#[derive(Clone, Copy, Default)]
struct Repeat {
    distance: usize,
    from: usize,
    to: usize,
}

/// Compares suffixes of one text.
pub(super) struct Comparer {
    /// Long repeats seen lately, by a hash of their distance.
    repeats: Box<[Repeat; 1 << MEMORY_BITS]>,
    /// Each 64 bytes that are compared take one.
    pub steps_left: isize,
}

impl Default for Comparer {
    fn default() -> Self {
        Self { repeats: Box::new([Repeat::default(); _]), steps_left: 0 }
    }
}

impl Comparer {
    /// How many bytes the text at `a` and at `b` share, and whether that at `a` is the greater.
    #[inline(always)]
    pub fn compare<S: Simd>(&mut self, simd: S, text: &[u8], a: usize, b: usize) -> (usize, bool) {
        let word = |start: usize| u128::from_be_bytes(window(text, start, 0));
        if word(a) != word(b) {
            return ((word(a) ^ word(b)).leading_zeros() as usize / 8, word(a) > word(b));
        }
        let shared = self.end_of_repeat(simd, text, a.min(b) + 16, a.abs_diff(b)) - a.min(b);
        (shared, window::<1>(text, a + shared, 0) > window::<1>(text, b + shared, 0))
    }

    /// The first position from `from` on whose byte differs from the one `distance` later.
    #[inline(always)]
    fn end_of_repeat<S: Simd>(&mut self, simd: S, text: &[u8], from: usize, distance: usize) -> usize {
        let known =
            &mut self.repeats[((distance as u32).wrapping_mul(0x9e37_79b1) >> (32 - MEMORY_BITS)) as usize];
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
                if to - from > MIN_REMEMBERED {
                    *known = Repeat { distance, from, to };
                }
                return to;
            }
        }
    }
}
