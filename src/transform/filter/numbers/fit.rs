//! Choosing how to predict the numbers of an array, by the entropy of the residuals in a sample.

use super::{Layout, MAX_LAG, MAX_TUPLE, Numbers, Tap};
use crate::simd::vectorized;
use crate::transform::counts::entropy;

/// Weights for the numbers two and three tuples back. They range from averaging, for a noisy signal, through
/// repeating the last number, to extending a line (-8, 0) or a parabola (-24, 8), for a smooth one.
const SERIES_WEIGHTS: [[i8; 2]; 8] = [[0, 0], [3, 2], [3, 0], [-4, 0], [-8, 0], [-10, 4], [-16, 5], [-24, 8]];

/// Weights for the numbers above and above left in an image. They range from the mean of left and above,
/// for a noisy image, to the plane through all three, for a smooth one.
const GRID_WEIGHTS: [[i8; 2]; 4] = [[4, 0], [5, -2], [6, -4], [8, -8]];

/// Predictions are judged on `BURSTS` runs of about `BURST` consecutive numbers each.
const BURSTS: usize = 16;
const BURST: usize = 96;

/// A row has at least this many tuples.
const MIN_ROW: usize = 8;

/// Every length of row is tried on `FEW_PROBES` numbers, and the best `FINALISTS` on `MANY_PROBES`.
const FEW_PROBES: usize = 32;
const FINALISTS: usize = 32;
const MANY_PROBES: usize = 512;

/// Chaining is tried for at most this many channels, as in pixels and sound. More are a record's fields.
const MAX_CHAINED: usize = 4;

/// A few thousand consecutive numbers of an array, to which a prediction is fitted.
pub(super) struct Piece {
    layout: Layout,
    numbers: Vec<i64>,
}

#[derive(Clone, Copy)]
pub(super) struct Fit {
    pub filter: Numbers,
    /// The numbers before the first whole tuple.
    pub skipped: usize,
    /// See [`Piece::bits`].
    pub bits: u64,
}

impl Piece {
    pub fn new(bytes: &[u8], layout: Layout) -> Self {
        let numbers = (0..bytes.len() / layout.width).map(|number| layout.load(bytes, number * layout.width));
        Self { layout, numbers: numbers.collect() }
    }

    pub fn best_fit(&self) -> Fit {
        let channels = self.layout.channels;
        let fit = |taps, chained, skipped| {
            let filter = Numbers { layout: self.layout, taps, chained };
            Fit { filter, skipped, bits: self.bits(filter, skipped) }
        };
        let better = |best: Fit, other: Fit| if other.bits < best.bits { other } else { best };
        let taps = |lag: usize, [first, second]: [i8; 2]| {
            Some([Tap { lag, weight: first }, Tap { lag: lag + channels, weight: second }])
        };

        // Whether to chain the channels is decided first, with the simplest prediction. That also shows which
        // channel starts a tuple.
        let previous = taps(2 * channels, [0, 0]);
        let chains = (0..channels).filter(|_| (2..=MAX_CHAINED).contains(&channels));
        let start = chains.map(|skipped| fit(previous, true, skipped)).fold(fit(previous, false, 0), better);

        let row = self.row();
        let series = SERIES_WEIGHTS.map(|weights| taps(2 * channels, weights));
        let grids = GRID_WEIGHTS.map(|weights| taps(row, weights));
        let all = series.into_iter().chain(grids).chain([None]);
        all.map(|taps| fit(taps, start.filter.chained, start.skipped)).fold(start, better)
    }

    /// About the bits that 1,024 bytes take after `filter`, if tuples start after `skipped` numbers.
    pub fn bits(&self, filter: Numbers, skipped: usize) -> u64 {
        let Layout { width, channels, .. } = self.layout;
        let tuples = BURST / channels;
        let mut planes = vec![[0; 256]; width];
        for start in self.probes(BURSTS) {
            let start = start - start % channels + skipped;
            for tuple in (start..).step_by(channels).take(tuples) {
                let mut last_miss = 0;
                for at in tuple..tuple + channels {
                    let predicted = filter.predict(|lag| self.numbers[at.saturating_sub(lag)]);
                    let miss = self.numbers[at].wrapping_sub(predicted);
                    let code = self.layout.zigzag(miss.wrapping_sub(last_miss));
                    planes
                        .iter_mut()
                        .zip(code.to_le_bytes())
                        .for_each(|(plane, byte)| plane[usize::from(byte)] += 1);
                    last_miss = if filter.chained { miss } else { 0 };
                }
            }
        }
        let bits: u64 = planes.iter().map(entropy).sum();
        bits * 1024 / (BURSTS * tuples * channels * width) as u64
    }

    /// `count` places, evenly spread over the second half of the piece, so that a row above each is in the
    /// piece too. A burst fits after each.
    fn probes(&self, count: usize) -> impl Iterator<Item = usize> {
        let half = self.numbers.len() / 2;
        // An odd step meets every channel.
        let step = ((half - BURST - MAX_TUPLE) / count - 1) | 1;
        (half..).step_by(step).take(count)
    }

    /// The lag at which numbers are closest, beyond the nearest few tuples: in an image, the length of a row.
    fn row(&self) -> usize {
        let lags = MIN_ROW * self.layout.channels..(self.numbers.len() / 2).min(MAX_LAG / 2);
        // The top 32 bits of each number are enough, and suit vectors.
        let dropped = 8 * self.layout.width.saturating_sub(4);
        let tops: Vec<i32> = self.numbers.iter().map(|number| (number >> dropped) as i32).collect();
        // The bits of a float, read as an integer, are roughly the logarithm of its value.
        let log_distance = |a: i32, b: i32| (a.wrapping_sub(b) as f32).abs().max(0.5).to_bits() >> 20;

        // The longest lag comes first.
        let mut costs = vec![0; lags.len()];
        vectorized!(|_simd| for at in self.probes(FEW_PROBES) {
            let (probe, earlier) = (tops[at], &tops[at + 1 - lags.end..]);
            costs.iter_mut().zip(earlier).for_each(|(cost, &top)| *cost += log_distance(probe, top));
        });
        let mut ranked: Vec<(u32, u32)> =
            costs.into_iter().zip((lags.start as u32..lags.end as u32).rev()).collect();
        ranked.select_nth_unstable(FINALISTS);
        let cost = |lag: usize| {
            self.probes(MANY_PROBES).map(|at| log_distance(tops[at], tops[at - lag])).sum::<u32>()
        };
        let finalists = ranked[..FINALISTS].iter().map(|&(_, lag)| (cost(lag as usize), lag as usize));
        finalists.min().map_or(lags.start, |(_, lag)| lag)
    }
}
