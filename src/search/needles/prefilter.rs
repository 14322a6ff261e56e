//! A prefilter that passes quickly over text that has none of many long needles, such as IDs.
//!
//! A *gram* is a few bytes in a row. Every occurrence of a needle of 18 bytes has 11 grams of 8, so it
//! is enough to look at every 11th gram of the text, and ask whether any needle has it. An automaton
//! has to look at every byte, and takes twenty times as long.

use super::required::Needle;
use crate::hash::MULTIPLIER;
use crate::simd::bytes_at;

/// The lengths of a gram. Shorter ones occur by chance too often.
const MIN_GRAM: usize = 6;
const MAX_GRAM: usize = 8;

/// The *stride* is the distance between the grams that are tested. With a shorter one than this, an
/// automaton is about as quick.
const MIN_STRIDE: usize = 3;

/// The table has this many bits for each gram in it. So one in this many other grams passes by chance.
const SPARSENESS: usize = 1024;

/// In a larger table, cache misses would cost more than the false candidates that it saves.
const MAX_BITS: usize = 1 << 26;

/// Set in every byte of a gram, so that a capital is the same as its small letter.
const CASE_BIT: u8 = 0x20;

pub(super) struct GramPrefilter {
    /// A bit for each hash, set if a gram of a needle has it.
    table: Vec<u64>,
    hash_bits: u32,
    gram_len: usize,
    stride: usize,
}

impl GramPrefilter {
    /// `None` unless each needle has enough letters in a row whose forms differ only in ASCII case.
    pub fn new(needles: &[Needle]) -> Option<Self> {
        let parts: Vec<Vec<u8>> = needles.iter().map(longest_plain_part).collect();
        let shortest = parts.iter().map(Vec::len).min()?;
        let gram_len = (shortest + 1).checked_sub(MIN_STRIDE).filter(|&len| len >= MIN_GRAM)?.min(MAX_GRAM);
        let stride = shortest + 1 - gram_len;
        let bits = (parts.len() * stride).saturating_mul(SPARSENESS).min(MAX_BITS).next_power_of_two();
        let mut prefilter = Self { table: vec![0; bits / 64], hash_bits: bits.ilog2(), gram_len, stride };
        for part in &parts {
            // IDs and addresses tend to differ most at their ends.
            for start in part.len() - shortest..=part.len() - gram_len {
                let hash = prefilter.hash(part, start);
                prefilter.table[hash / 64] |= 1 << (hash % 64);
            }
        }
        Some(prefilter)
    }

    #[inline(always)]
    fn hash(&self, text: &[u8], start: usize) -> usize {
        let bytes = u64::from_le_bytes(bytes_at(text, start, 0)) | u64::from_le_bytes([CASE_BIT; 8]);
        let gram = bytes << (8 * (MAX_GRAM - self.gram_len));
        ((gram ^ gram >> 29).wrapping_mul(MULTIPLIER) >> (64 - self.hash_bits)) as usize
    }

    /// The next position from `start` on that may lie within a needle. No needle lies wholly between
    /// `start` and that position. `None` if the rest of the text has no needle.
    pub fn next_candidate(&self, text: &[u8], start: usize) -> Option<usize> {
        (start..text.len()).step_by(self.stride).find(|&position| {
            let hash = self.hash(text, position);
            self.table[hash / 64] >> (hash % 64) & 1 == 1
        })
    }
}

/// The longest row of letters that are each one byte, once [`CASE_BIT`] is set.
fn longest_plain_part(needle: &Needle) -> Vec<u8> {
    let plain = needle.letters.iter().map(|letter| {
        let mut bytes = letter.forms().map(|form| match *form.bytes() {
            [byte] => Some(byte | CASE_BIT),
            _ => None,
        });
        bytes.next()?.filter(|&first| bytes.all(|byte| byte == Some(first)))
    });
    let plain: Vec<Option<u8>> = plain.collect();
    let longest = plain.split(Option::is_none).max_by_key(|part| part.len()).unwrap_or_default();
    longest.iter().flatten().copied().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::needles::required;

    #[test]
    fn every_occurrence_is_met_wherever_it_lies() {
        let prefilter = |expression| {
            GramPrefilter::new(&required::of(&regex_syntax::parse(expression).unwrap()).unwrap())
        };
        assert!(prefilter("0123456789|short").is_none());
        for (expression, needle) in
            [("(?i)0123abcd|the longer one", "0123aBCd"), ("[xy]1234567890abc", "y1234567890abc")]
        {
            let prefilter = prefilter(expression).unwrap();
            assert_eq!(prefilter.next_candidate(&[b'-'; 99], 0), None);
            for start in 0..30 {
                let text = "-".repeat(start) + needle;
                assert!(prefilter.next_candidate(text.as_bytes(), 0).is_some_and(|found| found >= start));
            }
        }
    }
}
