//! State that Python's threads share, that outlives an interrupted call, and that knows of `fork`.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::sync::MutexExt;

use crate::relay::Relay;
use crate::task::{Task, panicked};

/// No process has this ID.
const NO_PROCESS: u32 = 0;

enum Slot<T> {
    Here(T),
    /// With a task, which sends it back when it is done.
    Away(Task<T>),
    Lost,
}

/// Dropping the value waits for its workers, which may be waiting for the relay. So the relay comes first.
struct State<T> {
    relay: Relay,
    slot: Slot<T>,
}

pub struct Guarded<T: Send> {
    state: Mutex<State<T>>,
    /// The process in which it has used threads. A child has none of those, and would wait for ever.
    home: AtomicU32,
}

/// The right to use a [`Guarded`] value.
pub struct Held<'a, T>(MutexGuard<'a, State<T>>);

impl<T: Send> Guarded<T> {
    /// The `relay` is the one that the value's threads post their calls to.
    pub fn new(value: T, relay: Relay) -> Self {
        Self { state: Mutex::new(State { relay, slot: Slot::Here(value) }), home: AtomicU32::new(NO_PROCESS) }
    }

    /// Says that from now on it may have threads, and so stays in this process.
    pub fn tie_to_process(&self) {
        _ = self.home.compare_exchange(NO_PROCESS, std::process::id(), Relaxed, Relaxed);
    }

    fn is_stranded(&self) -> bool {
        let home = self.home.load(Relaxed);
        home != NO_PROCESS && home != std::process::id()
    }

    pub fn hold(&self, py: Python) -> PyResult<Held<'_, T>> {
        if self.is_stranded() {
            let message = "this object was at work on threads before a fork; make a new one in this process";
            return Err(PyRuntimeError::new_err(message));
        }
        Ok(Held(self.state.lock_py_attached(py).map_err(|_| panicked())?))
    }
}

impl<T: Send + 'static> Held<'_, T> {
    /// Waits a moment for the value, if a task has it. It runs no signal handler.
    pub fn poll(&mut self, py: Python) -> PyResult<Option<&mut T>> {
        let State { relay, slot } = &mut *self.0;
        if let Slot::Away(task) = slot
            && let Some(value) = task.poll(py, relay)?
        {
            *slot = Slot::Here(value);
        }
        match slot {
            Slot::Here(value) => Ok(Some(value)),
            Slot::Away(_) => Ok(None),
            Slot::Lost => Err(panicked()),
        }
    }

    /// Waits for the value, if a task has it.
    pub fn get(&mut self, py: Python) -> PyResult<&mut T> {
        self.with_relay(py).map(|(value, _)| value)
    }

    pub fn with_relay(&mut self, py: Python) -> PyResult<(&mut T, &mut Relay)> {
        let State { relay, slot } = &mut *self.0;
        if let Slot::Away(task) = slot {
            *slot = Slot::Here(task.next(py, relay)?);
        }
        if let Slot::Here(value) = slot { Ok((value, relay)) } else { Err(panicked()) }
    }

    /// Starts `work` on the value without the GIL: as a task if it `is_long`, and otherwise to its end. A task
    /// goes on even if the call is interrupted, so it should leave its results in the value.
    pub fn start(
        &mut self,
        py: Python,
        is_long: bool,
        work: impl FnOnce(&mut T) + Send + 'static,
    ) -> PyResult<()> {
        let value = self.get(py)?;
        if !is_long {
            py.detach(|| work(value));
        } else if let Slot::Here(mut value) = std::mem::replace(&mut self.0.slot, Slot::Lost) {
            self.0.slot = Slot::Away(Task::start(&self.0.relay, |back| {
                work(&mut value);
                back.send(value);
            })?);
        }
        Ok(())
    }

    /// Like [`Self::start`], and waits for the work's end.
    pub fn work(
        &mut self,
        py: Python,
        is_long: bool,
        work: impl FnOnce(&mut T) + Send + 'static,
    ) -> PyResult<&mut T> {
        self.start(py, is_long, work)?;
        self.get(py)
    }
}

impl<T: Send> Drop for Guarded<T> {
    fn drop(&mut self) {
        let is_stranded = self.is_stranded();
        let state = self.state.get_mut().unwrap_or_else(PoisonError::into_inner);
        let state = std::mem::replace(state, State { relay: Relay::new(), slot: Slot::Lost });
        if is_stranded {
            std::mem::forget(state);
        } else {
            // Other Python threads may run while this one waits for the workers to finish their blocks.
            Python::try_attach(|py| py.detach(|| drop(state)));
        }
    }
}
