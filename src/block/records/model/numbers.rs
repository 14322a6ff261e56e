//! Coding a number: the *residual* that [delta coding](Delta) leaves of it, in hexadecimal digits.
//!
//! The first choice gives the residual's sign and how many digits it has, and each further choice
//! one digit. So -300, which is -12c, is "negative, three digits", then 1, 2 and c. The last digits
//! of a measurement are noise, and are written as they are.

use super::choices::{Choice, Contexts};
use super::{Cached, Coder, Delta, FieldModel, NOTHING, extend, hash};

/// The outcomes of the first choice. Outcome 0 is a residual of zero. Each sign has an outcome for every
/// length up to [`SHORT`] digits, and one for all longer ones. The last says that a word comes instead.
const SHORT: usize = 6;
const NEGATIVE: usize = SHORT + 1;
const WORD: usize = 15;

/// The most raw bits that are written at once.
const RAW_STEP: u32 = 16;

/// The [selectors](Choice::selector) of the first choice, of the length of a long residual, and of the
/// length of an old word's ID. A word's first choice uses the selectors below 128.
const MAGNITUDE_SELECTOR: u64 = 128;
const LONG_SELECTOR: u64 = 132;
const ID_SELECTOR: u64 = 133;

/// The first of the mixer's weight sets for lengths, and the first for digits. A word's first choice uses
/// sets 0 to 2.
const MAGNITUDE_SET: usize = 3;
const DIGIT_SET: usize = 5;

/// A residual's cost class, by its number of digits.
const COST_CLASSES: [u8; 5] = [0, 1, 2, 2, 3];

/// A field as the model sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Value {
    Number(i64),
    /// An ID in the column's dictionary.
    Word(u32),
}

#[inline(always)]
fn digits(magnitude: u64) -> usize {
    (u64::BITS - magnitude.leading_zeros()).div_ceil(4) as usize
}

/// The outcome of a residual's first choice.
#[inline(always)]
fn outcome_of(residual: i64) -> usize {
    digits(residual.unsigned_abs()).min(SHORT + 1) + if residual < 0 { NEGATIVE } else { 0 }
}

impl<C: Coder> FieldModel<C> {
    /// Codes the next value of a column of numbers, which may also be a word. `None` means damage.
    #[inline]
    pub fn code_value(&mut self, column: usize, delta: &Delta, value: Value) -> Option<Value> {
        let source = |source: u8| self.source(column, source);
        let [plus, and, minus] = delta.relative_to;
        let origin = source(plus).wrapping_add(source(and)).wrapping_sub(source(minus));
        let series = (delta.series != NOTHING).then(|| hash([column as u64, 2, source(delta.series) as u64]));
        let cached = series.and_then(|series| self.cache.get(series));
        let history = &self.history[column];
        let expected =
            cached.map_or(if delta.follows { history.difference } else { 0 }, |cached| cached.value);
        let (residual, word) = match value {
            Value::Number(number) => (Some(number.wrapping_sub(origin).wrapping_sub(expected)), 0),
            Value::Word(word) => (None, word),
        };

        let probable = Some(history.usual_residual);
        let situation = self.situation(column, cached);
        let residual =
            match history.hit_rates[situation].code(&mut self.choices.coder, residual == probable, self.odds)
            {
                Some(true) => probable,
                flag => self.code_residual(column, delta.exact, cached, flag.is_some(), residual),
            };
        self.history[column].hit_rates[situation].add(residual == probable);
        let Some(residual) = residual else {
            let (word, _) = self.code_word_in_full(column, self.keyed(column), false, false, word)?;
            self.add_cost(column, 3);
            return Some(Value::Word(word));
        };

        let difference = expected.wrapping_add(residual);
        let number = origin.wrapping_add(difference);
        if let Some(series) = series {
            self.cache.insert(series, difference);
        }
        let history = &mut self.history[column];
        history.difference = difference;
        if std::mem::replace(&mut history.residual, residual) == residual {
            history.usual_residual = residual;
        }
        self.set_latest(column, number);
        self.add_cost(column, COST_CLASSES[digits(residual.unsigned_abs()).min(4)]);
        Some(Value::Number(number))
    }

    /// Codes a residual by choices, or `None` to say that a word comes instead. `missed` says that a flag
    /// has just ruled out the most probable residual.
    fn code_residual(
        &mut self,
        column: usize,
        exact: bool,
        cached: Option<Cached>,
        missed: bool,
        residual: Option<i64>,
    ) -> Option<i64> {
        let keyed = self.keyed(column);
        let confidence = cached.map_or(0, |cached| 1 + u64::from(cached.streak));
        let contexts = Contexts {
            own_column: hash([
                column as u64,
                confidence << 4 | outcome_of(self.history[column].residual) as u64,
            ]),
            keys: [keyed.first, keyed.second],
            costs: hash([column as u64, u64::from(self.costs & 63)]),
        };
        let known = usize::from(cached.is_some());
        let selector = MAGNITUDE_SELECTOR + 2 * u64::from(missed) + known as u64;
        let choice = Choice::open(column, selector, MAGNITUDE_SET + known);
        let outcome = self.choices.code(&contexts, choice, residual.map_or(WORD, outcome_of));
        if outcome == WORD {
            return None;
        }

        let magnitude = residual.unwrap_or(0).unsigned_abs();
        let negative = outcome > NEGATIVE;
        let mut len = if negative { outcome - NEGATIVE } else { outcome };
        if len > SHORT {
            let choice = Choice::open(column, LONG_SELECTOR, MAGNITUDE_SET);
            len = 1 + self.choices.code(&contexts, choice, digits(magnitude).wrapping_sub(1));
        }
        let selector = hash([(2 * known + usize::from(negative)) as u64, len as u64]);
        let magnitude = self.code_digits(column, &contexts, selector, exact, len, magnitude) as i64;
        Some(if negative { magnitude.wrapping_neg() } else { magnitude })
    }

    /// Codes a word's ID or age, which is below 2^32, as its length and its digits.
    pub(super) fn code_id(&mut self, column: usize, contexts: &Contexts, exact: bool, id: u64) -> u64 {
        let len = self.choices.code(contexts, Choice::open(column, ID_SELECTOR, MAGNITUDE_SET), digits(id));
        self.code_digits(column, contexts, hash([ID_SELECTOR, len as u64]), exact, len, id)
    }

    /// Codes the last `len` digits of `number`, from the left. Unless they recur `exact`ly, only the
    /// first is modelled.
    fn code_digits(
        &mut self,
        column: usize,
        contexts: &Contexts,
        mut selector: u64,
        exact: bool,
        len: usize,
        number: u64,
    ) -> u64 {
        let modelled = if exact { len } else { len.min(1) };
        let mut coded = 0;
        for position in 0..modelled {
            let digit = (number >> (4 * (len - 1 - position)) & 15) as usize;
            let choice = Choice::open(column, selector, DIGIT_SET + position.min(2));
            let digit = self.choices.code(contexts, choice, digit) as u64;
            selector = extend(selector, digit);
            coded = coded << 4 | digit;
        }
        let mut raw_bits = 4 * (len - modelled) as u32;
        while raw_bits > 0 {
            let width = raw_bits.min(RAW_STEP);
            raw_bits -= width;
            let bits = (number >> raw_bits) as u32 & ((1 << width) - 1);
            coded = coded << width | u64::from(self.choices.coder.bits(bits, width));
        }
        coded
    }
}
