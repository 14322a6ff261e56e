//! Restoring the text of one part from its strings and its code.

use std::ops::Range;

use super::column::{Column, Delta, Kind, MAX_COLUMNS, MAX_RANDOM_COLUMNS, Storage, TEMPLATES};
use super::model::{FieldModel, Value};
use super::shape::{self, Written};
use super::strings::{END, ESCAPE, Output, PLACEHOLDER};
use super::{Allowance, MISMATCH};
use crate::entropy::mixing::{Decoder, Strength};
use crate::error::{Error, Result, require};
use crate::wire::Fields;

fn unknown_word() -> Error {
    Error::corrupt("a word is not in its column's dictionary")
}

fn too_many() -> Error {
    Error::corrupt("a block has more fields or words than its size allows")
}

struct ColumnState<'a> {
    kind: Kind,
    /// Where each word is. A plain word is copied from where it first stood in the text. Templates,
    /// and the words in a column of numbers, are among the strings.
    dictionary: Vec<Range<u32>>,
    /// The shape in which the column's next number is written.
    shape: &'a [u8],
}

struct Reader<'a> {
    model: FieldModel<Decoder<'a>>,
    columns: Vec<ColumnState<'a>>,
    strings: &'a [u8],
    unread: Fields<'a>,
    allowance: Allowance,
    output: Output<'a>,
    written: Written,
}

pub(super) fn read(strings: &[u8], code: &[u8], strength: Strength, text: &mut [u8]) -> Result<()> {
    let mut reader = Reader {
        model: FieldModel::new(Decoder::new(code), text.len(), strength),
        columns: Vec::new(),
        strings,
        unread: Fields::new(strings),
        allowance: Allowance::new(text.len()),
        output: Output::new(text),
        written: [0; _],
    };
    reader.read_columns()?;
    while !reader.output.is_full() {
        reader.record()?;
    }
    require(reader.unread.rest.is_empty() && reader.model.coder().progress().is_eq(), MISMATCH)
}

impl<'a> Reader<'a> {
    fn read_columns(&mut self) -> Result<()> {
        let mut random = 0;
        for _ in 0..self.unread.at_most(MAX_COLUMNS)? {
            let column = Column::read(&mut self.unread)?;
            random += usize::from(column.is_random());
            require(random <= MAX_RANDOM_COLUMNS, "too many columns have random words")?;
            self.model.add_column(&column);
            self.columns.push(ColumnState {
                kind: column.kind,
                dictionary: Vec::new(),
                shape: shape::INTEGER,
            });
        }
        let templates = self.columns.first().map(|templates| templates.kind);
        require(templates == Some(Kind::PLAIN_WORDS), "the templates are not plain words")
    }

    fn record(&mut self) -> Result<()> {
        self.allowance.add_field().ok_or_else(too_many)?;
        let id = self.model.code_word(usize::from(TEMPLATES), false, 0).ok_or_else(unknown_word)?;
        let mut template = self.string(usize::from(TEMPLATES), id)?;
        while let Some(column) = self.output.copy(&mut template)? {
            self.allowance.add_field().ok_or_else(too_many)?;
            let column = usize::from(column);
            match self.columns.get(column).map(|state| state.kind) {
                Some(Kind::Words { storage, by_age }) => self.word(column, storage, by_age)?,
                Some(Kind::Numbers(delta)) => self.number(column, &delta)?,
                None => return Err(Error::corrupt("a field has no column")),
            }
        }
        require(self.model.coder().progress().is_le(), MISMATCH)
    }

    /// Decodes a field in a column of words.
    fn word(&mut self, column: usize, storage: Storage, by_age: bool) -> Result<()> {
        let id = self.model.code_word(column, by_age, 0).ok_or_else(unknown_word)?;
        if let Some(word) = self.columns[column].dictionary.get(id as usize) {
            return self.output.repeat(word.start as usize..word.end as usize);
        }
        let start = self.output.len();
        match storage {
            Storage::Strings => {
                let string = self.next_string()?;
                self.output.copy_word(&self.strings[string])?;
            }
            Storage::Random => self.random_word(column)?,
        }
        self.add_word(column, start..self.output.len())
    }

    /// Decodes a new random word, byte by byte.
    fn random_word(&mut self, column: usize) -> Result<()> {
        let mut bytes = (0..).map_while(|position| self.model.code_byte(column, position, 0));
        loop {
            match bytes.next().unwrap_or(END) {
                END => return Ok(()),
                marker @ (ESCAPE | PLACEHOLDER) => {
                    self.output.copy_word(&[marker, bytes.next().unwrap_or(END)])?
                }
                byte => self.output.push(&[byte])?,
            }
        }
    }

    /// Decodes a field in a column of numbers: a number, a word, or a shape and then either.
    fn number(&mut self, column: usize, delta: &Delta) -> Result<()> {
        for _ in 0..2 {
            match self.model.code_value(column, delta, Value::Number(0)).ok_or_else(unknown_word)? {
                Value::Number(number) => {
                    let field = shape::write(self.columns[column].shape, number, &mut self.written);
                    return self.output.push(field);
                }
                Value::Word(id) => match self.string(column, id)? {
                    [PLACEHOLDER, shape @ ..] => {
                        require(shape::is_valid(shape), "a shape is malformed")?;
                        self.columns[column].shape = shape;
                    }
                    word => return self.output.copy_word(word),
                },
            }
        }
        Err(Error::corrupt("a number has two shapes"))
    }

    /// A word of a column whose dictionary is among the strings. A new word is the next string.
    fn string(&mut self, column: usize, id: u32) -> Result<&'a [u8]> {
        if let Some(word) = self.columns[column].dictionary.get(id as usize) {
            return Ok(&self.strings[word.start as usize..word.end as usize]);
        }
        let string = self.next_string()?;
        self.add_word(column, string.clone()).map(|()| &self.strings[string])
    }

    /// Takes the next unread string, and returns its range in `strings` without its end marker.
    fn next_string(&mut self) -> Result<Range<usize>> {
        let start = self.strings.len() - self.unread.rest.len();
        let len = memchr::memchr(END, self.unread.rest).unwrap_or(self.unread.rest.len());
        self.unread.bytes(len + 1).map(|_| start..start + len)
    }

    fn add_word(&mut self, column: usize, word: Range<usize>) -> Result<()> {
        self.allowance.add_word().ok_or_else(too_many)?;
        self.columns[column].dictionary.push(word.start as u32..word.end as u32);
        Ok(())
    }
}
