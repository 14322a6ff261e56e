//! Where an archive's bytes come from: a stream, or something that can also be read at any offset.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex};

use crate::error::{Error, Result};
use crate::pipeline::lock;

/// Bytes asked of a stream at once.
const READ_SIZE: usize = 128 << 10;

/// Bytes asked of a seekable source at once, where mostly headers are read.
const PEEK_SIZE: usize = 512;

trait ReadSeek: Read + Seek + Send {}

impl<T: Read + Seek + Send> ReadSeek for T {}

/// A seekable source, shared among threads.
#[derive(Clone)]
pub(crate) struct Seekable {
    source: Arc<Mutex<dyn ReadSeek>>,
    pub len: u64,
}

impl Seekable {
    pub fn new(mut source: impl Read + Seek + Send + 'static) -> Result<Self> {
        let len = source.seek(SeekFrom::End(0))?;
        Ok(Self { source: Arc::new(Mutex::new(source)), len })
    }

    /// Whether `file` is a regular file, not yet read from, whose size can be trusted.
    pub fn suits(mut file: &File) -> bool {
        file.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.len() > 0)
            && file.stream_position().is_ok_and(|at| at == 0)
    }

    pub fn read_at(&self, offset: u64, len: usize) -> Result<Vec<u8>> {
        if offset.saturating_add(len as u64) > self.len {
            return Err(Error::truncated());
        }
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(len).map_err(io::Error::from)?;
        bytes.resize(len, 0);
        let mut source = lock(&self.source);
        source.seek(SeekFrom::Start(offset))?;
        source.read_exact(&mut bytes)?;
        Ok(bytes)
    }
}

pub(crate) enum Source<R> {
    Stream(R),
    Seekable(Seekable),
}

/// A reader that can look ahead any distance, and knows its offset.
///
/// Its buffer grows only as bytes arrive, so a size claimed by a damaged archive allocates nothing.
pub(crate) struct Input<R> {
    pub source: Source<R>,
    buffer: Vec<u8>,
    /// The unconsumed part of `buffer`.
    start: usize,
    end: usize,
    offset: u64,
    exhausted: bool,
}

impl<R: Read> Input<R> {
    pub fn new(source: Source<R>) -> Self {
        Self { source, buffer: Vec::new(), start: 0, end: 0, offset: 0, exhausted: false }
    }

    /// The offset of the next unconsumed byte.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// At least the next `len` bytes, or all that are left.
    pub fn peek(&mut self, len: usize) -> Result<&[u8]> {
        while self.end - self.start < len && !self.exhausted {
            self.read_more(len)?;
        }
        Ok(&self.buffer[self.start..self.end])
    }

    /// Exactly the next `len` bytes.
    pub fn peek_exact(&mut self, len: usize) -> Result<&[u8]> {
        self.peek(len)?.get(..len).ok_or_else(Error::truncated)
    }

    /// Consumes and returns exactly the next `len` bytes.
    pub fn take(&mut self, len: usize) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        while bytes.len() < len {
            let step = (len - bytes.len()).min(self.peek(1)?.len().max(1));
            bytes.try_reserve(step).map_err(io::Error::from)?;
            bytes.extend_from_slice(self.peek_exact(step)?);
            self.consume(step);
        }
        Ok(bytes)
    }

    /// Skips bytes that have been peeked at; in a seekable source, any bytes.
    pub fn consume(&mut self, len: usize) {
        self.start = self.end.min(self.start + len);
        self.offset += len as u64;
    }

    fn read_more(&mut self, wanted: usize) -> Result<()> {
        let held = self.end - self.start;
        if self.start >= held {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, held);
        }
        // Small inputs stay small: the room grows with what has been read.
        let room = (self.offset as usize).saturating_add(held).clamp(8 << 10, READ_SIZE);
        let count = match &mut self.source {
            Source::Stream(reader) => {
                make_room(&mut self.buffer, self.end + room)?;
                loop {
                    match reader.read(&mut self.buffer[self.end..self.end + room]) {
                        Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                        result => break result?,
                    }
                }
            }
            Source::Seekable(source) => {
                let offset = self.offset + held as u64;
                let count =
                    source.len.saturating_sub(offset).min((wanted - held).clamp(PEEK_SIZE, READ_SIZE) as u64)
                        as usize;
                make_room(&mut self.buffer, self.end + count)?;
                self.buffer[self.end..self.end + count].copy_from_slice(&source.read_at(offset, count)?);
                count
            }
        };
        self.end += count;
        self.exhausted = count == 0;
        Ok(())
    }
}

fn make_room(buffer: &mut Vec<u8>, len: usize) -> io::Result<()> {
    buffer.try_reserve(len.saturating_sub(buffer.len()))?;
    buffer.resize(len.max(buffer.len()), 0);
    Ok(())
}
