//! The filtered methods: filters on [spans](crate::transform::filter::span) of the text, noise set
//! aside, and the indexed or a mixing method for what is left, the *inner text*.
//!
//! ```text
//! text       [ prose ][ x86 code  ][ a zip file ][ 16-bit samples        ]
//! filtered   [ prose ][ absolute  ][ a zip file ][ low bytes ][ high bytes ]
//! inner      [ prose ][ absolute  ][ high bytes ]                              sorted and coded
//! noise      [ a zip file ][ low bytes ]                                       stored
//!
//! payload = header, noise, the inner method's payload       the first two with their own checksums
//! ```
//!
//! [`header`] lists the spans and the noise, [`noise`] takes noise out and puts it back, and [`lookup`]
//! answers searches.

#[cfg(any(test, feature = "unstable-stages"))]
pub(crate) mod forced;
mod header;
mod lookup;
mod noise;

use std::ops::{DerefMut, Range};

use header::{FilteredSpan, Header};
pub(super) use lookup::FilteredParts;

use super::lookup::PartSummary;
use super::method::Coder;
use super::{Method, Text, Workspace, survey};
use crate::buffer::Buffer;
use crate::error::{Result, require};
use crate::pipeline::share;
use crate::transform::filter::Filter;
use crate::transform::filter::span::{Kind, Span};
use crate::wire::put_varint;

/// A text that has been through its filters, and whose inner text is yet to be coded.
pub(super) struct Filtered<'a> {
    /// Of the original text.
    summary: PartSummary,
    spans: Vec<FilteredSpan>,
    noise_ranges: Vec<Range<usize>>,
    /// The noise as the payload has it.
    noise: Vec<u8>,
    pub inner_text: &'a [u8],
}

impl<'a> Filtered<'a> {
    /// Filters the `spans` of `text` in place, by way of `scratch`, and sets the noise aside if there are at
    /// least `min_noise` bytes of it. `None` if there is nothing to do, and then the text is untouched.
    pub fn new(
        text: &'a mut Text,
        spans: Vec<Span>,
        min_noise: usize,
        scratch: &mut Buffer,
    ) -> Result<Option<Self>> {
        if spans.is_empty() {
            let noise_ranges = survey::noise_ranges(text, min_noise);
            return Ok((!noise_ranges.is_empty()).then(|| {
                Self::without_noise(PartSummary::of(text), Vec::new(), noise_ranges, text.writable())
            }));
        }
        let summary = PartSummary::of(text);
        // The scratch buffer is the column's, and one more byte spares it from growing for the sort.
        let (spans, len) = apply(text, spans, scratch.reset(text.len() + 1)?);
        let filtered = &mut text.writable()[..len];
        filtered.copy_from_slice(&scratch[..len]);
        let noise_ranges = survey::noise_ranges(filtered, min_noise);
        Ok(Some(Self::without_noise(summary, spans, noise_ranges, filtered)))
    }

    fn without_noise(
        summary: PartSummary,
        spans: Vec<FilteredSpan>,
        noise_ranges: Vec<Range<usize>>,
        filtered: &'a mut [u8],
    ) -> Self {
        let (noise, inner_text) = noise::take_out(filtered, &noise_ranges);
        Self { summary, spans, noise_ranges, noise, inner_text }
    }

    /// The filter, if the text is a single span whose filter a mixing method can have, and has no noise.
    fn whole_text_filter(&self) -> Option<Filter> {
        let [only] = &self.spans[..] else { return None };
        let is_whole = only.span.range.len() == self.summary.len && self.noise_ranges.is_empty();
        Filter::of_kind(only.span.filter.kind()).filter(|_| is_whole)
    }

    /// The block's method and payload, given those of the inner text.
    pub fn wrap(self, (inner, inner_payload): (Method, Vec<u8>)) -> (Method, Vec<u8>) {
        // Version 1 of the format has a method for a single filter on a whole block. Using that lets older
        // releases read the block.
        if let (Method::Mixed(strength, None), Some(filter)) = (inner, self.whole_text_filter()) {
            let mut payload = Vec::new();
            put_varint(&mut payload, self.inner_text.len() as u64);
            payload.extend(inner_payload);
            return (Method::Mixed(strength, Some(filter)), payload);
        }
        let coder = inner.coder().expect("the inner text is sorted");
        let summary = (coder == Coder::Indexed).then_some(self.summary);
        let header = Header { inner, summary, spans: self.spans, noise_ranges: self.noise_ranges };
        let mut payload = inner_payload;
        payload.splice(..0, [header.to_bytes(), self.noise].concat());
        (Method::Filtered(coder, header.main_filter()), payload)
    }
}

/// Writes `text` to `out` with its `spans` filtered. Returns those that had an effect, and the length.
fn apply(text: &[u8], spans: Vec<Span>, out: &mut [u8]) -> (Vec<FilteredSpan>, usize) {
    let mut applied = Vec::new();
    let (mut read, mut written) = (0, 0);
    for span in spans {
        let Range { start, end } = span.range;
        let at = written + start - read;
        if let Some(len) = span.filter.apply(&text[start..end], start, &mut out[at..][..end - start]) {
            out[written..at].copy_from_slice(&text[read..start]);
            (read, written) = (end, at + len);
            applied.push(FilteredSpan { span, filtered_len: len });
        }
    }
    let len = written + text.len() - read;
    out[written..len].copy_from_slice(&text[read..]);
    (applied, len)
}

/// See [`super::decode_to`]. Each stage leaves its result at the end of the text, and the next expands that
/// towards the start.
pub(super) fn decode<R: DerefMut<Target = [u8]>>(
    method: Method,
    payload: &[u8],
    len: usize,
    get_room: impl FnOnce() -> Result<R>,
    workspace: &mut Workspace,
) -> Result<R> {
    let (header, sections) = Header::read(method, payload, len)?;
    let mut room =
        super::decode_to(header.inner, &payload[sections.inner], header.inner_len(len), get_room, workspace)?;
    let start = room.len() - len;
    let text = &mut room[start..];
    noise::put_back(
        &mut text[len - header.filtered_len(len)..],
        &header.noise_ranges,
        &payload[sections.noise],
    )?;
    invert(text, &header.spans, header.filtered_len(len))?;

    // Decoding does not depend on where unwrapped spans start, or on the summary. Searches rely on both, so
    // they are checked here.
    let mut unwrapped = header.spans.iter().filter(|filtered| filtered.span.filter.kind() == Kind::Unwrap);
    let at_line_starts =
        unwrapped.all(|filtered| matches!(text[..filtered.span.range.start], [] | [.., b'\n']));
    require(at_line_starts, "an unwrapped span starts within a line")?;
    header.summary.map_or(Ok(()), |summary| summary.check(text))?;
    Ok(room)
}

/// Fills `text` from the filtered text in its last `filtered_len` bytes.
fn invert(mut text: &mut [u8], spans: &[FilteredSpan], filtered_len: usize) -> Result<()> {
    let mut jobs = Vec::new();
    // `text` is what follows the spans so far: from position `done` on, with `gap` unused bytes first.
    let (mut done, mut gap) = (0, text.len() - filtered_len);
    for FilteredSpan { span, filtered_len } in spans {
        let (before, growth) = (span.range.start - done, span.range.len() - filtered_len);
        if gap > 0 {
            text.copy_within(gap..gap + before, 0);
            text.copy_within(gap + before..gap + before + filtered_len, before + growth);
        }
        let own;
        (own, text) = text[before..].split_at_mut(span.range.len());
        jobs.push((span, *filtered_len, own));
        (done, gap) = (span.range.end, gap - growth);
    }
    share(jobs, |(span, filtered_len, own)| span.filter.invert(own, span.range.start, filtered_len))
        .into_iter()
        .collect()
}

#[cfg(test)]
mod tests;
