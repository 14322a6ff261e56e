//! Linux, macOS and the other Unix systems.
#![allow(unsafe_code)]

mod attributes;
mod signals;

use std::borrow::Cow;
use std::ffi::OsStr;
use std::fs::{self, File, Metadata};
use std::io::{self, Seek, SeekFrom, Write};
use std::ops::Deref;
use std::os::fd::{AsFd, AsRawFd, FromRawFd, IntoRawFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

pub use attributes::Attributes;
pub use signals::{create_temporary, forget_temporary, on_progress_request, say_now};
use tempfile::TempPath;

use super::Ready;

/// Whether file names that differ only in case are one name. A Mac's disks are set up so by default.
pub const NAMES_IGNORE_CASE: bool = cfg!(target_vendor = "apple");

/// The locale when no variable names one.
pub const DEFAULT_LOCALE: &str = "C";

/// The most symbolic links to follow in a row, as in Linux.
const MAX_LINKS: usize = 40;

/// Makes a closed pipe end the process quietly, and a file size limit an ordinary write error.
pub fn set_up() {
    // SAFETY: these calls take no pointers and install no handler.
    unsafe {
        libc::signal(libc::SIGPIPE, libc::SIG_DFL);
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}

/// Rust's runtime puts a working `/dev/null` in place of a closed standard stream, so that output
/// would vanish and input would seem empty. This runs before it, and opens `/dev/null` the wrong way
/// round: the descriptor is taken, and using it still fails.
extern "C" fn keep_closed_streams_failing() {
    for (descriptor, wrong_way) in [(0, libc::O_WRONLY), (1, libc::O_RDONLY)] {
        // SAFETY: the path is a C string. `open` takes the lowest free descriptor, which is this one.
        unsafe {
            if libc::fcntl(descriptor, libc::F_GETFD) == -1 {
                libc::open(c"/dev/null".as_ptr(), wrong_way);
            }
        }
    }
}

#[used]
#[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func"))]
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
static BEFORE_MAIN: extern "C" fn() = keep_closed_streams_failing;

/// Standard input, without the buffer of `io::stdin`.
pub fn stdin() -> io::Result<File> {
    Ok(io::stdin().as_fd().try_clone_to_owned()?.into())
}

/// Standard output, without the line buffering of `io::stdout`.
pub fn stdout() -> io::Result<File> {
    Ok(io::stdout().as_fd().try_clone_to_owned()?.into())
}

pub fn stderr() -> io::Result<File> {
    Ok(io::stderr().as_fd().try_clone_to_owned()?.into())
}

/// If `path` is, or leads through links to, a name for an open descriptor such as `/dev/stderr` or
/// `/proc/self/fd/3`, opens that for writing. Such a name must not be replaced, even if a regular
/// file is behind it.
pub fn open_descriptor(path: &Path) -> Option<io::Result<File>> {
    let follow = |link: &PathBuf| Some(link.parent()?.join(link.read_link().ok()?));
    std::iter::successors(std::path::absolute(path).ok(), follow).take(MAX_LINKS).find_map(|step| {
        let descriptor: libc::c_int = step.file_name()?.to_str()?.parse().ok()?;
        let folder = step.parent()?.canonicalize().ok()?;
        if folder == Path::new("/dev/fd") || folder == Path::new("/proc/self/fd").canonicalize().ok()? {
            // A copy shares the position, and whether it appends. Opening the name again would not.
            // SAFETY: the call takes no pointers, and nothing else owns the descriptor that it returns.
            return Some(match unsafe { libc::fcntl(descriptor, libc::F_DUPFD_CLOEXEC, 0) } {
                -1 => Err(io::Error::last_os_error()),
                // SAFETY: as above.
                copy => Ok(unsafe { File::from_raw_fd(copy) }),
            });
        }
        (folder.starts_with("/proc") && folder.ends_with("fd"))
            .then(|| File::options().append(true).open(step))
    })
}

/// Writes some of `bytes`. A closed pipe ends the process with a signal.
pub fn write(mut file: &File, bytes: &[u8]) -> io::Result<usize> {
    file.write(bytes)
}

/// Whether the terminal on standard output shows colours.
pub fn allow_color() -> bool {
    std::env::var("TERM").is_ok_and(|term| term != "dumb")
}

/// Returns when a non-blocking stream is worth trying again.
pub fn wait_until_ready(file: &File, ready: Ready) -> io::Result<()> {
    let events = match ready {
        Ready::ToRead => libc::POLLIN,
        Ready::ToWrite => libc::POLLOUT,
    };
    let mut request = libc::pollfd { fd: file.as_raw_fd(), events, revents: 0 };
    // SAFETY: the pointer is to one live `pollfd`.
    let failed = unsafe { libc::poll(&mut request, 1, -1) } == -1;
    let error = io::Error::last_os_error();
    if failed && error.kind() != io::ErrorKind::Interrupted { Err(error) } else { Ok(()) }
}

/// The path with these bytes, which are part of another path's `as_encoded_bytes`, cut at ASCII.
pub fn path_from_bytes(bytes: &[u8]) -> Cow<'_, Path> {
    Path::new(OsStr::from_bytes(bytes)).into()
}

/// Returns `paths` as they are, since a Unix shell has expanded the wildcards.
pub fn expand_wildcards(paths: &[PathBuf]) -> Vec<PathBuf> {
    paths.to_vec()
}

/// A file's metadata at one moment, with what is needed to know the file again.
pub struct FileInfo(Metadata);

impl Deref for FileInfo {
    type Target = Metadata;

    fn deref(&self) -> &Metadata {
        &self.0
    }
}

impl FileInfo {
    pub fn of(file: &File) -> io::Result<Self> {
        file.metadata().map(Self)
    }

    /// Follows symbolic links.
    pub fn at(path: &Path) -> io::Result<Self> {
        fs::metadata(path).map(Self)
    }

    pub fn is_same_file(&self, other: &Self) -> bool {
        (self.dev(), self.ino()) == (other.dev(), other.ino())
    }

    pub fn has_other_links(&self) -> bool {
        self.nlink() > 1
    }

    /// Whether reading and writing it are separate streams, as with a terminal or a socket.
    pub fn is_two_way(&self) -> bool {
        self.file_type().is_char_device() || self.file_type().is_socket()
    }

    pub fn is_disk(&self) -> bool {
        self.file_type().is_block_device()
    }

    /// Whether the file has not been written to since `before`. Its ctime shows even a write whose mtime was
    /// put back. But making or removing a hard link changes the ctime too, so it counts only if the number of
    /// links is the same.
    pub fn is_unchanged_since(&self, before: &Self) -> bool {
        let content = |info: &Self| (info.len(), info.mtime(), info.mtime_nsec());
        let changed = |info: &Self| (info.ctime(), info.ctime_nsec());
        self.is_same_file(before)
            && content(self) == content(before)
            && (changed(self) == changed(before) || self.nlink() != before.nlink())
    }
}

/// Whether seeking past the end of this regular file leaves a hole. Not if every write is appended.
pub fn allow_holes(file: &File) -> bool {
    // SAFETY: the call takes no pointers.
    unsafe { libc::fcntl(file.as_raw_fd(), libc::F_GETFL) & libc::O_APPEND == 0 }
}

/// Adds some of `zeros` to the end of a file as a hole, and says how many.
pub fn skip(mut file: &File, zeros: &[u8]) -> io::Result<usize> {
    file.seek(SeekFrom::Current(zeros.len() as i64)).map(|_| zeros.len())
}

/// Gives a temporary file its name in one step, or else removes it.
pub fn publish(temporary: TempPath, target: &Path, overwrite: bool) -> io::Result<()> {
    Ok(if overwrite { temporary.persist(target) } else { temporary.persist_noclobber(target) }?)
}

pub fn remove_file(path: &Path) -> io::Result<()> {
    fs::remove_file(path)
}

/// Waits until the file is on the disk. A file system that has no way to do so is not an error.
pub fn sync(file: &File) -> io::Result<()> {
    const UNSUPPORTED: [i32; 5] = [libc::EINVAL, libc::ENOSYS, libc::ENOTSUP, libc::ENOTTY, libc::EBADF];
    match file.sync_all() {
        Err(error) if error.raw_os_error().is_some_and(|code| UNSUPPORTED.contains(&code)) => {
            // On macOS that was the stronger F_FULLFSYNC, which fewer file systems have.
            // SAFETY: the call takes no pointers.
            let failed = cfg!(target_vendor = "apple") && unsafe { libc::fsync(file.as_raw_fd()) } == -1;
            let error = io::Error::last_os_error();
            if failed && !UNSUPPORTED.contains(&error.raw_os_error().unwrap_or(0)) {
                Err(error)
            } else {
                Ok(())
            }
        }
        result => result,
    }
}

/// Waits until the name that `file` was just given in `folder` is on the disk.
pub fn sync_name(file: &File, folder: &Path) -> io::Result<()> {
    match File::open(folder) {
        Ok(folder) => sync(&folder),
        // A folder with write permission but no read permission cannot be opened. Syncing the file again is
        // the next best thing, and on file systems with a journal it syncs the new name too.
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => sync(file),
        Err(error) => Err(error),
    }
}

/// Dropping a file hides errors, and a network file system may report a failed write only now.
pub fn close_checked(file: File) -> io::Result<()> {
    // SAFETY: `into_raw_fd` gives up the descriptor, so nothing else uses or closes it.
    if unsafe { libc::close(file.into_raw_fd()) } == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}
