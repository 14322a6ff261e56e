//! What a query asks of its patterns.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::search) enum Syntax {
    Basic,
    Extended,
    Perl,
    Literal,
    /// Literals, with up to this many errors.
    Approximate(usize),
}

/// Which letters match in either case.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::search) enum Case {
    Exact,
    Ascii,
    Unicode,
}

/// What a match must cover: anything, a whole word (`-w`) or a whole line (`-x`).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::search) enum Extent {
    Any,
    Word,
    Line,
}

#[derive(Clone, Debug)]
pub(in crate::search) struct Spec {
    /// All the patterns, each followed by a newline.
    pub patterns: Vec<u8>,
    pub syntax: Syntax,
    pub case: Case,
    pub extent: Extent,
    /// Patterns match characters, and not bytes.
    pub utf8: bool,
    /// A CR at the end of a line is no part of it.
    pub crlf: bool,
    /// NULs end lines, and newlines do not.
    pub null_data: bool,
}

/// Exchanges NULs and newlines. Where NULs end lines, a text is searched in this form, so that all the
/// code that deals with lines knows only newlines.
pub(in crate::search) fn swap_line_ends(text: &mut [u8]) {
    text.iter_mut().for_each(|byte| *byte ^= if matches!(*byte, 0 | b'\n') { b'\n' } else { 0 });
}
