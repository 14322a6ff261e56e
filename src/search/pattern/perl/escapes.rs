//! What follows a backslash in a Perl pattern, such as `\d`, `\Q…\E`, `\x{e9}` or `\p{Greek}`.

use super::{ASCII_BOUNDARY, NO_ASCII_BOUNDARY, Translator, property};
use crate::search::pattern::shared::Parsed;

impl<'a> Translator<'a> {
    pub(super) fn escape(&mut self) -> Parsed<()> {
        let char = self.take().ok_or("trailing backslash")?;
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
            'x' => {
                let digits = self.take_between("{", "}", |_| true);
                self.coded_char(digits, 16)?;
            }
            'g' | 'k' if self.rest.starts_with(|char: char| char == '{' || char.is_ascii_digit()) => {
                let number = self.digits(10, 2);
                self.take_prefix(number);
                let group =
                    if number.is_empty() { self.take_between("{", "}", |_| true) } else { Some(number) };
                self.out += &format!(r"\k<{}>", group.unwrap_or_default());
            }
            'p' | 'P' if let Some(name) = self.take_between("{", "}", |_| true) => {
                let (name, is_inverse) = name.strip_prefix('^').map_or((name, false), |name| (name, true));
                let members = property::members(name).filter(|_| self.utf8).ok_or(property::UNKNOWN)?;
                self.class(if is_inverse == (char == 'P') { "" } else { "^" }, &members);
            }
            'o' => {
                let digits = self.take_between("{", "}", |_| true);
                self.coded_char(digits, 8)?;
            }
            'N' if self.rest.starts_with("{U+") && self.utf8 => {
                let digits = self.take_between("{U+", "}", |_| true);
                self.coded_char(digits, 16)?;
            }
            'N' if self
                .rest
                .strip_prefix('{')
                .is_some_and(|rest| !rest.starts_with(|char: char| char.is_ascii_digit())) =>
            {
                return Err(r"\N{name} is not supported, and \N{U+code} needs a UTF-8 locale");
            }
            'A' | 'B' | 'G' | 'K' | 'N' | 'R' | 'Z' | 'k' | 'z' if self.in_brackets => {
                return Err("this escape is not allowed in brackets");
            }
            // The crate has meanings for these, and PCRE refuses them.
            'u' | 'U' | 'O' => return Err(r"\u, \U and \O are not supported; write a character as \x{code}"),
            // The crate would read `\b{start}` as one assertion.
            'b' | 'B' if !self.in_brackets => self.out += &format!(r"(?:\{char})"),
            _ if char.is_ascii_alphanumeric() => self.out.extend(['\\', char]),
            _ => self.literal(char),
        }
        Ok(())
    }

    /// Writes the character whose code is `digits`, which stood in braces.
    fn coded_char(&mut self, digits: Option<&str>, radix: u32) -> Parsed<()> {
        let code = digits.and_then(|digits| u32::from_str_radix(digits, radix).ok());
        code.map(|code| self.literal(code)).ok_or("invalid character code")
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
