//! The fields of logs, JSON and other text that has no cells.
//!
//! ```text
//! Jun  9 06:06:20 combo sshd[1093]: user=root from 10.0.0.7
//! ^^^^^^^^^^^^^^^            ^^^^        ^^^^      ^^^^^^^^
//! the line's start           "["         "user="   "from "      are the names
//! ```

use std::ops::Range;

use super::super::interner::hash;
use super::super::notation::{starts_with_date, starts_with_sixty};
use super::{ConstantKeys, Field, MAX_QUOTED};

/// A record ends after this many fields, even within a line.
const MAX_FIELDS: usize = 1024;

/// Fields with only punctuation between them get a name each, up to this many in a row. Any further ones
/// share the last name, as the items of a list do.
const MAX_UNLABELLED: usize = 40;

/// What a byte is to a *token*, which is a word, a number, an address or a path.
mod class {
    pub const LETTER: u8 = 1;
    pub const DIGIT: u8 = 2;
    /// Makes a token look variable.
    pub const DOT: u8 = 4;
    pub const SLASH: u8 = 8;
    pub const JOINER: u8 = 16;

    pub static OF: [u8; 256] = {
        let mut classes = [0; 256];
        let mut byte = 0;
        while byte < 256 {
            classes[byte] = match byte as u8 {
                b'a'..=b'z' | b'A'..=b'Z' | 0x80.. => LETTER,
                b'0'..=b'9' => DIGIT,
                b'.' => DOT,
                b'/' | b'@' | b'%' => SLASH,
                b'-' | b'_' | b'+' => JOINER,
                _ => 0,
            };
            byte += 1;
        }
        classes
    };
}

fn class(byte: u8) -> u8 {
    class::OF[usize::from(byte)]
}

pub(super) struct Scanner<'a> {
    pub text: &'a [u8],
    /// Where the record starts.
    pub start: usize,
    /// Whether the text is the inside of a field. There, a path is split at its slashes, and only a token
    /// with a digit is a field.
    pub inner: bool,
    pub line_end: u8,
    /// If there are any, every other key of a JSON object is a field.
    pub constant_keys: Option<&'a ConstantKeys>,
}

impl Scanner<'_> {
    /// Appends the record's fields, and returns its end. `salt` is hashed into their names, so that the
    /// inner fields of different columns get different names.
    pub fn scan(&self, salt: u64, fields: &mut Vec<Field>) -> usize {
        let first = fields.len();
        let text = self.text;
        let mut at = self.start;
        // After a quote that is never closed, quotes are ordinary bytes. Seeking the end of each later one
        // could take quadratic time.
        let mut reads_quotes = !self.inner;
        let mut has_variable_key = false;
        while at < text.len() && fields.len() - first < MAX_FIELDS {
            let start = at;
            at += 1;
            match text[start] {
                byte if byte == self.line_end && !self.inner => break,
                // The next object or row of an array, or the next tuple of an SQL statement, is another record.
                b'}' | b']' | b')' if !self.inner && starts_next_item(text[start], &text[at..]) => {
                    at += 1;
                    break;
                }
                // An apostrophe opens a string only at the start of a tuple's item.
                quote @ (b'"' | b'\'')
                    if reads_quotes && (quote == b'"' || matches!(text[..start], [.., b'(' | b','])) =>
                {
                    let Some(end) = self.closing_quote(quote, at) else {
                        reads_quotes = false;
                        continue;
                    };
                    let is_key = matches!(text[end + 1..], [b':', ..] | [b' ', b':', ..]);
                    let is_variable_key =
                        is_key && self.constant_keys.is_some_and(|keys| !keys.contains(&text[at..end]));
                    // Each entry of a map from IDs to values is a record.
                    if is_variable_key && std::mem::replace(&mut has_variable_key, true) {
                        at = start;
                        break;
                    }
                    if !is_key || is_variable_key {
                        fields.push(Field { range: at..end, name: 0 });
                    }
                    at = end + 1;
                }
                byte if class(byte) & self.token_classes() != 0 => {
                    let classes;
                    (at, classes) = self.token(start);
                    if let Some(range) = self.timestamp(start..at, fields, first) {
                        at = range.end;
                        fields.push(Field { range, name: 0 });
                    } else if self.is_variable(start..at, classes) {
                        fields.push(Field { range: start..at, name: 0 });
                    }
                }
                _ => {}
            }
        }
        self.name(salt, &mut fields[first..]);
        at
    }

    fn token_classes(&self) -> u8 {
        if self.inner { !class::SLASH } else { !0 }
    }

    fn closing_quote(&self, quote: u8, start: usize) -> Option<usize> {
        let text = &self.text[..self.text.len().min(start + MAX_QUOTED)];
        let mut at = start;
        loop {
            match *text.get(at)? {
                byte if byte == quote => return Some(at),
                byte if byte == self.line_end => return None,
                b'\\' => at += 2,
                _ => at += 1,
            }
        }
    }

    /// The end of the token at `start`, and the classes of its bytes.
    fn token(&self, start: usize) -> (usize, u8) {
        let text = self.text;
        let mut classes = 0;
        let mut end = start;
        while let Some(&byte) = text.get(end) {
            // A colon joins the parts of a clock or of an IPv6 address, but not a port to its host.
            // A port below 60 passes for minutes, which costs little.
            let joins = || match text[end + 1..] {
                [b':', ..] => true,
                [next, ..] if class(next) & (class::LETTER | class::DIGIT) != 0 => {
                    text[end - 1] == b':'
                        || classes & class::DIGIT != 0
                            && (classes & class::DOT == 0 || starts_with_sixty(&text[end..]))
                }
                _ => false,
            };
            if class(byte) & self.token_classes() == 0 && !(byte == b':' && joins()) {
                break;
            }
            classes |= class(byte);
            end += 1;
        }
        // A dot at the end of a token is a sentence's full stop, and no part of the token.
        if end - start > 1 && text[end - 1] == b'.' {
            end -= 1;
            classes = text[start..end].iter().fold(0, |classes, &byte| classes | class(byte));
        }
        (end, classes)
    }

    /// Whether a token with these classes of bytes is a field.
    fn is_variable(&self, token: Range<usize>, classes: u8) -> bool {
        let (before, after) = (&self.text[self.start..token.start], &self.text[token.end..]);
        if matches!(after, [b'=', ..]) {
            return false;
        }
        let is_value = matches!(before, [.., b'='] | [.., b'"', b':'])
            || before.ends_with(b": ")
                && (matches!(after, [b',', b'\n' | b'\r', ..]) || before.ends_with(b"\": "));
        let is_name = classes & class::LETTER != 0 && classes & (class::DOT | class::SLASH) != 0;
        // A lone dash stands for a missing value.
        classes & class::DIGIT != 0 || !self.inner && (is_value || is_name || self.text[token] == *b"-")
    }

    /// If a token starts with a clock, the range of the whole timestamp, with the date before the clock.
    /// Words of that date which were taken for fields are removed from `fields`.
    fn timestamp(&self, token: Range<usize>, fields: &mut Vec<Field>, first: usize) -> Option<Range<usize>> {
        let text = self.text;
        let Range { mut start, mut end } = token;
        if end - start < 5
            || !(starts_with_sixty(&text[start + 2..]) || starts_with_sixty(&text[start + 1..]))
            || !text[start].is_ascii_digit()
        {
            return None;
        }
        if matches!(text[end..], [b',', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9', b' ' | b']', ..]) {
            end += 4;
        }
        // The date is at most a weekday, a day, a month and a year, in some order.
        for _ in 0..4 {
            let before = &text[self.start.max(start.saturating_sub(16))..start];
            let Some(words) = before.strip_suffix(b" ").map(<[u8]>::trim_ascii_end) else { break };
            let words = words.strip_suffix(b",").unwrap_or(words);
            let word = words.rsplit(|&byte| class(byte) == 0).next().unwrap_or_default();
            if !is_part_of_date(word) {
                break;
            }
            let word_start = start - (before.len() - words.len()) - word.len();
            match fields[first..].last() {
                Some(last) if last.range.start == word_start => fields.truncate(fields.len() - 1),
                Some(last) if last.range.end > word_start => break,
                _ => {}
            }
            start = word_start;
            if word.len() > 4 {
                break;
            }
        }
        Some(start..end)
    }

    /// Names each field by the last word before it, or else by the field before it.
    fn name(&self, salt: u64, fields: &mut [Field]) {
        let mut name = salt;
        let mut done = self.start;
        let mut unlabelled = 0;
        for field in fields {
            let gap = &self.text[done..field.range.start];
            if let Some(letter) = gap.iter().rposition(|&byte| class(byte) == class::LETTER) {
                let word =
                    gap[..letter].iter().rposition(|&byte| class(byte) == 0).map_or(0, |before| before + 1);
                // In `sshd[1093]:` the number is a process ID. All programs draw those from one counter, so
                // they share a column whatever the program's name.
                let is_process = gap.ends_with(b"[") && self.text[field.range.end..].starts_with(b"]:");
                name = hash(salt, if is_process { b"[" } else { &gap[word..] });
                // The items of a list, as in `"ttls":[30,60]`, all get the same name.
                unlabelled = if matches!(
                    gap[letter..],
                    [.., b':', b'['] | [.., b':', b' ', b'['] | [.., b'[', b'"']
                ) {
                    MAX_UNLABELLED
                } else {
                    0
                };
            } else if unlabelled < MAX_UNLABELLED {
                // Aligned fields have a varying number of spaces between them.
                name = hash(name, gap.trim_ascii());
                unlabelled += 1;
            }
            field.name = name;
            done = field.range.end;
        }
    }
}

/// Whether a `closing` bracket is followed by a comma and the next item of the same list.
fn starts_next_item(closing: u8, after: &[u8]) -> bool {
    match *after {
        [b',', b' ', opening, ..] | [b',', opening, ..] if closing == b')' => opening == b'(',
        [b',', b' ', opening, ..] | [b',', opening, ..] => matches!(opening, b'{' | b'['),
        _ => false,
    }
}

/// Whether `word` is a day, a year, a whole date, or the short English name of a weekday or a month.
fn is_part_of_date(word: &[u8]) -> bool {
    const NAMES: &[u8] = b"MonTueWedThuFriSatSunJanFebMarAprMayJunJulAugSepOctNovDec";
    match word {
        [b'0'..=b'9'] | [b'0'..=b'3', b'0'..=b'9'] | [b'1' | b'2', b'0' | b'9', b'0'..=b'9', b'0'..=b'9'] => {
            true
        }
        [_, _, _] => NAMES.chunks(3).any(|name| name == word),
        [b'0'..=b'9', .., b'0'..=b'9'] => {
            starts_with_date(word)
                || word.len() <= 11 && word.iter().filter(|byte| b"-/".contains(byte)).count() % 3 > 0
        }
        _ => false,
    }
}
