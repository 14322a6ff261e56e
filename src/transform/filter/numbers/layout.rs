//! Finding arrays of numbers from their bytes alone, and how the numbers are stored.
//!
//! In an array, the high bytes of one number are close to those of the next, one tuple away. A chunk
//! that has such a *stride* is a candidate. Runs of candidates are cut into pieces, each piece gets the
//! layout and the prediction that suit it, and neighbouring pieces that agree become one span.

use std::ops::Range;

use super::fit::Piece;
use super::{Layout, MAX_TUPLE, Numbers, WIDTHS};
use crate::ranges::Ranges;
use crate::simd::vectorized;
use crate::transform::anchors;
use crate::transform::filter::span::{self, CHUNK, Span};

/// The bytes of a sample that are compared with those a stride further on.
const COMPARED: usize = 512;

/// At the best stride, bytes must differ by at most this percentage of the mean over all strides.
const STRIDE_PERCENT: u32 = 85;

/// An array may have this many chunks in a row without a stride, as in silence or a blank background.
const MAX_GAP: usize = 2;

/// A shorter array does not repay the search for its settings.
const MIN_LEN: usize = 2 * CHUNK;

/// Pieces start short, so that a span ends close to where its array does. They grow while the settings
/// stay the same, to spend less time on long arrays.
const FIRST_PIECE: usize = 4 * CHUNK;
const LONGEST_PIECE: usize = 16 * CHUNK;

/// A new span loses the history of the last, so its settings must save this percentage of a piece.
const SWITCH_PERCENT: u64 = 3;

/// One position in `ANCHOR_RATE` is checked for starting a repeat of `MIN_COPY` bytes.
const ANCHOR_RATE: usize = 256;
const MIN_COPY: usize = 256;

/// A layout is judged on `BURSTS` runs of `BURST` bytes each. That length is a multiple of most tuple sizes.
const BURSTS: usize = 4;
const BURST: usize = 192;

/// The ranges in the `gaps` of `text` that have a stride of at most `max_tuple`, and are long enough for an array.
pub(in crate::transform::filter) fn candidates(
    text: &[u8],
    gaps: Vec<Range<usize>>,
    max_tuple: usize,
) -> Vec<Range<usize>> {
    let is_candidate = |sample: &[u8], _| (!is_text(sample) && has_stride(sample, max_tuple)).then_some(());
    let ranges = gaps.into_iter().flat_map(|gap| span::classify_chunks(text, gap, MAX_GAP, is_candidate));
    ranges.map(|(range, ())| range).filter(|range| range.len() >= MIN_LEN).collect()
}

/// The spans among the [`candidates`] that seem to be arrays, each with its best settings.
pub(in crate::transform::filter) fn propose(
    text: &[u8],
    candidates: Vec<Range<usize>>,
    max_tuple: usize,
) -> Vec<Span> {
    let mut spans = fit_spans(text, candidates, max_tuple);
    drop_copies(text, &mut spans);
    spans.into_iter().map(|(range, filter)| Span::new(range, filter)).collect()
}

/// A span for the middle of one `candidate` alone, which is cheap to try.
pub(in crate::transform::filter) fn propose_excerpt(
    text: &[u8],
    candidate: &Range<usize>,
    max_tuple: usize,
) -> Option<Span> {
    let len = candidate.len().min(FIRST_PIECE);
    let start = candidate.start + (candidate.len() - len) / 2;
    let (range, filter) = fit_spans(text, std::iter::once(start..start + len), max_tuple).pop()?;
    Some(Span::new(range, filter))
}

/// Cuts the `candidates` into ranges that each suit one filter.
fn fit_spans(
    text: &[u8],
    candidates: impl IntoIterator<Item = Range<usize>>,
    max_tuple: usize,
) -> Vec<(Range<usize>, Numbers)> {
    let mut spans: Vec<(Range<usize>, Numbers)> = Vec::new();
    for range in candidates {
        let (mut start, mut piece_len) = (range.start, FIRST_PIECE);
        while range.end - start >= MIN_LEN {
            let end = if range.end - start < piece_len + MIN_LEN { range.end } else { start + piece_len };
            let (offset, layout) = best_layout(&text[start..end], max_tuple);
            let best = Piece::new(&text[start + offset..end], layout).best_fit();
            let goes_on = |(span, filter): &&mut (Range<usize>, Numbers)| {
                let next_tuple = span.start + span.len().next_multiple_of(filter.layout.tuple());
                let bits = || Piece::new(&text[next_tuple..end], filter.layout).bits(*filter, 0);
                span.end == start && (100 - SWITCH_PERCENT) * bits() <= 100 * best.bits
            };
            if let Some((span, _)) = spans.last_mut().filter(goes_on) {
                span.end = end;
                piece_len = LONGEST_PIECE.min(2 * piece_len);
            } else {
                spans.push((start + offset + best.skipped * layout.width..end, best.filter));
                piece_len = FIRST_PIECE;
            }
            start = end;
        }
    }
    spans
}

/// Drops the spans that mostly recur elsewhere in `text`. The sort codes a second copy almost for free, but
/// with other settings it would be a copy no longer. Copies within one span are filtered alike.
fn drop_copies(text: &[u8], spans: &mut Vec<(Range<usize>, Numbers)>) {
    if spans.iter().all(|(span, _)| span.len() > text.len() - text.len() / 4) {
        return;
    }
    let span_of = |at: usize| {
        let number = spans.partition_point(|(span, _)| span.end <= at);
        spans.get(number).is_some_and(|(span, _)| span.start <= at).then_some(number)
    };
    let is_within_one_span = |[earlier, later]: &[Range<usize>; 2]| {
        span_of(earlier.start).is_some_and(|number| span_of(later.start) == Some(number))
    };
    let repeats = anchors::long_repeats(text, MIN_COPY, ANCHOR_RATE);
    let copies: Ranges = repeats.filter(|copies| !is_within_one_span(copies)).flatten().collect();
    spans.retain(|(span, _)| {
        copies.gaps_in(span.clone()).map(|gap| gap.len()).sum::<usize>() > span.len() / 2
    });
}

/// Whether `sample` is UTF-8 with separators and without control bytes. Tables in text have strides too,
/// but the filter would gain little there and would hide them from search.
fn is_text(sample: &[u8]) -> bool {
    let is_control = |byte: u8| byte < b' ' && !matches!(byte, b'\t'..=b'\r' | 0x1b);
    // The sample may cut a character at each end.
    let invalid_bytes = || sample.utf8_chunks().map(|chunk| chunk.invalid().len()).sum::<usize>();
    !vectorized!(|_simd| sample.iter().fold(false, |any, &byte| any | is_control(byte)))
        && (sample.is_ascii() || invalid_bytes() <= 6)
        && sample.iter().any(|byte| b" \n,\"".contains(byte))
}

/// For each stride from 1 up, the sum of the distances between bytes that far apart. `None` if `sample`
/// is too short.
fn differences(sample: &[u8]) -> Option<[u32; MAX_TUPLE]> {
    let sample: &[u8; COMPARED + MAX_TUPLE] = sample.first_chunk()?;
    let mut sums = [0; MAX_TUPLE];
    vectorized!(|_simd| for (stride, sum) in (1..).zip(&mut sums) {
        let pairs = sample[..COMPARED].iter().zip(&sample[stride..][..COMPARED]);
        *sum = pairs.map(|(a, b)| u32::from((a.wrapping_sub(*b) as i8).unsigned_abs())).sum();
    });
    Some(sums)
}

/// The stride with the least of these `sums`. Multiples of the true stride do about as well as it does, so
/// the shortest good one is taken.
fn best_stride(sums: &[u32]) -> usize {
    let least = sums.iter().min().copied().unwrap_or(0);
    1 + sums.iter().position(|&sum| sum <= least + least / 8).unwrap_or(0)
}

fn has_stride(sample: &[u8], max_stride: usize) -> bool {
    differences(sample).is_some_and(|sums| {
        let mean = sums.iter().sum::<u32>() / MAX_TUPLE as u32;
        sums.iter().any(|&sum| 100 * sum < STRIDE_PERCENT * mean) && best_stride(&sums) <= max_stride
    })
}

/// The offset of the first whole number in `piece`, and the layout in which neighbours differ least.
fn best_layout(piece: &[u8], max_tuple: usize) -> (usize, Layout) {
    let starts = (0..BURSTS).map(|burst| (2 * burst + 1) * piece.len() / (2 * BURSTS));
    let mut sums = [0; MAX_TUPLE];
    for more in starts.clone().filter_map(|start| differences(&piece[start..])) {
        sums.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
    }
    // If the channels are alike, the stride may be a fraction of a tuple.
    let stride = best_stride(&sums[..max_tuple]);
    let tuples = (1..=4).map(|multiple| multiple * stride).filter(|&tuple| tuple <= max_tuple);

    let mut best = (u32::MAX, 0, Layout { width: 1, big_endian: false, channels: 1 });
    for (tuple, width) in tuples.flat_map(|tuple| WIDTHS.map(|width| (tuple, width))) {
        for big_endian in [false, true].into_iter().take(width).filter(|_| tuple % width == 0) {
            let layout = Layout { width, big_endian, channels: tuple / width };
            for offset in 0..width {
                let bursts = starts.clone().map(|start| &piece[start - start % width + offset..]);
                let cost = bursts.map(|burst| half_bits_of_steps(burst, layout)).sum();
                if cost < best.0 {
                    best = (cost, offset, layout);
                }
            }
        }
    }
    (best.1, best.2)
}

/// About the cost, in half bits, of the differences from tuple to tuple in the first [`BURST`] bytes of
/// `bytes`. Each number is charged a bit and a half beyond its significant bits. That favours reading a wide
/// number as one, and not its bytes as separate channels, which have the same differences but cannot be
/// predicted as well.
fn half_bits_of_steps(bytes: &[u8], layout: Layout) -> u32 {
    let step = |at| layout.load(bytes, at + layout.tuple()).wrapping_sub(layout.load(bytes, at));
    (0..BURST).step_by(layout.width).map(|at| 2 * (64 - layout.zigzag(step(at)).leading_zeros()) + 3).sum()
}
