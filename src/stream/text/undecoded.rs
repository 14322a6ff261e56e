//! The coded side of a [`Text`]: its frame, and the [`Lookup`] through which searches question it.

use std::sync::Arc;

use super::{Index, Part, Text};
use crate::block::lookup::{Literal, Lookup, PartSummary, Parts};
use crate::block::{Payload, Workspace};
use crate::buffer::{Buffer, BufferPool};
use crate::error::{Result, require};
use crate::format::Frame;
use crate::ranges::Ranges;

/// Ranges of a text that lie further apart than this, on average, go into a sparse buffer.
const SPARSE_GAP: usize = 64 << 10;

/// What is needed to decode the rest of a text.
pub(super) struct Undecoded {
    frame: Arc<Frame>,
    pub len: usize,
    buffers: BufferPool,
    /// The ranges of the buffer that hold text.
    pub decoded: Ranges,
    /// Opened when it is first asked. An open index has the memory of the workspace that opened it.
    lookup: Option<Lookup<Frame>>,
    /// If the text is only one of its block's parts: the block, and the part's number.
    part: Option<(Arc<dyn Parts>, usize)>,
}

impl Undecoded {
    pub fn new(frame: Arc<Frame>, buffers: BufferPool) -> Self {
        let len = frame.header.entry.len;
        Self { frame, len, buffers, decoded: Ranges::default(), lookup: None, part: None }
    }

    fn open(&mut self, workspace: &mut Workspace) -> Result<()> {
        if self.lookup.is_some() {
            return Ok(());
        }
        let entry = self.frame.header.entry;
        let lookup = Lookup::open(entry.method, Arc::clone(&self.frame), entry.len, workspace)?;
        let (len, newlines) = match self.lookup.insert(lookup) {
            Lookup::Index(index) => (entry.len as u64, index.count_of(b'\n') as u64),
            Lookup::Parts(parts) => {
                let parts = parts.summaries().iter();
                (
                    parts.clone().map(|part| part.len as u64).sum(),
                    parts.map(|part| part.newlines as u64).sum(),
                )
            }
            Lookup::Opaque => return Ok(()),
        };
        require(len == entry.len as u64, "the parts do not match the block's size")?;
        require(newlines == entry.newlines as u64, "the block's line count is wrong")
    }

    /// `None` if the block has no index.
    pub fn with_index<T>(
        &mut self,
        workspace: &mut Workspace,
        query: impl FnOnce(&mut Index, &mut Ranges) -> Result<T>,
    ) -> Result<Option<T>> {
        let answer = self.open(workspace).and_then(|()| match &mut self.lookup {
            Some(Lookup::Index(index)) => query(index, &mut self.decoded).map(Some),
            _ => Ok(None),
        });
        answer.map_err(|error| error.at(self.frame.place))
    }

    pub fn take_index(&mut self) -> Option<Box<Index>> {
        match self.lookup.take_if(|lookup| matches!(lookup, Lookup::Index(_))) {
            Some(Lookup::Index(index)) => Some(index),
            _ => None,
        }
    }

    pub fn split<'a>(
        &mut self,
        literals: impl FnOnce() -> Option<&'a [Literal]>,
        workspace: &mut Workspace,
    ) -> Result<Option<Vec<Part>>> {
        let place = self.frame.place;
        self.open(workspace).map_err(|error| error.at(place))?;
        let Some(Lookup::Parts(parts)) = &self.lookup else { return Ok(None) };
        let Some(literals) = literals() else { return Ok(None) };
        let summaries = parts.summaries();
        let answers = parts.may_hold(literals, workspace).map_err(|error| error.at(place))?;
        assert_eq!(answers.len(), summaries.len(), "a block answers for each of its parts");
        let part = |(number, (summary, may_hold)): (usize, (&PartSummary, bool))| {
            let coded = Self {
                len: summary.len,
                lookup: Some(Lookup::Opaque),
                part: (summaries.len() > 1).then(|| (Arc::clone(parts), number)),
                ..Self::new(Arc::clone(&self.frame), self.buffers.clone())
            };
            let text = Text { bytes: Buffer::default(), coded: Some(coded) };
            Part { text, summary: summary.clone(), may_hold }
        };
        Ok(Some(summaries.iter().zip(answers).enumerate().map(part).collect()))
    }

    /// Fills `text`, and checks it against the block's checksum or the part's summary.
    pub fn decode(&mut self, text: &mut Buffer, workspace: &mut Workspace) -> Result<()> {
        let checked = if let Some(mut index) = self.take_index() {
            let decoded = index.decode(text);
            *workspace = index.close();
            decoded.and_then(|()| self.frame.check_text(text))
        } else if let Some((parts, number)) = &self.part {
            parts.decode(*number, text).and_then(|()| parts.summaries()[*number].check(text))
        } else {
            return self.frame.decode(text, workspace);
        };
        checked.map_err(|error| error.at(self.frame.place))
    }

    /// The text's share of the payload, in bytes.
    pub fn payload_share(&self) -> usize {
        (self.frame.size() as u64 * self.len as u64 / self.frame.header.entry.len as u64) as usize
    }

    /// A buffer for the text, of which so many `ranges` are going to be decoded.
    pub fn buffer(&self, ranges: usize) -> Result<Buffer> {
        let len = self.len;
        if ranges < len / SPARSE_GAP {
            return Buffer::sparse(len);
        }
        let mut buffer = self.buffers.take();
        buffer.reset(len)?;
        Ok(buffer)
    }
}
