//! Writing a stream, front to back, without seeking.

use std::io::Write;

use super::frame::digest;
use super::index::{self, Totals};
use super::{Entry, FIRST_VERSION, Header, MAGIC, RECORDS_VERSION};
use crate::block::{self, Goal, Method, Recipe, Workspace};
use crate::buffer::Buffer;
use crate::error::{Error, Result};

/// A compressed block that does not know its offset yet.
pub(crate) struct UnplacedFrame {
    header: Header,
    payload: Vec<u8>,
}

impl UnplacedFrame {
    pub fn new(text: &[u8], (method, payload): (Method, Vec<u8>)) -> Self {
        let (text_crc, newlines) = digest(text);
        let entry = Entry { method, len: text.len(), payload_size: payload.len(), newlines };
        Self {
            header: Header { entry, offset: 0, text_crc, payload_crc: crc32fast::hash(&payload) },
            payload,
        }
    }

    /// Decodes the block again, and compares it with `text`.
    pub fn verify(&self, text: &[u8], workspace: &mut Workspace) -> Result<()> {
        // Decoding builds no column, so that buffer is free to take the text.
        let mut decoded: Buffer = std::mem::take(&mut workspace.transform.column);
        let result =
            block::decode(self.header.entry.method, &self.payload, decoded.reset(text.len())?, workspace);
        let same = result.is_ok() && *decoded == *text;
        workspace.transform.column = decoded;
        if same { Ok(()) } else { Err(Error::VerificationFailed) }
    }
}

#[derive(Default)]
pub(crate) struct Writer {
    may_have_records: bool,
    entries: Vec<u8>,
    totals: Totals,
}

impl Writer {
    /// For blocks made by `recipe`. The version is written before the blocks are known, so it is the
    /// oldest that has every method which the recipe may choose.
    pub fn new(recipe: Recipe) -> Self {
        Self { may_have_records: matches!(recipe.goal, Goal::Small(_)), ..Self::default() }
    }

    pub fn write(&mut self, block: UnplacedFrame, out: &mut impl Write) -> Result<()> {
        let header = Header { offset: self.totals.len, ..block.header };
        out.write_all(&[self.opening(), header.to_bytes()].concat())?;
        out.write_all(&block.payload)?;
        header.entry.write(&mut self.entries);
        self.totals.add(&header);
        Ok(())
    }

    pub fn finish(&self, out: &mut impl Write) -> Result<()> {
        Ok(out.write_all(&[self.opening(), index::to_bytes(&self.entries, &self.totals)?].concat())?)
    }

    /// The stream's header, if nothing has been written yet.
    fn opening(&self) -> Vec<u8> {
        let version = if self.may_have_records { RECORDS_VERSION } else { FIRST_VERSION };
        if self.entries.is_empty() { [&MAGIC[..], &[version]].concat() } else { Vec::new() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn verification_catches_a_payload_for_other_text() {
        let mut workspace = Workspace::default();
        let coded = UnplacedFrame::new(
            b"banana",
            block::encode(b"banana", Recipe::new(Goal::Fast), &mut workspace).unwrap(),
        );
        coded.verify(b"banana", &mut workspace).unwrap();
        assert!(matches!(coded.verify(b"bandna", &mut workspace), Err(Error::VerificationFailed)));
    }
}
