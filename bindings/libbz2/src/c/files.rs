//! `BZFILE`: one stream, read from or written to a C `FILE`.

use std::ffi::{c_int, c_uint, c_void};
use std::mem::MaybeUninit;
use std::ops::Range;
use std::ptr;

use super::put;
use super::stdio::Stdio;
use crate::code::{Code, Outcome, check_params, check_sequence};
use crate::compress::{Compression, FINISH, RUN};
use crate::decompress::Decompression;
use crate::session::{Buffers, contain};

/// `BZ_MAX_UNUSED`. Callers keep this much room for the bytes after a stream, so no read is longer.
const MAX_UNUSED: usize = 5000;

pub struct File {
    pub stdio: Stdio,
    /// The code of the latest call.
    pub last: Code,
    direction: Direction,
    /// Compressed bytes, on their way to the file or from it.
    buffer: [u8; MAX_UNUSED],
}

enum Direction {
    /// With the part of the buffer that has not been used.
    Reading(Box<Decompression>, Range<usize>),
    /// With the bytes taken and given so far.
    Writing(Box<Compression>, [u64; 2]),
}

impl File {
    pub fn is_reading(&self) -> bool {
        matches!(self.direction, Direction::Reading(..))
    }

    /// Returns how much of `output` it has filled.
    fn read(&mut self, output: &mut [MaybeUninit<u8>]) -> Outcome<(Code, usize)> {
        let Direction::Reading(coder, unused) = &mut self.direction else { return Err(Code::SequenceError) };
        let wanted = output.len();
        let mut room = output;
        while !room.is_empty() {
            self.stdio.check()?;
            let is_starved = Range::is_empty(unused);
            if is_starved {
                *unused = 0..self.stdio.read(&mut self.buffer)?;
            }
            let is_at_end = is_starved && Range::is_empty(unused);
            let mut buffers = Buffers { input: &self.buffer[unused.clone()], output: room };
            let code = coder.run(&mut buffers, !is_at_end)?;
            unused.start = unused.end - buffers.input.len();
            room = buffers.output;
            if code == Code::StreamEnd {
                return Ok((code, wanted - room.len()));
            } else if is_at_end && !room.is_empty() {
                return Err(Code::UnexpectedEof);
            }
        }
        Ok((Code::Ok, wanted))
    }

    /// Compresses all of `input`, and with [`FINISH`] ends the stream.
    fn write(&mut self, action: c_int, mut input: &[u8]) -> Outcome {
        let Direction::Writing(coder, [taken, given]) = &mut self.direction else {
            return Err(Code::SequenceError);
        };
        self.stdio.check()?;
        let mut code = Code::Ok;
        while !input.is_empty() || action == FINISH && code != Code::StreamEnd {
            // SAFETY: the length is the buffer's, and a step writes only initialised bytes to it.
            let output = unsafe { super::output(self.buffer.as_mut_ptr(), MAX_UNUSED) };
            let mut buffers = Buffers { input, output };
            code = coder.run(action, &mut buffers)?;
            let written = MAX_UNUSED - buffers.output.len();
            *taken += (input.len() - buffers.input.len()) as u64;
            *given += written as u64;
            input = buffers.input;
            self.stdio.write(&self.buffer[..written])?;
        }
        Ok(Code::Ok)
    }

    /// Returns the bytes taken and given. If it fails, the caller may still abandon the stream.
    fn close_writing(&mut self, abandon: bool) -> Outcome<[u64; 2]> {
        self.write(RUN, &[])?;
        if !abandon {
            if self.last == Code::Ok {
                self.write(FINISH, &[])?;
            }
            self.stdio.flush()?;
        }
        match self.direction {
            Direction::Writing(_, totals) => Ok(totals),
            Direction::Reading(..) => Err(Code::SequenceError),
        }
    }
}

/// Makes a handle whose buffer starts with `unused`.
unsafe fn open(
    error: *mut Code,
    stdio: *mut libc::FILE,
    unused: &[u8],
    direction: impl FnOnce() -> Outcome<Direction>,
) -> *mut File {
    let opened = contain(|| {
        // SAFETY: the contract, by which the file stays open until the handle is closed.
        let stdio = unsafe { Stdio::new(stdio) }?;
        let mut file = File { stdio, last: Code::Ok, direction: direction()?, buffer: [0; MAX_UNUSED] };
        file.buffer[..unused.len()].copy_from_slice(unused);
        stdio.check().map(|()| Box::new(file))
    });
    // SAFETY: the contract.
    unsafe { put(error, opened.as_ref().map_or_else(|&error| error, |_| Code::Ok)) };
    opened.map_or(ptr::null_mut(), Box::into_raw)
}

/// Runs `work` on a handle, and leaves its code in the handle and in `error`.
unsafe fn call(error: *mut Code, file: *mut File, work: impl FnOnce(&mut File) -> Outcome) -> Code {
    // SAFETY: the contract.
    let code = unsafe { file.as_mut() }.map_or(Code::ParamError, |file| {
        file.last = Code::of(work(file));
        file.last
    });
    // SAFETY: the contract.
    unsafe { put(error, code) };
    code
}

/// Like [`call`], and frees the handle if `work` succeeds. Closing null is no error.
unsafe fn close(error: *mut Code, file: *mut File, work: impl FnOnce(&mut File) -> Outcome) {
    // SAFETY: the contract. `open` boxed the handle.
    unsafe {
        if file.is_null() {
            put(error, Code::Ok);
        } else if call(error, file, work) == Code::Ok {
            drop(Box::from_raw(file));
        }
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn BZ2_bzReadOpen(
    error: *mut Code,
    stdio: *mut libc::FILE,
    verbosity: c_int,
    small: c_int,
    unused: *const c_void,
    unused_len: c_int,
) -> *mut File {
    let is_valid = unused_len == 0 || !unused.is_null() && (0..=MAX_UNUSED as c_int).contains(&unused_len);
    // SAFETY: the contract.
    unsafe {
        let unused = super::input(unused, if is_valid { unused_len as usize } else { 0 });
        open(error, stdio, unused, || {
            check_params(is_valid)?;
            Ok(Direction::Reading(Box::new(Decompression::new(verbosity, small)?), 0..unused.len()))
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn BZ2_bzRead(
    error: *mut Code,
    file: *mut File,
    room: *mut c_void,
    len: c_int,
) -> c_int {
    let mut count = 0;
    // SAFETY: the contract.
    unsafe {
        call(error, file, |file| {
            check_params(!room.is_null() && len >= 0)?;
            let (code, filled) = file.read(super::output(room, len as usize))?;
            count = filled as c_int;
            Ok(code)
        })
    };
    count
}

#[unsafe(no_mangle)]
unsafe extern "C" fn BZ2_bzReadGetUnused(
    error: *mut Code,
    file: *mut File,
    start: *mut *mut u8,
    len: *mut c_int,
) {
    // SAFETY: the contract. The buffer lives until the handle is closed.
    unsafe {
        call(error, file, |file| {
            let (Code::StreamEnd, Direction::Reading(_, unused)) = (file.last, &file.direction) else {
                return Err(Code::SequenceError);
            };
            check_params(!start.is_null() && !len.is_null())?;
            (*start, *len) = (file.buffer[unused.start..].as_mut_ptr(), unused.len() as c_int);
            Ok(Code::Ok)
        })
    };
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn BZ2_bzReadClose(error: *mut Code, file: *mut File) {
    // SAFETY: the contract.
    unsafe { close(error, file, |file| check_sequence(file.is_reading()).map(|()| Code::Ok)) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn BZ2_bzWriteOpen(
    error: *mut Code,
    stdio: *mut libc::FILE,
    level: c_int,
    verbosity: c_int,
    work_factor: c_int,
) -> *mut File {
    let direction = || {
        check_params((0..=4).contains(&verbosity))?;
        Ok(Direction::Writing(Box::new(Compression::new(level, work_factor)?), [0; 2]))
    };
    // SAFETY: the contract.
    unsafe { open(error, stdio, &[], direction) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn BZ2_bzWrite(
    error: *mut Code,
    file: *mut File,
    bytes: *const c_void,
    len: c_int,
) {
    // SAFETY: the contract.
    unsafe {
        call(error, file, |file| {
            check_params(!bytes.is_null() && len >= 0)?;
            file.write(RUN, super::input(bytes, len as usize))
        })
    };
}

#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn BZ2_bzWriteClose(
    error: *mut Code,
    file: *mut File,
    abandon: c_int,
    taken: *mut c_uint,
    given: *mut c_uint,
) {
    // SAFETY: the contract.
    unsafe { BZ2_bzWriteClose64(error, file, abandon, taken, ptr::null_mut(), given, ptr::null_mut()) }
}

#[unsafe(no_mangle)]
unsafe extern "C-unwind" fn BZ2_bzWriteClose64(
    error: *mut Code,
    file: *mut File,
    abandon: c_int,
    taken_low: *mut c_uint,
    taken_high: *mut c_uint,
    given_low: *mut c_uint,
    given_high: *mut c_uint,
) {
    // SAFETY: the contract.
    unsafe {
        close(error, file, |file| {
            let totals = file.close_writing(abandon != 0);
            let [taken, given] = totals.unwrap_or_default();
            put(taken_low, taken as c_uint);
            put(taken_high, (taken >> 32) as c_uint);
            put(given_low, given as c_uint);
            put(given_high, (given >> 32) as c_uint);
            totals.map(|_| Code::Ok)
        })
    }
}
