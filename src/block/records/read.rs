//! Restoring the text of one part from its dictionaries and its code.
//!
//! The code names a template, and then a word or a number for each of its placeholders. Both
//! [layouts](Layout) are decoded here. They differ only in when a word enters its dictionary.

use super::column::{Delta, Kind, TEMPLATES};
use super::dictionary::{Dictionaries, Piece, Word};
use super::model::{Effort, FieldModel, Value};
use super::output::Output;
use super::shape::Formatter;
use super::strings::{self, END};
use super::{Allowance, Layout, MISMATCH, too_many};
use crate::entropy::mixing::Decoder;
use crate::error::{Error, Result, require};
use crate::wire::Fields;

fn unknown_word() -> Error {
    Error::corrupt("a word is not in its column's dictionary")
}

struct ColumnState {
    kind: Kind,
    /// Which of the column's shapes its next number is written in.
    shape: usize,
    formatter: Formatter,
}

struct Reader<'a> {
    model: FieldModel<Decoder<'a>>,
    dictionaries: Dictionaries,
    columns: Vec<ColumnState>,
    /// In the plain layout, the strings of the words that are still to come.
    unread: Option<Fields<'a>>,
    allowance: Allowance,
    output: Output<'a>,
}

/// Fills `text`. In the plain layout the `dictionaries` are empty, and are filled from the `unread`
/// strings as the code calls for new words. In the searchable layout they are complete.
pub(super) fn read<'a>(
    dictionaries: Dictionaries,
    unread: Option<Fields<'a>>,
    code: &'a [u8],
    effort: Effort,
    text: &'a mut [u8],
) -> Result<()> {
    let layout = if unread.is_some() { Layout::Plain } else { Layout::Searchable };
    let mut model = FieldModel::new(Decoder::new(code), effort, layout);
    let columns = dictionaries.columns.iter().map(|dictionary| {
        model.add_column(&dictionary.column);
        ColumnState { kind: dictionary.column.kind, shape: 0, formatter: Formatter::default() }
    });
    let columns = columns.collect();
    let allowance = Allowance::new(text.len());
    let mut reader = Reader { model, dictionaries, columns, unread, allowance, output: Output::new(text) };
    while reader.output.room() > 0 {
        reader.record()?;
    }
    require(reader.has_used_all(), MISMATCH)
}

impl Reader<'_> {
    fn has_used_all(&self) -> bool {
        let mut dictionaries = self.dictionaries.columns.iter().enumerate();
        dictionaries.all(|(column, dictionary)| self.model.words(column) as usize == dictionary.words.len())
            && self.unread.as_ref().is_none_or(|unread| unread.rest.is_empty())
            && self.model.coder().progress().is_eq()
    }

    fn record(&mut self) -> Result<()> {
        self.allowance.add_field().ok_or_else(too_many)?;
        self.model.start_record();
        let id = self.model.code_word(usize::from(TEMPLATES), false, 0).ok_or_else(unknown_word)?;
        let Word::Text { start, end } = self.word(usize::from(TEMPLATES), id)? else {
            return Err(unknown_word());
        };
        let mut at = start as usize;
        while at < end as usize {
            let Piece { text, column } = self.dictionaries.piece(at);
            at = text.end;
            self.output.copy(&self.dictionaries.bytes, text)?;
            if column != TEMPLATES {
                self.field(usize::from(column))?;
            }
        }
        require(self.model.coder().progress().is_le(), MISMATCH)
    }

    #[inline(always)]
    fn field(&mut self, column: usize) -> Result<()> {
        self.allowance.add_field().ok_or_else(too_many)?;
        self.model.start_field();
        match self.columns[column].kind {
            Kind::Words { by_age, .. } => {
                let id = self.model.code_word(column, by_age, 0).ok_or_else(unknown_word)?;
                let Word::Text { start, end } = self.word(column, id)? else { return Err(unknown_word()) };
                self.output.copy(&self.dictionaries.bytes, start as usize..end as usize)
            }
            Kind::Numbers(delta) => self.number(column, &delta),
        }
    }

    /// Decodes a field in a column of numbers: a number, a word, or a shape and then either.
    #[inline(always)]
    fn number(&mut self, column: usize, delta: &Delta) -> Result<()> {
        let mut has_new_shape = false;
        loop {
            match self.model.code_value(column, delta, Value::Number(0)).ok_or_else(unknown_word)? {
                Value::Number(number) => {
                    let state = &mut self.columns[column];
                    let shape = &self.dictionaries.columns[column].shapes[state.shape];
                    require(shape.numbers.contains(&number), "a number is outside its shape's range")?;
                    let (written, field) = state.formatter.write(&shape.specifiers, number);
                    return self.output.copy(written, field);
                }
                Value::Word(id) => match self.word(column, id)? {
                    Word::Text { start, end } => {
                        return self.output.copy(&self.dictionaries.bytes, start as usize..end as usize);
                    }
                    Word::Shape(shape) => {
                        require(!std::mem::replace(&mut has_new_shape, true), "a number has two shapes")?;
                        self.columns[column].shape = shape as usize;
                        self.columns[column].formatter.forget();
                    }
                },
            }
        }
    }

    #[inline(always)]
    fn word(&mut self, column: usize, id: u32) -> Result<Word> {
        if id as usize >= self.dictionaries.columns[column].words.len() {
            self.add_word(column)?;
        }
        self.dictionaries.columns[column].words.get(id as usize).copied().ok_or_else(unknown_word)
    }

    /// In the plain layout, a new word is the next string, or is in the code if it is random.
    #[cold]
    fn add_word(&mut self, column: usize) -> Result<()> {
        let unread = self.unread.as_mut().ok_or_else(unknown_word)?;
        if !self.dictionaries.columns[column].column.is_random() {
            return self.dictionaries.add(column, strings::next(unread)?);
        }
        // The word must fit in the text, where an escaped byte takes half as much room.
        let longest = 2 * self.output.room();
        let bytes = (0..=longest).map_while(|position| self.model.code_byte(column, position, 0));
        let string: Vec<u8> = bytes.take_while(|&byte| byte != END).collect();
        require(string.len() <= longest, MISMATCH)?;
        self.dictionaries.add(column, &string)
    }
}
