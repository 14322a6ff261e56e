//! What compressing and decompressing share: the caller's buffers, the threads, and keeping panics
//! and failed allocations away from C.

use std::mem::MaybeUninit;
use std::panic::{AssertUnwindSafe, catch_unwind};

use bwz::{Format, Options, Step};

use crate::c::cancel;
use crate::code::{Code, Outcome};
use crate::reserve;

/// The most input for one step on one thread. So a step codes at most one block, which bounds what
/// it can ask of the [`reserve`].
const STEP_INPUT: usize = 64 << 10;

/// The most output of one step. The caller's room may be uninitialised, and so cannot be lent to the coder as a
/// slice of bytes. A step writes to a buffer of this size, which is then copied.
const STEP_OUTPUT: usize = 16 << 10;

/// What is left of the caller's input, and of its room for output.
pub struct Buffers<'i, 'o> {
    pub input: &'i [u8],
    pub output: &'o mut [MaybeUninit<u8>],
}

impl<'i> Buffers<'i, '_> {
    /// The part of the input for the next step.
    pub fn next_input(&self) -> &'i [u8] {
        &self.input[..self.input.len().min(STEP_INPUT)]
    }
}

/// A compressor or a decompressor. After any error it is dropped, and the error stays.
pub struct Session<T> {
    coder: Outcome<T>,
    room: Vec<u8>,
    /// The process that its threads are in, if it may have any.
    home: Option<u32>,
}

impl<T> Session<T> {
    pub fn new(make: impl FnOnce(Options) -> bwz::Result<T>) -> Outcome<Self> {
        contain(|| {
            let threads =
                std::env::var("BWZ_THREADS").ok().and_then(|text| text.trim().parse().ok()).unwrap_or(1);
            // With a limit given, bwz reads nothing in /proc, which a sandboxed caller may not allow.
            let options = Options::new().format(Format::Bz2).threads(threads).memory_limit(u64::MAX);
            Ok(Self {
                coder: Ok(make(options)?),
                room: vec![0; STEP_OUTPUT],
                home: (threads != 1).then(std::process::id),
            })
        })
    }

    /// Whether it may have blocks under way between calls.
    pub fn has_threads(&self) -> bool {
        self.home.is_some()
    }

    /// Runs one step of the coder, which is given room for output, and moves `buffers` past what it has used.
    pub fn step(
        &mut self,
        buffers: &mut Buffers,
        step: impl FnOnce(&mut T, &mut [u8]) -> bwz::Result<Step>,
    ) -> Outcome<Step> {
        self.leave_if_forked();
        let coder = self.coder.as_mut().map_err(|error| *error)?;
        let room = &mut self.room[..STEP_OUTPUT.min(buffers.output.len())];
        let step = contain(|| Ok(step(coder, room)?))
            .inspect_err(|&error| cancel::deferred(|| self.coder = Err(error)))?;
        let (written, left) = std::mem::take(&mut buffers.output).split_at_mut(step.written);
        written.write_copy_of_slice(&room[..step.written]);
        (buffers.input, buffers.output) = (&buffers.input[step.consumed..], left);
        Ok(step)
    }

    /// A child process has none of the threads. Even dropping the coder would wait for them for ever.
    fn leave_if_forked(&mut self) {
        if self.home.is_some_and(|home| home != std::process::id()) {
            std::mem::forget(std::mem::replace(&mut self.coder, Err(Code::SequenceError)));
        }
    }
}

impl<T> Drop for Session<T> {
    fn drop(&mut self) {
        self.leave_if_forked();
        // Dropping the coder joins its threads.
        cancel::deferred(|| self.coder = Err(Code::SequenceError));
    }
}

/// Runs `work`, and turns a panic or a failed allocation into a code.
pub fn contain<T>(work: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    cancel::deferred(|| {
        reserve::watch(|| catch_unwind(AssertUnwindSafe(work)).unwrap_or(Err(Code::ConfigError)))
    })
}
