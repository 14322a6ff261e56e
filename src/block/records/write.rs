//! Taking the text of one part apart into strings and a code.

use super::Allowance;
use super::column::{Column, Kind, MAX_COLUMNS, NOTHING, Storage, TEMPLATES};
use super::interner::{ByName, Interner, same};
use super::model::{FieldModel, Value};
use super::notation::Notation;
use super::plan::{Design, Plan};
use super::scan::Field;
use super::shape::{self, Written};
use super::strings::{self, END, PLACEHOLDER};
use crate::entropy::mixing::{Encoder, Strength};
use crate::wire::put_varint;

pub(super) struct Part {
    pub strings: Vec<u8>,
    pub code: Vec<u8>,
}

struct ColumnState<'a> {
    column: Column,
    notation: Notation,
    dictionary: Interner,
    /// The shape of the column's latest number, in the form of a word.
    shape: Vec<u8>,
    /// The column's latest field and its value. A field often repeats the one above, and then needs no
    /// parsing.
    latest: Option<(&'a [u8], Value)>,
}

struct Writer<'a> {
    plan: &'a Plan<'a>,
    model: FieldModel<Encoder>,
    columns: Vec<ColumnState<'a>>,
    /// The columns for names that the plan's excerpt did not have.
    unplanned: ByName,
    strings: Vec<u8>,
    max_strings: usize,
    allowance: Allowance,
    /// Scratch space for the string of the template or the field that is being coded.
    word: Vec<u8>,
    written: Written,
}

/// `None` if the text needs more than its [`Allowance`].
pub(super) fn write(plan: &Plan, text: &[u8], strength: Strength) -> Option<Part> {
    let mut writer = Writer {
        plan,
        model: FieldModel::new(Encoder::new(Vec::new()), text.len(), strength),
        columns: Vec::new(),
        unplanned: ByName::default(),
        strings: Vec::new(),
        max_strings: Allowance::strings(text.len()),
        allowance: Allowance::new(text.len()),
        word: Vec::new(),
        written: [0; _],
    };
    plan.columns.iter().for_each(|design| writer.add_column(design));
    let mut fields = Vec::new();
    let mut placeholders = Vec::new();
    let mut start = 0;
    while start < text.len() {
        let end = plan.parser.record(text, start, &mut fields);
        writer.word.clear();
        for Field { range, name } in fields.drain(..) {
            let field = &text[range.clone()];
            let column_before = placeholders.last().map_or(TEMPLATES, |&(column, _)| column);
            if let Some(column) = writer.column_of(name, field, column_before) {
                strings::put(&mut writer.word, &text[start..range.start]);
                writer.word.extend([PLACEHOLDER, column]);
                placeholders.push((column, field));
                start = range.end;
            }
        }
        strings::put(&mut writer.word, &text[start..end]);
        writer.code_template()?;
        placeholders
            .drain(..)
            .try_for_each(|(column, field)| writer.code_field(usize::from(column), field))?;
        start = end;
    }
    writer.finish()
}

impl<'a> Writer<'a> {
    fn add_column(&mut self, design: &Design) {
        let Design { column, notation, .. } = *design;
        let shape = [&[PLACEHOLDER], shape::INTEGER].concat();
        self.model.add_column(&column);
        self.columns.push(ColumnState {
            column,
            notation,
            dictionary: Interner::default(),
            shape,
            latest: None,
        });
    }

    /// The column of a field, or `None` if it stays in its template.
    #[inline]
    fn column_of(&mut self, name: u64, field: &[u8], column_before: u8) -> Option<u8> {
        let Some(&column) = self.plan.by_name.get(&name) else {
            return Some(self.unplanned_column(name, field, column_before));
        };
        let constant = self.plan.columns[usize::from(column)].constant;
        constant.is_none_or(|constant| !same(constant, field)).then_some(column)
    }

    /// The column for a name that the plan lacks, which is added if it is new. When only two columns are
    /// left, all further names share those: one for numbers and one for words.
    fn unplanned_column(&mut self, name: u64, field: &[u8], column_before: u8) -> u8 {
        if let Some(&column) = self.unplanned.get(&name) {
            return column;
        }
        let is_shared = self.columns.len() >= MAX_COLUMNS - 2;
        let design = Design::from_one_field(field, if is_shared { NOTHING } else { column_before });
        let name =
            if is_shared { u64::MAX - u64::from(design.column.kind == Kind::PLAIN_WORDS) } else { name };
        let next = self.columns.len() as u8;
        let column = *self.unplanned.entry(name).or_insert(next);
        if column == next {
            self.add_column(&design);
        }
        column
    }

    fn code_template(&mut self) -> Option<()> {
        self.allowance.add_field()?;
        let id = self.columns[usize::from(TEMPLATES)].dictionary.intern(&self.word);
        self.code(usize::from(TEMPLATES), Value::Word(id))
    }

    fn code_field(&mut self, column: usize, field: &'a [u8]) -> Option<()> {
        self.allowance.add_field()?;
        let value = match self.columns[column].latest {
            Some((latest, value)) if same(latest, field) => value,
            _ => self.value(column, field)?,
        };
        self.columns[column].latest = Some((field, value));
        self.code(column, value)
    }

    /// Turns a field into a number or a word's ID. If it is a number whose shape differs from the column's
    /// latest, this also codes the new shape.
    fn value(&mut self, column: usize, field: &[u8]) -> Option<Value> {
        let state = &mut self.columns[column];
        if let Kind::Numbers(_) = state.column.kind {
            self.word.clear();
            self.word.push(PLACEHOLDER);
            // Writing the number again makes sure that no notation, however odd, can change a field.
            if let Some(number) = state.notation.parse(field, &mut self.word)
                && same(shape::write(&self.word[1..], number, &mut self.written), field)
            {
                if !same(&self.word, &state.shape) {
                    state.shape.clone_from(&self.word);
                    let id = state.dictionary.intern(&self.word);
                    self.code(column, Value::Word(id))?;
                }
                return Some(Value::Number(number));
            }
        }
        self.word.clear();
        strings::put(&mut self.word, field);
        Some(Value::Word(state.dictionary.intern(&self.word)))
    }

    /// Codes a value. If it is a new word, its bytes are stored too.
    #[inline]
    fn code(&mut self, column: usize, value: Value) -> Option<()> {
        let new = self.model.words(column);
        match (&self.columns[column].column.kind, value) {
            (Kind::Numbers(delta), _) => _ = self.model.code_value(column, delta, value)?,
            (&Kind::Words { by_age, .. }, Value::Word(id)) => _ = self.model.code_word(column, by_age, id)?,
            (Kind::Words { .. }, Value::Number(_)) => {
                unreachable!("only a column of numbers parses its fields")
            }
        }
        if value == Value::Word(new) { self.store_word(column, new) } else { Some(()) }
    }

    fn store_word(&mut self, column: usize, id: u32) -> Option<()> {
        self.allowance.add_word()?;
        let state = &self.columns[column];
        let string = state.dictionary.get(id).iter().copied().chain([END]);
        if let Kind::Words { storage: Storage::Random, .. } = state.column.kind {
            string
                .enumerate()
                .try_for_each(|(position, byte)| self.model.code_byte(column, position, byte).map(drop))
        } else {
            self.strings.extend(string);
            (self.strings.len() <= self.max_strings).then_some(())
        }
    }

    /// Puts the columns' descriptions before the strings, now that all the columns are known.
    fn finish(self) -> Option<Part> {
        let mut strings = Vec::new();
        put_varint(&mut strings, self.columns.len() as u64);
        self.columns.iter().for_each(|state| state.column.write(&mut strings));
        strings.extend(self.strings);
        (strings.len() <= self.max_strings).then(|| Part { strings, code: self.model.into_coder().finish() })
    }
}
