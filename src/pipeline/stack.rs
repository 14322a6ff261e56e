//! Running a job for a caller whose stack is small.
//!
//! The sort and the coders keep tables of up to a few hundred KiB on the stack, where they are fastest to reach.
//! But libbz2 works on a thread with 32 KiB, and programs rely on that. For such a caller, a job runs on a
//! short-lived thread with a stack of the usual size, and the caller waits.

use std::{panic, thread};

use crate::system;

/// A caller with this much stack left runs its own jobs. A thread on macOS starts with just a little more.
const ENOUGH: usize = 480 << 10;

/// The stack of every thread that this library starts.
pub(super) const STACK_SIZE: usize = 2 << 20;

/// Calls `job`, on this thread if its stack is large enough or the system refuses another.
pub(super) fn with_enough_stack(job: impl FnOnce() + Send) {
    let mut job = Some(job);
    // The job's frames must not be merged into this one, which the small stack has to hold.
    let run: &mut (dyn FnMut() + Send) = &mut || job.take().into_iter().for_each(|job| job());
    let run = std::hint::black_box(run);
    if stack_left().is_some_and(|left| left < ENOUGH) {
        thread::scope(|scope| {
            let builder = thread::Builder::new().name("bwz".into()).stack_size(STACK_SIZE);
            if let Ok(Err(cause)) = builder.spawn_scoped(scope, &mut *run).map(|thread| thread.join()) {
                panic::resume_unwind(cause);
            }
        });
    }
    run();
}

/// The bytes of stack below the caller, if the system tells.
fn stack_left() -> Option<usize> {
    thread_local!(static FLOOR: Option<usize> = system::stack_floor());
    let here = 0u8;
    FLOOR.with(|floor| Some((&raw const here).addr().saturating_sub((*floor)?)))
}

#[cfg(all(test, any(target_os = "linux", target_vendor = "apple")))]
mod tests {
    use super::*;

    // Windows is tested under Wine, whose threads get a large stack whatever size is asked for.
    #[test]
    fn only_a_small_stack_gets_another_thread() {
        for (size, expected) in [(64 << 10, true), (STACK_SIZE, false)] {
            let moves = thread::Builder::new().stack_size(size).spawn(|| {
                let mut runner = None;
                with_enough_stack(|| runner = Some(thread::current().id()));
                runner.unwrap() != thread::current().id()
            });
            assert_eq!(moves.unwrap().join().unwrap(), expected);
        }
    }
}
