//! Finding the records of a text and their fields, and naming the column of each.
//!
//! In a [`table`] a field is a cell, and its number names it. In [`free`] text a field is what
//! looks variable, and the constant text before it names it.
//!
//! These rules are heuristics, and the format does not depend on them. A wrong split costs only size.

mod free;
mod keys;
mod table;

use std::ops::Range;

use keys::ConstantKeys;

/// A quote that is not closed within this many bytes is an ordinary byte.
const MAX_QUOTED: usize = 4096;

/// How far [`next_record`] looks for any kind of record, and then for the end of a long line.
const MAX_SKIPPED: usize = 4096;
const MAX_LINE: usize = 64 << 10;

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
    /// A very wide table whose cells are all alike, so that they are best coded as one column.
    Matrix {
        delimiter: u8,
    },
    /// Logs, JSON and the like.
    Free,
}

impl Syntax {
    /// The table that most rows of these regions belong to, if there is one.
    pub fn table(regions: &[&[u8]]) -> Option<Self> {
        table::delimiter(regions, line_end(regions)).map(|delimiter| Self::Table { delimiter })
    }

    /// If this is a table with more cells than the format has columns, the same as a matrix.
    pub fn as_matrix(self, regions: &[&[u8]]) -> Option<Self> {
        let Self::Table { delimiter } = self else { return None };
        let width = table::width(regions, [delimiter, line_end(regions)])?;
        (width > table::FIRST_SHARED_CELL).then_some(Self::Matrix { delimiter })
    }
}

/// Splits a text into records and fields.
pub(super) struct Parser {
    pub syntax: Syntax,
    /// The names of the fields that are split further, into their [`inner_fields`].
    pub nested: Vec<u64>,
    pub line_end: u8,
    /// Only if the text has JSON objects whose keys are data, as IDs are.
    pub constant_keys: Option<ConstantKeys>,
}

impl Parser {
    /// For a text of which `regions` are an excerpt.
    pub fn new(syntax: Syntax, regions: &[&[u8]]) -> Self {
        let constant_keys = if syntax == Syntax::Free { ConstantKeys::learn(regions) } else { None };
        Self { syntax, nested: Vec::new(), line_end: line_end(regions), constant_keys }
    }

    /// Fills `fields`, which is empty, from the record at `start`, and returns the record's end.
    pub fn record(&self, text: &[u8], start: usize, fields: &mut Vec<Field>) -> usize {
        let end = match self.syntax {
            Syntax::Table { delimiter } | Syntax::Matrix { delimiter } => {
                let end = table::row(text, start, [delimiter, self.line_end], fields);
                let is_matrix = matches!(self.syntax, Syntax::Matrix { .. });
                let shared = if is_matrix { table::FIRST_MATRIX_CELL } else { table::FIRST_SHARED_CELL };
                fields.iter_mut().skip(shared).for_each(|cell| cell.name = shared as u64);
                end
            }
            Syntax::Free => {
                let (line_end, constant_keys) = (self.line_end, self.constant_keys.as_ref());
                free::Scanner { text, start, inner: false, line_end, constant_keys }.scan(0, fields)
            }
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
    free::Scanner { text: &text[..end], start, inner: true, line_end: b'\n', constant_keys: None }
        .scan(outer.name, fields);
}

/// The byte that ends the lines of these regions: a newline, or a carriage return where that stands alone.
pub(super) fn line_end(regions: &[&[u8]]) -> u8 {
    let count = |byte: u8| regions.iter().map(|text| memchr::memchr_iter(byte, text).count()).sum::<usize>();
    if count(b'\r') > 4 * count(b'\n') { b'\r' } else { b'\n' }
}

/// Where a line, an object of an array or a tuple starts soon after `at`, or else `at`.
pub(super) fn next_record(text: &[u8], at: usize) -> usize {
    let after = |end: &[u8], reach: usize| {
        memchr::memmem::find(&text[at..text.len().min(at + reach)], end).map(|found| found + end.len())
    };
    let near = [&b"\n"[..], b"},", b"\r", b"),"].into_iter().find_map(|end| after(end, MAX_SKIPPED));
    at + near.or_else(|| after(b"\n", MAX_LINE)).unwrap_or(0)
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
            start = Parser::new(syntax, &[text.as_bytes()]).record(text.as_bytes(), start, &mut fields);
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
    fn tuples_and_lines_that_end_in_a_carriage_return_are_records() {
        let insert = "INSERT INTO t VALUES (1,'a, b'),(2,'it\\'s');\n";
        assert_eq!(Syntax::table(&[insert.repeat(9).as_bytes()]), None);
        assert_eq!(records(Syntax::Free, insert), ["1|a, b", "2|it\\'s"]);
        assert_eq!(records(Syntax::table(&[b"1,2\r3,4\r"]).unwrap(), "1,2\r3,4\r"), ["1|2", "3|4"]);
        assert_eq!(records(Syntax::Free, "a=1\rb=2\r"), ["1", "2"]);
    }

    #[test]
    fn keys_that_do_not_recur_are_fields() {
        let text: String = (0..40).map(|i| format!(r#""k{i}":{{"size":7}},"#)).collect();
        assert_eq!(records(Syntax::Free, &text)[..2], ["k0|7", "k1|7"]);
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
