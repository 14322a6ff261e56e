//! *Probes*: a few LMS suffixes, chosen at random, that show whether a text is repetitive and what is common
//! in it.
//!
//! With one probe for each KiB, a context that three probes share probably occurs a thousand times or more.

use crate::hash::MULTIPLIER;
use crate::simd::bytes_at;
use crate::transform::sort::lms::Lms;

/// There is one probe for this many bytes of text.
const BYTES_PER_PROBE: usize = 1024;

/// A context is common if this many probes have it.
const COMMON: u8 = 3;

/// How often each of some words occurs, counted by hash. A collision can make a count too high, but never too
/// low.
pub(crate) struct HashCounts(Vec<u8>);

impl HashCounts {
    pub fn of(words: impl ExactSizeIterator<Item = u64>) -> Self {
        let mut counts = Self(vec![0; (8 * words.len()).next_power_of_two()]);
        for word in words {
            let cell = counts.cell(word);
            counts.0[cell] = counts.0[cell].saturating_add(1);
        }
        counts
    }

    fn cell(&self, word: u64) -> usize {
        (((word.wrapping_mul(MULTIPLIER) >> 32) * self.0.len() as u64) >> 32) as usize
    }

    pub fn count(&self, word: u64) -> u8 {
        self.0[self.cell(word)]
    }
}

/// The positions of the probes, if more than a quarter of them have a common context, as in a log. Otherwise
/// the result is empty. A context here is the 4 bytes before a suffix and its first 12.
pub(crate) fn if_repetitive(text: &[u8], lms: &Lms) -> Vec<usize> {
    let word = |at: usize| u64::from_le_bytes(bytes_at(text, at, 0));
    let context = |&probe: &usize| {
        word(probe.saturating_sub(4)).wrapping_mul(MULTIPLIER).rotate_left(32) ^ word(probe + 4)
    };
    let probes = lms.probes(text.len().div_ceil(BYTES_PER_PROBE));
    let contexts: Vec<u64> = probes.iter().map(context).collect();
    let counts = HashCounts::of(contexts.iter().copied());
    let common = contexts.iter().filter(|&&context| counts.count(context) >= COMMON).count();
    if 4 * common > probes.len() { probes } else { Vec::new() }
}
