//! The types and limits that the parsers and the matching engines have in common.

use std::ops::Range;

use crate::error::{Error, Result};

/// The most memory for a compiled pattern. Long lists of patterns need more than the crate's default.
pub(super) const SIZE_LIMIT: usize = 256 << 20;

/// A parser's result. The error says what is wrong with the pattern.
pub(super) type Parsed<T> = std::result::Result<T, &'static str>;

/// Gives one line's leftmost match that starts at an offset or later.
pub(super) type Finder<'a> = Box<dyn Fn(usize) -> Result<Option<Range<usize>>> + 'a>;

pub(super) fn invalid(cause: impl std::fmt::Display) -> Error {
    Error::InvalidInput(format!("invalid pattern: {cause}"))
}
