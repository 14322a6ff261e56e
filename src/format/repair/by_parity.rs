//! Restoring holes from [parity](crate::format::parity).
//!
//! No header or index can be relied on, so the parity frames are found by scanning for their marker. Any one of
//! them tells where its group lies. Once the group's bytes are right, its lost parity frames are made again.

use std::collections::BTreeMap;
use std::ops::Range;

use super::patched::{Means, Patched};
use crate::error::Result;
use crate::format::header::RawHeader;
use crate::format::parity::Group;
use crate::format::{FRAME_MARKER, FrameType, MAGIC, skippable};
use crate::magic::{self, LOOK_AHEAD};

/// Bounds the bytes that are read as candidate parity frames, as a multiple of the archive's size. A file of
/// nothing but headers then takes linear time.
const MAX_REREADS: u64 = 4;

/// A parity group, and where it lies in the archive.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Placed {
    /// Where its first parity frame starts.
    parity_start: u64,
    /// The size of each parity frame, and the offset of the text at which they all stand.
    frame_size: u64,
    text_offset: u64,
    group: Group,
}

impl Placed {
    fn start(&self) -> u64 {
        self.parity_start - self.group.distance as u64
    }

    fn parity_end(&self) -> u64 {
        self.parity_start + self.frame_size * self.group.shape.parity_shards as u64
    }

    /// The two ranges of the archive that the group occupies: its bytes before the parity frames, and those
    /// frames with its bytes after them.
    fn ranges(&self) -> [Range<u64>; 2] {
        let Group { before, after, .. } = self.group;
        [self.start()..self.start() + before as u64, self.parity_start..self.parity_end() + after as u64]
    }
}

/// A sound parity frame.
struct ParityFrame {
    placed: Placed,
    number: usize,
    shard: Vec<u8>,
}

/// Restores each group that has enough sound parity frames. Returns whether any byte was changed.
pub(super) fn mend(archive: &mut Patched) -> Result<bool> {
    let earlier_mends = archive.mends.clone();
    let mut groups = Vec::from_iter(find_groups(archive)?);
    // A misplaced copy of a parity frame describes a group that is not there. So of groups that overlap, only
    // the one with the most sound frames is kept.
    groups.sort_by_key(|(_, frames)| std::cmp::Reverse(frames.len()));
    let mut claimed = BTreeMap::new();
    groups.retain(|(placed, _)| {
        let is_free = |range: &Range<u64>| {
            claimed.range(..range.end).next_back().is_none_or(|(_, &end)| end <= range.start)
        };
        let is_real = placed.ranges().iter().all(is_free);
        claimed.extend(placed.ranges().into_iter().filter(|_| is_real).map(|range| (range.start, range.end)));
        is_real
    });
    groups.sort_by_key(|(placed, _)| placed.parity_start);
    for (placed, frames) in &groups {
        restore(archive, placed, frames)?;
    }
    Ok(archive.mends != earlier_mends)
}

/// Each group that has sound parity frames, with their offsets.
fn find_groups(archive: &Patched) -> Result<BTreeMap<Placed, Vec<u64>>> {
    let mut groups = BTreeMap::<Placed, Vec<u64>>::new();
    let finder = memchr::memmem::Finder::new(&FRAME_MARKER);
    let (mut from, mut read) = (0, 0);
    while read <= MAX_REREADS * archive.len
        && let Some(at) = archive.find(from, FRAME_MARKER.len(), |bytes| finder.find(bytes))?
    {
        from = at + 1;
        if let Some(frame) = parity_frame(archive, at, &mut read)? {
            from = at + frame.placed.frame_size;
            groups.entry(frame.placed).or_default().push(at);
        }
    }
    Ok(groups)
}

/// The parity frame at `at`, if there is a sound one. The size of a payload that is read is added to `read`.
fn parity_frame(archive: &Patched, at: u64, read: &mut u64) -> Result<Option<ParityFrame>> {
    let Ok((header, header_size)) = RawHeader::read(&archive.read(at, RawHeader::MAX_SIZE)?) else {
        return Ok(None);
    };
    if !header.entry.is_skippable() || header.entry.method != FrameType::Parity as u8 {
        return Ok(None);
    }
    let payload = archive.read(at + header_size as u64, header.entry.payload_size)?;
    *read += payload.len() as u64;
    let frame_size = (header_size + payload.len()) as u64;
    let parse = || {
        let content = skippable::content(&header, payload).ok()?;
        let (group, number, shard) = Group::read(&content).ok()?;
        let parity_start =
            at.checked_sub(number as u64 * frame_size).filter(|&start| start >= group.distance as u64)?;
        let placed = Placed { parity_start, frame_size, text_offset: header.offset, group };
        Some(ParityFrame { placed, number, shard: shard.to_vec() })
    };
    Ok(parse())
}

/// Mends one group, if its sound parity frames, at these offsets, are enough.
fn restore(archive: &mut Patched, placed: &Placed, frames: &[u64]) -> Result<()> {
    let Group { before, after, shape, .. } = placed.group;
    let parity_size = usize::try_from(placed.parity_end() - placed.parity_start).unwrap_or(usize::MAX);
    // A shape with far more padding than data is refused. That keeps the work in proportion to the archive's
    // size.
    if shape.data_size() > before + after + parity_size || holds_appended_stream(archive, placed)? {
        return Ok(());
    }
    archive.require_memory(parity_size.saturating_mul(3).saturating_add(shape.data_size()))?;
    let mut data = vec![0; shape.data_size()];
    archive.fill(placed.start(), &mut data[..before])?;
    archive.fill(placed.parity_end(), &mut data[before..][..after])?;
    let mut parity = Vec::new();
    for &at in frames {
        parity.extend(parity_frame(archive, at, &mut 0)?.map(|frame| (frame.number, frame.shard)));
    }
    if !placed.group.restore(&mut data, &parity)? {
        return Ok(());
    }
    archive.put(placed.start(), &data[..before], Means::Parity)?;
    if parity.len() < shape.parity_shards {
        for (number, (header, payload)) in (0..).zip(placed.group.frames(&data, placed.text_offset)?) {
            let at = placed.parity_start + number * placed.frame_size;
            archive.put(at, &[header.to_bytes(), payload].concat(), Means::Parity)?;
        }
    }
    archive.put(placed.parity_end(), &data[before..][..after], Means::Parity)
}

/// Whether another archive was appended after this group had lost its end. Restoring the end would overwrite it.
fn holds_appended_stream(archive: &Patched, placed: &Placed) -> Result<bool> {
    let [_, end] = placed.ranges();
    let bytes = archive.read(
        end.start,
        usize::try_from(end.end - end.start).unwrap_or(usize::MAX).saturating_add(LOOK_AHEAD),
    )?;
    let starts = memchr::memchr_iter(MAGIC[0], &bytes).take_while(|&at| (at as u64) < end.end - end.start);
    for at in starts {
        let rest = &bytes[at..];
        let is_stream =
            magic::starts_stream(rest) && (magic::has_first_frame(rest) || magic::has_first_bz2_block(rest));
        // A sector that was written to the wrong place can hold a copy of the group's own start.
        if is_stream
            && archive.read(placed.start(), RawHeader::MAX_SIZE)?
                != archive.read(end.start + at as u64, RawHeader::MAX_SIZE)?
        {
            return Ok(true);
        }
    }
    Ok(false)
}
