//! Positional reads: asking for the bytes at an offset, with no shared position to move.
//!
//! Any number of workers can therefore read one source at the same time.

use std::any::Any;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};

/// An archive's bytes, which several threads may read at once, each at an offset of its own.
pub(crate) trait ReadAt: Send + Sync {
    /// The number of bytes in the source. It is asked for once, on opening.
    fn size(&self) -> io::Result<u64>;

    /// Reads bytes from `offset` into the front of `buffer`, and returns how many. As with
    /// [`Read::read`], they may be fewer than fit, and 0 means that the source ends at `offset`.
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize>;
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
