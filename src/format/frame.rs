//! A frame: one block's header and payload.

use std::borrow::Cow;
use std::ops::{DerefMut, Range};

use crc32fast::Hasher;

use super::header::{Entry, Header, RawHeader};
use crate::block::{self, Method, Payload, Workspace, long};
use crate::buffer::{Buffer, BufferPool};
use crate::error::{Error, Place, Result, check_crc, require};
use crate::input::{Seekable, Store};
use crate::pipeline::share;

/// Where a frame's payload is.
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

    /// The bytes of the archive that hold the frame, header included.
    pub fn extent(&self) -> Range<u64> {
        self.place.offset..self.place.offset + self.header.entry.raw().frame_size(self.header.offset)
    }

    /// The whole payload, checked.
    pub fn payload(&self) -> Result<Cow<'_, [u8]>> {
        let payload = self.read(0..self.size())?;
        check_crc(self.header.payload_crc, crc32fast::hash(&payload), "the compressed data").map(|()| payload)
    }

    /// Decodes the block into `text`, and checks it.
    pub fn decode(&self, text: &mut Buffer, workspace: &mut Workspace) -> Result<()> {
        self.decode_to(|| text.reset(self.header.entry.len), workspace).map(drop)
    }

    /// Like [`Self::decode`], into one of `buffers`. Since the frame is not needed again, a long block's payload
    /// is released as its text grows.
    pub fn into_text(self, buffers: &BufferPool, workspace: &mut Workspace) -> Result<Buffer> {
        let Method::Long(limit) = self.header.entry.method else {
            let get_room = || {
                let mut text = buffers.take();
                text.reset(self.header.entry.len)?;
                Ok(text)
            };
            return self.decode_to(get_room, workspace);
        };
        let (place, mut text) = (self.place, buffers.take());
        self.decode_long(limit, &mut text, workspace).map(|()| text).map_err(|error| error.at(place))
    }

    /// See [`block::decode_to`].
    fn decode_to<R: DerefMut<Target = [u8]>>(
        &self,
        get_room: impl FnOnce() -> Result<R>,
        workspace: &mut Workspace,
    ) -> Result<R> {
        let entry = self.header.entry;
        let mut buffer = std::mem::take(&mut workspace.payload);
        let decoded = self
            .payload_in(&mut buffer)
            .and_then(|payload| block::decode_to(entry.method, payload, entry.len, get_room, workspace))
            .and_then(|text| self.check_text(&text).map(|()| text));
        workspace.payload = buffer;
        decoded.map_err(|error| error.at(self.place))
    }

    /// Like [`Self::payload`]. If the payload has to be read, idle threads help to read it into `buffer`.
    fn payload_in<'a>(&'a self, buffer: &'a mut Buffer) -> Result<&'a [u8]> {
        let (payload, pieces) = match &self.stored {
            Stored::InMemory(payload) => (&payload[..], share(payload.chunks(REGION), checksum)),
            Stored::At(source, offset) => {
                if offset.saturating_add(self.size() as u64) > source.len {
                    return Err(Error::truncated());
                }
                let payload = buffer.reset(self.size())?;
                let pieces = source.fill_shared(*offset, payload, checksum)?;
                (&*payload, pieces)
            }
        };
        check_crc(self.header.payload_crc, combined(&pieces), "the compressed data").map(|()| payload)
    }

    /// Takes the payload out of the frame, so that no second copy of it outlives the decoding.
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

/// Threads take checksums of this many bytes at a time, which fit in the cache.
const REGION: usize = 256 << 10;

/// The checksum of a text and its number of newlines, both taken while a region is in the cache.
pub(crate) fn digest(text: &[u8]) -> (u32, usize) {
    let regions = share(text.chunks(REGION), |region| (checksum(region), block::count_newlines(region)));
    (combined(regions.iter().map(|(crc, _)| crc)), regions.iter().map(|(_, newlines)| newlines).sum())
}

fn checksum(piece: &[u8]) -> Hasher {
    let mut crc = Hasher::new();
    crc.update(piece);
    crc
}

/// The checksum of all the `pieces` in a row.
fn combined<'a>(pieces: impl IntoIterator<Item = &'a Hasher>) -> u32 {
    let mut whole = Hasher::new();
    pieces.into_iter().for_each(|piece| whole.combine(piece));
    whole.finalize()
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
