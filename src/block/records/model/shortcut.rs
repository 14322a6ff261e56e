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

/// When either count reaches its limit, both are halved, so that the rate follows a change in the data.
const MAX_HITS: u16 = 30_000;
const MAX_MISSES: u16 = 16;

impl HitRate {
    /// Codes whether the most probable value is right. `None` if it has had fewer than `odds` hits for each
    /// miss, and nothing was coded.
    #[inline(always)]
    pub fn code(self, coder: &mut impl Coder, is_right: bool, odds: u32) -> Option<bool> {
        let hits = u32::from(self.hits);
        let misses = u32::from(self.misses);
        if hits < odds * (misses + 1) {
            return None;
        }
        let miss_frequency = ((2 * misses + 1) << (PRECISION - 1)) / (hits + misses);
        Some(!coder.flag(!is_right, miss_frequency))
    }

    #[inline(always)]
    pub fn add(&mut self, was_right: bool) {
        let (count, limit) =
            if was_right { (&mut self.hits, MAX_HITS) } else { (&mut self.misses, MAX_MISSES) };
        *count += 1;
        if *count == limit {
            self.hits /= 2;
            self.misses /= 2;
        }
    }
}
