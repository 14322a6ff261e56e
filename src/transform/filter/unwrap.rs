//! Removing the breaks from lines wrapped at a fixed width, as in FASTA and base64.
//!
//! There, two copies of a sequence have their breaks in different places, which hides the repeat.
//! The filtered text is a list of *paragraphs* (runs of equally long lines), then the text without
//! their breaks. Every other line stays as it is, so any input is restored exactly.

use std::ops::Range;

use super::span::{self, Kind, Span, SpanFilter, Survival};
use super::splice;
use crate::error::Result;
use crate::wire::{put_counted, put_varint};

/// Shorter lines, or fewer of them, are equally long by chance.
const MIN_WIDTH: usize = 20;
const MIN_LINES: usize = 3;

/// Wrapped text may be interrupted for this many chunks.
const MAX_GAP: usize = 2;

const ENDINGS: [&[u8]; 2] = [b"\n", b"\r\n"];

pub(crate) struct Unwrap;

struct Paragraph {
    start: usize,
    /// Without the ending.
    width: usize,
    crlf: bool,
    lines: usize,
}

impl Paragraph {
    fn stride(&self) -> usize {
        self.width + 1 + usize::from(self.crlf)
    }

    fn len(&self) -> usize {
        self.lines * self.stride()
    }

    /// Whether the first lines have the same punctuation or space in some column, as the rows of a table or
    /// a log do. Their breaks cost nothing, and show where a record begins.
    fn has_columns(&self, text: &[u8]) -> bool {
        let column = |at: usize| text[self.start + at..].iter().step_by(self.stride()).take(MIN_LINES);
        let is_fixed =
            |at: usize, byte: u8| !byte.is_ascii_alphanumeric() && column(at).all(|&below| below == byte);
        text[self.start..][..self.width].iter().enumerate().any(|(at, &byte)| is_fixed(at, byte))
    }
}

fn paragraphs(text: &[u8]) -> impl Iterator<Item = Paragraph> {
    let lines = memchr::memchr_iter(b'\n', text).scan(0, |next, newline| {
        let start = std::mem::replace(next, newline + 1);
        let crlf = text[start..newline].ends_with(b"\r");
        Some(Paragraph { start, width: newline - start - usize::from(crlf), crlf, lines: 1 })
    });
    let mut lines = lines.peekable();
    let all = std::iter::from_fn(move || {
        let mut paragraph = lines.next()?;
        while lines.next_if(|line| (line.width, line.crlf) == (paragraph.width, paragraph.crlf)).is_some() {
            paragraph.lines += 1;
        }
        Some(paragraph)
    });
    all.filter(|paragraph| paragraph.width >= MIN_WIDTH && paragraph.lines >= MIN_LINES)
}

/// The spans of `text[within]` that are mostly wrapped. Each starts at the start of a line.
pub(super) fn propose(text: &[u8], within: Range<usize>) -> Vec<Span> {
    let is_wrapped = |sample: &[u8], _| {
        let wrapped = paragraphs(sample).filter(|paragraph| !paragraph.has_columns(sample));
        (wrapped.map(|paragraph| paragraph.len()).sum::<usize>() > sample.len() / 3).then_some(())
    };
    let ranges = span::classify_chunks(text, within.clone(), MAX_GAP, is_wrapped).into_iter();
    let spans = ranges.filter_map(|(range, ())| {
        let Range { start, end } = span::widened(range, &within);
        let start = if start == 0 { 0 } else { start + memchr::memchr(b'\n', &text[start - 1..end - 1])? };
        Some(Span::new(start..end, Unwrap))
    });
    spans.collect()
}

impl SpanFilter for Unwrap {
    fn kind(&self) -> Kind {
        Kind::Unwrap
    }

    fn apply(&self, text: &[u8], _position: usize, out: &mut [u8]) -> Option<usize> {
        let mut list = Vec::new();
        let (mut done, mut kept) = (0, 0);
        let mut keep = |bytes: &[u8]| {
            out[kept..][..bytes.len()].copy_from_slice(bytes);
            kept += bytes.len();
        };
        for paragraph in paragraphs(text) {
            let shape = 2 * paragraph.width + usize::from(paragraph.crlf);
            for number in [paragraph.start - done, shape, paragraph.lines] {
                put_varint(&mut list, number as u64);
            }
            keep(&text[done..paragraph.start]);
            done = paragraph.start + paragraph.len();
            text[paragraph.start..done]
                .chunks(paragraph.stride())
                .for_each(|line| keep(&line[..paragraph.width]));
        }
        keep(&text[done..]);

        let mut edits = Vec::new();
        put_counted(&mut edits, &list);
        let len = Some(edits.len() + kept).filter(|&len| len < text.len())?;
        out.copy_within(..kept, edits.len());
        out[..edits.len()].copy_from_slice(&edits);
        Some(len)
    }

    fn invert(&self, text: &mut [u8], _position: usize, filtered_len: usize) -> Result<()> {
        let len = text.len();
        splice::undo(text, filtered_len, |fields, splicer| {
            splicer.keep(fields.at_most(len)?)?;
            let shape = fields.at_most(2 * len)?;
            (0..fields.at_most(len)?)
                .try_for_each(|_| splicer.keep(shape / 2).and_then(|()| splicer.insert(ENDINGS[shape % 2])))
        })
    }

    /// The list of edits comes between the span and the text before it. That splits no line, since a span
    /// starts at the start of one.
    fn survival(&self) -> Option<Survival> {
        Some(Survival { is_fragile: |byte| matches!(byte, b'\n' | b'\r'), min_len: 1, unsafe_tail: 0 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_header_keeps_its_break() {
        let line = "ACGT".repeat(5);
        let text = format!(">a\n{}AC\n", format!("{line}\r\n").repeat(3));
        let expected = format!("\x03\x03\x29\x03>a\n{}AC\n", line.repeat(3));
        let mut out = vec![0; text.len()];
        let len = Unwrap.apply(text.as_bytes(), 0, &mut out).unwrap();
        assert_eq!(&out[..len], expected.as_bytes());
    }
}
