//! A whole archive that can be read at any offset: a file or the like, or bytes in memory.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::ops::Range;
use std::sync::Arc;

use super::read_at::{ReadAt, positional};
use super::remote::{BlockFetcher, PageCache};
use crate::error::{Error, Result};
use crate::pipeline::share;
use crate::system;

/// A source of known length that any thread can read at any offset. Clones share the source.
#[derive(Clone)]
pub(crate) struct Seekable {
    source: Arc<dyn ReadAt>,
    /// The source's length when it was opened. Bytes that are added later are not seen.
    pub len: u64,
    /// Only a remote source has a cache. It also has a fetcher once it is narrowed to [one
    /// block](Self::for_block).
    cache: Option<Arc<PageCache>>,
    fetcher: Option<Arc<BlockFetcher>>,
}

impl Seekable {
    pub fn new(reader: impl Read + Seek + Send + 'static) -> Result<Self> {
        Self::of(positional(reader))
    }

    pub fn of(source: Arc<dyn ReadAt>) -> Result<Self> {
        let len = source.size()?;
        let cache = source.is_remote().then(|| Arc::new(PageCache::new(len)));
        Ok(Self { source, len, cache, fetcher: None })
    }

    pub fn is_remote(&self) -> bool {
        self.cache.is_some()
    }

    /// Uses the cache of `other`, which holds the same bytes, if both are remote.
    pub fn share_cache_of(&mut self, other: &Self) {
        if self.is_remote() && other.is_remote() {
            self.cache.clone_from(&other.cache);
        }
    }

    /// The same source, for reading the block that lies in `range`. A remote one may then fetch all of the
    /// block in one request, and does so at once if it `is_all_wanted`.
    pub fn for_block(&self, range: Range<u64>, is_all_wanted: bool) -> Self {
        let fetcher = self.is_remote().then(|| Arc::new(BlockFetcher::new(range, is_all_wanted)));
        Self { fetcher, ..self.clone() }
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
        let mut bytes = super::zeroed(len)?;
        self.fill(offset, &mut bytes).map(|()| bytes)
    }

    /// Fills all of `buffer` from `offset`. The caller has checked that the range is within the source.
    pub fn fill(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let request = |offset, buffer: &mut [u8]| self.request(offset, buffer);
        match (&self.cache, &self.fetcher) {
            (Some(cache), Some(fetcher)) => fetcher.fill(offset, buffer, cache, &request),
            (Some(cache), None) => cache.fill(offset, buffer, &request),
            (None, _) => request(offset, buffer),
        }
    }

    /// Like [`Self::fill`], with the help of idle threads. Returns what `inspect` makes of each piece, in order.
    pub fn fill_shared<T: Send>(
        &self,
        offset: u64,
        buffer: &mut [u8],
        inspect: impl Fn(&[u8]) -> T + Sync,
    ) -> Result<Vec<T>> {
        /// A huge page, so that no two threads wait for the system to clear the same one.
        const PIECE: usize = 2 << 20;
        let size = if self.is_remote() { buffer.len().max(1) } else { PIECE };
        let pieces = buffer.chunks_mut(size).zip((offset..).step_by(size));
        share(pieces, |(piece, offset)| self.fill(offset, piece).map(|()| inspect(piece)))
            .into_iter()
            .collect()
    }

    fn request(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let mut filled = 0;
        while filled < buffer.len() {
            match self.source.read_at(&mut buffer[filled..], offset + filled as u64) {
                Ok(0) if self.is_remote() => {
                    let (at, len) = (offset + filled as u64, self.len);
                    let why =
                        format!("a read gave nothing at offset {at} of {len}: the source shrank or failed");
                    return Err(io::Error::other(why).into());
                }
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

    /// The same archive, for small reads that lie far apart. Rounding those up would only fetch more.
    pub fn uncached(&self) -> Self {
        match self {
            Self::Seekable(source) => {
                Self::Seekable(Seekable { cache: None, fetcher: None, ..source.clone() })
            }
            Self::Borrowed(bytes) => Self::Borrowed(bytes),
        }
    }

    /// See [`Seekable::for_block`].
    pub fn for_block(&self, range: Range<u64>, is_all_wanted: bool) -> Self {
        match self {
            Self::Seekable(source) => Self::Seekable(source.for_block(range, is_all_wanted)),
            Self::Borrowed(bytes) => Self::Borrowed(bytes),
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
