//! Positional reads: asking for the bytes at an offset, with no shared position to move.
//!
//! Any number of workers can therefore read one source at the same time.

use std::any::Any;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};

/// An archive's bytes, which several threads may read at once, each at an offset of its own.
///
/// A [`File`] is one. Implement it for an object store or a web server, and give it to
/// [`Archive::from_source`](crate::Archive::from_source).
///
/// ```
/// struct Object(Vec<u8>);
///
/// impl bwz::ReadAt for Object {
///     fn size(&self) -> std::io::Result<u64> {
///         Ok(self.0.len() as u64)
///     }
///
///     fn read_at(&self, buffer: &mut [u8], offset: u64) -> std::io::Result<usize> {
///         // A real one would ask its server for this range.
///         std::io::Read::read(&mut &self.0[offset as usize..], buffer)
///     }
///
///     fn is_remote(&self) -> bool {
///         true
///     }
/// }
///
/// let object = Object(bwz::compress(b"mississippi")?);
/// assert_eq!(bwz::Archive::from_source(object, &bwz::Options::new())?.count(b"ss")?, 2);
/// # Ok::<(), bwz::Error>(())
/// ```
pub trait ReadAt: Send + Sync {
    /// The number of bytes in the source. It is asked for once, on opening.
    fn size(&self) -> io::Result<u64>;

    /// Reads bytes from `offset` into the front of `buffer`, and returns how many. As with
    /// [`Read::read`], they may be fewer than fit, and 0 means that the source ends at `offset`.
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize>;

    /// Whether each read costs far more than its bytes, as over a network. Reads are then merged into a
    /// few requests for each block, and up to 8 MiB of what they brought is kept for later searches.
    fn is_remote(&self) -> bool {
        false
    }
}

#[cfg(any(unix, windows))]
impl ReadAt for File {
    fn size(&self) -> io::Result<u64> {
        // Unlike the file's metadata, seeking also gives the size of a disk, and fails for a pipe.
        (&mut &*self).seek(SeekFrom::End(0))
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        #[cfg(unix)]
        return std::os::unix::fs::FileExt::read_at(self, buffer, offset);
        #[cfg(windows)]
        return std::os::windows::fs::FileExt::seek_read(self, buffer, offset);
    }
}

/// A reader that has only one position, so that threads must take turns to seek and read.
struct InTurns<R>(Mutex<R>);

impl<R: Read + Seek + Send> ReadAt for InTurns<R> {
    fn size(&self) -> io::Result<u64> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).seek(SeekFrom::End(0))
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let mut reader = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        reader.seek(SeekFrom::Start(offset))?;
        reader.read(buffer)
    }
}

/// Positional reads of any seekable `reader`. If it is a [`File`], they are the system's own.
pub(super) fn positional(reader: impl Read + Seek + Send + 'static) -> Arc<dyn ReadAt> {
    let mut reader = Some(reader);
    #[cfg(any(unix, windows))]
    if let Some(file) = (&mut reader as &mut dyn Any).downcast_mut::<Option<File>>().and_then(Option::take) {
        return Arc::new(file);
    }
    Arc::new(InTurns(Mutex::new(reader.expect("only a file is taken out"))))
}
