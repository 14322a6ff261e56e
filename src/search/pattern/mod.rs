//! Patterns, compiled: finding the lines that match in plain text, and naming the literals that an
//! index can look for instead.

mod approximate;
mod ere;
mod needles;

use std::ops::Range;
use std::sync::OnceLock;

use approximate::Approximate;
pub(super) use needles::Needles;
use regex::bytes::{Regex, RegexBuilder};
use regex_automata::{Anchored, Input, MatchKind, meta};

use crate::error::{Error, Result};

/// The most memory for a compiled pattern. Long lists of words need more than the crate's default.
const SIZE_LIMIT: usize = 256 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Syntax {
    Extended,
    Literal,
    Approximate(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Case {
    Exact,
    Ascii,
    Unicode,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Extent {
    Any,
    Word,
    Line,
}

#[derive(Clone, Debug)]
pub(super) struct Spec {
    pub patterns: Vec<Vec<u8>>,
    pub syntax: Syntax,
    pub case: Case,
    pub extent: Extent,
}

pub(super) struct Matcher {
    /// Matches in every matching line, and never across a newline.
    regex: Regex,
    /// If there are any, `regex` only finds candidates, and one of these must confirm each.
    approximate: Vec<Approximate>,
    /// Every match holds one of these, if they are known.
    pub needles: Option<Needles>,
    /// The same expression, to find a match's furthest end. Few searches need it.
    longest: OnceLock<Option<meta::Regex>>,
}

fn invalid(cause: impl std::fmt::Display) -> Error {
    Error::InvalidInput(format!("invalid pattern: {cause}"))
}

fn compile(expression: &str) -> Result<Regex> {
    RegexBuilder::new(expression)
        .size_limit(SIZE_LIMIT)
        .dfa_size_limit(SIZE_LIMIT / 8)
        .build()
        .map_err(invalid)
}

impl Matcher {
    pub fn new(spec: &Spec) -> Result<Self> {
        let (mut choices, mut approximate) = (Vec::new(), Vec::new());
        for pattern in &spec.patterns {
            match spec.syntax {
                Syntax::Extended => {
                    choices.push(ere::translate(pattern, spec.case == Case::Unicode).map_err(invalid)?)
                }
                Syntax::Literal => choices.push(ere::quote(pattern, spec.case == Case::Unicode)),
                Syntax::Approximate(_) if spec.extent != Extent::Any => {
                    return Err(Error::InvalidInput(
                        "approximate patterns cannot be limited to whole words or lines".into(),
                    ));
                }
                Syntax::Approximate(errors) => {
                    choices
                        .extend(approximate::pieces(pattern, errors).map(|piece| ere::quote(piece, false)));
                    approximate.push(Approximate::new(pattern, errors, spec.case != Case::Exact));
                }
            }
        }
        let any = if choices.is_empty() { "[a&&b]".into() } else { choices.join("|") };
        let (open, close) = match spec.extent {
            Extent::Any => ("", ""),
            Extent::Word => (r"\b{start-half}", r"\b{end-half}"),
            Extent::Line => ("^", "$"),
        };
        let expression =
            format!("(?m{}-u){open}(?:{any}){close}", if spec.case == Case::Exact { "" } else { "i" });
        Ok(Self {
            regex: compile(&expression)?,
            approximate,
            needles: Needles::of(&expression),
            longest: OnceLock::new(),
        })
    }

    /// `line` has no newline.
    pub fn is_match(&self, line: &[u8]) -> bool {
        self.regex.is_match(line) && self.confirms(line)
    }

    fn confirms(&self, line: &[u8]) -> bool {
        self.approximate.is_empty() || self.approximate.iter().any(|pattern| pattern.occurs_in(line))
    }

    /// The matching lines of `text`, newlines included. `text` is whole lines.
    pub fn lines<'a>(&'a self, text: &'a [u8]) -> impl Iterator<Item = Range<usize>> + 'a {
        // A copy has its own cache, which spares each search a lock.
        let (regex, mut from) = (self.regex.clone(), 0);
        std::iter::from_fn(move || {
            loop {
                let hit = regex.shortest_match_at(text, from)?;
                let start =
                    memchr::memrchr(b'\n', &text[from..hit]).map_or(from, |newline| from + newline + 1);
                from = hit + memchr::memchr(b'\n', &text[hit..])? + 1;
                if self.confirms(&text[start..from - 1]) {
                    return Some(start..from);
                }
            }
        })
    }

    /// The non-empty matches in `line`. `regex` prefers the first alternative, and POSIX the longest.
    pub fn parts(&self, line: &[u8]) -> Result<Vec<Range<usize>>> {
        let longest = self.longest.get_or_init(|| {
            let config = meta::Config::new()
                .match_kind(MatchKind::All)
                .utf8_empty(false)
                .nfa_size_limit(Some(SIZE_LIMIT));
            let syntax = regex_automata::util::syntax::Config::new().utf8(false);
            meta::Builder::new().configure(config).syntax(syntax).build(self.regex.as_str()).ok()
        });
        let longest = longest.as_ref().ok_or_else(|| invalid("it is too large"))?;
        let (mut parts, mut from) = (Vec::new(), 0);
        while self.approximate.is_empty()
            && from < line.len()
            && let Some(found) = self.regex.find_at(line, from)
        {
            let rest = Input::new(line).range(found.start()..).anchored(Anchored::Yes);
            let end = longest.search_half(&rest).map_or(found.end(), |end| end.offset());
            parts.extend(Some(found.start()..end).filter(|part| !part.is_empty()));
            from = end.max(found.start() + 1);
        }
        Ok(parts)
    }
}
