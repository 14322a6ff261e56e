//! Finding a stream's frames front to back, and checking that they are all there.

use std::io;

use crc32fast::Hasher;

use super::frame::Stored;
use super::header::RawHeader;
use super::index::{Index, Totals};
use super::{Admit, Frame, Header, INDEX_MARKER, STREAM_HEADER_SIZE, read_stream_header, skippable};
use crate::block::Version;
use crate::error::{Error, Place, check_crc, require};
use crate::input::{Split, Stalled, Unread};
use crate::magic;

/// From this size on, a payload in a seekable source is skipped, and left for a worker to read. A smaller one
/// is read with its header, which costs less than coming back for it.
const MIN_SKIPPED: usize = 16 << 10;

/// The frame whose payload is still arriving.
enum Arriving {
    Block(Header, Vec<u8>),
    /// A skippable frame's payload is not kept. This has the CRC that it should have, the CRC so far, and the
    /// bytes that are left.
    Skippable {
        stored_crc: u32,
        crc: Hasher,
        left: usize,
    },
}

/// Splits one stream, and the stream that continues it if there is one.
pub(crate) struct Splitter {
    /// `None` until the stream's header has been read.
    version: Option<Version>,
    totals: Totals,
    arriving: Option<(Arriving, Place)>,
    checks_skippable: bool,
}

impl Splitter {
    /// With `checks_skippable`, damage in a skippable frame is a fault. A search has no need to read those.
    pub fn new(checks_skippable: bool) -> Self {
        Self { version: None, totals: Totals::starting_at(0), arriving: None, checks_skippable }
    }

    /// `blocks` counts the blocks of the whole archive.
    pub fn next(&mut self, input: &mut Unread, blocks: &mut u64, admit: Admit) -> Stalled<Split<Frame>> {
        loop {
            let here = Place::offset(input.offset);
            let found = if let Some((_, place)) = self.arriving {
                self.take_payload(input).map_err(|stall| stall.at(place))?
            } else if let Some(version) = self.version {
                let marker = input.peek(INDEX_MARKER.len())?;
                if marker.iter().zip(INDEX_MARKER).all(|(&byte, expected)| byte == expected) {
                    self.take_index(input, version).map_err(|stall| stall.at(here))?
                } else {
                    let place = Place::block(*blocks + 1, input.offset);
                    self.take_header(input, place, blocks, admit).map_err(|stall| stall.at(place))?
                }
            } else {
                self.version = Some(input.parse(read_stream_header).map_err(|stall| stall.at(here))?);
                input.consume(STREAM_HEADER_SIZE);
                None
            };
            if let Some(found) = found {
                return Ok(found);
            }
        }
    }

    /// Whether a frame's payload has begun, and has not ended.
    pub fn is_within_payload(&self) -> bool {
        self.arriving.is_some()
    }

    // Each of the next three methods consumes one piece of the stream. It returns a `Split` if that completes
    // a block or the stream, and otherwise `None`.

    fn take_index(&mut self, input: &mut Unread, version: Version) -> Stalled<Option<Split<Frame>>> {
        let index = input.parse(|bytes| Index::read(bytes, self.totals.most_entries()))?;
        self.totals.check(version, &index.summary())?;
        input.consume(index.size);
        (self.version, self.totals) = (None, Totals::starting_at(index.len));
        Ok((!index.is_continued).then_some(Split::StreamEnd))
    }

    fn take_header(
        &mut self,
        input: &mut Unread,
        place: Place,
        blocks: &mut u64,
        admit: Admit,
    ) -> Stalled<Option<Split<Frame>>> {
        // A writer that was killed leaves its stream open, and whatever is appended starts another.
        let is_cut_short = magic::starts_stream(input.bytes);
        require(!is_cut_short, "a stream was cut short here, and another follows; recovery reads both")?;
        let (header, header_size) = input.parse(RawHeader::read)?;
        require(
            header.offset == self.totals.len,
            "the block is out of place: one is missing, repeated or moved",
        )?;
        self.totals.add(&header);
        input.consume(header_size);

        let size = header.entry.payload_size;
        let extent = input.offset..input.offset + size as u64;
        if header.entry.is_skippable() {
            if !self.checks_skippable && input.seekable.is_some_and(|source| extent.end <= source.len) {
                input.consume(size);
            } else {
                let arriving =
                    Arriving::Skippable { stored_crc: header.payload_crc, crc: Hasher::new(), left: size };
                self.arriving = Some((arriving, Place::offset(place.offset)));
            }
            return Ok(None);
        }
        let header = header.of_block()?;
        *blocks += 1;
        admit(&header)?;
        let Some(source) = input.seekable.filter(|_| size >= MIN_SKIPPED) else {
            self.arriving = Some((Arriving::Block(header, Vec::new()), place));
            return Ok(None);
        };
        if extent.end > source.len {
            return Err(Error::truncated().into());
        }
        let stored = Stored::At(source.for_block(extent, false), input.offset);
        input.consume(size);
        Ok(Some(Split::Block(Frame { header, place, stored })))
    }

    fn take_payload(&mut self, input: &mut Unread) -> Stalled<Option<Split<Frame>>> {
        let missing = match &mut self.arriving {
            Some((Arriving::Block(header, payload), _)) => {
                let count = input.bytes.len().min(header.entry.payload_size - payload.len());
                payload.try_reserve(count).map_err(|error| Error::Io(io::Error::from(error)))?;
                payload.extend_from_slice(&input.bytes[..count]);
                input.consume(count);
                header.entry.payload_size - payload.len()
            }
            Some((Arriving::Skippable { crc, left, .. }, _)) => {
                let count = input.bytes.len().min(*left);
                crc.update(&input.bytes[..count]);
                input.consume(count);
                *left -= count;
                *left
            }
            None => 0,
        };
        match self.arriving.take_if(|_| missing == 0) {
            Some((Arriving::Block(header, payload), place)) => {
                Ok(Some(Split::Block(Frame { header, place, stored: Stored::InMemory(payload) })))
            }
            Some((Arriving::Skippable { stored_crc, crc, .. }, _)) if self.checks_skippable => {
                Ok(check_crc(stored_crc, crc.finalize(), skippable::NAME).map(|()| None)?)
            }
            Some((Arriving::Skippable { .. }, _)) => Ok(None),
            None => Err(input.too_few()),
        }
    }
}
