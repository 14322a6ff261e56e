//! A whole archive that can be read at any offset: a file or the like, or bytes in memory.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::sync::Arc;

use super::read_at::{ReadAt, positional};
use crate::error::{Error, Result};
use crate::system;

/// A source of known length that any thread can read at any offset. Clones share the source.
#[derive(Clone)]
pub(crate) struct Seekable {
    source: Arc<dyn ReadAt>,
    /// The source's length when it was opened. Bytes that are added later are not seen.
    pub len: u64,
}

impl Seekable {
    pub fn new(reader: impl Read + Seek + Send + 'static) -> Result<Self> {
        let source = positional(reader);
        Ok(Self { len: source.size()?, source })
    }

    /// Whether `file` is a regular file, not yet read from, whose size can be trusted. Files in
    /// `/proc` claim to be empty, and are not.
    pub fn suits(mut file: &File) -> bool {
        system::regular_len(file).is_some_and(|len| len > 0) && file.stream_position().is_ok_and(|at| at == 0)
    }

    /// The `len` bytes at `offset`. If they lie beyond the source's length, the archive is truncated.
    pub fn read_at(&self, offset: u64, len: usize) -> Result<Vec<u8>> {
        if offset.saturating_add(len as u64) > self.len {
            return Err(Error::truncated());
        }
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(len).map_err(io::Error::from)?;
        bytes.resize(len, 0);
        self.fill(offset, &mut bytes).map(|()| bytes)
    }

    /// Fills all of `buffer` from `offset`. The caller has checked that the range is within the source.
    pub fn fill(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let mut filled = 0;
        while filled < buffer.len() {
            match self.source.read_at(&mut buffer[filled..], offset + filled as u64) {
                Ok(0) => return Err(io::Error::other("the file shrank while it was being read").into()),
                Ok(count) => filled += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error.into()),
            }
        }
        Ok(())
    }
}

/// A whole archive: either a source that workers can read for themselves, or bytes that the caller has
/// lent. `B` is `&[u8]`. It is a type parameter so that the public `Archive` can default to owning its
/// source.
#[derive(Clone)]
pub(crate) enum Store<B> {
    Seekable(Seekable),
    Borrowed(B),
}

impl<'a> Store<&'a [u8]> {
    pub fn len(&self) -> u64 {
        match self {
            Self::Seekable(source) => source.len,
            Self::Borrowed(bytes) => bytes.len() as u64,
        }
    }

    pub fn read_at(&self, offset: u64, len: usize) -> Result<Cow<'a, [u8]>> {
        match self {
            Self::Seekable(source) => source.read_at(offset, len).map(Cow::Owned),
            Self::Borrowed(bytes) => {
                let part = usize::try_from(offset).ok().and_then(|offset| bytes.get(offset..)?.get(..len));
                part.map(Cow::Borrowed).ok_or_else(Error::truncated)
            }
        }
    }
}
