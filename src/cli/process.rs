//! What needs the C library: signals, the umask and `close`. A signal removes the temporary files.
#![allow(unsafe_code)]

use std::ffi::CString;
use std::fs::File;
use std::io;
use std::os::fd::IntoRawFd;
use std::path::Path;
use std::sync::atomic::{AtomicI32, Ordering, fence};
use std::sync::{Mutex, Once, OnceLock, PoisonError, TryLockError};

/// The temporary files that exist.
pub struct Temporaries(Vec<CString>);

static TEMPORARIES: Mutex<Temporaries> = Mutex::new(Temporaries(Vec::new()));

/// A signal that has arrived to end the process, or 0.
static FATAL_SIGNAL: AtomicI32 = AtomicI32::new(0);

impl Temporaries {
    /// Runs `change` without a signal coming between a file's creation and its entry here.
    pub fn update<T>(change: impl FnOnce(&mut Self) -> T) -> T {
        static WATCHING: Once = Once::new();
        let mut temporaries = TEMPORARIES.lock().unwrap_or_else(PoisonError::into_inner);
        // After the first lock, which on some systems allocates.
        WATCHING.call_once(watch_signals);
        let result = change(&mut temporaries);
        drop(temporaries);
        exit_if_signalled();
        result
    }

    pub fn add(&mut self, path: &Path) {
        self.0.extend(CString::new(path.as_os_str().as_encoded_bytes()));
    }

    pub fn remove(&mut self, path: &Path) {
        self.0.retain(|known| known.as_bytes() != path.as_os_str().as_encoded_bytes());
    }
}

/// Runs in the signal handler too. If the list is locked, its holder calls this again afterwards.
fn exit_if_signalled() {
    fence(Ordering::SeqCst);
    let signal = FATAL_SIGNAL.load(Ordering::SeqCst);
    if signal != 0
        && let Some(temporaries) = TEMPORARIES.try_lock().map_or_else(despite_poison, Some)
    {
        for path in &temporaries.0 {
            // SAFETY: the path is a live C string.
            unsafe { libc::unlink(path.as_ptr()) };
        }
        let _ = signal_hook::low_level::emulate_default_handler(signal);
    }
}

fn despite_poison<T>(error: TryLockError<T>) -> Option<T> {
    if let TryLockError::Poisoned(poisoned) = error { Some(poisoned.into_inner()) } else { None }
}

/// If this fails, a signal leaves a temporary file behind, as `kill -9` always can.
fn watch_signals() {
    let fatal = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGQUIT, libc::SIGPIPE, libc::SIGXCPU];
    for signal in fatal.into_iter().filter(|&signal| !is_ignored(signal)) {
        let handler = move || {
            FATAL_SIGNAL.store(signal, Ordering::SeqCst);
            exit_if_signalled();
        };
        // SAFETY: the handler never waits or allocates. It calls `unlink` and `raise`, which are
        // async-signal-safe, and `try_lock`, which is one atomic exchange on a lock that exists
        // already. If that succeeds, it ends the process without unlocking.
        let _ = unsafe { signal_hook::low_level::register(signal, handler) };
    }
}

static UMASK: OnceLock<u32> = OnceLock::new();

/// The mode for a new file that has no original to copy one from.
pub fn default_mode() -> u32 {
    0o666 & !UMASK.get().unwrap_or(&0o077)
}

/// Makes a closed pipe end the process quietly, and a file size limit an ordinary write error.
/// Call it before any thread starts.
pub fn set_up() {
    // SAFETY: these calls take no pointers and install no handler. Reading the umask means setting
    // it, and no other thread can create a file in between.
    unsafe {
        libc::signal(libc::SIGPIPE, libc::SIG_DFL);
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
        let umask = libc::umask(0o077);
        libc::umask(umask);
        UMASK.get_or_init(|| umask as _);
    }
}

/// Dropping a file hides errors, and a network file system may report a failed write only now.
pub fn close_checked(file: File) -> io::Result<()> {
    // SAFETY: `into_raw_fd` gives up the descriptor, so nothing else uses or closes it.
    if unsafe { libc::close(file.into_raw_fd()) } == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// Whether the parent chose to ignore `signal`, as `nohup` does.
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and with a null new action the call only fills it in.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut current) == 0 && current.sa_sigaction == libc::SIG_IGN
    }
}
