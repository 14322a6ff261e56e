//! An archive of either format as a sequence of blocks, each handed to a task on a worker thread.
//!
//! Decompression and every search are such tasks.

use std::io::Read;
use std::sync::Arc;

use super::{Format, Options};
use crate::block::{Method, Workspace};
use crate::buffer::{Buffer, BufferPool};
use crate::bz2;
use crate::error::{Error, Result};
use crate::format::{self, Entry, Found, Frame, Header};
use crate::input::{Input, Source};
use crate::memory::Budget;
use crate::pipeline::Pipeline;

/// A block as a task receives it.
pub(crate) enum Block {
    /// Still coded, so the task may answer without decoding it. The pool has buffers for its text.
    Coded(Frame, BufferPool),
    /// A `.bz2` block, which had to be decoded to be found.
    Text(Buffer),
}

impl Block {
    pub fn into_text(self, workspace: &mut Workspace) -> Result<Buffer> {
        match self {
            Self::Coded(frame, buffers) => {
                let mut text = buffers.take();
                frame.decode(&mut text, workspace)?;
                Ok(text)
            }
            Self::Text(text) => Ok(text),
        }
    }
}

pub(crate) enum Item<T> {
    Block(T),
    /// In recovery: damage, and how many bytes of text it cost, if that is known.
    Gap(Option<u64>, Error),
}

type Task<T> = Arc<dyn Fn(Block, &mut Workspace) -> Result<T> + Send + Sync>;

/// How many threads may decode blocks like this one.
pub(super) fn decoding_width(budget: Budget, entry: &Entry) -> Result<usize> {
    budget.width(Workspace::to_decode(entry.len), (entry.len + entry.payload_size) as u64)
}

/// Two threads decode a large indexed block as fast as each would decode its own, in half the memory.
/// Fresh memory is slow to come by, so that also saves time.
fn decoding_seats(entry: &Entry) -> usize {
    if entry.method == Method::Indexed && entry.len > 4 << 20 { 2 } else { 1 }
}

enum Frames<R> {
    Strict(format::Reader<R>),
    Salvaged(format::Salvager<R>),
}

struct Bwz<R, T> {
    /// `None` once it has ended or failed.
    frames: Option<Frames<R>>,
    /// The reader's failure, which is due after the blocks before it.
    failure: Option<Error>,
    pipeline: Pipeline<Workspace, Result<Item<T>>>,
    buffers: BufferPool,
}

#[expect(clippy::large_enum_variant, reason = "there is one for each archive")]
enum State<R, T> {
    Unread(Input<R>),
    Bwz(Bwz<R, T>),
    Bz2(bz2::Reader<R, T>),
    Ended(Option<bz2::Tail>),
}

pub(crate) struct Blocks<R, T> {
    state: State<R, T>,
    task: Task<T>,
    limits: Limits,
}

struct Limits {
    budget: Budget,
    options: Options,
    /// How many of the pipeline's seats the task takes for a block.
    seats: fn(&Entry) -> usize,
    /// The text of the blocks so far.
    len: u64,
}

impl Limits {
    fn check_output(&self, more: usize) -> Result<()> {
        self.options.check_output(self.len + more as u64)
    }
}

impl<R: Read> Blocks<R, Buffer> {
    /// The text of each block.
    pub fn decoded(source: Source<R>, options: &Options) -> Self {
        let mut blocks = Self::new(source, options, Block::into_text);
        blocks.limits.seats = decoding_seats;
        blocks
    }
}

impl<R: Read, T: Send + 'static> Blocks<R, T> {
    /// Reads nothing yet.
    pub fn new(
        source: Source<R>,
        options: &Options,
        task: impl Fn(Block, &mut Workspace) -> Result<T> + Send + Sync + 'static,
    ) -> Self {
        let limits = Limits { budget: options.budget(), options: options.clone(), seats: |_| 1, len: 0 };
        Self { state: State::Unread(Input::new(source)), task: Arc::new(task), limits }
    }

    /// The next result in the archive's order. After an error or the end, the threads are gone.
    pub fn next_item(&mut self) -> Result<Option<Item<T>>> {
        let item = self.advance();
        if !matches!(item, Ok(Some(_))) {
            self.state = State::Ended(self.tail());
        }
        item
    }

    /// Like [`Self::next_item`], for callers that do not recover.
    pub fn next(&mut self) -> Result<Option<T>> {
        match self.next_item()? {
            Some(Item::Gap(_, cause)) => Err(cause),
            Some(Item::Block(value)) => Ok(Some(value)),
            None => bz2::Tail::check(self.tail()).map(|()| None),
        }
    }

    pub fn tail(&self) -> Option<bz2::Tail> {
        match &self.state {
            State::Bz2(reader) => reader.tail,
            State::Ended(tail) => *tail,
            _ => None,
        }
    }

    fn advance(&mut self) -> Result<Option<Item<T>>> {
        match &mut self.state {
            State::Unread(_) => self.start().and_then(|()| self.advance()),
            State::Bwz(bwz) => bwz.next(&self.task, &mut self.limits),
            State::Bz2(reader) => Ok(match reader.next()? {
                Some(bz2::Found::Block(bits, len, value)) => {
                    self.limits.options.progress.advance((bits.end - bits.start) as usize / 8);
                    self.limits.check_output(len)?;
                    self.limits.len += len as u64;
                    Some(Item::Block(value))
                }
                Some(bz2::Found::Gap(lost, cause)) => Some(Item::Gap((!lost).then_some(0), cause)),
                None => None,
            }),
            State::Ended(_) => Ok(None),
        }
    }

    fn start(&mut self) -> Result<()> {
        let State::Unread(mut input) = std::mem::replace(&mut self.state, State::Ended(None)) else {
            return Ok(());
        };
        let (budget, recover) = (self.limits.budget, self.limits.options.recover);
        let first = input.peek(10)?;
        self.state =
            match if recover && !first.is_empty() { Format::guess(first) } else { Format::require(first)? } {
                Format::Bwz => {
                    let frames = if recover {
                        Frames::Salvaged(format::Salvager::new(input))
                    } else {
                        Frames::Strict(format::Reader::new(input))
                    };
                    State::Bwz(Bwz {
                        frames: Some(frames),
                        failure: None,
                        pipeline: Pipeline::new(budget.threads),
                        buffers: BufferPool::default(),
                    })
                }
                Format::Bz2 => {
                    let task = Arc::clone(&self.task);
                    State::Bz2(bz2::Reader::new(
                        input,
                        budget,
                        recover,
                        Arc::new(move |text| task(Block::Text(text), &mut Workspace::default())),
                    )?)
                }
            };
        Ok(())
    }
}

impl<R: Read, T: Send + 'static> Bwz<R, T> {
    fn next(&mut self, task: &Task<T>, limits: &mut Limits) -> Result<Option<Item<T>>> {
        while let Some(frames) = &mut self.frames {
            if let Some(item) = self.pipeline.next_or_room() {
                return item.map(Some);
            }
            let admit = |header: &Header| {
                limits
                    .check_output(header.entry.len)
                    .and_then(|()| decoding_width(limits.budget, &header.entry).map(drop))
            };
            let found = match frames {
                Frames::Strict(reader) => reader.next(admit).map(|frame| frame.map(Found::Frame)),
                Frames::Salvaged(salvager) => salvager.next(admit),
            };
            match found {
                Ok(Some(Found::Frame(frame))) => self.submit(frame, Arc::clone(task), limits)?,
                Ok(Some(Found::Gap(len, cause))) => {
                    self.pipeline.submit(0, move |_| Ok(Item::Gap(len, cause)))
                }
                end => (self.frames, self.failure) = (None, end.err()),
            }
        }
        self.pipeline.next().or_else(|| self.failure.take().map(Err)).transpose()
    }

    fn submit(&mut self, frame: Frame, task: Task<T>, limits: &mut Limits) -> Result<()> {
        let (entry, recover, progress) =
            (frame.header.entry, limits.options.recover, limits.options.progress.clone());
        limits.len += entry.len as u64;
        self.pipeline.narrow(decoding_width(limits.budget, &entry)?);
        let block = Block::Coded(frame, self.buffers.clone());
        self.pipeline.submit_seated(entry.len, (limits.seats)(&entry), move |workspace| {
            let result = task(block, workspace);
            progress.advance(entry.payload_size);
            match result {
                Err(cause) if recover && cause.is_bad_data() => Ok(Item::Gap(Some(entry.len as u64), cause)),
                result => result.map(Item::Block),
            }
        });
        Ok(())
    }
}
