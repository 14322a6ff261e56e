//! A frame: one block's header and payload.

use std::borrow::Cow;
use std::ops::Range;

use super::FRAME_MARKER;
use crate::block::{self, Method, Payload, Workspace};
use crate::buffer::Buffer;
use crate::error::{Error, Place, Result, check_crc, require};
use crate::input::{Seekable, Store};
use crate::pipeline::share;
use crate::wire::{Fields, MAX_VARINT, put_varint, seal, unseal};

/// What both the header and the index say about a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Entry {
    pub method: Method,
    pub len: usize,
    pub payload_size: usize,
    pub newlines: usize,
}

impl Entry {
    pub(super) fn write(&self, out: &mut Vec<u8>) {
        out.push(self.method.to_byte());
        for number in [self.len, self.payload_size, self.newlines] {
            put_varint(out, number as u64);
        }
    }

    /// The inner error is for a method that this release lacks. It counts only under a right checksum.
    pub(super) fn read(fields: &mut Fields) -> Result<Result<Self>> {
        let method = fields.u8()?;
        let len = fields.at_most(block::MAX_LEN)?;
        require(len > 0, "a block is empty")?;
        let payload_size = fields.at_most(block::MAX_LEN)?;
        let newlines = fields.at_most(len)?;
        let method = Method::from_byte(method).ok().ok_or(Error::NewerMethod { method });
        Ok(method.map(|method| Self { method, len, payload_size, newlines }))
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Header {
    pub entry: Entry,
    /// Where the block's text starts in its stream's.
    pub offset: u64,
    pub text_crc: u32,
    pub payload_crc: u32,
}

impl Header {
    pub(super) const MAX_SIZE: usize = 4 + 1 + 4 * MAX_VARINT + 12;

    pub(super) fn to_bytes(self) -> Vec<u8> {
        let mut bytes = FRAME_MARKER.to_vec();
        self.entry.write(&mut bytes);
        put_varint(&mut bytes, self.offset);
        bytes.extend([self.text_crc, self.payload_crc].map(u32::to_le_bytes).as_flattened());
        seal(&mut bytes, 0);
        bytes
    }

    /// The size of the header of a block with this entry at this offset.
    pub(super) fn size(entry: Entry, offset: u64) -> usize {
        Self { entry, offset, text_crc: 0, payload_crc: 0 }.to_bytes().len()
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
        let header = Self { entry: entry?, offset, text_crc, payload_crc };
        require(size == Self::size(header.entry, header.offset), "a number is padded")?;
        Ok((header, size))
    }
}

pub(super) enum Stored {
    InMemory(Vec<u8>),
    /// Left in the source, at this offset, until parts of it are needed.
    At(Seekable, u64),
}

/// A block with a valid header. Its payload has not been checked.
pub(crate) struct Frame {
    pub header: Header,
    pub place: Place,
    pub(super) stored: Stored,
}

impl Frame {
    /// The frame at `place` in `store`, where the index expects `entry` at `offset` of its stream.
    /// A borrowed payload is copied, so that a worker can have it.
    pub fn at(store: &Store<&[u8]>, place: Place, entry: Entry, offset: u64) -> Result<Self> {
        let read = || {
            let available = store.len().saturating_sub(place.offset).min(Header::MAX_SIZE as u64);
            let (header, size) = Header::read(&store.read_at(place.offset, available as usize)?)?;
            require((header.entry, header.offset) == (entry, offset), "the block does not match the index")?;
            let start = place.offset + size as u64;
            let stored = match store {
                Store::Seekable(source) => Stored::At(source.clone(), start),
                Store::Borrowed(_) => Stored::InMemory(store.read_at(start, entry.payload_size)?.into()),
            };
            Ok(Self { header, place, stored })
        };
        read().map_err(|error: Error| error.at(place))
    }

    /// The bytes of the archive that hold it.
    pub fn extent(&self) -> Range<u64> {
        let size = Header::size(self.header.entry, self.header.offset) + self.size();
        self.place.offset..self.place.offset + size as u64
    }

    /// The whole payload, checked.
    pub fn payload(&self) -> Result<Cow<'_, [u8]>> {
        let payload = self.read(0..self.size())?;
        check_crc(self.header.payload_crc, crc32fast::hash(&payload), "the compressed data").map(|()| payload)
    }

    /// Decodes the block into `text`, and checks it. The payload is read once, in one piece.
    pub fn decode(&self, text: &mut Buffer, workspace: &mut Workspace) -> Result<()> {
        let entry = self.header.entry;
        let mut decode = || {
            block::decode(entry.method, &self.payload()?, text.reset(entry.len)?, workspace)?;
            self.check_text(text)
        };
        decode().map_err(|error| error.at(self.place))
    }

    /// Checks the block's whole text against the header.
    pub fn check_text(&self, text: &[u8]) -> Result<()> {
        let (crc, newlines) = digest(text);
        check_crc(self.header.text_crc, crc, "the decoded data")?;
        require(newlines == self.header.entry.newlines, "the block's line count is wrong")
    }
}

/// The checksum of a text and its number of newlines, both taken while a region is in the cache.
pub(super) fn digest(text: &[u8]) -> (u32, usize) {
    let regions = share(text.chunks(256 << 10), |region| {
        let mut crc = crc32fast::Hasher::new();
        crc.update(region);
        (crc, block::count_newlines(region))
    });
    let mut whole = crc32fast::Hasher::new();
    regions.iter().for_each(|(crc, _)| whole.combine(crc));
    (whole.finalize(), regions.iter().map(|(_, newlines)| newlines).sum())
}

impl Payload for Frame {
    fn size(&self) -> usize {
        self.header.entry.payload_size
    }

    fn read(&self, range: Range<usize>) -> Result<Cow<'_, [u8]>> {
        match &self.stored {
            Stored::InMemory(payload) => payload[..].read(range),
            Stored::At(source, offset) => {
                require(range.end <= self.size(), block::OUTSIDE_PAYLOAD)?;
                Ok(source.read_at(offset + range.start as u64, range.len())?.into())
            }
        }
    }
}
