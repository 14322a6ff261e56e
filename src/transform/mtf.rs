//! Move-to-front: a list of the 256 bytes, most recently used first.
//!
//! A byte's *recency* is its place in the list, so bytes that recur soon have small recencies. From the
//! list `abn`, the bytes `n b n` have recencies 2, 2, 1 and leave the list `nba`.
//!
//! Decoders keep the [`List`] itself. Encoders need only the recencies, which [`to_recencies`] counts without
//! moving any bytes.
//!
//! Background: Bentley, Sleator, Tarjan and Wei, 1986; see `docs/sources.md`.

use crate::simd::Simd;

/// The list. Nearly all recencies fall in its head, which stays in a vector register.
pub(crate) struct List<'a, S: Simd> {
    simd: S,
    head: S::Bytes,
    /// The whole list, with a stale head.
    all: &'a mut [u8; 256],
}

/// `first`, then every other byte in ascending order.
pub(crate) fn starting_with(first: &[u8]) -> [u8; 256] {
    let mut listed = [false; 256];
    first.iter().for_each(|&byte| listed[usize::from(byte)] = true);
    let mut bytes = first.iter().copied().chain((0..=255).filter(|&byte| !listed[usize::from(byte)]));
    std::array::from_fn(|_| bytes.next().unwrap_or(0))
}

impl<'a, S: Simd> List<'a, S> {
    /// `all` holds each byte once.
    #[inline(always)]
    pub fn new(simd: S, all: &'a mut [u8; 256]) -> Self {
        Self { simd, head: simd.load_bytes(all), all }
    }

    /// The bytes of recencies 0 to 3.
    #[inline(always)]
    pub fn first_four(&self) -> [u8; 4] {
        self.simd.first_four(self.head)
    }

    /// Moves the byte of this `recency` to the front.
    #[inline(always)]
    pub fn promote(&mut self, recency: usize) {
        if recency < S::BYTES {
            self.head = self.simd.promote(self.head, recency);
        } else {
            // Each vector up to the byte's own hands its last byte to the next.
            let simd = self.simd;
            let mut carry = self.all[recency];
            self.head = exchange_first(simd, simd.promote(self.head, S::BYTES - 1), &mut carry);
            let (between, own) = self.all[S::BYTES..].split_at_mut((recency / S::BYTES - 1) * S::BYTES);
            for vector in between.chunks_exact_mut(S::BYTES) {
                let bytes = simd.promote(simd.load_bytes(vector), S::BYTES - 1);
                simd.store_bytes(exchange_first(simd, bytes, &mut carry), vector);
            }
            simd.store_bytes(
                simd.replace_first(simd.promote(simd.load_bytes(own), recency % S::BYTES), carry),
                own,
            );
        }
    }

    /// Moves the first byte back to this `recency`: the inverse of [`Self::promote`].
    #[inline(always)]
    pub fn demote(&mut self, recency: usize) {
        if recency < S::BYTES {
            self.head = self.simd.demote(self.head, recency);
        } else {
            let simd = self.simd;
            let mut carry = self.first_four()[0];
            let (between, own) = self.all[S::BYTES..].split_at_mut((recency / S::BYTES - 1) * S::BYTES);
            let bytes = exchange_first(simd, simd.load_bytes(own), &mut carry);
            simd.store_bytes(simd.demote(bytes, recency % S::BYTES), own);
            for vector in between.chunks_exact_mut(S::BYTES).rev() {
                let bytes = exchange_first(simd, simd.load_bytes(vector), &mut carry);
                simd.store_bytes(simd.demote(bytes, S::BYTES - 1), vector);
            }
            self.head = simd.demote(simd.replace_first(self.head, carry), S::BYTES - 1);
        }
    }
}

/// Replaces each of `bytes` with its recency. `list` is the start of the list, before and after, and holds
/// all those bytes.
#[inline(always)]
pub(crate) fn to_recencies(list: &mut [u8], bytes: &mut [u8]) {
    let mut slots = [0; 256];
    for (recency, &byte) in (0..).zip(&*list) {
        slots[usize::from(byte)] = FRONT - recency;
    }
    for batch in bytes.chunks_mut(MOVES) {
        let mut words = [0; _];
        let mut row = Row { front: FRONT, vacant: &mut words, vacant_in_later_words: 0 };
        for byte in batch {
            let slot = std::mem::replace(&mut slots[usize::from(*byte)], row.front + 1);
            *byte = row.recency(slot);
            row.move_to_front(slot);
        }
        // Closing the gaps makes room for the next batch.
        for &byte in &*list {
            slots[usize::from(byte)] = FRONT - u32::from(row.recency(slots[usize::from(byte)]));
        }
    }
    let unordered = list.to_vec();
    for byte in unordered {
        list[(FRONT - slots[usize::from(byte)]) as usize] = byte;
    }
}

/// The slot of the list's first byte, while there are no gaps.
const FRONT: u32 = 255;

/// The most moves before the gaps are closed. Their number must fit in a byte.
const MOVES: usize = 255;

/// The list as a row of 512 *slots*, with its front on the right. A byte that moves takes the slot after the
/// front, and leaves its old one vacant. Its recency is the number of occupied slots to its right, which takes
/// no loop and no branch to count, however large it is.
///
/// ```text
/// slots   n b a          the list `abn`
///         . b a n        after n, whose recency was 2
///         . . a n b      after b, whose recency was 2
/// ```
struct Row<'a> {
    front: u32,
    /// A bit for each slot.
    vacant: &'a mut [u64; 8],
    /// Byte `i` counts the set bits in the words after word `i`.
    vacant_in_later_words: u64,
}

impl Row<'_> {
    #[inline(always)]
    fn recency(&self, slot: u32) -> u8 {
        let word = slot as usize / 64 % 8;
        let in_own_word = (self.vacant[word] >> (slot % 64)).count_ones();
        ((self.front - slot - in_own_word) as u8)
            .wrapping_sub((self.vacant_in_later_words >> (8 * word)) as u8)
    }

    #[inline(always)]
    fn move_to_front(&mut self, slot: u32) {
        /// For each word, a one in the byte of each earlier word.
        const EARLIER: [u64; 8] =
            [0, 0x1, 0x101, 0x1_0101, 0x101_0101, 0x1_0101_0101, 0x101_0101_0101, 0x1_0101_0101_0101];
        let word = slot as usize / 64 % 8;
        self.vacant[word] |= 1 << (slot % 64);
        self.vacant_in_later_words += EARLIER[word];
        self.front += 1;
    }
}

#[inline(always)]
fn exchange_first<S: Simd>(simd: S, bytes: S::Bytes, byte: &mut u8) -> S::Bytes {
    simd.replace_first(bytes, std::mem::replace(byte, simd.first_four(bytes)[0]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Backend, vectorized};
    use crate::transform::plain;

    #[test]
    fn the_worked_example() {
        let (mut list, mut bytes) = (*b"abn", *b"nbn");
        to_recencies(&mut list, &mut bytes);
        assert_eq!((bytes, &list), ([2, 2, 1], b"nba"));
    }

    #[test]
    fn counted_recencies_are_those_of_a_plain_list() {
        let mut rng = fastrand::Rng::with_seed(6);
        for top in [0, 3, 70, 255] {
            let mut bytes: Vec<u8> = (0..3000).map(|i| rng.u8(..=top) >> (i / 400)).collect();
            let expected = plain::move_to_front(&bytes, (0..=top).collect());
            to_recencies(&mut Vec::from_iter(0..=top), &mut bytes);
            assert!(bytes.into_iter().map(usize::from).eq(expected));
        }
    }

    #[test]
    fn every_backend_agrees_with_a_plain_list() {
        for (_, backend) in Backend::available() {
            let mut rng = fastrand::Rng::with_seed(3);
            let (mut all, mut plain) = (starting_with(b""), starting_with(b""));
            vectorized!(backend, |simd| {
                let mut list = List::new(simd, &mut all);
                for _ in 0..5000 {
                    let up = rng.usize(..256);
                    let down = rng.usize(..256) >> rng.usize(..8);
                    assert_eq!(list.first_four(), plain[..4]);
                    list.promote(up);
                    plain[..=up].rotate_right(1);
                    list.demote(down);
                    plain[..=down].rotate_left(1);
                }
            });
        }
    }
}
