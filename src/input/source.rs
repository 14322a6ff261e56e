//! A reader, and what is known about whether its next read would wait.

use std::fs::File;
use std::io::{self, Read};

use super::live::Arrivals;
use super::{Buffered, Live, READ_SIZE, Seekable, Store};
use crate::error::Result;

/// Bytes asked of a seekable source just after a skip, where mostly a header is wanted.
const PEEK_SIZE: usize = 512;

/// What to expect of the next read.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Availability {
    /// It returns at once.
    Ready,
    /// The last one gave all that was asked, so there is probably more.
    Likely,
    /// It may wait for ever, and only trying can tell.
    Unknown,
    /// It would wait. Asking again later may give another answer.
    NotYet,
}

enum Kind {
    /// With whether its last read was full.
    Blocking(bool),
    InMemory,
    Live(Arrivals),
    /// This is read in place of the reader. With the end and the size of the last read.
    Seekable(Seekable, u64, usize),
}

pub(crate) struct Source<R> {
    pub reader: R,
    kind: Kind,
    /// The bytes are the original itself, and not an archive.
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
    /// A regular file that has not been read from is read only where needed; any other, as a reader.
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

    /// The same source, with its reader in another form.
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
    /// Reads once. Returns the number of bytes, which is 0 at the end.
    pub fn read_into(&mut self, buffered: &mut Buffered) -> Result<usize> {
        if let Kind::Seekable(source, end, size) = &mut self.kind {
            let offset = buffered.end();
            *size = if offset == *end { (2 * *size).clamp(PEEK_SIZE, READ_SIZE) } else { PEEK_SIZE };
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
