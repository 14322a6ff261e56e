//! Cheap estimates of how small a text or a last column would get, by which [`choice`](super::choice)
//! compares methods and filters without coding the block several times.

use std::ops::RangeInclusive;

use super::{Workspace, mixed};
use crate::bz2;
use crate::entropy::mixing::{self, Strength};
use crate::error::Result;
use crate::transform::filter::Filter;
use crate::transform::runs;

/// A filter is tried on an excerpt of this many regions of this many bytes.
const REGIONS: usize = 4;
const REGION_LEN: usize = 48 << 10;

/// Whether `filter` makes an excerpt of `text` compress better. `text` is longer than the excerpt.
pub(super) fn pays_on_an_excerpt(filter: Filter, text: &[u8], workspace: &mut Workspace) -> Result<bool> {
    let parts = text.chunks(text.len().div_ceil(REGIONS));
    let excerpt =
        parts.map(|part| &part[(part.len() - REGION_LEN) / 2..][..REGION_LEN]).collect::<Vec<_>>().concat();
    let Some(filtered) = filter.apply(&excerpt) else { return Ok(false) };
    let mut size = |text: &[u8]| mixed::encode(text, Strength::Light, workspace).map(|payload| payload.len());
    Ok(size(&filtered)? < size(&excerpt)?)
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
