//! Going through an archive unit by unit, and mending [one wrong byte](super::wrong_byte) in each.
//!
//! | Unit | Candidates come from | The right one |
//! |---|---|---|
//! | A stream's magic | What it must be | |
//! | Its version | | Is the lowest that has all its frames |
//! | A frame's header | Its CRC | Parses, and has the size that was tried |
//! | A payload | Its CRC | Gives a text with the right CRC |
//! | An index | Building it again from the frames | |

use super::patched::{Means, Patched};
use super::{BlockCheck, wrong_byte};
use crate::error::{Place, Result};
use crate::format::frame::Stored;
use crate::format::header::RawHeader;
use crate::format::index::{self, Totals};
use crate::format::{
    FRAME_MARKER, Frame, INDEX_MARKER, MAGIC, STREAM_HEADER_SIZE, read_stream_header, skippable,
};

/// What comes next in the archive.
enum Next {
    Stream(u64),
    /// The offset of a frame, in a stream whose start has been lost.
    Frame(u64),
    End,
}

/// Mends what it can. Returns whether every unit is then sound.
pub(super) fn mend(archive: &mut Patched, check_block: BlockCheck) -> Result<bool> {
    let mut pass = Pass { archive, check_block, is_sound: true };
    let mut next = Next::Stream(0);
    loop {
        next = match next {
            Next::Stream(at) => pass.stream(at)?,
            Next::Frame(at) => {
                let end = pass.frames(at, |_| {})?;
                pass.skip_damage(end)?
            }
            Next::End => return Ok(pass.is_sound),
        };
    }
}

/// How many of the `right` bytes are wrong or missing at the start of `bytes`.
fn differences(bytes: &[u8], right: &[u8]) -> usize {
    right.len() - bytes.iter().zip(right).filter(|(byte, right)| byte == right).count()
}

/// One pass over the archive. `is_sound` stays true until it meets damage that it cannot mend.
struct Pass<'a, 'b> {
    archive: &'a mut Patched,
    check_block: BlockCheck<'b>,
    is_sound: bool,
}

impl Pass<'_, '_> {
    /// Replaces the bytes at `at` by `right`, provided that they exist and differ from it in at most one
    /// byte. Returns whether they now equal `right`.
    fn accept(&mut self, at: u64, right: &[u8]) -> Result<bool> {
        let bytes = self.archive.read(at, right.len())?;
        let is_near = bytes.len() == right.len() && differences(&bytes, right) <= 1;
        if is_near { self.archive.put(at, right, Means::Checksum).map(|()| true) } else { Ok(false) }
    }

    /// Mends the stream at `start`: its magic, its frames, its index, and last its version.
    fn stream(&mut self, start: u64) -> Result<Next> {
        if self.archive.len < start + STREAM_HEADER_SIZE as u64 || !self.accept(start, &MAGIC)? {
            return self.skip_damage(start);
        }
        let (mut totals, mut entries, mut is_in_order) = (None, Vec::new(), true);
        let index_start = self.frames(start + STREAM_HEADER_SIZE as u64, |header| {
            let totals = totals.get_or_insert_with(|| Totals::starting_at(header.offset));
            is_in_order &= header.offset == totals.len;
            totals.add(header);
            header.entry.write(&mut entries);
        })?;
        self.is_sound &= is_in_order;
        let totals = totals.unwrap_or_else(|| Totals::starting_at(0));
        let is_index = differences(&self.archive.read(index_start, INDEX_MARKER.len())?, &INDEX_MARKER) <= 1;
        for is_continued in [false, true].into_iter().filter(|_| is_index) {
            let index = index::to_bytes(&entries, &totals, is_continued)?;
            if self.accept(index_start, &index)? {
                let version = read_stream_header(&self.archive.read(start, STREAM_HEADER_SIZE)?);
                if !version.is_ok_and(|version| totals.allows(version)) {
                    self.accept(start + MAGIC.len() as u64, &[totals.needs as u8])?;
                }
                let end = index_start + index.len() as u64;
                return if is_continued { Ok(Next::Stream(end)) } else { self.skip_padding(end) };
            }
        }
        self.skip_damage(index_start)
    }

    /// Mends the frames from `at` on, shows each header to `visit`, and returns where they stop.
    fn frames(&mut self, mut at: u64, mut visit: impl FnMut(&RawHeader)) -> Result<u64> {
        while let Some((header, size)) = self.header(at)? {
            self.is_sound &= self.payload(header, at + size as u64)?;
            visit(&header);
            at += (size + header.entry.payload_size) as u64;
        }
        Ok(at)
    }

    /// The header at `at` and its size, if it is sound or can be mended.
    fn header(&mut self, at: u64) -> Result<Option<(RawHeader, usize)>> {
        let bytes = self.archive.read(at, RawHeader::MAX_SIZE)?;
        if let Ok(sound) = RawHeader::read(&bytes) {
            return Ok(Some(sound));
        }
        // The wrong byte may be in a varint, and so change where the header seems to end. Every size is
        // tried.
        for size in (FRAME_MARKER.len()..=bytes.len()).filter(|_| differences(&bytes, &FRAME_MARKER) <= 1) {
            for (wrong, right) in wrong_byte::candidates_in_sealed(&bytes[..size]) {
                let mut mended = bytes[..size].to_vec();
                mended[wrong] = right;
                if let Some(header) = RawHeader::read(&mended).ok().filter(|&(_, read)| read == size) {
                    return self.accept(at, &mended).map(|_| Some(header));
                }
            }
        }
        Ok(None)
    }

    /// Whether the payload at `at` is sound or has been mended.
    fn payload(&mut self, header: RawHeader, at: u64) -> Result<bool> {
        let size = header.entry.payload_size;
        if at + size as u64 > self.archive.len {
            return Ok(false);
        }
        let payload = self.archive.read(at, size)?;
        if crc32fast::hash(&payload) == header.payload_crc {
            return Ok(true);
        }
        self.archive.require_memory(size.saturating_mul(2))?;
        for (wrong, right) in wrong_byte::candidates(&payload, header.payload_crc) {
            let mut mended = payload.clone();
            mended[wrong] = right;
            let is_right = if header.entry.is_skippable() {
                skippable::content(&header, mended).is_ok()
            } else {
                let (header, place) = (header.of_block()?, Place::offset(at));
                (self.check_block)(Frame { header, place, stored: Stored::InMemory(mended) })?
            };
            if is_right {
                return self.accept(at + wrong as u64, &[right]);
            }
        }
        Ok(false)
    }

    /// Goes past the zeros that may follow a stream which ends at `end`.
    fn skip_padding(&mut self, end: u64) -> Result<Next> {
        let Some(at) = self.archive.find(end, 1, |bytes| bytes.iter().position(|&byte| byte != 0))? else {
            return Ok(Next::End);
        };
        // The last zero may be no padding, but the next stream's first byte, which damage has zeroed.
        let lacks_first_byte = at > end && self.archive.read(at, MAGIC.len() - 1)? == MAGIC[1..];
        Ok(Next::Stream(at - u64::from(lacks_first_byte)))
    }

    /// Gives up on the unit at `at`, and looks for the next marker. What follows may still be worth mending.
    fn skip_damage(&mut self, at: u64) -> Result<Next> {
        self.is_sound = false;
        let first_marker = |bytes: &[u8]| {
            let is_marker =
                |&at: &usize| [MAGIC, FRAME_MARKER].iter().any(|marker| bytes[at..].starts_with(marker));
            memchr::memchr2_iter(MAGIC[0], FRAME_MARKER[0], bytes).find(is_marker)
        };
        Ok(match self.archive.find(at + 1, MAGIC.len(), first_marker)? {
            Some(at) if self.archive.read(at, MAGIC.len())? == MAGIC => Next::Stream(at),
            Some(at) => Next::Frame(at),
            None => Next::End,
        })
    }
}
