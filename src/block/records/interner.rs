//! Interning: numbering byte strings in the order in which they first occur. `x y x z` gets the *IDs* 0 1 0
//! 2.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, Hasher, RandomState};

use hashbrown::HashTable;

use crate::hash::MULTIPLIER;
use crate::simd::bytes_at;

/// Gives each distinct string an ID. The strings lie in one buffer, since most are only a few bytes long.
pub(super) struct Interner {
    bytes: Vec<u8>,
    /// Where each string starts in `bytes`, and after those where the next string will start.
    starts: Vec<u32>,
    ids: HashTable<u32>,
    /// The hash's seed is random, so that no input is slow every time. The IDs do not depend on it.
    seed: u64,
}

impl Default for Interner {
    fn default() -> Self {
        Self {
            bytes: Vec::new(),
            starts: vec![0],
            ids: HashTable::new(),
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
    pub fn get(&self, id: u32) -> &[u8] {
        &self.bytes[self.starts[id as usize] as usize..self.starts[id as usize + 1] as usize]
    }

    /// The ID of `string`, which is added if it is new.
    pub fn intern(&mut self, string: &[u8]) -> u32 {
        let string_hash = hash(self.seed, string);
        if let Some(&id) = self.ids.find(string_hash, |&id| same(self.get(id), string)) {
            return id;
        }
        let id = self.len() as u32;
        self.bytes.extend_from_slice(string);
        self.starts.push(self.bytes.len() as u32);
        let Self { bytes, starts, ids, seed } = self;
        let rehash =
            |&id: &u32| hash(*seed, &bytes[starts[id as usize] as usize..starts[id as usize + 1] as usize]);
        ids.insert_unique(string_hash, id, rehash);
        id
    }
}

/// The column for each field's name. A name is a hash already, so it needs only a cheap hasher.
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
    fn strings_keep_their_ids_as_the_table_grows() {
        let mut dictionary = super::Interner::default();
        for id in (0..1000).chain(0..1000) {
            assert_eq!(dictionary.intern(&vec![0; id as usize]), id);
        }
        assert_eq!((dictionary.len(), dictionary.get(2)), (1000, &[0, 0][..]));
    }
}
