//! The shortcut for fields that are nearly always what one would guess.
//!
//! Most fields of a record are: the date, the protocol, a name that follows from a code. Mixing
//! opinions on those would take most of the time and save almost nothing. So the model keeps score
//! of a single guess, and where that has been nearly always right, a flag first says whether it is.

use crate::entropy::mixing::range::{Coder, PRECISION};

/// How a guess has fared in one situation.
#[derive(Clone, Copy, Default)]
pub(super) struct HitRate {
    hits: u16,
    misses: u16,
}

/// A guess is flagged once it is right this many times for each time that it is wrong.
const ODDS: u32 = 8;

/// When either count reaches its limit, both are halved.
const MAX_HITS: u16 = 30_000;
const MAX_MISSES: u16 = 16;

impl HitRate {
    /// Codes whether the guess is right, if it is good enough to be flagged.
    #[inline(always)]
    pub fn code(self, coder: &mut impl Coder, is_right: bool) -> Option<bool> {
        let hits = u32::from(self.hits);
        let misses = u32::from(self.misses);
        if hits < ODDS * (misses + 1) {
            return None;
        }
        let miss_frequency = ((2 * misses + 1) << (PRECISION - 1)) / (hits + misses);
        Some(!coder.flag(!is_right, miss_frequency))
    }

    #[inline(always)]
    pub fn add(&mut self, was_right: bool) {
        self.hits += u16::from(was_right);
        self.misses += u16::from(!was_right);
        if self.hits == MAX_HITS || self.misses == MAX_MISSES {
            self.hits /= 2;
            self.misses /= 2;
        }
    }
}
