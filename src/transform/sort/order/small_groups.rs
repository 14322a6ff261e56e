//! Ordering many small groups at once.
//!
//! Most groups have a handful of suffixes, and taking them one by one is mostly mispredicted
//! branches. So neighbouring groups are collected into a *crowd*, whose text fits in the cache, and
//! each step of a round is one flat loop over all the suffixes that are still *open*:
//!
//! 1. Keep those whose group has two different chains. The rest are finished.
//! 2. Give each a key, behind its group's number.
//! 3. Sort several whole groups at a time with one network. The numbers keep them apart.

use std::hint::select_unpredictable;

use super::compare::Comparer;
use super::keys::{KEY_STEPS, Keying};
use crate::simd::{Simd, bytes_at, prefetch, set_bits};
use crate::transform::quicksort;
use crate::transform::sort::chain::{Chain, Chains, REGION, mask_of_64};
use crate::transform::sort::packing::Packing;

const INDEX_BITS: u32 = 11;

/// The most suffixes in a crowd.
pub(crate) const CROWD: usize = 1 << INDEX_BITS;

/// An open suffix is a word: where its group starts among the open ones, its key, and its index.
const GROUP_SHIFT: u32 = 64 - INDEX_BITS;
const INDEX_MASK: u64 = CROWD as u64 - 1;

/// The rounds with near keys. Suffixes that outlast them probably share very much.
const NEAR_ROUNDS: usize = 4;

/// The bytes in the keys of the first round.
const PLAIN: u32 = 5;

/// The next round reads about this far past a cursor, so that much is prefetched with the chain.
const USUAL_REACH: usize = 33;

/// One bit for each open suffix.
type Bits = [u64; CROWD / 64];

/// A vector may be read from any suffix on.
const PADDED: usize = CROWD + 64 + 8;

pub(crate) struct Crowd {
    len: usize,
    /// Set for the last suffix of each call of [`Self::add`], which ties with no later one.
    lasts: Bits,
    /// By index: the suffix's position, where its unread text starts, and its chain.
    positions: [u32; CROWD + REGION],
    cursors: [u32; CROWD + REGION],
    chains: [Chain; CROWD],
    /// By index too: the text at the cursor before the first round.
    next_bytes: [[u8; 8]; CROWD],
    /// For the open suffixes in order: their words, their chains, and their places in the crowd.
    words: [u64; PADDED],
    open_chains: [Chain; PADDED],
    places: [u16; CROWD],
}

impl Default for Crowd {
    fn default() -> Self {
        Self {
            len: 0,
            lasts: [0; _],
            positions: [0; _],
            cursors: [0; _],
            chains: [0; _],
            next_bytes: [[0; _]; _],
            words: [0; _],
            open_chains: [0; _],
            places: [0; _],
        }
    }
}

impl Crowd {
    pub fn len(&self) -> usize {
        self.len
    }

    /// Appends whole groups, which have been sorted by keys that were taken at `depth`.
    #[inline(always)]
    pub fn add(&mut self, suffixes: &[u64], packing: Packing, depth: u32, keying: Keying) {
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
        match keying {
            Keying::Plain(bytes) => cursors.for_each(|(cursor, &suffix)| *cursor = unread(suffix) + bytes),
            _ => cursors
                .for_each(|(cursor, &suffix)| *cursor = unread(suffix) + keying.gain(packing.key(suffix))),
        }
        self.len = added.end;
        self.lasts[(self.len - 1) / 64] |= 1 << ((self.len - 1) % 64);
    }

    /// Writes the chains of its suffixes to `ordered`, and empties the crowd.
    #[inline(always)]
    pub fn order<S: Simd>(
        &mut self,
        simd: S,
        chains: &mut Chains,
        comparer: &Comparer,
        ordered: &mut [Chain],
        steps_left: &mut isize,
    ) {
        let mut open = std::mem::take(&mut self.len);
        self.read_chains(simd, comparer.text, chains, open);
        ordered.copy_from_slice(&self.chains[..open]);
        self.open_chains[..open].copy_from_slice(ordered);
        self.places.iter_mut().zip(0..).take(open).for_each(|(place, index)| *place = index);
        for round in 0.. {
            // A loop for each kind of key.
            open = match round {
                0 => self.keep_open(simd, open, comparer.text, Keying::Plain(PLAIN)),
                1..=NEAR_ROUNDS => self.keep_open(simd, open, comparer.text, Keying::Near),
                _ => self.keep_open(simd, open, comparer.text, Keying::Far),
            };
            *steps_left -= KEY_STEPS * open as isize;
            if open == 0 || *steps_left < 0 {
                return;
            }
            match round {
                0 => {}
                1..=NEAR_ROUNDS => self.take_keys(simd, open, comparer, Keying::Near, steps_left),
                _ => self.take_keys(simd, open, comparer, Keying::Far, steps_left),
            }
            self.sort_groups(simd, open);
            for ((word, chain), &place) in
                self.words.iter().zip(&mut self.open_chains).zip(&self.places[..open])
            {
                *chain = self.chains[(word & INDEX_MASK) as usize];
                ordered[usize::from(place)] = *chain;
            }
        }
    }

    #[inline(always)]
    fn read_chains<S: Simd>(&mut self, simd: S, text: &[u8], chains: &mut Chains, len: usize) {
        // What lies past the end is read too, so it must be in the text.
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
        // Only the suffixes that get a plain key will need their cursors again.
        self.cursors[..len].iter_mut().for_each(|cursor| *cursor += PLAIN);
    }

    /// Keeps the groups that have two different chains, numbers them, and returns their total size.
    #[inline(always)]
    fn keep_open<S: Simd>(&mut self, simd: S, open: usize, text: &[u8], keying: Keying) -> usize {
        self.lasts[(open - 1) / 64] |= 1 << ((open - 1) % 64);
        let (mut ties, mut changes): (Bits, Bits) = ([0; _], [0; _]);
        let used = open.div_ceil(64);
        for at in 0..used {
            let last = std::mem::take(&mut self.lasts[at]);
            let within = !u64::MAX.unbounded_shl((open - 64 * at) as u32);
            ties[at] = equals_next(simd, &self.words[64 * at..], !INDEX_MASK) & !last & within;
            changes[at] = ties[at] & !equals_next(simd, &self.open_chains[64 * at..], u64::MAX);
        }
        spread(&ties[..used], &mut changes[..used]);

        let mut kept = 0;
        let mut group = 0;
        for at in 0..used {
            for bit in set_bits(changes[at]) {
                let index = self.words[64 * at + bit] & INDEX_MASK;
                let mut word = (group as u64) << GROUP_SHIFT | index;
                if let Keying::Plain(_) = keying {
                    word |=
                        u64::from_be_bytes(self.next_bytes[index as usize]) >> (64 - 8 * PLAIN) << INDEX_BITS;
                } else {
                    keying.prefetch(text, self.cursors[index as usize] as usize);
                }
                self.words[kept % CROWD] = word;
                self.places[kept % CROWD] = self.places[64 * at + bit];
                kept += 1;
                group = select_unpredictable(ties[at] >> bit & 1 == 1, group, kept);
            }
        }
        kept
    }

    /// The first suffix of each group is its pivot.
    #[inline(always)]
    fn take_keys<S: Simd>(
        &mut self,
        simd: S,
        open: usize,
        comparer: &Comparer,
        keying: Keying,
        steps_left: &mut isize,
    ) {
        let text = comparer.text;
        let mut pivot = 0;
        for (at, word) in self.words[..open].iter_mut().enumerate() {
            let cursor = &mut self.cursors[(*word & INDEX_MASK) as usize];
            pivot = select_unpredictable(*word >> GROUP_SHIFT == at as u64, *cursor, pivot);
            let (key, gain) = keying.key(simd, text, comparer, *cursor as usize, pivot as usize, steps_left);
            *cursor += gain;
            *word |= key << INDEX_BITS;
        }
    }

    #[inline(always)]
    fn sort_groups<S: Simd>(&mut self, simd: S, open: usize) {
        let words = &mut self.words[..open];
        let group = |word: u64| (word >> GROUP_SHIFT) as usize;
        let mut start = 0;
        while start < open {
            let mut end = words.get(start + quicksort::at_once::<S>()).map_or(open, |&word| group(word));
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

/// Sets the bits of every group that has one set. Bit `i` of `ties` joins `i` and `i + 1` in a group,
/// and `bits` starts as some of those.
///
/// Added to a run of ties, a bit carries through to the group's end. From there it carries back.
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
