//! Reading what is left of a damaged archive.
//!
//! Every *unit* (a stream's header, a frame or an index) starts with a marker, and the latter two have
//! checksums. So after damage the next sound one can be found by scanning. Each block's header has its offset
//! in the text, so the range that was lost can be named.

use std::collections::HashSet;

use super::frame::Stored;
use super::header::RawHeader;
use super::index::{self, Index, ROOM_FOR_LOST, Totals};
use super::{
    Admit, FRAME_MARKER, Frame, INDEX_MARKER, MAGIC, STREAM_HEADER_SIZE, read_stream_header, skippable,
};
use crate::block::Version;
use crate::error::{Error, Place, check_crc};
use crate::input::{Gap, Split, Stall, Stalled, Unread};
use crate::magic::{self, LOOK_AHEAD};

/// The most bytes in an entry of the index.
const MAX_ENTRY_SIZE: usize = 16;

/// After a payload fails its checksum, it is scanned again for markers. This bounds the total of such
/// rescans, as a multiple of the input so far. Beyond it, bad payloads are skipped whole, so that a file of
/// nothing but headers takes linear time.
const MAX_REREADS: u64 = 4;

enum Unit {
    /// The header of a stream whose text starts at 0.
    Start(Version),
    /// The header of a stream that continues the one before it, from this offset of the text.
    Continuation(u64),
    Frame(RawHeader, Vec<u8>),
    /// A frame whose header is sound, and whose payload is damaged or cut short.
    BadPayload(RawHeader, Error),
    Index(index::Summary),
    /// The end of the input, or a `.bz2` stream.
    End,
}

/// A splitter for any number of damaged `.bwz` streams in a row, which it treats as one.
#[derive(Default)]
pub(crate) struct Salvager {
    /// The offset that the next block should have. `None` between streams.
    expected: Option<u64>,
    /// The last sound unit was the index of a stream that is continued.
    is_continued: bool,
    /// Where the text of the last sound frame ends.
    reached: u64,
    /// The stream's version and totals, until something in it is lost.
    totals: Option<(Version, Totals)>,
    /// The offsets and checksums of this stream's blocks, to know one that is repeated.
    seen: HashSet<(u64, u32)>,
    /// How many skippable frames this stream has had. Each has an entry in the index, as a block does.
    skippable_frames: usize,
    /// A unit that has been read, and waits while the gap before it is reported.
    held: Option<(Unit, Place)>,
    /// The first fault since the last sound unit.
    damage: Option<Error>,
    /// The position of the next unit is not known, so it must be found by scanning for its marker.
    must_resync: bool,
    /// The total size of the payloads that failed their checksums; see [`MAX_REREADS`].
    bad_payload_bytes: u64,
}

impl Salvager {
    /// `blocks` counts the blocks of the whole archive.
    pub fn next(&mut self, input: &mut Unread, blocks: &mut u64, admit: Admit) -> Stalled<Split<Frame>> {
        loop {
            let (unit, place) = match self.held.take() {
                Some(held) => held,
                None => {
                    let (unit, place) = self.next_unit(input, blocks, admit)?;
                    if let Some(mut gap) = self.gap_before(&unit, place) {
                        // If all of the input is damage, nothing says how much it held.
                        let is_all_damage =
                            *blocks == 0 && matches!(unit, Unit::End) && input.bytes.is_empty();
                        gap.len = gap.len.filter(|_| !is_all_damage);
                        self.held = Some((unit, place));
                        return Ok(Split::Gap(gap));
                    }
                    (unit, place)
                }
            };
            self.is_continued = matches!(&unit, Unit::Index(index) if index.is_continued);
            match unit {
                Unit::End => return Ok(Split::StreamEnd),
                Unit::Start(version) => {
                    (self.expected, self.reached, self.seen) = (Some(0), 0, HashSet::new());
                    self.skippable_frames = 0;
                    self.totals = Some((version, Totals::starting_at(0)));
                }
                Unit::Continuation(offset) => {
                    (self.expected, self.totals) =
                        (Some(offset), Some((Version::V3, Totals::starting_at(offset))))
                }
                Unit::Frame(header, _) if header.entry.is_skippable() => self.advance_past(&header),
                Unit::Frame(header, _) if !self.seen.insert((header.offset, header.text_crc)) => {}
                Unit::Frame(header, payload) => {
                    self.advance_past(&header);
                    let header = header.of_block()?;
                    return Ok(Split::Block(Frame { header, place, stored: Stored::InMemory(payload) }));
                }
                Unit::BadPayload(header, cause) => {
                    self.advance_past(&header);
                    return Ok(Split::Gap(Gap { len: Some(header.entry.len as u64), cause }));
                }
                Unit::Index(index) => {
                    (self.expected, self.seen) = (index.is_continued.then_some(index.len), HashSet::new());
                    (self.reached, self.skippable_frames) = (self.expected.unwrap_or(0), 0);
                    if let Some(Err(cause)) =
                        self.totals.take().map(|(version, totals)| totals.check(version, &index))
                    {
                        return Ok(Split::Gap(Gap { len: Some(0), cause: cause.at(place) }));
                    }
                }
            }
        }
    }

    /// Counts a frame as read, so that the next one is expected where its text ends.
    fn advance_past(&mut self, header: &RawHeader) {
        self.reached = header.offset + header.entry.len as u64;
        self.expected = Some(self.reached);
        self.skippable_frames += usize::from(header.entry.is_skippable());
        if let Some((_, totals)) = &mut self.totals {
            totals.add(header);
        }
    }

    /// The loss or the damage to report between the last sound unit and `unit`, if there is any.
    fn gap_before(&mut self, unit: &Unit, place: Place) -> Option<Gap> {
        let damage = self.damage.take();
        let reached = match unit {
            Unit::Frame(header, _) | Unit::BadPayload(header, _) => Some((header.offset, header.text_crc)),
            Unit::Index(index) => Some((index.len, 0)),
            Unit::Continuation(offset) => {
                // The index before it may have been taken for the end of the text, if it was damaged.
                self.expected = self.expected.or(Some(self.reached));
                Some((*offset, 0))
            }
            Unit::Start(_) | Unit::End => None,
        };
        let lost = match (reached, self.expected) {
            (Some(block), _) if damage.is_none() && self.seen.contains(&block) => {
                return Some(Gap { len: Some(0), cause: Error::corrupt("the block is repeated").at(place) });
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
        let unexplained = match unit {
            Unit::Start(_) | Unit::End => Error::truncated(),
            _ => Error::corrupt("blocks are missing or moved"),
        };
        Some(Gap { len: lost, cause: damage.unwrap_or(unexplained.at(place)) })
    }

    /// The next sound unit. The first fault on the way to it is left in `damage`.
    fn next_unit(&mut self, input: &mut Unread, blocks: &mut u64, admit: Admit) -> Stalled<(Unit, Place)> {
        loop {
            if self.must_resync {
                skip_to_marker(input)?;
                self.must_resync = false;
            }
            if self.expected.is_none() && input.offset > 0 {
                input.skip_zeros();
            }
            let next = input.peek(LOOK_AHEAD)?;
            let is_index =
                next.iter().zip(INDEX_MARKER).filter(|&(&byte, marker)| byte == marker).count() >= 3;
            let is_frame = self.expected.is_some() && !is_index || next.starts_with(&FRAME_MARKER);
            let place = Place { block: is_frame.then_some(*blocks + 1), offset: input.offset };
            let fault = match self.read_unit(input, place, admit) {
                Ok(Unit::End) => return Ok((Unit::End, Place::offset(place.offset))),
                Ok(unit) => {
                    if let Unit::Frame(header, _) | Unit::BadPayload(header, _) = &unit {
                        *blocks += u64::from(!header.entry.is_skippable());
                    }
                    return Ok((unit, place));
                }
                Err(Stall::Fault(fault)) if fault.is_bad_data() => fault.at(place),
                Err(stall) => return Err(stall),
            };
            if self.damage.is_none() {
                *blocks += u64::from(is_frame);
                // A damaged index in its proper place still shows that the blocks were all there.
                self.expected = self.expected.filter(|_| !is_index);
                self.seen.retain(|_| !is_index);
                self.damage = Some(fault);
            }
            input.consume(1);
            self.must_resync = true;
        }
    }

    /// Reads the unit at the front of `input`. It consumes nothing unless it succeeds.
    fn read_unit(&mut self, input: &mut Unread, place: Place, admit: Admit) -> Stalled<Unit> {
        let next = input.bytes;
        let is_bz2 = magic::bz2_level(next).is_some() || magic::has_first_bz2_block(next);
        if next.is_empty() || is_bz2 && !next.starts_with(&MAGIC) {
            Ok(Unit::End)
        } else if next.starts_with(&INDEX_MARKER) {
            // The bound keeps a damaged size from holding up the streams that follow.
            let most_entries = MAX_ENTRY_SIZE * (self.seen.len() + self.skippable_frames) + ROOM_FOR_LOST;
            let index = input.parse(|bytes| Index::read(bytes, most_entries))?;
            input.consume(index.size);
            Ok(Unit::Index(index.summary()))
        } else if next.starts_with(&MAGIC) || self.expected.is_none() && !next.starts_with(&FRAME_MARKER) {
            let version = read_stream_header(next)?;
            let mut offset = 0;
            if version == Version::V3 {
                let first_frame =
                    &input.peek(STREAM_HEADER_SIZE + RawHeader::MAX_SIZE)?[STREAM_HEADER_SIZE..];
                let after_index = self.expected.filter(|_| self.is_continued);
                offset = after_index
                    .or(RawHeader::read(first_frame).ok().map(|(header, _)| header.offset))
                    .unwrap_or(0);
            }
            input.consume(STREAM_HEADER_SIZE);
            Ok(if offset > 0 { Unit::Continuation(offset) } else { Unit::Start(version) })
        } else {
            self.read_frame(input, place, admit)
        }
    }

    fn read_frame(&mut self, input: &mut Unread, place: Place, admit: Admit) -> Stalled<Unit> {
        let (header, header_size) = input.parse(RawHeader::read)?;
        let what = if header.entry.is_skippable() {
            skippable::NAME
        } else {
            admit(&header.of_block()?)?;
            "the compressed data"
        };
        let size = header.entry.payload_size;
        let payload = input.peek(header_size + size)?.get(header_size..header_size + size);
        input.consume(header_size);
        let Some(payload) = payload else {
            self.must_resync = true;
            return Ok(Unit::BadPayload(header, Error::truncated().at(place)));
        };
        let Err(fault) = check_crc(header.payload_crc, crc32fast::hash(payload), what) else {
            input.consume(size);
            return Ok(Unit::Frame(header, payload.to_vec()));
        };
        self.bad_payload_bytes += size as u64;
        if self.bad_payload_bytes > MAX_REREADS * (input.offset + size as u64) {
            input.consume(size);
        }
        // Bytes may be missing from the payload, so the next unit may start anywhere in it.
        self.must_resync = true;
        Ok(Unit::BadPayload(header, fault.at(place)))
    }
}

/// Moves to the next marker, stream of either format, or else the end.
fn skip_to_marker(input: &mut Unread) -> Stalled<()> {
    let bytes = input.bytes;
    // Both formats' magics start with the same byte.
    let found = memchr::memchr3_iter(MAGIC[0], FRAME_MARKER[0], INDEX_MARKER[0], bytes).find(|&at| {
        let rest = &bytes[at..];
        [MAGIC, FRAME_MARKER, INDEX_MARKER].iter().any(|marker| rest.starts_with(marker))
            || magic::bz2_level(rest).is_some() && magic::has_first_bz2_block(rest)
    });
    if found.is_none() && !input.ended {
        input.consume(bytes.len().saturating_sub(LOOK_AHEAD - 1));
        return Err(Stall::NeedsInput);
    }
    input.consume(found.unwrap_or(bytes.len()));
    Ok(())
}
