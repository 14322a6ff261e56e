//! Coding a number: its *residual* after the prediction, in hexadecimal digits.
//!
//! The first choice gives the residual's sign and how many digits it has, and each further choice
//! one digit. So -300, which is -12c, is "negative, three digits", then 1, 2 and c. The last digits
//! of a measurement are noise, and are written as they are.

use super::chooser::{Choice, Contexts};
use super::{Coder, FieldModel, Memo, NOTHING, Prediction, extend, hash};

/// The lanes of the first choice. Lane 0 is for zero. Each sign has a lane for every length up to
/// [`SHORT`] digits, and one for all longer ones. The last says that a word comes instead.
const SHORT: usize = 6;
const NEGATIVE: usize = SHORT + 1;
const WORD: usize = 15;

/// The most raw bits that are written at once.
const RAW_STEP: u32 = 16;

/// The nodes of the first choice, of a long length, and of the length of an old word's index. Those
/// of a word's first choice are below them.
const MAGNITUDE_NODE: u64 = 128;
const LONG_NODE: u64 = 132;
const INDEX_NODE: u64 = 133;

/// The first sets of weights for lengths and for digits. Those for a word's first choice are below them.
const MAGNITUDE_SET: usize = 3;
const DIGIT_SET: usize = 5;

/// How surprising a residual is, by its number of digits.
const SURPRISES: [u8; 5] = [0, 1, 2, 2, 3];

/// A field as the model sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Value {
    Number(i64),
    /// An index in the column's dictionary.
    Word(u32),
}

#[inline(always)]
fn digits(magnitude: u64) -> usize {
    (u64::BITS - magnitude.leading_zeros()).div_ceil(4) as usize
}

/// The lane of a residual's first choice.
#[inline(always)]
fn lane_of(residual: i64) -> usize {
    digits(residual.unsigned_abs()).min(SHORT + 1) + if residual < 0 { NEGATIVE } else { 0 }
}

impl<C: Coder> FieldModel<C> {
    /// Codes the next value of a column of numbers, which may also be a word. `None` means damage.
    #[inline]
    pub fn code_value(&mut self, column: usize, prediction: &Prediction, value: Value) -> Option<Value> {
        let source = |source: u8| self.source(column, source);
        let [plus, and, minus] = prediction.relative_to;
        let origin = source(plus).wrapping_add(source(and)).wrapping_sub(source(minus));
        let group =
            (prediction.group != NOTHING).then(|| hash([column as u64, 2, source(prediction.group) as u64]));
        let memo = group.and_then(|group| self.memos.recall(group));
        let past = &self.past[column];
        let expected = memo.map_or(if prediction.follows { past.difference } else { 0 }, |memo| memo.value);
        let (residual, word) = match value {
            Value::Number(number) => (Some(number.wrapping_sub(origin).wrapping_sub(expected)), 0),
            Value::Word(word) => (None, word),
        };

        let guess = Some(past.usual_residual);
        let situation = self.situation(column, memo);
        let residual = match past.scores[situation].code(&mut self.chooser.coder, residual == guess) {
            Some(true) => guess,
            flag => self.choose_residual(column, prediction.exact, memo, flag.is_some(), residual),
        };
        self.past[column].scores[situation].add(residual == guess);
        let Some(residual) = residual else {
            let (word, _) = self.choose_word(column, self.keyed(column), false, false, word)?;
            self.add_surprise(column, 3);
            return Some(Value::Word(word));
        };

        let difference = expected.wrapping_add(residual);
        let number = origin.wrapping_add(difference);
        if let Some(group) = group {
            self.memos.memorise(group, difference);
        }
        let past = &mut self.past[column];
        past.difference = difference;
        if std::mem::replace(&mut past.residual, residual) == residual {
            past.usual_residual = residual;
        }
        self.set_latest(column, number);
        self.add_surprise(column, SURPRISES[digits(residual.unsigned_abs()).min(4)]);
        Some(Value::Number(number))
    }

    /// Codes a residual in full, or `None` to say that a word comes instead.
    fn choose_residual(
        &mut self,
        column: usize,
        exact: bool,
        memo: Option<Memo>,
        missed: bool,
        residual: Option<i64>,
    ) -> Option<i64> {
        let keyed = self.keyed(column);
        let reliance = memo.map_or(0, |memo| 1 + u64::from(memo.streak));
        let contexts = Contexts {
            expectation: hash([column as u64, reliance << 4 | lane_of(self.past[column].residual) as u64]),
            keys: [keyed.first, keyed.second],
            surprises: hash([column as u64, u64::from(self.surprises & 63)]),
        };
        let known = usize::from(memo.is_some());
        let node = MAGNITUDE_NODE + 2 * u64::from(missed) + known as u64;
        let choice = Choice::open(column, node, MAGNITUDE_SET + known);
        let lane = self.chooser.choose(&contexts, choice, residual.map_or(WORD, lane_of));
        if lane == WORD {
            return None;
        }

        let magnitude = residual.unwrap_or(0).unsigned_abs();
        let negative = lane > NEGATIVE;
        let mut len = if negative { lane - NEGATIVE } else { lane };
        if len > SHORT {
            let choice = Choice::open(column, LONG_NODE, MAGNITUDE_SET);
            len = 1 + self.chooser.choose(&contexts, choice, digits(magnitude).wrapping_sub(1));
        }
        let node = hash([(2 * known + usize::from(negative)) as u64, len as u64]);
        let magnitude = self.code_digits(column, &contexts, node, exact, len, magnitude) as i64;
        Some(if negative { magnitude.wrapping_neg() } else { magnitude })
    }

    /// Codes a number below 2^32 as its length and its digits.
    pub(super) fn code_index(&mut self, column: usize, contexts: &Contexts, exact: bool, index: u64) -> u64 {
        let len =
            self.chooser.choose(contexts, Choice::open(column, INDEX_NODE, MAGNITUDE_SET), digits(index));
        self.code_digits(column, contexts, hash([INDEX_NODE, len as u64]), exact, len, index)
    }

    /// Codes the last `len` digits of `number`, from the left. Unless they recur `exact`ly, only the
    /// first is modelled.
    fn code_digits(
        &mut self,
        column: usize,
        contexts: &Contexts,
        mut node: u64,
        exact: bool,
        len: usize,
        number: u64,
    ) -> u64 {
        let modelled = if exact { len } else { len.min(1) };
        let mut coded = 0;
        for position in 0..modelled {
            let digit = (number >> (4 * (len - 1 - position)) & 15) as usize;
            let choice = Choice::open(column, node, DIGIT_SET + position.min(2));
            let digit = self.chooser.choose(contexts, choice, digit) as u64;
            node = extend(node, digit);
            coded = coded << 4 | digit;
        }
        let mut raw_bits = 4 * (len - modelled) as u32;
        while raw_bits > 0 {
            let width = raw_bits.min(RAW_STEP);
            raw_bits -= width;
            let bits = (number >> raw_bits) as u32 & ((1 << width) - 1);
            coded = coded << width | u64::from(self.chooser.coder.bits(bits, width));
        }
        coded
    }
}
