//! An input that is read from front to back, and what is known about whether its next read would block.
//!
//! That knowledge lets a decoder read ahead to keep its workers busy, without leaving a finished block
//! undelivered while it is stuck in a read of a silent pipe.

use std::fs::File;
use std::io::{self, Read};

use super::live::Arrivals;
use super::{Buffered, Live, READ_SIZE, Seekable, Store};
use crate::error::Result;

/// The size of the first read after a payload has been skipped, when only the next frame's header is
/// wanted. Each further read in a row is twice as large, up to [`READ_SIZE`].
const PEEK_SIZE: usize = 512;

/// From a remote source, reads in a row go on growing up to this size, since each is a request.
const REMOTE_READ_SIZE: usize = 4 << 20;

/// Whether the next read of a source would block.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Availability {
    /// The read will not block.
    Ready,
    /// The previous read filled its buffer, so more input is probably waiting.
    Likely,
    /// The read may block for any length of time, and there is no way to ask.
    Unknown,
    /// The read would block now, but the source can be asked again later.
    NotYet,
}

enum Kind {
    /// Any reader. The flag says whether its previous read filled the buffer.
    Blocking(bool),
    InMemory,
    Live(Arrivals),
    /// A source that is read by offset, so that payloads can be skipped. [`Source::reader`] is then
    /// unused. The numbers are the offset at which the previous read ended, and the size that it asked
    /// for.
    Seekable(Seekable, u64, usize),
}

pub(crate) struct Source<R> {
    pub reader: R,
    kind: Kind,
    /// The input is uncompressed text to search, and not an archive.
    pub plain: bool,
}

impl Source<Live> {
    pub fn live(reader: Live) -> Self {
        Self { kind: Kind::Live(reader.arrivals()), reader, plain: false }
    }
}

impl<'a> Source<&'a [u8]> {
    /// The whole of `store`, from its start.
    pub fn in_store(store: &Store<&'a [u8]>) -> Self {
        match store {
            Store::Seekable(source) => {
                Self { reader: &[], kind: Kind::Seekable(source.clone(), 0, 0), plain: false }
            }
            Store::Borrowed(bytes) => Self { reader: bytes, kind: Kind::InMemory, plain: false },
        }
    }
}

impl Source<File> {
    /// A regular file that is at its start is read by offset, which leaves the payloads for the workers
    /// to read. Any other file, such as a pipe, is read as a plain reader.
    pub fn file(reader: File) -> Result<Self> {
        if !Seekable::suits(&reader) {
            return Ok(Self::blocking(reader));
        }
        Ok(Self { kind: Kind::Seekable(Seekable::new(reader.try_clone()?)?, 0, 0), reader, plain: false })
    }
}

impl<R> Source<R> {
    /// Any reader.
    pub fn blocking(reader: R) -> Self {
        Self { reader, kind: Kind::Blocking(false), plain: false }
    }

    /// The same source, with its reader wrapped in another type, such as a box.
    pub fn map<S>(self, wrap: impl FnOnce(R) -> S) -> Source<S> {
        Source { reader: wrap(self.reader), kind: self.kind, plain: self.plain }
    }

    pub fn as_seekable(&self) -> Option<&Seekable> {
        if let Kind::Seekable(source, ..) = &self.kind { Some(source) } else { None }
    }

    pub fn availability(&self) -> Availability {
        match &self.kind {
            Kind::Blocking(true) => Availability::Likely,
            Kind::Blocking(false) => Availability::Unknown,
            Kind::Live(arrivals) if !arrivals.any() => Availability::NotYet,
            _ => Availability::Ready,
        }
    }
}

impl<R: Read> Source<R> {
    /// Reads once, and appends to `buffered`. Returns the number of bytes, which is 0 at the end.
    pub fn read_into(&mut self, buffered: &mut Buffered) -> Result<usize> {
        if let Kind::Seekable(source, end, size) = &mut self.kind {
            let offset = buffered.end();
            let most = if source.is_remote() { REMOTE_READ_SIZE } else { READ_SIZE };
            *size = if offset == *end { (2 * *size).clamp(PEEK_SIZE, most) } else { PEEK_SIZE };
            let count = source.len.saturating_sub(offset).min(*size as u64) as usize;
            *end = offset + count as u64;
            return buffered.append(count, |room| source.fill(offset, room).map(|()| count));
        }
        let count = buffered.append(READ_SIZE, |room| {
            loop {
                match self.reader.read(room) {
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                    read => return Ok(read?),
                }
            }
        });
        if let Kind::Blocking(was_full) = &mut self.kind {
            *was_full = matches!(count, Ok(READ_SIZE));
        }
        count
    }
}
