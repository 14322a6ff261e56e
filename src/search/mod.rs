//! Searching archives without unpacking them.
//!
//! An indexed block is an FM-index, so a literal is counted in it by decoding a few small segments.
//! A block is decoded whole only if it has many hits or no index. Blocks are searched in parallel,
//! and results come in order. All offsets are in the original, and all matching is on bytes.
//!
//! ```
//! use bwz::search::Query;
//!
//! let archive = bwz::compress(b"one fish\ntwo fish\nred herring\n")?;
//! let archive = bwz::Archive::new(std::io::Cursor::new(archive))?;
//! assert_eq!(archive.count(b"fish")?, 2);
//! let lines = archive.matching_lines(&Query::regex(["^(two|red) "]))?;
//! assert_eq!((lines[1].number, &*lines[1].text), (3, &b"red herring"[..]));
//! # Ok::<(), bwz::Error>(())
//! ```

mod archive;
mod grep;
mod literals;
mod pattern;
mod query;
mod seam;
#[cfg(test)]
mod tests;
mod walk;

use std::borrow::Cow;
use std::fmt;
use std::fs::File;
use std::io::Read;
use std::ops::ControlFlow;

pub use query::Query;

use crate::error::Result;
use crate::input::{Seekable, Source};
use crate::stream::Options;

/// A line of the original.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Line<'a> {
    /// Its number, from 1.
    pub number: u64,
    /// The offset of its first byte.
    pub offset: u64,
    /// Its bytes, without the newline.
    pub text: Cow<'a, [u8]>,
    /// Whether the query selects it. If not, it is context.
    pub selected: bool,
    /// Whether GNU grep would by now have taken the file for binary; see [`Query::detect_binary`].
    pub binary: bool,
}

/// What a search found in all.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The occurrences of each pattern; for [`Searcher::lines`], one count of selected lines.
    pub counts: Vec<u64>,
    /// The first bytes of the original, up to 32. A byte-order mark here shows that it is UTF-16,
    /// which a pattern in another encoding cannot match.
    pub first_bytes: Vec<u8>,
}

/// One search, front to back. It needs no index at the archive's end, so it works on a pipe, and
/// on a truncated archive it reports the earlier hits before it fails.
///
/// ```
/// let archive = bwz::compress(b"mississippi")?;
/// let searcher = bwz::search::Searcher::new(&archive[..], &bwz::Options::new());
/// assert_eq!(searcher.count(&["issi", "p"])?.counts, [2, 2]);
/// # Ok::<(), bwz::Error>(())
/// ```
pub struct Searcher<'a> {
    source: Source<Box<dyn Read + 'a>>,
    options: Options,
}

impl<'a> Searcher<'a> {
    /// Searches a stream, all of which must be read.
    pub fn new(reader: impl Read + 'a, options: &Options) -> Self {
        Self::from_source(Source::Stream(Box::new(reader)), options)
    }

    /// Searches a file. Of a regular file, only the parts that are needed are read.
    pub fn from_file(file: File, options: &Options) -> Result<Self> {
        Ok(if Seekable::suits(&file) {
            Self::from_source(Source::Seekable(Seekable::new(file)?), options)
        } else {
            Self::new(file, options)
        })
    }

    fn from_source(source: Source<Box<dyn Read + 'a>>, options: &Options) -> Self {
        Self { source, options: options.clone().recover(false) }
    }

    /// Counts the occurrences of each literal, overlapping ones included. None may be empty.
    pub fn count(self, patterns: &[impl AsRef<[u8]>]) -> Result<Report> {
        literals::search(self, patterns, None)
    }

    /// Calls `visit` with the offset of each occurrence of a literal, ascending, until it breaks.
    pub fn locate(self, pattern: &[u8], mut visit: impl FnMut(u64) -> ControlFlow<()>) -> Result<Report> {
        literals::search(self, &[pattern], Some(&mut visit))
    }

    /// Calls `visit` with each line that `query` selects or wants as context, until it breaks.
    pub fn lines(self, query: &Query, visit: impl FnMut(Line<'_>) -> ControlFlow<()>) -> Result<Report> {
        grep::search(self, query, visit)
    }
}

impl fmt::Debug for Searcher<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Searcher").field("options", &self.options).finish_non_exhaustive()
    }
}
