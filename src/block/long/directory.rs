//! The start of a long block's payload, which says where its parts are and what a search must know of them.
//!
//! ```text
//! directory = counted( sealed( summary of the text, part, part, ... ) )
//! part      = method, payload size, summary of the part's kept text
//! ```

use std::ops::Range;

use crate::block::lookup::PartSummary;
use crate::block::method::{Method, PartLimit};
use crate::block::{OUTSIDE_PAYLOAD, Payload};
use crate::error::{Error, Result, require};
use crate::wire::{Fields, MAX_VARINT, put_counted, put_varint, seal, unseal};

pub(super) struct Part {
    pub method: Method,
    /// The bytes of the long block's payload that hold this part.
    pub payload: Range<usize>,
    pub summary: PartSummary,
}

pub(super) struct Directory {
    /// The summary of the block's whole text, repeats included.
    pub summary: PartSummary,
    /// The parts of the kept text, in order. There is at least one.
    pub parts: Vec<Part>,
    /// The bytes of the payload that hold the list of repeats.
    pub list: Range<usize>,
}

impl Directory {
    /// The directory's bytes, given each part's method, payload size and summary.
    pub fn write<'a>(
        summary: &PartSummary,
        parts: impl Iterator<Item = (Method, usize, &'a PartSummary)>,
    ) -> Vec<u8> {
        let mut body = Vec::new();
        summary.write(&mut body);
        for (method, size, summary) in parts {
            body.push(method.to_byte());
            put_varint(&mut body, size as u64);
            summary.write(&mut body);
        }
        seal(&mut body, 0);
        let mut bytes = Vec::new();
        put_counted(&mut bytes, &body);
        bytes
    }

    /// Reads the directory of a block whose text has `len` bytes. It checks that every range lies within
    /// `payload`, that no part is longer than `limit`, and that the parts together are no longer than `len`.
    pub fn read(limit: PartLimit, payload: &(impl Payload + ?Sized), len: usize) -> Result<Self> {
        let size = payload.size();
        let first = payload.read(0..size.min(MAX_VARINT))?;
        let mut fields = Fields::new(&first);
        let sealed_size = fields.at_most(size)?;
        let start = first.len() - fields.rest.len();
        let sealed = payload.read(start..start + sealed_size)?;
        let mut fields = Fields::new(unseal(&sealed, "the long block's directory")?);

        let summary = PartSummary::read(&mut fields, len)?;
        let mut parts = Vec::new();
        let (mut end, mut unfilled) = (start + sealed_size, len);
        require(end <= size, OUTSIDE_PAYLOAD)?;
        while !fields.rest.is_empty() {
            let byte = fields.u8()?;
            let method = Method::from_byte(byte).map_err(|_| Error::NewerMethod { method: byte })?;
            require(!matches!(method, Method::Long(_)), "a long block lies within another")?;
            let payload = end..end + fields.at_most(size - end)?;
            let summary = PartSummary::read(&mut fields, unfilled.min(limit.bytes()))?;
            (end, unfilled) = (payload.end, unfilled - summary.len);
            parts.push(Part { method, payload, summary });
        }
        require(
            summary.len == len && !parts.is_empty(),
            "the long block's directory does not match its size",
        )?;
        Ok(Self { summary, parts, list: end..size })
    }

    pub fn kept_len(&self) -> usize {
        self.parts.iter().map(|part| part.summary.len).sum()
    }
}
