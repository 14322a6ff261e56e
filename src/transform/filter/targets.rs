//! The trial for machine code: does making its targets absolute leave fewer distinct values?
//!
//! An operand whose value has occurred before is cheap, and a new one costs two or three bytes. In a
//! linked program, many calls share a target but few share a distance, so the filter pays. In an object
//! file every distance is still 0, so it does not. And two copies of one program are equal only until
//! the filter gives them different targets. Counting shows all three, far sooner than sorting would.

use std::ops::Range;

use super::span::{Span, SpanFilter};
use crate::hash::MULTIPLIER;

/// A filter must save one distinct value for every this many bytes.
const BYTES_FOR_A_GAIN: usize = 2000;

/// The cost of an operand in a second copy of some code, which the filter makes differ from the first. The
/// unit is the gain from one distinct value fewer.
const COPY_WEIGHT: usize = 3;

/// On its own, a span is judged by this many bytes from its middle.
const EXCERPT: usize = 256 << 10;

/// A filter for machine code.
pub(super) trait Relocator: SpanFilter + 'static {
    /// Calls `visit` with each operand of `code` as it is, and as the filter would make it.
    fn operands(&self, code: &[u8], position: usize, visit: impl FnMut(u32, u32));
}

/// Those of the `candidates` that gain on their own, provided that they also gain together.
pub(super) fn keep_gainful<F: Relocator>(text: &[u8], mut candidates: Vec<(Range<usize>, F)>) -> Vec<Span> {
    candidates.retain(|(range, filter)| {
        let margin = range.len().saturating_sub(EXCERPT) / 2;
        gains(text, &[(range.start + margin..range.end - margin, filter)])
    });
    let all: Vec<_> = candidates.iter().map(|(range, filter)| (range.clone(), filter)).collect();
    if all.is_empty() || !gains(text, &all) {
        return Vec::new();
    }
    candidates.into_iter().map(|(range, filter)| Span::new(range, filter)).collect()
}

/// Whether filtering these `spans` together removes enough distinct operands to pay.
fn gains<F: Relocator>(text: &[u8], spans: &[(Range<usize>, &F)]) -> bool {
    let len = spans.iter().map(|(range, _)| range.len()).sum();
    let [mut distances, mut targets, mut distance_pairs, mut all_pairs] = [len; 4].map(Distinct::new);
    let (mut last_distance, mut last_target) = (0, 0);
    for (range, filter) in spans {
        filter.operands(&text[range.clone()], range.start, |distance, target| {
            distances.add(distance.into());
            targets.add(target.into());
            // A pair of consecutive distances that has occurred before shows a copy of some code.
            // `distance_pairs` counts such a pair once. `all_pairs` mixes a target in, and so counts it in
            // each copy. The difference of the two is the number of copied operands.
            let pair = u64::from(last_distance) << 32 | u64::from(distance);
            distance_pairs.add(pair);
            all_pairs.add(pair ^ u64::from(last_target) << 16);
            (last_distance, last_target) = (distance, target);
        });
    }
    let copied = all_pairs.count().saturating_sub(distance_pairs.count());
    distances.count() > targets.count() + COPY_WEIGHT * copied + len / BYTES_FOR_A_GAIN
}

/// Counts distinct values by setting a bit for the hash of each. Collisions make the count a little too low.
struct Distinct {
    bits: Vec<u64>,
    shift: u32,
}

impl Distinct {
    /// For the operands of `len` bytes of code.
    fn new(len: usize) -> Self {
        let bits = (len / 4).max(1 << 12).next_power_of_two();
        Self { bits: vec![0; bits / 64], shift: 64 - bits.ilog2() }
    }

    #[inline(always)]
    fn add(&mut self, value: u64) {
        let bit = ((value ^ value >> 29).wrapping_mul(MULTIPLIER) >> self.shift) as usize;
        self.bits[bit / 64] |= 1 << (bit % 64);
    }

    fn count(&self) -> usize {
        self.bits.iter().map(|word| word.count_ones() as usize).sum()
    }
}
