//! Matching by trial and error, for what no automaton can do: back-references and Perl's patterns.
//!
//! That can take exponential time, as `(a*)*\1b` does on a line of `a`s, so the steps are limited.

use std::ops::Range;
use std::str::Utf8Chunk;

use fancy_regex::{BytesMode, Regex, RegexBuilder, RegexInput};
use regex_syntax::hir::{Capture, Class, Hir, HirKind, Look};

use super::alphabet::{self, Alphabet};
use super::shared::{Finder, SIZE_LIMIT, invalid};
use super::spec::{Case, Extent};
use super::{perl, relaxed};
use crate::error::{Error, Result};

/// The most steps back in one line. It is PCRE's default, and takes a fraction of a second.
const STEP_LIMIT: usize = 10_000_000;

/// A tree has no node for a back-reference. So one is written as a group with this name and the number of
/// the group that it refers to. Its content matches anything, which is how an automaton should take it.
const REFERENCE: &str = "reference";

pub(super) fn reference(index: u32) -> Hir {
    Hir::capture(Capture { index, name: Some(REFERENCE.into()), sub: relaxed::anything().into() })
}

pub(super) struct Backtracker {
    /// Stops at the first way in which the pattern matches.
    first: Regex,
    /// A quicker form of `first`, for lines of ASCII.
    for_ascii: Option<Regex>,
    /// For POSIX's longest match, which means trying every way.
    longest: Option<Regex>,
    utf8: bool,
}

impl Backtracker {
    /// `expression` is in the syntax of the `fancy-regex` crate. Of several matches, Perl takes the first.
    pub fn of_perl(expression: &str, utf8: bool, extent: Extent) -> Result<Self> {
        let compile = |expression: &str| compile(&limit(expression, extent, "[[:word:]]"), utf8, false);
        let for_ascii = perl::for_ascii(expression).as_deref().map(compile).transpose()?;
        Ok(Self { first: compile(expression)?, for_ascii, longest: None, utf8 })
    }

    pub fn of_posix(tree: &Hir, alphabet: Alphabet, extent: Extent) -> Result<Self> {
        let mut writer = Writer { alphabet, word_char: String::new(), groups: Vec::new() };
        writer.word_char = writer.write(&alphabet::expression(alphabet.word(), alphabet.utf8))?;
        let expression = limit(&writer.write(tree)?, extent, &writer.word_char);
        let longest = Some(compile(&expression, alphabet.utf8, true)?);
        Ok(Self {
            first: compile(&expression, alphabet.utf8, false)?,
            for_ascii: None,
            longest,
            utf8: alphabet.utf8,
        })
    }

    pub fn is_match(&self, line: &[u8]) -> Result<bool> {
        Ok(search(self.first_for(line), line, &self.regions(line), 0)?.is_some())
    }

    pub fn finder<'a>(&'a self, line: &'a [u8]) -> Finder<'a> {
        let regex = self.longest.as_ref().unwrap_or(self.first_for(line));
        let regions = self.regions(line);
        Box::new(move |from| search(regex, line, &regions, from))
    }

    fn first_for(&self, line: &[u8]) -> &Regex {
        self.for_ascii.as_ref().filter(|_| line.is_ascii()).unwrap_or(&self.first)
    }

    /// The ranges of `line` to search. Where patterns match characters, no match holds a byte that is not
    /// valid UTF-8, and the crate cannot step over such a byte. So each valid region is searched by itself.
    fn regions(&self, line: &[u8]) -> Vec<Range<usize>> {
        if !self.utf8 || line.is_ascii() {
            return Vec::from_iter(Some(0..line.len()));
        }
        let mut start = 0;
        let region = |chunk: Utf8Chunk| {
            let valid = start..start + chunk.valid().len();
            start = valid.end + chunk.invalid().len();
            valid
        };
        line.utf8_chunks().map(region).collect()
    }
}

/// The leftmost match that starts at `from` or later, within one of the `regions`.
fn search(regex: &Regex, line: &[u8], regions: &[Range<usize>], from: usize) -> Result<Option<Range<usize>>> {
    for region in &regions[regions.partition_point(|region| region.end < from)..] {
        let input = RegexInput::new(&line[region.clone()])
            .from_pos(from.saturating_sub(region.start))
            .start_text(region.start == 0)
            .end_text(region.end == line.len());
        if let Some(found) = regex.find_input(input).map_err(gave_up)? {
            return Ok(Some(region.start + found.start()..region.start + found.end()));
        }
    }
    Ok(None)
}

fn gave_up(_: fancy_regex::Error) -> Error {
    Error::InvalidInput(
        "the pattern is over the limit for backtracking in one line; write it with fewer ways to match"
            .into(),
    )
}

fn limit(expression: &str, extent: Extent, word_char: &str) -> String {
    match extent {
        Extent::Any => expression.into(),
        Extent::Word => format!("(?<!{word_char})(?:{expression})(?!{word_char})"),
        Extent::Line => format!("^(?:{expression})$"),
    }
}

fn compile(expression: &str, utf8: bool, longest: bool) -> Result<Regex> {
    RegexBuilder::new(expression)
        .bytes_mode(if utf8 { BytesMode::UnicodeBytes } else { BytesMode::Ascii })
        .allow_input_assertion_overrides(utf8)
        .backref_fold(utf8.then_some(alphabet::capital))
        .leftmost_longest(longest)
        .backtrack_limit(STEP_LIMIT)
        .delegate_size_limit(SIZE_LIMIT)
        .build()
        .map_err(invalid)
}

/// Writes a tree in the syntax of the `fancy-regex` crate.
struct Writer {
    alphabet: Alphabet,
    /// The class of the characters in words.
    word_char: String,
    /// The numbers that the groups written so far had in the pattern.
    groups: Vec<u32>,
}

impl Writer {
    fn write(&mut self, tree: &Hir) -> Result<String> {
        let escape = |value: u32| format!(r"\x{{{value:x}}}");
        let range = |first: u32, last: u32| format!("{}-{}", escape(first), escape(last));
        Ok(match tree.kind() {
            HirKind::Empty => String::new(),
            HirKind::Literal(literal) if self.alphabet.utf8 => {
                let text = str::from_utf8(&literal.0)
                    .map_err(|_| invalid("with back-references, it must be valid UTF-8"))?;
                text.chars().map(u32::from).map(escape).collect()
            }
            HirKind::Literal(literal) => literal.0.iter().map(|&byte| escape(byte.into())).collect(),
            HirKind::Class(class) if class.is_empty() => NEVER.into(),
            HirKind::Class(Class::Unicode(set)) => {
                format!(
                    "[{}]",
                    set.iter().map(|one| range(one.start().into(), one.end().into())).collect::<String>()
                )
            }
            HirKind::Class(Class::Bytes(set)) => {
                format!(
                    "[{}]",
                    set.iter().map(|one| range(one.start().into(), one.end().into())).collect::<String>()
                )
            }
            HirKind::Look(look) => write_look(*look, &self.word_char),
            HirKind::Repetition(repetition) => {
                let repeated = self.write(&repetition.sub)?;
                let max = repetition.max.map_or(String::new(), |max| max.to_string());
                if repetition.sub.properties().maximum_len() == Some(0) {
                    // The crate refuses to repeat an expression that matches only the empty string.
                    // Matching it once, or not at all, means the same.
                    format!("(?:{repeated}{})", if repetition.min == 0 { "|" } else { "" })
                } else {
                    format!("(?:{repeated}){{{},{max}}}", repetition.min)
                }
            }
            HirKind::Capture(group) if group.name.is_some() => self.write_reference(group.index),
            HirKind::Capture(group) => {
                self.groups.push(group.index);
                format!("({})", self.write(&group.sub)?)
            }
            HirKind::Concat(parts) => self.write_all(parts)?.concat(),
            HirKind::Alternation(choices) => format!("(?:{})", self.write_all(choices)?.join("|")),
        })
    }

    fn write_all(&mut self, trees: &[Hir]) -> Result<Vec<String>> {
        trees.iter().map(|tree| self.write(tree)).collect()
    }

    /// A group that is repeated no times is gone from the tree, and nothing matches a reference to it.
    fn write_reference(&self, index: u32) -> String {
        let flag = if self.alphabet.case == Case::Exact { "" } else { "i" };
        let position = self.groups.iter().position(|&group| group == index);
        position.map_or(NEVER.into(), |position| format!(r"(?{flag}:\{})", position + 1))
    }
}

/// A class with no members.
const NEVER: &str = r"[^\s\S]";

/// Writes an assertion. Word boundaries are written as look-arounds for the class `word`, because the
/// crate's own would count [joiners](alphabet::has_joiner) as word characters.
fn write_look(look: Look, word: &str) -> String {
    match look {
        Look::Start => "^".into(),
        Look::End => "$".into(),
        Look::WordStartAscii | Look::WordStartUnicode => format!("(?<!{word})(?={word})"),
        Look::WordEndAscii | Look::WordEndUnicode => format!("(?<={word})(?!{word})"),
        Look::WordAsciiNegate | Look::WordUnicodeNegate => {
            format!("(?:(?<!{word})(?!{word})|(?<={word})(?={word}))")
        }
        _ => format!("(?:(?<!{word})(?={word})|(?<={word})(?!{word}))"),
    }
}
