//! Finding the bytes that a damaged archive had.
//!
//! Two means take turns, since each can leave the other less to do:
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

/// Mends what it can. Returns whether the archive is then whole `.bwz` streams, by all but its texts' checksums.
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
