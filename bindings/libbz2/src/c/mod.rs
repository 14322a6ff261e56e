//! The 24 exported functions. They check what C passes in, and make slices of it.
//!
//! # Safety
//!
//! Every function here trusts its caller as libbz2 does, and `include/bzlib.h` states the terms: a
//! pointer is null or valid for the length given with it, input and output do not overlap, a handle
//! came from this library and is still open, and one thread uses it at a time. The `SAFETY` comments
//! call this "the contract".
#![allow(unsafe_code, non_snake_case, clippy::missing_safety_doc)]

mod buffers;
pub mod cancel;
mod files;
mod stdio;
mod stream;
mod zlib;

use std::ffi::c_char;
use std::mem::MaybeUninit;
use std::slice;

/// The version of the interface, and then whose implementation this is.
const VERSION: &str = concat!("1.0.8, bwz ", env!("CARGO_PKG_VERSION"), "\0");

#[unsafe(no_mangle)]
extern "C" fn BZ2_bzlibVersion() -> *const c_char {
    VERSION.as_ptr().cast()
}

/// The `len` bytes at `start`, which may be null if there are none.
unsafe fn input<'a, T>(start: *const T, len: usize) -> &'a [u8] {
    // SAFETY: the contract.
    if start.is_null() { &[] } else { unsafe { slice::from_raw_parts(start.cast(), len) } }
}

/// Like [`input`], for bytes to write. C may have left them uninitialised.
unsafe fn output<'a, T>(start: *mut T, len: usize) -> &'a mut [MaybeUninit<u8>] {
    // SAFETY: the contract.
    if start.is_null() { &mut [] } else { unsafe { slice::from_raw_parts_mut(start.cast(), len) } }
}

/// Sets an output parameter that the caller may have left out.
unsafe fn put<T>(place: *mut T, value: T) {
    if !place.is_null() {
        // SAFETY: the contract.
        unsafe { place.write(value) };
    }
}
