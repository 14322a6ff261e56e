//! Decompressing without I/O: bytes are put in, and bytes are taken out.

use std::fmt;
use std::time::Duration;

use super::driver::Driver;
use super::feed::{Event, Feed};
use super::{Options, Status, Step};
use crate::buffer::Buffer;
use crate::error::{Error, Failure, Result};
use crate::input::READ_SIZE;

/// Decompresses slices of `.bwz` or `.bz2`, for callers that do their own I/O.
///
/// No call writes more than its `output` holds, or takes a byte beyond the end of a stream. So an
/// archive may be followed by other data, as in a zip file. A block comes out once its last byte is
/// in and its checksum is right.
///
/// An error comes after all the sound bytes before it, and then every call gives that error.
///
/// ```
/// use bwz::{Decompressor, Status};
///
/// let mut input = bwz::compress(b"banana")?;
/// input.extend(b"and more");
/// let mut room = [0; 100];
/// let step = Decompressor::new().decompress(&input, &mut room)?;
/// assert_eq!(step.status, Status::StreamEnd);
/// assert_eq!(&room[..step.written], b"banana");
/// assert_eq!(&input[step.consumed..], b"and more");
/// # Ok::<(), bwz::Error>(())
/// ```
pub struct Decompressor {
    feed: Feed<Buffer>,
    /// The current block's text, of which the first `given` bytes have been copied to the caller.
    text: Buffer,
    given: usize,
    total_out: u64,
    failure: Failure,
}

impl Decompressor {
    /// A decompressor with the default options.
    pub fn new() -> Self {
        Self::with_options(&Options::new())
    }

    /// A decompressor with the given threads and limits.
    pub fn with_options(options: &Options) -> Self {
        let options = options.clone().recover(false);
        let mut feed = Feed::new(Driver::decoding(&options), &options, false, None);
        feed.pauses_after_stream = true;
        Self { feed, text: Buffer::default(), given: 0, total_out: 0, failure: Failure::default() }
    }

    /// Takes input and gives the original, until the input runs out, the output is full or a stream ends.
    ///
    /// After a stream's end, zeros are skipped, and other bytes that start no stream are
    /// [`Error::TrailingData`].
    pub fn decompress(&mut self, input: &[u8], output: &mut [u8]) -> Result<Step> {
        self.step(input, output, false)
    }

    /// Like [`decompress`](Self::decompress), for a caller that has more input at hand. It asks for
    /// that without waiting for the blocks under way, so small chunks of input keep the threads busy.
    /// Call `decompress` when the input falls silent or ends, if need be with no bytes.
    pub fn decompress_ahead(&mut self, input: &[u8], output: &mut [u8]) -> Result<Step> {
        self.step(input, output, true)
    }

    fn step(&mut self, input: &[u8], output: &mut [u8], more_follows: bool) -> Result<Step> {
        self.failure.check()?;
        let mut step = Step::NONE;
        let status = self.run(input, output, more_follows, &mut step);
        self.total_out += step.written as u64;
        match self.failure.note(status) {
            Err(_) if step.written > 0 => Ok(step.with(Status::OutputFull)),
            status => status.map(|status| step.with(status)),
        }
    }

    /// Says that the input is over. Fails unless it ended with a stream, and all output has been taken.
    pub fn finish(mut self) -> Result<()> {
        self.failure.check()?;
        self.feed.end_input(Ok(()));
        while self.given == self.text.len() {
            self.feed.split(true);
            match self.feed.take(false, None)? {
                Some(Event::End(_)) => return Ok(()),
                Some(Event::Block(done)) => (self.text, self.given) = (done.value, 0),
                _ => {}
            }
        }
        Err(Error::InvalidInput("the decompressor still has output to give".into()))
    }

    /// The bytes that have been taken. At a stream's end, that is the offset of the byte after it.
    pub fn total_in(&self) -> u64 {
        self.feed.buffered.end()
    }

    /// The bytes that have been given.
    pub fn total_out(&self) -> u64 {
        self.total_out
    }

    fn run(
        &mut self,
        input: &[u8],
        output: &mut [u8],
        more_follows: bool,
        step: &mut Step,
    ) -> Result<Status> {
        loop {
            self.given += step.write(&self.text[self.given..], output);
            if self.given < self.text.len() {
                return Ok(Status::OutputFull);
            }
            // Dropping the used buffer returns it to its pool, in time for the next block to reuse it.
            (self.text, self.given) = (Buffer::default(), 0);
            let needs_input = self.take_in(input, more_follows, step)?;
            if needs_input && self.feed.is_empty() {
                return Ok(Status::NeedsInput);
            }
            let timeout = (needs_input && more_follows).then_some(Duration::ZERO);
            match self.feed.take(needs_input, timeout)? {
                Some(Event::Block(done)) => self.text = done.value,
                Some(Event::StreamEnd) => return Ok(Status::StreamEnd),
                Some(Event::Gap(gap)) => return Err(gap.cause),
                Some(Event::End(_)) => return Err(Error::TrailingData { offset: self.feed.cursor() }),
                None if timeout.is_some() => return Ok(Status::NeedsInput),
                None => {}
            }
        }
    }

    /// Copies input to the feed for as long as the splitter asks for more. Returns whether it is still
    /// asking when the input runs out.
    fn take_in(&mut self, input: &[u8], more_follows: bool, step: &mut Step) -> Result<bool> {
        let mut added = 0;
        while self.feed.split(step.consumed == input.len() && !more_follows) {
            let more = &input[step.consumed..input.len().min(step.consumed + READ_SIZE)];
            if more.is_empty() {
                return Ok(true);
            }
            added = self.feed.buffered.append(more.len(), |room| {
                room.copy_from_slice(more);
                Ok(more.len())
            })?;
            step.consumed += added;
        }
        // Bytes after the stream's end belong to the caller, so whatever the splitter has not used is
        // handed back. Only the last portion can hold such bytes, since the splitter asked for more
        // after each earlier one.
        let spare = added.min(self.feed.unsplit());
        self.feed.buffered.retract(spare);
        step.consumed -= spare;
        Ok(false)
    }
}

impl Default for Decompressor {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Decompressor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decompressor")
            .field("total_in", &self.total_in())
            .field("total_out", &self.total_out)
            .finish_non_exhaustive()
    }
}
