//! Filtered blocks with arbitrary spans and noise, so that tests and fuzzers can send any text through them.

use std::ops::Range;

use super::header::{BYTES_PER_NOISE, BYTES_PER_SPAN};
use super::noise::OVERLAP;
use super::{Filtered, apply};
use crate::block::{Coder, Method, forced};
use crate::error::Result;
use crate::transform::filter::span::{self, Kind, Span};
use crate::wire::Fields;

/// Codes `text`, which is not empty, with this `coder` inside. `choose(n)` gives a number below `n`. `damage` may
/// change the filtered text before it is coded.
pub(crate) fn encode(
    text: &[u8],
    coder: Coder,
    choose: &mut dyn FnMut(usize) -> usize,
    damage: impl FnOnce(&mut [u8]),
) -> Result<(Method, Vec<u8>)> {
    let mut spans = Vec::new();
    for range in ranges(text.len(), 1 + text.len() / BYTES_PER_SPAN, 1, choose) {
        let kind = Kind::ALL[choose(Kind::ALL.len())];
        // Settings for the numbers filter, of which the ARM64 filter takes the first as its origin.
        let settings = [9, 5, 8, 128, 256, 128, 256].map(|limit| choose(limit) as u8);
        let is_allowed = kind != Kind::Unwrap || matches!(text[..range.start], [] | [.., b'\n']);
        let filter = span::read(&mut Fields::new(&[&[kind as u8], &settings[..]].concat()));
        spans.extend(filter.ok().filter(|_| is_allowed).map(|filter| Span { range, filter }));
    }
    let mut buffer = vec![0; text.len()];
    let (spans, len) = apply(text, spans, &mut buffer);
    damage(&mut buffer[..len]);
    let noise_ranges = ranges(len, 1 + text.len() / BYTES_PER_NOISE, 2 * OVERLAP + 1, choose);
    let filtered =
        Filtered::without_noise(super::PartSummary::of(text), spans, noise_ranges, &mut buffer[..len]);
    let inner = forced::encode(filtered.inner_text, coder)?;
    Ok(filtered.wrap(inner))
}

/// At most `most` ranges within `len` bytes, of at least `min_len` bytes each. Many touch the one before.
fn ranges(
    len: usize,
    most: usize,
    min_len: usize,
    choose: &mut dyn FnMut(usize) -> usize,
) -> Vec<Range<usize>> {
    let count = choose(most.min(4) + 1);
    let mut ends = vec![0];
    ends.extend((0..2 * count).map(|_| choose(len + 1)));
    ends.sort_unstable();
    let ranges = (0..count).map(|number| ends[2 * number + choose(2)]..ends[2 * number + 2]);
    ranges.filter(|range| range.len() >= min_len).collect()
}
