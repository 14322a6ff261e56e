//! Ending blocks where their content says, so that an edit changes only the blocks around it.
//!
//! Blocks of a fixed size all shift when a line is inserted, and rsync finds none of them again. Here
//! a block ends where a hash of the last 64 bytes is very small, and such places move with the text.

use crate::hash::MULTIPLIER;

/// The longest block unless a size is given. An edit costs about a third of this in new archive.
pub(crate) const MAX_LEN: usize = 4 << 20;

/// The test for a block's end gets easier as the block grows. For that, the greatest length is divided
/// into this many steps.
const STEPS: u64 = 64;

/// No block ends before this step.
const FIRST_STEP: u64 = 8;

/// From this step on, the limit on the hash rises with each step. Repetitive text may have no very small
/// hash, and is then cut at about its smallest, which still moves with the text.
const LENIENT_STEP: u64 = 32;

/// A random number for each byte value, for the rolling *gear hash*. Each byte shifts the hash left by
/// one bit and adds its number, so the hash depends on the last 64 bytes only.
static GEARS: [u64; 256] = {
    let mut gears = [0; 256];
    let mut state = 0u64;
    let mut byte = 0;
    while byte < 256 {
        state = (state ^ state >> 29).wrapping_add(1).wrapping_mul(MULTIPLIER);
        gears[byte] = state;
        byte += 1;
    }
    gears
};

/// Finds the ends of blocks in a text that arrives bit by bit.
#[derive(Default)]
pub(crate) struct Boundaries {
    hash: u64,
}

impl Boundaries {
    /// Looks for the end of a block that has `len` bytes so far and continues with `bytes`. Returns how
    /// many of those belong to it, if it ends among them. `len + bytes.len()` is at most `max_len`.
    pub fn find(&mut self, len: usize, bytes: &[u8], max_len: usize) -> Option<usize> {
        // At first a hash must start with this many zero bits, which happens about once in `max_len / 4`
        // bytes.
        let strict_bits = u64::from((max_len / 4).max(1).ilog2());
        let mut done = 0;
        while done < bytes.len() {
            let step = (len + done) as u64 * STEPS / max_len as u64;
            let step_end = ((step + 1) * max_len as u64).div_ceil(STEPS) as usize;
            let within = &bytes[done..bytes.len().min(step_end - len)];
            let zero_bits = strict_bits.min(strict_bits * (STEPS - step) / (STEPS - LENIENT_STEP));
            if step < FIRST_STEP {
                self.hash = 0;
            } else if let Some(last) = self.roll(within, u64::MAX >> zero_bits) {
                return Some(done + last + 1);
            }
            done += within.len();
        }
        None
    }

    /// Hashes `bytes` up to the first that makes the hash at most `greatest`.
    fn roll(&mut self, bytes: &[u8], greatest: u64) -> Option<usize> {
        let mut hash = self.hash;
        let found = bytes.iter().position(|&byte| {
            hash = (hash << 1).wrapping_add(GEARS[usize::from(byte)]);
            hash <= greatest
        });
        self.hash = hash;
        found
    }
}
