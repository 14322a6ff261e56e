//! A frame: one block's header and payload.

use std::borrow::Cow;
use std::ops::Range;

use super::header::{Entry, Header, RawHeader};
use crate::block::{self, Method, Payload, Workspace, long};
use crate::buffer::Buffer;
use crate::error::{Error, Place, Result, check_crc, require};
use crate::input::{Seekable, Store};
use crate::pipeline::share;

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
            let available = store.len().saturating_sub(place.offset).min(RawHeader::MAX_SIZE as u64);
            let (header, size) = RawHeader::read(&store.read_at(place.offset, available as usize)?)?;
            require(
                (header.entry, header.offset) == (entry.raw(), offset),
                "the block does not match the index",
            )?;
            let start = place.offset + size as u64;
            let stored = match store {
                Store::Seekable(source) => Stored::At(source.clone(), start),
                Store::Borrowed(_) => Stored::InMemory(store.read_at(start, entry.payload_size)?.into()),
            };
            Ok(Self { header: header.of_block()?, place, stored })
        };
        read().map_err(|error: Error| error.at(place))
    }

    /// The bytes of the archive that hold it.
    pub fn extent(&self) -> Range<u64> {
        self.place.offset..self.place.offset + self.header.entry.raw().frame_size(self.header.offset)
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

    /// Like [`Self::decode`]. Since the frame is not needed again, a long block's payload is released as its text
    /// grows.
    pub fn decode_once(self, text: &mut Buffer, workspace: &mut Workspace) -> Result<()> {
        let Method::Long(limit) = self.header.entry.method else { return self.decode(text, workspace) };
        let place = self.place;
        self.decode_long(limit, text, workspace).map_err(|error| error.at(place))
    }

    fn decode_long(
        mut self,
        limit: block::PartLimit,
        text: &mut Buffer,
        workspace: &mut Workspace,
    ) -> Result<()> {
        let read = if let Cow::Owned(read) = self.payload()? { read } else { Vec::new() };
        let mut payload =
            if let Stored::InMemory(held) = &mut self.stored { std::mem::take(held) } else { read };
        long::decode_and_release(limit, &mut payload, text.reset(self.header.entry.len)?, workspace)?;
        self.check_text(text)
    }

    /// Checks the block's whole text against the header.
    pub fn check_text(&self, text: &[u8]) -> Result<()> {
        let (crc, newlines) = digest(text);
        check_crc(self.header.text_crc, crc, "the decoded data")?;
        require(newlines == self.header.entry.newlines, "the block's line count is wrong")
    }
}

/// The checksum of a text and its number of newlines, both taken while a region is in the cache.
pub(crate) fn digest(text: &[u8]) -> (u32, usize) {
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

    fn is_remote(&self) -> bool {
        matches!(&self.stored, Stored::At(source, _) if source.is_remote())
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
