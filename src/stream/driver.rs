//! The one place where reading becomes jobs: a task for each block, on the workers, within the budget.
//!
//! Decompression and every search are such tasks. The blocks come from a [splitter](super::splitter)
//! or from an [`Archive`](super::Archive)'s index, and the results go back in the same order.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use super::block::{Block, FoundBlock};
use super::options::Progress;
use super::{Options, Text};
use crate::block::{Method, Workspace};
use crate::buffer::{Buffer, BufferPool, footprint};
use crate::bz2;
use crate::error::Result;
use crate::format::Entry;
use crate::memory::Budget;
use crate::pipeline::{Pipeline, Readiness};

/// An indexed block that is longer than this is decompressed by two threads. They are as fast as if
/// each had its own block, in half the memory. Fresh memory is slow to come by, so that also saves time.
const MAX_UNSHARED: usize = 4 << 20;

/// What decoding a `.bz2` block takes beside its text: its bytes, its column and the LF table.
const BZ2_WORKSPACE: u64 = bz2::MAX_BLOCK as u64 + footprint(bz2::MAX_BLOCK) + footprint(4 * bz2::MAX_BLOCK);

/// A `.bz2` block of fewer bits than this is not worth a thread, unless others are under way.
const SMALL_BZ2_BITS: u64 = 8 << 12;

type Task<T> = Arc<dyn Fn(Block, &mut Workspace) -> Result<T> + Send + Sync>;

/// What a task made of a block.
pub(super) struct Done<T> {
    pub value: T,
    /// The length of the block's text.
    pub len: usize,
    /// Where the block lies in the archive, in bits.
    pub bits: Range<u64>,
}

pub(super) struct Driver<T> {
    task: Task<T>,
    /// The task decodes every block, so that a large one can keep two threads busy.
    decodes_all: bool,
    budget: Budget,
    progress: Progress,
    buffers: BufferPool,
    pipeline: Pipeline<Workspace, Result<Done<T>>>,
}

impl Driver<Buffer> {
    /// Gives the text of each block.
    pub fn decoding(options: &Options) -> Self {
        Self { decodes_all: true, ..Self::new(options, Block::into_text) }
    }
}

impl Driver<Text> {
    /// Like [`Driver::decoding`], for a caller that also reads some blocks in part.
    pub fn of_texts(options: &Options) -> Self {
        let decode =
            |block: Block, workspace: &mut Workspace| Ok(Block::Text(block.into_text(workspace)?).into());
        Self { decodes_all: true, ..Self::new(options, decode) }
    }
}

impl<T> Driver<T> {
    pub fn new(
        options: &Options,
        task: impl Fn(Block, &mut Workspace) -> Result<T> + Send + Sync + 'static,
    ) -> Self {
        let budget = options.budget();
        Self {
            task: Arc::new(task),
            decodes_all: false,
            budget,
            progress: options.progress.clone(),
            buffers: BufferPool::default(),
            pipeline: options.pipeline(budget),
        }
    }

    /// How many threads may decode blocks like this one. Fails if not even one may.
    pub fn width_for(&self, entry: &Entry) -> Result<usize> {
        let text = footprint(entry.len);
        // A search keeps the block before, for the line that crosses into this one.
        let kept = if self.decodes_all { 0 } else { text };
        self.budget.width(Workspace::to_decode(entry.len) + kept, text + footprint(entry.payload_size))
    }

    /// The most results that may be outstanding.
    pub fn backlog(&self) -> usize {
        self.pipeline.backlog()
    }

    /// Whether there is room for a block now, and whether a result is ready.
    pub fn poll(&self) -> Readiness {
        self.pipeline.poll()
    }

    /// Waits for the oldest result or, `if_room`, for room to submit; but no longer than `timeout`.
    pub fn wait(&self, timeout: Option<Duration>, if_room: bool) -> Readiness {
        self.pipeline.wait(timeout, |ready| ready.result || if_room && ready.room)
    }

    /// Waits for the oldest result. `None` if every result has been taken.
    pub fn next(&mut self) -> Option<Result<Done<T>>> {
        self.pipeline.next()
    }

    /// Forgets every block that has been submitted.
    pub fn cancel(&mut self) {
        self.pipeline.cancel();
    }
}

impl<T: Send + 'static> Driver<T> {
    /// Starts the task on a block. Wait until there is room for it first.
    pub fn submit(&mut self, block: FoundBlock) -> Result<()> {
        let task = Arc::clone(&self.task);
        self.submit_with(block, move |block, workspace| task(block, workspace))
    }

    /// Like [`Self::submit`], with another task for this one block.
    pub fn submit_with(
        &mut self,
        block: FoundBlock,
        task: impl FnOnce(Block, &mut Workspace) -> Result<T> + Send + 'static,
    ) -> Result<()> {
        let one_thread = Budget { threads: 1, ..self.budget };
        let (width, weight, seats) = match &block {
            FoundBlock::Bwz(frame) => {
                let entry = &frame.header.entry;
                let is_shared =
                    self.decodes_all && entry.method == Method::Indexed && entry.len > MAX_UNSHARED;
                (self.width_for(entry)?, entry.len, 1 + usize::from(is_shared))
            }
            FoundBlock::Bz2(block) => {
                // Threads are counted for blocks that expand the most. Few do, so one thread may try
                // with less, and fails only at a block whose text does not fit.
                let width = self.budget.width(BZ2_WORKSPACE, footprint(bz2::MAX_TEXT));
                let is_small = block.bits.end - block.bits.start < SMALL_BZ2_BITS;
                let weight = if is_small { 0 } else { bz2::MAX_BLOCK };
                (width.or_else(|_| one_thread.width(BZ2_WORKSPACE, 0))?, weight, 1)
            }
            FoundBlock::Plain(text) => {
                // A search keeps the block before, and the splitter is filling the one after.
                let size = footprint(text.len());
                (self.budget.width(2 * size, size)?, text.len(), 1)
            }
        };
        self.pipeline.narrow(width);

        let buffers = self.buffers.clone();
        let progress = self.progress.clone();
        self.pipeline.submit_seated(weight, seats, move |workspace| {
            let bits = block.bits();
            let (len, block) = match block {
                FoundBlock::Bwz(frame) => (frame.header.entry.len, Block::Coded(frame, buffers)),
                FoundBlock::Plain(text) => (text.len(), Block::Text(text)),
                FoundBlock::Bz2(block) => {
                    let mut text = buffers.take();
                    let admit = |len: usize| one_thread.width(BZ2_WORKSPACE, footprint(len)).map(drop);
                    block.decode(&mut text, &mut workspace.transform, admit)?;
                    (text.len(), Block::Text(text))
                }
            };
            let value = task(block, workspace);
            progress.advance(((bits.end - bits.start) / 8) as usize);
            value.map(|value| Done { value, len, bits })
        });
        Ok(())
    }
}
