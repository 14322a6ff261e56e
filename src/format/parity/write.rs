//! Collecting an archive's bytes into groups as they are written, and making each group's parity frames.

use std::ops::RangeInclusive;

use super::{Group, Shape, plan, shard_crcs};
use crate::buffer::{Buffer, footprint};
use crate::error::{Error, Result};
use crate::format::FrameType;
use crate::format::header::{Entry, RawEntry, RawHeader};

/// The percentages of parity that can be asked for.
const PERCENTS: RangeInclusive<f64> = 0.1..=100.0;

/// A group ends with the frame that takes it to this size. A larger one covers a larger hole, and is held in
/// memory until it is complete.
const GROUP_SIZE: usize = 32 << 20;

/// Once a group outgrows `SMALL_GROUP` bytes, its buffer is grown to `ROOM` in one step, on huge pages, of
/// which only those in use take memory. The buffer then need not be moved as it fills, and takes few page
/// faults.
const SMALL_GROUP: usize = 256 << 10;
const ROOM: usize = GROUP_SIZE + GROUP_SIZE / 2;

/// The memory for the Reed-Solomon code's multiplication tables, and for one stripe.
const CODE_MEMORY: u64 = 10 << 20;

pub(crate) fn check_percent(percent: f64) -> Result<()> {
    let message = || format!("parity of {percent}% is out of range: the least is 0.1, the most 100");
    if PERCENTS.contains(&percent) { Ok(()) } else { Err(Error::InvalidInput(message())) }
}

/// The most memory that parity takes, once `len` bytes of text have come in blocks of at most `block_len`.
pub(crate) fn memory_to_write(percent: f64, len: u64, block_len: usize) -> u64 {
    let group = len.min((GROUP_SIZE + block_len) as u64);
    // The parity is held as shards, and again as frames.
    CODE_MEMORY + footprint(group as usize) + (2.0 * group as f64 * percent / 100.0) as u64
}

/// Makes the Reed-Solomon code compute its tables now, which takes some milliseconds. Call it while the
/// workers are busy, so that the time is hidden.
pub(crate) fn prepare() {
    reed_solomon_simd::engine::DefaultEngine::new();
}

pub(in crate::format) struct ParityWriter {
    percent: f64,
    /// The archive's bytes since the last parity frame.
    pending: Buffer,
}

impl ParityWriter {
    pub fn new(percent: f64) -> Self {
        Self { percent, pending: Buffer::default() }
    }

    /// Adds bytes of the archive to the current group.
    pub fn cover(&mut self, bytes: &[u8]) -> Result<()> {
        let len = self.pending.len();
        if len + bytes.len() > SMALL_GROUP {
            // The first call reserves the room, and the second restores the length. A frame larger than
            // `ROOM` gets spare room too, for the index and the padding.
            self.pending.resize(ROOM.max(len + bytes.len()), 2 * (len + bytes.len()).max(ROOM / 2))?;
            self.pending.resize(len, ROOM)?;
        }
        self.pending.extend(bytes, ROOM)
    }

    /// Whether the current group is full, and should be [closed](Self::close).
    pub fn is_due(&self) -> bool {
        self.pending.len() >= GROUP_SIZE
    }

    /// Ends the current group, and returns its parity frames. `offset` is the text offset for their headers.
    ///
    /// At a stream's end, the index follows the parity frames and is covered by them. But it also lists those
    /// very frames. So the callback `tail` builds the index once their entries are known, and `tail_size` is
    /// the index's size without those entries. In the middle of a stream the tail is empty.
    pub fn close(
        &mut self,
        offset: u64,
        tail_size: usize,
        tail: impl FnOnce(&[RawEntry]) -> Result<Vec<u8>>,
    ) -> Result<Vec<(RawHeader, Vec<u8>)>> {
        // A huge frame, such as a long block, is divided into several groups. The parity frames of all of
        // them follow it together.
        let len = self.pending.len();
        let part_len = len.div_ceil((len / GROUP_SIZE).max(1));
        let last_start = (len - 1) / part_len * part_len;
        let mut frames: Vec<(RawHeader, Vec<u8>)> = Vec::new();
        let size_of = |frames: &[(RawHeader, Vec<u8>)]| {
            frames.iter().map(|(header, _)| header.entry.frame_size(offset) as usize).sum::<usize>()
        };
        for start in (0..last_start).step_by(part_len) {
            let shape = self.shape(part_len)?;
            let mut data = self.pending[start..][..part_len].to_vec();
            data.resize(shape.data_size(), 0);
            frames.extend(
                group(len - start + size_of(&frames), part_len, 0, shape, &data).frames(&data, offset)?,
            );
        }

        let before = len - last_start;
        let mut entries: Vec<RawEntry> = frames.iter().map(|(header, _)| header.entry).collect();
        let shape = self.shape(before + tail_size + entries.len() * plan::MAX_ENTRY_SIZE)?;
        let entry = Entry {
            method: FrameType::Parity as u8,
            len: 0,
            payload_size: shape.content_size(),
            newlines: 0,
        };
        entries.resize(entries.len() + shape.parity_shards, entry);
        self.cover(&tail(&entries)?)?;
        let after = self.pending.len() - len;
        self.cover(&vec![0; shape.data_size() - before - after])?;
        let data = &self.pending[last_start..];
        frames.extend(group(before + size_of(&frames), before, after, shape, data).frames(data, offset)?);
        self.pending.reset(0)?;
        Ok(frames)
    }

    fn shape(&self, len: usize) -> Result<Shape> {
        let too_many = || Error::InvalidInput("too many blocks for parity: use a larger block size".into());
        plan::shape(len, self.percent).ok_or_else(too_many)
    }
}

fn group(distance: usize, before: usize, after: usize, shape: Shape, data: &[u8]) -> Group {
    Group { distance, before, after, shape, crcs: shard_crcs(data, shape).collect() }
}
