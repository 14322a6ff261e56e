//! The `.bwz` container. `docs/format.md` has the bytes.
//!
//! ```text
//! archive = stream, stream, ...
//! stream  = magic, version, frame, frame, ..., index
//! frame   = header, payload
//! ```
//!
//! A stream's header has the lowest version that serves its first block. If a later frame needs more, the
//! stream ends, and one of version 3 *continues* it: the first index says that more must follow, and the
//! second stream's offsets go on where the first one's stopped.

mod frame;
mod header;
mod index;
mod listing;
pub(crate) mod parity;
mod recovery;
pub(crate) mod repair;
mod skippable;
mod splitter;
mod writer;

pub(crate) use frame::{Frame, digest};
pub(crate) use header::{Entry, Header};
pub(crate) use listing::list;
pub(crate) use recovery::Salvager;
pub(crate) use skippable::{FrameType, Skippable};
pub(crate) use splitter::Splitter;
pub(crate) use writer::{UnplacedFrame, Writer};

use crate::block::Version;
use crate::error::{Error, Result};
use crate::magic::{self, BWZ as MAGIC};

/// The magic and the version.
const STREAM_HEADER_SIZE: usize = 5;

/// A frame and an index each start with a marker, by which recovery finds its place again after damage. The
/// two differ in every byte, so that one damaged byte leaves it clear which was meant.
const FRAME_MARKER: [u8; 4] = magic::BWZ_FRAME;
const INDEX_MARKER: [u8; 4] = [0x1d, 0xe8, 0xf5, 0x62];

/// A check of a block's header before its payload is read, such as against the memory limit.
pub(crate) type Admit<'a> = &'a dyn Fn(&Header) -> Result<()>;

fn stream_header(version: Version) -> Vec<u8> {
    [&MAGIC[..], &[version as u8]].concat()
}

fn read_stream_header(bytes: &[u8]) -> Result<Version> {
    match bytes.strip_prefix(&MAGIC) {
        Some([1, ..]) => Ok(Version::V1),
        Some([2, ..]) => Ok(Version::V2),
        Some([3, ..]) => Ok(Version::V3),
        Some([0, ..]) => Err(Error::corrupt("there is no format version 0")),
        Some(&[version, ..]) => Err(Error::NewerVersion { version }),
        _ if MAGIC.starts_with(bytes) => Err(Error::truncated()),
        _ => Err(Error::corrupt("a stream does not start with the magic")),
    }
}
