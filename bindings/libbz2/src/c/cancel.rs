//! `pthread_cancel`.
//!
//! glibc ends a cancelled thread by unwinding its stack from within a call such as `read`. That may pass a
//! Rust frame only if its ABI allows unwinding, and it has nothing to drop and catches nothing. So:
//!
//! - The functions that can wait on a `FILE` are `extern "C-unwind"`, as are the calls in [`super::stdio`], and
//!   the frames between them hold only references and numbers. A thread ends there, as it does in libbz2.
//! - Everywhere else, cancellation is put off. Coding a block may start or join a thread, which would
//!   otherwise be a place to end.

/// Runs `work`, which must not unwind, with the cancellation of this thread put off.
pub fn deferred<T>(work: impl FnOnce() -> T) -> T {
    use std::ffi::c_int;

    const DISABLE: c_int = if cfg!(target_vendor = "apple") { 0 } else { 1 };
    unsafe extern "C" {
        fn pthread_setcancelstate(state: c_int, previous: *mut c_int) -> c_int;
    }

    let mut previous = 0;
    // SAFETY: the state is valid, and the pointer is to a live integer.
    unsafe { pthread_setcancelstate(DISABLE, &mut previous) };
    let result = work();
    // SAFETY: likewise.
    unsafe { pthread_setcancelstate(previous, &mut previous) };
    result
}
