//! The functions that are modelled on zlib's: `BZ2_bzopen("a.bz2", "w9")` and its kin.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::{self, null_mut};

use super::files::{
    BZ2_bzRead, BZ2_bzReadClose, BZ2_bzReadOpen, BZ2_bzWrite, BZ2_bzWriteClose, BZ2_bzWriteOpen, File,
};
use super::{put, stdio};
use crate::code::Code;

unsafe extern "C" {
    #[cfg_attr(any(target_vendor = "apple", target_os = "freebsd"), link_name = "__stdinp")]
    static mut stdin: *mut libc::FILE;
    #[cfg_attr(any(target_vendor = "apple", target_os = "freebsd"), link_name = "__stdoutp")]
    static mut stdout: *mut libc::FILE;
}

/// What a mode such as `"w9"` says. Of each kind of letter the last counts, and others are ignored.
struct Mode {
    writes: bool,
    level: c_int,
}

impl Mode {
    fn parse(text: &[u8]) -> Self {
        let digit = text.iter().rfind(|letter| letter.is_ascii_digit());
        Self {
            writes: text.iter().rfind(|letter| b"rw".contains(letter)) == Some(&b'w'),
            level: digit.map_or(9, |digit| c_int::from(digit - b'0').max(1)),
        }
    }
}

/// `open_stdio` is told whether to write, and is given the mode for `fopen`.
unsafe fn open(
    mode: *const c_char,
    open_stdio: impl FnOnce(bool, *const c_char) -> *mut libc::FILE,
) -> *mut File {
    if mode.is_null() {
        return null_mut();
    }
    // SAFETY: the contract. A file that fails to open is null, which both functions refuse.
    unsafe {
        let Mode { writes, level } = Mode::parse(CStr::from_ptr(mode).to_bytes());
        let stdio = open_stdio(writes, if writes { c"wb" } else { c"rb" }.as_ptr());
        let file = if writes {
            BZ2_bzWriteOpen(null_mut(), stdio, level, 0, 0)
        } else {
            BZ2_bzReadOpen(null_mut(), stdio, 0, 0, ptr::null(), 0)
        };
        if file.is_null() && !stdio.is_null() {
            close_unless_standard(stdio);
        }
        file
    }
}

unsafe fn close_unless_standard(stdio: *mut libc::FILE) {
    // SAFETY: the file is open, and nothing uses it afterwards.
    unsafe {
        if stdio != stdin && stdio != stdout {
            stdio::fclose(stdio);
        }
    }
}

#[unsafe(no_mangle)]
unsafe extern "C-unwind" fn BZ2_bzopen(path: *const c_char, mode: *const c_char) -> *mut File {
    // SAFETY: the contract.
    unsafe {
        open(mode, |writes, mode| match path.is_null() || *path == 0 {
            true if writes => stdout,
            true => stdin,
            false => stdio::fopen(path, mode),
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C-unwind" fn BZ2_bzdopen(descriptor: c_int, mode: *const c_char) -> *mut File {
    // SAFETY: the contract.
    unsafe { open(mode, |_, mode| libc::fdopen(descriptor, mode)) }
}

#[unsafe(no_mangle)]
unsafe extern "C-unwind" fn BZ2_bzread(file: *mut File, room: *mut c_void, len: c_int) -> c_int {
    let mut code = Code::Ok;
    // SAFETY: the contract.
    let count = unsafe {
        if file.as_ref().is_some_and(|file| file.last == Code::StreamEnd) {
            return 0;
        }
        BZ2_bzRead(&mut code, file, room, len)
    };
    if matches!(code, Code::Ok | Code::StreamEnd) { count } else { -1 }
}

#[unsafe(no_mangle)]
unsafe extern "C-unwind" fn BZ2_bzwrite(file: *mut File, bytes: *const c_void, len: c_int) -> c_int {
    let mut code = Code::Ok;
    // SAFETY: the contract.
    unsafe { BZ2_bzWrite(&mut code, file, bytes, len) };
    if code == Code::Ok { len } else { -1 }
}

/// libbz2's does nothing. Programs that call it after every line count on that for their compression.
#[unsafe(no_mangle)]
extern "C" fn BZ2_bzflush(_: *mut File) -> c_int {
    0
}

#[unsafe(no_mangle)]
unsafe extern "C-unwind" fn BZ2_bzclose(file: *mut File) {
    // SAFETY: the contract. A close that fails leaves the handle open, so it is freed just once.
    unsafe {
        let Some(stdio) = file.as_ref().map(|file| file.stdio.as_ptr()) else { return };
        let mut code = Code::Ok;
        if (*file).is_reading() {
            BZ2_bzReadClose(&mut code, file);
        } else {
            BZ2_bzWriteClose(&mut code, file, 0, null_mut(), null_mut());
        }
        if code != Code::Ok {
            drop(Box::from_raw(file));
        }
        close_unless_standard(stdio);
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn BZ2_bzerror(file: *mut File, number: *mut c_int) -> *const c_char {
    // SAFETY: the contract.
    unsafe {
        let code = file.as_ref().map_or(Code::ParamError, |file| file.last);
        put(number, (code as c_int).min(0));
        code.name().as_ptr()
    }
}
