//! Which lines a search wants.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::pattern::{Case, Extent, Matcher, Spec, Syntax};
use crate::error::Result;

/// Patterns, and grep's options for them. A line is selected if any pattern matches in it.
///
/// A newline in a pattern separates two patterns, as in grep.
#[derive(Clone)]
#[must_use]
pub struct Query {
    pub(super) spec: Spec,
    pub(super) invert: bool,
    pub(super) before: u64,
    pub(super) after: u64,
    pub(super) max_count: u64,
    pub(super) detect_binary: bool,
    pub(super) numbered: bool,
    pub(super) joins_lines: bool,
    compiled: OnceLock<Arc<Matcher>>,
    memory: OnceLock<u64>,
}

impl Query {
    /// POSIX extended regular expressions, read as by GNU `grep -E`.
    ///
    /// Back-references need backtracking. A search fails if one line takes too much of that.
    pub fn regex(patterns: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        Self::new(Syntax::Extended, patterns)
    }

    /// POSIX basic regular expressions, read as by GNU `grep -G`.
    pub fn basic_regex(patterns: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        Self::new(Syntax::Basic, patterns)
    }

    /// Perl's regular expressions, read as by GNU `grep -P`. They too may reach the limit for backtracking.
    pub fn perl_regex(patterns: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        Self::new(Syntax::Perl, patterns)
    }

    /// Literals.
    pub fn literal(patterns: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        Self::new(Syntax::Literal, patterns)
    }

    /// Literals, with up to `errors` bytes inserted, deleted or substituted.
    pub fn approximate(patterns: impl IntoIterator<Item = impl AsRef<[u8]>>, errors: usize) -> Self {
        Self::new(if errors == 0 { Syntax::Literal } else { Syntax::Approximate(errors) }, patterns)
    }

    fn new(syntax: Syntax, patterns: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        let mut spec = Spec {
            patterns: Vec::new(),
            syntax,
            case: Case::Exact,
            extent: Extent::Any,
            utf8: false,
            crlf: false,
            null_data: false,
        };
        for pattern in patterns {
            spec.patterns.extend(pattern.as_ref());
            spec.patterns.push(b'\n');
        }
        Self {
            spec,
            invert: false,
            before: 0,
            after: 0,
            max_count: u64::MAX,
            detect_binary: false,
            numbered: true,
            joins_lines: false,
            compiled: OnceLock::new(),
            memory: OnceLock::new(),
        }
    }

    /// Changes what the patterns mean, and so drops their compiled form.
    fn respecify(mut self, change: impl FnOnce(&mut Spec)) -> Self {
        change(&mut self.spec);
        Self { compiled: OnceLock::new(), memory: OnceLock::new(), ..self }
    }

    /// Matches UTF-8 characters, as grep does in a UTF-8 locale. By default, patterns match bytes, as in
    /// the C locale. A byte that is not valid UTF-8 is then in no class, not even `.`, and in no word.
    /// Approximate patterns still count their errors in bytes.
    ///
    /// ```
    /// let query = bwz::search::Query::regex(["gr.n"]);
    /// assert!(query.matches("grün".as_bytes())?.is_empty());
    /// assert_eq!(query.utf8().matches("grün".as_bytes())?.len(), 1);
    /// # Ok::<(), bwz::Error>(())
    /// ```
    pub fn utf8(self) -> Self {
        self.respecify(|spec| spec.utf8 = true)
    }

    /// Takes a CR at the end of a line for part of the line's end, so that `$` matches before it.
    /// It stays in [`Line::text`](super::Line::text).
    pub fn crlf(self) -> Self {
        self.respecify(|spec| spec.crlf = true)
    }

    /// Takes NULs for the ends of lines, and newlines for ordinary characters, as `grep -z` does.
    /// Such a search decodes every block, and detects no binary files.
    pub fn null_data(self) -> Self {
        Self { detect_binary: false, ..self.respecify(|spec| spec.null_data = true) }
    }

    /// Ignores the case of ASCII letters.
    pub fn ignore_ascii_case(self) -> Self {
        self.respecify(|spec| spec.case = Case::Ascii)
    }

    /// Ignores the case of all letters, reading the patterns and the text as UTF-8.
    /// Approximate patterns still fold only ASCII.
    pub fn ignore_case(self) -> Self {
        self.respecify(|spec| spec.case = Case::Unicode)
    }

    /// Matches only where no letter, digit or underscore is on either side.
    pub fn whole_words(self) -> Self {
        self.respecify(|spec| spec.extent = Extent::Word)
    }

    /// Matches only whole lines.
    pub fn whole_lines(self) -> Self {
        self.respecify(|spec| spec.extent = Extent::Line)
    }

    /// Selects the lines that do not match.
    pub fn invert(self) -> Self {
        Self { invert: true, ..self }
    }

    /// Also reports this many lines before and after each selected one.
    pub fn context(self, before: u64, after: u64) -> Self {
        Self { before, after, ..self }
    }

    /// Stops after this many selected lines, and their context.
    pub fn max_count(self, lines: u64) -> Self {
        Self { max_count: lines, ..self }
    }

    /// Treats NUL bytes as GNU grep does without `-a`: each ends a line, and
    /// [`Line::binary`](super::Line::binary) is set from the 96 KiB that hold the first one.
    pub fn detect_binary(self) -> Self {
        Self { detect_binary: !self.spec.null_data, ..self }
    }

    /// Leaves every [`Line::number`](super::Line::number) at 0. A block that has not stored where its
    /// newlines are, as release 1.0.0 did not, then need not be decoded whole for a few lines.
    pub fn unnumbered(self) -> Self {
        Self { numbered: false, ..self }
    }

    /// Lets selected lines that follow each other come as one [`Line`](super::Line), whose text has the
    /// newlines between them. Copying out most of a large file is quicker that way.
    pub fn join_lines(self) -> Self {
        Self { joins_lines: true, ..self }
    }

    pub(super) fn has_context(&self) -> bool {
        self.before > 0 || self.after > 0
    }

    /// Compiles the patterns now, and fails if one is invalid. Otherwise the first search does,
    /// once it has checked that they fit within its memory limit.
    pub fn validate(&self) -> Result<()> {
        self.matcher().map(drop)
    }

    /// The parts of `line` that match, as `grep -o` prints them: leftmost, longest and not empty.
    /// Approximate patterns have none. Fails if a pattern is invalid, or backtracks too much.
    pub fn matches(&self, line: &[u8]) -> Result<Vec<Range<usize>>> {
        self.matcher()?.parts(line)
    }

    /// About the most bytes that compiling and using the patterns takes.
    pub(super) fn memory(&self) -> u64 {
        *self.memory.get_or_init(|| self.spec.memory())
    }

    /// The compiled patterns. They are compiled on the first call, and clones of the query share them.
    pub(super) fn matcher(&self) -> Result<&Arc<Matcher>> {
        match self.compiled.get() {
            Some(matcher) => Ok(matcher),
            None => self.spec.compile().map(|matcher| self.compiled.get_or_init(|| Arc::new(matcher))),
        }
    }
}

impl fmt::Debug for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Query")
            .field("spec", &self.spec)
            .field("invert", &self.invert)
            .finish_non_exhaustive()
    }
}
