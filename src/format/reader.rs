//! Reading an archive's frames front to back, and checking that they are all there.

use std::io::Read;

use super::frame::Stored;
use super::index::{self, Totals};
use super::{Frame, Header, INDEX_MARKER, MAGIC, STREAM_HEADER_SIZE, check_stream_header};
use crate::error::{Error, Place, Result, require};
use crate::input::{Input, Source};

pub(crate) struct Reader<R> {
    input: Input<R>,
    /// `None` between streams.
    stream: Option<Totals>,
    blocks: u64,
}

impl<R: Read> Reader<R> {
    pub fn new(input: Input<R>) -> Self {
        Self { input, stream: None, blocks: 0 }
    }

    /// The next frame, or `None` at the end. `admit` may refuse a block before its payload is read.
    pub fn next(&mut self, admit: impl FnOnce(&Header) -> Result<()>) -> Result<Option<Frame>> {
        loop {
            if self.stream.is_none() && !self.start_stream()? {
                return Ok(None);
            }
            let offset = self.input.offset();
            let next = self.input.peek(4)?;
            if !INDEX_MARKER.starts_with(&next[..next.len().min(4)]) {
                self.blocks += 1;
                let place = Place::block(self.blocks, offset);
                return self.read_frame(place, admit).map(Some).map_err(|error| error.at(place));
            }
            let totals = self.stream.take().unwrap_or_default();
            let checked = index::read_forwards(&mut self.input).and_then(|index| totals.check(&index));
            checked.map_err(|error| error.at(Place::offset(offset)))?;
        }
    }

    /// Whether there is another stream.
    fn start_stream(&mut self) -> Result<bool> {
        skip_zeros(&mut self.input)?;
        let offset = self.input.offset();
        let next = self.input.peek(STREAM_HEADER_SIZE)?;
        if next.is_empty() {
            return Ok(false);
        } else if !MAGIC.starts_with(&next[..next.len().min(4)]) {
            return Err(Error::TrailingData { offset });
        }
        check_stream_header(next).map_err(|error| error.at(Place::offset(offset)))?;
        self.input.consume(STREAM_HEADER_SIZE);
        self.stream = Some(Totals::default());
        Ok(true)
    }

    fn read_frame(&mut self, place: Place, admit: impl FnOnce(&Header) -> Result<()>) -> Result<Frame> {
        let (header, size) = Header::read(self.input.peek(Header::MAX_SIZE)?)?;
        let totals = self.stream.get_or_insert_default();
        require(header.offset == totals.len, "the block is out of place: one is missing, repeated or moved")?;
        totals.add(&header);
        self.input.consume(size);
        admit(&header)?;

        let (offset, size) = (self.input.offset(), header.entry.payload_size);
        let stored = match &self.input.source {
            Source::Seekable(source) if offset + size as u64 > source.len => return Err(Error::truncated()),
            Source::Seekable(source) => Stored::At(source.clone(), offset),
            Source::Stream(_) => {
                return Ok(Frame { header, place, stored: Stored::InMemory(self.input.take(size)?) });
            }
        };
        self.input.consume(size);
        Ok(Frame { header, place, stored })
    }
}

/// Skips the padding that tape tools add.
pub(super) fn skip_zeros<R: Read>(input: &mut Input<R>) -> Result<()> {
    loop {
        match input.peek(1)?.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(()),
            zeros => input.consume(zeros),
        }
    }
}
