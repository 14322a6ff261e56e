//! Calls that other threads need Python's thread to make.
//!
//! A caller's file object may be used only during a call into bwz, and only on the calling thread: it may
//! share its position with other objects, or be backed by something like sqlite3. But blocks are read by
//! workers. So a worker posts its read here and sleeps, and Python's thread makes the read while it waits
//! for a result. Between calls nobody serves the relay, and the workers sleep on.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use pyo3::prelude::*;

/// It fails only if it was interrupted, as by Ctrl-C, and is then made again later.
pub type Call = Box<dyn Fn(Python) -> PyResult<()> + Send>;

/// The end that other threads hold. `None` only wakes Python's thread, to look at a task's results.
pub type Post = Sender<Option<Call>>;

/// Dropping it drops the calls that wait, which ends the waiting of their threads.
pub struct Relay {
    post: Post,
    calls: Receiver<Option<Call>>,
}

impl Relay {
    pub fn new() -> Self {
        let (post, calls) = channel();
        Self { post, calls }
    }

    pub fn post(&self) -> Post {
        self.post.clone()
    }

    /// Makes the calls that are waiting.
    pub fn serve(&mut self, py: Python) -> PyResult<()> {
        self.calls.try_iter().try_for_each(|call| self.make(py, call))
    }

    /// Waits without the GIL until something is posted, but no longer than `timeout`, and serves that.
    pub fn wait(&mut self, py: Python, timeout: Duration) -> PyResult<()> {
        let calls = &mut self.calls;
        let call = py.detach(move || calls.recv_timeout(timeout));
        self.make(py, call.ok().flatten())
    }

    fn make(&self, py: Python, call: Option<Call>) -> PyResult<()> {
        let Some(call) = call else { return Ok(()) };
        call(py).inspect_err(|_| _ = self.post.send(Some(call)))
    }
}
