//! Decoding a stream's blocks in parallel.
//!
//! Nothing says where a block ends, so the reader scans ahead for the block magic and decodes from
//! each place that has it. The magic can also occur inside a block. So a result counts only if the
//! previous block ended just there, and a block that was cut short by a false magic is decoded again.

use std::io::Read;
use std::ops::Range;
use std::sync::Arc;

use super::block::{Facts, decode_at};
use super::scan::{find_block, magic_at};
use super::{BLOCK_MAGIC, END_MAGIC, LEVEL_STEP, MAX_BLOCK, MAX_CODED, MAX_TEXT, crc, stream_level};
use crate::buffer::{Buffer, BufferPool};
use crate::error::{Error, Place, Result, require};
use crate::input::Input;
use crate::memory::Budget;
use crate::pipeline::Pipeline;
use crate::transform::bwt::Workspace;
use crate::wire::{BWZ_MAGIC, BitReader};

/// How much further each step of the scan reads.
const SCAN_STEP: usize = 64 << 10;

pub(crate) enum Found<T> {
    /// Where the block lies, in bits, the length of its text, and what the task made of it.
    Block(Range<u64>, usize, T),
    /// Damage that recovery has skipped, and whether it may have cost any text.
    Gap(bool, Error),
}

type Task<T> = Arc<dyn Fn(Buffer) -> Result<T> + Send + Sync>;
type Attempt<T> = Result<(Facts, usize, T)>;

/// Bytes after the last stream.
#[derive(Clone, Copy)]
pub(crate) struct Tail {
    offset: u64,
    /// They are a `.bwz` archive, or a stream whose header is damaged.
    holds_data: bool,
}

impl Tail {
    /// For callers that cannot warn of a tail, and so must not pass over data in silence.
    pub fn check(tail: Option<Self>) -> Result<()> {
        tail.filter(|tail| tail.holds_data)
            .map_or(Ok(()), |tail| Err(Error::TrailingData { offset: tail.offset }))
    }
}

struct Stream {
    longest_block: usize,
    /// Unknown once a block has been lost.
    crc: Option<u32>,
}

pub(crate) struct Reader<R, T> {
    input: Input<R>,
    /// The bit, within the next byte of input, where the next record starts.
    bit: usize,
    /// `None` between streams.
    stream: Option<Stream>,
    blocks: u64,
    recover: bool,
    /// Something other than a stream follows the last one. Like bzip2, the reader ignores it.
    pub tail: Option<Tail>,

    task: Task<T>,
    buffers: BufferPool,
    /// Each result comes with the bit offset that it was decoded from.
    pipeline: Pipeline<Workspace, (u64, Attempt<T>)>,
    /// The first magic that has no job yet, if the scan has found one.
    unsubmitted: Option<u64>,
}

impl<R: Read, T: Send + 'static> Reader<R, T> {
    /// `task` runs on the workers, with each block's text.
    pub fn new(input: Input<R>, budget: Budget, recover: bool, task: Task<T>) -> Result<Self> {
        // Threads are counted for blocks that expand the most. Few do, so one thread may try with less.
        let width = budget
            .width(8 * MAX_BLOCK as u64, MAX_TEXT as u64)
            .or_else(|_| Budget { threads: 1, ..budget }.width(8 * MAX_BLOCK as u64, 0))?;
        let (buffers, pipeline) = (BufferPool::default(), Pipeline::new(width));
        Ok(Self {
            input,
            bit: 0,
            stream: None,
            blocks: 0,
            recover,
            tail: None,
            task,
            buffers,
            pipeline,
            unsubmitted: None,
        })
    }

    pub fn next(&mut self) -> Result<Option<Found<T>>> {
        match self.next_block() {
            Err(cause) if self.recover && cause.is_bad_data() => {
                let lost = !matches!(cause, Error::Checksum { place: Place { block: None, .. }, .. });
                if lost {
                    self.advance(1);
                    self.skip_to_block()?;
                }
                Ok(Some(Found::Gap(lost, cause)))
            }
            result => result,
        }
    }

    fn position(&self) -> u64 {
        8 * self.input.offset() + self.bit as u64
    }

    fn advance(&mut self, bits: usize) {
        self.input.consume((self.bit + bits) / 8);
        self.bit = (self.bit + bits) % 8;
    }

    fn next_block(&mut self) -> Result<Option<Found<T>>> {
        loop {
            let offset = self.input.offset();
            let next = self.input.peek(11)?;
            let Some(stream) = &mut self.stream else {
                match stream_level(next) {
                    _ if self.tail.is_some() || next.is_empty() => return Ok(None),
                    Some(level) => {
                        self.stream = Some(Stream { longest_block: level * LEVEL_STEP, crc: Some(0) })
                    }
                    None if b"BZh".starts_with(next) => {
                        return Err(Error::truncated().at(Place::offset(offset)));
                    }
                    None => return self.not_a_stream(),
                }
                self.advance(32);
                continue;
            };
            let magic = magic_at(next, self.bit);
            if 8 * next.len() < self.bit + 80 {
                return Err(Error::truncated().at(Place::offset(offset)));
            } else if magic == END_MAGIC {
                let stored = BitReader::new(next, self.bit + 48).get(32);
                let sound = stream.crc.is_none_or(|crc| crc == stored);
                self.stream = None;
                self.advance((self.bit + 80).next_multiple_of(8) - self.bit);
                if !sound {
                    return Err(Error::checksum("the whole stream").at(Place::offset(offset)));
                }
            } else {
                self.blocks += 1;
                let found = require(magic == BLOCK_MAGIC, "neither a block nor the stream's end starts here")
                    .and_then(|()| self.take_block());
                return found.map(Some).map_err(|error| error.at(Place::block(self.blocks, offset)));
            }
        }
    }

    /// These are trailing bytes, unless recovery finds blocks behind a damaged header.
    fn not_a_stream(&mut self) -> Result<Option<Found<T>>> {
        let place = Place::offset(self.input.offset());
        if self.recover && self.skip_to_block()? {
            let lost = self.position() > 8 * (place.offset + 4);
            return Ok(Some(Found::Gap(
                lost,
                Error::corrupt("a stream does not start with the magic").at(place),
            )));
        }
        let next = self.input.peek(10)?;
        self.tail = Some(Tail {
            offset: place.offset,
            holds_data: next.starts_with(&BWZ_MAGIC) || magic_at(next, 32) == BLOCK_MAGIC,
        });
        Ok(None)
    }

    /// Moves to the next block magic, or else to the end. Returns whether there is one.
    fn skip_to_block(&mut self) -> Result<bool> {
        loop {
            let bytes = self.input.peek(SCAN_STEP)?;
            let (found, len) = (find_block(bytes, self.bit), bytes.len());
            if found.is_none() && len >= SCAN_STEP {
                self.advance(8 * (len - 6) - self.bit);
                continue;
            }
            self.stream = found.map(|_| Stream { longest_block: MAX_BLOCK, crc: None });
            self.advance(found.unwrap_or(8 * len).saturating_sub(self.bit));
            return Ok(found.is_some());
        }
    }

    /// The block whose magic is at the current position.
    fn take_block(&mut self) -> Result<Found<T>> {
        let start = self.position();
        let attempt = match self.result_at(start)? {
            Err(Error::Truncated { .. }) => {
                let bytes = self.input.peek(MAX_CODED)?;
                let attempt = decode(
                    &bytes[..bytes.len().min(MAX_CODED)],
                    self.bit,
                    &self.task,
                    &self.buffers,
                    &mut Workspace::default(),
                );
                require(
                    bytes.len() < MAX_CODED || !matches!(attempt, Err(Error::Truncated { .. })),
                    "the block does not end",
                )?;
                attempt
            }
            attempt => attempt,
        };
        let (facts, len, value) = attempt?;
        if let Some(stream) = &mut self.stream {
            // In recovery a sound block is kept, even if the header's level was damaged.
            require(
                facts.packed_len <= stream.longest_block || self.recover,
                "the block is too long for the stream's level",
            )?;
            stream.crc = stream.crc.map(|stream| crc::combine(stream, facts.crc));
        }
        self.advance(facts.bits as usize);
        Ok(Found::Block(start..self.position(), len, value))
    }

    /// Keeps the workers busy until the attempt at bit `start` is done.
    fn result_at(&mut self, start: u64) -> Result<Attempt<T>> {
        self.unsubmitted = self.unsubmitted.map(|next| next.max(start));
        loop {
            let result =
                if self.unsubmitted.is_some() { self.pipeline.next_or_room() } else { self.pipeline.next() };
            match result {
                Some((from, attempt)) if from == start => return Ok(attempt),
                Some(_) => {}
                None => self.submit(self.unsubmitted.unwrap_or(start))?,
            }
        }
    }

    /// Submits the bytes from the magic at bit `start` to the next.
    fn submit(&mut self, start: u64) -> Result<()> {
        let base = 8 * self.input.offset();
        let bit = (start - base) as usize;
        let (mut from, mut horizon) = (bit + 1, bit / 8);
        let (bytes, next) = loop {
            horizon += SCAN_STEP;
            let bytes = self.input.peek(horizon)?;
            let bytes = &bytes[..bytes.len().min(horizon)];
            let next = find_block(bytes, from);
            if next.is_some() || bytes.len() < horizon || horizon - bit / 8 >= MAX_CODED {
                break (bytes[bit / 8..next.map_or(bytes.len(), |next| next.div_ceil(8))].to_vec(), next);
            }
            from = 8 * (horizon - 6);
        };
        self.unsubmitted = next.map(|next| base + next as u64);
        let (task, buffers) = (Arc::clone(&self.task), self.buffers.clone());
        // Few bytes may hold a full block, so any block that has a successor is worth a thread.
        let weight = if next.is_some() { MAX_BLOCK } else { 0 };
        self.pipeline
            .submit(weight, move |workspace| (start, decode(&bytes, bit % 8, &task, &buffers, workspace)));
        Ok(())
    }
}

fn decode<T>(
    bytes: &[u8],
    bit: usize,
    task: &Task<T>,
    buffers: &BufferPool,
    workspace: &mut Workspace,
) -> Attempt<T> {
    let mut text = buffers.take();
    let facts = decode_at(bytes, bit, &mut text, workspace)?;
    Ok((facts, text.len(), task(text)?))
}
