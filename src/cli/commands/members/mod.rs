//! The members of a tar, for `list --members`, `extract --member` and `grep --members`.

pub mod extract;
pub mod list;
mod original;

use std::borrow::Cow;
use std::path::Path;

use anyhow::Result;
use bwz::tar::{Headers, Members};
pub use original::Original;

use crate::cli::report;

/// A tar whose members are known.
pub struct Tar {
    pub original: Original,
    pub members: Members,
    /// Why the members after these could not be listed.
    pub fault: Option<bwz::Error>,
}

impl Tar {
    /// Lists the members by the table, or else by the headers. Warnings name the file as `path`.
    pub fn list(mut original: Original, path: &Path, quiet: bool) -> Result<Self> {
        if let Some(members) = original.table()? {
            return Ok(Self { original, members, fault: None });
        }
        original.read_ahead_to(u64::MAX);
        let mut headers = Headers::seeking(&mut original);
        let (members, fault) = Members::read(&mut headers);
        if fault.is_none() && !quiet {
            warn_of_trailing_bytes(&headers, path);
        }
        Ok(Self { original, members, fault })
    }
}

fn warn_of_trailing_bytes(headers: &Headers<&mut Original>, path: &Path) {
    if headers.ignored_trailing_bytes() {
        report::say(format_args!("{}: ignored trailing bytes after the end of the tar", report::name(path)));
    }
}

/// A member's name for standard output. On a terminal it is escaped, so that it cannot send commands there.
pub fn shown(name: &[u8], is_terminal: bool) -> Cow<'_, [u8]> {
    if is_terminal { report::escaped(name).into_bytes().into() } else { name.into() }
}

/// The parts of a member's name between its slashes, without any `.`.
pub fn components(name: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> + Clone {
    name.split(|&byte| byte == b'/').filter(|part| !matches!(part, [] | [b'.']))
}
