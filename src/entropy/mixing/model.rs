//! What predicts a run: its symbol from the symbols of earlier runs, then its length.
//!
//! There are eight [contexts](super::contexts) for each. A model of `T` tables of counts uses the first
//! `T`. The two latest symbols give a prediction each too, so a symbol's mixer has `N` = `T + 2` inputs.

use std::hint::select_unpredictable;

use super::contexts::{LENGTH_TUNINGS, LengthContexts, SYMBOL_TUNINGS, SymbolContexts};
use super::mixer::{BIT, CountTable, Mixer, NEVER, Peak, Rates, frequencies, log2};
use super::range::{Coder, Decoder};
use super::tree::{ELSEWHERE, NODES, ROOT, child, outcome_onto, outcome_towards};
use crate::simd::{Simd, Sixteen};

const SYMBOL_RATES: Rates = Rates { shared: 0.0006, own: 0.0008, head_start: 140.0, half_life: 230.0 };
const LENGTH_RATES: Rates = Rates { shared: 0.00025, own: 0.0003, head_start: 260.0, half_life: 85.0 };

/// The sets of weights in each mixer.
const SETS: usize = 32;

/// Each of the two latest symbols gives a prediction that favours the outcome that leads to it. These are those
/// predictions by outcome, and their two initial weights.
static LATEST: Peak = Peak::one_hot(3.0 * BIT);
const LATEST_WEIGHTS: [f32; 2] = [-0.27, 0.18];

/// For each outcome, the bias that rules it out.
static BARRED: Peak = Peak::one_hot(NEVER);

/// For each length token: its first length, and the raw bits that follow. The last is open-ended.
const FIRST_LENGTHS: [u32; 16] = [1, 2, 3, 4, 5, 6, 7, 9, 13, 17, 25, 33, 65, 129, 257, 513];
const RAW_BITS: [u32; 15] = [0, 0, 0, 0, 0, 0, 1, 2, 2, 3, 3, 5, 6, 7, 8];

/// The lengths up to this have a token each, and no raw bits.
pub(super) const EXACT_LENGTHS: u32 = FIRST_LENGTHS[5];

/// The token of each length, up to the first of the last token.
static TOKENS: [u8; FIRST_LENGTHS[15] as usize + 1] = {
    let mut tokens = [0; _];
    let mut length = 2;
    while length < tokens.len() {
        let token = tokens[length - 1];
        tokens[length] = token + (length == FIRST_LENGTHS[token as usize + 1] as usize) as u8;
        length += 1;
    }
    tokens
};

/// For each length token: one of four classes, so that the latest few lengths fit in one context; and its
/// *size*, about twice the length's logarithm, which is what the averages take.
const CLASSES: [usize; 16] = [0, 1, 2, 2, 2, 2, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3];
const SIZES: [usize; 16] = [0, 2, 3, 4, 5, 5, 6, 7, 8, 9, 10, 11, 13, 15, 17, 19];

/// What is remembered of one symbol's runs.
#[derive(Clone, Copy, Default)]
struct SymbolHistory {
    /// The number of the symbol's latest run, counted from the segment's start.
    run: u32,
    /// The classes of its lengths, two bits each, latest lowest.
    classes: u8,
    /// A fast average of its lengths' sizes, times 8.
    size: u8,
}

pub(super) struct Model<const T: usize, const N: usize> {
    /// For each node, a bias of [`NEVER`] for the outcomes that lead to no symbol of the alphabet.
    unused: [Sixteen; NODES],
    symbol_tables: [CountTable; T],
    length_tables: [CountTable; T],
    /// For the root, and for the other nodes.
    symbol_mixers: [Mixer<N, SETS>; 2],
    length_mixer: Mixer<T, SETS>,
    hash_bits: u32,

    runs: u32,
    /// The four latest distinct symbols, latest first. As bytes they would be stored singly and loaded together,
    /// which stalls the CPU.
    recent: [usize; 4],
    /// Two histories of the latest runs, with two bits a run and the latest lowest. `recencies` has 0, 1 or
    /// 2 for a symbol that was second, third or fourth in `recent`, and 3 for any other. `classes` has the
    /// classes of the lengths.
    recencies: usize,
    classes: usize,
    /// A slow average of all lengths' sizes, times 32.
    size: usize,
    history: [SymbolHistory; 256],
}

impl<const T: usize, const N: usize> Model<T, N> {
    /// For a segment of `len` bytes with `symbols` distinct ones.
    pub fn new(symbols: usize, len: usize) -> Self {
        let hash_bits = len.ilog2().clamp(8, 13);
        let symbol_rows = SymbolContexts {
            lately: NODES,
            overall: NODES,
            after_symbol: symbols * NODES,
            after_two_symbols: 1 << hash_bits,
            just_now: NODES,
            after_symbol_overall: symbols * NODES,
            alternation: NODES * 17 * 8,
            present: NODES,
        }
        .in_order();
        let length_rows = LengthContexts {
            own_lately: symbols,
            own_mean: 256,
            latest_lengths: 256,
            after_symbol: 1 << hash_bits,
            own_overall: symbols,
            common_mean: 256,
            just_now: 1,
            own_history: 256,
        }
        .in_order();
        let symbol_tunings = SYMBOL_TUNINGS.in_order();
        let length_tunings = LENGTH_TUNINGS.in_order();
        let mut unused = [Sixteen([NEVER; 16]); NODES];
        for (node, symbol) in (0..NODES).flat_map(|node| (0..symbols).map(move |symbol| (node, symbol as u8)))
        {
            unused[node].0.get_mut(outcome_towards(node, symbol)).into_iter().for_each(|bias| *bias = 0.0);
        }
        let weights =
            std::array::from_fn(|i| if i < T { symbol_tunings[i].weight } else { LATEST_WEIGHTS[i - T] });
        Self {
            unused,
            symbol_tables: std::array::from_fn(|i| CountTable::new(symbol_rows[i], symbol_tunings[i])),
            length_tables: std::array::from_fn(|i| CountTable::new(length_rows[i], length_tunings[i])),
            symbol_mixers: [(); 2].map(|()| Mixer::new(weights, SYMBOL_RATES)),
            length_mixer: Mixer::new(std::array::from_fn(|i| length_tunings[i].weight), LENGTH_RATES),
            hash_bits,
            runs: 0,
            recent: [0; 4],
            recencies: 0,
            classes: 0,
            size: 0,
            history: [SymbolHistory::default(); 256],
        }
    }

    #[inline(always)]
    fn hash(&self, high: usize, low: usize) -> usize {
        (((high << 8 | low) as u32).wrapping_mul(0x9e37_79b1) >> (32 - self.hash_bits)) as usize
    }

    /// Predicts the choice at a `node` on the way to the next run's symbol.
    #[inline(always)]
    pub fn predict_symbol<S: Simd>(&self, simd: S, node: usize) -> Forecast<S, T, N> {
        let [first, second, ..] = self.recent;
        let [was_long, was_long_before, came_back] =
            [self.classes & 3 > 0, self.classes & 12 > 0, self.recencies & 3 == 0].map(usize::from);
        let (to_first, to_second) = (outcome_towards(node, first as u8), outcome_towards(node, second as u8));
        let after_first = first * NODES + node;
        let pattern = (node * 17 + to_second) << 3 | came_back << 2 | was_long << 1 | was_long_before;
        let rows = SymbolContexts {
            lately: node,
            overall: node,
            after_symbol: after_first,
            after_two_symbols: self.hash(first, second) ^ node,
            just_now: node,
            after_symbol_overall: after_first,
            alternation: pattern,
            present: node,
        };
        let set = match node {
            ROOT => (self.classes & 15) << 1 | came_back,
            _ => (node.min(6) - 1) << 2 | usize::from(to_second != ELSEWHERE) << 1 | was_long,
        };
        let mut forecast = Forecast::new(simd, &self.symbol_tables, rows.in_order(), set);
        forecast.predictions[T] = LATEST.at(simd, to_first);
        forecast.predictions[T + 1] = LATEST.at(simd, to_second);
        // A run's symbol differs from the last run's.
        let barred = if self.runs > 0 { outcome_onto(node, first as u8) } else { ELSEWHERE };
        let bias = simd.plus(BARRED.at(simd, barred), simd.load_floats(&self.unused[node]));
        forecast.probabilities = self.symbol_mixers[node.min(1)].mix(simd, set, &forecast.predictions, bias);
        forecast
    }

    /// Learns from the `outcome` at `node`, and returns the child that it leads to.
    #[inline(always)]
    pub fn learn_symbol<S: Simd>(
        &mut self,
        simd: S,
        node: usize,
        forecast: &Forecast<S, T, N>,
        outcome: usize,
    ) -> usize {
        forecast.learn(simd, &mut self.symbol_tables, &mut self.symbol_mixers[node.min(1)], outcome);
        child(node, outcome)
    }

    /// Starts a run of `symbol`, and predicts its length token.
    #[inline(always)]
    pub fn predict_length<S: Simd>(&mut self, simd: S, symbol: u8) -> Forecast<S, T, T> {
        let symbol = usize::from(symbol);
        let [first, second, third, fourth] = self.recent;
        let is_at = |recent: usize, recency: u32| u32::from(recent == symbol) << recency;
        let recency =
            (is_at(second, 0) | is_at(third, 1) | is_at(fourth, 2) | 1 << 3).trailing_zeros() as usize;
        let history = self.history[symbol];
        let (own_classes, own_size) = (usize::from(history.classes), usize::from(history.size));
        let age = ((self.runs - history.run).max(2) - 1).ilog2().min(7) as usize;
        let rows = LengthContexts {
            own_lately: symbol,
            own_mean: ((own_size + 3) / 8).min(15) << 4 | age << 1 | usize::from(self.classes & 3 > 0),
            latest_lengths: (self.classes & 15) << 4 | (own_classes & 3) << 2 | recency,
            after_symbol: self.hash(first, symbol),
            own_overall: symbol,
            common_mean: (self.size / 24).min(15) << 4 | (self.recencies & 3) << 2 | recency,
            just_now: 0,
            own_history: (own_classes & 63) << 2 | age >> 1,
        };
        let set = age << 2 | own_classes & 3;
        let mut forecast = Forecast::new(simd, &self.length_tables, rows.in_order(), set);
        forecast.probabilities =
            self.length_mixer.mix(simd, set, &forecast.predictions, simd.splat_float(-0.0));

        self.history[symbol].run = self.runs;
        self.runs += 1;
        self.recencies = self.recencies << 2 | recency;
        self.recent = [
            symbol,
            first,
            select_unpredictable(recency > 0, second, third),
            select_unpredictable(recency > 1, third, fourth),
        ];
        forecast
    }

    /// Learns from the run's length `token`.
    #[inline(always)]
    pub fn learn_length<S: Simd>(&mut self, simd: S, forecast: &Forecast<S, T, T>, token: usize) {
        let (class, size) = (CLASSES[token % 16], SIZES[token % 16]);
        let history = &mut self.history[self.recent[0] % 256];
        history.classes = history.classes << 2 | class as u8;
        history.size = history.size / 2 + 4 * size as u8;
        self.classes = self.classes << 2 | class;
        self.size = self.size - self.size / 8 + 4 * size;
        forecast.learn(simd, &mut self.length_tables, &mut self.length_mixer, token);
    }
}

/// What the model expects of one choice, with all that it needs to learn from the outcome.
pub(super) struct Forecast<S: Simd, const T: usize, const N: usize> {
    rows: [usize; T],
    set: usize,
    predictions: [S::Floats; N],
    pub probabilities: S::Floats,
}

impl<S: Simd, const T: usize, const N: usize> Forecast<S, T, N> {
    /// Has the predictions of the `tables`. The caller adds any others, and mixes them.
    #[inline(always)]
    fn new(simd: S, tables: &[CountTable; T], rows: [usize; 8], set: usize) -> Self {
        let zero = simd.splat_float(0.0);
        let mut forecast = Self { rows: [0; T], set, predictions: [zero; N], probabilities: zero };
        for i in 0..T {
            forecast.rows[i] = rows[i];
            forecast.predictions[i] = log2(simd, tables[i].counts(simd, rows[i]));
        }
        forecast
    }

    #[inline(always)]
    pub fn decode(&self, simd: S, coder: &mut Decoder) -> usize {
        coder.choice(simd, 0, &frequencies(simd, self.probabilities))
    }

    #[inline(always)]
    fn learn(&self, simd: S, tables: &mut [CountTable; T], mixer: &mut Mixer<N, SETS>, outcome: usize) {
        for (table, &row) in tables.iter_mut().zip(&self.rows) {
            table.update(simd, row, outcome);
        }
        mixer.learn(simd, self.set, &self.predictions, self.probabilities, outcome);
    }
}

#[inline(always)]
pub(super) fn length_token(length: usize) -> usize {
    usize::from(TOKENS[length.min(TOKENS.len() - 1)])
}

/// Codes what its `token` leaves open of a length, and returns the length.
#[inline(always)]
pub(super) fn code_length(coder: &mut impl Coder, token: usize, length: u32) -> u32 {
    let first = FIRST_LENGTHS[token % 16];
    first + code_excess(coder, token, length.wrapping_sub(first))
}

/// Codes by how much a length exceeds the least length of its token.
#[inline(always)]
fn code_excess(coder: &mut impl Coder, token: usize, excess: u32) -> u32 {
    match RAW_BITS.get(token) {
        Some(0) => 0,
        Some(&width) => coder.bits(excess, width),
        None => {
            // An exponential Golomb code of order 9, one bit of its prefix at a time.
            let number = excess.wrapping_add(512);
            let mut width = 9;
            while width < 30 && coder.bits(u32::from(number >> width > 1), 1) == 1 {
                width += 1;
            }
            (1 << width) + coder.bits(number & ((1 << width) - 1), width) - 512
        }
    }
}
