//! Perl's patterns, as GNU `grep -P` reads them through PCRE.
//!
//! The `fancy-regex` crate reads nearly the same language. This rewrites the places where it does not:
//! there `\h` is a hexadecimal digit, `[a&&b]` is empty, and `\Q` is unknown. As in PCRE, `\d`, `\s`,
//! `\w` and `\b` know only ASCII, even among characters; `\p{L}` and its kin know all of Unicode.

mod escapes;
mod property;
mod superset;

pub(super) use superset::superset;

use super::shared::{Parsed, invalid};
use crate::error::Result;

const CLASS_NAMES: &str =
    "alnum alpha ascii blank cntrl digit graph lower print punct space upper word xdigit";

const ASCII_BOUNDARY: &str = "(?:(?<![[:word:]])(?=[[:word:]])|(?<=[[:word:]])(?![[:word:]]))";
const NO_ASCII_BOUNDARY: &str = "(?:(?<![[:word:]])(?![[:word:]])|(?<=[[:word:]])(?=[[:word:]]))";

/// The pattern in the crate's syntax.
pub(super) fn translate(pattern: &[u8], utf8: bool) -> Result<String> {
    let text: String = if utf8 {
        str::from_utf8(pattern).map_err(|_| invalid("it is not valid UTF-8"))?.into()
    } else {
        pattern.iter().map(|&byte| char::from(byte)).collect()
    };
    let mut translator =
        Translator { rest: &text, utf8, in_brackets: false, out: String::new(), repeat_end: 0 };
    while let Some(char) = translator.take() {
        translator.translate(char).map_err(invalid)?;
    }
    Ok(translator.out)
}

/// A simpler form of a translated `expression` for lines of ASCII, if it has word boundaries. In such lines
/// the crate's own boundaries are right, and they need no backtracking.
pub(super) fn for_ascii(expression: &str) -> Option<String> {
    let simpler = expression.replace(ASCII_BOUNDARY, r"(?:\b)").replace(NO_ASCII_BOUNDARY, r"(?:\B)");
    (simpler != expression).then_some(simpler)
}

struct Translator<'a> {
    rest: &'a str,
    utf8: bool,
    in_brackets: bool,
    out: String,
    /// The length that `out` had after the last repetition in braces.
    repeat_end: usize,
}

impl<'a> Translator<'a> {
    fn take(&mut self) -> Option<char> {
        self.rest.chars().next().inspect(|char| self.rest = &self.rest[char.len_utf8()..])
    }

    fn take_prefix(&mut self, prefix: &str) -> bool {
        self.rest.strip_prefix(prefix).map(|rest| self.rest = rest).is_some()
    }

    /// What stands between `open` and `close`, if they come next and it passes `is_valid`.
    fn take_between(&mut self, open: &str, close: &str, is_valid: impl Fn(&str) -> bool) -> Option<&'a str> {
        let (inside, rest) =
            self.rest.strip_prefix(open)?.split_once(close).filter(|(inside, _)| is_valid(inside))?;
        self.rest = rest;
        Some(inside)
    }

    fn literal(&mut self, value: impl Into<u32>) {
        self.out += &format!(r"\x{{{:x}}}", value.into());
    }

    fn translate(&mut self, char: char) -> Parsed<()> {
        let is_name = |name: &str| name.chars().all(|char| char.is_ascii_lowercase() || char == '^');
        let is_call = |call: &str| call == "R" || call.starts_with('&') || call.parse::<i32>().is_ok();
        let is_counts = |counts: &str| {
            let (least, most) = counts.split_once(',').unwrap_or((counts, ""));
            !least.is_empty() && least.chars().chain(most.chars()).all(|char| char.is_ascii_digit())
        };
        match char {
            '\\' => self.escape()?,
            '[' if self.starts_class_name('.') || self.starts_class_name('=') => {
                return Err("POSIX collating elements are not supported");
            }
            '[' if !self.in_brackets && self.starts_class_name(':') => {
                return Err("character class syntax is [[:space:]], not [:space:]");
            }
            '[' if self.in_brackets => match self.take_between(":", ":]", is_name) {
                Some(name) if !CLASS_NAMES.split(' ').any(|known| known == name.trim_start_matches('^')) => {
                    return Err("invalid character class name");
                }
                Some(name) => self.out += &format!("[:{name}:]"),
                None => self.literal('['),
            },
            '[' if self.take_prefix("[:<:]]") => self.out += "(?<![[:word:]])(?=[[:word:]])",
            '[' if self.take_prefix("[:>:]]") => self.out += "(?<=[[:word:]])(?![[:word:]])",
            '[' => {
                self.in_brackets = true;
                let negated = self.take_prefix("^");
                self.out += if negated { "[^" } else { "[" };
                if self.take_prefix("]") {
                    self.literal(']');
                }
            }
            ']' if self.in_brackets => {
                self.in_brackets = false;
                self.out.push(']');
            }
            '&' | '~' if self.in_brackets => self.literal(char),
            '-' if self.in_brackets && (self.out.ends_with(['-', '[']) || self.rest.starts_with(']')) => {
                self.literal(char)
            }
            '{' if !self.in_brackets
                && let Some(counts) = self.take_between("", "}", is_counts) =>
            {
                // The crate would take these braces for ordinary characters.
                if self.out.is_empty() || self.out.ends_with(['(', '|']) || self.repeat_end == self.out.len()
                {
                    return Err("a repetition follows nothing that can be repeated");
                }
                self.out += &format!("{{{counts}}}");
                self.repeat_end = self.out.len();
            }
            '(' if !self.in_brackets && self.rest.starts_with("?~") => return Err("(?~ is not supported"),
            '(' if !self.in_brackets => match self.take_between("?", ")", is_call) {
                Some(call) => {
                    self.out +=
                        &format!(r"\g<{}>", if call == "R" { "0" } else { call.trim_start_matches('&') })
                }
                None => self.out.push('('),
            },
            _ if char.is_ascii() => self.out.push(char),
            _ => self.literal(char),
        }
        Ok(())
    }

    /// Whether the `[` that was just taken starts `[:name:]`, or the same with another `delimiter`.
    fn starts_class_name(&self, delimiter: char) -> bool {
        let inside = self.rest.strip_prefix(delimiter).and_then(|rest| rest.split_once(']'));
        inside.is_some_and(|(inside, _)| {
            inside.ends_with(delimiter) && !inside.contains(&format!("[{delimiter}"))
        })
    }
}
