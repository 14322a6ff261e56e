//! The results of a task on each block of an archive, pulled from a reader.
//!
//! Reading ahead keeps the workers busy, but a read may wait for ever, and a finished block must not
//! wait with it. So while blocks are under way, the source is read only if it [probably has
//! more](Availability).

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
    /// Only in recovery.
    Gap(Gap),
}

pub(crate) struct Blocks<R, T> {
    pub(super) source: Source<R>,
    /// `None` after the end or a failure, so that the threads are gone.
    feed: Option<Feed<T>>,
    failure: Failure,
    /// The bytes that have been read.
    pub(super) total_in: u64,
    pub(super) trailing: Option<Trailing>,
}

impl<R: Read> Blocks<R, Buffer> {
    /// The text of each block.
    pub(super) fn decoded(source: Source<R>, options: &Options) -> Self {
        Self::driven_by(Driver::decoding(options), source, options)
    }
}

impl<R: Read, T: Send + 'static> Blocks<R, T> {
    /// Reads nothing yet.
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

    /// Like [`Self::next`], but also `None` if the next block's bytes may be long in coming.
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

    /// After an error it gives the same again, unless the source only had nothing to give yet.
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
        // Why the source, which is not blocking, has nothing to give.
        let mut would_block: Option<Error> = None;
        while let Some(feed) = &mut self.feed {
            let availability =
                if would_block.is_some() { Availability::Unknown } else { self.source.availability() };
            let needs_input =
                feed.split(matches!(availability, Availability::Unknown | Availability::NotYet));
            let has_more = availability == Availability::Ready
                || availability == Availability::Likely && feed.is_within_unit();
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
