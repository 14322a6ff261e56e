//! A frame's header, and the entry that the index repeats from it.
//!
//! ```text
//! header = marker, entry, offset, text CRC, payload CRC, header CRC
//! entry  = method, length, payload size, newlines
//! ```
//!
//! The container works on a [`RawHeader`], whose method is still a byte. So it can step over a frame that it
//! does not understand, such as a [skippable](super::skippable) one.

use super::FRAME_MARKER;
use crate::block::{self, Method, Version};
use crate::error::{Error, Result, require};
use crate::wire::{Fields, MAX_VARINT, put_varint, seal, unseal};

/// What both the header and the index say about a frame. `M` is the method: parsed, or still a byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Entry<M = Method> {
    pub method: M,
    /// The length of the frame's text.
    pub len: usize,
    pub payload_size: usize,
    pub newlines: usize,
}

pub(super) type RawEntry = Entry<u8>;

impl<M> Entry<M> {
    fn with_method<N>(self, method: N) -> Entry<N> {
        Entry { method, len: self.len, payload_size: self.payload_size, newlines: self.newlines }
    }
}

impl Entry {
    pub(super) fn raw(self) -> RawEntry {
        self.with_method(self.method.to_byte())
    }
}

impl RawEntry {
    /// Whether the frame has no text. Its method byte is then its type.
    pub(super) fn is_skippable(self) -> bool {
        self.len == 0
    }

    /// This entry with its method parsed. Fails if the method is from a newer release.
    pub(super) fn of_block(self) -> Result<Entry> {
        let method =
            Method::from_byte(self.method).map_err(|_| Error::NewerMethod { method: self.method })?;
        Ok(self.with_method(method))
    }

    /// The oldest version of the format that has such a frame.
    pub(super) fn version(self) -> Result<Version> {
        if self.is_skippable() { Ok(Version::V3) } else { Ok(self.of_block()?.method.version()) }
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) {
        out.push(self.method);
        for number in [self.len, self.payload_size, self.newlines] {
            put_varint(out, number as u64);
        }
    }

    pub(super) fn read(fields: &mut Fields) -> Result<Self> {
        let method = fields.u8()?;
        let len = fields.at_most(block::MAX_LEN)?;
        let payload_size = fields.at_most(block::MAX_LEN)?;
        Ok(Self { method, len, payload_size, newlines: fields.at_most(len)? })
    }

    /// The size of the header of a frame with this entry, at this offset of the text.
    pub(super) fn header_size(self, offset: u64) -> usize {
        Header { entry: self, offset, text_crc: 0, payload_crc: 0 }.to_bytes().len()
    }

    /// The size of the whole frame: its [header](Self::header_size) and its payload.
    pub(super) fn frame_size(self, offset: u64) -> u64 {
        (self.header_size(offset) + self.payload_size) as u64
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Header<M = Method> {
    pub entry: Entry<M>,
    /// The offset of the frame's text within the text of its stream.
    pub offset: u64,
    pub text_crc: u32,
    pub payload_crc: u32,
}

pub(super) type RawHeader = Header<u8>;

impl RawHeader {
    /// The marker, the method, four varints and three CRCs.
    pub(super) const MAX_SIZE: usize = 4 + 1 + 4 * MAX_VARINT + 12;

    /// This header with its method parsed. Fails if the method is from a newer release.
    pub(super) fn of_block(self) -> Result<Header> {
        let Self { entry, offset, text_crc, payload_crc } = self;
        Ok(Header { entry: entry.of_block()?, offset, text_crc, payload_crc })
    }

    pub(super) fn to_bytes(self) -> Vec<u8> {
        let mut bytes = FRAME_MARKER.to_vec();
        self.entry.write(&mut bytes);
        put_varint(&mut bytes, self.offset);
        bytes.extend([self.text_crc, self.payload_crc].map(u32::to_le_bytes).as_flattened());
        seal(&mut bytes, 0);
        bytes
    }

    /// Reads a header from the start of `bytes`, and returns its size too.
    pub(super) fn read(bytes: &[u8]) -> Result<(Self, usize)> {
        let mut fields = Fields::until_end_of_input(bytes);
        require(fields.bytes(4)? == FRAME_MARKER, "neither a block nor the index starts here")?;
        let entry = Entry::read(&mut fields)?;
        let offset = fields.varint()?;
        let [text_crc, payload_crc, _header_crc] = [fields.u32()?, fields.u32()?, fields.u32()?];
        let size = bytes.len() - fields.rest.len();
        unseal(&bytes[..size], "the block's header")?;
        require(size == entry.header_size(offset), "a number is padded")?;
        Ok((Self { entry, offset, text_crc, payload_crc }, size))
    }
}
