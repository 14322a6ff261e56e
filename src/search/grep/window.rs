//! The *window*: the recent blocks, whose text grep may still need for an open line or for context.
//!
//! Lines and context can cross any number of seams, and the blocks that they lie in may not have been
//! decoded. The window hides both facts. It takes offsets in the original, finds the blocks that hold them,
//! and decodes what is missing. Blocks enter it as the workers finish them, and leave once no line that is
//! still to be reported can lie in them.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::io::Read;
use std::ops::Range;
use std::sync::Arc;

use super::examine::{BlockFacts, Examined, Examiner, Selection};
use crate::block::Workspace;
use crate::error::{Error, Result, require};
use crate::memory::Budget;
use crate::stream::{Blocks, Text};

/// GNU grep reads this much at a time, and goes binary at the first reading that holds a NUL.
const GREP_BUFFER: u64 = 96 << 10;

/// A block, and its place in the original.
pub(super) struct PlacedBlock {
    start: u64,
    /// The number of newlines in the original before the block.
    line: u64,
    text: Text,
    pub facts: BlockFacts,
    pub selection: Selection,
}

impl PlacedBlock {
    pub fn end(&self) -> u64 {
        self.start + self.facts.edges.block_len as u64
    }

    /// About how many bytes of memory the block holds.
    fn weight(&self) -> u64 {
        (size_of::<Self>() + self.text.weight()) as u64
    }
}

/// What the workers found in each block, or in each of its parts.
type Results<R> = Blocks<R, Vec<Examined>>;

pub(super) struct Window<R> {
    blocks: Results<R>,
    examiner: Arc<Examiner>,
    budget: Budget,
    placed: VecDeque<PlacedBlock>,
    /// The sum of the weights of the blocks in `placed`.
    weight: u64,
    /// The bytes and the newlines in all the blocks that have arrived.
    pub end: u64,
    newlines: u64,
    /// An error that was met in reading ahead. It is returned when the search reaches its place.
    failure: Option<Error>,
    /// A range of the original that holds its first NUL. It narrows to one byte when that block is decoded.
    first_nul: Option<Range<u64>>,
    workspace: Workspace,
    /// The offset of the block that was read last. Only that block's index may be open, because an open
    /// index has the workspace's memory.
    last_read: u64,
}

impl<R: Read> Window<R> {
    pub fn new(blocks: Results<R>, examiner: Arc<Examiner>, budget: Budget) -> Self {
        Self {
            blocks,
            examiner,
            budget,
            placed: VecDeque::new(),
            weight: 0,
            end: 0,
            newlines: 0,
            failure: None,
            first_nul: None,
            workspace: Workspace::default(),
            last_read: 0,
        }
    }

    /// Takes in blocks from `next` until `offset` is in the window. Returns whether it is.
    fn reach(&mut self, offset: u64, next: fn(&mut Results<R>) -> Result<Option<Vec<Examined>>>) -> bool {
        while self.end <= offset {
            match next(&mut self.blocks) {
                Ok(Some(examined)) => examined.into_iter().for_each(|examined| self.push(examined)),
                Ok(None) => return false,
                Err(error) => {
                    self.failure = Some(error);
                    return false;
                }
            }
        }
        true
    }

    fn push(&mut self, Examined { text, facts, selection }: Examined) {
        let start = self.end;
        let nul = facts.first_nul.as_ref().map(|nul| start + nul.start as u64..start + nul.end as u64);
        self.first_nul = self.first_nul.take().or(nul);
        let placed = PlacedBlock { start, line: self.newlines, text, facts, selection };
        self.end = placed.end();
        self.newlines += placed.facts.newlines as u64;
        self.weight += placed.weight();
        self.placed.push_back(placed);
    }

    fn index_of(&self, offset: u64) -> usize {
        self.placed.partition_point(|placed| placed.end() <= offset)
    }

    /// The block that holds `offset`, or `None` at the end of the original.
    pub fn block_at(&mut self, offset: u64) -> Result<Option<&mut PlacedBlock>> {
        if !self.reach(offset, Blocks::next) {
            return self.failure.take().map_or(Ok(None), Err);
        }
        self.check_memory(0)?;
        let index = self.index_of(offset);
        Ok(self.placed.get_mut(index))
    }

    /// Fails if the blocks in the window and `more` bytes exceed the memory limit, as a huge line can make
    /// them.
    fn check_memory(&self, more: u64) -> Result<()> {
        Budget { threads: 1, ..self.budget }.width(self.weight + more, 0).map(drop)
    }

    /// Drops the blocks that lie wholly before the newline with this number, counted from 1.
    pub fn forget_before(&mut self, newline: u64) {
        while let Some(first) =
            self.placed.front().filter(|first| first.line + (first.facts.newlines as u64) < newline)
        {
            self.weight -= first.weight();
            self.placed.pop_front();
        }
    }

    /// Runs `read` on the text of the block at `index`. `read` decodes what it needs. A block with NULs
    /// that end lines is first decoded whole, to turn those into newlines.
    fn read<T>(
        &mut self,
        index: usize,
        read: impl FnOnce(&mut Text, &mut Workspace) -> Result<T>,
    ) -> Result<T> {
        let start = self.placed[index].start;
        if self.placed[index].text.is_whole() {
            return read(&mut self.placed[index].text, &mut self.workspace);
        }
        let last_read = std::mem::replace(&mut self.last_read, start);
        let last_index = self.index_of(last_read);
        if last_read != start {
            self.placed.get_mut(last_index).into_iter().for_each(|last| last.text.close(&mut self.workspace));
        }
        let placed = &mut self.placed[index];
        self.weight -= placed.weight();
        if placed.facts.first_nul.is_some()
            && let Some(nul) = self.examiner.end_lines_at_nuls(placed.text.whole(&mut self.workspace)?)
        {
            let nul = start + nul as u64;
            self.first_nul =
                self.first_nul.take().map(|known| if known.contains(&nul) { nul..nul + 1 } else { known });
        }
        let answer = read(&mut placed.text, &mut self.workspace);
        self.weight += placed.weight();
        answer
    }

    /// The start of the line that holds `offset`: just after the last newline before it, or the start of
    /// the window.
    pub fn line_start(&mut self, offset: u64) -> Result<u64> {
        for index in (0..self.placed.partition_point(|placed| placed.start < offset)).rev() {
            let placed = &self.placed[index];
            let start = placed.start;
            let until = (offset.min(placed.end()) - start) as usize;
            if placed.facts.newlines > 0
                && let Some(newline) =
                    self.read(index, |text, workspace| text.newline_before(until, workspace))?
            {
                return Ok(start + newline as u64 + 1);
            }
        }
        Ok(self.placed.front().map_or(0, |first| first.start))
    }

    /// The first newline at or after `offset`, or the end of the window.
    pub fn line_end(&mut self, offset: u64) -> Result<u64> {
        for index in self.index_of(offset)..self.placed.len() {
            let start = self.placed[index].start;
            let from = offset.saturating_sub(start) as usize;
            if self.placed[index].facts.newlines > 0
                && let Some(newline) =
                    self.read(index, |text, workspace| text.newline_from(from, workspace))?
            {
                return Ok(start + newline as u64);
            }
        }
        Ok(self.end)
    }

    /// The text at `range` of the original. It is copied only if it lies in several blocks.
    pub fn bytes(&mut self, range: Range<u64>) -> Result<Cow<'_, [u8]>> {
        let first = self.index_of(range.start);
        require(
            range.end <= self.end && self.placed.front().is_some_and(|front| front.start <= range.start),
            "the line counts do not match the text",
        )?;
        if range.is_empty() {
            return Ok(Cow::Borrowed(&[]));
        } else if range.end <= self.placed[first].end() {
            return self.bytes_in(first, &range).map(Cow::Borrowed);
        }
        self.check_memory(2 * (range.end - range.start))?;
        let mut bytes = Vec::new();
        for index in first..=self.index_of(range.end - 1) {
            bytes.extend(self.bytes_in(index, &range)?);
        }
        Ok(bytes.into())
    }

    /// The bytes of `range` that lie in the block at `index`.
    fn bytes_in(&mut self, index: usize, range: &Range<u64>) -> Result<&[u8]> {
        let placed = &self.placed[index];
        let start = range.start.saturating_sub(placed.start) as usize;
        let end = (range.end.min(placed.end()) - placed.start) as usize;
        self.read(index, |text, workspace| text.fetch(start..end, workspace))?;
        Ok(&self.placed[index].text.around(start).1[..end - start])
    }

    /// Whether GNU grep would have seen a NUL by the time it had read `offset`.
    pub fn is_binary_at(&mut self, offset: u64) -> Result<bool> {
        let read = (offset / GREP_BUFFER + 1) * GREP_BUFFER;
        if self.examiner.query.detect_binary && self.first_nul.is_none() {
            // Look ahead for a NUL, but wait for no more input: on a pipe, GNU grep does not either.
            self.reach(read - 1, Blocks::next_at_hand);
        }
        if self.first_nul.as_ref().is_some_and(|nul| nul.start < read && read < nul.end) {
            // The answer depends on where in its block the NUL lies, which decoding the block tells.
            self.read(self.index_of(read), |_, _| Ok(()))?;
        }
        Ok(self.first_nul.as_ref().is_some_and(|nul| nul.start < read))
    }
}
