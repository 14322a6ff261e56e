//! The rules of `BZ2_bzCompress`.
//!
//! ```text
//!              BZ_FLUSH ─▶ flushing ─▶ BZ_RUN_OK, and running again
//! running ──<
//!              BZ_FINISH ─▶ finishing ─▶ BZ_STREAM_END, and ended
//! ```
//!
//! Once a flush or a finish has begun, each call must repeat that action and add no input.

use std::ffi::c_int;

use bwz::{Compressor, Status};

use crate::code::{Code, Outcome, check_params, check_sequence};
use crate::session::{Buffers, Session};

pub const RUN: c_int = 0;
pub const FLUSH: c_int = 1;
pub const FINISH: c_int = 2;

#[derive(Clone, Copy)]
enum Mode {
    Running,
    /// This action has begun, and this much of its input is left.
    Bound(c_int, usize),
    Ended,
}

pub struct Compression {
    session: Session<Compressor>,
    mode: Mode,
}

impl Compression {
    /// The work factor tells libbz2 when to change its sort. It is checked, and not needed.
    pub fn new(level: c_int, work_factor: c_int) -> Outcome<Self> {
        check_params((1..=9).contains(&level) && (0..=250).contains(&work_factor))?;
        let session = Session::new(|options| Compressor::with_options(&options.level(level as u32)))?;
        Ok(Self { session, mode: Mode::Running })
    }

    pub fn run(&mut self, action: c_int, buffers: &mut Buffers) -> Outcome {
        match self.mode {
            Mode::Running => check_params((RUN..=FINISH).contains(&action))?,
            Mode::Bound(begun, left) => check_sequence(action == begun && buffers.input.len() == left)?,
            Mode::Ended => return Err(Code::SequenceError),
        }
        let (progressed, is_done) = self.work(action, buffers)?;
        self.mode = match action {
            FINISH if is_done => Mode::Ended,
            FINISH | FLUSH if !is_done => Mode::Bound(action, buffers.input.len()),
            _ => Mode::Running,
        };
        match action {
            RUN => check_params(progressed).map(|()| Code::RunOk),
            FLUSH => Ok(if is_done { Code::RunOk } else { Code::FlushOk }),
            _ => check_sequence(progressed).map(|()| if is_done { Code::StreamEnd } else { Code::FinishOk }),
        }
    }

    /// Returns whether any byte has moved, and whether the action is complete.
    fn work(&mut self, action: c_int, buffers: &mut Buffers) -> Outcome<(bool, bool)> {
        let mut progressed = false;
        loop {
            let input = buffers.next_input();
            let step = self.session.step(buffers, |compressor, room| match action {
                FLUSH if input.is_empty() => compressor.flush(room),
                FINISH if input.is_empty() => compressor.finish(room),
                _ => compressor.compress(input, room),
            })?;
            progressed |= step.consumed + step.written > 0;
            let has_run = action == RUN && buffers.input.is_empty();
            if step.status != Status::OutputFull {
                if input.is_empty() || has_run {
                    return Ok((progressed, true));
                }
            } else if buffers.output.is_empty() || has_run && !input.is_empty() && self.session.has_threads()
            {
                // A further step, without input, would wait for every block that the threads have.
                return Ok((progressed, false));
            }
        }
    }
}
