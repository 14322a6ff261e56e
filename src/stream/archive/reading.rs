//! Reading an archive's original: whole blocks in a row, or a few stretches after a seek.
//!
//! After a seek, the caller may want ten bytes or the whole rest, and we cannot tell which. So the first
//! read decodes little, and each time that the decoded text runs out, several times as much is decoded.
//! Once that would be a good part of a block, the whole block is decoded and checked against its checksum.

use std::io::{self, BufRead};

use super::Archive;
use crate::block::Workspace;
use crate::error::{Result, require};
use crate::ranges::Ranges;
use crate::stream::Text;

/// A read that wants more than this fraction (one in so many) of a block decodes the whole block.
const LARGEST_PART: usize = 8;

impl Archive<&[u8]> {
    /// The whole text of the block at `index` in the list.
    pub(crate) fn whole_block(&mut self, index: usize) -> Result<&[u8]> {
        if !self.recent.get(index).is_some_and(Text::is_whole) {
            self.make_room_for(index);
            let text = self.decode(index)?;
            self.recent.insert(index, text);
        }
        Ok(self.recent.touch(index).map_or(&[], |(text, _)| text.around(0).1))
    }

    /// Drops kept blocks until the one at `index` can be decoded within the memory limit, on as many
    /// threads as if none were kept. Returns the working memory of the block that was current.
    fn make_room_for(&mut self, index: usize) -> Workspace {
        // A caller who has read a block from end to end is streaming, and will hardly come back to it.
        if let Some(current) = self.recent.current()
            && self.read_since_seek >= self.blocks[current].len() as u64
        {
            self.recent.remove(current);
        }
        self.recent.remove(index);
        let len = self.blocks[index].len();
        self.recent.make_room(|bytes| self.driver.can_spare(bytes, len))
    }

    /// Runs `query` on the block at `index` without decoding all of it. `None` if the block has no
    /// FM-index, if its whole text is or will soon be at hand, or if the query finds that decoding is quicker.
    pub(super) fn in_part<T>(
        &mut self,
        index: usize,
        query: impl Fn(&mut Text, &mut Workspace) -> Result<Option<T>> + Clone + Send + 'static,
    ) -> Result<Option<T>> {
        if self.recent.get(index).is_none() {
            if !self.blocks[index].is_indexed() || self.ahead.contains(&index) {
                return Ok(None);
            }
            // The first query on a block decodes its runs, which is most of the work. So it runs on a
            // worker, where the other threads can help. Asking again below then finds the work done.
            let mut workspace = self.make_room_for(index);
            let first_query = query.clone();
            self.driver.cancel();
            self.ahead = index..index;
            self.driver.submit_with(self.blocks[index].fetch(&self.store, false)?, move |block, _| {
                let mut text = Text::from(block);
                first_query(&mut text, &mut workspace).map(|_| text)
            })?;
            self.recent.insert(index, self.driver.next().expect("the block was submitted")?.value);
        }
        let partial = self.recent.touch(index).filter(|(text, _)| !text.is_whole());
        partial.map_or(Ok(None), |(text, workspace)| query(text, workspace))
    }

    /// Decodes the block at `index`, and starts on the following blocks that the caller has promised to read.
    fn decode(&mut self, index: usize) -> Result<Text> {
        if self.ahead.start != index {
            self.driver.cancel();
            self.ahead = index..index;
        }
        while let Some(block) = self.blocks.get(self.ahead.end)
            && (self.ahead.is_empty()
                || block.original().start < self.wanted_until
                    && !self.recent.get(self.ahead.end).is_some_and(Text::is_whole)
                    && self.driver.wait(None, true).room)
        {
            match block.fetch(&self.store, true).and_then(|block| self.driver.submit(block)) {
                Ok(()) => self.ahead.end += 1,
                Err(error) if self.ahead.is_empty() => return Err(error),
                // An error in a later block is met again, and reported, when a read gets there.
                Err(_) => break,
            }
        }
        self.ahead.start += 1;
        let text = self.driver.next().expect("the block was submitted")?.value;
        require(text.len() == self.blocks[index].len(), "the archive changed while open").map(|()| text)
    }

    /// Makes sure that at least the byte at `offset` of the block at `index` is decoded.
    fn decode_from(&mut self, index: usize, offset: usize) -> Result<()> {
        if self.recent.touch(index).is_some_and(|(text, _)| !text.around(offset).1.is_empty()) {
            return Ok(());
        }
        let wanted = match self.wanted_until.saturating_sub(self.position) {
            0 => self.read_since_seek.saturating_mul(Text::GROWTH as u64).max(1),
            promised => promised,
        };
        let len = self.blocks[index].len();
        if wanted <= len.div_ceil(LARGEST_PART) as u64 {
            let wanted = Ranges::from_iter(Some(offset..len.min(offset + wanted as usize)));
            let fetch = move |text: &mut Text, workspace: &mut Workspace| {
                Ok(text.try_fetch(&wanted, workspace)?.then_some(()))
            };
            if self.in_part(index, fetch)?.is_some() {
                return Ok(());
            }
        }
        self.whole_block(index).map(drop)
    }
}

impl BufRead for Archive<&[u8]> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let index = self.blocks.partition_point(|block| block.original().end <= self.position);
        let Some(block) = self.blocks.get(index) else { return Ok(&[]) };
        let offset = (self.position - block.original().start) as usize;
        self.decode_from(index, offset)?;
        Ok(self.recent.get(index).map_or(&[], |text| text.around(offset).1))
    }

    fn consume(&mut self, amount: usize) {
        self.position = self.position.saturating_add(amount as u64);
        self.read_since_seek = self.read_since_seek.saturating_add(amount as u64);
    }
}
