//! A part's dictionaries as a decoder and a search use them: every string parsed once.
//!
//! A word is kept without its escapes, so that writing it is one copy. A template is kept as *pieces*,
//! each of which is some text and the column of the field that follows it:
//!
//! ```text
//! user=⟨7⟩ logged in      [5, 7] user=   [10, none]  logged in
//! ```

use std::ops::{Range, RangeInclusive};

use super::column::{Column, Kind, MAX_RANDOM_COLUMNS, TEMPLATES};
use super::strings::{self, PLACEHOLDER};
use super::{Allowance, Layout, ranges, shape, too_many};
use crate::error::{Result, require};
use crate::wire::Fields;

#[derive(Clone, Copy)]
pub(super) enum Word {
    /// A range of [`Dictionaries::bytes`]: a field's text, or a template's pieces.
    Text { start: u32, end: u32 },
    /// Which of its column's shapes it is.
    Shape(u32),
}

pub(super) struct Shape {
    pub specifiers: Box<[u8]>,
    /// No number outside this range is written in the shape.
    pub numbers: RangeInclusive<i64>,
}

impl Shape {
    fn new(specifiers: &[u8]) -> Self {
        Self { specifiers: specifiers.into(), numbers: ranges::ALL }
    }
}

pub(super) struct ColumnDictionary {
    pub column: Column,
    /// By their IDs.
    pub words: Vec<Word>,
    /// In a column of numbers: the plain integer that it starts with, and then the shapes among its words.
    pub shapes: Vec<Shape>,
}

/// One piece of a template.
pub(super) struct Piece {
    /// A range of [`Dictionaries::bytes`].
    pub text: Range<usize>,
    /// The column of the field after the text, or [`TEMPLATES`] if none follows.
    pub column: u8,
}

pub(super) struct Dictionaries {
    pub bytes: Vec<u8>,
    pub columns: Vec<ColumnDictionary>,
    allowance: Allowance,
}

impl Dictionaries {
    /// Reads the columns' descriptions from the front of the strings of a part of `len` bytes. The
    /// dictionaries start empty.
    pub fn new(strings: &mut Fields, len: usize, layout: Layout) -> Result<Self> {
        let mut columns = Vec::new();
        for _ in 0..strings.at_most(layout.max_columns())? {
            let column = Column::read(strings)?;
            let has_numbers = matches!(column.kind, Kind::Numbers(_));
            let shapes = Vec::from_iter(has_numbers.then(|| Shape::new(shape::INTEGER)));
            columns.push(ColumnDictionary { column, words: Vec::new(), shapes });
        }
        let random = columns.iter().filter(|dictionary| dictionary.column.is_random()).count();
        require(random <= MAX_RANDOM_COLUMNS, "too many columns have random words")?;
        let templates = columns.first().map(|templates| templates.column.kind);
        require(templates == Some(Kind::PLAIN_WORDS), "the templates are not plain words")?;
        Ok(Self { bytes: Vec::new(), columns, allowance: Allowance::new(len) })
    }

    /// Adds the next word of a column. `string` lacks its end marker.
    pub fn add(&mut self, column: usize, mut string: &[u8]) -> Result<()> {
        self.allowance.add_word().ok_or_else(too_many)?;
        let start = self.bytes.len() as u32;
        let dictionary = &mut self.columns[column];
        if let (Kind::Numbers(_), [PLACEHOLDER, specifiers @ ..]) = (dictionary.column.kind, string) {
            require(shape::is_valid(specifiers), "a shape is malformed")?;
            dictionary.words.push(Word::Shape(dictionary.shapes.len() as u32));
            dictionary.shapes.push(Shape::new(specifiers));
            return Ok(());
        }
        if column == usize::from(TEMPLATES) {
            self.add_pieces(string)?;
        } else {
            require(strings::take(&mut string, &mut self.bytes)?.is_none(), "a word has a placeholder")?;
        }
        self.columns[column].words.push(Word::Text { start, end: self.bytes.len() as u32 });
        Ok(())
    }

    /// Each piece takes a byte for its length, so a longer text becomes several pieces.
    fn add_pieces(&mut self, mut template: &[u8]) -> Result<()> {
        let mut text = Vec::new();
        while !template.is_empty() {
            text.clear();
            let column = strings::take(&mut template, &mut text)?.unwrap_or(TEMPLATES);
            require(usize::from(column) < self.columns.len(), "a field has no column")?;
            let mut rest = &text[..];
            while let Some(longest) = rest.split_off(..usize::from(u8::MAX)) {
                self.bytes.extend([u8::MAX, TEMPLATES]);
                self.bytes.extend(longest);
            }
            self.bytes.extend([rest.len() as u8, column]);
            self.bytes.extend(rest);
        }
        Ok(())
    }

    /// The piece of a template that starts at `at`. The next one starts where its text ends.
    #[inline(always)]
    pub fn piece(&self, at: usize) -> Piece {
        Piece { column: self.bytes[at + 1], text: at + 2..at + 2 + usize::from(self.bytes[at]) }
    }

    /// The ranges of `bytes` that the words of a column have, apart from its shapes.
    pub fn texts(&self, column: u8) -> impl Iterator<Item = Range<usize>> {
        self.columns[usize::from(column)].words.iter().filter_map(|word| match *word {
            Word::Text { start, end } => Some(start as usize..end as usize),
            Word::Shape(_) => None,
        })
    }
}
