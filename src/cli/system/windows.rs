//! Windows. Streams are handles, and never go through the C library, so no byte of them is translated.
#![allow(unsafe_code)]

mod attributes;
mod info;
mod names;
mod outputs;
mod streams;
mod temporaries;

use std::io;

pub use attributes::Attributes;
pub use info::FileInfo;
pub use names::{expand_wildcards, path_from_bytes};
pub use outputs::{allow_holes, close_checked, remove_file, skip, sync, sync_name};
pub use streams::{allow_color, open_descriptor, say_now, stderr, stdin, stdout, wait_until_ready, write};
pub use temporaries::{create_temporary, forget_temporary, publish};

pub const NAMES_IGNORE_CASE: bool = true;

/// Arguments are Unicode here whatever the code page is, and no variable names a locale.
pub const DEFAULT_LOCALE: &str = "C.UTF-8";

/// Windows needs no set-up of signals.
pub fn set_up() {}

/// Windows has no signal to ask with, so `report` is never called.
pub fn on_progress_request(_report: fn()) {}

/// The result of a call that returns zero for a failure.
fn checked(result: i32) -> io::Result<()> {
    if result == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}
