//! Searching archives without unpacking them.
//!
//! An indexed block is an FM-index, so a literal is counted in it by decoding a few small segments.
//! For the lines with hits, only the stretches of text around them are decoded. A block is decoded whole
//! only if it has many hits or no index. Blocks are searched in parallel, and results come in order.
//! All offsets are in the original. Matching is on bytes, unless a query asks for
//! [characters](Query::utf8).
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

// How one grep finds its lines, and where to read about each step:
//
// 1. `query` holds the patterns and the options, and `pattern` compiles them into a matcher.
// 2. `needles` takes from the patterns a few literals, one of which every matching line must hold.
// 3. A worker examines each block (`grep/examine`). It asks the block, through `block::lookup`, where the
//    needles are. It decodes only the text that the answer leaves in doubt, and runs the matcher on that.
// 4. The caller's thread (`grep`) takes the workers' results in order. It decides the lines that cross from
//    one block into the next (`seam`), numbers the lines, adds context and reports them.
//
// `literals` does the same for count and locate, which need no lines. `recode` handles UTF-16 and `-z`.

mod archive;
pub(crate) mod grep;
mod line_ends;
mod literals;
mod needles;
mod pattern;
mod query;
mod recode;
mod seam;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::fmt;
use std::fs::File;
use std::io::Read;
use std::marker::PhantomData;
use std::ops::ControlFlow;

pub use line_ends::LineEnds;
pub use query::Query;
use recode::Utf16Guard;

use crate::block::Workspace;
use crate::error::{Error, Result};
use crate::input::{Live, Seekable, Source, Store};
use crate::pipeline::share_with;
use crate::stream::{Options, Part};

/// Compiled patterns that take less memory than this are not counted against the memory limit.
const NEGLIGIBLE_MEMORY: u64 = 1 << 20;

/// A line of the original.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Line<'a> {
    /// Its number, from 1; or 0 if the query is [unnumbered](Query::unnumbered).
    pub number: u64,
    /// The offset of its first byte.
    pub offset: u64,
    /// Its bytes, without the newline or NUL that ends it.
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
    /// The occurrences of each pattern; for a [`Query`], one count of selected lines.
    pub counts: Vec<u64>,
    /// The first bytes of the original, up to 32. A byte-order mark here shows that it is UTF-16,
    /// which a pattern in another encoding cannot match without [`Searcher::decode_utf16`].
    pub first_bytes: Vec<u8>,
    /// Whether the original is UTF-16, and was searched as UTF-8. Offsets and bytes are then of that form.
    pub from_utf16: bool,
    /// Whether a query that [detects binary files](Query::detect_binary) met a NUL.
    pub binary: bool,
    /// For [`Searcher::lines`], how lines end in as much of the text as was searched.
    pub line_ends: LineEnds,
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
///
/// Plain `Searcher` takes any reader, and so is not `Send`. One [from a reader](Self::from_reader)
/// of a known type `R` is `Send` if that is, and so is [an archive's](crate::Archive::send_searcher).
pub struct Searcher<'a, R = Box<dyn Read + 'a>> {
    source: Source<R>,
    options: Options,
    decodes_utf16: bool,
    reader_lives: PhantomData<&'a ()>,
}

impl<'a> Searcher<'a> {
    /// Searches a stream, all of which must be read.
    pub fn new(reader: impl Read + 'a, options: &Options) -> Self {
        Self::from_source(Source::blocking(Box::new(reader)), options)
    }

    /// Searches a file. Of a regular file, only the parts that are needed are read. With more than one
    /// thread, a pipe is read as a [`Live`] input.
    pub fn from_file(file: File, options: &Options) -> Result<Self> {
        Ok(if Seekable::suits(&file) {
            Searcher::from_source(Source::in_store(&Store::Seekable(Seekable::new(file)?)), options).boxed()
        } else if options.budget().threads > 1
            && let Ok(live) = Live::new(file.try_clone()?)
        {
            Searcher::live(live, options).boxed()
        } else {
            Self::new(file, options)
        })
    }
}

impl Searcher<'_, Live> {
    /// Searches input that may fall silent. A block's hits are reported once its last byte is in.
    pub fn live(input: Live, options: &Options) -> Self {
        Self::from_source(Source::live(input), options)
    }
}

impl<'a, R: Read + 'a> Searcher<'a, R> {
    /// Like [`Searcher::new`], but it keeps the reader's type.
    ///
    /// ```
    /// let archive = std::io::Cursor::new(bwz::compress(b"mississippi")?);
    /// let searcher = bwz::search::Searcher::from_reader(archive, &bwz::Options::new());
    /// let report = std::thread::spawn(|| searcher.count(&["ss"])).join().unwrap()?;
    /// assert_eq!(report.counts, [2]);
    /// # Ok::<(), bwz::Error>(())
    /// ```
    pub fn from_reader(reader: R, options: &Options) -> Self {
        Self::from_source(Source::blocking(reader), options)
    }

    fn from_source(source: Source<R>, options: &Options) -> Self {
        Self {
            source,
            options: options.clone().recover(false),
            decodes_utf16: false,
            reader_lives: PhantomData,
        }
    }

    /// The same search as a plain `Searcher`, whatever its reader is.
    pub fn boxed(self) -> Searcher<'a> {
        let Self { source, options, decodes_utf16, reader_lives } = self;
        Searcher { source: source.map(|reader| Box::new(reader) as _), options, decodes_utf16, reader_lives }
    }

    /// Takes the input for the original itself, and not for an archive.
    pub fn uncompressed(mut self) -> Self {
        self.source.plain = true;
        self
    }

    /// Searches an original that starts with UTF-16's byte-order mark as if it were UTF-8 without one.
    /// Every block of such an original is decoded.
    pub fn decode_utf16(self) -> Self {
        Self { decodes_utf16: true, ..self }
    }

    /// Runs a search whose compiled patterns take `memory` bytes, which count against the limit.
    fn run(
        mut self,
        memory: u64,
        search: impl FnMut(Searcher, &Utf16Guard) -> Result<Report>,
    ) -> Result<Report> {
        let left =
            if memory < NEGLIGIBLE_MEMORY { None } else { Some(self.options.budget().left_after(memory)?) };
        self.options = left.into_iter().fold(self.options, Options::memory_limit);
        recode::as_utf8(self.boxed(), search).map_err(|error| match error {
            Error::MemoryLimit { needed, limit } if left.is_some() => {
                Error::MemoryLimit { needed: needed + memory, limit: limit + memory }
            }
            error => error,
        })
    }

    /// Counts the occurrences of each literal, overlapping ones included. None may be empty.
    pub fn count(self, patterns: &[impl AsRef<[u8]>]) -> Result<Report> {
        let memory = literals::memory(patterns);
        self.run(memory, |searcher, guard| literals::search(searcher, guard, patterns, None))
    }

    /// Calls `visit` with the offset of each occurrence of a literal, ascending, until it breaks.
    pub fn locate(self, pattern: &[u8], mut visit: impl FnMut(u64) -> ControlFlow<()>) -> Result<Report> {
        self.run(0, |searcher, guard| literals::search(searcher, guard, &[pattern], Some(&mut visit)))
    }

    /// Calls `visit` with each line that `query` selects or wants as context, until it breaks.
    pub fn lines(self, query: &Query, mut visit: impl FnMut(Line<'_>) -> ControlFlow<()>) -> Result<Report> {
        let null_data = query.spec.null_data;
        let visit = |mut line: Line<'_>| {
            if null_data {
                pattern::swap_line_ends(line.text.to_mut());
            }
            visit(line)
        };
        self.grep(query, Some(visit))
    }

    /// Selects lines. Without a visitor, it only counts them.
    fn grep(
        self,
        query: &Query,
        mut visit: Option<impl FnMut(Line<'_>) -> ControlFlow<()>>,
    ) -> Result<Report> {
        self.run(query.memory(), |searcher, guard| {
            let searcher =
                if query.spec.null_data { recode::with_line_ends_swapped(searcher) } else { searcher };
            grep::search(searcher, guard, query, visit.as_mut())
        })
    }

    /// Counts the lines that `query` selects, up to its [`max_count`](Query::max_count). This is quicker
    /// than [`Self::lines`], since an indexed block can count the lines with a literal without decoding them.
    ///
    /// ```
    /// use bwz::search::{Query, Searcher};
    ///
    /// let archive = bwz::compress(b"fish, fish\nchips\nfish\n")?;
    /// let searcher = Searcher::new(&archive[..], &bwz::Options::new());
    /// assert_eq!(searcher.count_lines(&Query::literal(["fish"]))?.counts, [2]);
    /// # Ok::<(), bwz::Error>(())
    /// ```
    pub fn count_lines(self, query: &Query) -> Result<Report> {
        self.grep(query, None::<fn(Line<'_>) -> ControlFlow<()>>)
    }

    /// Like [`Self::locate`], for a visitor that can fail. Its error ends the search, and is returned.
    pub fn try_locate<E: From<Error>>(
        self,
        pattern: &[u8],
        mut visit: impl FnMut(u64) -> Result<ControlFlow<()>, E>,
    ) -> Result<Report, E> {
        let mut failure = None;
        let report = self.locate(pattern, |offset| break_on_error(visit(offset), &mut failure));
        failure.map_or_else(|| Ok(report?), Err)
    }

    /// Like [`Self::lines`], for a visitor that can fail. Its error ends the search, and is returned.
    ///
    /// ```
    /// use std::io::Write;
    /// use std::ops::ControlFlow;
    /// use bwz::search::{Query, Searcher};
    ///
    /// let archive = bwz::compress(b"one fish\ntwo fish\n")?;
    /// let mut out = Vec::new();
    /// Searcher::new(&archive[..], &bwz::Options::new()).try_lines(&Query::literal(["two"]), |line| {
    ///     writeln!(out, "line {}", line.number).map(ControlFlow::Continue)
    /// })?;
    /// assert_eq!(out, b"line 2\n");
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub fn try_lines<E: From<Error>>(
        self,
        query: &Query,
        mut visit: impl FnMut(Line<'_>) -> Result<ControlFlow<()>, E>,
    ) -> Result<Report, E> {
        let mut failure = None;
        let report = self.lines(query, |line| break_on_error(visit(line), &mut failure));
        failure.map_or_else(|| Ok(report?), Err)
    }
}

/// Runs `task` on each part of a block, with the help of idle threads. Only a block of one part is
/// decoded in a workspace, so only that gets the worker's own.
fn each_part<T: Send>(
    parts: Vec<Part>,
    workspace: &mut Workspace,
    task: impl Fn(Part, &mut Workspace) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    match <[Part; 1]>::try_from(parts) {
        Ok([only]) => Ok(vec![task(only, workspace)?]),
        Err(parts) => share_with(parts, |workspace, part| task(part, workspace)).into_iter().collect(),
    }
}

/// If a visitor has failed, stores its error in `failure` and stops the search.
fn break_on_error<E>(result: Result<ControlFlow<()>, E>, failure: &mut Option<E>) -> ControlFlow<()> {
    result.unwrap_or_else(|error| {
        *failure = Some(error);
        ControlFlow::Break(())
    })
}

impl<R> fmt::Debug for Searcher<'_, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Searcher").field("options", &self.options).finish_non_exhaustive()
    }
}
