//! The indexed method: a coded block that is also an FM-index.
//!
//! The last column is cut into *segments* of equally many runs, which decode on their own. A
//! directory counts each segment's bytes. For decompression, that lets every segment write its part
//! of the LF table independently. For search, it makes a rank query cost one segment.
//!
//! ```text
//! payload = directory, samples, segment, segment, ...     each with its own checksum
//! ```
//!
//! An [`OpenBlock`] answers every query on such a block. It has several *ways* to do so, which trade the
//! time to prepare against the time for each step, and [`cost`] picks one:
//!
//! | Way | Decodes | For |
//! |---|---|---|
//! | [`lazy`] | the segments that a query touches | counting, and short [`walks`] |
//! | [`runs`] | every segment, but no text | many patterns, and walks from [`hits`] or through a few [`stretches`] |
//! | [`phrases`] | the same, and several bytes a step | longer walks, and the whole text, in repetitive blocks |
//! | [`inverse`](crate::transform::inverse) | the whole text, from a table of all rows | other blocks |
//!
//! The files build on each other in this order:
//!
//! | Files | Job |
//! |---|---|
//! | this one, [`segment_encoder`] | Write a payload |
//! | [`directory`], [`stretches`] | Write and read the two sections before the segments |
//! | [`segment_decoder`], [`run_list`], [`segment_reader`] | Decode a segment into a list of runs, and rank in it |
//! | [`lazy`], [`runs`], [`phrases`] | Three forms of the LF mapping, behind one trait in [`lf`] |
//! | [`walks`], [`hits`], [`extract`] | The FM-index's *locate* and *extract*, on any of the three |
//! | [`probe`] | Rule a literal out with few segments, where those are remote |
//! | [`open`], [`cost`] | Hold a block's state, and choose the form |
//!
//! Background: Ferragina and Manzini, 2000; see `docs/sources.md`.

pub(crate) mod cost;
mod directory;
mod extract;
mod hits;
mod lazy;
mod lf;
mod open;
mod phrases;
mod probe;
mod run_list;
mod runs;
mod segment_decoder;
mod segment_encoder;
mod segment_reader;
mod stretches;
mod walks;

use std::borrow::Cow;

use directory::Summary;
pub(crate) use directory::{EDGE, Geometry};
pub(crate) use open::OpenBlock;
pub(crate) use segment_decoder::DecoderPool;
use segment_encoder::SegmentStats;

use super::Workspace;
use crate::entropy::rans::{self, Counts, Pair, Steps, Tables};
use crate::error::Result;
use crate::pipeline::share_with;
use crate::simd::vectorized;
use crate::transform::{self, bwt};
use crate::wire::{put_counted, seal};

/// How finely a block is indexed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Granularity {
    pub geometry: Geometry,
    /// The row of every `1 << sample_shift`-th position is stored. With `None`,
    /// [`stretches::write_cheaply`] chooses the rate.
    pub sample_shift: Option<u32>,
}

impl Granularity {
    /// Smaller segments make searches faster, and each costs about 250 bytes. The odd sizes keep the
    /// lanes from lying a power of two apart, where they would evict each other from the cache.
    pub const DEFAULT: Self =
        Self { geometry: Geometry { lanes: 32, segment_runs: 32 * 1040 }, sample_shift: None };
    /// Segments of twice the size, for a stream so short that any search of it is quick.
    pub const COARSE: Self =
        Self { geometry: Geometry { lanes: 32, segment_runs: 32 * 2064 }, sample_shift: None };
    /// For `--index`: a tenth of the default's runs in a segment, and a sample every 512 bytes.
    pub const FINE: Self =
        Self { geometry: Geometry { lanes: 16, segment_runs: 16 * 208 }, sample_shift: Some(9) };
}

/// Segments are handed to threads in batches of about this many runs.
const SHARE_RUNS: usize = 1 << 17;

/// Sorts `text` and returns its payload.
pub(super) fn encode(text: &[u8], granularity: Granularity, workspace: &mut Workspace) -> Result<Vec<u8>> {
    let shift = granularity.sample_shift.unwrap_or_else(|| stretches::closest_shift(text.len()));
    Ok(encode_column(text, bwt::transform(text, 0, shift, &mut workspace.transform)?, granularity))
}

/// The payload for a `text` whose transform is `bwt`.
pub(crate) fn encode_column(text: &[u8], bwt: bwt::Bwt, granularity: Granularity) -> Vec<u8> {
    let geometry = granularity.geometry;
    let columns = transform::runs::cut(bwt.last_column, geometry.segment_runs);
    let (all_stats, tables, segments) = match geometry.lanes {
        16 => encode_segments::<16>(&columns, geometry.segment_runs, bwt.spare),
        _ => encode_segments::<32>(&columns, geometry.segment_runs, bwt.spare),
    };

    let runs = all_stats.iter().map(|stats| stats.runs).sum();
    let size = segments.iter().map(|segment| segment.len()).sum();
    let samples = match granularity.sample_shift {
        Some(_) => stretches::write_all(&bwt.samples, text),
        None => stretches::write_cheaply(&bwt.samples, text, runs, size),
    };

    let summary = Summary {
        geometry,
        runs,
        sentinel_row: bwt.samples.sentinel_row(),
        edges: edges(text),
        samples_size: samples.len(),
        tables,
    };
    let mut payload = Vec::new();
    directory::write(&summary, &all_stats, segments.iter().map(|segment| segment.len()), &mut payload);
    payload.reserve_exact(samples.len() + size);
    payload.extend(samples);
    segments.iter().for_each(|segment| payload.extend_from_slice(segment));
    payload
}

/// Codes each of `columns` as a segment, and returns their statistics, the rANS tables and their bytes.
///
/// All segments share one set of tables, so there are two passes. The first turns runs into `pairs` and
/// counts their tokens, and the second codes them. `segment_runs` is a multiple of `LANES`.
fn encode_segments<'a, const LANES: usize>(
    columns: &[&[u8]],
    segment_runs: usize,
    pairs: &'a mut [Pair],
) -> (Vec<SegmentStats>, Tables, Vec<Cow<'a, [u8]>>) {
    let batch = SHARE_RUNS.div_ceil(segment_runs);
    let batches = columns.chunks(batch).zip(pairs.chunks_mut(batch * segment_runs));
    let counted =
        share_with(batches, |(scratch, steps): &mut (segment_encoder::Scratch, Steps), (columns, pairs)| {
            let mut all_stats = Vec::new();
            let mut counts = Counts::default();
            for (column, pairs) in columns.iter().zip(pairs.chunks_mut(segment_runs)) {
                let stats = vectorized!(|simd| segment_encoder::to_pairs(simd, column, scratch, pairs));
                let padded = &mut pairs[..stats.runs.next_multiple_of(LANES)];
                padded[stats.runs..].fill(rans::pair(1, 1));
                vectorized!(|simd| steps.prepare::<_, LANES>(simd, padded));
                steps.count(&mut counts);
                all_stats.push(stats);
            }
            (all_stats, counts)
        });
    let mut all_stats = Vec::new();
    let mut counts = Counts::default();
    for (more_stats, more_counts) in counted {
        all_stats.extend(more_stats);
        counts.add(&more_counts);
    }

    let tables = Tables::from_counts(&counts);
    let table = tables.for_encoding();
    let segments = share_with(
        all_stats.iter().zip(pairs.chunks_mut(segment_runs)),
        |steps: &mut Steps, (stats, pairs)| {
            let mut stored = Vec::new();
            put_counted(&mut stored, &stats.long_runs);
            vectorized!(|simd| {
                steps.prepare::<_, LANES>(simd, &pairs[..stats.runs.next_multiple_of(LANES)]);
                steps.encode::<_, LANES>(simd, &table, &mut stored);
            });
            seal(&mut stored, 0);
            // The bytes nearly always fit where the pairs were, and then take no memory of their own.
            match bytemuck::cast_slice_mut(pairs).get_mut(..stored.len()) {
                Some(room) => {
                    room.copy_from_slice(&stored);
                    Cow::Borrowed(&*room)
                }
                None => Cow::Owned(stored),
            }
        },
    );
    (all_stats, tables, segments)
}

/// The first [`EDGE`] bytes of `text` and then the last, which the directory stores as they are.
fn edges(text: &[u8]) -> Vec<u8> {
    let len = text.len().min(EDGE);
    [&text[..len], &text[text.len() - len..]].concat()
}

pub(super) fn decode(payload: &[u8], text: &mut [u8], workspace: &mut Workspace) -> Result<()> {
    OpenBlock::with(payload, text.len(), workspace, |block| block.decode(text))
}

#[cfg(test)]
mod tests;
