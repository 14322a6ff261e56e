//! A queue of jobs, with the threads and the workspaces that run them.
//!
//! Each [`Pipeline`](super::Pipeline) has a pool of its own, unless it is given one to share. Jobs
//! start in the order in which they were added, whoever added them.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use super::lock;
use super::stack::with_enough_stack;
use super::threads::Threads;

/// Identifies a job in its pool. Later jobs have higher tickets.
pub(super) type Ticket = u64;

pub(super) struct Job<W> {
    /// The workers that it reserves. It starts only when they fit in `width` beside those of the running
    /// jobs.
    pub workers: usize,
    pub width: usize,
    /// It must not panic.
    pub run: Box<dyn FnOnce(&mut W) + Send>,
}

pub(super) struct Queue<W> {
    waiting: VecDeque<(Ticket, Job<W>)>,
    running: BTreeSet<Ticket>,
    workers_reserved: usize,
    next_ticket: Ticket,
    /// By the ticket of the job that each was made for. The oldest is used first, so that few grow large.
    spare_workspaces: BTreeMap<Ticket, W>,
}

impl<W> Queue<W> {
    pub fn is_waiting(&self, ticket: Ticket) -> bool {
        self.waiting.binary_search_by_key(&ticket, |(ticket, _)| *ticket).is_ok()
    }

    pub fn is_done(&self, ticket: Ticket) -> bool {
        !self.running.contains(&ticket) && !self.is_waiting(ticket)
    }

    fn take_ticket(&mut self) -> Ticket {
        self.next_ticket += 1;
        self.next_ticket
    }

    /// Takes the next job, if it fits. If the width is odd, its last worker is enough for any job.
    fn next_that_fits(&mut self) -> Option<(Ticket, Job<W>)> {
        self.waiting.pop_front_if(|(_, job)| {
            self.workers_reserved + job.workers <= job.width.next_multiple_of(job.workers)
        })
    }

    /// Drops the newest spare workspaces, until at most `width` exist.
    fn keep_workspaces(&mut self, width: usize) {
        while self.spare_workspaces.len() > width.saturating_sub(self.running.len()) {
            self.spare_workspaces.pop_last();
        }
    }
}

/// What the threads hold of their pool. It does not keep them alive.
struct Shared<W> {
    queue: Mutex<Queue<W>>,
    changed: Condvar,
}

impl<W: Default> Shared<W> {
    /// Runs waiting jobs while they fit.
    fn work(&self) {
        let mut queue = lock(&self.queue);
        while let Some((ticket, job)) = queue.next_that_fits() {
            queue = self.run(queue, ticket, job);
        }
    }

    /// Runs a job with the queue unlocked.
    fn run<'a>(
        &'a self,
        mut queue: MutexGuard<'a, Queue<W>>,
        ticket: Ticket,
        job: Job<W>,
    ) -> MutexGuard<'a, Queue<W>> {
        queue.running.insert(ticket);
        queue.workers_reserved += job.workers;
        let (age, mut workspace) =
            queue.spare_workspaces.pop_first().unwrap_or_else(|| (ticket, W::default()));
        queue.keep_workspaces(job.width);
        drop(queue);
        // Waking is a system call, and nobody waits for a job that reserves no worker.
        let announce = || (job.workers > 0).then(|| self.changed.notify_all());
        announce();

        (job.run)(&mut workspace);

        let mut queue = lock(&self.queue);
        queue.running.remove(&ticket);
        queue.workers_reserved -= job.workers;
        queue.spare_workspaces.insert(age, workspace);
        queue.keep_workspaces(job.width);
        announce();
        queue
    }
}

/// Runs jobs that need a workspace `W`. Its threads are gone when it is dropped.
pub(crate) struct Pool<W> {
    shared: Arc<Shared<W>>,
    /// Started for the first job that is worth it.
    threads: OnceLock<Threads>,
}

impl<W> Default for Pool<W> {
    fn default() -> Self {
        let queue = Queue {
            waiting: VecDeque::new(),
            running: BTreeSet::new(),
            workers_reserved: 0,
            next_ticket: 0,
            spare_workspaces: BTreeMap::new(),
        };
        let shared = Arc::new(Shared { queue: Mutex::new(queue), changed: Condvar::new() });
        Self { shared, threads: OnceLock::new() }
    }
}

impl<W> Pool<W> {
    /// Waits until the queue is `ready`, but no longer than `patience`, and returns it locked.
    pub(super) fn wait_until(
        &self,
        patience: Option<Duration>,
        ready: impl Fn(&Queue<W>) -> bool,
    ) -> MutexGuard<'_, Queue<W>> {
        let Shared { queue, changed } = &*self.shared;
        let queue = lock(queue);
        match patience {
            Some(Duration::ZERO) => queue,
            Some(patience) => {
                let waited = changed.wait_timeout_while(queue, patience, |queue| !ready(queue));
                waited.unwrap_or_else(PoisonError::into_inner).0
            }
            None => changed.wait_while(queue, |queue| !ready(queue)).unwrap_or_else(PoisonError::into_inner),
        }
    }

    /// Drops the jobs that have not started, and are `unwanted`.
    pub(super) fn cancel(&self, unwanted: impl Fn(Ticket) -> bool) {
        lock(&self.shared.queue).waiting.retain(|&(ticket, _)| !unwanted(ticket));
    }
}

impl<W: Default + Send + 'static> Pool<W> {
    /// Starts `count` threads, unless some were started before. Returns whether there are any.
    pub(super) fn start(&self, count: usize) -> bool {
        self.threads.get_or_init(|| Threads::start(count)).exist()
    }

    /// Queues a job for the threads, which have been started.
    pub(super) fn add(&self, job: Job<W>) -> Ticket {
        let mut queue = lock(&self.shared.queue);
        let ticket = queue.take_ticket();
        queue.waiting.push_back((ticket, job));
        drop(queue);
        let shared = Arc::clone(&self.shared);
        self.threads.wait().spawn(move || shared.work());
        ticket
    }

    /// Runs a job on the caller's thread, where it reserves no worker.
    pub(super) fn run_here(&self, job: Job<W>) -> Ticket {
        let ticket = lock(&self.shared.queue).take_ticket();
        with_enough_stack(|| {
            drop(self.shared.run(lock(&self.shared.queue), ticket, Job { workers: 0, ..job }))
        });
        ticket
    }
}
