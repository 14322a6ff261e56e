//! What compressing does in each format: collect a block, code it on a worker, add it to a stream.

use super::Options;
use super::coding::{Coding, memory_for_long};
use super::member_scan::MemberScan;
use super::options::{Plan, Progress};
use crate::block::survey::rsyncable::Boundaries;
use crate::block::{Recipe, Workspace};
use crate::buffer::{Buffer, BufferPool, footprint};
use crate::error::Result;
use crate::format::parity;
use crate::input::Seekable;
use crate::memory::Budget;
use crate::pipeline::Pipeline;
use crate::{bz2, format};

/// A worker reads its block from the file itself only if the block is at least this long. Shorter ones
/// are read by the caller's thread.
pub(super) const MIN_READ_BY_WORKER: usize = 1 << 20;

/// The block being collected, and the stream that finished blocks go to.
enum Stream {
    Bwz {
        text: Buffer,
        buffers: BufferPool,
        block_size: usize,
        cut: bool,
        /// Finds the content-defined ends of blocks, if the stream is rsyncable.
        boundaries: Option<Boundaries>,
        /// The bytes of this stream's text that have been submitted so far.
        stream_len: u64,
        recipe: Recipe,
        writer: format::Writer,
        members: MemberScan,
    },
    Bz2 {
        packer: bz2::Packer,
        level: usize,
        writer: bz2::Writer,
    },
}

/// A worker's result for one submitted text. For `.bwz`, the survey may have cut that into several
/// blocks.
pub(super) enum Compressed {
    Bwz(Vec<format::UnplacedFrame>),
    Bz2(bz2::EncodedBlock),
}

pub(super) struct Writing {
    stream: Stream,
    pub pipeline: Pipeline<Workspace, Result<Compressed>>,
    limit: Limit,
    verify: bool,
    progress: Progress,
}

impl Writing {
    pub fn new(options: &Options) -> Result<Self> {
        let plan = options.plan()?;
        let part_len = if let Plan::Bwz { part_len, .. } = plan { part_len } else { None };
        let stream = match plan {
            Plan::Bwz { block_size, cut, rsyncable, recipe, .. } => Stream::Bwz {
                text: Buffer::default(),
                buffers: BufferPool::default(),
                block_size,
                cut,
                boundaries: rsyncable.then(Boundaries::default),
                stream_len: 0,
                recipe,
                writer: format::Writer::new(recipe).with_parity(options.parity),
                members: MemberScan::new(recipe),
            },
            Plan::Bz2 { level } => {
                Stream::Bz2 { packer: bz2::Packer::new(level), level, writer: bz2::Writer::new(level) }
            }
        };
        let budget = options.budget();
        let pipeline = options.pipeline(budget);
        let limit = Limit { budget, parity: options.parity, submitted: 0, part_len };
        Ok(Self { stream, pipeline, limit, verify: options.verify, progress: options.progress.clone() })
    }

    /// Takes as much of `bytes` as fits in the current block. Returns how many, and whether it is full.
    pub fn collect(&mut self, bytes: &[u8]) -> Result<(usize, bool)> {
        match &mut self.stream {
            Stream::Bwz { text, buffers, block_size, boundaries, .. } => {
                let fitting = &bytes[..bytes.len().min(*block_size - text.len())];
                let end = boundaries.as_mut().and_then(|ends| ends.find(text.len(), fitting, *block_size));
                let taken = end.unwrap_or(fitting.len());
                self.limit.admit(text.len() + taken, *block_size)?;
                if text.is_empty() {
                    *text = buffers.take();
                }
                text.extend(&bytes[..taken], *block_size)?;
                Ok((taken, end.is_some() || text.len() == *block_size))
            }
            Stream::Bz2 { packer, .. } => {
                let taken = packer.push(bytes);
                Ok((taken, taken < bytes.len()))
            }
        }
    }

    /// Hands the current block to the workers, unless it is empty.
    pub fn submit(&mut self) -> Result<()> {
        match &mut self.stream {
            Stream::Bwz { text, .. } if !text.is_empty() => {
                let text = std::mem::take(text);
                self.submit_bwz(text.len(), |_| Ok(text))?;
            }
            Stream::Bz2 { packer, .. } if packer.text_len > 0 => {
                let verify = self.verify;
                let progress = self.progress.clone();
                let (text_len, (mut block, crc)) = (packer.text_len, packer.take());
                self.pipeline.narrow(self.limit.width(2 * block.len())?);
                self.pipeline.submit(block.len(), move |workspace| {
                    let coded = bz2::EncodedBlock::new(&mut block, crc, &mut workspace.transform)?;
                    progress.advance(text_len);
                    if verify {
                        coded.verify(&mut workspace.transform)?;
                    }
                    Ok(Compressed::Bz2(coded))
                });
            }
            _ => {}
        }
        Ok(())
    }

    /// Submits the block at `offset` of `source`, for a worker to read and compress, and returns its
    /// length. That is 0 if the block must go through [`Self::collect`] instead: it is short, a block is
    /// partly collected, or the format or rsyncable ends need to see the bytes first.
    pub fn submit_from(&mut self, source: &Seekable, offset: u64) -> Result<usize> {
        let Stream::Bwz { text, block_size, boundaries: None, .. } = &self.stream else { return Ok(0) };
        let len = (source.len - offset).min(*block_size as u64) as usize;
        if len < MIN_READ_BY_WORKER || !text.is_empty() {
            return Ok(0);
        }
        self.limit.admit(len, *block_size)?;
        let source = source.clone();
        self.submit_bwz(len, move |buffers| read_block(&source, offset, len, buffers.take()))?;
        Ok(len)
    }

    /// Submits a `.bwz` text of `len` bytes, which the worker gets by calling `get_text`.
    fn submit_bwz(
        &mut self,
        len: usize,
        get_text: impl FnOnce(&BufferPool) -> Result<Buffer> + Send + 'static,
    ) -> Result<()> {
        let Stream::Bwz { buffers, cut, recipe, boundaries, stream_len, members, .. } = &mut self.stream
        else {
            unreachable!("a compressor has one format")
        };
        let turn = members.next_turn();
        *stream_len += len as u64;
        // The survey's choices depend on how long the stream is so far. An rsyncable block must come out
        // the same wherever it stands, so the survey is always told that the stream is long.
        let stream_len = if boundaries.is_some() { u64::MAX } else { *stream_len };
        let buffers = buffers.clone();
        let coding = Coding {
            recipe: *recipe,
            cut: *cut,
            stream_len,
            verify: self.verify,
            progress: self.progress.clone(),
        };
        let width = self.limit.width(len)?;
        if let Some(part_len) = self.limit.part_len {
            // The text's first part is counted when its block is written.
            members.blocks += len.div_ceil(part_len) - 1;
            self.pipeline.submit_alone(len, move |_| {
                let mut text = get_text(&buffers)?;
                turn.scan(&text, &mut Workspace::default());
                coding.long(&mut text, part_len, width).map(Compressed::Bwz)
            });
        } else {
            self.pipeline.narrow(width);
            self.pipeline.submit(len, move |workspace| {
                let mut text = get_text(&buffers)?;
                turn.scan(&text, workspace);
                let blocks = coding.blocks(&mut text, workspace, |_| ())?;
                Ok(Compressed::Bwz(blocks.into_iter().map(|(frame, ())| frame).collect()))
            });
        }
        self.limit.submitted += len as u64;
        if self.limit.parity.is_some() {
            parity::prepare();
        }
        Ok(())
    }

    /// Whether blocks may be so large that the memory of one must be freed before the next is collected.
    pub fn is_long(&self) -> bool {
        self.limit.part_len.is_some()
    }

    pub fn write(&mut self, compressed: Compressed, out: &mut Vec<u8>) -> Result<()> {
        match (&mut self.stream, compressed) {
            (Stream::Bwz { writer, members, .. }, Compressed::Bwz(blocks)) => {
                members.blocks += blocks.len();
                blocks.into_iter().try_for_each(|block| writer.write(block, out))?
            }
            (Stream::Bz2 { writer, .. }, Compressed::Bz2(block)) => writer.write(&block, out),
            _ => unreachable!("a compressor has one format"),
        }
        Ok(())
    }

    /// Ends the stream, whose blocks have all been written. The next block starts another.
    pub fn end_stream(&mut self, out: &mut Vec<u8>) -> Result<()> {
        match &mut self.stream {
            Stream::Bwz { writer, recipe, stream_len, members, .. } => {
                *stream_len = 0;
                if let Some(table) = std::mem::replace(members, MemberScan::new(*recipe)).finish() {
                    writer.write_skippable(format::FrameType::Members, &table, out)?;
                }
                std::mem::replace(writer, format::Writer::new(*recipe).with_parity(self.limit.parity))
                    .finish(out)?
            }
            Stream::Bz2 { writer, level, .. } => {
                std::mem::replace(writer, bz2::Writer::new(*level)).finish(out)
            }
        }
        Ok(())
    }
}

/// Fills `text` with `len` bytes from `offset`.
fn read_block(source: &Seekable, offset: u64, len: usize, mut text: Buffer) -> Result<Buffer> {
    source.fill_shared(offset, text.reset(len)?, |_| ()).map(|_| text)
}

/// The memory limit, and what is needed to tell how much of it parity takes.
#[derive(Clone, Copy)]
struct Limit {
    budget: Budget,
    parity: Option<f64>,
    /// The text that has been handed to the workers.
    submitted: u64,
    /// The length of the parts, if blocks are long.
    part_len: Option<usize>,
}

impl Limit {
    /// How many threads may compress blocks of `len` bytes.
    fn width(self, len: usize) -> Result<usize> {
        let parity =
            |percent| parity::memory_to_write(percent, self.submitted.saturating_add(len as u64), len);
        let parity = self.parity.map_or(0, parity);
        let Some(part_len) = self.part_len.map(|part_len| part_len.min(len)) else {
            // A payload can be as long as its text, and one more copy waits for the caller to take it.
            let payload = len as u64;
            return self.budget.width_beside(
                parity + payload,
                Workspace::to_encode(len),
                footprint(len) + payload,
            );
        };
        // Only one long block is in flight, and the threads code its parts.
        self.budget.width_beside(
            parity + memory_for_long(len),
            Workspace::to_encode(part_len) + part_len as u64,
            0,
        )
    }

    /// Checks the limit for the `len` bytes of a block so far, so that a short input works in little memory. If
    /// that fails, the error names the need of full blocks, which is enough for any input.
    fn admit(self, len: usize, block_size: usize) -> Result<usize> {
        self.width(len).or_else(|_| Self { submitted: u64::MAX, ..self }.width(block_size))
    }
}
