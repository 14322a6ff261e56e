//! Giving byte strings indexes in the order in which they first occur: `x y x z` gets 0 1 0 2.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, Hasher, RandomState};

use crate::hash::MULTIPLIER;
use crate::simd::bytes_at;

const EMPTY: u32 = u32::MAX;

/// A hash table whose strings lie in one buffer, since most are only a few bytes long.
pub(super) struct Interner {
    bytes: Vec<u8>,
    /// Where each string starts in `bytes`, and last where the next will.
    starts: Vec<u32>,
    /// A string's index, or [`EMPTY`]. At most half are in use.
    rows: Vec<u32>,
    /// Random, so that no input is slow every time. The indexes do not depend on it.
    seed: u64,
}

impl Default for Interner {
    fn default() -> Self {
        Self {
            bytes: Vec::new(),
            starts: vec![0],
            rows: vec![EMPTY; 16],
            seed: RandomState::new().hash_one(0),
        }
    }
}

/// A quick hash of `bytes`.
#[inline]
pub(super) fn hash(seed: u64, bytes: &[u8]) -> u64 {
    let fold = |hash: u64, word: u64| {
        let product = u128::from(hash ^ word) * u128::from(MULTIPLIER);
        (product >> 64) as u64 ^ product as u64
    };
    let (words, rest) = bytes.as_chunks();
    let last = match bytes.len() {
        8.. => u64::from_le_bytes(bytes_at(bytes, bytes.len() - 8, 0)),
        _ => rest.iter().fold(1, |word, &byte| word << 8 | u64::from(byte)),
    };
    fold(
        words.iter().map(|&word| u64::from_le_bytes(word)).fold(seed.wrapping_add(bytes.len() as u64), fold),
        last,
    )
}

/// `a == b`. Most fields are so short that calling the C library's comparison would cost more.
#[inline(always)]
pub(super) fn same(a: &[u8], b: &[u8]) -> bool {
    a.len() == b.len() && if a.len() <= 6 { (0..a.len()).all(|i| a[i] == b[i]) } else { a == b }
}

impl Interner {
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn get(&self, index: u32) -> &[u8] {
        &self.bytes[self.starts[index as usize] as usize..self.starts[index as usize + 1] as usize]
    }

    /// The index of `string`, which is added if it is new.
    pub fn intern(&mut self, string: &[u8]) -> u32 {
        let row = self.find(string);
        if self.rows[row] != EMPTY {
            return self.rows[row];
        }
        let index = self.len() as u32;
        self.rows[row] = index;
        self.bytes.extend_from_slice(string);
        self.starts.push(self.bytes.len() as u32);
        if 2 * self.len() > self.rows.len() {
            self.rows = vec![EMPTY; 2 * self.rows.len()];
            for index in 0..=index {
                let row = self.find(self.get(index));
                self.rows[row] = index;
            }
        }
        index
    }

    /// The row that holds `string`, or else the empty one where it belongs.
    fn find(&self, string: &[u8]) -> usize {
        let mask = self.rows.len() - 1;
        let mut row = hash(self.seed, string) as usize & mask;
        while self.rows[row] != EMPTY && !same(self.get(self.rows[row]), string) {
            row = (row + 1) & mask;
        }
        row
    }
}

/// The column for each name. Names are hashes already, and there are at most a few hundred.
pub(super) type ByName = HashMap<u64, u8, BuildHasherDefault<NameHasher>>;

#[derive(Default)]
pub(super) struct NameHasher(u64);

impl Hasher for NameHasher {
    fn write(&mut self, bytes: &[u8]) {
        self.0 = hash(self.0, bytes);
    }

    #[inline]
    fn write_u64(&mut self, name: u64) {
        self.0 = name.wrapping_mul(MULTIPLIER);
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn strings_keep_their_indexes_as_the_table_grows() {
        let mut dictionary = super::Interner::default();
        for index in (0..1000).chain(0..1000) {
            assert_eq!(dictionary.intern(&vec![0; index as usize]), index);
        }
        assert_eq!((dictionary.len(), dictionary.get(2)), (1000, &[0, 0][..]));
    }
}
