//! The `.bwz` container. `docs/format.md` has the bytes.
//!
//! ```text
//! archive = stream, stream, ...
//! stream  = magic, version, frame, frame, ..., index
//! frame   = header, payload
//! ```

mod frame;
mod index;
mod listing;
mod recovery;
mod splitter;
mod writer;

pub(crate) use frame::{Entry, Frame, Header};
pub(crate) use listing::list;
pub(crate) use recovery::Salvager;
pub(crate) use splitter::Splitter;
pub(crate) use writer::{UnplacedFrame, Writer};

use crate::error::{Error, Result};
use crate::magic::{self, BWZ as MAGIC};

/// Version 2 adds the records methods, and changes nothing else.
const FIRST_VERSION: u8 = 1;
const RECORDS_VERSION: u8 = 2;

/// The magic and the version.
const STREAM_HEADER_SIZE: usize = 5;

/// Units start with markers, by which recovery finds its place. They differ in every byte, so
/// that one damaged byte leaves it clear which was meant.
const FRAME_MARKER: [u8; 4] = magic::BWZ_FRAME;
const INDEX_MARKER: [u8; 4] = [0x1d, 0xe8, 0xf5, 0x62];

/// May refuse a block by its header, before its payload is read.
pub(crate) type Admit<'a> = &'a dyn Fn(&Header) -> Result<()>;

fn check_stream_header(bytes: &[u8]) -> Result<()> {
    match bytes.strip_prefix(&MAGIC) {
        Some([FIRST_VERSION | RECORDS_VERSION, ..]) => Ok(()),
        Some([0, ..]) => Err(Error::corrupt("there is no format version 0")),
        Some(&[version, ..]) => Err(Error::NewerVersion { version }),
        _ if MAGIC.starts_with(bytes) => Err(Error::truncated()),
        _ => Err(Error::corrupt("a stream does not start with the magic")),
    }
}
