//! The blocks that an archive has decoded most recently, kept so that reads near each other decode
//! their block once.
//!
//! This is a least-recently-used cache. The *current* block, which the last read was in, is always
//! there. The archive decides how many bytes the others may take.

use std::collections::VecDeque;

use crate::block::Workspace;
use crate::stream::Text;

/// The most blocks that are kept beside the current one, and the most bytes that they take. At the
/// default level both mean eight blocks.
const MAX_BLOCKS: usize = 8;
const MAX_BYTES: u64 = 128 << 20;

#[derive(Default)]
pub(super) struct RecentBlocks {
    /// Each block's number in the archive's list, and its text. The most recently used is first, and
    /// only that one may have its FM-index open.
    blocks: VecDeque<(usize, Text)>,
    /// The working memory of an FM-index, while none is open.
    workspace: Workspace,
}

impl RecentBlocks {
    pub fn get(&self, number: usize) -> Option<&Text> {
        self.blocks.iter().find(|(kept, _)| *kept == number).map(|(_, text)| text)
    }

    /// The number of the block that was used last.
    pub fn current(&self) -> Option<usize> {
        self.blocks.front().map(|(number, _)| *number)
    }

    /// Makes block `number` the current one, if it is kept. Returns its text, and the memory in which to
    /// decode more of it.
    pub fn touch(&mut self, number: usize) -> Option<(&mut Text, &mut Workspace)> {
        let age = self.blocks.iter().position(|(kept, _)| *kept == number)?;
        if age > 0 {
            self.close_current();
            self.blocks.make_contiguous()[..=age].rotate_right(1);
        }
        Some((&mut self.blocks[0].1, &mut self.workspace))
    }

    pub fn remove(&mut self, number: usize) {
        self.close_current();
        self.blocks.retain(|(kept, _)| *kept != number);
    }

    /// Makes way for a new current block: drops the oldest blocks until the rest are within the bounds, and
    /// their total size `fits`. Returns the working memory, for the new block's FM-index.
    pub fn make_room(&mut self, fits: impl Fn(u64) -> bool) -> Workspace {
        self.close_current();
        self.blocks.truncate(MAX_BLOCKS);
        while let bytes @ 1.. = self.blocks.iter().map(|(_, text)| text.weight() as u64).sum()
            && (bytes > MAX_BYTES || !fits(bytes))
        {
            self.blocks.pop_back();
        }
        std::mem::take(&mut self.workspace)
    }

    /// Adds the new current block, after [`Self::make_room`].
    pub fn insert(&mut self, number: usize, text: Text) {
        self.blocks.push_front((number, text));
    }

    fn close_current(&mut self) {
        if let Some((_, text)) = self.blocks.front_mut() {
            text.close(&mut self.workspace);
        }
    }
}
