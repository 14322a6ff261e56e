//! A prefilter for a column's words, for a search with a long list of literals.
//!
//! Running each of a thousand literals through all the words would take longer than decoding the part.
//! So the words' *grams*, their substrings of six bytes, are hashed into a Bloom filter once. A piece of
//! a literal can lie within a word only if the filter has all of the piece's grams.

use super::super::dictionary::Dictionaries;
use super::pattern::{Pattern, States, fold};
use crate::hash::MULTIPLIER;

/// The bytes in a gram. With fewer, a column of hexadecimal IDs would have every possible gram.
const LEN: usize = 6;

/// At least this many bits of the filter for each gram.
const BITS_PER_GRAM: usize = 8;

pub(super) struct Grams {
    /// The Bloom filter. Its length is a power of two.
    bits: Vec<u64>,
}

impl Grams {
    pub fn of(dictionaries: &Dictionaries, column: u8) -> Self {
        let bytes: usize = dictionaries.texts(column).map(|word| word.len()).sum();
        let mut grams = Self { bits: vec![0; (bytes / (64 / BITS_PER_GRAM)).max(1).next_power_of_two()] };
        for word in dictionaries.texts(column) {
            let mut latest = 0;
            for (count, &byte) in (1..).zip(&dictionaries.bytes[word]) {
                latest = latest << 8 | u64::from(fold(byte));
                let (at, bit) = grams.bit_of(latest);
                grams.bits[at] |= if count >= LEN { bit } else { 0 };
            }
        }
        grams
    }

    /// Where the filter has the gram that is the low bytes of `latest`.
    #[inline(always)]
    fn bit_of(&self, latest: u64) -> (usize, u64) {
        let gram = latest & ((1 << (8 * LEN)) - 1);
        let hash = gram.wrapping_mul(MULTIPLIER) >> (58 - self.bits.len().ilog2());
        ((hash / 64) as usize, 1 << (hash % 64))
    }

    fn may_have(&self, gram: &[Option<u8>]) -> bool {
        let gram = gram.iter().try_fold(0, |latest, &byte| Some(latest << 8 | u64::from(byte?)));
        gram.map(|gram| self.bit_of(gram)).is_none_or(|(at, bit)| self.bits[at] & bit != 0)
    }

    /// A superset of the states that any word of the column can lead to from `states`.
    pub fn after_any_word(&self, pattern: &Pattern, states: States) -> States {
        let mut after = 0;
        for start in (0..=pattern.len()).filter(|start| states >> start & 1 != 0) {
            let known = pattern.folded[start..].windows(LEN).take_while(|gram| self.may_have(gram)).count();
            let end = pattern.len().min(start + known + LEN - 1);
            after |= States::MAX << start & States::MAX >> (States::BITS as usize - 1 - end);
        }
        after
    }
}
