//! Keys: numbers that sort the suffixes of a group by some more of their text.
//!
//! The plain key is the next few bytes. Where suffixes share much, it is better to say where each
//! parts from one of them, the *pivot*. Those below the pivot sort by how much they share with it,
//! those above it by how little, and then by their bytes from there.
//!
//! ```text
//! suffix   shares  side   key
//! status=2   7     below  ( 7, "2...")
//! status=4  pivot         (31,  ...  )
//! status=5   7     above  (55, "5...")
//! stop       2     above  (60, "op..")
//! ```

use std::hint::select_unpredictable;
use std::ops::Range;

use wide::u8x16;

use super::compare::Comparer;
use crate::simd::{Simd, bytes_at, prefetch};

/// The kinds of key. None has more than 38 bits, except the plain key of five bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Keying {
    /// So many bytes.
    Plain(u32),
    /// Where it parts from the pivot, within [`NEAR`] bytes, and four bytes from there. It takes no branch.
    Near,
    /// Where it parts from the pivot, however far on, and the byte there.
    Far,
}

/// What a key takes of the sort's budget, in which comparing 64 bytes is one step.
pub(crate) const KEY_STEPS: isize = 3;

const NEAR: usize = 31;
const NEAR_BYTES: usize = 4;

/// The first part of a far key, for a suffix above the pivot that shares nothing with it.
const FAR_TOP: u64 = (1 << 28) - 1;

impl Keying {
    /// The key of the text at `cursor`, if that of the pivot is at `pivot`; and its [gain](Self::gain).
    #[inline(always)]
    pub fn key<S: Simd>(
        self,
        simd: S,
        text: &[u8],
        comparer: &Comparer,
        cursor: usize,
        pivot: usize,
        steps_left: &mut isize,
    ) -> (u64, u32) {
        let key = match self {
            Self::Plain(bytes) => u64::from_be_bytes(bytes_at(text, cursor, 0)) >> (64 - 8 * bytes),
            Self::Near if cursor.max(pivot) + 36 <= text.len() => {
                return near_key(&text[cursor..cursor + 36], &text[pivot..pivot + 36]);
            }
            Self::Near => near_key_at_end(text, cursor, pivot),
            Self::Far => far_key(simd, comparer, cursor, pivot, 0, steps_left),
        };
        (key, self.gain(key))
    }

    /// How many more bytes the suffixes with this key are known to share.
    #[inline(always)]
    pub fn gain(self, key: u64) -> u32 {
        match self {
            Self::Plain(bytes) => bytes,
            Self::Near => (NEAR + NEAR_BYTES - NEAR.abs_diff((key >> 32) as usize)) as u32,
            Self::Far => (key >> 8).min(key >> 8 ^ FAR_TOP) as u32 + 1,
        }
    }

    /// Asks for the text that a key at `cursor` reads first.
    #[inline(always)]
    pub fn prefetch(self, text: &[u8], cursor: usize) {
        prefetch(text, cursor);
        match self {
            Self::Plain(_) => prefetch(text, cursor + 7),
            Self::Near => prefetch(text, cursor + NEAR + NEAR_BYTES - 1),
            Self::Far => prefetch(text, cursor + 64),
        }
    }
}

/// `known` bytes are known to be shared.
#[inline(always)]
fn far_key<S: Simd>(
    simd: S,
    comparer: &Comparer,
    cursor: usize,
    pivot: usize,
    known: usize,
    steps_left: &mut isize,
) -> u64 {
    if cursor == pivot || *steps_left < 0 {
        return (FAR_TOP / 2) << 8;
    }
    let (more, greater) = comparer.compare(simd, cursor + known, pivot + known, steps_left);
    let [byte] = bytes_at(comparer.text, cursor + known + more, 0);
    ((known + more) as u64 ^ (FAR_TOP * u64::from(greater))) << 8 | u64::from(byte)
}

/// Less of a match than this is quicker to compare again.
const MIN_SKIPPED: usize = 64;

/// Takes far keys from cursors in ascending order, and does not read a repeated line again from each copy.
///
/// If a cursor lies `distance` into the latest match, its text is the pivot's from that far on. So it shares
/// as much of the match's rest with the pivot as the pivot repeats itself at that distance.
#[derive(Default)]
pub(crate) struct FarSweep {
    /// The text that the latest cursor shared with the pivot.
    latest: Range<usize>,
    /// For so many bytes, the pivot's text recurs `distance` later.
    recurring: usize,
    distance: usize,
}

impl FarSweep {
    #[inline(always)]
    pub fn key<S: Simd>(
        &mut self,
        simd: S,
        comparer: &Comparer,
        cursor: usize,
        pivot: usize,
        steps_left: &mut isize,
    ) -> u64 {
        let rest = self.latest.end.saturating_sub(cursor);
        let mut known = 0;
        if rest >= MIN_SKIPPED && *steps_left >= 0 {
            let distance = cursor - self.latest.start;
            if distance != self.distance {
                (self.recurring, _) = comparer.compare(simd, pivot, pivot + distance, steps_left);
                self.distance = distance;
            }
            known = rest.min(self.recurring);
        }
        let key = far_key(simd, comparer, cursor, pivot, known, steps_left);
        if cursor != pivot && *steps_left >= 0 {
            self.latest = cursor..cursor + Keying::Far.gain(key) as usize - 1;
        }
        key
    }
}

/// Bit `i` is set if `a[i] == b[i]`, for the first 32 bytes.
#[inline(always)]
fn equal_bits(a: &[u8], b: &[u8]) -> u32 {
    let half =
        |at: usize| u8x16::from(bytes_at(a, at, 0)).simd_eq(u8x16::from(bytes_at(b, at, 0))).to_bitmask();
    half(0) | half(16) << 16
}

#[inline(always)]
fn near_key(own: &[u8], pivot: &[u8]) -> (u64, u32) {
    let shared = (!equal_bits(own, pivot) | 1 << NEAR).trailing_zeros() as usize;
    let bytes = u32::from_be_bytes(bytes_at(own, shared, 0));
    let above = bytes > u32::from_be_bytes(bytes_at(pivot, shared, 0));
    let side = select_unpredictable(above, 2 * NEAR - shared, shared) as u64;
    (side << 32 | u64::from(bytes), (shared + NEAR_BYTES) as u32)
}

#[cold]
fn near_key_at_end(text: &[u8], cursor: usize, pivot: usize) -> u64 {
    near_key(&bytes_at::<36>(text, cursor, 0), &bytes_at::<36>(text, pivot, 0)).0
}
