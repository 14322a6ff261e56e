//! Deciding whether a block should be coded as records, at as little cost as possible.
//!
//! Each step takes longer than the one before, and lets fewer blocks through:
//!
//! 1. An excerpt has digits, or is a table. Prose, DNA and most source code stop here.
//! 2. Few of its templates are new. Markup, machine code and other source code stop here.
//! 3. With a plan made from that excerpt, a second excerpt is smaller as records than sorted.
//! 4. The whole block as records is far smaller than the sorted excerpt promises. If it is not, the
//!    caller sorts the block as well.

use super::interner::{Interner, hash};
use super::plan::{Excerpt, Plan};
use super::scan::{self, Parser, Syntax};
use super::{Layout, write};
use crate::block::{Workspace, mixed};
use crate::entropy::mixing::Strength;
use crate::error::Result;

/// A shorter block does not repay the description of its columns.
const MIN_LEN: usize = 16 << 10;

/// An excerpt is one byte in this many, within these bounds.
const EXCERPT_SHARE: usize = 32;
const EXCERPT_LENS: std::ops::RangeInclusive<usize> = 32 << 10..=2 << 20;

/// How many regions make up the excerpt for the plan, and the excerpt for the trial. With these counts the
/// two do not overlap. More regions meet more kinds of records, but each must be long enough to show how
/// records follow each other.
const PLAN_REGIONS: usize = 8;
const PLAN_REGIONS_IN_LONG_BLOCK: usize = 32;
const LONG_BLOCK: usize = 4 << 20;
const TRIAL_REGIONS: usize = 4;

/// Outside a table, at least one byte in this many must be a digit.
const DIGIT_SHARE: usize = 25;

/// If a table's cells are longer than this on average, it may be a log whose lines happen to hold one
/// comma. So it is also tried as free text.
const LONG_CELL: usize = 24;

/// In a block shorter than this, the excerpt is too small for a model to learn from, so records get their
/// chance even if they lose on it.
const MIN_RULED_OUT: usize = 512 << 10;

/// Records win without a sort of the whole block if they take less than this share of the size that the
/// sorted excerpt suggests. Sorting a whole log or table gives from 0.55 to 1 of that size, apart from
/// repeated lines.
const SURE_SHARE: f32 = 0.65;

/// About how many bytes of a block's lines are sampled to find out how many of them are repeats.
const CHECKED_LEN: usize = 512 << 10;

pub(super) struct Trial<'a> {
    pub plan: Plan<'a>,
    /// The size of the sorted excerpt, for each of its bytes that is not in a repeated line.
    sorted_rate: f32,
}

/// `None` if `text` should not be coded as records.
pub(super) fn run<'a>(
    text: &'a [u8],
    layout: Layout,
    workspace: &mut Workspace,
) -> Result<Option<Trial<'a>>> {
    if text.len() < MIN_LEN {
        return Ok(None);
    }
    let count = if text.len() < LONG_BLOCK { PLAN_REGIONS } else { PLAN_REGIONS_IN_LONG_BLOCK };
    let plan_regions = regions(text, count);
    let excerpts = syntaxes(&plan_regions)
        .map(|syntax| Excerpt::new(&plan_regions, Parser::new(syntax, &plan_regions), layout));
    let plans: Vec<Plan> = excerpts.filter(Excerpt::has_few_templates).map(Plan::new).collect();
    if plans.is_empty() {
        return Ok(None);
    }

    let excerpt = regions(text, TRIAL_REGIONS).concat();
    let mut sorted_size =
        |text: &[u8]| mixed::encode(text, Strength::Light, workspace).map(|payload| payload.len());
    let mut sized = Vec::new();
    for plan in plans {
        let size = match write::write(&plan, &excerpt, Strength::Full) {
            Some(part) => part.code.len() + part.random_words.len() + sorted_size(&part.strings)?,
            None => usize::MAX,
        };
        sized.push((size, plan));
    }
    let size_to_beat = sorted_size(&excerpt)?;
    let best = sized.into_iter().min_by_key(|(size, _)| *size);
    let best = best.filter(|(size, _)| *size < size_to_beat || text.len() < MIN_RULED_OUT);
    Ok(best.map(|(_, plan)| Trial { plan, sorted_rate: size_to_beat as f32 / unrepeated_len(&excerpt) }))
}

impl Trial<'_> {
    /// Whether sorting `text` is all but sure to give more than `size` bytes.
    pub fn surely_wins(&self, text: &[u8], size: usize) -> bool {
        (size as f32) < SURE_SHARE * self.sorted_rate * unrepeated_len(text)
    }
}

/// An excerpt of `text`: `count` regions of whole records, evenly spread.
fn regions(text: &[u8], count: usize) -> Vec<&[u8]> {
    let total = (text.len() / EXCERPT_SHARE).clamp(*EXCERPT_LENS.start(), *EXCERPT_LENS.end());
    let len = total.min(text.len() / 3) / count;
    let regions = text.chunks_exact(text.len() / count).map(|share| {
        let rest = &share[scan::next_record(share, (share.len() - len) / 2).min(share.len() - len)..];
        &rest[..scan::next_record(rest, len)]
    });
    regions.collect()
}

/// The syntaxes in which these regions are worth parsing.
fn syntaxes(regions: &[&[u8]]) -> impl Iterator<Item = Syntax> {
    let count =
        |is_counted: &dyn Fn(&[u8]) -> usize| regions.iter().map(|text| is_counted(text)).sum::<usize>();
    let len = count(&<[u8]>::len);
    let line_end = scan::line_end(regions);
    let table = Syntax::table(regions);
    let is_plain_table = matches!(table, Some(Syntax::Table { delimiter })
        if LONG_CELL * count(&|text| memchr::memchr2_iter(delimiter, line_end, text).count()) > len);
    let digits = count(&|text| text.iter().filter(|byte| byte.is_ascii_digit()).count());
    table
        .into_iter()
        .chain(table.and_then(|table| table.as_matrix(regions)))
        .chain((!is_plain_table && DIGIT_SHARE * digits > len).then_some(Syntax::Free))
}

/// About how many bytes `text` has if each distinct line or JSON object is counted once. Sorting codes a
/// repeated line almost for free, whereas records may pay for each of its fields again.
fn unrepeated_len(text: &[u8]) -> f32 {
    let rate = text.len().div_ceil(CHECKED_LEN) as u64;
    let mut seen = Interner::default();
    let mut start = 0;
    let mut len = 0;
    for end in memchr::memchr3_iter(b'\n', b'\r', b'}', text).map(|last| last + 1).chain([text.len()]) {
        // Lines are sampled by their hashes, which takes either every copy of a line or none.
        let hash = hash(0, &text[start..end]);
        let known = seen.len();
        if hash <= u64::MAX / rate && seen.intern(&hash.to_le_bytes()) as usize == known {
            len += (end - start) as u64;
        }
        start = end;
    }
    (len * rate).clamp(1, text.len() as u64) as f32
}
