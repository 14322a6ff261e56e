//! The header of a filtered block: its inner method, its spans, and where its noise was.

use std::ops::Range;

use super::noise::{self, OVERLAP};
use crate::block::lookup::PartSummary;
use crate::block::method::Coder;
use crate::block::{Method, Payload};
use crate::error::{Result, require};
use crate::transform::filter::span::{self, Kind, Span};
use crate::wire::{Fields, MAX_VARINT, put_counted, put_varint, seal, unseal};

/// A block may have one span, and one more for every `BYTES_PER_SPAN` bytes of its text; and likewise for
/// ranges of noise. That bounds the memory for the header, and the work of setting filters up.
pub(super) const BYTES_PER_SPAN: usize = 4 << 10;
pub(super) const BYTES_PER_NOISE: usize = 512;

const MISMATCH: &str = "the filters do not match the block";

pub(super) struct FilteredSpan {
    pub span: Span,
    pub filtered_len: usize,
}

pub(super) struct Header {
    pub inner: Method,
    /// What search needs to know of the original text, if the inner method is indexed.
    pub summary: Option<PartSummary>,
    /// In order, and without overlaps.
    pub spans: Vec<FilteredSpan>,
    /// Ranges of the filtered text, in order and without overlaps.
    pub noise_ranges: Vec<Range<usize>>,
}

/// Where the rest of the payload lies.
pub(super) struct Sections {
    pub noise: Range<usize>,
    pub inner: Range<usize>,
}

impl Header {
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut body = vec![self.inner.to_byte()];
        self.summary.iter().for_each(|summary| summary.write(&mut body));
        put_varint(&mut body, self.spans.len() as u64);
        let mut end = 0;
        for FilteredSpan { span, filtered_len } in &self.spans {
            write_range(&span.range, &mut end, &mut body);
            put_varint(&mut body, (span.range.len() - filtered_len) as u64);
            body.push(span.filter.kind() as u8);
            span.filter.write_settings(&mut body);
        }
        put_varint(&mut body, self.noise_ranges.len() as u64);
        let mut end = 0;
        self.noise_ranges.iter().for_each(|range| write_range(range, &mut end, &mut body));
        seal(&mut body, 0);
        let mut bytes = Vec::new();
        put_counted(&mut bytes, &body);
        bytes
    }

    /// Reads and checks the header of a block with this `method` and `len` bytes of text.
    pub fn read(method: Method, payload: &(impl Payload + ?Sized), len: usize) -> Result<(Self, Sections)> {
        let start = payload.read(0..MAX_VARINT.min(payload.size()))?;
        let mut fields = Fields::new(&start);
        let size = fields.at_most(payload.size())?;
        let header_end = start.len() - fields.rest.len() + size;
        let sealed = payload.read(header_end - size..header_end)?;
        let fields = &mut Fields::new(unseal(&sealed, "the block's filters")?);

        let inner = Method::from_byte(fields.u8()?)?;
        let is_indexed = inner.coder() == Some(Coder::Indexed);
        let summary = is_indexed.then(|| PartSummary::read(fields, len)).transpose()?;
        let mut header = Self { inner, summary, spans: Vec::new(), noise_ranges: Vec::new() };
        let mut end = 0;
        for _ in 0..fields.at_most(1 + len / BYTES_PER_SPAN)? {
            let range = read_range(fields, &mut end, 1, len)?;
            let filtered_len = range.len() - fields.at_most(range.len() - 1)?;
            header
                .spans
                .push(FilteredSpan { span: Span { range, filter: span::read(fields)? }, filtered_len });
        }
        let (mut end, filtered_len) = (0, header.filtered_len(len));
        for _ in 0..fields.at_most(1 + len / BYTES_PER_NOISE)? {
            header.noise_ranges.push(read_range(fields, &mut end, 2 * OVERLAP + 1, filtered_len)?);
        }

        let noise_end = header_end + noise::stored_size(&header.noise_ranges);
        require(
            fields.rest.is_empty()
                && noise_end <= payload.size()
                && inner.coder().is_some_and(|coder| method == Method::Filtered(coder, header.main_filter()))
                && header.summary.as_ref().is_none_or(|summary| summary.len == len),
            MISMATCH,
        )?;
        Ok((header, Sections { noise: header_end..noise_end, inner: noise_end..payload.size() }))
    }

    /// The filter that covers the most text. The block's method names it, for listings.
    pub fn main_filter(&self) -> Option<Kind> {
        span::main_kind(self.spans.iter().map(|filtered| &filtered.span)).map(|(kind, _)| kind)
    }

    /// The length of a text of `len` bytes after its filters.
    pub fn filtered_len(&self, len: usize) -> usize {
        self.spans.iter().fold(len, |len, filtered| len - filtered.span.range.len() + filtered.filtered_len)
    }

    /// The length of the inner text, which is never 0.
    pub fn inner_len(&self, len: usize) -> usize {
        self.filtered_len(len) - noise::removed_len(&self.noise_ranges)
    }
}

/// A range is stored as its distance from the `end` of the last one, and its length.
fn write_range(range: &Range<usize>, end: &mut usize, out: &mut Vec<u8>) {
    put_varint(out, (range.start - std::mem::replace(end, range.end)) as u64);
    put_varint(out, range.len() as u64);
}

/// Reads a range of at least `min_len` bytes that ends by `limit`.
fn read_range(fields: &mut Fields, end: &mut usize, min_len: usize, limit: usize) -> Result<Range<usize>> {
    let start = *end + fields.at_most(limit - *end)?;
    *end = start + fields.at_most(limit - start)?;
    require(*end - start >= min_len, MISMATCH).map(|()| start..*end)
}
