//! Predicting a choice among 16 outcomes, and learning from the result.
//!
//! Each context has *counts* of how often each outcome came, which slowly decay. Their logarithms are the
//! context's *prediction*. The mixer adds the predictions with weights and exponentiates the sum, which
//! gives the probabilities (a softmax). It then moves the weights down the gradient of the code length.
//!
//! Only IEEE 754 addition, multiplication and division are used, in a fixed order, so every CPU
//! computes exactly the same probabilities.

use super::range::PRECISION;
use crate::simd::{Simd, Sixteen};

pub(super) const ZERO: Sixteen = Sixteen([0.0; 16]);

/// A vector for each outcome, whose floats depend only on their distance from that outcome. The vectors overlap
/// in memory, which spares the cache.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Peak([f32; 48]);

impl Peak {
    /// Where the peak is. With 31 floats before it and 16 after, reading a vector needs no bounds check.
    const TOP: usize = 31;

    /// `height` for the outcome itself, and 0 for the others.
    pub const fn one_hot(height: f32) -> Self {
        let mut floats = [0.0; _];
        floats[Self::TOP] = height;
        Self(floats)
    }

    /// The vector for `outcome`. An outcome of 16 stands for none, and has the peak beyond its end.
    #[inline(always)]
    pub fn at<S: Simd>(&self, simd: S, outcome: usize) -> S::Floats {
        let mut floats = ZERO;
        floats.0.copy_from_slice(&self.0[Self::TOP - outcome % 32..][..16]);
        simd.load_floats(&floats)
    }
}

static ONE_HOT: Peak = Peak::one_hot(1.0);

/// `a * b + c`, rounded twice.
#[inline(always)]
fn scale_add<S: Simd>(simd: S, a: S::Floats, b: f32, c: S::Floats) -> S::Floats {
    simd.plus(simd.times(a, simd.splat_float(b)), c)
}

/// The unit of predictions and biases: what doubles an outcome's odds. Doubling a float adds this to its bits,
/// so [`log2`] and [`exp2`] need no multiplication. The format's unit is 1, but a power of two changes no rounding.
pub(crate) const BIT: f32 = (1 << 23) as f32;

/// The bias that rules an outcome out.
pub(crate) const NEVER: f32 = -200.0 * BIT;

/// Nearly `log2`: the bits of a float are a piecewise linear logarithm of it.
#[inline(always)]
pub(crate) fn log2<S: Simd>(simd: S, floats: S::Floats) -> S::Floats {
    simd.plus(simd.bits_to_number(floats), simd.splat_float(-127.0 * BIT))
}

/// The inverse of [`log2`], held within a range whose sums cannot overflow.
#[inline(always)]
fn exp2<S: Simd>(simd: S, floats: S::Floats) -> S::Floats {
    simd.number_to_bits(simd.plus(simd.clamp(floats, 40.0 * BIT), simd.splat_float(127.0 * BIT)))
}

/// Scales `odds` to probabilities, which add up to 1.
#[inline(always)]
pub(crate) fn normalize<S: Simd>(simd: S, odds: S::Floats) -> S::Floats {
    simd.times(odds, simd.splat_float(1.0 / simd.sum(odds)))
}

/// The range coder's frequencies for these probabilities. None is 0.
#[inline(always)]
pub(crate) fn frequencies<S: Simd>(simd: S, probabilities: S::Floats) -> [u32; 16] {
    let frequencies = scale_add(simd, probabilities, ((1 << PRECISION) - 32) as f32, simd.splat_float(1.0));
    bytemuck::cast(simd.store_floats(simd.number_to_bits(frequencies)).0)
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
    gains: Peak,
}

impl CountTable {
    pub fn new(rows: usize, tuning: Tuning) -> Self {
        let lost = 1.0 / tuning.span;
        let mut by_distance = [tuning.gain; 16];
        (1..16).for_each(|distance| by_distance[distance] = by_distance[distance - 1] * tuning.blur);
        let gains = Peak(std::array::from_fn(|i| lost + by_distance[i.abs_diff(Peak::TOP).min(15)]));
        Self { rows: vec![Sixteen([1.0; 16]); rows], kept: 1.0 - lost, gains }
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
        let counts = scale_add(simd, counts, self.kept, self.gains.at(simd, value % 16));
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

/// Weights for `N` predictions. Each weight is the sum of a shared one and of one from the *weight set*
/// that the caller selects for a choice, from `SETS` of them.
pub(crate) struct Mixer<const N: usize, const SETS: usize> {
    shared: [f32; N],
    /// The sets' own weights, and the sums. They go by prediction and then by set, so that a new shared weight is
    /// added to all sets in a vector or two.
    own: [[f32; SETS]; N],
    weights: [[f32; SETS]; N],
    /// For each set, its choices so far, and the gradients of those in the current batch.
    choices: [u32; SETS],
    gradients: Box<[[Sixteen; N]; SETS]>,
    rates: Rates,
    batches: f32,
}

impl<const N: usize, const SETS: usize> Mixer<N, SETS> {
    pub fn new(shared: [f32; N], rates: Rates) -> Self {
        Self {
            shared,
            own: [[0.0; SETS]; N],
            weights: shared.map(|weight| [weight; SETS]),
            choices: [0; SETS],
            gradients: Box::new([[ZERO; N]; SETS]),
            rates,
            batches: 0.0,
        }
    }

    /// The probabilities of the 16 outcomes. `bias` is added to the weighted predictions, and can rule outcomes
    /// out.
    #[inline(always)]
    pub fn mix<S: Simd>(
        &self,
        simd: S,
        set: usize,
        predictions: &[S::Floats; N],
        bias: S::Floats,
    ) -> S::Floats {
        // Two sums, so that each addition need not wait for the last. Adding to -0 takes no instruction.
        let mut sums = [bias, simd.splat_float(-0.0)];
        for i in 0..N {
            sums[i % 2] = scale_add(simd, predictions[i], self.weights[i][set % SETS], sums[i % 2]);
        }
        normalize(simd, exp2(simd, simd.plus(sums[0], sums[1])))
    }

    /// Learns from the `outcome` of a choice, for which [`Self::mix`] gave these `probabilities`.
    #[inline(always)]
    pub fn learn<S: Simd>(
        &mut self,
        simd: S,
        set: usize,
        predictions: &[S::Floats; N],
        probabilities: S::Floats,
        outcome: usize,
    ) {
        let set = set % SETS;
        let gradients = &mut self.gradients[set];
        let errors = scale_add(simd, probabilities, -1.0, ONE_HOT.at(simd, outcome % 16));
        for i in 0..N {
            let gradient = simd.plus(simd.times(predictions[i], errors), simd.load_floats(&gradients[i]));
            gradients[i] = simd.store_floats(gradient);
        }
        self.choices[set] += 1;
        if self.choices[set].is_multiple_of(BATCH) {
            std::hint::cold_path();
            self.correct(simd, set);
        }
    }

    /// Moves the weights by a batch's gradients.
    #[inline(always)]
    fn correct<S: Simd>(&mut self, simd: S, set: usize) {
        let set = set % SETS;
        self.batches += 1.0;
        let boost = (1.0 + self.rates.head_start / (self.rates.half_life + self.batches)) / BIT;
        for i in 0..N {
            let gradients = std::mem::replace(&mut self.gradients[set][i], ZERO);
            let gradient = simd.sum(simd.load_floats(&gradients)) * boost;
            let shared = self.shared[i] + gradient * self.rates.shared;
            let own = self.own[i][set] + gradient * self.rates.own;
            // The set's new weight is stored last, since a vector load would have to wait for that store.
            for other in 0..SETS {
                self.weights[i][other] = shared + self.own[i][other];
            }
            (self.shared[i], self.own[i][set], self.weights[i][set]) = (shared, own, shared + own);
        }
    }
}
