//! Running a *task* on each block of an archive, on worker threads and within the memory limit.
//!
//! Decoding a block is one such task, and each kind of search is another. The blocks come from a
//! [splitter](super::splitter) or from an [`Archive`](super::Archive)'s index, and the results come back
//! in the order in which the blocks were submitted. Before each block, the driver works out how many
//! threads can work on blocks of that size within the limit, which is the pipeline's *width*.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use super::block::{Block, FoundBlock};
use super::options::Progress;
use super::{Options, Text};
use crate::block::{Method, Workspace, long};
use crate::buffer::{Buffer, BufferPool, CAN_RELEASE, footprint};
use crate::bz2;
use crate::error::Result;
use crate::format::Entry;
use crate::memory::Budget;
use crate::pipeline::{Pipeline, Readiness};

/// An indexed block that is longer than this is decoded by two threads together. That is as fast as
/// giving each its own block, and needs one LF table instead of two. It also saves the time that the
/// system takes to map the second table's pages.
const MAX_UNSHARED: usize = 4 << 20;

/// The memory for decoding a `.bz2` block, apart from its text: the coded bytes, the last column and the
/// LF table.
const BZ2_WORKSPACE: u64 = bz2::MAX_BLOCK as u64 + footprint(bz2::MAX_BLOCK) + footprint(4 * bz2::MAX_BLOCK);

/// A `.bz2` block of fewer bits than this is decoded on the caller's thread, unless workers are busy
/// already. Starting a thread would take longer than the block.
const SMALL_BZ2_BITS: u64 = 8 << 12;

type Task<T> = Arc<dyn Fn(Block, &mut Workspace) -> Result<T> + Send + Sync>;

/// A task's result for one block.
pub(super) struct Done<T> {
    pub value: T,
    /// The length of the block's text.
    pub len: usize,
    /// Where the block lies in the archive, in bits.
    pub bits: Range<u64>,
}

/// The memory for working on a `.bwz` block: once, for each thread, and for each block in flight.
pub(super) struct Needs {
    fixed: u64,
    workspace: u64,
    in_flight: u64,
}

impl Needs {
    /// `decodes_all` is false for a search.
    pub fn of(entry: &Entry, decodes_all: bool) -> Self {
        let (text, payload) = (footprint(entry.len), footprint(entry.payload_size));
        // A search also holds the previous block's text, for the line that crosses into this block.
        let kept = if decodes_all { 0 } else { text };
        let Method::Long(limit) = entry.method else {
            return Self {
                fixed: 0,
                workspace: Workspace::to_decode(entry.len) + kept,
                in_flight: text + payload,
            };
        };
        // Only one long block is in flight, and the threads decode its parts.
        let (block, workspace) = long::memory_to_decode(limit, entry.len);
        let unreleased = if decodes_all && CAN_RELEASE { payload.saturating_sub(text) } else { payload };
        Self { fixed: block + kept + unreleased, workspace, in_flight: 0 }
    }

    pub fn on_one_thread(&self) -> u64 {
        self.fixed + self.workspace + self.in_flight
    }
}

pub(super) struct Driver<T> {
    task: Task<T>,
    /// Whether the task decodes every block in full. Only then is there enough work in one block for two
    /// threads.
    pub decodes_all: bool,
    budget: Budget,
    progress: Progress,
    buffers: BufferPool,
    pipeline: Pipeline<Workspace, Result<Done<T>>>,
}

impl Driver<Buffer> {
    /// A driver whose task decodes each block.
    pub fn decoding(options: &Options) -> Self {
        Self { decodes_all: true, ..Self::new(options, Block::into_text) }
    }
}

impl Driver<Text> {
    /// Like [`Driver::decoding`], but its results are [`Text`]s, so that [`Driver::submit_with`] can
    /// also give one that is only partly decoded.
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

    /// How many threads can work on blocks like this one within the memory limit. Fails if not even one
    /// can.
    pub fn width_for(&self, entry: &Entry) -> Result<usize> {
        let Needs { fixed, workspace, in_flight } = Needs::of(entry, self.decodes_all);
        self.budget.width_beside(fixed, workspace, in_flight)
    }

    /// Whether `bytes` of memory can be put to another use without costing a thread on blocks of `len` bytes.
    pub fn can_spare(&self, bytes: u64, len: usize) -> bool {
        let width = |budget: Budget| {
            budget.width(Workspace::to_decode(len).max(BZ2_WORKSPACE), 2 * footprint(len)).ok()
        };
        let rest =
            self.budget.left_after(bytes).ok().map(|left| Budget { memory: Some(left), ..self.budget });
        rest.and_then(width).is_some_and(|threads| Some(threads) == width(self.budget))
    }

    /// The most blocks that may have been submitted without their results having been taken.
    pub fn backlog(&self) -> usize {
        self.pipeline.backlog()
    }

    /// Whether there is room for a block now, and whether a result is ready.
    pub fn poll(&self) -> Readiness {
        self.pipeline.poll()
    }

    /// Waits until the oldest result is ready, or for at most `timeout`. With `if_room`, it also returns
    /// as soon as another block can be submitted.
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
    /// Starts the task on a block. The caller must first have seen that there is room; see
    /// [`Self::poll`].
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
        // The `weight` decides whether the block is worth a worker, and `workers` how many it reserves.
        let (width, weight, workers) = match &block {
            FoundBlock::Bwz(frame) => {
                let entry = &frame.header.entry;
                let is_shared = self.decodes_all && entry.method.has_index() && entry.len > MAX_UNSHARED;
                (self.width_for(entry)?, entry.len, 1 + usize::from(is_shared))
            }
            FoundBlock::Bz2(block) => {
                // A `.bz2` block does not state its text's length, so the width allows for the longest
                // possible, 47 MB. Few blocks come near that. So if not even one such block fits, a
                // single thread goes ahead anyway, and `admit` below refuses only a text that really is
                // too long.
                let width = self.budget.width(BZ2_WORKSPACE, footprint(bz2::MAX_TEXT));
                let is_small = block.bits.end - block.bits.start < SMALL_BZ2_BITS;
                let weight = if is_small { 0 } else { bz2::MAX_BLOCK };
                (width.or_else(|_| one_thread.width(BZ2_WORKSPACE, 0))?, weight, 1)
            }
            FoundBlock::Plain(text) => {
                // Two more blocks are in memory: a search holds the previous one, and the splitter is
                // filling the next.
                let size = footprint(text.len());
                (self.budget.width(2 * size, size)?, text.len(), 1)
            }
        };
        let is_long =
            matches!(&block, FoundBlock::Bwz(frame) if matches!(frame.header.entry.method, Method::Long(_)));
        // No buffer is kept for reuse before or after a long block, which may need all the memory.
        if is_long {
            self.buffers = BufferPool::default();
        }
        let buffers = if is_long { BufferPool::default() } else { self.buffers.clone() };
        let progress = self.progress.clone();
        let job = move |workspace: &mut Workspace| {
            workspace.part_threads = width;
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
        };
        if is_long {
            self.pipeline.submit_alone(weight, job);
        } else {
            self.pipeline.narrow(width);
            self.pipeline.submit_for_workers(weight, workers, job);
        }
        Ok(())
    }
}
