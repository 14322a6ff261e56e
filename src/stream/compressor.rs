//! Compressing without I/O: bytes are put in, and bytes are taken out.

use std::fmt;

use super::writing::{Compressed, Writing};
use super::{Options, Status, Step};
use crate::error::{Failure, Result};
use crate::input::Seekable;

/// How much of the archive a call must give out before it returns. Each goal includes those before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Goal {
    /// The blocks that the workers have finished already, without waiting for any.
    Finished,
    /// Every block that has been submitted, even if that means waiting for the workers.
    Full,
    /// Also the partly filled block, which is ended early.
    All,
    /// Also the stream's index or end marker.
    End,
}

/// Compresses slices, for callers that do their own I/O, as in an event loop or behind a C interface.
///
/// No call writes more than its `output` holds. However the input is cut up, the archive is the one
/// that [`compress_with`](crate::compress_with) gives. After an error, every call gives that error.
///
/// ```
/// use bwz::{Compressor, Status};
///
/// let mut compressor = Compressor::new();
/// let mut archive = Vec::new();
/// let mut room = [0; 16];
/// let mut input = &b"to be or not to be"[..];
/// loop {
///     let step = match input {
///         [] => compressor.finish(&mut room)?,
///         _ => compressor.compress(input, &mut room)?,
///     };
///     input = &input[step.consumed..];
///     archive.extend(&room[..step.written]);
///     if step.status == Status::StreamEnd {
///         break;
///     }
/// }
/// assert_eq!(bwz::decompress(&archive)?, b"to be or not to be");
/// # Ok::<(), bwz::Error>(())
/// ```
pub struct Compressor {
    writing: Writing,
    /// A block has been submitted since the pipeline was last seen to have room. The flag spares small
    /// writes from locking the pipeline.
    may_be_full: bool,
    /// A stream has been ended, and no input has come since. Ending it again then writes nothing.
    between_streams: bool,
    /// The archive's next bytes, of which the caller has taken the first `given`.
    ready: Vec<u8>,
    given: usize,
    total_in: u64,
    total_out: u64,
    pub(super) failure: Failure,
}

impl Compressor {
    /// A compressor with the default options.
    pub fn new() -> Self {
        Self::with_options(&Options::new()).expect("the default options are valid")
    }

    /// A compressor with the given options. Fails with [`Error::InvalidInput`](crate::Error::InvalidInput)
    /// if they are out of range.
    pub fn with_options(options: &Options) -> Result<Self> {
        Ok(Self {
            writing: Writing::new(options)?,
            may_be_full: false,
            between_streams: false,
            ready: Vec::new(),
            given: 0,
            total_in: 0,
            total_out: 0,
            failure: Failure::default(),
        })
    }

    /// Takes input, and gives the blocks that are finished, until the input runs out or the output is full.
    ///
    /// With no input, it waits for the blocks that are being compressed, and gives those.
    pub fn compress(&mut self, input: &[u8], output: &mut [u8]) -> Result<Step> {
        let goal = if input.is_empty() { Goal::Full } else { Goal::Finished };
        let mut step = self.give(goal, Step::NONE, output)?;
        while step.status == Status::NeedsInput && step.consumed < input.len() {
            step.consumed += self.take_in(&input[step.consumed..])?;
            step = self.give(goal, step, output)?;
        }
        Ok(step)
    }

    /// Ends the current block, which costs some compression, and gives everything so far. Call it
    /// again while the status is [`Status::OutputFull`].
    pub fn flush(&mut self, output: &mut [u8]) -> Result<Step> {
        self.give(Goal::All, Step::NONE, output)
    }

    /// Ends the stream. Call it again until the status is [`Status::StreamEnd`].
    pub fn finish(&mut self, output: &mut [u8]) -> Result<Step> {
        let step = self.give(Goal::End, Step::NONE, output)?;
        Ok(if step.status == Status::NeedsInput { step.with(Status::StreamEnd) } else { step })
    }

    /// The bytes that have been taken.
    pub fn total_in(&self) -> u64 {
        self.total_in
    }

    /// The bytes that have been given.
    pub fn total_out(&self) -> u64 {
        self.total_out
    }

    /// Copies the archive's bytes to `output` until `goal` is reached or the output is full.
    fn give(&mut self, goal: Goal, mut step: Step, output: &mut [u8]) -> Result<Step> {
        while let ready @ [_, ..] = self.next_bytes(goal)? {
            match step.write(ready, output) {
                0 => return Ok(step.with(Status::OutputFull)),
                count => self.advance(count),
            }
        }
        Ok(step)
    }

    /// Adds some of `bytes` to the current block, and returns how many. That is 0 if a finished block
    /// must be given out first.
    pub(super) fn take_in(&mut self, bytes: &[u8]) -> Result<usize> {
        self.attempt(|this| {
            if !this.make_room()? {
                return Ok(0);
            }
            let (taken, is_full) = this.writing.collect(bytes)?;
            this.total_in += taken as u64;
            this.between_streams &= taken == 0;
            if is_full {
                this.writing.submit()?;
                this.may_be_full = true;
            }
            Ok(taken)
        })
    }

    /// Submits the block at `offset` of `source`, for a worker to read and compress. Returns the block's
    /// length, or 0 if a finished block must be given out first. `None` means that the rest of the
    /// source must go through [`Self::take_in`].
    pub(super) fn take_from(&mut self, source: &Seekable, offset: u64) -> Result<Option<usize>> {
        self.attempt(|this| {
            if !this.make_room()? {
                return Ok(Some(0));
            }
            let taken = this.writing.submit_from(source, offset)?;
            this.total_in += taken as u64;
            this.between_streams &= taken == 0;
            this.may_be_full = taken > 0;
            Ok((taken > 0).then_some(taken))
        })
    }

    /// Waits until the pipeline has room for a block, and returns `true`. If a block is finished first,
    /// it moves that to `ready` and returns `false`.
    fn make_room(&mut self) -> Result<bool> {
        if self.may_be_full
            && let Some(compressed) = self.writing.pipeline.next_or_room()
        {
            return self.stage(compressed?).map(|()| false);
        }
        self.may_be_full = false;
        Ok(true)
    }

    /// The next bytes of the archive, or none once `goal` is reached. They are returned again until
    /// [`Self::advance`] marks them as taken.
    pub(super) fn next_bytes(&mut self, goal: Goal) -> Result<&[u8]> {
        self.attempt(|this| if this.given == this.ready.len() { this.produce(goal) } else { Ok(()) })?;
        Ok(&self.ready[self.given..])
    }

    pub(super) fn advance(&mut self, count: usize) {
        self.given += count;
        self.total_out += count as u64;
    }

    /// Whether blocks are being compressed, or wait to be taken.
    pub(super) fn is_busy(&self) -> bool {
        !self.writing.pipeline.is_empty()
    }

    /// Refills `ready` with the next block or the stream's end, or leaves it empty if `goal` is reached.
    fn produce(&mut self, goal: Goal) -> Result<()> {
        self.ready.clear();
        if self.writing.is_long() {
            self.ready.shrink_to_fit();
        }
        self.given = 0;
        if goal >= Goal::All {
            self.writing.submit()?;
        } else if goal == Goal::Finished && !(self.is_busy() && self.writing.pipeline.poll().result) {
            return Ok(());
        }
        match self.writing.pipeline.next() {
            Some(compressed) => self.stage(compressed?),
            None if goal == Goal::End && !self.between_streams => {
                self.between_streams = true;
                self.writing.end_stream(&mut self.ready)
            }
            None => Ok(()),
        }
    }

    fn stage(&mut self, compressed: Compressed) -> Result<()> {
        self.writing.write(compressed, &mut self.ready)
    }

    /// Runs `work` unless an earlier call has failed, and remembers its failure for later calls.
    fn attempt<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.failure.check()?;
        let result = work(self);
        self.failure.note(result)
    }
}

impl Default for Compressor {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Compressor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Compressor")
            .field("total_in", &self.total_in)
            .field("total_out", &self.total_out)
            .finish_non_exhaustive()
    }
}
