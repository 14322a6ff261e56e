//! Temporary files, which Ctrl-C, Ctrl-Break and closing the console remove.

use std::fs::{self, File};
use std::io;
use std::os::windows::ffi::OsStrExt;
use std::os::windows::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use tempfile::TempPath;
use windows_sys::Win32::Foundation::STATUS_CONTROL_C_EXIT;
use windows_sys::Win32::Storage::FileSystem::{
    FILE_SHARE_DELETE, MOVEFILE_REPLACE_EXISTING, MOVEFILE_WRITE_THROUGH, MoveFileExW,
};
use windows_sys::Win32::System::Console::SetConsoleCtrlHandler;

use super::checked;
use super::outputs::despite_read_only;

/// The temporary files that exist.
static TEMPORARIES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn temporaries() -> MutexGuard<'static, Vec<PathBuf>> {
    TEMPORARIES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Creates a new file that no other process can read or write while it is open. Ctrl-C removes it, until
/// it is forgotten.
pub fn create_temporary(path: &Path) -> io::Result<File> {
    /// Runs on a thread of its own. It ends the process itself, since Wine would do so with a status of 0.
    extern "system" fn on_interrupt(_event: u32) -> i32 {
        remove_all();
        std::process::exit(STATUS_CONTROL_C_EXIT)
    }
    static WATCHING: Once = Once::new();
    // SAFETY: the handler has the required type, and lives as long as the process.
    WATCHING.call_once(|| _ = unsafe { SetConsoleCtrlHandler(Some(on_interrupt), 1) });
    let mut temporaries = temporaries();
    let file =
        File::options().read(true).write(true).create_new(true).share_mode(FILE_SHARE_DELETE).open(path)?;
    temporaries.push(path.into());
    Ok(file)
}

/// Call this once the file has been renamed or removed.
pub fn forget_temporary(path: &Path) {
    temporaries().retain(|known| known != path);
}

/// The process must end after this. A file that is still open goes away then.
pub(super) fn remove_all() {
    let temporaries = temporaries();
    temporaries.iter().for_each(|path| _ = fs::remove_file(path));
    // The list stays locked, so that no other thread makes a new file or gives one its name.
    std::mem::forget(temporaries);
}

/// Gives a temporary file its name in one step, or else removes it.
pub fn publish(mut temporary: TempPath, target: &Path, overwrite: bool) -> io::Result<()> {
    let from = long_form(&temporary)?;
    let to = long_form(target)?;
    let flags = MOVEFILE_WRITE_THROUGH | if overwrite { MOVEFILE_REPLACE_EXISTING } else { 0 };
    // SAFETY: both pointers are to live strings that end in a zero.
    let rename = || checked(unsafe { MoveFileExW(from.as_ptr(), to.as_ptr(), flags) });
    // A removal goes by handle, so one that had begun would follow the file to its new name.
    let _no_removal = temporaries();
    if overwrite { despite_read_only(target, rename) } else { rename() }?;
    temporary.disable_cleanup(true);
    Ok(())
}

/// The path as the system takes it, in the form that may be longer than 260 characters.
fn long_form(path: &Path) -> io::Result<Vec<u16>> {
    let path = std::path::absolute(path)?;
    // Some drives have no canonical form.
    let long = path.parent().and_then(|folder| Some(folder.canonicalize().ok()?.join(path.file_name()?)));
    Ok(long.unwrap_or(path).as_os_str().encode_wide().chain([0]).collect())
}
