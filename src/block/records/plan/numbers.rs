//! Designing a column of numbers: choosing what to subtract, by trying each choice on the excerpt.

use super::super::column::{BEFORE_LATEST, Column, Delta, Kind, NOTHING};
use super::super::interner::Interner;
use super::super::notation::Notation;
use super::excerpt::{Excerpt, SeenColumn, latest};
use super::price::{self, Estimate, Key, best_keys, magnitude, smooth_bits};

/// The most columns that are tried as the sources that a number is relative to.
const REFERENCES: usize = 7;

/// Sums and differences of columns are many, so they are tried on only this many numbers.
const TRIED_NUMBERS: usize = 256;

/// A further source, a series and exact digits each cost time, and may seem to help only by chance. So each
/// must save this share of the bits.
const LEAST_SAVING: f32 = 0.03;

/// The bits that are charged for each modelled digit after the first, however well it is predicted. They
/// stand for the time that coding it takes.
const DIGIT_BITS: f32 = 0.5;

/// The regions of an excerpt lie far apart, so each may have a date of its own. In the whole block,
/// a new shape of a timestamp is rare, and it is priced at no more than this.
const DATE_BITS: f32 = 16.0;

/// The fields of a column that are numbers.
pub(super) struct Numbers {
    values: Vec<i64>,
    times: Vec<u32>,
    /// The estimated bits for the column's shapes, and for its fields that are not numbers.
    shape_bits: f32,
}

/// What numbers may be relative to: three sources, and the *differences* that they leave.
struct Origin {
    sources: [u8; 3],
    differences: Vec<i64>,
}

/// One way of delta coding, the residuals that it leaves, and their estimated bits.
struct Candidate {
    delta: Delta,
    residuals: Vec<i64>,
    bits: f32,
}

impl Numbers {
    /// `None` if too few fields are numbers, or if most have a shape of their own.
    pub fn parse(column: &SeenColumn, notation: Notation) -> Option<Self> {
        let mut numbers = Self { values: Vec::new(), times: Vec::new(), shape_bits: 0.0 };
        let mut dictionary = Interner::default();
        let mut shapes = Vec::new();
        let mut shape = Vec::new();
        for (i, (field, &time)) in column.fields.iter().zip(&column.times).enumerate() {
            shape.clear();
            let number = notation.parse(field, &mut shape);
            numbers.values.extend(number);
            numbers.times.extend(number.map(|_| time));
            let word = if number.is_some() { &shape[..] } else { field };
            let known = dictionary.len();
            shapes.push(dictionary.intern(word));
            if dictionary.len() > known && price::priced(column.fields.len()).contains(&i) {
                let is_timestamp = number.is_some() && word.contains(&b':');
                numbers.shape_bits += if is_timestamp { DATE_BITS } else { price::string_bits(word) };
            }
        }
        numbers.shape_bits += Estimate::new(&shapes).bits;
        (numbers.values.len() >= 4 && 2 * dictionary.len() <= column.fields.len() + 8).then_some(numbers)
    }

    /// The best way to code these numbers, and the bits that it takes. `earlier` has the numbers of
    /// the columns before theirs.
    pub fn design(
        &self,
        excerpt: &Excerpt,
        column: usize,
        neighbours: &[u8],
        earlier: &[Option<Self>],
    ) -> (Column, f32) {
        let keys = excerpt.keys(column, neighbours, &self.times);
        let is_other = |key: &&Key| usize::from(key.source) != column && key.source != BEFORE_LATEST;
        let series_keys: Vec<&Key> = keys.iter().filter(is_other).collect();
        let absolute = Origin { sources: [NOTHING; 3], differences: self.values.clone() };
        let mut all = candidates(&absolute, &series_keys);
        all.extend(
            self.best_origin(neighbours, earlier).iter().flat_map(|origin| candidates(origin, &series_keys)),
        );
        let exact: Vec<Candidate> = all.iter().map(Candidate::with_exact_digits).collect();
        let best =
            cheapest(all.into_iter().chain(exact), |candidate| candidate.bits).expect("there are several");

        let (symbols, other_bits) = if best.delta.exact {
            exact_symbols(&best.residuals)
        } else {
            let noise: u32 = priced(&best.residuals).iter().map(|&residual| magnitude(residual).1).sum();
            (
                price::symbols(best.residuals.iter().map(|&residual| magnitude(residual).0 as i64)),
                noise as f32,
            )
        };
        let (keys, bits) = best_keys(&symbols, &keys);
        (Column { kind: Kind::Numbers(best.delta), keys }, bits + other_bits + self.shape_bits)
    }

    /// Finds what these numbers are best taken relative to: an earlier column, or the sum or the difference
    /// of two. `None` if no neighbour has numbers.
    fn best_origin(&self, neighbours: &[u8], earlier: &[Option<Self>]) -> Option<Origin> {
        let references: Vec<(u8, Vec<i64>)> = neighbours
            .iter()
            .filter_map(|&source| Some((source, earlier.get(usize::from(source))?.as_ref()?)))
            .take(REFERENCES)
            .map(|(source, other)| (source, latest(&other.times, &other.values, &self.times)))
            .chain([(NOTHING, vec![0; self.values.len()])])
            .collect();
        let nothing = references.len() - 1;
        let mut choices = Vec::new();
        for first in 0..nothing {
            choices.push([first, nothing, nothing]);
            choices.extend((0..first).map(|second| [first, second, nothing]));
            choices.extend((0..nothing).filter(|&third| third != first).map(|third| [first, nothing, third]));
        }

        let differences = |terms: [usize; 3], from: usize| -> Vec<i64> {
            let [plus, and, minus] = terms.map(|term| &references[term].1);
            let origin = |i: usize| plus[i].wrapping_add(and[i]).wrapping_sub(minus[i]);
            (from..self.values.len()).map(|i| self.values[i].wrapping_sub(origin(i))).collect()
        };
        let best = cheapest(choices.into_iter(), |&terms| {
            let differences = differences(terms, self.values.len().saturating_sub(TRIED_NUMBERS));
            let following = residuals(&differences, true, None);
            let bits = smooth_bits(priced(&following)).min(smooth_bits(priced(&differences)));
            bits * (1.0 + LEAST_SAVING * terms.iter().filter(|&&term| term != nothing).count() as f32)
        })?;
        Some(Origin { sources: best.map(|term| references[term].0), differences: differences(best, 0) })
    }
}

/// The ways to code an origin's differences: as they are, less the last one, and less the last one in the
/// best series.
fn candidates(origin: &Origin, series_keys: &[&Key]) -> Vec<Candidate> {
    let candidate = |follows: bool, series: Option<&Key>| {
        let residuals = residuals(&origin.differences, follows, series.map(|key| &key.words[..]));
        let bits = smooth_bits(priced(&residuals)) * if series.is_some() { 1.0 + LEAST_SAVING } else { 1.0 };
        let series = series.map_or(NOTHING, |key| key.source);
        let delta = Delta { relative_to: origin.sources, series, follows, exact: false };
        Candidate { delta, residuals, bits }
    };
    let mut candidates = vec![candidate(false, None), candidate(true, None)];
    let follows = candidates[1].bits < candidates[0].bits;
    let by_series = series_keys.iter().map(|series| candidate(follows, Some(series)));
    candidates.extend(cheapest(by_series, |candidate| candidate.bits));
    candidates
}

impl Candidate {
    /// The same candidate with all digits modelled. If residuals recur, they then cost less than their size
    /// suggests.
    fn with_exact_digits(&self) -> Self {
        let (symbols, other_bits) = exact_symbols(&self.residuals);
        Self {
            delta: Delta { exact: true, ..self.delta },
            residuals: self.residuals.clone(),
            bits: (Estimate::new(&symbols).bits + other_bits) * (1.0 + LEAST_SAVING),
        }
    }
}

/// A symbol for each residual, and the bits that an estimate on symbols leaves out: those for the value of
/// each new residual, and [`DIGIT_BITS`] for each digit after a first.
fn exact_symbols(residuals: &[i64]) -> (Vec<u32>, f32) {
    let symbols = price::symbols(residuals.iter().copied());
    let new = price::new_items(residuals, &symbols);
    let later_digits: u32 = priced(residuals).iter().map(|&residual| magnitude(residual).1.div_ceil(4)).sum();
    (symbols, smooth_bits(&new) + DIGIT_BITS * later_digits as f32)
}

/// The residual that the model would code for each of `differences`. `series_keys` has, for each, the word
/// that selects its series.
fn residuals(differences: &[i64], follows: bool, series_keys: Option<&[u32]>) -> Vec<i64> {
    let last_series = series_keys.and_then(|series_keys| series_keys.iter().max());
    let mut cache = vec![None; last_series.map_or(0, |&last| last as usize + 1)];
    let mut last = 0;
    let residual = |(i, &difference): (usize, &i64)| {
        let cached = series_keys.and_then(|series_keys| cache[series_keys[i] as usize].replace(difference));
        let otherwise = std::mem::replace(&mut last, if follows { difference } else { 0 });
        difference.wrapping_sub(cached.unwrap_or(otherwise))
    };
    differences.iter().enumerate().map(residual).collect()
}

fn priced(residuals: &[i64]) -> &[i64] {
    &residuals[price::priced(residuals.len())]
}

/// The first of the choices that take the fewest `bits`.
fn cheapest<T>(choices: impl Iterator<Item = T>, bits: impl Fn(&T) -> f32) -> Option<T> {
    let priced = choices.map(|choice| (bits(&choice), choice));
    priced.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, choice)| choice)
}
