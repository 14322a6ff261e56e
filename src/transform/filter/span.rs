//! Filters that apply to a *span*, a range of a block, and the interface that they share.
//!
//! A tar archive may hold a program, a genome and a recording side by side, starting at any byte. So
//! each filter finds its own spans, from a small sample of every *chunk* of the text.
//!
//! ```text
//! chunks   text  code  code  code  text  text  16-bit  16-bit  text
//! spans          [ x86           ]             [ numbers     ]
//! ```

use std::ops::Range;

use super::arm64::{self, Arm64};
use super::numbers::{self, Numbers};
use super::unwrap::{self, Unwrap};
use super::x86::{self, X86};
use crate::error::{Error, Result};
use crate::ranges::Ranges;
use crate::wire::Fields;

/// Filters look at `SAMPLE` bytes from the middle of each `CHUNK` bytes. That takes under a hundredth of
/// the time that sorting the chunk does.
pub(super) const CHUNK: usize = 16 << 10;
const SAMPLE: usize = 1 << 10;

/// In a block that is meant for search, arrays have tuples of at most `SEARCHED_MAX_TUPLE` bytes, and cover
/// one byte in `SEARCHED_NUMBERS_SHARE`. Longer tuples are mostly the tables in programs and databases.
const SEARCHED_MAX_TUPLE: usize = 16;
const SEARCHED_NUMBERS_SHARE: usize = 8;

/// The places at which the fast levels try scattered arrays, before they fit a filter to each.
const PROBES: usize = 6;

/// The filters that a span can have, with their numbers in the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    X86 = 1,
    Unwrap = 2,
    Arm64 = 5,
    Numbers = 6,
}

impl Kind {
    pub const ALL: [Self; 4] = [Self::X86, Self::Unwrap, Self::Arm64, Self::Numbers];

    pub fn name(self) -> &'static str {
        match self {
            Self::X86 => "x86",
            Self::Unwrap => "unwrap",
            Self::Arm64 => "arm64",
            Self::Numbers => "numbers",
        }
    }
}

/// A filter with its settings. `position` is always where the span starts in its block.
pub(crate) trait SpanFilter: Send + Sync {
    fn kind(&self) -> Kind;

    /// Appends what [`read`] needs beside the kind.
    fn write_settings(&self, _out: &mut Vec<u8>) {}

    /// Writes the filtered `text` to the start of `out`, which is as long as `text`, and returns its
    /// length. `None` if the filter finds nothing to do.
    fn apply(&self, text: &[u8], position: usize, out: &mut [u8]) -> Option<usize>;

    /// Fills `text` from the filtered text in its last `filtered_len` bytes, which may be damaged.
    fn invert(&self, text: &mut [u8], position: usize, filtered_len: usize) -> Result<()>;

    /// What a search can still find in the filtered text. `None` if nothing.
    fn survival(&self) -> Option<Survival>;

    /// The alignment that an excerpt of the span needs, in bytes, for the filter to treat it as it does the
    /// whole span.
    fn period(&self) -> usize {
        1
    }
}

/// Which strings a filter leaves unchanged, wherever they occur. Such a string has at least `min_len` bytes,
/// none of which `is_fragile`. All of it survives but its last `unsafe_tail` bytes.
#[derive(Clone, Copy)]
pub(crate) struct Survival {
    pub is_fragile: fn(u8) -> bool,
    pub min_len: usize,
    pub unsafe_tail: usize,
}

/// Reads a filter's kind and its settings.
pub(crate) fn read(fields: &mut Fields) -> Result<Box<dyn SpanFilter>> {
    let number = fields.u8()?;
    let kind = Kind::ALL.into_iter().find(|&kind| kind as u8 == number);
    Ok(match kind.ok_or(Error::corrupt("a span has an unknown filter"))? {
        Kind::X86 => Box::new(X86),
        Kind::Unwrap => Box::new(Unwrap),
        Kind::Arm64 => Box::new(Arm64::read(fields)?),
        Kind::Numbers => Box::new(Numbers::read(fields)?),
    })
}

pub(crate) struct Span {
    pub range: Range<usize>,
    pub filter: Box<dyn SpanFilter>,
}

impl Span {
    pub fn new(range: Range<usize>, filter: impl SpanFilter + 'static) -> Self {
        Self { range, filter: Box::new(filter) }
    }
}

/// The kind of filter that covers the most bytes of `spans`, or the last of several, and those bytes.
pub(crate) fn main_kind<'a>(spans: impl Iterator<Item = &'a Span> + Clone) -> Option<(Kind, usize)> {
    let len_of = |kind| covered(spans.clone().filter(|span| span.filter.kind() == kind));
    Kind::ALL
        .map(|kind| (kind, len_of(kind)))
        .into_iter()
        .filter(|&(_, len)| len > 0)
        .max_by_key(|&(_, len)| len)
}

/// The spans of `text` that are worth filtering, in order and without overlaps.
///
/// The filters for machine code make their own [trial](super::targets). The others only propose
/// spans, in what is left of the text, and `pays` tries each.
///
/// No literal survives the numbers filter, so a search must decode a block that has it. If the block is
/// `for_search`, that filter is therefore not used on long tuples, or where arrays are a small part of the
/// block.
pub(crate) fn find(
    text: &[u8],
    for_search: bool,
    mut pays: impl FnMut(&Span) -> Result<bool>,
) -> Result<Vec<Span>> {
    let mut spans = x86::find(text);
    spans.extend(arm64::find(text));
    spans.sort_by_key(|span| span.range.start);
    let mut end = 0;
    spans.retain_mut(|span| {
        span.range.start = span.range.start.max(end);
        end = end.max(span.range.end);
        !span.range.is_empty()
    });
    let wrapped = gaps(&spans, text).into_iter().flat_map(|gap| unwrap::propose(text, gap)).collect();
    spans.extend(those_that_pay(wrapped, &mut pays)?);

    let (max_tuple, min_covered) = if for_search {
        (SEARCHED_MAX_TUPLE, text.len() / SEARCHED_NUMBERS_SHARE)
    } else {
        (numbers::MAX_TUPLE, 0)
    };
    let candidates = numbers::candidates(text, gaps(&spans, text), max_tuple);
    let are_enough = candidates.iter().map(Range::len).sum::<usize>() >= min_covered;
    if are_enough && (!for_search || any_probe_pays(text, &candidates, max_tuple, &mut pays)?) {
        let mut arrays = numbers::propose(text, candidates, max_tuple);
        if covered(&arrays) >= min_covered {
            arrays = those_that_pay(arrays, &mut pays)?;
        }
        if covered(&arrays) >= min_covered {
            spans.extend(arrays);
        }
    }
    spans.sort_by_key(|span| span.range.start);
    Ok(spans)
}

fn those_that_pay(proposed: Vec<Span>, pays: &mut impl FnMut(&Span) -> Result<bool>) -> Result<Vec<Span>> {
    proposed.into_iter().filter_map(|span| pays(&span).map(|pays| pays.then_some(span)).transpose()).collect()
}

/// Whether the numbers filter pays at any of [`PROBES`] places, spread evenly over the bytes of the `candidates`.
///
/// The headers and message catalogues in a tar of a source tree look like scattered arrays. Fitting and trying all of
/// them would add half to the time of the fast levels, for no gain. A few candidates are quick to try in full.
fn any_probe_pays(
    text: &[u8],
    candidates: &[Range<usize>],
    max_tuple: usize,
    pays: &mut impl FnMut(&Span) -> Result<bool>,
) -> Result<bool> {
    if candidates.len() <= PROBES {
        return Ok(true);
    }
    let step = candidates.iter().map(Range::len).sum::<usize>() / PROBES;
    let mut passed = step / 2;
    for candidate in candidates {
        passed += candidate.len();
        if passed >= step
            && let Some(span) = numbers::propose_excerpt(text, candidate, max_tuple)
            && pays(&span)?
        {
            return Ok(true);
        }
        passed %= step;
    }
    Ok(false)
}

/// The bytes in `spans`.
pub(crate) fn covered<'a>(spans: impl IntoIterator<Item = &'a Span>) -> usize {
    spans.into_iter().map(|span| span.range.len()).sum()
}

/// The ranges of `text` that none of the `spans` has.
fn gaps(spans: &[Span], text: &[u8]) -> Vec<Range<usize>> {
    spans.iter().map(|span| span.range.clone()).collect::<Ranges>().gaps_in(0..text.len()).collect()
}

/// The ranges of `text[within]` whose chunks have the same class. `classify` gets each chunk's sample and
/// its position. A range may include up to `max_gap` chunks in a row that have no class.
pub(super) fn classify_chunks<T: PartialEq>(
    text: &[u8],
    within: Range<usize>,
    max_gap: usize,
    classify: impl Fn(&[u8], usize) -> Option<T>,
) -> Vec<(Range<usize>, T)> {
    let mut ranges: Vec<(Range<usize>, T)> = Vec::new();
    for start in within.clone().step_by(CHUNK) {
        let end = within.end.min(start + CHUNK);
        let sample_len = SAMPLE.min(end - start);
        let position = start + (end - start - sample_len) / 2;
        let Some(class) = classify(&text[position..][..sample_len], position) else { continue };
        match ranges.last_mut() {
            Some((last, its_class)) if *its_class == class && start - last.end <= max_gap * CHUNK => {
                last.end = end;
            }
            _ => ranges.push((start..end, class)),
        }
    }
    ranges
}

/// `range` with one more chunk at each end, where content may have begun or ended outside the sample.
pub(super) fn widened(range: Range<usize>, within: &Range<usize>) -> Range<usize> {
    range.start.saturating_sub(CHUNK).max(within.start)..within.end.min(range.end + CHUNK)
}
