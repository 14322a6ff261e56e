//! The indexed method: a coded block that is also an FM-index.
//!
//! The last column is cut into *segments* of equally many runs, which decode on their own. A
//! directory counts each segment's bytes. For decompression, that lets every segment write its part
//! of the LF table independently. For search, it makes a rank query cost one segment.
//!
//! ```text
//! payload = directory, samples, segment, segment, ...     each with its own checksum
//! ```

mod directory;
mod pairs;
mod rank;
pub(crate) mod segment;

use directory::{Directory, Segment, Summary};
pub(crate) use directory::{EDGE, Geometry};
pub(crate) use pairs::Pairs;
pub(crate) use rank::CodedIndex;
use segment::Outline;

use super::{Payload, Workspace, samples};
use crate::entropy::rans::{self, Counts, Pair, Steps, Tables};
use crate::error::{Result, require};
use crate::pipeline::share;
use crate::simd::{Simd, vectorized};
use crate::transform::bwt::{self, Samples};
use crate::transform::inverse::{self, Layout};
use crate::transform::runs;
use crate::wire::{BitReader, BitWriter, put_counted, seal, unseal};

/// How finely a block is indexed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grain {
    pub geometry: Geometry,
    /// Sample this closely, and count the lines between samples. `None` samples only for the walk.
    pub sample_shift: Option<u32>,
}

impl Grain {
    /// Smaller segments make searches faster, and each costs about 250 bytes. The odd sizes keep the
    /// lanes from lying a power of two apart, where they would evict each other from the cache.
    pub const DEFAULT: Self =
        Self { geometry: Geometry { lanes: 32, segment_runs: 32 * 1040 }, sample_shift: None };
    pub const FINE: Self =
        Self { geometry: Geometry { lanes: 16, segment_runs: 16 * 208 }, sample_shift: Some(9) };
}

/// Runs in each batch of segments that an idle thread may take.
const SHARE_RUNS: usize = 1 << 17;

pub(super) fn encode(text: &[u8], grain: Grain, workspace: &mut Workspace) -> Result<Vec<u8>> {
    let shift = grain.sample_shift.unwrap_or_else(|| samples::shift_for_walking(text.len()));
    Ok(encode_column(text, bwt::transform(text, 0, shift, &mut workspace.transform)?, grain))
}

pub(crate) fn encode_column(text: &[u8], bwt: bwt::Bwt, grain: Grain) -> Vec<u8> {
    let geometry = grain.geometry;
    let columns = runs::cut(bwt.last_column, geometry.segment_runs);
    let (outlines, tables, segments) = match geometry.lanes {
        16 => encode_segments::<16>(&columns, geometry.segment_runs, bwt.spare),
        _ => encode_segments::<32>(&columns, geometry.segment_runs, bwt.spare),
    };

    let samples = write_samples(&bwt.samples, text, grain.sample_shift.is_some());

    let summary = Summary {
        geometry,
        runs: outlines.iter().map(|outline| outline.runs).sum(),
        sentinel_row: bwt.samples.sentinel_row(),
        edges: edges(text),
        samples_size: samples.len(),
        tables,
    };
    let mut payload = Vec::new();
    directory::write(&summary, &outlines, segments.iter().map(Vec::len), &mut payload);
    payload.reserve_exact(samples.len() + segments.iter().map(Vec::len).sum::<usize>());
    payload.extend(samples);
    segments.into_iter().for_each(|segment| payload.extend(segment));
    payload
}

/// Two passes: the first makes the pairs and counts their tokens, the second codes them.
/// `segment_runs` is a multiple of `LANES`.
fn encode_segments<const LANES: usize>(
    columns: &[&[u8]],
    segment_runs: usize,
    pairs: &mut [Pair],
) -> (Vec<Outline>, Tables, Vec<Vec<u8>>) {
    let batch = SHARE_RUNS.div_ceil(segment_runs);
    let batches = columns.chunks(batch).zip(pairs.chunks_mut(batch * segment_runs));
    let counted = share(batches, |(scratch, steps): &mut (segment::Scratch, Steps), (columns, pairs)| {
        let (mut outlines, mut counts) = (Vec::new(), Counts::default());
        for (column, pairs) in columns.iter().zip(pairs.chunks_mut(segment_runs)) {
            let outline = vectorized!(|simd| segment::to_pairs(simd, column, scratch, pairs));
            let padded = &mut pairs[..outline.runs.next_multiple_of(LANES)];
            padded[outline.runs..].fill(rans::pair(1, 1));
            vectorized!(|simd| steps.prepare::<_, LANES>(simd, padded));
            steps.count(&mut counts);
            outlines.push(outline);
        }
        (outlines, counts)
    });
    let (mut outlines, mut counts) = (Vec::new(), Counts::default());
    for (more_outlines, more_counts) in counted {
        outlines.extend(more_outlines);
        counts.add(&more_counts);
    }

    let tables = Tables::from_counts(&counts);
    let table = tables.for_encoding();
    let segments =
        share(outlines.iter().zip(pairs.chunks(segment_runs)), |steps: &mut Steps, (outline, pairs)| {
            let mut stored = Vec::new();
            put_counted(&mut stored, &outline.long_runs);
            vectorized!(|simd| {
                steps.prepare::<_, LANES>(simd, &pairs[..outline.runs.next_multiple_of(LANES)]);
                steps.encode::<_, LANES>(simd, &table, &mut stored);
            });
            seal(&mut stored, 0);
            stored
        });
    (outlines, tables, segments)
}

fn edges(text: &[u8]) -> Vec<u8> {
    let len = text.len().min(EDGE);
    [&text[..len], &text[text.len() - len..]].concat()
}

fn newlines_by_sample(text: &[u8], shift: u32) -> impl Iterator<Item = u32> {
    text.chunks(1 << shift).map(|stretch| super::count_newlines(stretch) as u32)
}

/// The Golomb order for the number of newlines between two samples.
const NEWLINES_ORDER: u32 = 3;

fn write_samples(samples: &Samples, text: &[u8], count_lines: bool) -> Vec<u8> {
    let mut bits = BitWriter::default();
    samples::write(samples, text.len(), &mut bits);
    bits.put(1, u32::from(count_lines));
    if count_lines {
        newlines_by_sample(text, samples.shift).for_each(|count| bits.put_golomb(NEWLINES_ORDER, count));
    }
    let mut stored = bits.finish();
    seal(&mut stored, 0);
    stored
}

impl Directory {
    /// The sampled rows and, if they are stored, the newlines from each sample to the next.
    fn read_samples(
        &self,
        payload: &(impl Payload + ?Sized),
        len: usize,
    ) -> Result<(Samples, Option<Vec<u32>>)> {
        let sealed = payload.read(self.samples.clone())?;
        let mut bits = BitReader::new(unseal(&sealed, "the block's samples")?, 0);
        let samples = samples::read(len, &mut bits)?;
        let newlines =
            (bits.get(1) == 1).then(|| samples.rows.iter().map(|_| bits.golomb(NEWLINES_ORDER)).collect());
        require(
            !bits.overran() && samples.sentinel_row() == self.summary.sentinel_row,
            "the samples do not match the directory",
        )?;
        Ok((samples, newlines))
    }

    fn read_pairs(
        &self,
        payload: &(impl Payload + ?Sized),
        segment: &Segment,
        table: &[u32],
        pairs: &mut Pairs,
    ) -> Result<()> {
        let sealed = payload.read(segment.stored.clone())?;
        pairs.decode(
            unseal(&sealed, "a segment")?,
            segment.runs,
            self.summary.geometry.lanes,
            self.symbols(segment),
            table,
        )
    }

    /// Writes a segment's runs straight into its part of the LF table. The column is never built.
    #[inline(always)]
    fn fill_table<S: Simd>(
        &self,
        simd: S,
        segment: &Segment,
        pairs: &Pairs,
        layout: Layout,
        part: &mut [u32],
    ) -> Result<()> {
        pairs.replay(
            simd,
            self.symbols(segment),
            &self.first_lf(segment),
            pairs::WHOLE,
            #[inline(always)]
            |run| layout.write_run(simd, part, run.start..run.start + run.len as usize, run.byte, run.lf),
        )
    }
}

pub(super) fn decode(payload: &[u8], text: &mut [u8], workspace: &mut Workspace) -> Result<()> {
    let directory = Directory::read(payload, text.len())?;
    let (samples, newlines) = directory.read_samples(payload, text.len())?;
    let tokens = workspace.tokens.words(rans::DECODING_WORDS)?;
    directory.summary.tables.for_decoding(tokens);

    let table = workspace.transform.rows.words(text.len())?;
    let mut unfilled = &mut *table;
    let layout = Layout::for_len(text.len());
    let parts =
        directory.segments.iter().filter_map(|segment| unfilled.split_off_mut(..segment.column.len()));
    let filled = share(directory.segments.iter().zip(parts), |pairs: &mut Pairs, (segment, part)| {
        directory.read_pairs(payload, segment, tokens, pairs)?;
        vectorized!(|simd| directory.fill_table(simd, segment, pairs, layout, part))
    });
    filled.into_iter().collect::<Result<()>>()?;
    inverse::walk(table, &directory.first_rows, &samples, text);
    // Decoding has no use for these, but searches trust them.
    let lines_agree =
        newlines.is_none_or(|stored| stored.into_iter().eq(newlines_by_sample(text, samples.shift)));
    require(
        lines_agree && directory.summary.edges == edges(text),
        "the block's index does not match its text",
    )
}
