//! What predicts a field of a record: the fields before it, in its own column and in others.
//!
//! The model sees no text. A field is a number, or a *word* that is known by its *ID* in its column's
//! dictionary. In these three records the first column has the words 0, 1 and 0, and the second has
//! numbers:
//!
//! ```text
//! north,1000      With a series for each word, 1002 is predicted by 1000,
//! south,7         and only the *residual* 2 is coded.
//! north,1002
//! ```
//!
//! A field is coded in up to two steps. If its most probable value has nearly always been right, a flag
//! says whether it is right again ([`shortcut`]). Otherwise the field is coded as a few [`choices`] among
//! 16 outcomes, which [`words`] and [`numbers`] define. A [`cache`] supplies the value that came last in
//! the same context. As in the model of runs, each method takes the value to encode and returns the value
//! decoded, so both directions are the same code.

mod cache;
mod choices;
mod effort;
mod hash;
mod numbers;
mod random;
mod shortcut;
mod words;

use cache::{Cache, Cached};
use choices::ChoiceCoder;
pub(super) use effort::Effort;
use hash::{extend, hash};
pub(crate) use numbers::Value;
use shortcut::HitRate;
use words::NO_WORD;

use super::Layout;
use super::column::{BEFORE_LATEST, Column, Delta, NOTHING, POSITION};
use crate::entropy::mixing::mixer::CountTable;
use crate::entropy::mixing::range::Coder;

/// What the model remembers of one column.
struct ColumnHistory {
    keys: [u8; 2],
    /// The value before the latest.
    before_latest: i64,
    /// The size of the column's dictionary.
    words: u32,
    /// The latest three distinct words, latest first.
    recent: [u32; 3],
    /// The latest number, less the columns that it is relative to.
    difference: i64,
    /// The latest residual, and the latest that came twice in a row.
    residual: i64,
    usual_residual: i64,
    /// How often the most probable value has been right, in each [situation](FieldModel::situation).
    hit_rates: [HitRate; 256],
    /// The *cost classes* of the column's latest fields, two bits each, latest lowest. A class goes from 0,
    /// for a field that was just as predicted, to 3, for a new word or a large residual.
    costs: u8,
    /// The counts of the bytes in its words, if those are random and in the code.
    byte_counts: Option<CountTable>,
}

/// The hashes of a column's number with the values of its keys.
#[derive(Clone, Copy)]
struct Keyed {
    both: u64,
    first: u64,
    second: u64,
}

/// The model for one part of a block, with the range coder that it drives.
pub(crate) struct FieldModel<C> {
    choices: ChoiceCoder<C>,
    cache: Cache,
    history: Vec<ColumnHistory>,
    /// Each column's latest word or number. It stays 0 for a column that does not exist.
    latest: [i64; 256],
    /// Like [`ColumnHistory::costs`], for the latest fields of any column.
    costs: u8,
    layout: Layout,
    /// See [`Effort::odds`].
    odds: u32,
}

impl<C: Coder> FieldModel<C> {
    pub fn new(coder: C, effort: Effort, layout: Layout) -> Self {
        Self {
            choices: ChoiceCoder::new(coder, effort.row_bits.into()),
            cache: Cache::new(u32::from(effort.row_bits) + 2),
            history: Vec::new(),
            latest: [0; 256],
            costs: 0,
            layout,
            odds: effort.odds.into(),
        }
    }

    /// Columns are numbered in the order of these calls.
    pub fn add_column(&mut self, column: &Column) {
        self.history.push(ColumnHistory {
            keys: column.keys,
            before_latest: 0,
            words: 0,
            recent: [NO_WORD; 3],
            difference: 0,
            residual: 0,
            usual_residual: 0,
            hit_rates: [HitRate::default(); 256],
            costs: 0,
            byte_counts: (column.is_random() && self.layout == Layout::Plain).then(random::counts),
        });
        self.choices.add_column();
    }

    /// Must be called before each template is coded.
    #[inline(always)]
    pub fn start_record(&mut self) {
        if self.layout == Layout::Searchable {
            self.latest[usize::from(POSITION)] = 0;
        }
    }

    /// Must be called before each field is coded.
    #[inline(always)]
    pub fn start_field(&mut self) {
        if self.layout == Layout::Searchable {
            self.latest[usize::from(POSITION)] += 1;
        }
    }

    pub fn coder(&self) -> &C {
        &self.choices.coder
    }

    pub fn into_coder(self) -> C {
        self.choices.coder
    }

    /// The value that `source` has for a field of `column`.
    #[inline(always)]
    fn source(&self, column: usize, source: u8) -> i64 {
        let latest = self.latest[usize::from(source)];
        if source == BEFORE_LATEST { self.history[column].before_latest } else { latest }
    }

    #[inline(always)]
    fn keyed(&self, column: usize) -> Keyed {
        let [first_key, second_key] = self.history[column].keys;
        let first = hash([column as u64, 0, self.source(column, first_key) as u64]);
        let second_value = self.source(column, second_key) as u64;
        Keyed { both: extend(first, second_value), first, second: hash([column as u64, 1, second_value]) }
    }

    /// Which of a column's hit rates applies to a most probable value that comes from `cached`. That value
    /// is more likely right if the cache has been right before, and if the fields before it were cheap.
    #[inline(always)]
    fn situation(&self, column: usize, cached: Option<Cached>) -> usize {
        let confidence = cached.map_or(0, |cached| 1 + cached.streak.min(2) as usize);
        confidence << 6 | usize::from(self.history[column].costs & 3) << 4 | usize::from(self.costs & 15)
    }

    #[inline(always)]
    fn set_latest(&mut self, column: usize, value: i64) {
        self.history[column].before_latest = std::mem::replace(&mut self.latest[column], value);
    }

    #[inline(always)]
    fn add_cost(&mut self, column: usize, cost: u8) {
        self.history[column].costs = self.history[column].costs << 2 | cost;
        self.costs = self.costs << 2 | cost;
    }
}

#[cfg(test)]
mod tests {
    use super::super::column::Kind;
    use super::*;
    use crate::entropy::mixing::{Decoder, Encoder, Strength};
    use crate::simd::Backend;

    const BY_SERIES: Delta = Delta { relative_to: [NOTHING; 3], series: 0, follows: true, exact: true };

    /// Codes records of a word and a number, and returns those that the coder gave.
    fn code<C: Coder>(coder: C, backend: Backend, records: &[(u32, i64)]) -> (Vec<(u32, i64)>, C) {
        let mut model = FieldModel::new(coder, Effort::plain(1 << 20, Strength::Full), Layout::Plain);
        model.choices.backend = backend;
        model.add_column(&Column { kind: Kind::PLAIN_WORDS, keys: [0, BEFORE_LATEST] });
        model.add_column(&Column { kind: Kind::Numbers(BY_SERIES), keys: [0, NOTHING] });
        let coded = records.iter().map(|&(word, number)| {
            let word = model.code_word(0, false, word).unwrap();
            let Some(Value::Number(number)) = model.code_value(1, &BY_SERIES, Value::Number(number)) else {
                panic!("a number came back as a word");
            };
            (word, number)
        });
        (coded.collect(), model.into_coder())
    }

    #[test]
    fn every_backend_writes_and_reads_the_same_bytes() {
        let mut rng = fastrand::Rng::with_seed(20);
        let records: Vec<(u32, i64)> = (0..3000)
            .map(|i| if i < 300 { i } else { rng.u32(..300) >> rng.u32(..12) })
            .map(|word| (word, fastrand::Rng::with_seed(word.into()).i64(..) >> (word % 64)))
            .chain([(0, i64::MIN), (0, i64::MAX), (0, 0), (0, i64::MIN)])
            .collect();
        let expected = code(Encoder::new(Vec::new()), Backend::best(), &records).1.finish();
        for (_, backend) in Backend::available() {
            assert!(code(Encoder::new(Vec::new()), backend, &records).1.finish() == expected);
            let (decoded, coder) = code(Decoder::new(&expected), backend, &vec![(0, 0); records.len()]);
            assert!(decoded == records && coder.progress().is_eq());
        }
    }

    #[test]
    fn counters_that_take_turns_cost_almost_nothing() {
        let records: Vec<(u32, i64)> =
            (0..9000).map(|i| (i % 3, 1_000_000 * i64::from(i % 3) + i64::from(i))).collect();
        let size = code(Encoder::new(Vec::new()), Backend::best(), &records).1.finish().len();
        assert!(size < 100, "{size}");
    }
}
