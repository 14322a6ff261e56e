//! Reading an archive front to back, without I/O: bytes are put in, and results come out in order.
//!
//! ```text
//! bytes ─▶ splitter ─▶ block ─▶ driver ─▶ result ─┐
//!              └─▶ gap, stream's end, fault ──────┴─▶ pending, in the archive's order
//! ```
//!
//! Whatever the splitter finds joins one queue, so an error reaches the caller only after the results of
//! all the blocks before it. [`Blocks`](super::Blocks) fills a feed from a reader, and a
//! [`Decompressor`](super::Decompressor) from its caller's slices.
//!
//! A `.bz2` block does not state its size. The splitter guesses that it ends at the next block's magic
//! number, but those 48 bits can also occur by chance within a block. So each such block comes with a
//! [`Checkpoint`]. If the block fails to decode, the feed drops all later work and splits again from
//! there.

use std::collections::VecDeque;
use std::time::Duration;

use super::Options;
use super::driver::{Done, Driver};
use super::splitter::{Checkpoint, Next, Splitter, Trailing};
use crate::error::{Error, Result};
use crate::format::Header;
use crate::input::{Buffered, Gap, Seekable, Stall, Unread};

/// What comes out of a feed.
pub(super) enum Event<T> {
    Block(Done<T>),
    /// Damage that was skipped. Only recovery gives this.
    Gap(Gap),
    StreamEnd,
    /// The archive's end, with the kind of bytes that were ignored after it.
    End(Option<Trailing>),
}

/// Something that the splitter has found, and that the caller has not been given yet.
enum Pending<T> {
    /// A block that has been submitted to the driver.
    Job {
        stated_len: Option<usize>,
        checkpoint: Option<Checkpoint>,
    },
    Ready(Result<Event<T>>),
}

pub(super) struct Feed<T> {
    pub buffered: Buffered,
    /// The offset of the first byte that the splitter has not used.
    cursor: u64,
    /// Set once no more bytes will come: `Ok` at the input's end, and the error if reading failed.
    input_end: Option<Result<()>>,
    seekable: Option<Seekable>,
    splitter: Splitter,
    driver: Driver<T>,
    pending: VecDeque<Pending<T>>,
    /// Whether each stream's end is an event, before which nothing further is split. A `Decompressor`
    /// needs that, since the bytes after a stream may not be its own.
    pub pauses_after_stream: bool,
    options: Options,
    /// The total length of the blocks' texts so far, for the output limit.
    len: u64,
}

impl<T: Send + 'static> Feed<T> {
    /// With `plain`, the input is uncompressed text. If the input is also given as `seekable`, large
    /// payloads are skipped, and workers read them from there.
    pub fn new(driver: Driver<T>, options: &Options, plain: bool, seekable: Option<Seekable>) -> Self {
        Self {
            buffered: Buffered::default(),
            cursor: 0,
            input_end: None,
            seekable,
            splitter: Splitter::new(options, plain, driver.decodes_all),
            driver,
            pending: VecDeque::new(),
            pauses_after_stream: false,
            options: options.clone(),
            len: 0,
        }
    }

    /// Says that no more bytes will come. If `end` is an error, the caller gets it after the blocks that
    /// arrived whole.
    pub fn end_input(&mut self, end: Result<()>) {
        self.input_end = Some(end);
    }

    /// The offset of the first byte that the splitter has not used.
    pub fn cursor(&self) -> u64 {
        self.cursor
    }

    /// How many buffered bytes the splitter has not used.
    pub fn unsplit(&self) -> usize {
        self.buffered.from(self.cursor).len()
    }

    /// Whether the input so far stops in the middle of a header, payload or index. Its writer is then
    /// sure to have more to send soon.
    pub fn is_within_unit(&self) -> bool {
        self.unsplit() > 0 || self.splitter.holds_part()
    }

    /// Whether nothing can come out until more bytes go in.
    pub fn is_empty(&self) -> bool {
        self.pending.is_empty()
    }

    /// Splits off blocks and submits them, for as long as the driver has room. Returns `true` if it
    /// stopped for lack of input. `idle` says that the input has fallen silent; see [`Unread::idle`].
    pub fn split(&mut self, idle: bool) -> bool {
        while self.may_split() && self.driver.poll().room {
            let pending = match self.split_next(idle) {
                Ok(Next::Block(block, checkpoint)) => {
                    let job = Pending::Job { stated_len: block.stated_len(), checkpoint };
                    self.driver.submit(block).map_or_else(|error| Pending::Ready(Err(error)), |()| job)
                }
                Ok(Next::Gap(gap)) => Pending::Ready(Ok(Event::Gap(gap))),
                Ok(Next::StreamEnd) if !self.pauses_after_stream => continue,
                Ok(Next::StreamEnd) => Pending::Ready(Ok(Event::StreamEnd)),
                Ok(Next::End(trailing)) => Pending::Ready(Ok(Event::End(trailing))),
                Err(Stall::Fault(error)) => Pending::Ready(Err(error)),
                Err(Stall::NeedsInput) => match &self.input_end {
                    Some(Err(error)) => Pending::Ready(Err(error.again())),
                    _ => return true,
                },
            };
            self.pending.push_back(pending);
        }
        false
    }

    /// Splitting stops at a pending error or end, and when the queue is full.
    fn may_split(&self) -> bool {
        let goes_on = matches!(
            self.pending.back(),
            None | Some(Pending::Job { .. } | Pending::Ready(Ok(Event::Gap(_))))
        );
        goes_on && self.pending.len() < self.driver.backlog()
    }

    /// Shows the buffered input to the splitter, and then drops the bytes that no checkpoint needs.
    fn split_next(&mut self, idle: bool) -> Result<Next, Stall> {
        let oldest_checkpoint = self.pending.iter().find_map(|pending| match pending {
            Pending::Job { checkpoint, .. } => checkpoint.as_ref().map(|checkpoint| checkpoint.place.offset),
            Pending::Ready(_) => None,
        });
        // A block that would break a limit is refused by its header, before its payload is buffered.
        let admit = |header: &Header| {
            let ahead = self.pending.iter().map(|pending| match pending {
                Pending::Job { stated_len: Some(len), .. } => *len as u64,
                _ => 0,
            });
            self.options.check_output(self.len + ahead.sum::<u64>() + header.entry.len as u64)?;
            self.driver.width_for(&header.entry).map(drop)
        };
        let mut input = Unread {
            bytes: self.buffered.from(self.cursor),
            offset: self.cursor,
            ended: matches!(self.input_end, Some(Ok(()))),
            idle: idle || self.input_end.is_some(),
            // Skipping a payload empties the buffer, which would lose the bytes that a checkpoint goes
            // back to.
            seekable: self.seekable.as_ref().filter(|_| oldest_checkpoint.is_none()),
        };
        let found = self.splitter.next(&mut input, &admit);
        self.cursor = input.offset;
        let newest_checkpoint = match &found {
            Ok(Next::Block(_, Some(checkpoint))) => Some(checkpoint.place.offset),
            _ => None,
        };
        self.buffered.forget_before(oldest_checkpoint.or(newest_checkpoint).unwrap_or(self.cursor));
        found
    }

    /// Waits for the next event. Returns `None` after `timeout`, or as soon as the driver has room for
    /// another block, so that the caller can [`split`](Self::split) again. If the splitter
    /// `needs_input`, room is of no use, and does not end the wait.
    pub fn take(&mut self, needs_input: bool, timeout: Option<Duration>) -> Result<Option<Event<T>>> {
        if let Some(Pending::Job { .. }) = self.pending.front()
            && !self.driver.wait(timeout, !needs_input && self.may_split()).result
        {
            return Ok(None);
        }
        match self.pending.pop_front() {
            None => Ok(None),
            Some(Pending::Ready(event)) => event.map(Some),
            Some(Pending::Job { stated_len, checkpoint }) => match self.driver.next().transpose() {
                Ok(done) => done.map(|done| self.give(done)).transpose(),
                Err(cause) => self.after_failure(cause, stated_len, checkpoint),
            },
        }
    }

    fn give(&mut self, done: Done<T>) -> Result<Event<T>> {
        self.len += done.len as u64;
        self.options.check_output(self.len).map(|()| Event::Block(done))
    }

    /// A block's task has failed. That is an error, unless the block's end was only a guess, which is then
    /// tried again; or unless recovery is on, which makes the block a gap.
    fn after_failure(
        &mut self,
        cause: Error,
        stated_len: Option<usize>,
        checkpoint: Option<Checkpoint>,
    ) -> Result<Option<Event<T>>> {
        let was_guess = checkpoint.as_ref().is_some_and(|checkpoint| checkpoint.retry.was_guess);
        if !cause.is_bad_data() || !was_guess && !self.options.recover {
            return Err(cause);
        }
        // Everything after this block was split on the assumption that the block ended where it seemed
        // to.
        if let Some(checkpoint) = checkpoint {
            self.pending.clear();
            self.driver.cancel();
            self.splitter.go_back(&checkpoint);
            self.cursor = checkpoint.place.offset;
        }
        Ok((!was_guess).then(|| Event::Gap(Gap { len: stated_len.map(|len| len as u64), cause })))
    }
}
