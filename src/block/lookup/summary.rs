//! What search must know about a part of a block that it skips.
//!
//! ```text
//! summary = length, newlines, 4 × NULs + 2 × has a CRLF + has a CR     three varints
//!           the first 32 bytes, then the last 32                       or the whole text twice
//! ```

use crate::block::count_newlines;
use crate::block::indexed::EDGE;
use crate::error::{Result, require};
use crate::wire::{Fields, put_varint};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct PartSummary {
    pub len: usize,
    /// The lines after the part are numbered by this count.
    pub newlines: usize,
    /// A NUL makes grep take a file for binary, and then ends a line.
    pub nuls: usize,
    /// grep gives a hint where carriage returns may keep a pattern from matching.
    pub has_cr: bool,
    pub has_crlf: bool,
    /// The first and the last [`EDGE`] bytes, which show a literal that lies across two parts.
    pub head: Vec<u8>,
    pub tail: Vec<u8>,
}

impl PartSummary {
    pub fn of(text: &[u8]) -> Self {
        let edge = text.len().min(EDGE);
        let has_cr = memchr::memchr(b'\r', text).is_some();
        Self {
            len: text.len(),
            newlines: count_newlines(text),
            nuls: memchr::memchr_iter(0, text).count(),
            has_cr,
            has_crlf: has_cr && memchr::memmem::find(text, b"\r\n").is_some(),
            head: text[..edge].to_vec(),
            tail: text[text.len() - edge..].to_vec(),
        }
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        let rare_bytes = 4 * self.nuls as u64 + 2 * u64::from(self.has_crlf) + u64::from(self.has_cr);
        for number in [self.len as u64, self.newlines as u64, rare_bytes] {
            put_varint(out, number);
        }
        out.extend(&self.head);
        out.extend(&self.tail);
    }

    /// Reads the summary of a part that has 1 to `max_len` bytes.
    pub fn read(fields: &mut Fields, max_len: usize) -> Result<Self> {
        let len = fields.at_most(max_len)?;
        let newlines = fields.at_most(len)?;
        let rare_bytes = fields.varint()?;
        require(len > 0 && rare_bytes / 4 <= (len - newlines) as u64, "a part's counts are out of range")?;
        Ok(Self {
            len,
            newlines,
            nuls: (rare_bytes / 4) as usize,
            has_cr: rare_bytes & 1 != 0,
            has_crlf: rare_bytes & 2 != 0,
            head: fields.bytes(len.min(EDGE))?.to_vec(),
            tail: fields.bytes(len.min(EDGE))?.to_vec(),
        })
    }

    /// Fails unless this is the summary of `text`.
    pub fn check(&self, text: &[u8]) -> Result<()> {
        require(*self == Self::of(text), "a part's summary does not match its text")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_summary_is_read_as_it_was_written() {
        for text in [&b"a"[..], b"\0\r\0", &b"one\r\ntwo\0\n".repeat(9)] {
            let mut bytes = Vec::new();
            PartSummary::of(text).write(&mut bytes);
            let summary = PartSummary::read(&mut Fields::new(&bytes), text.len()).unwrap();
            assert!(summary.check(text).is_ok() && summary.check(&text[1..]).is_err());
            assert!(PartSummary::read(&mut Fields::new(&bytes), text.len() - 1).is_err());
        }
    }
}
