//! The mixing methods: an optional filter, the transform, and the adaptive coder.
//!
//! ```text
//! payload = filtered length (if filtered), samples, then for each segment its length and its bytes
//! ```

use std::borrow::Cow;

use super::{Workspace, samples};
use crate::entropy::mixing::{self, Strength};
use crate::error::{Result, require};
use crate::pipeline::share;
use crate::transform::bwt::{self, Samples};
use crate::transform::filter::Filter;
use crate::transform::{inverse, runs};
use crate::wire::{BitReader, BitWriter, Fields, put_counted, put_varint};

/// The most runs in a segment. Each segment can have its own thread, but must learn from nothing.
const SEGMENT_RUNS: usize = 1 << 21;

/// A block with more runs than this has at least two segments.
const LONE_SEGMENT_RUNS: usize = 1 << 19;

/// The format's floor for every segment but the last, which bounds the work of setting up models.
const MIN_SEGMENT: usize = 1 << 16;

/// In a block larger than this, a filter that works locally is tried on a few regions of text.
const TRIED_WHOLE: usize = 1 << 20;
const TRIAL_REGIONS: usize = 4;
const TRIAL_REGION: usize = 48 << 10;

/// The runs looked at to compare two whole columns. The comparison is then good to about 1%.
const TRIAL_RUNS: usize = 1 << 18;

/// A text that has been sorted, and is yet to be coded.
pub(super) struct Sorted<'a> {
    pub filter: Option<Filter>,
    pub column: Cow<'a, [u8]>,
    samples: Samples,
}

impl<'a> Sorted<'a> {
    fn new(text: &[u8], filter: Option<Filter>, workspace: &'a mut Workspace) -> Result<Self> {
        let bwt = transform(text, workspace)?;
        Ok(Self { filter, column: Cow::Borrowed(bwt.last_column), samples: bwt.samples })
    }

    /// The payload.
    pub fn write(&self, strength: Strength) -> Vec<u8> {
        write_column(&self.column, &self.samples, self.filter.is_some(), strength)
    }
}

/// Sorts `text` through a filter, if one suits it and a trial shows that it pays.
pub(super) fn sort_filtered<'a>(
    text: &[u8],
    strength: Strength,
    workspace: &'a mut Workspace,
) -> Result<Sorted<'a>> {
    let mut filter = Filter::suggest(text);
    if let Some(local) = filter.filter(|_| text.len() > TRIED_WHOLE) {
        if pays_on_an_excerpt(local, text, workspace)?
            && let Some(filtered) = local.apply(text)
        {
            return Sorted::new(&filtered, filter, workspace);
        }
        filter = None;
    }
    // Any other trial costs a second sort, which the light level does not spend on matches.
    let filter = filter.or((strength != Strength::Light).then_some(Filter::Matches));
    let Some(filtered) = filter.and_then(|filter| filter.apply(text)) else {
        return Sorted::new(text, None, workspace);
    };
    let Sorted { column, samples, .. } = Sorted::new(&filtered, filter, workspace)?;
    drop(filtered);
    let filtered = Sorted { filter, column: Cow::Owned(column.into_owned()), samples };
    let plain = Sorted::new(text, None, workspace)?;
    let pays = estimate(&filtered.column, TRIAL_RUNS) < estimate(&plain.column, TRIAL_RUNS);
    Ok(if pays { filtered } else { plain })
}

fn pays_on_an_excerpt(filter: Filter, text: &[u8], workspace: &mut Workspace) -> Result<bool> {
    let parts = text.chunks(text.len().div_ceil(TRIAL_REGIONS));
    let excerpt = parts
        .map(|part| &part[(part.len() - TRIAL_REGION) / 2..][..TRIAL_REGION])
        .collect::<Vec<_>>()
        .concat();
    let Some(filtered) = filter.apply(&excerpt) else { return Ok(false) };
    let mut size = |text: &[u8]| encode(text, Strength::Light, workspace).map(|payload| payload.len());
    Ok(size(&filtered)? < size(&excerpt)?)
}

/// About the size that the light model would give a last column, from some `excerpt_runs` of its runs.
pub(super) fn estimate(column: &[u8], excerpt_runs: usize) -> usize {
    const CHUNK_RUNS: usize = 512;
    let chunks = runs::cut(column, CHUNK_RUNS);
    let excerpt = chunks
        .iter()
        .step_by(chunks.len().div_ceil(excerpt_runs / CHUNK_RUNS))
        .copied()
        .collect::<Vec<_>>()
        .concat();
    let excerpt_size = mixing::encode(&excerpt, Strength::Light).len() as u64;
    (excerpt_size * runs::count(column) as u64 / runs::count(&excerpt) as u64) as usize
}

pub(super) fn transform<'a>(text: &[u8], workspace: &'a mut Workspace) -> Result<bwt::Bwt<'a>> {
    bwt::transform(text, 0, samples::shift_for_walking(text.len()), &mut workspace.transform)
}

/// Codes `text` without a filter.
pub(super) fn encode(text: &[u8], strength: Strength, workspace: &mut Workspace) -> Result<Vec<u8>> {
    Sorted::new(text, None, workspace).map(|sorted| sorted.write(strength))
}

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
    let decoded = share(segments, |(segment, part)| mixing::decode(segment, strength, part));
    decoded.into_iter().collect::<Result<()>>().map(|()| samples)
}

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
    // The output holds the column until the table has taken it over.
    let start = text.len() - len;
    let column = &mut text[start..];
    let samples = read_column(fields.rest, strength, column)?;
    let table = workspace.transform.rows.words(len)?;
    let first_rows = inverse::fill_table(column, table);
    inverse::walk(table, &first_rows, &samples, column);
    filter.map_or(Ok(()), |filter| filter.invert(text, len))
}
