//! Pulling an archive from a reader, and giving the result of a task on each block, in order.
//!
//! Reading ahead keeps the workers busy. But a read of a pipe may block for hours, and a block that is
//! finished meanwhile would not be delivered. So while any block is being worked on, the source is read
//! only if its [`Availability`] says that the read will probably return at once.

use std::io::Read;

use super::Options;
use super::block::Block;
use super::driver::{Done, Driver};
use super::feed::{Event, Feed};
use super::splitter::Trailing;
use crate::block::Workspace;
use crate::buffer::Buffer;
use crate::error::{Error, Failure, Result};
use crate::input::{Availability, Gap, POLL_INTERVAL, Source};

pub(super) enum Item<T> {
    Block(Done<T>),
    /// Damage that was skipped. Only recovery gives this.
    Gap(Gap),
}

pub(crate) struct Blocks<R, T> {
    pub(super) source: Source<R>,
    /// Dropped at the archive's end or on a failure, which ends the worker threads.
    feed: Option<Feed<T>>,
    failure: Failure,
    /// The bytes that have been read.
    pub(super) total_in: u64,
    /// Set at the archive's end, if bytes after it were ignored.
    pub(super) trailing: Option<Trailing>,
}

impl<R: Read> Blocks<R, Buffer> {
    /// Blocks whose task is to decode them.
    pub(super) fn decoded(source: Source<R>, options: &Options) -> Self {
        Self::driven_by(Driver::decoding(options), source, options)
    }
}

impl<R: Read, T: Send + 'static> Blocks<R, T> {
    /// Blocks on each of which a worker runs `task`. Nothing is read before the first result is asked
    /// for.
    pub fn new(
        source: Source<R>,
        options: &Options,
        task: impl Fn(Block, &mut Workspace) -> Result<T> + Send + Sync + 'static,
    ) -> Self {
        Self::driven_by(Driver::new(options, task), source, options)
    }

    fn driven_by(driver: Driver<T>, source: Source<R>, options: &Options) -> Self {
        let feed = Feed::new(driver, options, source.plain, source.as_seekable().cloned());
        Self { source, feed: Some(feed), failure: Failure::default(), total_in: 0, trailing: None }
    }

    /// The next result in the archive's order, for callers that do not recover.
    pub fn next(&mut self) -> Result<Option<T>> {
        self.next_value(true)
    }

    /// Like [`Self::next`], but it returns `None` where it would have to block on the source.
    pub fn next_at_hand(&mut self) -> Result<Option<T>> {
        self.next_value(false)
    }

    fn next_value(&mut self, may_wait: bool) -> Result<Option<T>> {
        match self.next_item(may_wait)? {
            Some(Item::Block(done)) => Ok(Some(done.value)),
            Some(Item::Gap(gap)) => Err(gap.cause),
            None => Ok(None),
        }
    }

    /// The next result or gap. An error is final, and is repeated by every later call, unless it is a
    /// source's `WouldBlock` or `TimedOut`.
    pub(super) fn next_item(&mut self, may_wait: bool) -> Result<Option<Item<T>>> {
        self.failure.check()?;
        let item = self.advance(may_wait);
        let item = self.failure.note(item);
        if self.failure.check().is_err() {
            self.feed = None;
        }
        item
    }

    fn advance(&mut self, may_wait: bool) -> Result<Option<Item<T>>> {
        // A non-blocking source's `WouldBlock` or `TimedOut`. It is returned only after the blocks that
        // had already arrived.
        let mut would_block: Option<Error> = None;
        while let Some(feed) = &mut self.feed {
            let availability =
                if would_block.is_some() { Availability::Unknown } else { self.source.availability() };
            let needs_input =
                feed.split(matches!(availability, Availability::Unknown | Availability::NotYet));
            let has_more = availability == Availability::Ready
                || availability == Availability::Likely && feed.is_within_unit();
            // With no block under way, a read that blocks delays nothing.
            if needs_input && (has_more || feed.is_empty()) {
                if let Some(would_block) = would_block {
                    return Err(would_block);
                } else if !has_more && !may_wait {
                    break;
                }
                match self.source.read_into(&mut feed.buffered) {
                    Ok(0) => feed.end_input(Ok(())),
                    Ok(_) => self.total_in = feed.buffered.end(),
                    Err(error) if error.is_transient() => would_block = Some(error),
                    Err(error) => feed.end_input(Err(error)),
                }
                continue;
            }
            match feed.take(
                needs_input,
                (needs_input && availability == Availability::NotYet).then_some(POLL_INTERVAL),
            )? {
                Some(Event::Block(done)) => return Ok(Some(Item::Block(done))),
                Some(Event::Gap(gap)) => return Ok(Some(Item::Gap(gap))),
                Some(Event::End(trailing)) => (self.feed, self.trailing) = (None, trailing),
                Some(Event::StreamEnd) | None => {}
            }
        }
        Ok(None)
    }
}
