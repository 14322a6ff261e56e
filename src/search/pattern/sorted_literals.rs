//! Many literals in sorted order, for finding those that start at a given position of a text.
//!
//! A binary search finds the last literal that is not greater than the rest of the text. Every literal that
//! starts at the position is a prefix of that one. With the literals `a ab abc b`, the text `abd` leads to
//! `abc`, whose prefixes `ab` and `a` both fit. Most positions need no search, because a prefilter of the
//! literals' hashed first bytes rejects them.
//!
//! An Aho–Corasick automaton would take seconds to build for 100,000 literals, and ten times the memory.

use std::ops::Range;

use crate::hash::MULTIPLIER;

/// The *head* of a text is its first bytes, up to this many, read as a little-endian number.
const HEAD_LEN: usize = size_of::<u64>();

/// Each literal sets two bits of the prefilter, so about one position in 30 passes a test by chance.
const PREFILTER_BITS_PER_LITERAL: usize = 64;

/// The memory for a literal, beside its bytes. The prefilter's size is rounded up to a power of two, which
/// can double it.
pub(super) const MEMORY_PER_LITERAL: usize = size_of::<Entry>() + 2 * PREFILTER_BITS_PER_LITERAL / 8;

struct Entry {
    /// The literal's head as a big-endian number, which settles most comparisons by itself.
    key: u64,
    bytes: Range<usize>,
    /// The entry of the longest other literal that is a prefix of this one.
    prefix: Option<usize>,
}

pub(super) struct SortedLiterals {
    bytes: Vec<u8>,
    entries: Vec<Entry>,
    /// Holds each literal's head, and that head cut to the length of the shortest literal.
    prefilter: BloomFilter,
    /// A mask for each length that the literals' heads have, shortest first.
    masks: Vec<u64>,
}

impl SortedLiterals {
    pub fn new(literals: impl ExactSizeIterator<Item = impl AsRef<[u8]>>) -> Self {
        let mut bytes = Vec::new();
        let mut entries = Vec::with_capacity(literals.len());
        for literal in literals {
            let start = bytes.len();
            bytes.extend(literal.as_ref());
            entries.push(Entry {
                key: head(&bytes[start..]).swap_bytes(),
                bytes: start..bytes.len(),
                prefix: None,
            });
        }
        let text = |entry: &Entry| &bytes[entry.bytes.clone()];
        entries.sort_unstable_by(|a, b| a.key.cmp(&b.key).then_with(|| text(a).cmp(text(b))));
        entries.dedup_by(|a, b| a.key == b.key && text(a) == text(b));
        for index in 1..entries.len() {
            let mut earlier = std::iter::successors(Some(index - 1), |&at| entries[at].prefix);
            entries[index].prefix = earlier.find(|&at| text(&entries[index]).starts_with(text(&entries[at])));
        }

        let mut has_len = [false; HEAD_LEN + 1];
        entries.iter().for_each(|entry| has_len[entry.bytes.len().min(HEAD_LEN)] = true);
        let masks: Vec<u64> =
            (0..=HEAD_LEN).filter(|&len| has_len[len]).map(|len| head(&[0xff; HEAD_LEN][..len])).collect();
        let mut prefilter = BloomFilter::new(entries.len() * PREFILTER_BITS_PER_LITERAL);
        for head in entries.iter().map(|entry| entry.key.swap_bytes()) {
            prefilter.insert(head);
            prefilter.insert(head & masks[0]);
        }
        Self { bytes, entries, prefilter, masks }
    }

    /// The positions in `text` where a literal may start, from the last to the first.
    pub fn candidates<'a>(&'a self, text: &'a [u8]) -> impl Iterator<Item = usize> + 'a {
        let shortest = self.masks.first().copied().unwrap_or_default();
        let passes = move |head: u64| {
            self.prefilter.contains(head & shortest)
                && self.masks.iter().any(|mask| self.prefilter.contains(head & mask))
        };
        let mut head = 0;
        let within = text.iter().enumerate().rev().filter_map(move |(at, &byte)| {
            head = head << 8 | u64::from(byte);
            passes(head).then_some(at)
        });
        // Only an empty literal can start at the end.
        (shortest == 0).then_some(text.len()).into_iter().chain(within)
    }

    /// The lengths of the literals that `rest` starts with, longest first.
    pub fn prefixes_of<'a>(&'a self, rest: &'a [u8]) -> impl Iterator<Item = usize> + 'a {
        let key = head(rest).swap_bytes();
        let text = |entry: &Entry| &self.bytes[entry.bytes.clone()];
        let after = self
            .entries
            .partition_point(|entry| entry.key.cmp(&key).then_with(|| text(entry).cmp(rest)).is_le());
        let prefixes = std::iter::successors(after.checked_sub(1), |&at| self.entries[at].prefix);
        prefixes
            .map(move |at| text(&self.entries[at]))
            .skip_while(|literal| !rest.starts_with(literal))
            .map(<[u8]>::len)
    }
}

/// The head of `text`. A short text is padded with zeros.
fn head(text: &[u8]) -> u64 {
    text.iter().take(HEAD_LEN).rev().fold(0, |head, &byte| head << 8 | u64::from(byte))
}

/// A set of heads as a Bloom filter with one hash function. It also holds a few other heads by chance.
struct BloomFilter {
    words: Vec<u64>,
    /// Shifting a hash right by this gives the number of a bit in `words`.
    shift: u32,
}

impl BloomFilter {
    /// Even a short list gets a prefilter this large, which stays in the first-level cache.
    const MIN_BITS: usize = 1 << 17;

    fn new(bits: usize) -> Self {
        let bits = bits.next_power_of_two().max(Self::MIN_BITS);
        Self { words: vec![0; bits / 64], shift: u64::BITS - bits.ilog2() }
    }

    fn bit(&self, head: u64) -> usize {
        (head.wrapping_mul(MULTIPLIER) >> self.shift) as usize
    }

    fn insert(&mut self, head: u64) {
        let bit = self.bit(head);
        self.words[bit / 64] |= 1 << (bit % 64);
    }

    fn contains(&self, head: u64) -> bool {
        let bit = self.bit(head);
        self.words[bit / 64] >> (bit % 64) & 1 == 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_what_trying_every_literal_finds() {
        let mut rng = fastrand::Rng::with_seed(17);
        for _ in 0..500 {
            let shortest = rng.usize(..10);
            let count = rng.usize(..200);
            let mut word =
                |lens: Range<usize>| (0..rng.usize(lens)).map(|_| rng.u8(..2)).collect::<Vec<u8>>();
            let literals: Vec<Vec<u8>> = (0..count).map(|_| word(shortest..12)).collect();
            let text = word(0..60);
            let mut expected = Vec::new();
            for at in (0..=text.len()).rev() {
                let fitting = (0..=text.len() - at)
                    .rev()
                    .filter(|len| literals.iter().any(|literal| text[at..at + len] == **literal));
                expected.extend(fitting.map(|len| (at, len)));
            }
            let sorted = SortedLiterals::new(literals.iter());
            let found = sorted
                .candidates(&text)
                .flat_map(|at| sorted.prefixes_of(&text[at..]).map(move |len| (at, len)));
            assert_eq!(found.collect::<Vec<_>>(), expected);
        }
    }
}
