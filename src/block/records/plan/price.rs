//! Estimating what an excerpt of a column would cost, far faster than coding it.
//!
//! The values are *symbols*: numbers given out in order of first occurrence, so that `x y x z` is
//! 0 1 0 2. Only IEEE 754's basic operations are used, so every CPU gives the same prices.

use std::ops::Range;

use super::super::column::NOTHING;
use super::super::interner::Interner;
use crate::hash::MULTIPLIER;

/// The weight of the prior probability in a context, as a number of observations.
const PRIOR_WEIGHT: f32 = 2.0;

/// The weight of the better of two probabilities, when they are blended.
const BLEND_WEIGHT: f32 = 0.7;

/// The most keys that are tried beside the best one.
const SECOND_KEYS: usize = 8;

/// A source that could be a column's key, and its word at each of that column's fields.
pub(super) struct Key {
    pub source: u8,
    pub words: Vec<u32>,
}

/// `log2` to within 0.01, from a float's bits and a parabola.
#[inline(always)]
pub(in super::super) fn log2(x: f32) -> f32 {
    let rough = x.to_bits() as f32 / (1 << 23) as f32 - 127.0;
    let mantissa = (x.to_bits() & 0x7f_ffff) as f32 / (1 << 23) as f32;
    rough + 0.346 * mantissa * (1.0 - mantissa)
}

/// The range of `len` items whose bits are added up. The first third only trains the estimate, because a
/// model knows little at first, and a whole block is much longer than its excerpt.
pub(super) fn priced(len: usize) -> Range<usize> {
    len / 3..len
}

/// About how many bits a new word costs among the sorted strings.
pub(super) fn string_bits(word: &[u8]) -> f32 {
    3.0 * word.len() as f32 + 4.0
}

/// Gives equal values equal symbols.
pub(super) fn symbols(values: impl Iterator<Item = i64>) -> Vec<u32> {
    let mut dictionary = Interner::default();
    values.map(|value| dictionary.intern(&value.to_le_bytes())).collect()
}

/// Whether each symbol occurs for the first time.
fn first_occurrences(symbols: &[u32]) -> impl Iterator<Item = bool> {
    symbols.iter().scan(0, |next, &symbol| {
        let is_new = symbol == *next;
        *next += u32::from(is_new);
        Some(is_new)
    })
}

/// The priced items whose symbols occur for the first time.
pub(super) fn new_items<T: Copy>(items: &[T], symbols: &[u32]) -> Vec<T> {
    let priced = items.iter().zip(first_occurrences(symbols)).skip(priced(symbols.len()).start);
    priced.filter_map(|(&item, is_new)| is_new.then_some(item)).collect()
}

/// Approximate counts in a hash table. Each entry has a tag and a count, and a key that collides with
/// another replaces it and starts from 0.
struct Counts(Vec<(u16, u16)>);

impl Counts {
    fn new(things: usize) -> Self {
        Self(vec![(0, 0); 2 * things.next_power_of_two()])
    }

    /// Counts `thing`, and returns how often it had been counted before.
    #[inline(always)]
    fn add(&mut self, thing: u64) -> u16 {
        let hash = thing.wrapping_add(1).wrapping_mul(MULTIPLIER);
        let row = (hash >> (64 - self.0.len().ilog2())) as usize;
        let tag = (hash >> 24) as u16;
        let before = if self.0[row].0 == tag { self.0[row].1 } else { 0 };
        self.0[row] = (tag, before.saturating_add(1));
        before
    }
}

/// The probability that a simple adaptive model gives each of a column's symbols, and the total bits of the
/// [`priced`] ones.
pub(super) struct Estimate {
    probabilities: Vec<f32>,
    pub bits: f32,
}

impl Estimate {
    /// Estimates without a context. A symbol repeats the last one, is new, or else is an old one with a
    /// probability in proportion to its count.
    pub fn new(symbols: &[u32]) -> Self {
        let mut counts: Vec<f32> = Vec::new();
        let mut outcomes = [0.3f32; 3];
        let mut changes = 0.0;
        let mut last = u32::MAX;
        let probabilities = symbols.iter().map(|&symbol| {
            let is_new = symbol as usize == counts.len();
            let outcome = if symbol == last { 0 } else { 1 + usize::from(is_new) };
            let mut probability = outcomes[outcome] / (outcomes[0] + outcomes[1] + outcomes[2]);
            outcomes[outcome] += 1.0;
            if is_new {
                counts.push(0.0);
            } else if symbol != last {
                probability *= counts[symbol as usize] / (changes - counts[last as usize]);
            }
            if symbol != last {
                counts[symbol as usize] += 1.0;
                changes += 1.0;
            }
            last = symbol;
            probability
        });
        Self::with(symbols, probabilities.collect())
    }

    fn with(symbols: &[u32], probabilities: Vec<f32>) -> Self {
        let bits: f32 = probabilities[priced(symbols.len())].iter().map(|&chance| -log2(chance)).sum();
        Self { probabilities, bits }
    }

    /// Estimates from a context for each symbol. A context that has seldom occurred relies mostly on the
    /// symbol's `prior` probability.
    fn given(symbols: &[u32], contexts: impl Iterator<Item = u32>, prior: impl Iterator<Item = f32>) -> Self {
        const NEW: u64 = u32::MAX as u64;
        let mut totals = Counts::new(symbols.len());
        let mut counts = Counts::new(2 * symbols.len());
        let mut probabilities = Vec::with_capacity(symbols.len());
        for (((context, &symbol), is_new), prior) in
            contexts.zip(symbols).zip(first_occurrences(symbols)).zip(prior)
        {
            let context = u64::from(context);
            let total = totals.add(context);
            let count = counts.add(context << 32 | u64::from(symbol));
            let count = if is_new { counts.add(context << 32 | NEW) } else { count };
            let here =
                (f32::from(count.min(total)) + PRIOR_WEIGHT * prior) / (f32::from(total) + PRIOR_WEIGHT);
            probabilities.push(blend(here, prior));
        }
        Self::with(symbols, probabilities)
    }
}

#[inline(always)]
fn blend(better: f32, other: f32) -> f32 {
    BLEND_WEIGHT * better + (1.0 - BLEND_WEIGHT) * other
}

/// The two of `keys` that predict `symbols` best, and the bits that are then left.
pub(super) fn best_keys(symbols: &[u32], keys: &[Key]) -> ([u8; 2], f32) {
    let alone = Estimate::new(symbols);
    let by_one =
        |key: &Key| Estimate::given(symbols, key.words.iter().copied(), alone.probabilities.iter().copied());
    let mut singles: Vec<(&Key, Estimate)> = keys.iter().map(|key| (key, by_one(key))).collect();
    singles.sort_by(|a, b| a.1.bits.total_cmp(&b.1.bits));
    let [(first, by_first), others @ ..] = &singles[..] else { return ([NOTHING; 2], alone.bits) };

    let by_two = others.iter().take(SECOND_KEYS).map(|(second, by_second)| {
        let contexts =
            first.words.iter().zip(&second.words).map(|(a, b)| a.wrapping_mul(0x9e37_79b1).wrapping_add(*b));
        let prior = by_first.probabilities.iter().zip(&by_second.probabilities).map(|(&a, &b)| blend(a, b));
        (second.source, Estimate::given(symbols, contexts, prior).bits)
    });
    let (second, bits) = by_two.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((NOTHING, alone.bits));
    ([first.source, second], bits.min(by_first.bits).min(alone.bits))
}

/// A class below 512 that stands for a residual's sign, length and three leading bits; and how many lower
/// bits the class leaves open.
#[inline(always)]
pub(super) fn magnitude(residual: i64) -> (usize, u32) {
    let size = residual.unsigned_abs();
    let noise = (u64::BITS - size.leading_zeros()).saturating_sub(3);
    (2 * (4 * noise as usize + (size >> noise) as usize) + usize::from(residual < 0), noise)
}

/// The bits that residuals take if only their magnitudes can be predicted.
pub(super) fn smooth_bits(residuals: &[i64]) -> f32 {
    /// What it costs to learn that a class occurs.
    const LEARNING_BITS: f32 = 4.0;
    let mut counts = [0u32; 512];
    let mut noise = 0;
    for &residual in residuals {
        let (class, bits) = magnitude(residual);
        counts[class] += 1;
        noise += bits;
    }
    let total = residuals.len() as f32;
    let bits = |count: f32| LEARNING_BITS + count * log2(total / count);
    noise as f32 + counts.into_iter().filter(|&count| count > 0).map(|count| bits(count as f32)).sum::<f32>()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_two_keys_that_decide_a_symbol_are_found() {
        let mut rng = fastrand::Rng::with_seed(21);
        let keys: Vec<Key> =
            (0..6).map(|source| Key { source, words: (0..2000).map(|_| rng.u32(..5)).collect() }).collect();
        let symbols = symbols((0..2000).map(|i| i64::from(5 * keys[4].words[i] + keys[1].words[i] / 2)));
        let (best, bits) = best_keys(&symbols, &keys);
        assert_eq!(best, [4, 1]);
        assert!(bits < Estimate::new(&symbols).bits / 5.0);
    }
}
