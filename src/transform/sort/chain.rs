//! *Chains*: what inducing needs to know about an LMS suffix, namely the bytes before it.
//!
//! From an LMS suffix, inducing steps leftwards through L-type suffixes, then through S-type ones, and stops
//! at the previous LMS suffix. At each suffix it writes the byte before it to the column. Those bytes, in
//! that order, are the LMS suffix's chain.
//!
//! ```text
//! text    m i s s i s s i p p i
//! type    L S L L S L L S L L L      the chain of LMS suffix 7 is s, s, i, s
//! position      3 4 5 6 7            (the bytes at 6, 5, 4 and 3)
//! ```
//!
//! Most chains fit in one word, and inducing then never reads the text: a step is a shift by one byte.

use std::hint::select_unpredictable;

use super::tracked::{NEAR, Tracked};
use crate::hash::MULTIPLIER;
use crate::simd::{Simd, bytes_at, set_bits};

/// What is left of a chain, in one word. The highest byte is always the next one to be written. There are two
/// forms:
///
/// | Form | Bits 63 to 56 | Bits 55 to 8 | Bits 7 to 0 |
/// |---|---|---|---|
/// | inline | the next byte | the following bytes, then zeros | zeros |
/// | by position | the next byte | the current suffix's position in the text | [`BY_POSITION`], and maybe [`TRACKED`] |
///
/// Neither stores a length. Inducing sees from the bytes themselves where a chain ends.
pub(super) type Chain = u64;

/// The most bytes in an inline chain.
const INLINE: u32 = 7;
const _: () = assert!(INLINE <= NEAR);

/// The flag of a chain that must be read from the text, because it is too long to be inline or is
/// [`TRACKED`].
const BY_POSITION: Chain = 1;

/// The flag of a chain that may pass a tracked position, and so holds its true position to its end. Without
/// this flag, a chain by position may point to any place where the text has the same chain.
pub(super) const TRACKED: Chain = 2;

const NEXT_BYTE: Chain = 0xff << 56;

#[inline(always)]
pub(super) fn next_byte(chain: Chain) -> u8 {
    (chain >> 56) as u8
}

/// The position in a chain that is by position.
#[inline(always)]
pub(super) fn position(chain: Chain) -> u32 {
    (chain >> 8) as u32
}

/// One bit for each of 64 words. `of_vector(i)` gives the bits for the vector of words that starts at word
/// `i`.
#[inline(always)]
pub(super) fn mask_of_64<S: Simd>(of_vector: impl Fn(usize) -> u64) -> u64 {
    // With plain shifts, the compiler would join the bits in vector registers, which is slower than rotating.
    let mut bits: u64 = 0;
    for vector in 0..64 / S::LONGS {
        bits = bits.wrapping_add(of_vector(vector * S::LONGS)).rotate_right(S::LONGS as u32);
    }
    bits
}

/// Bit `i` is set if `chains[i]` is by position. There are at most 64 chains.
#[inline(always)]
pub(super) fn by_position_bits<S: Simd>(simd: S, chains: &[Chain]) -> u64 {
    let flags = simd.load_longs(&[BY_POSITION; 8]);
    let mut bits = 0;
    if let Some(chains) = chains.first_chunk::<64>() {
        return mask_of_64::<S>(
            #[inline(always)]
            |lane| simd.agree_bits(simd.load_longs(&chains[lane..]), flags, BY_POSITION),
        );
    }
    for lane in (0..chains.len()).step_by(S::LONGS) {
        bits |= simd.agree_bits(simd.load_padded(chains, lane), flags, BY_POSITION) << lane;
    }
    bits & ((1 << chains.len()) - 1)
}

/// Compares two words byte by byte. The top bit of a byte is set where `a` has the lesser byte.
#[inline(always)]
fn bytes_less(a: u64, b: u64) -> u64 {
    const TOPS: u64 = 0x8080_8080_8080_8080;
    let low_bits_less = !((a | TOPS) - (b & !TOPS));
    (!a & b | !(a ^ b) & low_bits_less) & TOPS
}

/// The eight bytes that end with the one at `position`, which becomes the word's lowest. Zeros stand for
/// bytes before the text's start.
#[inline(always)]
fn bytes_through(text: &[u8], position: u32) -> u64 {
    let end = position as usize + 1;
    match text[..end].last_chunk() {
        Some(&bytes) => u64::from_be_bytes(bytes),
        None => {
            std::hint::cold_path();
            u64::from_be_bytes(bytes_at(text, 0, 0)) >> (64 - 8 * end)
        }
    }
}

/// Looks for the end of a chain within seven steps leftwards. `here` is [`bytes_through`] the current
/// position, and `s_type` tells whether the chain has already reached its S-type suffixes.
///
/// Returns a word whose lowest set bit is in byte `i` if step `i` is the chain's last, or 0 if the chain goes
/// on; and whether it has reached S-type suffixes after the seven steps.
#[inline(always)]
fn chain_ends(here: u64, s_type: bool) -> (u64, bool) {
    const STEPS: u64 = u64::MAX >> 8;
    // Read leftwards, the bytes of L-type suffixes rise. The first fall starts the S-type suffixes, and the
    // first rise after it ends the chain.
    let falls = if s_type { 1 } else { bytes_less(here >> 8, here) & STEPS };
    (bytes_less(here, here >> 8) & (falls | falls.wrapping_neg()), falls != 0)
}

/// What is left of a chain at `position`, where `here` is [`bytes_through`] that position. The result is
/// inline if it fits and there are no `flags`.
#[inline(always)]
fn pack(here: u64, position: u32, s_type: bool, flags: Chain) -> Chain {
    let (ends, _) = chain_ends(here, s_type);
    select_unpredictable(
        (ends != 0) & (flags == 0),
        (here >> 8 & (ends ^ ends.wrapping_sub(1))).swap_bytes(),
        here << 48 & NEXT_BYTE | u64::from(position) << 8 | BY_POSITION | flags,
    )
}

/// The chain of the L-type or LMS suffix at `position`, in the form that keeps its true position.
pub(super) fn tracked(text: &[u8], position: u32) -> Chain {
    pack(bytes_through(text, position), position, false, TRACKED)
}

/// Clears the flag [`TRACKED`] of a chain that is known to pass no tracked position.
pub(super) fn untracked(chain: Chain) -> Chain {
    chain & !TRACKED
}

/// What is left of a chain after one step leftwards. `s_type` tells whether the step leads to an S-type
/// suffix.
pub(super) fn rest(text: &[u8], chain: Chain, s_type: bool) -> Chain {
    if chain & BY_POSITION == 0 { chain << 8 } else { step(text, chain, s_type) }
}

/// Like [`rest`], for a chain by position.
#[inline(always)]
pub(super) fn step(text: &[u8], chain: Chain, s_type: bool) -> Chain {
    let position = position(chain).saturating_sub(1);
    pack(bytes_through(text, position), position, s_type, chain & TRACKED)
}

/// Takes many steps at once through long runs of `byte`, and returns the number of rows that those steps fill
/// with `byte`.
///
/// `chains` are the whole queue of that byte's bucket. If each is deep in such a run, every step would put
/// them back into the same queue in the same order. Without this shortcut a block of zeros takes 70 times as
/// long, and a sparse file three times.
pub(super) fn skip_runs(text: &[u8], tracked: &Tracked, chains: &mut [Chain], byte: u8) -> usize {
    // The shortest run limits the skip. This bound keeps a long run from being scanned in vain before a short
    // one.
    let mut len = 256;
    if chains.iter().any(|&chain| chain & BY_POSITION == 0 || next_byte(chain) != byte) {
        return 0;
    }
    for &chain in &*chains {
        let end = position(chain);
        let before = &text[(end - tracked.distance(end).min(len)) as usize..end as usize];
        len = before.iter().rev().take_while(|&&other| other == byte).count() as u32;
        if len < 2 {
            return 0;
        }
    }
    // The chains stop one byte short of the run's start, so their next byte stays the same and only the
    // position changes.
    chains.iter_mut().for_each(|chain| *chain -= u64::from(len - 1) << 8);
    (len - 1) as usize * chains.len()
}

/// How many chains [`ChainReader::at_each`] makes in one call.
pub(super) const REGION: usize = 64;

/// The cache of long chains is indexed by this many bits of a hash of their first seven bytes.
const CACHE_BITS: u32 = 8;

/// Reads the chains of LMS suffixes from the text.
///
/// Ordering compares chains as words, so equal chains should be equal words. Inline ones are. A long one is
/// given the position of an equal chain that was read lately, if the cache has one. Without that cache, logs
/// take up to a third longer.
pub(super) struct ChainReader<'a> {
    text: &'a [u8],
    tracked: &'a Tracked,
    /// The cache: the position and the length of long chains that were read lately.
    known: [(u32, u32); 1 << CACHE_BITS],
    /// How many bytes of long chains have been read, so that the caller can charge them to its budget.
    pub bytes_read: usize,
}

impl<'a> ChainReader<'a> {
    pub fn new(text: &'a [u8], tracked: &'a Tracked) -> Self {
        Self { text, tracked, known: [(0, 0); _], bytes_read: 0 }
    }

    /// Fills `chains` with those of the LMS suffixes at `positions`. It calls `meanwhile` with each index, so
    /// that the caller can spread its prefetches over the loads.
    ///
    /// The first loop only loads, which lets the second run in vectors. The third redoes the few chains that
    /// are not inline.
    #[inline(always)]
    pub fn at_each<S: Simd>(
        &mut self,
        simd: S,
        positions: &[u32; REGION],
        chains: &mut [Chain; REGION],
        mut meanwhile: impl FnMut(usize),
    ) {
        let text = self.text;
        let may_be_tracked = self.tracked.may_be_near();
        for index in 0..REGION {
            meanwhile(index);
            // A word of zeros has no chain end in it, so it is left to the third loop.
            let start = positions[index].wrapping_sub(7) as usize;
            let bytes = text
                .get(start..start.wrapping_add(8))
                .map_or(0, |bytes| u64::from_le_bytes(bytes_at(bytes, 0, 0)));
            chains[index] = select_unpredictable(may_be_tracked(positions[index]), 0, bytes);
        }
        for index in 0..REGION {
            chains[index] = pack(chains[index].swap_bytes(), positions[index], false, 0);
        }
        for index in set_bits(by_position_bits(simd, chains)) {
            chains[index] = self.at(positions[index]);
        }
    }

    /// The chain of the LMS suffix at `position`, in whichever form it needs.
    #[inline(always)]
    pub fn at(&mut self, position: u32) -> Chain {
        let text = self.text;
        let here = bytes_through(self.text, position);
        // A chain that is longer than this passes a tracked position.
        let room = self.tracked.distance(position);
        let known = &mut self.known[((here >> 8).wrapping_mul(MULTIPLIER) >> (64 - CACHE_BITS)) as usize];
        if !(1..=room).contains(&known.1) || !end_alike(text, known.0, position, known.1) {
            let len = self::len(text, position, room);
            self.bytes_read += len as usize;
            if len > room || len <= INLINE {
                return pack(here, position, false, if len > room { TRACKED } else { 0 });
            }
            *known = (position, len);
        }
        self.bytes_read += known.1 as usize;
        here << 48 & NEXT_BYTE | u64::from(known.0) << 8 | BY_POSITION
    }
}

/// The length of the chain of the LMS suffix at `position`, or some length above `most` if it is longer.
#[inline(always)]
pub(super) fn len(text: &[u8], position: u32, most: u32) -> u32 {
    let mut len = 0;
    let mut s_type = false;
    while len <= most {
        let ends;
        (ends, s_type) = chain_ends(bytes_through(text, position - len), s_type);
        if ends != 0 {
            return len + ends.trailing_zeros() / 8 + 1;
        }
        len += INLINE;
    }
    len
}

/// Whether the `len` bytes before `a` and before `b` are equal. `len` is at least 8.
#[inline(always)]
fn end_alike(text: &[u8], a: u32, b: u32, len: u32) -> bool {
    let alike =
        |back: u32| bytes_at::<8>(text, (a - back) as usize, 0) == bytes_at(text, (b - back) as usize, 0);
    alike(8) & alike(len) && (16..len).step_by(8).all(alike)
}
