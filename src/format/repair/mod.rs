//! Repair: working out the bytes that a damaged archive originally had.
//!
//! Two means take turns, since a mend by one can bring the remaining damage within reach of the other:
//!
//! | Means | Mends | Needs |
//! |---|---|---|
//! | [`by_checksum`] | One wrong byte in each header, payload and index | Nothing |
//! | [`by_parity`] | Holes, and a lost end | [Parity](super::parity) |
//!
//! Neither writes to the archive. Their changes lie over it, in a [`Patched`] view.

mod by_checksum;
mod by_parity;
mod patched;
mod wrong_byte;

pub(crate) use patched::Patched;
pub use patched::{Means, Mend};

use super::Frame;
use crate::error::Result;

/// Parity is tried again only if checksums have mended something since. Damage that needs more rounds than
/// this has to be contrived.
const MAX_ROUNDS: usize = 4;

/// Whether a block decodes to a text with the right checksum.
pub(crate) type BlockCheck<'a> = &'a mut dyn FnMut(Frame) -> Result<bool>;

/// Mends what it can. Returns whether the archive then consists of whole `.bwz` streams with right checksums.
/// Only the blocks in which a byte was guessed have been decoded, so the caller must still check the others'
/// texts.
pub(crate) fn mend(archive: &mut Patched, check_block: BlockCheck) -> Result<bool> {
    for _ in 0..MAX_ROUNDS {
        if by_checksum::mend(archive, check_block)? {
            return Ok(true);
        }
        if !by_parity::mend(archive)? {
            break;
        }
    }
    Ok(false)
}
