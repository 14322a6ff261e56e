//! Writing an output, and removing its input.

use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::os::windows::io::{AsRawHandle, IntoRawHandle};
use std::path::Path;
use std::ptr::{null, null_mut};

use windows_sys::Win32::Foundation::{CloseHandle, ERROR_INVALID_FUNCTION, ERROR_NOT_SUPPORTED};
use windows_sys::Win32::System::IO::DeviceIoControl;
use windows_sys::Win32::System::Ioctl::FSCTL_SET_SPARSE;

use super::checked;

/// Whether [`skip`] may be used on this regular file. It always may, since it falls back to writing the
/// zeros.
pub fn allow_holes(_: &File) -> bool {
    true
}

/// Adds some of `zeros` to the end of a file, as a hole if it can, and says how many.
pub fn skip(mut file: &File, zeros: &[u8]) -> io::Result<usize> {
    let mut returned = 0;
    // SAFETY: the handle is open, this request needs no buffers, and `returned` is live.
    let is_sparse = unsafe {
        DeviceIoControl(
            file.as_raw_handle(),
            FSCTL_SET_SPARSE,
            null(),
            0,
            null_mut(),
            0,
            &mut returned,
            null_mut(),
        ) != 0
    };
    // Seeking alone would lose the zeros if the handle is one that only appends.
    let end = file.stream_position()? + zeros.len() as u64;
    if is_sparse && file.set_len(end).is_ok() {
        file.seek(SeekFrom::Start(end)).map(|_| zeros.len())
    } else {
        file.write(zeros)
    }
}

/// Runs `change`, which removes or replaces `path`. If the read-only flag is in its way, that is cleared,
/// since on Unix too a file's own permissions do not protect its name.
pub(super) fn despite_read_only(path: &Path, change: impl Fn() -> io::Result<()>) -> io::Result<()> {
    change().or_else(|error| {
        let permissions = path
            .symlink_metadata()
            .ok()
            .filter(|metadata| metadata.is_file())
            .map(|metadata| metadata.permissions());
        let Some(before) = permissions.filter(|permissions| permissions.readonly()) else {
            return Err(error);
        };
        let mut writable = before.clone();
        #[expect(clippy::permissions_set_readonly_false, reason = "that warns of what it does on Unix")]
        writable.set_readonly(false);
        fs::set_permissions(path, writable)?;
        change().inspect_err(|_| _ = fs::set_permissions(path, before))
    })
}

pub fn remove_file(path: &Path) -> io::Result<()> {
    despite_read_only(path, || fs::remove_file(path))
}

/// Waits until the file is on the disk. A file system that has no way to do so is not an error.
pub fn sync(file: &File) -> io::Result<()> {
    let unsupported = [ERROR_INVALID_FUNCTION, ERROR_NOT_SUPPORTED].map(|code| Some(code as i32));
    file.sync_all()
        .or_else(|error| if unsupported.contains(&error.raw_os_error()) { Ok(()) } else { Err(error) })
}

/// Waits until the name that `file` was just given is on the disk. Syncing a file here takes its name along.
pub fn sync_name(file: &File, _folder: &Path) -> io::Result<()> {
    sync(file)
}

/// Dropping a file hides errors, and a network file system may report a failed write only now.
pub fn close_checked(file: File) -> io::Result<()> {
    // SAFETY: `into_raw_handle` gives up the handle, so nothing else uses or closes it.
    checked(unsafe { CloseHandle(file.into_raw_handle()) })
}
