//! Keys: numbers that sort the suffixes of a group by some more of their text.
//!
//! A key is taken at a suffix's *cursor*, which is its position plus the group's depth. The plain key is just
//! the next few bytes. Where suffixes share much, that would take many rounds. It is better to say where each
//! suffix first differs from one member of the group, the *pivot*. Among the suffixes below the pivot, those
//! that share more with it are greater; among those above it, those that share more are smaller. The bytes at
//! the difference break ties.
//!
//! ```text
//! suffix   shares  side   near key
//! status=2   7     below  ( 7, "2...")
//! status=4  pivot         (31,  ...  )
//! status=5   7     above  (55, "5...")      55 = 62 - 7
//! stop       2     above  (60, "op..")
//! ```

use std::hint::select_unpredictable;
use std::ops::Range;

use wide::u8x16;

use super::budget::Meter;
use super::compare::Comparer;
use crate::simd::{Simd, bytes_at, prefetch};

/// The kinds of key. None has more than 38 bits, except the plain key of five bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum KeyKind {
    /// The next bytes, as many as this number.
    Plain(u32),
    /// Where the suffix first differs from the pivot, if that is within [`NEAR`] bytes, and four bytes from
    /// there. It is computed without a branch.
    Near,
    /// Where the suffix first differs from the pivot, however far on that is, and the byte there.
    Far,
}

/// What taking and sorting one key takes of the sort's budget.
pub(crate) const KEY_STEPS: usize = 3;

/// How many bytes a near key compares with the pivot.
const NEAR: usize = 31;
/// How many bytes of text a near key holds.
const NEAR_BYTES: usize = 4;

/// Above its low byte, a far key holds the length shared with the pivot, or for a suffix above the pivot,
/// this number less that length. The pivot's own key lies halfway.
const FAR_TOP: u64 = (1 << 28) - 1;

impl KeyKind {
    /// The key of the suffix whose cursor is at `cursor`, and that key's [gain](Self::gain). `pivot` is the
    /// pivot's cursor.
    #[inline(always)]
    pub fn key<S: Simd>(
        self,
        simd: S,
        text: &[u8],
        comparer: &Comparer,
        cursor: usize,
        pivot: usize,
        meter: &mut Meter,
    ) -> (u64, u32) {
        let key = match self {
            Self::Plain(bytes) => u64::from_be_bytes(bytes_at(text, cursor, 0)) >> (64 - 8 * bytes),
            Self::Near if cursor.max(pivot) + 36 <= text.len() => {
                return near_key(&text[cursor..cursor + 36], &text[pivot..pivot + 36]);
            }
            Self::Near => near_key_at_end(text, cursor, pivot),
            Self::Far => far_key(simd, comparer, cursor, pivot, 0, meter),
        };
        (key, self.gain(key))
    }

    /// How many bytes from the cursor on all suffixes with this key share. Their group's depth grows by that
    /// much.
    #[inline(always)]
    pub fn gain(self, key: u64) -> u32 {
        match self {
            Self::Plain(bytes) => bytes,
            Self::Near => (NEAR + NEAR_BYTES - NEAR.abs_diff((key >> 32) as usize)) as u32,
            Self::Far => (key >> 8).min(key >> 8 ^ FAR_TOP) as u32 + 1,
        }
    }

    /// Prefetches the text that a key at `cursor` reads first.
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

/// The far key of a suffix that is already known to share `known` bytes from its cursor on with the pivot.
/// Once the budget has run out, it returns a meaningless key at once.
#[inline(always)]
fn far_key<S: Simd>(
    simd: S,
    comparer: &Comparer,
    cursor: usize,
    pivot: usize,
    known: usize,
    meter: &mut Meter,
) -> u64 {
    if cursor == pivot || meter.has_run_out() {
        return (FAR_TOP / 2) << 8;
    }
    let (more, greater) = comparer.compare(simd, cursor + known, pivot + known, meter);
    let [byte] = bytes_at(comparer.text, cursor + known + more, 0);
    ((known + more) as u64 ^ (FAR_TOP * u64::from(greater))) << 8 | u64::from(byte)
}

/// [`FarSweep`] skips no fewer bytes than this, since comparing them again is quicker.
const MIN_SKIPPED: usize = 64;

/// Takes far keys for cursors in ascending order, and skips bytes that the previous key has compared, as the
/// Z algorithm does.
///
/// When a line is repeated many times, the suffix in each copy matches the pivot to the end of all the
/// copies, which would take quadratic time. But if a cursor lies `distance` bytes into the previous suffix's
/// match, its text equals the pivot's from `distance` on. So it matches the pivot for as long as the pivot
/// matches itself at that distance, up to the end of the previous match.
///
/// It saves a fifth of the time on a table whose rows repeat one cell hundreds of times, such as a VCF file.
#[derive(Default)]
pub(crate) struct FarSweep {
    /// The range of text in which the previous suffix matched the pivot.
    latest: Range<usize>,
    /// For how many bytes the pivot's text equals itself `distance` bytes later.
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
        meter: &mut Meter,
    ) -> u64 {
        let rest = self.latest.end.saturating_sub(cursor);
        let mut known = 0;
        if rest >= MIN_SKIPPED && !meter.has_run_out() {
            let distance = cursor - self.latest.start;
            if distance != self.distance {
                (self.recurring, _) = comparer.compare(simd, pivot, pivot + distance, meter);
                self.distance = distance;
            }
            known = rest.min(self.recurring);
        }
        let key = far_key(simd, comparer, cursor, pivot, known, meter);
        if cursor != pivot && !meter.has_run_out() {
            self.latest = cursor..cursor + KeyKind::Far.gain(key) as usize - 1;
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

/// The near key and its gain, from 36 bytes at a suffix's cursor and 36 at the pivot's.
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
