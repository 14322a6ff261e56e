//! Skippable frames: they hold no text, so a reader that does not know one's type steps over it.
//!
//! Such a frame is a stored block in all but two things. Its length is 0, and its method byte is its type.
//!
//! ```text
//! content   00 ff 41      the text CRC is that of these bytes
//! payload   01 00 42      one is added to each, so that recovery finds no markers inside
//! ```

use std::ops::Range;

use super::header::{Entry, Header, RawHeader};
use crate::block;
use crate::error::{Error, Place, Result, check_crc, require};
use crate::input::Store;

/// The types that this release knows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FrameType {
    Parity = 0,
    /// The [table](crate::tar::table) of the tar that is the text before it.
    Members = 1,
}

/// The header and the payload of a frame of the type `kind` that stands at `offset` of its stream's text.
pub(super) fn frame(kind: u8, content: &[u8], offset: u64) -> Result<(RawHeader, Vec<u8>)> {
    if content.len() > block::MAX_LEN {
        return Err(Error::InvalidInput("a frame is limited to 1 GiB".into()));
    }
    let payload: Vec<u8> = content.iter().map(|byte| byte.wrapping_add(1)).collect();
    let entry = Entry { method: kind, len: 0, payload_size: payload.len(), newlines: 0 };
    Ok((
        Header { entry, offset, text_crc: crc32fast::hash(content), payload_crc: crc32fast::hash(&payload) },
        payload,
    ))
}

/// What a frame with this header and this payload holds, if both its checksums are right.
pub(super) fn content(header: &RawHeader, mut payload: Vec<u8>) -> Result<Vec<u8>> {
    check_crc(header.payload_crc, crc32fast::hash(&payload), NAME)?;
    payload.iter_mut().for_each(|byte| *byte = byte.wrapping_sub(1));
    check_crc(header.text_crc, crc32fast::hash(&payload), NAME).map(|()| payload)
}

/// What a message calls such a frame.
pub(super) const NAME: &str = "a frame of parity or other extra data";

/// What the index says about a skippable frame.
#[derive(Clone, Debug)]
pub(crate) struct Skippable {
    pub(super) kind: u8,
    /// The bytes of the archive that hold the frame.
    pub frame: Range<u64>,
    /// The range of the original that the frame refers to: all the text before it in its stream, and in any
    /// stream that this stream continues.
    pub text: Range<u64>,
}

impl Skippable {
    pub fn is(&self, kind: FrameType) -> bool {
        self.kind == kind as u8
    }

    /// Reads the frame, checks it, and returns its content.
    pub fn read(&self, store: &Store<&[u8]>) -> Result<Vec<u8>> {
        let read = || {
            let mut bytes =
                store.read_at(self.frame.start, (self.frame.end - self.frame.start) as usize)?.into_owned();
            let (header, size) = RawHeader::read(&bytes)?;
            let entry = Entry { method: self.kind, len: 0, payload_size: bytes.len() - size, newlines: 0 };
            require(header.entry == entry, "the frame does not match the index")?;
            bytes.drain(..size);
            content(&header, bytes)
        };
        read().map_err(|error| error.at(Place::offset(self.frame.start)))
    }
}
