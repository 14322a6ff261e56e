//! The mixing methods: an optional filter, the transform, and the adaptive coder.
//!
//! ```text
//! payload = filtered length (if filtered), samples, then for each segment its length and its bytes
//! ```

use super::{Workspace, samples};
use crate::entropy::mixing::{self, Strength};
use crate::error::{Result, require};
use crate::pipeline::{fair_share, share};
use crate::transform::bwt::{self, Samples};
use crate::transform::filter::Filter;
use crate::transform::{inverse, runs};
use crate::wire::{BitReader, BitWriter, Fields, put_counted, put_varint};

/// The most runs in a segment. Segments can be coded on different threads, but each starts with an
/// untrained model, which costs size.
const SEGMENT_RUNS: usize = 1 << 21;

/// A block with more runs than this has at least two segments, so that two threads can share it.
const LONE_SEGMENT_RUNS: usize = 1 << 19;

/// The format's floor for every segment but the last, which bounds the work of setting up models.
const MIN_SEGMENT: usize = 1 << 16;

/// A text that has been sorted, and is yet to be coded.
pub(super) struct Sorted<'a> {
    filter: Option<Filter>,
    pub column: &'a [u8],
    samples: Samples,
}

impl<'a> Sorted<'a> {
    /// Sorts `text`, which `filter` has already been applied to.
    pub fn new(text: &[u8], filter: Option<Filter>, workspace: &'a mut Workspace) -> Result<Self> {
        let bwt = transform(text, workspace)?;
        Ok(Self { filter, column: bwt.last_column, samples: bwt.samples })
    }

    /// Codes the column, and returns the payload.
    pub fn write(&self, strength: Strength) -> Vec<u8> {
        write_column(self.column, &self.samples, self.filter.is_some(), strength)
    }
}

/// Sorts `text`, with only as many samples as the inverse transform needs.
pub(super) fn transform<'a>(text: &[u8], workspace: &'a mut Workspace) -> Result<bwt::Bwt<'a>> {
    bwt::transform(text, 0, samples::shift_for_walking(text.len()), &mut workspace.transform)
}

/// Codes `text` without a filter.
pub(super) fn encode(text: &[u8], strength: Strength, workspace: &mut Workspace) -> Result<Vec<u8>> {
    Sorted::new(text, None, workspace).map(|sorted| sorted.write(strength))
}

/// The payload for a last column. That of a `filtered` text starts with the column's length.
pub(super) fn write_column(column: &[u8], samples: &Samples, filtered: bool, strength: Strength) -> Vec<u8> {
    let mut payload = Vec::new();
    if filtered {
        put_varint(&mut payload, column.len() as u64);
    }
    let mut bits = BitWriter::default();
    samples::write(samples, column.len(), &mut bits);
    payload.extend(bits.finish());

    let runs = runs::count(column);
    let count = if runs <= LONE_SEGMENT_RUNS { 1 } else { runs.div_ceil(SEGMENT_RUNS).next_multiple_of(2) };
    let columns = runs::cut(column, runs.div_ceil(count));
    let segments = share(&columns, |column| mixing::encode(column, strength));
    for (column, segment) in columns.iter().zip(segments) {
        put_varint(&mut payload, column.len() as u64);
        put_counted(&mut payload, &segment);
    }
    payload
}

const MISMATCH: &str = "the segments do not match the block's size";

/// Fills `column` from a payload that has no filtered length, and returns the samples.
pub(super) fn read_column(payload: &[u8], strength: Strength, mut column: &mut [u8]) -> Result<Samples> {
    let mut bits = BitReader::new(payload, 0);
    let samples = samples::read(column.len(), &mut bits)?;
    let mut fields = Fields::new(&payload[bits.position.div_ceil(8)..]);
    let mut segments = Vec::new();
    while !column.is_empty() {
        let len = fields.at_most(column.len())?;
        require(len >= MIN_SEGMENT.min(column.len()), MISMATCH)?;
        let part;
        (part, column) = column.split_at_mut(len);
        segments.push((fields.counted()?, part));
    }
    require(fields.rest.is_empty(), MISMATCH)?;
    let paired = paired_segments(segments.len(), fair_share());
    let (paired, single) = segments.split_at_mut(paired);
    let jobs = paired.chunks_mut(2).chain(single.chunks_mut(1));
    let decoded = share(jobs, |segments| mixing::decode_segments(segments, strength));
    decoded.into_iter().collect::<Result<()>>().map(|()| samples)
}

/// How many of `count` segments to decode in pairs. A pair is faster than two segments on one thread, but slower
/// than on two. So the last segments stay single if there is a thread for each.
fn paired_segments(count: usize, threads: usize) -> usize {
    let last_round = count % (2 * threads);
    if last_round <= threads { count - last_round } else { count }
}

/// Fills `text`, which is not empty.
pub(super) fn decode(
    payload: &[u8],
    strength: Strength,
    filter: Option<Filter>,
    text: &mut [u8],
    workspace: &mut Workspace,
) -> Result<()> {
    let mut fields = Fields::new(payload);
    let len = if filter.is_some() { fields.at_most(text.len())? } else { text.len() };
    require(len > 0, MISMATCH)?;
    // The column is decoded into the end of `text`. Once the LF table is built from it, the walk
    // overwrites it with the filtered text, which is where the filter expects that.
    let start = text.len() - len;
    let column = &mut text[start..];
    let samples = read_column(fields.rest, strength, column)?;
    let table = workspace.transform.rows.words(len)?;
    let first_rows = inverse::fill_table(column, table);
    inverse::walk(table, &first_rows, &samples, column);
    filter.map_or(Ok(()), |filter| filter.invert(text, len))
}
