//! The ways to open an [`Archive`], and the rule by which a saved index is found.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::list::BlockList;
use super::{Archive, saved};
use crate::error::{Error, Result};
use crate::input::{ReadAt, Seekable, Store};
use crate::stream::{Format, Options};

impl Archive {
    /// Opens the file at `path`, with the default options.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_with(path, &Options::new())
    }

    /// Opens the file at `path`, with the given threads and limits.
    ///
    /// It uses the index at [`index_path`](Self::index_path) if there is one. One that is stale or
    /// damaged is passed over, and [`index_warning`](Self::index_warning) says why.
    pub fn open_with(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        let store = Store::Seekable(Seekable::new(File::open(&path)?)?);
        let index_warning = match saved_blocks(&store, &Self::index_path(path)) {
            Ok(Some(blocks)) => return Self::with_blocks(store, blocks, options),
            Ok(None) => None,
            Err(error) => Some(error),
        };
        Ok(Self { index_warning, ..Self::in_store(store, options)? })
    }

    /// Opens the whole of `source`, with the default options.
    pub fn new(source: impl Read + Seek + Send + 'static) -> Result<Self> {
        Self::with_options(source, &Options::new())
    }

    /// Opens the whole of `source`, with the given threads and limits.
    ///
    /// Unless `source` is a [`File`], the threads take turns to read it. See [`Self::from_source`].
    pub fn with_options(source: impl Read + Seek + Send + 'static, options: &Options) -> Result<Self> {
        Self::in_store(Store::Seekable(Seekable::new(source)?), options)
    }

    /// Opens a source that threads can read side by side, or that is [remote](ReadAt::is_remote).
    pub fn from_source(source: impl ReadAt + 'static, options: &Options) -> Result<Self> {
        Self::in_store(Store::Seekable(Seekable::of(Arc::new(source))?), options)
    }

    /// Opens `source` only if that takes no decoding: a `.bwz` by its own index, or a `.bz2` by the one
    /// in the file `saved_index`, which is usually at [`index_path`](Self::index_path).
    ///
    /// Returns `None` if there is no such index, as for a `.bwz` whose end is missing. Fails with
    /// [`Error::UnusableIndex`] if the saved index is stale or damaged. In both cases the archive can
    /// still be read from its front.
    pub fn by_index(
        source: impl ReadAt + 'static,
        saved_index: Option<&Path>,
        options: &Options,
    ) -> Result<Option<Self>> {
        let store = Store::Seekable(Seekable::of(Arc::new(source))?);
        let blocks = match format_of(&store)? {
            Some(Format::Bwz) => BlockList::from_indexes(&store)?,
            Some(Format::Bz2) if let Some(path) = saved_index => saved_blocks(&store, path)?,
            _ => None,
        };
        blocks.map(|blocks| Self::with_blocks(store, blocks, options)).transpose()
    }

    /// Opens a `.bz2` without decoding it, by the `index` that [`save_index`](Self::save_index) wrote.
    /// Fails with [`Error::UnusableIndex`] if that is stale or damaged.
    ///
    /// ```
    /// use std::io::Cursor;
    /// use bwz::{Archive, Format, Options};
    ///
    /// let options = Options::new().format(Format::Bz2);
    /// let bytes = bwz::compress_with(b"one\ntwo\n", &options)?;
    /// let mut index = Vec::new();
    /// Archive::from_bytes(&bytes, &options)?.save_index(&mut index)?;
    /// assert_eq!(Archive::with_index(Cursor::new(bytes), &index[..], &options)?.newline_count(), 2);
    /// # Ok::<(), bwz::Error>(())
    /// ```
    pub fn with_index(
        source: impl Read + Seek + Send + 'static,
        index: impl Read,
        options: &Options,
    ) -> Result<Self> {
        let store = Store::Seekable(Seekable::new(source)?);
        let blocks = saved::read(&store, index)?;
        Self::with_blocks(store, blocks, options)
    }

    /// Another reader of this archive, at its start, which reads the same bytes through `source`.
    ///
    /// It reads no index, and it shares what has been fetched from a remote source. So each thread of a
    /// server can cheaply have a reader and a connection of its own.
    pub fn reopen(&self, source: impl ReadAt + 'static) -> Result<Self> {
        let mut source = Seekable::of(Arc::new(source))?;
        if source.len != self.store.len() {
            return Err(Error::InvalidInput("the source is not this archive: its size differs".into()));
        } else if let Store::Seekable(own) = &self.store {
            source.share_cache_of(own);
        }
        Self::sharing(
            Store::Seekable(source),
            Arc::clone(&self.blocks),
            Arc::clone(&self.skippable),
            &self.options,
        )
    }

    /// Where the saved index of the archive at `path` belongs: under its name, with `.bwzi` added.
    pub fn index_path(path: impl AsRef<Path>) -> PathBuf {
        path.as_ref().with_added_extension("bwzi")
    }
}

/// The format of the first stream in `store`, if it starts with one.
pub(super) fn format_of(store: &Store<&[u8]>) -> Result<Option<Format>> {
    Ok(Format::detect(&store.read_at(0, store.len().min(crate::magic::BWZ.len() as u64) as usize)?))
}

/// The blocks that the saved index at `path` lists. `None` if no regular file is there.
fn saved_blocks(store: &Store<&[u8]>, path: &Path) -> Result<Option<BlockList>> {
    // Opening a named pipe would wait for a writer.
    if !path.is_file() {
        return Ok(None);
    }
    let index = File::open(path).map_err(|error| match error.kind() {
        io::ErrorKind::PermissionDenied => Error::UnusableIndex { why: "permission to read it is denied" },
        _ => Error::UnusableIndex { why: "it cannot be opened" },
    })?;
    saved::read(store, index).map(Some)
}

impl<'a> Archive<&'a [u8]> {
    /// Opens an archive that lies in memory, such as a mapped file. It copies a block only to work on it.
    ///
    /// ```
    /// let bytes = bwz::compress(b"mississippi")?;
    /// assert_eq!(bwz::Archive::from_bytes(&bytes, &bwz::Options::new())?.count(b"ss")?, 2);
    /// # Ok::<(), bwz::Error>(())
    /// ```
    pub fn from_bytes(bytes: &'a [u8], options: &Options) -> Result<Self> {
        Self::in_store(Store::Borrowed(bytes), options)
    }

    fn in_store(store: Store<&'a [u8]>, options: &Options) -> Result<Self> {
        let blocks = BlockList::of(&store, &options.clone().recover(false))?;
        Self::with_blocks(store, blocks, options)
    }

    /// Writes the index of a `.bz2`, about 14 bytes for each block. A `.bwz` needs none, and is refused.
    pub fn save_index(&self, mut writer: impl Write) -> Result<()> {
        Ok(writer.write_all(&saved::to_bytes(&self.store, &self.blocks)?)?)
    }

    /// Why the saved index beside the file was passed over, if it was.
    pub fn index_warning(&self) -> Option<&Error> {
        self.index_warning.as_ref()
    }
}
