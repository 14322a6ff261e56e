//! The rules of `BZ2_bzDecompress`: one `.bz2` stream, and not a byte beyond it.

use std::ffi::c_int;

use bwz::{Decompressor, Status};

use crate::code::{Code, Outcome, check_params, check_sequence};
use crate::session::{Buffers, Session};

pub struct Decompression {
    session: Session<Decompressor>,
    /// The bytes that the decompressor has taken.
    taken: u64,
    /// The last of those has been left in the caller's input.
    holds_back: bool,
    ended: bool,
}

impl Decompression {
    /// Neither setting changes anything, but both are checked.
    pub fn new(verbosity: c_int, small: c_int) -> Outcome<Self> {
        check_params((0..=4).contains(&verbosity) && (0..=1).contains(&small))?;
        let session = Session::new(|options| Ok(Decompressor::with_options(&options)))?;
        Ok(Self { session, taken: 0, holds_back: false, ended: false })
    }

    /// With `more_follows`, it may keep back output until it is called with the next input.
    pub fn run(&mut self, buffers: &mut Buffers, more_follows: bool) -> Outcome {
        check_sequence(!self.ended)?;
        let given = buffers.input;
        if self.holds_back && !given.is_empty() {
            (buffers.input, self.holds_back) = (&given[1..], false);
        }
        self.check_header(buffers.input)?;
        let status = self.work(buffers, more_follows)?;
        self.ended = status == Status::StreamEnd;
        // While libbz2 has output to give, it has not taken the stream's last bytes. So some callers
        // take an empty input at the file's end for a truncated one. Threads read that far ahead.
        if status == Status::OutputFull && self.session.has_threads() && buffers.input.is_empty() {
            buffers.input = &given[given.len().saturating_sub(1)..];
            self.holds_back |= !given.is_empty();
        }
        Ok(if self.ended { Code::StreamEnd } else { Code::Ok })
    }

    /// The first wrong byte is an error at once, since that is how callers tell trailing garbage.
    fn check_header(&self, input: &[u8]) -> Outcome<()> {
        let header = [b'B'..=b'B', b'Z'..=b'Z', b'h'..=b'h', b'1'..=b'9'];
        let mut due = header.iter().skip(self.taken.min(4) as usize).zip(input);
        if due.all(|(allowed, byte)| allowed.contains(byte)) { Ok(()) } else { Err(Code::DataErrorMagic) }
    }

    fn work(&mut self, buffers: &mut Buffers, more_follows: bool) -> Outcome<Status> {
        loop {
            let input = buffers.next_input();
            let is_last = input.len() == buffers.input.len();
            let step = self.session.step(buffers, |decompressor, room| {
                if is_last && !more_follows {
                    decompressor.decompress(input, room)
                } else {
                    decompressor.decompress_ahead(input, room)
                }
            })?;
            self.taken += step.consumed as u64;
            let progressed = step.consumed + step.written > 0;
            match step.status {
                // An error comes only in the step after the sound bytes before it.
                Status::OutputFull if progressed => {}
                Status::NeedsInput if !is_last => {}
                status => return Ok(status),
            }
        }
    }
}
