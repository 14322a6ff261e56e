//! What inducing needs to know about a suffix: the bytes before it.
//!
//! From an LMS suffix, inducing steps leftwards through L-type suffixes, then through S-type ones,
//! and stops at the previous LMS suffix. The bytes that it writes on the way are that suffix's
//! *chain*. Most chains fit in one word, and then inducing never reads the text.
//!
//! ```text
//! text    m i s s i s s i p p i      the chain of LMS suffix 7 is s, s, i, s
//! ```

use std::hint::select_unpredictable;

use super::tracked::Marks;
use crate::hash::MULTIPLIER;
use crate::simd::{Simd, bytes_at, set_bits};

/// A chain in a word, with its next byte highest. Below that is one of:
///
/// - the chain's other bytes, up to [`INLINE`] in all, and then zeros;
/// - a position where the chain can be read, and the flag [`BY_POSITION`].
pub(super) type Chain = u64;

pub(super) const INLINE: u32 = 7;

/// The chain is too long for a word, or is marked.
const BY_POSITION: Chain = 1;

/// The chain may pass a mark, so its position is its own. Any other may share that of an equal chain.
pub(super) const MARKED: Chain = 2;

const NEXT_BYTE: Chain = 0xff << 56;

#[inline(always)]
pub(super) fn next_byte(chain: Chain) -> u8 {
    (chain >> 56) as u8
}

/// The position of a chain that is known to have one.
#[inline(always)]
pub(super) fn position(chain: Chain) -> u32 {
    (chain >> 8) as u32
}

/// Joins the bits that `of_vector` gives for the vector at each lane of 64.
#[inline(always)]
pub(super) fn mask_of_64<S: Simd>(of_vector: impl Fn(usize) -> u64) -> u64 {
    // Rotating keeps the compiler from joining them in vectors, which is slower.
    let mut bits: u64 = 0;
    for vector in 0..64 / S::LONGS {
        bits = bits.wrapping_add(of_vector(vector * S::LONGS)).rotate_right(S::LONGS as u32);
    }
    bits
}

/// Bit `i` is set if `chains[i]` is by position. There are at most 64.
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

/// The top bit of each byte of `a` that is less than that of `b`.
#[inline(always)]
fn bytes_less(a: u64, b: u64) -> u64 {
    const TOPS: u64 = 0x8080_8080_8080_8080;
    let low_bits_less = !((a | TOPS) - (b & !TOPS));
    (!a & b | !(a ^ b) & low_bits_less) & TOPS
}

/// The byte at `position` lowest, and the seven before it, which are zeros before the text's start.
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

/// Among the seven steps leftwards through `here`, which is [`bytes_through`] a position: the top bit of
/// a byte for each that could end a chain, and whether the type is S after them.
#[inline(always)]
fn chain_ends(here: u64, s_type: bool) -> (u64, bool) {
    const STEPS: u64 = u64::MAX >> 8;
    // Leftwards, the type turns to S at the first fall, and the chain ends at the next rise.
    let falls = if s_type { 1 } else { bytes_less(here >> 8, here) & STEPS };
    (bytes_less(here, here >> 8) & (falls | falls.wrapping_neg()), falls != 0)
}

/// The chain at `position`, whose [`bytes_through`] are `here`. It is by position if it has `flags`.
#[inline(always)]
fn pack(here: u64, position: u32, s_type: bool, flags: Chain) -> Chain {
    let (ends, _) = chain_ends(here, s_type);
    select_unpredictable(
        (ends != 0) & (flags == 0),
        (here >> 8 & (ends ^ ends.wrapping_sub(1))).swap_bytes(),
        here << 48 & NEXT_BYTE | u64::from(position) << 8 | BY_POSITION | flags,
    )
}

/// The chain at `position`, which keeps its position to its end.
pub(super) fn marked(text: &[u8], position: u32) -> Chain {
    pack(bytes_through(text, position), position, false, MARKED)
}

/// The same chain, for one that is known to pass no mark.
pub(super) fn unmarked(chain: Chain) -> Chain {
    chain & !MARKED
}

/// What is left of any chain after one step, to a suffix that is L-type or `s_type`.
pub(super) fn rest(text: &[u8], chain: Chain, s_type: bool) -> Chain {
    if chain & BY_POSITION == 0 { chain << 8 } else { step(text, chain, s_type) }
}

/// Like [`rest`], for a chain by position.
#[inline(always)]
pub(super) fn step(text: &[u8], chain: Chain, s_type: bool) -> Chain {
    let position = position(chain).saturating_sub(1);
    pack(bytes_through(text, position), position, s_type, chain & MARKED)
}

/// If all of `chains` are deep in runs of `byte`, they would only go round and round its bucket.
/// This moves them that far at once, and returns how many rows they would have taken.
pub(super) fn skip_runs(text: &[u8], marks: &Marks, chains: &mut [Chain], byte: u8) -> usize {
    // A bound keeps the search of one long run from being wasted on a short one.
    let mut len = 256;
    if chains.iter().any(|&chain| chain & BY_POSITION == 0 || next_byte(chain) != byte) {
        return 0;
    }
    for &chain in &*chains {
        let end = position(chain);
        let before = &text[(end - marks.distance(end).min(len)) as usize..end as usize];
        len = before.iter().rev().take_while(|&&other| other == byte).count() as u32;
        if len < 2 {
            return 0;
        }
    }
    // They stop a byte short, where the next byte is still the same and only the position differs.
    chains.iter_mut().for_each(|chain| *chain -= u64::from(len - 1) << 8);
    (len - 1) as usize * chains.len()
}

/// The chains that are made at a time.
pub(super) const REGION: usize = 64;

/// Long chains are remembered by this many bits of a hash of their first bytes.
const MEMORY_BITS: u32 = 8;

/// Makes the chains of LMS suffixes. Equal chains that it makes in a row are equal words, unless marked.
pub(super) struct Chains<'a> {
    text: &'a [u8],
    marks: &'a Marks,
    /// The position and the length of long chains seen lately.
    known: [(u32, u32); 1 << MEMORY_BITS],
    /// How many bytes of long chains it has read.
    pub bytes_read: usize,
}

impl<'a> Chains<'a> {
    pub fn new(text: &'a [u8], marks: &'a Marks) -> Self {
        Self { text, marks, known: [(0, 0); _], bytes_read: 0 }
    }

    /// Makes the `chains` at `positions`, and calls `meanwhile` with each index. Loading first lets most of
    /// the rest be done in vectors.
    #[inline(always)]
    pub fn at_each<S: Simd>(
        &mut self,
        simd: S,
        positions: &[u32; REGION],
        chains: &mut [Chain; REGION],
        mut meanwhile: impl FnMut(usize),
    ) {
        let text = self.text;
        let may_be_near_mark = self.marks.may_be_near();
        for index in 0..REGION {
            meanwhile(index);
            // Zeros never end a chain, so they leave it by position.
            let start = positions[index].wrapping_sub(7) as usize;
            let bytes = text
                .get(start..start.wrapping_add(8))
                .map_or(0, |bytes| u64::from_le_bytes(bytes_at(bytes, 0, 0)));
            chains[index] = select_unpredictable(may_be_near_mark(positions[index]), 0, bytes);
        }
        for index in 0..REGION {
            chains[index] = pack(chains[index].swap_bytes(), positions[index], false, 0);
        }
        for index in set_bits(by_position_bits(simd, chains)) {
            chains[index] = self.at(positions[index]);
        }
    }

    /// The chain at `position`, which may be long or pass a mark.
    #[inline(always)]
    pub fn at(&mut self, position: u32) -> Chain {
        let text = self.text;
        let here = bytes_through(self.text, position);
        let room = self.marks.distance(position);
        let known = &mut self.known[((here >> 8).wrapping_mul(MULTIPLIER) >> (64 - MEMORY_BITS)) as usize];
        if !(1..=room).contains(&known.1) || !end_alike(text, known.0, position, known.1) {
            let len = self::len(text, position, room);
            self.bytes_read += len as usize;
            if len > room || len <= INLINE {
                return pack(here, position, false, if len > room { MARKED } else { 0 });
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
