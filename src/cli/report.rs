//! Messages and exit statuses.

use std::ffi::OsStr;
use std::fmt::{self, Display};
use std::io::{self, Write};
use std::process::ExitCode;

use super::system::{self, Blocking};

/// In order of severity, so that the worst of several is their maximum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Success = 0,
    Failed = 1,
    BadData = 2,
}

impl Status {
    pub const NO_MATCH: Self = Self::Failed;
    pub const SEARCH_FAILED: Self = Self::BadData;

    pub fn of(error: &anyhow::Error) -> Self {
        let is_bad_data = library_error(error).is_some_and(bwz::Error::is_bad_data)
            || error.is::<Foreign>()
            || io_kind(error) == Some(io::ErrorKind::InvalidData);
        if is_bad_data { Self::BadData } else { Self::Failed }
    }
}

/// The library's error behind `error`, which may have come through `io::Error`.
pub fn library_error(error: &anyhow::Error) -> Option<&bwz::Error> {
    error.downcast_ref().or_else(|| error.downcast_ref::<io::Error>()?.get_ref()?.downcast_ref())
}

/// The kind of the I/O error behind `error`, which may have come through the library.
pub fn io_kind(error: &anyhow::Error) -> Option<io::ErrorKind> {
    match error.downcast_ref() {
        Some(bwz::Error::Io(error)) => Some(error.kind()),
        _ => error.downcast_ref().map(io::Error::kind),
    }
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        Self::from(status as u8)
    }
}

/// Input that is not in the format that the command needs.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Foreign(pub &'static str);

/// Prints a line on standard error. If that is closed, there is nobody left to tell.
pub fn say(message: impl Display) {
    let line = format!("bwz: {message}\n");
    let _ = match system::stderr() {
        Ok(stream) => Blocking(stream).write_all(line.as_bytes()),
        // The message may be that no descriptor is left.
        Err(_) => io::stderr().write_all(line.as_bytes()),
    };
}

/// Reports an error, and returns the status that it calls for.
pub fn failure(error: &anyhow::Error) -> Status {
    if let Some(usage) = error.downcast_ref::<clap::Error>() {
        return if usage.print().is_err() || usage.use_stderr() { Status::Failed } else { Status::Success };
    }
    say(format_args!("{error:#}"));
    Status::of(error)
}

/// Text that is safe to show: control characters and bytes that are not UTF-8 are escaped.
pub fn escaped(bytes: &[u8]) -> String {
    let mut shown = String::new();
    for chunk in bytes.utf8_chunks() {
        for char in chunk.valid().chars() {
            match char {
                '\\' | '\0'..='\x1f' | '\x7f' => shown.extend((char as u8).escape_ascii().map(char::from)),
                // These include the marks that reverse the direction of text.
                '\u{80}'..='\u{9f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
                    shown.extend(char.escape_unicode())
                }
                _ => shown.push(char),
            }
        }
        shown.extend(chunk.invalid().escape_ascii().map(char::from));
    }
    shown
}

/// A file's name, for a message.
pub fn name(path: impl AsRef<OsStr>) -> String {
    match path.as_ref().as_encoded_bytes() {
        b"-" => "(standard input)".into(),
        bytes => escaped(bytes),
    }
}

/// A number of bytes, shown as `812 B` or `38.1 MiB`.
pub struct Size(pub u64);

impl Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.0.max(1).ilog2() / 10) as usize {
            0 => write!(f, "{} B", self.0),
            power => {
                write!(
                    f,
                    "{:.1} {}iB",
                    self.0 as f64 / (1u64 << (10 * power)) as f64,
                    &" KMGTPE"[power..=power]
                )
            }
        }
    }
}

pub fn size(bytes: u64) -> String {
    Size(bytes).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_and_sizes() {
        assert_eq!(escaped(b"caf\xc3\xa9 \xff\n\x1b[0m\\"), r"café \xff\n\x1b[0m\\");
        assert_eq!([0, 1023, 1024, 40_000_000].map(size), ["0 B", "1023 B", "1.0 KiB", "38.1 MiB"]);
    }
}
