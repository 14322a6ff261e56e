//! Signals. One that ends the process removes the temporary files first, and SIGUSR1 asks for progress.
//!
//! A handler can interrupt any code, the allocator included, so none here allocates or waits for long.

use std::collections::LinkedList;
use std::ffi::{CString, c_int};
use std::fs::File;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::sync::{Mutex, Once, OnceLock, PoisonError};
use std::time::Duration;
use std::{io, mem, ptr};

use libc::{
    SIGABRT, SIGALRM, SIGBUS, SIGFPE, SIGHUP, SIGILL, SIGINT, SIGPIPE, SIGPROF, SIGQUIT, SIGSEGV, SIGSYS,
    SIGTERM, SIGTRAP, SIGUSR2, SIGVTALRM, SIGXCPU,
};

/// The signals that can be caught, and that end a process on every system. `set_up` deals with
/// SIGXFSZ. A failed allocation raises SIGABRT.
const FATAL: [c_int; 17] = [
    SIGHUP, SIGINT, SIGQUIT, SIGILL, SIGTRAP, SIGABRT, SIGBUS, SIGFPE, SIGSEGV, SIGUSR2, SIGPIPE, SIGALRM,
    SIGTERM, SIGXCPU, SIGVTALRM, SIGPROF, SIGSYS,
];

/// How many milliseconds a handler waits for another thread to finish creating a file.
const PATIENCE: usize = 2000;

/// The temporary files that exist. A linked list can take an entry without allocating.
static TEMPORARIES: Mutex<LinkedList<CString>> = Mutex::new(LinkedList::new());

static PROGRESS_REPORT: OnceLock<fn()> = OnceLock::new();

/// Creates a new file that only its owner can open. A fatal signal removes it, until it is forgotten.
pub fn create_temporary(path: &Path) -> io::Result<File> {
    create_with_mode(path, 0o600)
}

/// The same, but the file asks for `mode`, which the umask or its folder's default ACL then narrows.
pub(super) fn create_with_mode(path: &Path, mode: u32) -> io::Result<File> {
    static WATCHING: Once = Once::new();
    let mut entry = LinkedList::from([CString::new(path.as_os_str().as_bytes())?]);
    with_temporaries(|temporaries| {
        // After the first lock, which on some systems allocates.
        WATCHING.call_once(watch_fatal_signals);
        let file = File::options().read(true).write(true).create_new(true).mode(mode).open(path)?;
        temporaries.append(&mut entry);
        Ok(file)
    })
}

/// Call this once the file has been renamed or removed.
pub fn forget_temporary(path: &Path) {
    let is_it = |known: &mut CString| known.as_bytes() == path.as_os_str().as_bytes();
    with_temporaries(|temporaries| temporaries.extract_if(is_it).next());
}

/// This thread takes no signal while it holds the list, so a handler can wait for the list.
fn with_temporaries<T>(change: impl FnOnce(&mut LinkedList<CString>) -> T) -> T {
    // SAFETY: all zeros is a valid `sigset_t`, and both sets outlive the calls.
    let before = unsafe {
        let mut all = mem::zeroed();
        let mut before = mem::zeroed();
        libc::sigfillset(&mut all);
        libc::pthread_sigmask(libc::SIG_BLOCK, &all, &mut before);
        before
    };
    let result = change(&mut TEMPORARIES.lock().unwrap_or_else(PoisonError::into_inner));
    // SAFETY: the set is the one that the call above filled in.
    unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &before, ptr::null_mut()) };
    result
}

fn watch_fatal_signals() {
    #[cfg(target_os = "linux")]
    let others =
        [libc::SIGIO, libc::SIGPWR, libc::SIGSTKFLT].into_iter().chain(libc::SIGRTMIN()..=libc::SIGRTMAX());
    #[cfg(not(target_os = "linux"))]
    let others = [libc::SIGEMT];
    FATAL.into_iter().chain(others).for_each(|signal| catch(signal, clean_up_and_die));
}

extern "C" fn clean_up_and_die(number: c_int) {
    for _ in 0..PATIENCE {
        if let Ok(temporaries) = TEMPORARIES.try_lock() {
            for path in temporaries.iter() {
                // SAFETY: the path is a live C string.
                unsafe { libc::unlink(path.as_ptr()) };
            }
            // The list stays locked, so that no other thread makes a new file.
            mem::forget(temporaries);
            break;
        }
        std::thread::sleep(Duration::from_millis(1));
    }
    // SAFETY: neither call takes a pointer. The signal arrives again when this handler returns.
    unsafe {
        libc::signal(number, libc::SIG_DFL);
        libc::raise(number);
    }
}

/// Has `report` called on SIGUSR1, and on Ctrl-T where there is one. It runs in the signal handler, so
/// it must not allocate or lock, and must print with [`say_now`].
pub fn on_progress_request(report: fn()) {
    extern "C" fn handler(_: c_int) {
        // The interrupted code may be about to read `errno`.
        let interrupted = errno::errno();
        PROGRESS_REPORT.get().inspect(|report| report());
        errno::set_errno(interrupted);
    }
    PROGRESS_REPORT.get_or_init(|| report);
    catch(libc::SIGUSR1, handler);
    #[cfg(not(any(target_os = "linux", target_os = "android")))]
    catch(libc::SIGINFO, handler);
}

/// Writes to standard error, in a way that is safe in a signal handler.
pub fn say_now(message: &[u8]) {
    // SAFETY: the pointer and the length are those of a slice.
    unsafe { libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len()) };
}

/// Leaves a signal alone if the parent chose to ignore it, as `nohup` does, or a profiler is using it.
fn catch(number: c_int, handler: extern "C" fn(c_int)) {
    // SAFETY: all zeros is a valid `sigaction`, and with a null new action the call only fills it in.
    // The handlers in this file call nothing that is unsafe in a signal handler.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(number, ptr::null(), &mut action);
        // Rust's runtime has taken these two, only to name a stack overflow.
        let is_fault = [SIGSEGV, SIGBUS].contains(&number);
        if action.sa_sigaction == libc::SIG_DFL || is_fault {
            action.sa_sigaction = handler as *const () as libc::sighandler_t;
            action.sa_flags = if is_fault { libc::SA_ONSTACK } else { libc::SA_RESTART };
            libc::sigfillset(&mut action.sa_mask);
            libc::sigaction(number, &action, ptr::null_mut());
        }
    }
}
