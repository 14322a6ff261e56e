//! The ways to open an [`Archive`], with a saved index or without.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use super::list::BlockList;
use super::{Archive, saved};
use crate::error::{Error, Result};
use crate::input::{Seekable, Store};
use crate::stream::Options;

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
        let index = File::open(Self::index_path(path)).map_err(Error::from);
        let warning = match index.and_then(|index| saved::read(&store, index)) {
            Ok(blocks) => return Self::with_blocks(store, blocks, options),
            Err(Error::Io(error))
                if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::InvalidFilename) =>
            {
                None
            }
            Err(error) => Some(error),
        };
        Ok(Self { index_warning: warning, ..Self::in_store(store, options)? })
    }

    /// Opens the whole of `source`, with the default options.
    pub fn new(source: impl Read + Seek + Send + 'static) -> Result<Self> {
        Self::with_options(source, &Options::new())
    }

    /// Opens the whole of `source`, with the given threads and limits.
    pub fn with_options(source: impl Read + Seek + Send + 'static, options: &Options) -> Result<Self> {
        Self::in_store(Store::Seekable(Seekable::new(source)?), options)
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

    /// Where the saved index of the archive at `path` belongs: under its name, with `.bwzi` added.
    pub fn index_path(path: impl AsRef<Path>) -> PathBuf {
        path.as_ref().with_added_extension("bwzi")
    }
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
