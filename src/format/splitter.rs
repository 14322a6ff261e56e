//! Finding a stream's frames front to back, and checking that they are all there.

use std::io;

use super::frame::Stored;
use super::index::{Index, Totals};
use super::{Admit, Frame, Header, INDEX_MARKER, STREAM_HEADER_SIZE, check_stream_header};
use crate::error::{Error, Place, require};
use crate::input::{Split, Stalled, Unread};
use crate::magic;

/// A smaller payload is read with its header, which costs less than coming back for it.
const MIN_SKIPPED: usize = 16 << 10;

#[derive(Default)]
pub(crate) struct Splitter {
    /// `None` until the stream's header has been read.
    totals: Option<Totals>,
    /// A frame whose payload is still arriving.
    arriving: Option<(Header, Place, Vec<u8>)>,
}

impl Splitter {
    /// `blocks` counts the blocks of the whole archive.
    pub fn next(&mut self, input: &mut Unread, blocks: &mut u64, admit: Admit) -> Stalled<Split<Frame>> {
        let here = Place::offset(input.offset);
        if let Some((_, place, _)) = self.arriving {
            return self.collect_payload(input).map_err(|stall| stall.at(place));
        }
        let Some(totals) = &mut self.totals else {
            input.parse(check_stream_header).map_err(|stall| stall.at(here))?;
            input.consume(STREAM_HEADER_SIZE);
            self.totals = Some(Totals::default());
            return self.next(input, blocks, admit);
        };

        let marker = input.peek(INDEX_MARKER.len())?;
        if marker.iter().zip(INDEX_MARKER).all(|(&byte, expected)| byte == expected) {
            let index = input.parse(|bytes| Index::read(bytes, totals.most_entries()));
            let index = index.and_then(|index| Ok(totals.check(&index.summary()).map(|()| index)?));
            input.consume(index.map_err(|stall| stall.at(here))?.size);
            return Ok(Split::StreamEnd);
        }

        let place = Place::block(*blocks + 1, input.offset);
        let header = take_header(input, totals).map_err(|stall| stall.at(place))?;
        *blocks += 1;
        admit(&header)?;
        let size = header.entry.payload_size;
        let Some(source) = input.seekable.filter(|_| size >= MIN_SKIPPED) else {
            self.arriving = Some((header, place, Vec::new()));
            return self.next(input, blocks, admit);
        };
        if input.offset + size as u64 > source.len {
            return Err(Error::truncated().at(place).into());
        }
        let stored =
            Stored::At(source.for_block(input.offset..input.offset + size as u64, false), input.offset);
        input.consume(size);
        Ok(Split::Block(Frame { header, place, stored }))
    }

    /// Whether a frame's payload has begun, and has not ended.
    pub fn is_within_payload(&self) -> bool {
        self.arriving.is_some()
    }

    fn collect_payload(&mut self, input: &mut Unread) -> Stalled<Split<Frame>> {
        if let Some((header, _, payload)) = &mut self.arriving {
            let count = input.bytes.len().min(header.entry.payload_size - payload.len());
            payload.try_reserve(count).map_err(|error| Error::Io(io::Error::from(error)))?;
            payload.extend_from_slice(&input.bytes[..count]);
            input.consume(count);
        }
        match self.arriving.take_if(|(header, _, payload)| payload.len() == header.entry.payload_size) {
            Some((header, place, payload)) => {
                Ok(Split::Block(Frame { header, place, stored: Stored::InMemory(payload) }))
            }
            None => Err(input.too_few()),
        }
    }
}

fn take_header(input: &mut Unread, totals: &mut Totals) -> Stalled<Header> {
    // A writer that was killed leaves its stream open, and whatever is appended starts another.
    let is_cut_short = magic::starts_stream(input.bytes);
    require(!is_cut_short, "a stream was cut short here, and another follows; recovery reads both")?;
    let (header, size) = input.parse(Header::read)?;
    require(header.offset == totals.len, "the block is out of place: one is missing, repeated or moved")?;
    totals.add(&header);
    input.consume(size);
    Ok(header)
}
