//! Reading what is left of a damaged archive.
//!
//! Every record starts with a marker and ends with a checksum, so after damage the next sound one
//! can be found by scanning. Each block's header has its offset, so what was lost can be named.

use std::collections::HashSet;
use std::io::Read;

use super::frame::Stored;
use super::index::{self, Totals};
use super::reader::skip_zeros;
use super::{FRAME_MARKER, Frame, Header, INDEX_MARKER, MAGIC, STREAM_HEADER_SIZE, check_stream_header};
use crate::error::{Error, Place, Result, check_crc};
use crate::input::Input;

/// How often the input may be read over as bad payloads. Past that they are skipped whole, so that
/// a file of nothing but headers takes linear time.
const MAX_REREADS: u64 = 4;

pub(crate) enum Found {
    Frame(Frame),
    /// Damage, and how many bytes of text it cost, if that is known.
    Gap(Option<u64>, Error),
}

enum Record {
    Start,
    Frame(Header, Vec<u8>),
    /// A sound header whose payload is not.
    Ruin(Header, Error),
    Index(index::Summary),
    End,
}

pub(crate) struct Salvager<R> {
    input: Input<R>,
    /// The offset that the next block should have. `None` between streams.
    expected: Option<u64>,
    /// The stream's totals, until something in it is lost.
    totals: Option<Totals>,
    /// The offsets and checksums of this stream's blocks, to know one that is repeated.
    seen: HashSet<(u64, u32)>,
    /// A record that is due after the gap before it.
    held: Option<(Record, Place)>,
    blocks: u64,
    /// Bytes of payloads that failed their checksums.
    wasted: u64,
}

impl<R: Read> Salvager<R> {
    pub fn new(input: Input<R>) -> Self {
        Self { input, expected: None, totals: None, seen: HashSet::new(), held: None, blocks: 0, wasted: 0 }
    }

    pub fn next(&mut self, admit: impl Fn(&Header) -> Result<()>) -> Result<Option<Found>> {
        loop {
            let (record, place) = match self.held.take() {
                Some(held) => held,
                None => {
                    let (record, place, damage) = self.next_record(&admit)?;
                    if let Some(gap) = self.gap_before(&record, place, damage) {
                        self.held = Some((record, place));
                        return Ok(Some(gap));
                    }
                    (record, place)
                }
            };
            match record {
                Record::End => return Ok(None),
                Record::Start => {
                    (self.expected, self.totals, self.seen) =
                        (Some(0), Some(Totals::default()), HashSet::new())
                }
                Record::Frame(header, _) if !self.seen.insert((header.offset, header.text_crc)) => {}
                Record::Frame(header, payload) => {
                    self.pass(&header);
                    return Ok(Some(Found::Frame(Frame {
                        header,
                        place,
                        stored: Stored::InMemory(payload),
                    })));
                }
                Record::Ruin(header, cause) => {
                    self.pass(&header);
                    return Ok(Some(Found::Gap(Some(header.entry.len as u64), cause)));
                }
                Record::Index(index) => {
                    (self.expected, self.seen) = (None, HashSet::new());
                    if let Some(Err(cause)) = self.totals.take().map(|totals| totals.check(&index)) {
                        return Ok(Some(Found::Gap(Some(0), cause.at(place))));
                    }
                }
            }
        }
    }

    fn pass(&mut self, header: &Header) {
        self.expected = Some(header.offset + header.entry.len as u64);
        if let Some(totals) = &mut self.totals {
            totals.add(header);
        }
    }

    /// What is missing between the last sound record and this one.
    fn gap_before(&mut self, record: &Record, place: Place, damage: Option<Error>) -> Option<Found> {
        let reached = match record {
            Record::Frame(header, _) | Record::Ruin(header, _) => Some((header.offset, header.text_crc)),
            Record::Index(index) => Some((index.len, 0)),
            Record::Start | Record::End => None,
        };
        let lost = match (reached, self.expected) {
            (Some(block), _) if damage.is_none() && self.seen.contains(&block) => {
                return Some(Found::Gap(Some(0), Error::corrupt("the block is repeated").at(place)));
            }
            (Some((offset, _)), expected) => offset.checked_sub(expected.unwrap_or(0)),
            (None, expected) => expected.is_none().then_some(0),
        };
        if damage.is_none() && lost == Some(0) {
            return None;
        }
        self.totals = None;
        if lost.is_none() {
            self.seen.clear();
        }
        let unexplained = if matches!(record, Record::End) {
            Error::truncated()
        } else {
            Error::corrupt("blocks are missing or moved")
        };
        Some(Found::Gap(lost, damage.unwrap_or(unexplained.at(place))))
    }

    /// The next sound record, and the first fault on the way to it.
    fn next_record(
        &mut self,
        admit: &impl Fn(&Header) -> Result<()>,
    ) -> Result<(Record, Place, Option<Error>)> {
        let mut damage = None;
        loop {
            if self.expected.is_none() && self.input.offset() > 0 {
                skip_zeros(&mut self.input)?;
            }
            let offset = self.input.offset();
            let next = self.input.peek(4)?;
            let is_index =
                next.iter().zip(INDEX_MARKER).filter(|&(&byte, marker)| byte == marker).count() >= 3;
            let is_frame = self.expected.is_some() && !is_index || next.starts_with(&FRAME_MARKER);
            let place = if is_frame { Place::block(self.blocks + 1, offset) } else { Place::offset(offset) };
            let fault = match self.read_record(place, admit) {
                Ok(record) => return Ok((record, place, damage)),
                Err(fault) if fault.is_bad_data() => fault.at(place),
                Err(fault) => return Err(fault),
            };
            if damage.is_none() {
                self.blocks += u64::from(is_frame);
                // A damaged index in its proper place still shows that the blocks were all there.
                self.expected = self.expected.filter(|_| !is_index);
                self.seen.retain(|_| !is_index);
                damage = Some(fault);
            }
            if self.input.offset() == offset {
                self.input.consume(1);
            }
            self.skip_to_marker()?;
        }
    }

    fn read_record(&mut self, place: Place, admit: &impl Fn(&Header) -> Result<()>) -> Result<Record> {
        let next = self.input.peek(Header::MAX_SIZE)?;
        if next.is_empty() {
            return Ok(Record::End);
        } else if next.starts_with(&INDEX_MARKER) {
            return self.read_index();
        } else if next.starts_with(&MAGIC) || self.expected.is_none() && !next.starts_with(&FRAME_MARKER) {
            check_stream_header(next)?;
            self.input.consume(STREAM_HEADER_SIZE);
            return Ok(Record::Start);
        }
        let (header, size) = Header::read(next)?;
        admit(&header)?;
        self.input.consume(size);
        self.blocks += 1;
        let (offset, size) = (self.input.offset(), header.entry.payload_size);
        let fault = match self.input.peek(size)?.get(..size).map(crc32fast::hash) {
            None => Error::truncated(),
            Some(crc) => match check_crc(header.payload_crc, crc, "the compressed data") {
                Ok(()) => return Ok(Record::Frame(header, self.input.take(size)?)),
                Err(fault) => {
                    self.wasted += size as u64;
                    if self.wasted > MAX_REREADS * (offset + size as u64) {
                        self.input.consume(size);
                    }
                    fault
                }
            },
        };
        // Bytes may be missing from the payload, so the next record may start anywhere in it.
        self.skip_to_marker().map(|()| Record::Ruin(header, fault.at(place)))
    }

    /// Reads from a copy, so that a damaged size cannot swallow the streams that follow.
    fn read_index(&mut self) -> Result<Record> {
        // An entry takes at most 16 bytes. There is room for the blocks seen, and many lost ones.
        let most = 16 * self.seen.len() + (64 << 10);
        let bytes = self.input.peek(most)?;
        let mut copy = Input::new(crate::input::Source::Stream(&bytes[..most.min(bytes.len())]));
        let index = index::read_forwards(&mut copy)?;
        let size = copy.offset() as usize;
        self.input.consume(size);
        Ok(Record::Index(index))
    }

    fn skip_to_marker(&mut self) -> Result<()> {
        loop {
            let bytes = self.input.peek(4)?;
            let starts = memchr::memchr3_iter(MAGIC[0], FRAME_MARKER[0], INDEX_MARKER[0], bytes);
            let found = starts.into_iter().find(|&at| {
                [MAGIC, FRAME_MARKER, INDEX_MARKER].iter().any(|marker| bytes[at..].starts_with(marker))
            });
            let (skipped, done) = match found {
                Some(at) => (at, true),
                None if bytes.len() < 4 => (bytes.len(), true),
                None => (bytes.len() - 3, false),
            };
            self.input.consume(skipped);
            if done {
                return Ok(());
            }
        }
    }
}
