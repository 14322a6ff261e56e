//! Long work on a thread of its own, so that Python's thread can meanwhile answer Ctrl-C, and serve the
//! work's [`Relay`].

use std::cell::OnceCell;
use std::io;
use std::sync::mpsc::{Receiver, SyncSender, TryRecvError, sync_channel};
use std::sync::{Arc, Weak};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::relay::{Post, Relay};

/// The longest that a signal waits for its handler.
const SIGNAL_DELAY: Duration = Duration::from_millis(50);

/// The most results that a task runs ahead of its taker.
const BACKLOG: usize = 1024;

thread_local! {
    /// On a task's thread: what lives for as long as its results are wanted.
    static WANTED: OnceCell<Weak<()>> = const { OnceCell::new() };
}

/// Fails on the thread of a task that has been dropped. Reading an archive calls it, so such a task
/// ends at its next block.
pub fn check_wanted() -> io::Result<()> {
    let is_dropped = WANTED.with(|wanted| wanted.get().is_some_and(|wanted| wanted.strong_count() == 0));
    if is_dropped { Err(given_up()) } else { Ok(()) }
}

pub fn given_up() -> io::Error {
    io::Error::other("the work was given up")
}

/// Where a task sends its results.
pub struct Results<T>(SyncSender<T>, Post);

impl<T> Results<T> {
    /// Returns whether results are still wanted.
    pub fn send(&self, result: T) -> bool {
        self.0.send(result).is_ok() && self.1.send(None).is_ok()
    }
}

/// The results of work that is under way.
pub struct Task<T> {
    results: Receiver<T>,
    _wanted: Arc<()>,
}

impl<T: Send + 'static> Task<T> {
    /// Whoever waits for the results must do so with the same `relay`.
    pub fn start(relay: &Relay, work: impl FnOnce(&Results<T>) + Send + 'static) -> PyResult<Self> {
        let (sender, results) = sync_channel(BACKLOG);
        let sender = Results(sender, relay.post());
        let wanted = Arc::new(());
        let watcher = Arc::downgrade(&wanted);
        std::thread::Builder::new().name("bwz".into()).spawn(move || {
            WANTED.with(|wanted| _ = wanted.set(watcher));
            work(&sender);
        })?;
        Ok(Self { results, _wanted: wanted })
    }

    /// Waits a moment for the next result, without the GIL. It runs no signal handler.
    pub fn poll(&mut self, py: Python, relay: &mut Relay) -> PyResult<Option<T>> {
        relay.serve(py)?;
        if let Some(result) = self.take()? {
            return Ok(Some(result));
        }
        relay.wait(py, SIGNAL_DELAY)?;
        self.take()
    }

    /// Waits for the next result. If a signal's handler raises, that result stays due.
    pub fn next(&mut self, py: Python, relay: &mut Relay) -> PyResult<T> {
        loop {
            match self.poll(py, relay)? {
                Some(result) => return Ok(result),
                None => py.check_signals()?,
            }
        }
    }

    fn take(&self) -> PyResult<Option<T>> {
        match self.results.try_recv() {
            Ok(result) => Ok(Some(result)),
            Err(TryRecvError::Empty) => Ok(None),
            // No more results are asked for than a task sends, so it has panicked.
            Err(TryRecvError::Disconnected) => Err(panicked()),
        }
    }
}

pub fn panicked() -> PyErr {
    PyRuntimeError::new_err("bwz has failed through a fault of its own")
}

/// Runs `work` without the GIL: as a task if it `is_long`, and otherwise on this thread.
pub fn run<T: Send + 'static>(
    py: Python,
    mut relay: Relay,
    is_long: bool,
    work: impl FnOnce() -> T + Send + 'static,
) -> PyResult<T> {
    if !is_long {
        return Ok(py.detach(work));
    }
    Task::start(&relay, |results| _ = results.send(work()))?.next(py, &mut relay)
}
