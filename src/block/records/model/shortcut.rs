//! The shortcut for fields that nearly always have their most probable value.
//!
//! Most fields of a record do: the date, the protocol, a name that follows from a code. Mixing predictions
//! for those would take most of the time and save almost nothing. So the model counts how often the most
//! probable value is right. Where it nearly always is, a binary flag first says whether it is right again,
//! and if so nothing more is coded.

use crate::entropy::mixing::range::{Coder, PRECISION};

/// How often the most probable value has been right and wrong in one situation.
#[derive(Clone, Copy, Default)]
pub(super) struct HitRate {
    hits: u16,
    misses: u16,
}

/// The flag is used once there are this many hits for each miss.
const ODDS: u32 = 8;

/// When either count reaches its limit, both are halved, so that the rate follows a change in the data.
const MAX_HITS: u16 = 30_000;
const MAX_MISSES: u16 = 16;

impl HitRate {
    /// Codes whether the most probable value is right. `None` if its hit rate is too low for a flag, and
    /// nothing was coded.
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
