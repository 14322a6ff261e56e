//! What differs between operating systems. The rest of the program asks this module, and each system
//! has a file that provides the names below.
//!
//! | Names | Job |
//! |---|---|
//! | `set_up`, `on_progress_request`, `say_now`, `DEFAULT_LOCALE` | The process and its signals |
//! | `create_temporary`, `publish`, `forget_temporary` | Files that go away if the process is killed |
//! | `stdin`, `stdout`, `stderr`, `open_descriptor` | Streams that the parent handed over |
//! | `write`, `wait_until_ready`, `allow_color` | Using those streams |
//! | `FileInfo`, `path_from_bytes`, `expand_wildcards`, `NAMES_IGNORE_CASE` | Telling files apart, and their names |
//! | `allow_holes`, `skip`, `Attributes` | Writing an output, and giving it its input's access rights |
//! | `sync`, `sync_name`, `close_checked`, `remove_file` | Letting it take its input's place |

#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

use std::fs::File;
use std::io::{self, Read, Write};

#[cfg(unix)]
pub use unix::*;
#[cfg(windows)]
pub use windows::*;

/// musl's own allocator gives freed memory back at once, so each block would touch fresh pages. That
/// adds up to a quarter to the time.
#[cfg(target_env = "musl")]
#[global_allocator]
static ALLOCATOR: dlmalloc::GlobalDlmalloc = dlmalloc::GlobalDlmalloc;

/// Whether it is a regular file, and not a pipe or a device. `File::metadata` cannot tell on every system.
pub fn is_regular(file: &File) -> bool {
    FileInfo::of(file).is_ok_and(|info| info.is_file())
}

/// What a stream is to be ready for.
#[derive(Clone, Copy)]
pub enum Ready {
    ToRead,
    ToWrite,
}

/// A file whose reads and writes wait, even if another process has made it non-blocking. That mode
/// is shared by all who hold the stream, so it is not ours to change.
pub struct Blocking(pub File);

impl Blocking {
    fn retry(&self, ready: Ready, mut call: impl FnMut(&File) -> io::Result<usize>) -> io::Result<usize> {
        loop {
            match call(&self.0) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => wait_until_ready(&self.0, ready)?,
                result => return result,
            }
        }
    }
}

impl Read for Blocking {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.retry(Ready::ToRead, |mut file| file.read(buffer))
    }
}

impl Write for Blocking {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.retry(Ready::ToWrite, |file| write(file, bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
