//! A pool's threads, and how the idle ones help with another's job.

use std::cell::{Cell, OnceCell};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

use super::lock;
use super::stack::STACK_SIZE;
use crate::memory;

thread_local! {
    /// On a pool's workers, how many of them are running no job. Elsewhere it is not set, so that `share`
    /// never spreads into a pool of the application.
    static IDLE_WORKERS: OnceCell<Arc<AtomicUsize>> = const { OnceCell::new() };
    /// Set while a worker runs jobs.
    static IS_BUSY: Cell<bool> = const { Cell::new(false) };
}

fn with_idle_workers(action: impl FnOnce(&AtomicUsize) -> usize) -> Option<usize> {
    IDLE_WORKERS.with(|idle| idle.get().map(|idle| action(idle)))
}

/// How many threads would take part in a [`share`] from this one, just now. It is for work that costs more
/// in more parts.
pub(crate) fn sharers() -> usize {
    1 + with_idle_workers(|idle| idle.load(Ordering::Relaxed)).unwrap_or(0)
}

/// This job's fair share of the pool's threads, if the idle ones were divided among all the running jobs.
pub(crate) fn fair_share() -> usize {
    let share = |idle: &AtomicUsize| {
        let threads = rayon::current_num_threads();
        threads / threads.saturating_sub(idle.load(Ordering::Relaxed)).max(1)
    };
    with_idle_workers(share).unwrap_or(1)
}

/// How many parts to cut a step into for [`share`], if each part adds a little overhead. With more parts than
/// threads, a slow part keeps the other threads waiting less.
pub(crate) fn part_count() -> usize {
    const PARTS_FOR_EACH_HELPER: usize = 3;
    1 + PARTS_FOR_EACH_HELPER * (sharers() - 1)
}

/// Maps `work` over `items` in order, with the help of whichever workers are idle.
pub(crate) fn share<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    share_with(items, |(): &mut (), item| work(item))
}

/// Like [`share`], but each thread that takes part also gets a scratch value of its own.
pub(crate) fn share_with<I: Send, S: Default, T: Send>(
    items: impl IntoIterator<Item = I>,
    work: impl Fn(&mut S, I) -> T + Sync,
) -> Vec<T> {
    share_among(usize::MAX, items, work)
}

/// Like [`share_with`], on at most `most` threads, for scratch values that take much memory.
pub(crate) fn share_among<I: Send, S: Default, T: Send>(
    most: usize,
    items: impl IntoIterator<Item = I>,
    work: impl Fn(&mut S, I) -> T + Sync,
) -> Vec<T> {
    let items: Vec<I> = items.into_iter().collect();
    // A worker that is busy now may be idle before the work is done.
    let threads = with_idle_workers(|_| rayon::current_num_threads()).unwrap_or(1).min(items.len()).min(most);
    let mut results: Vec<Option<T>> = items.iter().map(|_| None).collect();
    let left = Mutex::new(items.into_iter().zip(&mut results));
    let take_part = || {
        let mut scratch = None;
        for (item, result) in std::iter::from_fn(|| lock(&left).next()) {
            *result = Some(work(scratch.get_or_insert_default(), item));
        }
    };
    if threads > 1 {
        rayon::in_place_scope(|scope| {
            (1..threads).for_each(|_| scope.spawn(|_| take_part()));
            take_part();
        });
    } else {
        take_part();
    }
    results.into_iter().flatten().collect()
}

/// A thread pool whose threads are gone when it is dropped.
pub(super) struct Threads {
    pool: Option<rayon::ThreadPool>,
    threads: Vec<JoinHandle<()>>,
}

impl Threads {
    /// Starts fewer than `count` if `ulimit` leaves no room for them, and none if the system refuses.
    pub fn start(count: usize) -> Self {
        let count = count.min(memory::most_threads());
        let mut threads = Vec::new();
        if count < 2 {
            return Self { pool: None, threads };
        }
        let idle = Arc::new(AtomicUsize::new(count));
        let builder = rayon::ThreadPoolBuilder::new().num_threads(count);
        let builder =
            builder.start_handler(move |_| _ = IDLE_WORKERS.with(|cell| cell.set(Arc::clone(&idle))));
        let builder = builder.spawn_handler(|worker| {
            threads.push(
                thread::Builder::new().name("bwz".into()).stack_size(STACK_SIZE).spawn(|| worker.run())?,
            );
            Ok(())
        });
        Self { pool: builder.build().ok(), threads }
    }

    pub fn exist(&self) -> bool {
        self.pool.is_some()
    }

    /// Runs `jobs` on a worker that is not running any, or on several, or on none if all are.
    pub fn spawn(&self, jobs: impl Fn() + Send + Sync + 'static) {
        let run_if_idle = move || {
            let idle = !IS_BUSY.replace(true);
            if idle {
                with_idle_workers(|idle| idle.fetch_sub(1, Ordering::Relaxed));
                jobs();
                with_idle_workers(|idle| idle.fetch_add(1, Ordering::Relaxed));
                IS_BUSY.set(false);
            }
            idle
        };
        let Some(pool) = &self.pool else { return };
        pool.spawn(move || {
            // A worker that waits inside `share` may pick this up. Its own job must not wait for a later one.
            if !run_if_idle() {
                rayon::spawn_broadcast(move |_| _ = run_if_idle());
            }
        });
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        self.pool = None;
        for thread in self.threads.drain(..) {
            // A job's panic was caught and handed on with its result.
            let _ = thread.join();
        }
    }
}
