//! A few regions of a block, taken apart into columns.
//!
//! Every template and field has a *time*, which counts those before it. By the times, the planner
//! finds which value each other column has when a field is coded.

use std::cmp::Reverse;

use super::super::Layout;
use super::super::column::{BEFORE_LATEST, POSITION, TEMPLATES};
use super::super::interner::{Interner, hash};
use super::super::scan::Parser;
use super::price::{self, Key};

/// The most columns that are planned. The remaining column numbers are left for names that the excerpt
/// lacks.
const MAX_PLANNED: usize = 200;

/// A column with fewer fields than this in the excerpt is not planned: they tell too little about it.
const MIN_FIELDS: usize = 8;

/// A column is constant if at most one field in `CONSTANT_ODDS` has another value, and the excerpt has at
/// least `MIN_CONSTANT_FIELDS` of its fields.
const CONSTANT_ODDS: usize = 300;
const MIN_CONSTANT_FIELDS: usize = 64;

/// The most columns that are tried as a column's keys; and how many of that column's fields are sampled to
/// find which columns come before it.
const NEIGHBOURS: usize = 24;
const NEIGHBOURED_FIELDS: usize = 32;

#[derive(Default)]
pub(super) struct SeenColumn<'a> {
    pub name: u64,
    pub fields: Vec<&'a [u8]>,
    /// Each field's ID in the column's dictionary.
    pub words: Vec<u32>,
    pub times: Vec<u32>,
    pub constant: Option<&'a [u8]>,
}

pub(in super::super) struct Excerpt<'a> {
    pub(super) regions: Vec<&'a [u8]>,
    pub(super) parser: Parser,
    pub(super) layout: Layout,
    /// The templates, which have no `fields`, and then the others in order of first occurrence.
    pub(super) columns: Vec<SeenColumn<'a>>,
    /// The column at each time, if it is one of `columns` and not constant.
    timeline: Vec<Option<u8>>,
    /// The bytes of the templates that were new in the later half of the regions.
    new_template_bytes: usize,
}

impl<'a> Excerpt<'a> {
    pub fn new(regions: &[&'a [u8]], parser: Parser, layout: Layout) -> Self {
        let mut columns = vec![SeenColumn::default()];
        let mut names = Interner::default();
        let mut templates = Interner::default();
        let mut new_template_bytes = 0;
        let mut time = 0;
        let mut fields = Vec::new();
        for (number, region) in regions.iter().enumerate() {
            let mut start = 0;
            while start < region.len() {
                let end = parser.record(region, start, &mut fields);
                columns[0].times.push(time);
                let mut template = 0;
                let mut template_len = end - start;
                for field in fields.drain(..) {
                    time += 1;
                    let column = 1 + names.intern(&field.name.to_le_bytes()) as usize;
                    if column == columns.len() {
                        columns.push(SeenColumn { name: field.name, ..SeenColumn::default() });
                    }
                    template = hash(template, &region[start..field.range.start]);
                    template_len -= field.range.len();
                    start = field.range.end;
                    columns[column].fields.push(&region[field.range]);
                    columns[column].times.push(time);
                }
                let known = templates.len();
                columns[0].words.push(templates.intern(&hash(template, &region[start..end]).to_le_bytes()));
                if templates.len() > known && number >= regions.len() / 2 {
                    new_template_bytes += template_len;
                }
                time += 1;
                start = end;
            }
        }

        keep_the_largest(&mut columns);
        columns[1..].iter_mut().for_each(SeenColumn::find_words);
        let mut timeline = vec![None; time as usize];
        for (number, column) in (0..=u8::MAX).zip(&columns).filter(|(_, column)| column.constant.is_none()) {
            column.times.iter().for_each(|&time| timeline[time as usize] = Some(number));
        }
        Self { regions: regions.to_vec(), parser, layout, columns, timeline, new_template_bytes }
    }

    pub(super) fn len(&self) -> usize {
        self.regions.iter().map(|region| region.len()).sum()
    }

    /// Whether new templates make up less than a third of the excerpt's later half. In a log they soon stop
    /// coming, whereas in other text nearly every line is one.
    pub fn has_few_templates(&self) -> bool {
        3 * self.new_template_bytes < self.len() / 2
    }

    /// The columns that most often come shortly before `column`, the nearest first. The templates
    /// and the column itself are always among them.
    pub(super) fn neighbours(&self, column: usize) -> Vec<u8> {
        const REACH: usize = 2 * NEIGHBOURS;
        let times = &self.columns[column].times;
        let mut nearness = [0; 256];
        for &time in times.iter().step_by(times.len().div_ceil(NEIGHBOURED_FIELDS).max(1)) {
            let mut met = [false; 256];
            let before = self.timeline[..time as usize].iter().rev().flatten().take(REACH);
            for (distance, &other) in before.enumerate() {
                if !std::mem::replace(&mut met[usize::from(other)], true) {
                    nearness[usize::from(other)] += REACH - distance;
                }
            }
        }
        nearness[usize::from(TEMPLATES)] = usize::MAX;
        nearness[column] = usize::MAX;
        let mut neighbours: Vec<u8> =
            (0..=u8::MAX).filter(|&other| nearness[usize::from(other)] > REACH).collect();
        neighbours.sort_by_key(|&other| Reverse(nearness[usize::from(other)]));
        neighbours.truncate(NEIGHBOURS);
        neighbours
    }

    /// The possible keys of `column`, with the word that each has at each of `times`. They are its
    /// `neighbours`, and its own word before the latest. If a record has several of its fields, their
    /// position is one more.
    pub(super) fn keys(&self, column: usize, neighbours: &[u8], times: &[u32]) -> Vec<Key> {
        let key = |&source: &u8| {
            let other = &self.columns[usize::from(source)];
            Key { source, words: latest(&other.times, &other.words, times) }
        };
        let own = &self.columns[column];
        let later_times = own.times.get(1..).unwrap_or_default();
        let before_latest = Key { source: BEFORE_LATEST, words: latest(later_times, &own.words, times) };
        let record_times = &self.columns[usize::from(TEMPLATES)].times;
        let by_position = (self.layout == Layout::Searchable && own.times.len() > 2 * record_times.len())
            .then(|| {
                let starts = latest(record_times, record_times, times);
                Key {
                    source: POSITION,
                    words: times.iter().zip(starts).map(|(time, start)| time - start).collect(),
                }
            });
        neighbours.iter().map(key).chain([before_latest]).chain(by_position).collect()
    }
}

/// Drops the columns that have too few fields to be planned. The templates stay.
fn keep_the_largest(columns: &mut Vec<SeenColumn>) {
    let mut sizes: Vec<usize> = columns.iter().map(|column| column.fields.len()).collect();
    sizes.sort_unstable_by_key(|&size| Reverse(size));
    let least = sizes.get(MAX_PLANNED - 1).map_or(MIN_FIELDS, |&size| size.max(MIN_FIELDS));
    // Of the columns that are just large enough, the first ones fill the room that the larger ones leave.
    let mut room = (MAX_PLANNED - 1).saturating_sub(sizes.iter().filter(|&&size| size > least).count());
    columns.retain(|column| match column.fields.len() {
        size if size == least => room.checked_sub(1).map(|left| room = left).is_some(),
        size => size == 0 || size > least,
    });
}

/// For each time in `queries`, the last of `values` whose own time is earlier. Both lists of times ascend.
pub(super) fn latest<T: Copy + Default>(times: &[u32], values: &[T], queries: &[u32]) -> Vec<T> {
    let mut next = 0;
    let mut value = T::default();
    let at = |query: &u32| {
        while times.get(next).is_some_and(|time| time < query) {
            value = values[next];
            next += 1;
        }
        value
    };
    queries.iter().map(at).collect()
}

impl<'a> SeenColumn<'a> {
    fn find_words(&mut self) {
        let mut dictionary = Interner::default();
        self.words = self.fields.iter().map(|field| dictionary.intern(field)).collect();
        let len = self.words.len();
        let others = self.words.iter().filter(|&&word| word != self.words[len / 2]).count();
        let is_constant = len >= MIN_CONSTANT_FIELDS && others <= len / CONSTANT_ODDS;
        self.constant = is_constant.then_some(self.fields[len / 2]);
    }

    /// The fields that are the first occurrence of their word, within the [priced](price::priced) range.
    pub fn new_words(&self) -> Vec<&'a [u8]> {
        price::new_items(&self.fields, &self.words)
    }
}
