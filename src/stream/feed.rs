//! Reading an archive front to back, without I/O: bytes are put in, and results come out in order.
//!
//! ```text
//! bytes ─▶ splitter ─▶ block ─▶ driver ─▶ result ─┐
//!              └─▶ gap, stream's end, fault ──────┴─▶ due, in the archive's order
//! ```
//!
//! [`Blocks`](super::Blocks) fills a feed from a reader, and a [`Decompressor`](super::Decompressor)
//! from its caller's slices.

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
    /// Only in recovery.
    Gap(Gap),
    StreamEnd,
    End(Option<Trailing>),
}

/// Something that the splitter has found, and that the caller has not been given yet.
enum Pending<T> {
    /// A block that is with the driver.
    Job {
        stated_len: Option<usize>,
        checkpoint: Option<Checkpoint>,
    },
    Ready(Result<Event<T>>),
}

pub(super) struct Feed<T> {
    pub buffered: Buffered,
    cursor: u64,
    /// No more bytes will come, because the input has ended or because it has failed.
    input_end: Option<Result<()>>,
    seekable: Option<Seekable>,
    splitter: Splitter,
    driver: Driver<T>,
    pending: VecDeque<Pending<T>>,
    /// Look past a stream's end only once that has been taken.
    pub pauses_after_stream: bool,
    options: Options,
    /// The length of the text that has been given out.
    len: u64,
}

impl<T: Send + 'static> Feed<T> {
    /// With `plain`, the bytes are not an archive. Payloads are left in a `seekable` until needed.
    pub fn new(driver: Driver<T>, options: &Options, plain: bool, seekable: Option<Seekable>) -> Self {
        Self {
            buffered: Buffered::default(),
            cursor: 0,
            input_end: None,
            seekable,
            splitter: Splitter::new(options, plain),
            driver,
            pending: VecDeque::new(),
            pauses_after_stream: false,
            options: options.clone(),
            len: 0,
        }
    }

    /// Says that no more bytes will come. An error is due after the blocks that have come.
    pub fn end_input(&mut self, end: Result<()>) {
        self.input_end = Some(end);
    }

    /// The offset of the first byte that the splitter has not used.
    pub fn cursor(&self) -> u64 {
        self.cursor
    }

    /// The bytes that are held, and that the splitter has not used.
    pub fn unsplit(&self) -> usize {
        self.buffered.from(self.cursor).len()
    }

    /// Whether the bytes so far stop in the middle of a unit, so that a writer has more to send.
    pub fn is_within_unit(&self) -> bool {
        self.unsplit() > 0 || self.splitter.holds_part()
    }

    /// Whether nothing can come out until more bytes go in.
    pub fn is_empty(&self) -> bool {
        self.pending.is_empty()
    }

    /// Starts work on as many blocks as there is room for. Returns whether it has run out of bytes.
    /// `idle` says that no more may come for a while.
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

    fn may_split(&self) -> bool {
        let goes_on = matches!(
            self.pending.back(),
            None | Some(Pending::Job { .. } | Pending::Ready(Ok(Event::Gap(_))))
        );
        goes_on && self.pending.len() < self.driver.backlog()
    }

    fn split_next(&mut self, idle: bool) -> Result<Next, Stall> {
        let oldest_checkpoint = self.pending.iter().find_map(|pending| match pending {
            Pending::Job { checkpoint, .. } => checkpoint.as_ref().map(|checkpoint| checkpoint.place.offset),
            Pending::Ready(_) => None,
        });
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
            // Skipping bytes would let go of those that a checkpoint needs.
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

    /// Waits for what is due next, but no longer than `timeout`. Unless the splitter is `needs_input`
    /// of bytes, it also stops when there is room to split more. Then it returns `None`.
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
        // All that was split after this block rested on where it seemed to end.
        if let Some(checkpoint) = checkpoint {
            self.pending.clear();
            self.driver.cancel();
            self.splitter.go_back(&checkpoint);
            self.cursor = checkpoint.place.offset;
        }
        Ok((!was_guess).then(|| Event::Gap(Gap { len: stated_len.map(|len| len as u64), cause })))
    }
}
