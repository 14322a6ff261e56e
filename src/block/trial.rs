//! Cheap estimates of how small a text or a last column would get, by which [`choice`](super::choice)
//! compares methods and filters without coding the block several times.

use super::{Workspace, mixed};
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
