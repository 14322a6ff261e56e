//! The `.bwz` container. `docs/format.md` has the bytes.
//!
//! ```text
//! archive = stream, stream, ...
//! stream  = magic, version, frame, frame, ..., index
//! frame   = header, payload
//! ```

mod frame;
mod index;
mod reader;
mod recovery;
mod writer;

pub(crate) use frame::{Entry, Frame, Header};
pub(crate) use index::read_backwards;
pub(crate) use reader::Reader;
pub(crate) use recovery::{Found, Salvager};
pub(crate) use writer::{Coded, Writer};

use crate::error::{Error, Result};
pub(crate) use crate::wire::BWZ_MAGIC as MAGIC;

const VERSION: u8 = 1;

/// The magic and the version.
const STREAM_HEADER_SIZE: usize = 5;

/// Records start with markers, by which recovery finds its place. They differ in every byte, so
/// that one damaged byte leaves it clear which was meant.
const FRAME_MARKER: [u8; 4] = [0xb1, 0x0c, 0x4b, 0xd7];
const INDEX_MARKER: [u8; 4] = [0x1d, 0xe8, 0xf5, 0x62];

fn check_stream_header(bytes: &[u8]) -> Result<()> {
    match bytes.strip_prefix(&MAGIC) {
        Some([VERSION, ..]) => Ok(()),
        Some([0, ..]) => Err(Error::corrupt("there is no format version 0")),
        Some(&[version, ..]) => Err(Error::NewerVersion { version }),
        _ if MAGIC.starts_with(bytes) => Err(Error::truncated()),
        _ => Err(Error::corrupt("a stream does not start with the magic")),
    }
}
