//! *Picks*: a sample of the LMS suffixes, which shows whether a text is repetitive and what is common in it.

use crate::hash::MULTIPLIER;
use crate::simd::bytes_at;
use crate::transform::sort::lms::Lms;

/// One suffix for this many bytes is looked at, to learn what is common.
const BYTES_PER_PICK: usize = 1024;

/// A context that this many picks share lies in a large group.
const COMMON: u8 = 3;

/// How often some words were seen, by their hashes.
pub(crate) struct Tally(Vec<u8>);

impl Tally {
    pub fn of(words: impl ExactSizeIterator<Item = u64>) -> Self {
        let mut tally = Self(vec![0; (8 * words.len()).next_power_of_two()]);
        for word in words {
            let cell = tally.cell(word);
            tally.0[cell] = tally.0[cell].saturating_add(1);
        }
        tally
    }

    fn cell(&self, word: u64) -> usize {
        (((word.wrapping_mul(MULTIPLIER) >> 32) * self.0.len() as u64) >> 32) as usize
    }

    pub fn count(&self, word: u64) -> u8 {
        self.0[self.cell(word)]
    }
}

/// The positions of some LMS suffixes if more than a quarter have common surroundings, as in a log.
/// Otherwise none.
pub(crate) fn if_repetitive(text: &[u8], lms: &Lms) -> Vec<usize> {
    let word = |at: usize| u64::from_le_bytes(bytes_at(text, at, 0));
    let context = |&pick: &usize| {
        word(pick.saturating_sub(4)).wrapping_mul(MULTIPLIER).rotate_left(32) ^ word(pick + 4)
    };
    let picks = lms.sample(text.len().div_ceil(BYTES_PER_PICK));
    let contexts: Vec<u64> = picks.iter().map(context).collect();
    let tally = Tally::of(contexts.iter().copied());
    let common = contexts.iter().filter(|&&context| tally.count(context) >= COMMON).count();
    if 4 * common > picks.len() { picks } else { Vec::new() }
}
