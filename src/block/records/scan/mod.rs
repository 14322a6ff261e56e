//! Finding the records of a text and their fields, and naming the column of each.
//!
//! In a [`table`] a field is a cell, and its number names it. In [`free`] text a field is what
//! looks variable, and the constant text before it names it.
//!
//! These rules are heuristics, and the format does not depend on them. A wrong split costs only size.

mod free;
mod table;

use std::ops::Range;

/// A record ends after this many fields, even within a line.
const MAX_FIELDS: usize = 1024;

/// A quote that is not closed within this many bytes is an ordinary byte.
const MAX_QUOTED: usize = 4096;

/// How far [`next_record`] looks.
const MAX_SKIPPED: usize = 4096;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Field {
    pub range: Range<usize>,
    /// A hash that is the same for all fields of a column.
    pub name: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Syntax {
    Table {
        delimiter: u8,
    },
    /// Logs, JSON and the like.
    Free,
}

impl Syntax {
    /// The table that most rows of these regions belong to, if there is one.
    pub fn table(regions: &[&[u8]]) -> Option<Self> {
        table::delimiter(regions).map(|delimiter| Self::Table { delimiter })
    }
}

/// Splits a text into records and fields.
pub(super) struct Parser {
    pub syntax: Syntax,
    /// The names of the fields that are split further, into their [`inner_fields`].
    pub nested: Vec<u64>,
}

impl Parser {
    pub fn new(syntax: Syntax) -> Self {
        Self { syntax, nested: Vec::new() }
    }

    /// Fills `fields`, which is empty, from the record at `start`, and returns the record's end.
    pub fn record(&self, text: &[u8], start: usize, fields: &mut Vec<Field>) -> usize {
        let end = match self.syntax {
            Syntax::Table { delimiter } => table::row(text, start, delimiter, fields),
            Syntax::Free => free::Scanner { text, start, inner: false }.scan(0, fields),
        };
        if !self.nested.is_empty() {
            let outer = fields.len();
            for i in 0..outer {
                let field = fields[i].clone();
                if self.nested.contains(&field.name) {
                    inner_fields(text, &field, fields)
                } else {
                    fields.push(field)
                }
            }
            fields.drain(..outer);
        }
        end
    }
}

/// Appends the fields within a field, such as the numbers in a message or in a path.
pub(super) fn inner_fields(text: &[u8], outer: &Field, fields: &mut Vec<Field>) {
    let Range { start, end } = outer.range;
    free::Scanner { text: &text[..end], start, inner: true }.scan(outer.name, fields);
}

/// Where a line or an object of an array starts soon after `at`, or else `at`.
pub(super) fn next_record(text: &[u8], at: usize) -> usize {
    let near = &text[at..text.len().min(at + MAX_SKIPPED)];
    let line = memchr::memchr(b'\n', near).map(|newline| newline + 1);
    at + line.or_else(|| memchr::memmem::find(near, b"},").map(|brace| brace + 2)).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each record's fields, joined by bars.
    fn records(syntax: Syntax, text: &str) -> Vec<String> {
        let mut records = Vec::new();
        let mut start = 0;
        while start < text.len() {
            let mut fields = Vec::new();
            start = Parser::new(syntax).record(text.as_bytes(), start, &mut fields);
            records.push(fields.into_iter().map(|field| &text[field.range]).collect::<Vec<_>>().join("|"));
        }
        records
    }

    #[test]
    fn quotes_protect_delimiters_and_newlines() {
        let text = "a,\"b,\"\"\n\",\r\n1,2,3\r\n4,5,6\r\n7,8";
        let syntax = Syntax::table(&[text.as_bytes()]).unwrap();
        assert_eq!(records(syntax, text), ["a|\"b,\"\"\n\"|", "1|2|3", "4|5|6", "7|8"]);
    }

    #[test]
    fn decimal_commas_and_arrays_make_no_table_of_commas() {
        assert_eq!(Syntax::table(&[b"1,5;2,5\n3,5;4,5\n"]), Some(Syntax::Table { delimiter: b';' }));
        assert_eq!(Syntax::table(&[" {\"a\": 1, \"b\": 2},".repeat(900).as_bytes()]), None);
    }

    #[test]
    fn free_text_has_timestamps_values_and_whatever_has_digits() {
        let log = "Jun  9 06:06:20 combo sshd[1093]: user=root from 10.0.0.7:8022 refused.\n";
        assert_eq!(records(Syntax::Free, log), ["Jun  9 06:06:20|1093|root|10.0.0.7|8022"]);
        let array = r#"[{"a":"x \"y","b":true},{"a":"","b":-1.5}]"#;
        assert_eq!(records(Syntax::Free, array), [r#"x \"y|true"#, "|-1.5"]);
    }
}
