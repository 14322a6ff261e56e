//! A block's text, decoded only as far as it is asked for.
//!
//! Searches and seeks mostly want a few lines of a block. An indexed block can give those from single
//! stretches, which land at their own places in a buffer as long as the block. Any other block is
//! decoded whole, and so is an indexed one once that is quicker.
//!
//! ```text
//! buffer    ....####........########....     # has been decoded
//! ```
//!
//! A block that answers [by parts](crate::block::lookup::Parts) is [split](Text::split) into one `Text` for each part.

mod undecoded;

use std::ops::Range;
use std::sync::Arc;

use undecoded::Undecoded;

use super::Block;
use crate::block::Workspace;
use crate::block::indexed::OpenBlock;
use crate::block::lookup::{Literal, PartSummary};
use crate::buffer::Buffer;
use crate::error::Result;
use crate::format::Frame;
use crate::ranges::Ranges;

pub(crate) type Index = OpenBlock<Arc<Frame>>;

pub(crate) struct Text {
    bytes: Buffer,
    /// `None` once all of the text has been decoded.
    coded: Option<Undecoded>,
}

/// One part of a block, still coded, with the block's answer to a search.
pub(crate) struct Part {
    pub text: Text,
    pub summary: PartSummary,
    /// `false` if no literal of the search lies wholly within the part.
    pub may_hold: bool,
}

impl From<Block> for Text {
    fn from(block: Block) -> Self {
        match block {
            Block::Text(bytes) => Self { bytes, coded: None },
            Block::Coded(frame, buffers) => {
                Self { bytes: Buffer::default(), coded: Some(Undecoded::new(frame.into(), buffers)) }
            }
        }
    }
}

impl Text {
    /// A reader who has used up what was decoded gets this many times as much again.
    pub const GROWTH: usize = 3;

    pub fn len(&self) -> usize {
        self.coded.as_ref().map_or(self.bytes.len(), |coded| coded.len)
    }

    pub fn is_whole(&self) -> bool {
        self.coded.is_none()
    }

    /// About the memory that it holds while its index is closed.
    pub fn weight(&self) -> usize {
        self.bytes.len() + self.coded.as_ref().map_or(0, Undecoded::payload_share)
    }

    /// Runs `query` on the block's index, which then stays open until [`Self::close`]. `None` if the
    /// block has no index, or has been decoded.
    pub fn with_index<T>(
        &mut self,
        workspace: &mut Workspace,
        query: impl FnOnce(&mut Index) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let Some(coded) = &mut self.coded else { return Ok(None) };
        Ok(coded.with_index(workspace, |index, _| query(index))?.flatten())
    }

    /// The block's parts, if it answers by parts, each with whether it may hold one of the literals.
    /// `literals` is called only for such a block, and gives `None` if nothing can be ruled out.
    pub fn split<'a>(
        &mut self,
        literals: impl FnOnce() -> Option<&'a [Literal]>,
        workspace: &mut Workspace,
    ) -> Result<Option<Vec<Part>>> {
        let Some(coded) = &mut self.coded else { return Ok(None) };
        coded.split(literals, workspace)
    }

    /// Gives back the memory that the index has taken from a workspace.
    pub fn close(&mut self, workspace: &mut Workspace) {
        if let Some(index) = self.coded.as_mut().and_then(Undecoded::take_index) {
            *workspace = index.close();
        }
    }

    /// All of it, checked against the block's checksum.
    pub fn whole(&mut self, workspace: &mut Workspace) -> Result<&mut [u8]> {
        if let Some(coded) = &mut self.coded {
            coded.decoded = Ranges::default();
            self.bytes = Buffer::default();
            self.bytes = coded.buffer(usize::MAX)?;
            coded.decode(&mut self.bytes, workspace)?;
            self.coded = None;
        }
        Ok(&mut self.bytes)
    }

    /// Decodes what is missing of `wanted`. Returns `false`, and decodes nothing, if decoding
    /// [all of it](Self::whole) would be quicker.
    pub fn try_fetch(&mut self, wanted: &Ranges, workspace: &mut Workspace) -> Result<bool> {
        let Some(coded) = &mut self.coded else { return Ok(true) };
        if wanted.iter().all(|range| coded.decoded.around(range.start).end >= range.end) {
            return Ok(true);
        }
        if self.bytes.is_empty() {
            self.bytes = coded.buffer(wanted.len())?;
        }
        let fetched =
            coded.with_index(workspace, |index, decoded| index.fetch(wanted, decoded, &mut self.bytes));
        Ok(fetched? == Some(true))
    }

    /// Decodes at least `range`, as far as that lies within the text.
    pub fn fetch(&mut self, range: Range<usize>, workspace: &mut Workspace) -> Result<()> {
        let range = range.start..range.end.min(self.len());
        let is_there = self.around(range.start).1.len() >= range.len();
        if !is_there && !self.try_fetch(&Ranges::from_iter(Some(range)), workspace)? {
            self.whole(workspace)?;
        }
        Ok(())
    }

    /// The decoded text before `position`, and that from there on, each up to the first gap.
    pub fn around(&self, position: usize) -> (&[u8], &[u8]) {
        let decoded = self.coded.as_ref().map_or(0..self.len(), |coded| coded.decoded.around(position));
        let part = |range| self.bytes.get(range).unwrap_or_default();
        (part(decoded.start..position), part(position..decoded.end))
    }

    /// The first newline at or after `position`.
    pub fn newline_from(&mut self, position: usize, workspace: &mut Workspace) -> Result<Option<usize>> {
        loop {
            let (before, after) = self.around(position);
            let end = position + after.len();
            match memchr::memchr(b'\n', after) {
                None if end < self.len() => {
                    self.fetch(end..end + Self::next_fetch(before, after), workspace)?
                }
                found => return Ok(found.map(|offset| position + offset)),
            }
        }
    }

    /// The last newline before `position`.
    pub fn newline_before(&mut self, position: usize, workspace: &mut Workspace) -> Result<Option<usize>> {
        loop {
            let (before, after) = self.around(position);
            let start = position - before.len();
            match memchr::memrchr(b'\n', before) {
                None if start > 0 => {
                    self.fetch(start.saturating_sub(Self::next_fetch(before, after))..start, workspace)?;
                }
                found => return Ok(found.map(|offset| start + offset)),
            }
        }
    }

    /// The newline that has `before` others before it. `None` if the block has not counted those of
    /// each stretch, or if decoding all of it would be quicker.
    pub fn try_nth_newline(&mut self, before: usize, workspace: &mut Workspace) -> Result<Option<usize>> {
        let found = self.with_index(workspace, |index| Ok(index.stretches()?.with_newline(before)))?;
        let Some((start, earlier)) = found else { return Ok(None) };
        if !self.try_fetch(&Ranges::from_iter(Some(start..start + 1)), workspace)? {
            return Ok(None);
        }
        Ok(memchr::memchr_iter(b'\n', self.around(start).1)
            .nth(before - earlier)
            .map(|offset| start + offset))
    }

    /// How much more to decode for a reader who has used up the text [around](Self::around) a position.
    fn next_fetch(before: &[u8], after: &[u8]) -> usize {
        (before.len() + after.len()).saturating_mul(Self::GROWTH).max(1)
    }
}
