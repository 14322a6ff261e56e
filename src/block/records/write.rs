//! Taking the text of one part apart into strings and a code.

use std::ops::RangeInclusive;

use super::column::{Column, Kind, NOTHING, TEMPLATES};
use super::interner::{ByName, Interner, same};
use super::model::{Effort, FieldModel, Value};
use super::notation::Notation;
use super::payload::Sections;
use super::plan::{Design, Plan};
use super::scan::Field;
use super::shape::{self, Written};
use super::strings::{self, END, PLACEHOLDER};
use super::{Allowance, Layout, random_words, ranges};
use crate::entropy::mixing::{Encoder, Strength};
use crate::wire::{BitWriter, put_counted, put_varint};

/// A column with more shapes than this gets no ranges, which would take a percent or two of its part. Such
/// shapes mostly hold the names of days and months, and so tell times apart by themselves.
const MAX_RANGES: usize = 40;

struct ColumnState<'a> {
    column: Column,
    notation: Notation,
    dictionary: Interner,
    /// The shape of the column's latest number, in the form of a word.
    shape: Vec<u8>,
    /// The range of the numbers in each shape. Entry 0 is for the plain integer that the column starts with,
    /// and entry 1 + ID for the shape with that ID in the dictionary. The current shape's entry is
    /// `latest_range`.
    ranges: Vec<RangeInclusive<i64>>,
    latest_range: usize,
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
    /// The strings in the order of their first use, for the plain layout.
    strings: Vec<u8>,
    /// The bytes that the strings, and the random words, may still take.
    strings_left: usize,
    random_words_left: usize,
    allowance: Allowance,
    /// Scratch space for the string of the template or the field that is being coded.
    word: Vec<u8>,
    written: Written,
}

/// `None` if the text needs more than its [`Allowance`].
pub(super) fn write(plan: &Plan, text: &[u8], strength: Strength) -> Option<Sections<Vec<u8>>> {
    let mut code = Vec::new();
    let effort = match plan.layout {
        Layout::Plain => Effort::plain(text.len(), strength),
        Layout::Searchable => {
            let has_random_words = plan.columns.iter().any(|design| design.column.is_random());
            let effort = Effort::searchable(text.len(), strength, has_random_words);
            effort.write(&mut code);
            effort
        }
    };
    let mut writer = Writer {
        plan,
        model: FieldModel::new(Encoder::new(code), effort, plan.layout),
        columns: Vec::new(),
        unplanned: ByName::default(),
        strings: Vec::new(),
        strings_left: Allowance::strings(text.len()),
        random_words_left: Allowance::random_words(text.len()),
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
    writer.finish(text.len())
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
            ranges: vec![ranges::EMPTY],
            latest_range: 0,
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
        let is_shared = self.columns.len() >= self.plan.layout.max_columns() - 2;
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
        self.model.start_record();
        let id = self.columns[usize::from(TEMPLATES)].dictionary.intern(&self.word);
        self.code(usize::from(TEMPLATES), Value::Word(id))
    }

    fn code_field(&mut self, column: usize, field: &'a [u8]) -> Option<()> {
        self.allowance.add_field()?;
        self.model.start_field();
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
                    state.latest_range = 1 + id as usize;
                    state.ranges.resize(state.ranges.len().max(state.latest_range + 1), ranges::EMPTY);
                    self.code(column, Value::Word(id))?;
                }
                let state = &mut self.columns[column];
                let range = &mut state.ranges[state.latest_range];
                *range = number.min(*range.start())..=number.max(*range.end());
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
        let word = state.dictionary.get(id);
        let string = word.iter().copied().chain([END]);
        let is_random = state.column.is_random();
        match self.plan.layout {
            Layout::Plain if is_random => {
                let mut bytes = string.enumerate();
                return bytes.try_for_each(|(at, byte)| self.model.code_byte(column, at, byte).map(drop));
            }
            Layout::Plain => self.strings.extend(string),
            Layout::Searchable => {}
        }
        let left = if is_random { &mut self.random_words_left } else { &mut self.strings_left };
        left.checked_sub(word.len() + 1).map(|less| *left = less)
    }

    /// Puts the columns' descriptions before the strings, now that all the columns of the part's `len`
    /// bytes are known.
    fn finish(self, len: usize) -> Option<Sections<Vec<u8>>> {
        let mut strings = Vec::new();
        put_varint(&mut strings, self.columns.len() as u64);
        self.columns.iter().for_each(|state| state.column.write(&mut strings));
        strings.extend(self.strings);
        let (mut ranges, mut random_words) = (BitWriter::default(), Vec::new());
        for state in self.columns.iter().filter(|_| self.plan.layout == Layout::Searchable) {
            let list = state.list();
            if state.column.is_random() {
                random_words::pack(&list, &mut random_words);
            } else {
                put_counted(&mut strings, &list);
            }
            state.write_ranges(&mut ranges);
        }
        let code = self.model.into_coder().finish();
        let sections = Sections { strings, code, ranges: ranges.finish(), random_words };
        (sections.strings.len() <= Allowance::strings(len)).then_some(sections)
    }
}

impl ColumnState<'_> {
    fn words(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.dictionary.len() as u32).map(|id| self.dictionary.get(id))
    }

    /// The strings of all its words, each with its end marker.
    fn list(&self) -> Vec<u8> {
        self.words().flat_map(|word| [word, &[END]]).collect::<Vec<_>>().concat()
    }

    fn write_ranges(&self, bits: &mut BitWriter) {
        if let Kind::Numbers(_) = self.column.kind {
            let is_shape =
                [true].into_iter().chain(self.words().map(|word| word.starts_with(&[PLACEHOLDER])));
            let ranges: Vec<_> = self
                .ranges
                .iter()
                .zip(is_shape)
                .filter_map(|(range, is_shape)| is_shape.then_some(range))
                .collect();
            let has_too_many = ranges.len() > MAX_RANGES;
            for range in ranges {
                ranges::write(if has_too_many && !range.is_empty() { &ranges::ALL } else { range }, bits);
            }
        }
    }
}
