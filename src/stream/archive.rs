//! Random access to an archive's original.

use std::fmt;
use std::fs::File;
use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::blocks::decoding_width;
use super::{Format, Options};
use crate::block::{Method, Workspace, count_newlines};
use crate::buffer::{Buffer, BufferPool};
use crate::bz2;
use crate::entropy::mixing::Strength;
use crate::error::{Error, Place, Result, require};
use crate::format::{self, Entry, Frame};
use crate::input::{Input, Seekable, Source};
use crate::pipeline::Pipeline;
use crate::transform::filter::Filter;

#[derive(Clone, Debug)]
enum Coding {
    /// With the offset of its text in its stream's.
    Bwz(Entry, u64),
    /// With the bit of its first byte where it starts.
    Bz2(usize),
}

/// What an archive says about one of its blocks.
#[derive(Clone, Debug)]
pub struct BlockInfo {
    original: Range<u64>,
    stored: Range<u64>,
    newlines: u64,
    number: u64,
    coding: Coding,
}

impl BlockInfo {
    /// The bytes of the original that the block holds.
    pub fn original(&self) -> Range<u64> {
        self.original.clone()
    }

    /// The bytes of the archive that hold the block.
    pub fn stored(&self) -> Range<u64> {
        self.stored.clone()
    }

    /// How it is coded: `stored`, `indexed`, `mix1`, `mix2`, `mix3` or `bzip2`. More may come.
    pub fn method(&self) -> &'static str {
        match self.bwz_method() {
            Some(Method::Stored) => "stored",
            Some(Method::Indexed) => "indexed",
            Some(Method::Mixed(Strength::Light, _)) => "mix1",
            Some(Method::Mixed(Strength::Medium, _)) => "mix2",
            Some(Method::Mixed(Strength::Full, _)) => "mix3",
            None => "bzip2",
        }
    }

    /// The filter that it passed through: `x86`, `unwrap` or `matches`. More may come.
    pub fn filter(&self) -> Option<&'static str> {
        match self.bwz_method() {
            Some(Method::Mixed(_, Some(Filter::X86))) => Some("x86"),
            Some(Method::Mixed(_, Some(Filter::Unwrap))) => Some("unwrap"),
            Some(Method::Mixed(_, Some(Filter::Matches))) => Some("matches"),
            _ => None,
        }
    }

    /// Whether a search can query the block without decoding it.
    pub fn is_indexed(&self) -> bool {
        self.bwz_method() == Some(Method::Indexed)
    }

    fn bwz_method(&self) -> Option<Method> {
        if let Coding::Bwz(entry, _) = self.coding { Some(entry.method) } else { None }
    }

    fn place(&self) -> Place {
        Place::block(self.number, self.stored.start)
    }

    /// The block's frame, unless it is `.bz2`.
    pub(crate) fn frame(&self, source: &Seekable) -> Result<Option<Frame>> {
        let Coding::Bwz(entry, offset) = self.coding else { return Ok(None) };
        Frame::at(source, self.place(), entry, offset).map(Some)
    }

    fn decode(&self, source: &Seekable, mut text: Buffer, workspace: &mut Workspace) -> Result<Buffer> {
        match self.coding {
            Coding::Bwz(entry, offset) => {
                Frame::at(source, self.place(), entry, offset)?.decode(&mut text, workspace)
            }
            Coding::Bz2(bit) => {
                let bytes =
                    source.read_at(self.stored.start, (self.stored.end - self.stored.start) as usize)?;
                bz2::decode_at(&bytes, bit, &mut text, &mut workspace.transform)
                    .map_err(|error| error.at(self.place()))?;
                require(
                    text.len() as u64 == self.original.end - self.original.start,
                    "the archive changed while open",
                )
            }
        }?;
        Ok(text)
    }
}

/// An archive opened for seeking and searching. Reading it gives the original.
///
/// Opening a `.bwz` reads only its index. A `.bz2` has none, so opening decodes it once.
///
/// ```
/// use std::io::{Cursor, Read, Seek, SeekFrom};
///
/// let mut archive = bwz::Archive::new(Cursor::new(bwz::compress(b"mississippi")?))?;
/// assert_eq!(archive.locate(b"issi")?, [1, 4]);
/// archive.seek(SeekFrom::End(-3))?;
/// assert_eq!(std::io::read_to_string(archive)?, "ppi");
/// # Ok::<(), bwz::Error>(())
/// ```
pub struct Archive {
    pub(crate) source: Seekable,
    pub(crate) options: Options,
    format: Format,
    blocks: Vec<BlockInfo>,
    position: u64,
    /// The block decoded last, by its place in `blocks`.
    current: Option<(usize, Buffer)>,
    /// The blocks being decoded, and the offset up to which reading ahead is wanted.
    ahead: Range<usize>,
    wanted_until: u64,
    pipeline: Pipeline<Workspace, Result<Buffer>>,
    buffers: BufferPool,
}

impl Archive {
    /// Opens the file at `path`, with the default options.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(File::open(path)?)
    }

    /// Opens the whole of `source`, with the default options.
    pub fn new(source: impl Read + Seek + Send + 'static) -> Result<Self> {
        Self::with_options(source, &Options::new())
    }

    /// Opens the whole of `source`, with the given threads and limits.
    pub fn with_options(source: impl Read + Seek + Send + 'static, options: &Options) -> Result<Self> {
        let (source, options) = (Seekable::new(source)?, options.clone().recover(false));
        let mut input = Input::<io::Empty>::new(Source::Seekable(source.clone()));
        let format = Format::require(input.peek(10)?)?;
        let mut blocks: Vec<BlockInfo> = Vec::new();
        let mut add = |stored: Range<u64>, len: usize, newlines: usize, coding: Coding| {
            let start = blocks.last().map_or(0, |block| block.original.end);
            let (original, number) = (start..start + len as u64, blocks.len() as u64 + 1);
            options.check_output(original.end)?;
            blocks.push(BlockInfo { original, stored, newlines: newlines as u64, number, coding });
            Ok::<(), Error>(())
        };
        if format == Format::Bwz {
            for block in format::read_backwards(&source).map_err(|error| diagnose(input).unwrap_or(error))? {
                add(
                    block.frame,
                    block.entry.len,
                    block.entry.newlines,
                    Coding::Bwz(block.entry, block.offset),
                )?;
            }
        } else {
            let mut reader =
                bz2::Reader::new(input, options.budget(), false, Arc::new(|text| Ok(count_newlines(&text))))?;
            while let Some(bz2::Found::Block(bits, len, newlines)) = reader.next()? {
                add(
                    bits.start / 8..bits.end.div_ceil(8),
                    len,
                    newlines,
                    Coding::Bz2(bits.start as usize % 8),
                )?;
            }
            bz2::Tail::check(reader.tail)?;
        }
        let (pipeline, buffers) = (Pipeline::new(options.budget().threads), BufferPool::default());
        Ok(Self {
            source,
            options,
            format,
            blocks,
            position: 0,
            current: None,
            ahead: 0..0,
            wanted_until: 0,
            pipeline,
            buffers,
        })
    }

    /// The archive's format.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The size of the original.
    pub fn original_size(&self) -> u64 {
        self.blocks.last().map_or(0, |block| block.original.end)
    }

    /// The blocks, in order.
    pub fn blocks(&self) -> &[BlockInfo] {
        &self.blocks
    }

    /// Promises that reading will go on up to offset `end`, so that the blocks before it can be
    /// decoded ahead, in parallel. Otherwise a block is decoded only when a read reaches it.
    pub fn read_ahead_to(&mut self, end: u64) {
        self.wanted_until = end;
    }

    /// The offset at which line `number` starts, counting from 1, or the original's size if it has
    /// fewer lines. Decodes at most one block.
    pub fn line_offset(&mut self, number: u64) -> Result<u64> {
        let Some(mut skipped) = number.checked_sub(2) else { return Ok(0) };
        for index in 0..self.blocks.len() {
            let (start, newlines) = (self.blocks[index].original.start, self.blocks[index].newlines);
            if skipped < newlines {
                let newline = memchr::memchr_iter(b'\n', self.text(index)?).nth(skipped as usize);
                return Ok(start + newline.map_or(0, |newline| newline as u64 + 1));
            }
            skipped -= newlines;
        }
        Ok(self.original_size())
    }

    fn text(&mut self, index: usize) -> Result<&[u8]> {
        if self.current.as_ref().is_none_or(|(current, _)| *current != index) {
            self.current = None;
            self.current = Some((index, self.decode(index)?));
        }
        Ok(self.current.as_ref().map_or(&[], |(_, text)| text))
    }

    fn decode(&mut self, index: usize) -> Result<Buffer> {
        if self.ahead.start != index {
            while self.pipeline.next().is_some() {}
            self.ahead = index..index;
        }
        let text = loop {
            let next = self
                .blocks
                .get(self.ahead.end)
                .filter(|block| self.ahead.is_empty() || block.original.start < self.wanted_until);
            let Some(block) = next.cloned() else { break self.pipeline.next() };
            if let Some(text) = self.pipeline.next_or_room() {
                break Some(text);
            }
            if let Coding::Bwz(entry, _) = &block.coding {
                self.pipeline.narrow(decoding_width(self.options.budget(), entry)?);
            }
            let (source, text) = (self.source.clone(), self.buffers.clone());
            let len = (block.original.end - block.original.start) as usize;
            self.pipeline.submit(len, move |workspace| block.decode(&source, text.take(), workspace));
            self.ahead.end += 1;
        };
        self.ahead.start += 1;
        text.expect("the block was submitted")
    }
}

/// The first fault from the front, which says more than "the index is not where it should be".
fn diagnose(input: Input<io::Empty>) -> Option<Error> {
    let mut reader = format::Reader::new(input);
    std::iter::from_fn(|| reader.next(|_| Ok(())).transpose()).find_map(Result::err)
}

impl BufRead for Archive {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let index = self.blocks.partition_point(|block| block.original.end <= self.position);
        let Some(block) = self.blocks.get(index) else { return Ok(&[]) };
        let skipped = (self.position - block.original.start) as usize;
        Ok(&self.text(index)?[skipped..])
    }

    fn consume(&mut self, amount: usize) {
        self.position = self.position.saturating_add(amount as u64);
    }
}

impl Read for Archive {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        super::read_buffered(self, out)
    }
}

impl Seek for Archive {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.original_size().checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or_else(|| Error::InvalidInput("cannot seek before the start".into()))?;
        Ok(self.position)
    }
}

impl fmt::Debug for Archive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Archive")
            .field("format", &self.format)
            .field("position", &self.position)
            .finish_non_exhaustive()
    }
}
