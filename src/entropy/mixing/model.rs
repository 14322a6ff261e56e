//! What predicts a run: its symbol from the symbols of earlier runs, then its length.
//!
//! There are eight [contexts](super::contexts) for each. A model of `T` tables of counts uses the first
//! `T`. The two latest symbols give a prediction each too, so a symbol's mixer has `N` = `T + 2` inputs.

use super::contexts::{LENGTH_TUNINGS, LengthContexts, SYMBOL_TUNINGS, SymbolContexts};
use super::mixer::{CountTable, Mixer, ONE_HOT, Rates, scale_add};
use super::range::Coder;
use super::tree::{ELSEWHERE, LEAF, NODES, child, outcome_towards};
use crate::simd::{Simd, Sixteen};

const SYMBOL_RATES: Rates = Rates { shared: 0.0006, own: 0.0008, head_start: 140.0, half_life: 230.0 };
const LENGTH_RATES: Rates = Rates { shared: 0.00025, own: 0.0003, head_start: 260.0, half_life: 85.0 };

/// The sets of weights in each mixer.
const SETS: usize = 32;

/// Each of the two latest symbols gives a prediction that is `LATEST_SIZE` for the outcome that leads to
/// it, and 0 elsewhere. These are the initial weights of those two predictions.
const LATEST_SIZE: f32 = 3.0;
const LATEST_WEIGHTS: [f32; 2] = [-0.27, 0.18];

/// The bias that rules an outcome out.
const NEVER: f32 = -200.0;

/// For each length token: its first length, and the raw bits that follow. The last is open-ended.
const FIRST_LENGTHS: [u32; 16] = [1, 2, 3, 4, 5, 6, 7, 9, 13, 17, 25, 33, 65, 129, 257, 513];
const RAW_BITS: [u32; 15] = [0, 0, 0, 0, 0, 0, 1, 2, 2, 3, 3, 5, 6, 7, 8];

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
    symbol_mixers: [Mixer<N>; 2],
    length_mixer: Mixer<T>,
    hash_bits: u32,

    runs: u32,
    /// The four latest distinct symbols, latest first.
    recent: [u8; 4],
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
            symbol_mixers: [(); 2].map(|()| Mixer::new(weights, SYMBOL_RATES, SETS)),
            length_mixer: Mixer::new(std::array::from_fn(|i| length_tunings[i].weight), LENGTH_RATES, SETS),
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
    fn hash(&self, high: u8, low: u8) -> usize {
        (u32::from(u16::from_be_bytes([high, low])).wrapping_mul(0x9e37_79b1) >> (32 - self.hash_bits))
            as usize
    }

    /// Codes the next run's symbol. Damaged input may decode to one outside the alphabet.
    #[inline(always)]
    pub fn code_symbol<S: Simd>(&mut self, simd: S, coder: &mut impl Coder, symbol: u8) -> usize {
        let [first, second, ..] = self.recent;
        let both = self.hash(first, second);
        let [was_long, was_long_before, came_back] =
            [self.classes & 3 > 0, self.classes & 12 > 0, self.recencies & 3 == 0].map(usize::from);
        let mut node = 0;
        while node < LEAF {
            let (to_first, to_second) = (outcome_towards(node, first), outcome_towards(node, second));
            let after_first = usize::from(first) * NODES + node;
            let pattern = (node * 17 + to_second) << 3 | came_back << 2 | was_long << 1 | was_long_before;
            let rows = SymbolContexts {
                lately: node,
                overall: node,
                after_symbol: after_first,
                after_two_symbols: both ^ node,
                just_now: node,
                after_symbol_overall: after_first,
                alternation: pattern,
                present: node,
            }
            .in_order();

            let mut predictions = [simd.splat_float(0.0); N];
            for i in 0..T {
                predictions[i] = self.symbol_tables[i].prediction(simd, rows[i]);
            }
            predictions[T] = simd.times(simd.load_floats(&ONE_HOT[to_first]), simd.splat_float(LATEST_SIZE));
            predictions[T + 1] =
                simd.times(simd.load_floats(&ONE_HOT[to_second]), simd.splat_float(LATEST_SIZE));
            // A run's symbol differs from the last run's.
            let barred = if child(node, to_first) == LEAF + usize::from(first) && self.runs > 0 {
                to_first
            } else {
                ELSEWHERE
            };
            let bias = scale_add(
                simd,
                simd.load_floats(&ONE_HOT[barred]),
                NEVER,
                simd.load_floats(&self.unused[node]),
            );
            let set = match node {
                0 => (self.classes & 15) << 1 | came_back,
                _ => (node.min(6) - 1) << 2 | usize::from(to_second != ELSEWHERE) << 1 | was_long,
            };

            let outcome = self.symbol_mixers[node.min(1)].code(
                simd,
                coder,
                outcome_towards(node, symbol),
                set,
                &predictions,
                bias,
            );
            for (tables, row) in self.symbol_tables.iter_mut().zip(rows) {
                tables.update(simd, row, outcome);
            }
            node = child(node, outcome);
        }
        node - LEAF
    }

    /// Codes the length of the run whose symbol has just been coded.
    #[inline(always)]
    pub fn code_length<S: Simd>(&mut self, simd: S, coder: &mut impl Coder, symbol: u8, length: u32) -> u32 {
        let [first, second, third, fourth] = self.recent;
        let recency =
            (u32::from_le_bytes([second, third, fourth, symbol].map(|recent| u8::from(recent == symbol)))
                .trailing_zeros()
                / 8) as usize;
        let history = self.history[usize::from(symbol)];
        let (own_classes, own_size) = (usize::from(history.classes), usize::from(history.size));
        let age = ((self.runs - history.run).max(2) - 1).ilog2().min(7) as usize;
        let rows = LengthContexts {
            own_lately: usize::from(symbol),
            own_mean: ((own_size + 3) / 8).min(15) << 4 | age << 1 | usize::from(self.classes & 3 > 0),
            latest_lengths: (self.classes & 15) << 4 | (own_classes & 3) << 2 | recency,
            after_symbol: self.hash(first, symbol),
            own_overall: usize::from(symbol),
            common_mean: (self.size / 24).min(15) << 4 | (self.recencies & 3) << 2 | recency,
            just_now: 0,
            own_history: (own_classes & 63) << 2 | age >> 1,
        }
        .in_order();
        let mut predictions = [simd.splat_float(0.0); T];
        for i in 0..T {
            predictions[i] = self.length_tables[i].prediction(simd, rows[i]);
        }
        let token = FIRST_LENGTHS[1..].iter().map(|&least| usize::from(least <= length)).sum();
        let token = self.length_mixer.code(
            simd,
            coder,
            token,
            age << 2 | own_classes & 3,
            &predictions,
            simd.splat_float(0.0),
        );
        for (tables, row) in self.length_tables.iter_mut().zip(rows) {
            tables.update(simd, row, token);
        }

        self.history[usize::from(symbol)] = SymbolHistory {
            run: self.runs,
            classes: (own_classes << 2 | CLASSES[token]) as u8,
            size: (own_size / 2 + 4 * SIZES[token]) as u8,
        };
        (self.recencies, self.classes) = (self.recencies << 2 | recency, self.classes << 2 | CLASSES[token]);
        self.size = self.size - self.size / 8 + 4 * SIZES[token];
        self.recent = [
            symbol,
            first,
            if recency > 0 { second } else { third },
            if recency > 1 { third } else { fourth },
        ];
        self.runs += 1;
        FIRST_LENGTHS[token] + code_excess(coder, token, length.wrapping_sub(FIRST_LENGTHS[token]))
    }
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
