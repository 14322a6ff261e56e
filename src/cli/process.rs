//! The process's signals and umask, and removing temporary files when a signal ends it.
#![allow(unsafe_code)]

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

/// The temporary files that exist. Hold the lock while creating one, so that none is missed.
pub fn temporaries() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    static WATCHING: Once = Once::new();
    WATCHING.call_once(watch_signals);
    lock()
}

fn lock() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    static TEMPORARIES: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
    TEMPORARIES.lock().unwrap_or_else(PoisonError::into_inner)
}

static UMASK: std::sync::OnceLock<u32> = std::sync::OnceLock::new();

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

/// Whether the parent chose to ignore `signal`, as `nohup` does.
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and with a null new action the call only fills it in.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut current) == 0 && current.sa_sigaction == libc::SIG_IGN
    }
}

/// If this fails, a signal leaves a temporary file behind, as `kill -9` always can.
fn watch_signals() {
    let fatal = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGQUIT, libc::SIGPIPE, libc::SIGXCPU];
    let (ready, started) = std::sync::mpsc::channel::<()>();
    // Only a thread that did start takes the signals over.
    let _ = std::thread::Builder::new().spawn(move || {
        let signals =
            signal_hook::iterator::Signals::new(fatal.into_iter().filter(|&signal| !is_ignored(signal)));
        drop(ready);
        if let Some(signal) = signals.ok().and_then(|mut signals| signals.forever().next()) {
            let temporaries = lock();
            temporaries.iter().for_each(|path| drop(std::fs::remove_file(path)));
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
    let _ = started.recv();
}
