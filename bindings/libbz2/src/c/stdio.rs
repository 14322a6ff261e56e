//! C's `FILE`, with its failures as `BZ_IO_ERROR`.

use std::ffi::{c_char, c_int, c_void};

use crate::code::{Code, Outcome, check_params};

// These can wait, and a thread can be [cancelled](super::cancel) in them. The crate `libc` declares them as
// functions that never unwind.
unsafe extern "C-unwind" {
    pub fn fopen(path: *const c_char, mode: *const c_char) -> *mut libc::FILE;
    pub fn fclose(file: *mut libc::FILE) -> c_int;
    fn fread(room: *mut c_void, size: usize, count: usize, file: *mut libc::FILE) -> usize;
    fn fwrite(bytes: *const c_void, size: usize, count: usize, file: *mut libc::FILE) -> usize;
    fn fflush(file: *mut libc::FILE) -> c_int;
}

/// An open `FILE`. Dropping it leaves the file open.
#[derive(Clone, Copy)]
pub struct Stdio(*mut libc::FILE);

impl Stdio {
    /// `file` must be null, or stay open for as long as the result is used.
    pub unsafe fn new(file: *mut libc::FILE) -> Outcome<Self> {
        check_params(!file.is_null()).map(|()| Self(file))
    }

    pub fn as_ptr(self) -> *mut libc::FILE {
        self.0
    }

    /// Fails if anything on the file has.
    pub fn check(self) -> Outcome<()> {
        // SAFETY: the file is open; see `new`.
        if unsafe { libc::ferror(self.0) } == 0 { Ok(()) } else { Err(Code::IoError) }
    }

    /// Fills `room`, or less at the file's end, and returns how much. As in libbz2, a failure before the
    /// first byte passes for the end, and only `ferror` or the next call tells them apart.
    pub fn read(self, room: &mut [u8]) -> Outcome<usize> {
        // SAFETY: the file is open, and the length is the slice's.
        let count = unsafe { fread(room.as_mut_ptr().cast(), 1, room.len(), self.0) };
        if count == 0 { Ok(0) } else { self.check().map(|()| count) }
    }

    pub fn write(self, bytes: &[u8]) -> Outcome<()> {
        // SAFETY: the file is open, and the length is the slice's.
        let count = unsafe { fwrite(bytes.as_ptr().cast(), 1, bytes.len(), self.0) };
        if count == bytes.len() { self.check() } else { Err(Code::IoError) }
    }

    pub fn flush(self) -> Outcome<()> {
        // SAFETY: the file is open.
        unsafe { fflush(self.0) };
        self.check()
    }
}
