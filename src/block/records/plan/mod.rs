//! Deciding from an excerpt how to code each column.
//!
//! A column's cost in bits is estimated twice, as [`words`] and as [`numbers`], each with the keys and the
//! delta coding that suit it best, and the cheaper way wins. In a table of flights, the distance turns out
//! to be a word that follows from two airports, and a delay the difference of two times.
//!
//! The plan is stored with the block, so a later encoder may plan in any other way.

mod excerpt;
mod numbers;
mod price;
mod words;

pub(super) use excerpt::Excerpt;
use numbers::Numbers;
pub(super) use price::log2;

use super::Layout;
use super::column::{Column, Delta, Kind, MAX_RANDOM_COLUMNS, NOTHING, TEMPLATES};
use super::interner::ByName;
use super::notation::Notation;
use super::scan::Parser;

/// Numbers win even if they seem to cost this many times as much as words. Later columns can be
/// relative to them, and they need no dictionary.
const NUMBERS_ADVANTAGE: f32 = 1.1;

/// The same factor for IP addresses. It favours words, because far more addresses recur in a whole block
/// than in its excerpt.
const ADDRESSES_ADVANTAGE: f32 = 0.7;

/// All that the encoder decides about one column.
#[derive(Clone, Copy, Debug)]
pub(super) struct Design<'a> {
    pub column: Column,
    pub notation: Notation,
    /// The value that nearly all the column's fields have, if there is one. Fields with that value stay in
    /// their templates, and cost no time.
    pub constant: Option<&'a [u8]>,
}

impl Design<'_> {
    /// A design for a column of which only one field is known. `column_before` is the column of the field
    /// to its left, which becomes a key.
    pub fn from_one_field(field: &[u8], column_before: u8) -> Self {
        let notation = Notation::default();
        let keys = [column_before, TEMPLATES];
        let is_name = field.iter().any(u8::is_ascii_alphabetic) && !field.contains(&b':');
        let is_number = !is_address(field) && !is_name && notation.parse(field, &mut Vec::new()).is_some();
        let delta = Delta { relative_to: [NOTHING; 3], series: NOTHING, follows: true, exact: false };
        let kind = if is_number { Kind::Numbers(delta) } else { Kind::PLAIN_WORDS };
        Self { column: Column { kind, keys }, notation, constant: None }
    }
}

pub(super) struct Plan<'a> {
    pub layout: Layout,
    pub parser: Parser,
    pub columns: Vec<Design<'a>>,
    pub by_name: ByName,
    /// The bytes in the excerpt, and the fields among them that need coding.
    excerpt_len: usize,
    excerpt_fields: usize,
}

impl<'a> Plan<'a> {
    pub fn new(mut excerpt: Excerpt<'a>) -> Self {
        let compound = excerpt.columns.iter().filter(|column| words::have_inner_fields(column));
        let nested: Vec<u64> = compound.map(|column| column.name).collect();
        if !nested.is_empty() {
            excerpt = Excerpt::new(&excerpt.regions, Parser { nested, ..excerpt.parser }, excerpt.layout);
        }

        let mut columns = Vec::new();
        let mut numbers = Vec::new();
        for column in 0..excerpt.columns.len() {
            let (design, own_numbers) = design(&excerpt, column, &numbers);
            columns.push(design);
            numbers.push(own_numbers);
        }
        for design in columns.iter_mut().filter(|design| design.column.is_random()).skip(MAX_RANDOM_COLUMNS) {
            design.column.kind = Kind::PLAIN_WORDS;
        }

        let varying = excerpt.columns.iter().filter(|column| column.constant.is_none());
        Self {
            columns,
            by_name: excerpt.columns.iter().map(|column| column.name).zip(0..=u8::MAX).skip(1).collect(),
            excerpt_len: excerpt.len(),
            excerpt_fields: varying.map(|column| column.words.len()).sum(),
            layout: excerpt.layout,
            parser: excerpt.parser,
        }
    }

    /// About how many fields need coding in a text of `len` bytes.
    pub fn fields_in(&self, len: usize) -> usize {
        (len as u64 * self.excerpt_fields as u64 / self.excerpt_len.max(1) as u64) as usize
    }
}

/// Designs a column. If it is to be coded as numbers, those are returned too, since later columns may be
/// relative to them. `earlier` has the numbers of the columns before it.
fn design<'a>(
    excerpt: &Excerpt<'a>,
    column: usize,
    earlier: &[Option<Numbers>],
) -> (Design<'a>, Option<Numbers>) {
    let seen = &excerpt.columns[column];
    let notation = Notation::learn(&seen.fields);
    let design = |column| Design { column, notation, constant: seen.constant };
    if let Some(constant) = seen.constant {
        return (design(Design::from_one_field(constant, TEMPLATES).column), None);
    }
    let neighbours = excerpt.neighbours(column);
    let (as_words, word_bits) = words::design(excerpt, column, &neighbours);
    if let Some(numbers) = Numbers::parse(seen, notation) {
        let (as_numbers, number_bits) = numbers.design(excerpt, column, &neighbours, earlier);
        let is_addresses = is_address(seen.fields[seen.fields.len() / 2]);
        if number_bits < word_bits * if is_addresses { ADDRESSES_ADVANTAGE } else { NUMBERS_ADVANTAGE } {
            return (design(as_numbers), Some(numbers));
        }
    }
    (design(as_words), None)
}

/// Whether a field looks like `10.0.0.7`, or like a version.
fn is_address(field: &[u8]) -> bool {
    field.iter().filter(|&&byte| byte == b'.').count() > 1
}
