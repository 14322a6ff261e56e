//! Perl's patterns, as GNU `grep -P` reads them through PCRE.
//!
//! The `fancy-regex` crate reads nearly the same language. This rewrites the places where it does not:
//! there `\h` is a hexadecimal digit, `[a&&b]` is empty, and `\Q` is unknown. As in PCRE, `\d`, `\s`,
//! `\w` and `\b` know only ASCII, even among characters; `\p{L}` and its kin know all of Unicode.

use fancy_regex::{Assertion, BacktrackingControlVerb, Expr};
use regex_syntax::hir::{Hir, Look, Repetition};

use super::relaxed;
use super::shared::invalid;
use crate::error::Result;

const ASCII_BOUNDARY: &str = "(?:(?<![[:word:]])(?=[[:word:]])|(?<=[[:word:]])(?![[:word:]]))";
const NO_ASCII_BOUNDARY: &str = "(?:(?<![[:word:]])(?![[:word:]])|(?<=[[:word:]])(?=[[:word:]]))";

/// The pattern in the crate's syntax.
pub(super) fn translate(pattern: &[u8], utf8: bool) -> Result<String> {
    let text: String = if utf8 {
        str::from_utf8(pattern).map_err(|_| invalid("it is not valid UTF-8"))?.into()
    } else {
        pattern.iter().map(|&byte| char::from(byte)).collect()
    };
    let mut translator = Translator { rest: &text, utf8, in_brackets: false, out: String::new() };
    while let Some(char) = translator.take() {
        translator.translate(char);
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

    fn translate(&mut self, char: char) {
        let is_name = |name: &str| name.chars().all(|char| char.is_ascii_lowercase() || char == '^');
        let is_call = |call: &str| call == "R" || call.starts_with('&') || call.parse::<i32>().is_ok();
        match char {
            '\\' => self.escape(),
            '[' if self.in_brackets => match self.take_between(":", ":]", is_name) {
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
    }

    fn escape(&mut self) {
        let Some(char) = self.take() else { return self.out.push('\\') };
        let negation = if char.is_ascii_uppercase() { "^" } else { "" };
        match char {
            'Q' => {
                let (quoted, rest) = self.rest.split_once(r"\E").unwrap_or((self.rest, ""));
                self.rest = rest;
                quoted.chars().for_each(|char| self.literal(char));
            }
            'E' => {}
            'd' | 'D' => self.class(negation, "0-9"),
            's' | 'S' => self.class(negation, "[:space:]"),
            'w' | 'W' => self.class(negation, "[:word:]"),
            'h' | 'H' => self.class(negation, if self.utf8 { r"\t\p{Zs}" } else { r"\t\x20\xa0" }),
            'v' | 'V' => {
                self.class(negation, if self.utf8 { r"\n-\r\x85\x{2028}\x{2029}" } else { r"\n-\r\x85" })
            }
            'b' if self.utf8 && !self.in_brackets => self.out += ASCII_BOUNDARY,
            'B' if self.utf8 && !self.in_brackets => self.out += NO_ASCII_BOUNDARY,
            'c' if self.rest.starts_with(|char: char| char.is_ascii()) => {
                let letter = self.take().unwrap_or_default();
                self.literal(letter.to_ascii_uppercase() as u8 ^ 0x40);
            }
            '0'..='3' if char == '0' || self.in_brackets || self.digits(8, 2).len() == 2 => {
                self.number(char as u32 - '0' as u32, 8)
            }
            'x' if !self.rest.starts_with('{') => self.number(0, 16),
            'g' | 'k' if self.rest.starts_with(|char: char| char == '{' || char.is_ascii_digit()) => {
                let number = self.digits(10, 2);
                self.take_prefix(number);
                let group =
                    if number.is_empty() { self.take_between("{", "}", |_| true) } else { Some(number) };
                self.out += &format!(r"\k<{}>", group.unwrap_or_default());
            }
            _ if char.is_ascii_alphanumeric() => self.out.extend(['\\', char]),
            _ => self.literal(char),
        }
    }

    /// Writes a class such as `\d`. In brackets, a class cannot start a range, so a `-` after it is a
    /// member.
    fn class(&mut self, negation: &str, members: &str) {
        self.out += &format!("[{negation}{members}]");
        if self.in_brackets && self.take_prefix("-") {
            self.literal('-');
        }
    }

    /// Up to `most` digits that come next.
    fn digits(&self, radix: u32, most: usize) -> &'a str {
        &self.rest[..self.rest.chars().take(most).take_while(|char| char.is_digit(radix)).count()]
    }

    /// Writes the character whose code has the digit `first` and up to two more digits, which it takes.
    fn number(&mut self, first: u32, radix: u32) {
        let digits = self.digits(radix, 2);
        self.take_prefix(digits);
        self.literal(
            digits
                .chars()
                .filter_map(|digit| digit.to_digit(radix))
                .fold(first, |sum, digit| sum * radix + digit),
        );
    }
}

/// A tree that matches wherever the translated `expression` does, and maybe elsewhere too.
pub(super) fn superset(expression: &str, utf8: bool) -> Result<Hir> {
    let parsed = if utf8 { Expr::parse_tree(expression) } else { Expr::parse_tree_with_flags(expression, 0) };
    let parsed = parsed.map_err(invalid)?.expr;
    let ends_early = |part: &Expr| *part == Expr::BacktrackingControlVerb(BacktrackingControlVerb::Accept);
    Ok(if parsed.has_descendant_or_self(ends_early) { Hir::empty() } else { superset_of(&parsed, utf8) })
}

fn superset_of(expr: &Expr, utf8: bool) -> Hir {
    let all = |parts: &[Expr]| parts.iter().map(|part| superset_of(part, utf8)).collect();
    match expr {
        Expr::Assertion(Assertion::StartText) => Hir::look(Look::Start),
        Expr::Assertion(Assertion::EndText) => Hir::look(Look::End),
        Expr::Empty | Expr::Assertion(_) | Expr::LookAround(..) | Expr::KeepOut => Hir::empty(),
        Expr::Concat(parts) => Hir::concat(all(parts)),
        Expr::Alt(choices) => Hir::alternation(all(choices)),
        Expr::Group(inside) => superset_of(inside, utf8),
        Expr::AtomicGroup(inside) => superset_of(inside, utf8),
        Expr::Repeat { child, lo, hi, .. } if lo <= hi => Hir::repetition(Repetition {
            min: u32::try_from(*lo).unwrap_or(u32::MAX),
            max: u32::try_from(*hi).ok().filter(|&max| max < u32::MAX),
            greedy: true,
            sub: superset_of(child, utf8).into(),
        }),
        Expr::LiteralBytes { bytes } => Hir::literal(&bytes[..]),
        Expr::Any { .. } | Expr::Literal { .. } | Expr::Delegate { .. } => {
            let mut text = String::new();
            expr.to_str(&mut text, 0);
            let mut parser = regex_syntax::ParserBuilder::new().unicode(utf8).utf8(false).build();
            parser.parse(&text).unwrap_or_else(|_| relaxed::anything())
        }
        _ => relaxed::anything(),
    }
}
