//! Predicting a choice among 16 outcomes, and learning from the result.
//!
//! Each context has *counts* of how often each outcome came, which slowly decay. Their logarithms are the
//! context's *prediction*. The mixer adds the predictions with weights and exponentiates the sum, which
//! gives the probabilities (a softmax). It then moves the weights down the gradient of the code length.
//!
//! Only IEEE 754 addition, multiplication and division are used, in a fixed order, so every CPU
//! computes exactly the same probabilities.

use super::range::{Coder, PRECISION};
use crate::simd::{Simd, Sixteen};

const ZERO: Sixteen = Sixteen([0.0; 16]);

/// Vector `i` has 1 for outcome `i` and 0 for the others. The last vector is all 0.
pub(crate) static ONE_HOT: [Sixteen; 17] = {
    let mut rows = [ZERO; 17];
    let mut outcome = 0;
    while outcome < 16 {
        rows[outcome].0[outcome] = 1.0;
        outcome += 1;
    }
    rows
};

/// `a * b + c`, rounded twice.
#[inline(always)]
pub(crate) fn scale_add<S: Simd>(simd: S, a: S::Floats, b: f32, c: S::Floats) -> S::Floats {
    simd.plus(simd.times(a, simd.splat_float(b)), c)
}

const MANTISSA: f32 = (1 << 23) as f32;

/// Nearly `log2`: the bits of a float are a piecewise linear logarithm of it.
#[inline(always)]
pub(crate) fn log2<S: Simd>(simd: S, floats: S::Floats) -> S::Floats {
    scale_add(simd, simd.bits_to_number(floats), 1.0 / MANTISSA, simd.splat_float(-127.0))
}

/// The inverse of [`log2`], held within a range whose sums cannot overflow.
#[inline(always)]
fn exp2<S: Simd>(simd: S, floats: S::Floats) -> S::Floats {
    simd.number_to_bits(scale_add(
        simd,
        simd.clamp(floats, 40.0),
        MANTISSA,
        simd.splat_float(127.0 * MANTISSA),
    ))
}

/// Codes an outcome whose probability is in proportion to its odds. Returns the outcome, and the
/// probabilities of all 16.
#[inline(always)]
pub(crate) fn code_by_odds<S: Simd>(
    simd: S,
    coder: &mut impl Coder,
    value: usize,
    odds: S::Floats,
) -> (usize, S::Floats) {
    let probabilities = simd.times(odds, simd.splat_float(1.0 / simd.sum(odds)));
    let frequencies = scale_add(simd, probabilities, ((1 << PRECISION) - 32) as f32, simd.splat_float(1.0));
    let frequencies = bytemuck::cast(simd.store_floats(simd.number_to_bits(frequencies)).0);
    (coder.choice(simd, value, &frequencies), probabilities)
}

/// How one table of counts adapts.
#[derive(Clone, Copy)]
pub(crate) struct Tuning {
    /// Each update takes one part in this many off every count, so the counts reflect about this many
    /// recent choices.
    pub span: f32,
    /// What a choice adds to its outcome's count. Every count starts at 1.
    pub gain: f32,
    /// Where outcomes have an order, as lengths do, the neighbouring outcomes gain too: each this share of
    /// what the nearer one gains.
    pub blur: f32,
    /// The mixer's initial weight for this table's prediction.
    pub weight: f32,
}

/// Sixteen counts in each *row*, that is, for each value of a context.
pub(crate) struct CountTable {
    rows: Vec<Sixteen>,
    /// The share of each count that an update keeps.
    kept: f32,
    /// For each outcome, what is added to the 16 counts after they decay. It includes a little for every
    /// count, which keeps each at 1 or more.
    gains: [Sixteen; 16],
}

impl CountTable {
    pub fn new(rows: usize, tuning: Tuning) -> Self {
        let lost = 1.0 / tuning.span;
        let mut by_distance = [tuning.gain; 16];
        (1..16).for_each(|distance| by_distance[distance] = by_distance[distance - 1] * tuning.blur);
        let gain = |value: usize, outcome: usize| lost + by_distance[value.abs_diff(outcome)];
        let gains = std::array::from_fn(|value| Sixteen(std::array::from_fn(|outcome| gain(value, outcome))));
        Self { rows: vec![Sixteen([1.0; 16]); rows], kept: 1.0 - lost, gains }
    }

    #[inline(always)]
    pub fn prediction<S: Simd>(&self, simd: S, row: usize) -> S::Floats {
        log2(simd, self.counts(simd, row))
    }

    #[inline(always)]
    pub fn counts<S: Simd>(&self, simd: S, row: usize) -> S::Floats {
        simd.load_floats(&self.rows[row])
    }

    #[inline(always)]
    pub fn update<S: Simd>(&mut self, simd: S, row: usize, value: usize) {
        self.update_from(simd, self.counts(simd, row), row, value);
    }

    /// Updates `row` as if it held `counts`.
    #[inline(always)]
    pub fn update_from<S: Simd>(&mut self, simd: S, counts: S::Floats, row: usize, value: usize) {
        let counts = scale_add(simd, counts, self.kept, simd.load_floats(&self.gains[value % 16]));
        self.rows[row] = simd.store_floats(counts);
    }
}

/// How fast a mixer learns.
#[derive(Clone, Copy)]
pub(crate) struct Rates {
    /// The learning rate of the shared weights, and of a weight set's own.
    pub shared: f32,
    pub own: f32,
    /// Both rates are multiplied by `1 + head_start / (half_life + batches)`, to learn quickly at first.
    pub head_start: f32,
    pub half_life: f32,
}

/// How many choices pass between two corrections of a set's weights. Gradients are gathered in vectors
/// meanwhile, because summing the 16 floats of a vector is slow.
const BATCH: u32 = 16;

#[derive(Clone)]
struct WeightSet<const N: usize> {
    weights: [f32; N],
    gradients: [Sixteen; N],
    choices: u32,
}

/// Weights for `N` predictions. Each weight is the sum of a shared one and of one from the *weight set*
/// that the caller selects for a choice.
pub(crate) struct Mixer<const N: usize> {
    shared: [f32; N],
    sets: Vec<WeightSet<N>>,
    rates: Rates,
    batches: f32,
}

impl<const N: usize> Mixer<N> {
    pub fn new(shared: [f32; N], rates: Rates, sets: usize) -> Self {
        Self {
            shared,
            sets: vec![WeightSet { weights: [0.0; N], gradients: [ZERO; N], choices: 0 }; sets],
            rates,
            batches: 0.0,
        }
    }

    /// Codes an outcome and returns it. `bias` is added to the weighted predictions, and can rule outcomes
    /// out.
    #[inline(always)]
    pub fn code<S: Simd>(
        &mut self,
        simd: S,
        coder: &mut impl Coder,
        value: usize,
        set: usize,
        predictions: &[S::Floats; N],
        bias: S::Floats,
    ) -> usize {
        let set = &mut self.sets[set];
        // Two sums, so that each addition need not wait for the last.
        let mut sums = [bias, simd.splat_float(0.0)];
        for i in 0..N {
            sums[i % 2] = scale_add(simd, predictions[i], self.shared[i] + set.weights[i], sums[i % 2]);
        }
        let odds = exp2(simd, simd.plus(sums[0], sums[1]));
        let (value, probabilities) = code_by_odds(simd, coder, value, odds);

        let errors = scale_add(simd, probabilities, -1.0, simd.load_floats(&ONE_HOT[value]));
        for (gradient, &prediction) in set.gradients.iter_mut().zip(predictions) {
            *gradient =
                simd.store_floats(simd.plus(simd.times(prediction, errors), simd.load_floats(gradient)));
        }
        set.choices += 1;
        if set.choices.is_multiple_of(BATCH) {
            self.batches += 1.0;
            let boost = 1.0 + self.rates.head_start / (self.rates.half_life + self.batches);
            for i in 0..N {
                let gradient =
                    simd.sum(simd.load_floats(&std::mem::replace(&mut set.gradients[i], ZERO))) * boost;
                self.shared[i] += gradient * self.rates.shared;
                set.weights[i] += gradient * self.rates.own;
            }
        }
        value
    }
}
