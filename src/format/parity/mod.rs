//! Reed-Solomon parity over the archive's own bytes, headers and index included.
//!
//! A *parity group* is a range of the archive, cut into *shards* of one size. Its parity shards follow it,
//! one to a frame (`P` below). A stream's last group also has the index, which comes after its parity.
//!
//! ```text
//! │ header, frames ... │ P P P P │ frames ... │ P P P P │ index │
//! └───── group 1 ──────┘         └─ group 2 ──┘         └───────┘
//! ```
//!
//! Damage may have destroyed any other part of the archive. So each parity frame describes its whole group:
//! where it lies, counted back from the frame, and the CRC of each of its shards. The CRCs show which shards
//! are damaged, which turns errors into erasures. Each parity shard that survives can restore one erased
//! shard.

mod code;
mod plan;
mod write;

pub(super) use write::ParityWriter;
pub(crate) use write::{check_percent, memory_to_write, prepare};

use super::header::RawHeader;
use super::{FrameType, skippable};
use crate::error::{Result, require};
use crate::wire::Fields;

/// The most bytes in a group's data shards, and also in its parity shards.
const MAX_GROUP: usize = 1 << 28;

/// The most data shards in a group, and also the most parity shards.
const MAX_SHARDS: usize = 1 << 15;

/// The code works on so many bytes of each shard at once, so a shard's size is a multiple of this.
const SHARD_UNIT: usize = 64;

/// The size of the six fields that come before the CRCs in a parity frame.
const FIXED_FIELDS: usize = 6 * size_of::<u32>();

/// How a group is cut into shards.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Shape {
    pub shard_size: usize,
    pub data_shards: usize,
    pub parity_shards: usize,
}

impl Shape {
    /// The group's bytes, with the zeros that fill its last shards.
    pub fn data_size(self) -> usize {
        self.data_shards * self.shard_size
    }

    /// The size of what each parity frame holds.
    fn content_size(self) -> usize {
        FIXED_FIELDS + self.data_shards * size_of::<u32>() + self.shard_size
    }

    fn is_valid(self) -> bool {
        let fits = |count: usize| (1..=MAX_SHARDS).contains(&count) && self.shard_size <= MAX_GROUP / count;
        self.shard_size > 0
            && self.shard_size.is_multiple_of(SHARD_UNIT)
            && fits(self.data_shards)
            && fits(self.parity_shards)
    }
}

/// What each parity frame says about its group.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Group {
    /// The distance from the group's first byte to its first parity frame.
    pub distance: usize,
    /// How many of the group's bytes lie before its parity frames, and how many right after them. The latter
    /// are the stream's index, or none.
    pub before: usize,
    pub after: usize,
    pub shape: Shape,
    /// The CRC of each data shard.
    pub crcs: Vec<u32>,
}

impl Group {
    /// The parity frames for `data`, which is the group's bytes padded to whole shards. `offset` is the text
    /// offset for their headers.
    pub fn frames(&self, data: &[u8], offset: u64) -> Result<Vec<(RawHeader, Vec<u8>)>> {
        let Self { distance, before, after, shape, .. } = *self;
        let frame = |(number, shard): (usize, Vec<u8>)| {
            let fields = [distance, before, after, shape.data_shards, shape.parity_shards, number];
            let words = fields.into_iter().map(|field| field as u32).chain(self.crcs.iter().copied());
            let content: Vec<u8> = words.flat_map(u32::to_le_bytes).collect();
            skippable::frame(FrameType::Parity as u8, &[content, shard].concat(), offset)
        };
        code::encode(data, shape)?.into_iter().enumerate().map(frame).collect()
    }

    /// Reads a parity frame's content: the description of its group, the number of its parity shard, and that
    /// shard.
    pub fn read(content: &[u8]) -> Result<(Self, usize, &[u8])> {
        let mut fields = Fields::new(content);
        let mut field = || fields.u32().map(|field| field as usize);
        let [distance, before, after] = [field()?, field()?, field()?];
        let [data_shards, parity_shards, number] = [field()?, field()?, field()?];
        let crcs = fields.bytes(data_shards.saturating_mul(size_of::<u32>()))?;
        let crcs = crcs.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect();
        let shape = Shape { shard_size: fields.rest.len(), data_shards, parity_shards };
        let fits = shape.is_valid() && before.saturating_add(after) <= shape.data_size();
        require(fits && number < parity_shards && before <= distance, "a parity frame does not add up")?;
        Ok((Self { distance, before, after, shape, crcs }, number, fields.rest))
    }

    /// Mends the shards of `data` whose CRCs are wrong, from these numbered `parity` shards. Returns whether
    /// all of `data` is now right.
    pub fn restore(&self, data: &mut [u8], parity: &[(usize, Vec<u8>)]) -> Result<bool> {
        let is_sound: Vec<bool> =
            shard_crcs(data, self.shape).zip(&self.crcs).map(|(crc, &right)| crc == right).collect();
        match is_sound.iter().filter(|&&is_sound| !is_sound).count() {
            0 => Ok(true),
            lost if lost > parity.len() => Ok(false),
            _ => code::decode(data, &is_sound, parity, self.shape)
                .map(|()| shard_crcs(data, self.shape).eq(self.crcs.iter().copied())),
        }
    }
}

fn shard_crcs(data: &[u8], shape: Shape) -> impl Iterator<Item = u32> {
    data.chunks(shape.shard_size).map(crc32fast::hash)
}
