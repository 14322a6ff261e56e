//! An ordered, bounded parallel map, shared by both formats and by search.
//!
//! The caller's thread does all reading and writing. It submits one job a block and takes the
//! results in the same order. At most `width` jobs run at once, each with a reused workspace.
//! A job may split its own work with [`share`], which idle workers then help with. One that does so
//! throughout may reserve two workers of the width, so that one is left idle to help it. A job that
//! needs all the memory runs [alone](Pipeline::submit_alone), and all the workers help it.

mod pool;
mod stack;
mod threads;

use std::collections::VecDeque;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

pub(crate) use pool::Pool;
use pool::{Job, Queue, Ticket};
pub(crate) use threads::{fair_share, part_count, share, share_among, share_with, sharers};

use crate::memory::SLACK;

/// Blocks smaller than this are not worth waking a thread for.
const MIN_PARALLEL_BLOCK: usize = 64 << 10;

/// Locks a mutex even if a thread panicked while it held it. That panic is reported elsewhere.
pub(crate) fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Where a job leaves its result, or its panic.
type Slot<T> = Arc<Mutex<Option<thread::Result<T>>>>;

/// What a pipeline is ready for.
#[derive(Clone, Copy)]
pub(crate) struct Readiness {
    /// Another job may be submitted.
    pub room: bool,
    /// The oldest result can be taken without waiting.
    pub result: bool,
}

/// Runs jobs that need a workspace `W` and give a `T`.
pub(crate) struct Pipeline<W, T> {
    pool: Arc<Pool<W>>,
    /// The threads that a shared pool should have. A pool of its own gets as many as the width.
    shared_threads: Option<usize>,
    width: usize,
    /// The jobs whose results have not been taken, oldest first.
    jobs: VecDeque<(Ticket, Slot<T>)>,
    /// The oldest result came from the caller's own thread, and should be taken before more is read.
    ran_inline: bool,
    /// The latest job that was submitted to run alone.
    alone: Option<Ticket>,
}

impl<W, T> Pipeline<W, T> {
    /// With one thread, every job runs inside [`Self::submit`].
    pub fn new(threads: usize) -> Self {
        Self::in_pool(Arc::default(), None, threads)
    }

    /// A pipeline whose jobs run in a `pool` of `threads`, beside those of others.
    pub fn sharing(pool: Arc<Pool<W>>, threads: usize) -> Self {
        Self::in_pool(pool, Some(threads), threads)
    }

    fn in_pool(pool: Arc<Pool<W>>, shared_threads: Option<usize>, width: usize) -> Self {
        Self { pool, shared_threads, width, jobs: VecDeque::new(), ran_inline: false, alone: None }
    }

    /// Starts its later jobs only while fewer than `width` run.
    pub fn narrow(&mut self, width: usize) {
        self.width = self.width.min(width);
    }

    /// Whether every result has been taken.
    pub fn is_empty(&self) -> bool {
        self.jobs.is_empty()
    }

    /// The most results that may be outstanding.
    pub fn backlog(&self) -> usize {
        let is_alone = self.jobs.back().is_some_and(|&(ticket, _)| Some(ticket) == self.alone);
        if self.width == 1 || is_alone { 1 } else { self.width + SLACK }
    }

    fn readiness(&self, queue: &Queue<W>) -> Readiness {
        let all_started = self.jobs.back().is_none_or(|&(ticket, _)| !queue.is_waiting(ticket));
        Readiness {
            room: !self.ran_inline && all_started && self.jobs.len() < self.backlog(),
            result: self.jobs.front().is_some_and(|&(ticket, _)| queue.is_done(ticket)),
        }
    }

    /// Waits until it is ready for what is `wanted`, but no longer than `patience`.
    pub fn wait(&self, patience: Option<Duration>, wanted: impl Fn(Readiness) -> bool) -> Readiness {
        self.readiness(&self.pool.wait_until(patience, |queue| wanted(self.readiness(queue))))
    }

    /// What it is ready for now.
    pub fn poll(&self) -> Readiness {
        self.wait(Some(Duration::ZERO), |_| true)
    }

    /// Waits until another job may be submitted (`None`), or else the oldest result is ready.
    pub fn next_or_room(&mut self) -> Option<T> {
        if self.wait(None, |ready| ready.room || ready.result).room { None } else { self.next() }
    }

    /// Waits for the oldest result. `None` if every result has been taken.
    pub fn next(&mut self) -> Option<T> {
        let (ticket, slot) = self.jobs.pop_front()?;
        self.ran_inline = false;
        drop(self.pool.wait_until(None, |queue| queue.is_done(ticket)));
        let result = lock(&slot).take()?;
        Some(result.unwrap_or_else(|cause| panic::resume_unwind(cause)))
    }

    /// Forgets every job. Those that have started run to their end.
    pub fn cancel(&mut self) {
        self.pool.cancel(|ticket| self.jobs.iter().any(|&(own, _)| own == ticket));
        self.jobs.clear();
        self.ran_inline = false;
    }
}

impl<W: Default + Send + 'static, T: Send + 'static> Pipeline<W, T> {
    /// Adds a job on a block of `len` bytes. Wait until there is room for it first.
    pub fn submit(&mut self, len: usize, job: impl FnOnce(&mut W) -> T + Send + 'static) {
        self.submit_for_workers(len, 1, job);
    }

    /// Like [`Self::submit`], for a job that reserves one worker or two.
    pub fn submit_for_workers(
        &mut self,
        len: usize,
        workers: usize,
        job: impl FnOnce(&mut W) -> T + Send + 'static,
    ) {
        self.add(len, workers, self.width, job);
    }

    /// Adds a job that starts when no other runs, and that no other follows until its result is taken.
    pub fn submit_alone(&mut self, len: usize, job: impl FnOnce(&mut W) -> T + Send + 'static) {
        self.add(len, 1, 1, job);
        self.alone = self.jobs.back().map(|&(ticket, _)| ticket);
    }

    fn add(
        &mut self,
        len: usize,
        workers: usize,
        width: usize,
        job: impl FnOnce(&mut W) -> T + Send + 'static,
    ) {
        let slot = Slot::default();
        let result = Arc::clone(&slot);
        let run = Box::new(move |workspace: &mut W| {
            *lock(&result) = Some(panic::catch_unwind(AssertUnwindSafe(|| job(workspace))));
        });
        let job = Job { workers, width, run };

        let threads = self.shared_threads.unwrap_or(self.width);
        let parallel = !self.is_empty() || (threads > 1 && len >= MIN_PARALLEL_BLOCK);
        self.ran_inline = !(parallel && self.pool.start(threads));
        let ticket = if self.ran_inline { self.pool.run_here(job) } else { self.pool.add(job) };
        self.jobs.push_back((ticket, slot));
    }
}

impl<W, T> Drop for Pipeline<W, T> {
    fn drop(&mut self) {
        self.cancel();
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    #[test]
    fn results_come_in_order_and_few_are_outstanding() {
        for threads in [1, 2, 8] {
            let mut pipeline = Pipeline::<(), u64>::new(threads);
            let mut results = Vec::new();
            for number in 0..200 {
                results.extend(std::iter::from_fn(|| pipeline.next_or_room()));
                assert!((number as usize) < results.len() + threads + SLACK);
                pipeline.submit_for_workers(
                    number as usize % 3 * MIN_PARALLEL_BLOCK,
                    1 + number as usize % 7 / 4,
                    move |()| {
                        thread::sleep(Duration::from_micros(number * 37 % 500));
                        share(0..number, |_| 1).into_iter().sum()
                    },
                );
            }
            results.extend(std::iter::from_fn(|| pipeline.next()));
            assert!(results.into_iter().eq(0..200));
        }
    }

    #[test]
    fn jobs_for_two_workers_use_half_the_workspaces() {
        for (threads, most) in [(1, 1), (2, 1), (3, 2), (8, 4)] {
            let mut pipeline = Pipeline::<bool, bool>::new(threads);
            let mut reused = Vec::new();
            for _ in 0..40 {
                reused.extend(std::iter::from_fn(|| pipeline.next_or_room()));
                pipeline.submit_for_workers(MIN_PARALLEL_BLOCK, 2, |used| {
                    thread::sleep(Duration::from_millis(1));
                    std::mem::replace(used, true)
                });
            }
            reused.extend(std::iter::from_fn(|| pipeline.next()));
            assert!(reused.into_iter().filter(|reused| !reused).count() <= most);
        }
    }

    #[test]
    fn a_lone_job_could_be_shared_by_all_the_threads() {
        let mut pipeline = Pipeline::<(), usize>::new(3);
        pipeline.submit(MIN_PARALLEL_BLOCK, |()| sharers());
        assert_eq!((pipeline.next(), sharers()), (Some(3), 1));
    }

    #[test]
    fn nothing_follows_a_job_that_runs_alone_until_its_result_is_taken() {
        let mut pipeline = Pipeline::<(), usize>::new(4);
        pipeline.submit_alone(MIN_PARALLEL_BLOCK, |()| sharers());
        assert_eq!((pipeline.next_or_room(), pipeline.next_or_room()), (Some(4), None));
        assert_eq!(pipeline.backlog(), 4 + SLACK);
    }

    #[test]
    fn no_job_starts_inside_another() {
        thread_local!(static IN_JOB: Cell<bool> = const { Cell::new(false) });
        let mut pipeline = Pipeline::<(), bool>::new(8);
        let mut nested = Vec::new();
        for _ in 0..200 {
            nested.extend(std::iter::from_fn(|| pipeline.next_or_room()));
            pipeline.submit(MIN_PARALLEL_BLOCK, |()| {
                let was_in_job = IN_JOB.replace(true);
                share([100, 2000], |micros| thread::sleep(Duration::from_micros(micros)));
                IN_JOB.set(was_in_job);
                was_in_job
            });
        }
        nested.extend(std::iter::from_fn(|| pipeline.next()));
        assert_eq!(nested, [false; 200]);
    }

    #[test]
    fn pipelines_that_share_a_pool_share_its_workspaces() {
        let pool = Arc::<Pool<bool>>::default();
        let fresh_workspaces = |_| {
            let mut pipeline = Pipeline::sharing(Arc::clone(&pool), 3);
            let mut reused = Vec::new();
            for _ in 0..30 {
                reused.extend(std::iter::from_fn(|| pipeline.next_or_room()));
                pipeline.submit(MIN_PARALLEL_BLOCK, |used| {
                    share([50, 300], |micros| thread::sleep(Duration::from_micros(micros)));
                    std::mem::replace(used, true)
                });
            }
            reused.extend(std::iter::from_fn(|| pipeline.next()));
            assert_eq!(reused.len(), 30);
            reused.into_iter().filter(|reused| !reused).count()
        };
        let fresh: usize = thread::scope(|scope| {
            let callers = [0; 8].map(|caller| scope.spawn(move || fresh_workspaces(caller)));
            callers.into_iter().map(|caller| caller.join().unwrap()).sum()
        });
        assert!(fresh <= 3);
    }

    #[test]
    #[should_panic(expected = "in a job")]
    fn a_panic_reaches_the_caller() {
        let mut pipeline = Pipeline::<(), ()>::new(2);
        pipeline.submit(MIN_PARALLEL_BLOCK, |()| panic!("in a job"));
        pipeline.next();
    }
}
