//! Cheap estimates of how small a text or a last column would get, by which [`choice`](super::choice)
//! compares methods and filters without coding the block several times.

use std::ops::RangeInclusive;

use super::{Workspace, mixed};
use crate::bz2;
use crate::entropy::mixing::{self, Strength};
use crate::error::Result;
use crate::transform::filter::span::{Kind, Span};
use crate::transform::runs;

/// A span's first trial takes one part in `FIRST_SHARE` of it, within these bounds.
const FIRST_SHARE: usize = 32;
const FIRST_LENS: (usize, usize) = (8 << 10, 32 << 10);

/// A second trial takes one part in `SECOND_SHARE`, within these bounds, from `SECOND_REGIONS` regions.
const SECOND_SHARE: usize = 8;
const SECOND_LENS: (usize, usize) = (32 << 10, 1 << 20);
const SECOND_REGIONS: usize = 2;

/// Sizes with the numbers filter, in percent of those without: the two that settle the first trial, and the
/// one that the second must beat.
const CLEAR_GAIN: usize = 60;
const NO_GAIN: usize = 98;
const SECOND_PERCENT: usize = 95;

/// At most this many runs of a sorted excerpt are coded.
const TRIAL_RUNS: usize = 1 << 15;

/// An array is *regular* if its first excerpt takes less than this percentage of its length without the filter.
const REGULAR_PERCENT: usize = 60;

/// A regular array with longer tuples than this is a table of records, and must beat `TABLE_PERCENT`.
const MAX_SAMPLE_TUPLE: usize = 8;
const TABLE_PERCENT: usize = 70;

/// Whether the filter of `span` makes an excerpt of it compress better.
///
/// A short excerpt understates what unwrapping gains, since it has few repeats to expose. It overstates what
/// the numbers filter gains, since rounded numbers recur only further apart, and then sort better as they
/// are. So unless the first trial of that filter is clear, a second and longer one decides.
///
/// No short trial is clear for a regular array. In a database, one page of offsets may shrink to a fifth, while
/// all pages together double because each was a near copy of the last. A table's fields also recur in its
/// indexes, beyond the span, so the filter needs a wide margin there.
pub(super) fn filter_pays(span: &Span, text: &[u8], workspace: &mut Workspace) -> Result<bool> {
    let len = span.range.len();
    let first_len = (len / FIRST_SHARE).clamp(FIRST_LENS.0, FIRST_LENS.1);
    let first = try_filter(span, text, first_len, 1, workspace)?;
    if span.filter.kind() != Kind::Numbers {
        return Ok(first.percent() < 100);
    }
    let is_regular = 100 * first.plain < REGULAR_PERCENT * first_len;
    let second_len = match first.percent() {
        NO_GAIN.. => return Ok(false),
        ..=CLEAR_GAIN if !is_regular => return Ok(true),
        _ if is_regular => len.min(SECOND_LENS.1),
        _ => (len / SECOND_SHARE).clamp(SECOND_LENS.0, SECOND_LENS.1),
    };
    let regions = if second_len > 4 * SECOND_LENS.0 { SECOND_REGIONS } else { 1 };
    let is_table = is_regular && span.filter.period() > MAX_SAMPLE_TUPLE;
    let limit = if is_table { TABLE_PERCENT } else { SECOND_PERCENT };
    let second = try_filter(span, text, second_len, regions, workspace)?;
    Ok(second.percent() < limit)
}

/// The estimated sizes of an excerpt, without its filter and with it.
struct Sizes {
    plain: usize,
    filtered: usize,
}

impl Sizes {
    fn percent(&self) -> usize {
        100 * self.filtered / self.plain
    }
}

/// Tries the filter of `span` on an excerpt of up to `len` bytes, from a number of `regions`.
fn try_filter(
    span: &Span,
    text: &[u8],
    len: usize,
    regions: usize,
    workspace: &mut Workspace,
) -> Result<Sizes> {
    let (mut plain, mut filtered) = (Vec::new(), Vec::new());
    let share = span.range.len() / regions;
    let mut out = vec![0; share.min(len / regions)];
    for number in 0..regions {
        let offset = number * share + (share - out.len()) / 2;
        let start = span.range.start + offset - offset % span.filter.period();
        let region = &text[start..][..out.len()];
        plain.extend_from_slice(region);
        filtered
            .extend_from_slice(span.filter.apply(region, start, &mut out).map_or(region, |len| &out[..len]));
    }
    let mut size =
        |text: &[u8]| mixed::transform(text, workspace).map(|bwt| mixed_size(bwt.last_column, TRIAL_RUNS));
    Ok(Sizes { filtered: size(&filtered)?, plain: size(&plain)? })
}

/// About the size that the light mixing model would give a last column. It codes about `excerpt_runs`
/// of the column's runs, taken evenly, and scales the result.
pub(super) fn mixed_size(column: &[u8], excerpt_runs: usize) -> usize {
    const CHUNK_RUNS: usize = 512;
    let chunks = runs::cut(column, CHUNK_RUNS);
    let step = chunks.len().div_ceil(excerpt_runs / CHUNK_RUNS);
    let excerpt = chunks.iter().step_by(step).copied().collect::<Vec<_>>().concat();
    let excerpt_size = mixing::encode(&excerpt, Strength::Light).len() as u64;
    (excerpt_size * runs::count(column) as u64 / runs::count(&excerpt) as u64) as usize
}

/// Whether `text` is mostly unpredictable numbers, on which bzip2 would beat an indexed payload of
/// `indexed_size`. The two are within a few percent there, so bzip2's coder is tried on one of its blocks.
pub(super) fn bzip2_codes_numbers_better(
    text: &[u8],
    indexed_size: usize,
    workspace: &mut Workspace,
) -> Result<bool> {
    /// A prime, so that the sample does not fall in step with lines of one length.
    const SAMPLE_STEP: usize = 251;
    /// A random digit takes 3.3 bits, and those of logs and most tables take less than two.
    const NOISY_DIGIT_BITS: RangeInclusive<f64> = 2.5..=4.5;
    let digits = SAMPLE_STEP * text.iter().step_by(SAMPLE_STEP).filter(|byte| byte.is_ascii_digit()).count();
    if 4 * digits < text.len() || !NOISY_DIGIT_BITS.contains(&(8.0 * indexed_size as f64 / digits as f64)) {
        return Ok(false);
    }
    let len = text.len().min(bz2::MAX_BLOCK);
    let bzip2_size =
        bz2::EncodedBlock::size_for(&text[(text.len() - len) / 2..][..len], &mut workspace.transform)?;
    // The margin of a hundredth is for the excerpt, and for a short block that bzip2 would have made longer.
    Ok(99 * bzip2_size as u64 * (text.len() as u64) < 100 * indexed_size as u64 * len as u64)
}
