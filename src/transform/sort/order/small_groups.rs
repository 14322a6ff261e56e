//! Ordering many small groups at once.
//!
//! Most groups have a handful of suffixes, and taking them one by one is mostly mispredicted branches. So
//! neighbouring groups are collected, up to [`CAPACITY`] suffixes, and go through their rounds together. A
//! suffix is *unresolved* while its group has two different chains. Each step of a round is one flat loop
//! over all the unresolved suffixes:
//!
//! 1. Drop the groups whose chains are all alike, which are finished.
//! 2. Give each remaining suffix a key, with its group's number in front.
//! 3. Sort several whole groups at a time with one sorting network. The numbers keep the groups apart.
//!
//! ```text
//! group    0   0   1   1   1   2
//! chain    ab  ab  c   d   c   e       groups 0 and 2 are finished, and group 1 gets new keys
//! ```

use std::hint::select_unpredictable;

use super::budget::Meter;
use super::compare::Comparer;
use super::keys::{KEY_STEPS, KeyKind};
use crate::simd::{Simd, bytes_at, prefetch, set_bits};
use crate::transform::quicksort;
use crate::transform::sort::chain::{Chain, ChainReader, REGION, mask_of_64};
use crate::transform::sort::packing::Packing;

/// A suffix's *index* tells when it was added, and never changes. It has this many bits.
const INDEX_BITS: u32 = 11;

/// The most suffixes that are ordered together. Their text must stay in the cache from round to round.
pub(crate) const CAPACITY: usize = 1 << INDEX_BITS;

/// An unresolved suffix is sorted as one word. From the top, it holds the group's number, the key and the
/// suffix's index. A group's number is the offset of its first member among the unresolved suffixes.
const GROUP_SHIFT: u32 = 64 - INDEX_BITS;
const INDEX_MASK: u64 = CAPACITY as u64 - 1;

/// After the first round, this many use near keys. Suffixes that are still unresolved then probably lie in
/// long repeats, and get far keys.
const NEAR_ROUNDS: usize = 4;

/// The first round uses plain keys of this many bytes.
const PLAIN: u32 = 5;

/// A near key reads about this far past a suffix's cursor, so that text is prefetched together with the
/// suffix's chain.
const USUAL_REACH: usize = 33;

/// One bit for each unresolved suffix.
type Bits = [u64; CAPACITY / 64];

/// The length of an array of words with enough padding to read 64 more, in whole vectors, from any suffix on.
const PADDED: usize = CAPACITY + 64 + 8;

/// Whole groups that wait to be ordered together, in sorted order.
pub(crate) struct SmallGroups {
    len: usize,
    /// Set for the last suffix of each call of [`Self::add`]. Its group ends there, even if the next suffix
    /// happens to have an equal key.
    lasts: Bits,
    /// By index: each suffix's position, its *cursor* (where the text that has not been compared starts), and
    /// its chain.
    positions: [u32; CAPACITY + REGION],
    cursors: [u32; CAPACITY + REGION],
    chains: [Chain; CAPACITY],
    /// By index: the bytes at the cursor, from which the first round takes its key.
    next_bytes: [[u8; 8]; CAPACITY],
    /// For the unresolved suffixes, in their current order: the words that are sorted, the chains, and the
    /// offsets in the result that they occupy.
    words: [u64; PADDED],
    unresolved_chains: [Chain; PADDED],
    places: [u16; CAPACITY],
}

impl Default for SmallGroups {
    fn default() -> Self {
        Self {
            len: 0,
            lasts: [0; _],
            positions: [0; _],
            cursors: [0; _],
            chains: [0; _],
            next_bytes: [[0; _]; _],
            words: [0; _],
            unresolved_chains: [0; _],
            places: [0; _],
        }
    }
}

impl SmallGroups {
    pub fn len(&self) -> usize {
        self.len
    }

    /// Appends whole groups, which have been sorted by keys of this `kind`, taken at `depth`.
    #[inline(always)]
    pub fn add(&mut self, suffixes: &[u64], packing: Packing, depth: u32, kind: KeyKind) {
        let added = self.len..self.len + suffixes.len();
        let words = self.words[added.clone()].iter_mut().zip(added.start as u64..);
        for (((word, index), position), &suffix) in
            words.zip(&mut self.positions[added.clone()]).zip(suffixes)
        {
            *position = packing.position(suffix) as u32;
            *word = suffix & !packing.position_mask() | index;
        }
        let cursors = self.cursors[added.clone()].iter_mut().zip(suffixes);
        let unread = |suffix: u64| packing.position(suffix) as u32 + depth;
        match kind {
            KeyKind::Plain(bytes) => cursors.for_each(|(cursor, &suffix)| *cursor = unread(suffix) + bytes),
            _ => cursors
                .for_each(|(cursor, &suffix)| *cursor = unread(suffix) + kind.gain(packing.key(suffix))),
        }
        self.len = added.end;
        self.lasts[(self.len - 1) / 64] |= 1 << ((self.len - 1) % 64);
    }

    /// Orders all the groups, writes their chains to `ordered`, and forgets them. It stops early if the
    /// budget runs out.
    #[inline(always)]
    pub fn order<S: Simd>(
        &mut self,
        simd: S,
        chains: &mut ChainReader,
        comparer: &Comparer,
        ordered: &mut [Chain],
        meter: &mut Meter,
    ) {
        let mut unresolved = std::mem::take(&mut self.len);
        self.read_chains(simd, comparer.text, chains, unresolved);
        ordered.copy_from_slice(&self.chains[..unresolved]);
        self.unresolved_chains[..unresolved].copy_from_slice(ordered);
        self.places.iter_mut().zip(0..).take(unresolved).for_each(|(place, index)| *place = index);
        for round in 0.. {
            // Passing the kind as a constant gives each kind a loop of its own, without a branch in it.
            unresolved = match round {
                0 => self.keep_unresolved(simd, unresolved, comparer.text, KeyKind::Plain(PLAIN)),
                1..=NEAR_ROUNDS => self.keep_unresolved(simd, unresolved, comparer.text, KeyKind::Near),
                _ => self.keep_unresolved(simd, unresolved, comparer.text, KeyKind::Far),
            };
            meter.charge(KEY_STEPS * unresolved);
            if unresolved == 0 || meter.has_run_out() {
                return;
            }
            match round {
                0 => {}
                1..=NEAR_ROUNDS => self.take_keys(simd, unresolved, comparer, KeyKind::Near, meter),
                _ => self.take_keys(simd, unresolved, comparer, KeyKind::Far, meter),
            }
            self.sort_groups(simd, unresolved);
            for ((word, chain), &place) in
                self.words.iter().zip(&mut self.unresolved_chains).zip(&self.places[..unresolved])
            {
                *chain = self.chains[(word & INDEX_MASK) as usize];
                ordered[usize::from(place)] = *chain;
            }
        }
    }

    /// Reads the chain and the next bytes of each of the `len` suffixes. This is where their cache misses
    /// fall, so it prefetches a region ahead.
    #[inline(always)]
    fn read_chains<S: Simd>(&mut self, simd: S, text: &[u8], chains: &mut ChainReader, len: usize) {
        // Whole regions are read, so the entries after the last suffix must hold valid positions too.
        let last = self.positions[len - 1];
        self.positions[len..len + REGION].fill(last);
        self.cursors[len..len + REGION].fill(last);
        let fetch = |position: u32, cursor: u32| {
            prefetch(text, (position as usize).wrapping_sub(7));
            prefetch(text, cursor as usize + USUAL_REACH);
        };
        (0..REGION).for_each(|index| fetch(self.positions[index], self.cursors[index]));
        let positions = self.positions.as_chunks().0;
        let cursors = self.cursors.as_chunks::<REGION>().0;
        let outputs =
            self.chains.as_chunks_mut().0.iter_mut().zip(self.next_bytes.as_chunks_mut::<REGION>().0);
        for (number, (found, next_bytes)) in outputs.enumerate().take(len.div_ceil(REGION)) {
            let ahead = (&positions[number + 1], &cursors[number + 1]);
            chains.at_each(
                simd,
                &positions[number],
                found,
                #[inline(always)]
                |index| fetch(ahead.0[index], ahead.1[index]),
            );
            for (bytes, &cursor) in next_bytes.iter_mut().zip(&cursors[number]) {
                *bytes = bytes_at(text, cursor as usize, 0);
            }
        }
        // The first round's keys cover these bytes. Suffixes that are finished without a key never use their
        // cursors again.
        self.cursors[..len].iter_mut().for_each(|cursor| *cursor += PLAIN);
    }

    /// Of the first `unresolved` words, keeps the groups that have two different chains, moves them to the
    /// front and numbers them. Returns how many suffixes are kept. For the next keys, of this `kind`, it
    /// prefetches the text, or fills them in at once if they are plain.
    #[inline(always)]
    fn keep_unresolved<S: Simd>(&mut self, simd: S, unresolved: usize, text: &[u8], kind: KeyKind) -> usize {
        self.lasts[(unresolved - 1) / 64] |= 1 << ((unresolved - 1) % 64);
        // Bit `i` of `ties` says that suffixes `i` and `i + 1` are in one group, and of `changes` that their
        // chains also differ.
        let (mut ties, mut changes): (Bits, Bits) = ([0; _], [0; _]);
        let used = unresolved.div_ceil(64);
        for at in 0..used {
            let last = std::mem::take(&mut self.lasts[at]);
            let within = !u64::MAX.unbounded_shl((unresolved - 64 * at) as u32);
            ties[at] = equals_next(simd, &self.words[64 * at..], !INDEX_MASK) & !last & within;
            changes[at] = ties[at] & !equals_next(simd, &self.unresolved_chains[64 * at..], u64::MAX);
        }
        spread(&ties[..used], &mut changes[..used]);

        let mut kept = 0;
        let mut group = 0;
        for at in 0..used {
            for bit in set_bits(changes[at]) {
                let index = self.words[64 * at + bit] & INDEX_MASK;
                let mut word = (group as u64) << GROUP_SHIFT | index;
                if let KeyKind::Plain(_) = kind {
                    word |=
                        u64::from_be_bytes(self.next_bytes[index as usize]) >> (64 - 8 * PLAIN) << INDEX_BITS;
                } else {
                    kind.prefetch(text, self.cursors[index as usize] as usize);
                }
                self.words[kept % CAPACITY] = word;
                self.places[kept % CAPACITY] = self.places[64 * at + bit];
                kept += 1;
                group = select_unpredictable(ties[at] >> bit & 1 == 1, group, kept);
            }
        }
        kept
    }

    /// Puts a key into each unresolved word, and advances the cursors. Each group's first suffix is its
    /// pivot.
    #[inline(always)]
    fn take_keys<S: Simd>(
        &mut self,
        simd: S,
        unresolved: usize,
        comparer: &Comparer,
        kind: KeyKind,
        meter: &mut Meter,
    ) {
        let text = comparer.text;
        let mut pivot = 0;
        for (at, word) in self.words[..unresolved].iter_mut().enumerate() {
            let cursor = &mut self.cursors[(*word & INDEX_MASK) as usize];
            pivot = select_unpredictable(*word >> GROUP_SHIFT == at as u64, *cursor, pivot);
            let (key, gain) = kind.key(simd, text, comparer, *cursor as usize, pivot as usize, meter);
            *cursor += gain;
            *word |= key << INDEX_BITS;
        }
    }

    /// Sorts the unresolved words, as many whole groups at a time as suit one sorting network.
    #[inline(always)]
    fn sort_groups<S: Simd>(&mut self, simd: S, unresolved: usize) {
        let words = &mut self.words[..unresolved];
        let group = |word: u64| (word >> GROUP_SHIFT) as usize;
        let mut start = 0;
        while start < unresolved {
            let mut end =
                words.get(start + quicksort::at_once::<S>()).map_or(unresolved, |&word| group(word));
            if end == start {
                end += words[start..].partition_point(|&word| group(word) == start);
            }
            quicksort::sort(simd, &mut words[start..end], INDEX_MASK);
            start = end;
        }
    }
}

/// Bit `i` is set if `words[i]` and the next agree in the bits of `mask`.
#[inline(always)]
fn equals_next<S: Simd>(simd: S, words: &[u64], mask: u64) -> u64 {
    let words = &words[..65];
    mask_of_64::<S>(
        #[inline(always)]
        |lane| simd.agree_bits(simd.load_longs(&words[lane..]), simd.load_longs(&words[lane + 1..]), mask),
    )
}

/// Widens each set bit of `bits` to its whole group. Bit `i` of `ties` joins `i` and `i + 1` in a group, and
/// `bits` starts as a subset of `ties`.
///
/// Adding a bit to a run of ones carries through to the run's end. So a first addition flags the last member
/// of each such group, and a second one, on reversed bits, carries the flag back over the other members.
#[inline(always)]
fn spread(ties: &[u64], bits: &mut [u64]) {
    let mut carry = false;
    for (&ties, bits) in ties.iter().zip(&mut *bits) {
        let sum;
        (sum, carry) = ties.carrying_add(*bits, carry);
        *bits = sum & !ties;
    }
    for (&ties, bits) in ties.iter().zip(bits).rev() {
        let ends = bits.reverse_bits();
        let members = ties.reverse_bits();
        let sum;
        (sum, carry) = members.carrying_add(ends << 1 & members, carry && members & 1 == 1);
        carry |= ends >> 63 == 1;
        *bits = (ends | members & !sum).reverse_bits();
    }
}
