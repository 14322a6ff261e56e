//! "The mix methods".

use std::array::from_fn;
use std::collections::HashMap;

use super::{Bits, Bytes, filters, invert, log};

pub fn decode(payload: &[u8], len: usize, tables: usize, filter: usize) -> Vec<u8> {
    let mut input = Bytes(payload);
    let len = if filter > 0 { input.varint() } else { len };
    let mut bits = Bits(input.0, 0);
    let samples = bits.samples(len);
    let mut column = Vec::new();
    input.take(bits.1.div_ceil(8));
    while !input.0.is_empty() {
        column.extend(segment(input.varint(), Bytes(input.counted()), tables));
    }
    filters::invert(filter, invert(&column, &samples))
}

pub struct Range<'a> {
    value: u64,
    range: u64,
    code: Bytes<'a>,
}

impl<'a> Range<'a> {
    /// `code` has its four zeros appended.
    pub fn new(code: &'a [u8]) -> Self {
        let mut range = Self { value: 0, range: u64::MAX, code: Bytes(code) };
        range.value = range.word() << 32 | range.word();
        range
    }

    pub fn is_at_end(&self) -> bool {
        self.code.0.is_empty()
    }

    fn word(&mut self) -> u64 {
        u64::from((self.code.fixed(4) as u32).swap_bytes())
    }

    fn narrow(&mut self, a: u64, b: u64) {
        (self.value, self.range) = (self.value - a, b);
        if b < 1 << 32 {
            (self.value, self.range) = (self.value << 32 | self.word(), b << 32);
        }
    }

    fn choice(&mut self, frequencies: [u64; 16]) -> usize {
        let u = self.range / 65536;
        let start = |value: usize| frequencies[..value].iter().sum::<u64>();
        let value = (0..16).rfind(|&value| start(value) <= self.value / u).unwrap();
        self.narrow(u * start(value), u * frequencies[value]);
        value
    }

    pub fn flag(&mut self, frequency: u64) -> bool {
        let share = self.range / 65536 * frequency;
        let is_set = self.value < share;
        if is_set {
            self.narrow(0, share)
        } else {
            self.narrow(share, self.range - share)
        }
        is_set
    }

    /// The value chosen, and all probabilities.
    pub fn by_odds(&mut self, odds: Vector) -> (usize, Vector) {
        let scale = 1.0 / sum(&odds);
        let p = odds.map(|odds| odds * scale);
        (self.choice(p.map(|p| (p * 65504.0 + 1.0) as u64)), p)
    }

    pub fn raw(&mut self, n: usize) -> usize {
        let u = self.range >> n;
        let v = (self.value / u).min((1 << n) - 1);
        self.narrow(u * v, u);
        v as usize
    }
}

pub type Vector = [f32; 16];
type Row = [usize; 5];

fn sum(v: &[f32]) -> f32 {
    let (lower, upper) = v.split_at(v.len() / 2);
    if lower.is_empty() {
        v[0]
    } else {
        sum(&lower.iter().zip(upper).map(|(a, b)| a + b).collect::<Vec<f32>>())
    }
}

pub fn hot(outcome: usize) -> Vector {
    from_fn(|i| f32::from(i == outcome))
}

/// Span, gain, blur and weight.
#[rustfmt::skip]
const SYMBOL: [[f32; 4]; 8] = [
    [8., 32., 0., 0.36], [140., 15., 0., 0.05], [17., 5.5, 0., 0.25], [5., 2., 0., 0.15],
    [2.5, 3., 0., 0.35], [300., 5., 0., 0.1], [60., 6.5, 0., 0.18], [80., 115., 0., 0.24],
];
#[rustfmt::skip]
const LENGTH: [[f32; 4]; 8] = [
    [20., 57., 0.3, 0.49], [830., 3., 0.01, 0.3], [36., 7., 0.02, 0.3], [5.5, 1., 0.08, 0.1],
    [200., 17., 0.02, 0.32], [1000., 16., 0.02, 0.23], [7.5, 12., 0.06, 0.05], [5800., 3.5, 0.01, 0.13],
];

pub fn prediction(row: Vector) -> Vector {
    row.map(|outcome| outcome.to_bits() as f32 / 8_388_608.0 - 127.0)
}

pub fn update(row: &mut Vector, [span, gain, blur, _]: [f32; 4], v: usize) {
    let lost = 1.0 / span;
    *row = from_fn(|i| row[i] * (1.0 - lost) + (lost + (0..v.abs_diff(i)).fold(gain, |g, _| g * blur)));
}

struct CountTable(&'static [[f32; 4]], HashMap<(usize, Row), Vector>);

impl CountTable {
    fn predictions(&mut self, rows: &[Row]) -> Vec<Vector> {
        (0..self.0.len()).map(|k| prediction(*self.1.entry((k, rows[k])).or_insert([1.0; 16]))).collect()
    }

    fn update(&mut self, rows: &[Row], v: usize) {
        for (k, &constants) in self.0.iter().enumerate() {
            update(self.1.get_mut(&(k, rows[k])).unwrap(), constants, v);
        }
    }
}

pub struct Mixer {
    shared: Vec<f32>,
    rates: [f32; 4],
    batches: f32,
    sets: [([f32; 10], [Vector; 10], usize); 32],
}

impl Mixer {
    pub fn new(tables: &[[f32; 4]], more: &[f32], rates: [f32; 4]) -> Self {
        let shared = tables.iter().map(|table| table[3]).chain(more.iter().copied()).collect();
        Self { shared, rates, batches: 0.0, sets: Default::default() }
    }

    pub fn decode(&mut self, range: &mut Range, set: usize, predictions: &[Vector], bias: Vector) -> usize {
        let ((own, gradients, choices), mut sums) = (&mut self.sets[set], [bias, [0.0; 16]]);
        for (k, prediction) in predictions.iter().enumerate() {
            sums[k % 2] = from_fn(|i| sums[k % 2][i] + prediction[i] * (self.shared[k] + own[k]));
        }
        let odds: Vector = from_fn(|i| {
            f32::from_bits(
                ((sums[0][i] + sums[1][i]).clamp(-40.0, 40.0) * 8_388_608.0 + 127.0 * 8_388_608.0) as u32,
            )
        });
        let (v, p) = range.by_odds(odds);
        for (gradient, prediction) in gradients.iter_mut().zip(predictions) {
            *gradient = from_fn(|i| gradient[i] + prediction[i] * (f32::from(i == v) - p[i]));
        }
        *choices += 1;
        if *choices % 16 == 0 {
            self.batches += 1.0;
            let [shared_rate, own_rate, head_start, half_life] = self.rates;
            for (k, shared) in self.shared.iter_mut().enumerate() {
                let d =
                    sum(&std::mem::take(&mut gradients[k])) * (1.0 + head_start / (half_life + self.batches));
                (*shared, own[k]) = (*shared + d * shared_rate, own[k] + d * own_rate);
            }
        }
        v
    }
}

/// A symbol, or else a node.
fn leads(node: usize, i: usize) -> Result<usize, usize> {
    match (node, i) {
        (0, ..11) => Ok(i),
        (0, ..15) => Err(i - 9),
        (0, _) => Err(1),
        (1, ..12) => Err(6 + i),
        (1, _) => Ok(256),
        _ => Ok(11 + 16 * (node - 2) + i),
    }
}

fn least_symbol(node: usize, i: usize) -> usize {
    leads(node, i).unwrap_or_else(|child| least_symbol(child, 0))
}

fn to(node: usize, s: usize) -> usize {
    (0..16)
        .find(|&i| leads(node, i).map_or_else(|child| to(child, s) < 16, |symbol| symbol == s))
        .unwrap_or(16)
}

const FIRST: [usize; 15] = [1, 2, 3, 4, 5, 6, 7, 9, 13, 17, 25, 33, 65, 129, 257];
const RAW: [usize; 15] = [0, 0, 0, 0, 0, 0, 1, 2, 2, 3, 3, 5, 6, 7, 8];
const CLASS: [usize; 16] = [0, 1, 2, 2, 2, 2, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3];
const SIZE: [usize; 16] = [0, 2, 3, 4, 5, 5, 6, 7, 8, 9, 10, 11, 13, 15, 17, 19];

pub fn segment(len: usize, mut input: Bytes, tables: usize) -> Vec<u8> {
    let alphabet_size = input.fixed(1) + 1;
    let alphabet = input.take(alphabet_size);
    let code = [input.0, &[0; 4]].concat();
    let mut range = Range::new(&code);
    let (mut symbols, mut lengths) =
        (CountTable(&SYMBOL[..tables], HashMap::new()), CountTable(&LENGTH[..tables], HashMap::new()));
    let mut symbol_mixers =
        [0, 1].map(|_| Mixer::new(symbols.0, &[-0.27, 0.18], [0.0006, 0.0008, 140.0, 230.0]));
    let mut length_mixer = Mixer::new(lengths.0, &[], [0.00025, 0.0003, 260.0, 85.0]);
    let hash = |a: usize, b: usize| {
        (((256 * a + b) as u32).wrapping_mul(0x9e37_79b1) >> (32 - log(len).clamp(8, 13))) as usize
    };
    let row = |parts: &[usize]| -> Row { from_fn(|i| parts.get(i).copied().unwrap_or(0)) };

    let [mut runs, mut r1, mut r2, mut r3, mut r4, mut recencies, mut classes, mut size] = [0; 8];
    let ([mut last, mut own, mut mean], mut column) = ([[0; 256]; 3], Vec::new());
    while column.len() < len {
        let [long, long2, back] = [classes % 4 > 0, classes / 4 % 4 > 0, recencies % 4 == 0].map(usize::from);
        let mut reached = Err(0);
        while let Err(node) = reached {
            let (to1, to2) = (to(node, r1), to(node, r2));
            let pattern = [node, to2, back, long, long2];
            let rows = [
                &[node][..],
                &[node],
                &[r1, node],
                &[hash(r1, r2) ^ node],
                &[node],
                &[r1, node],
                &pattern,
                &[node],
            ]
            .map(row);
            let predictions = [
                symbols.predictions(&rows),
                [to1, to2].map(|outcome| hot(outcome).map(|x| 3.0 * x)).to_vec(),
            ]
            .concat();
            let bias = from_fn(|i| {
                if least_symbol(node, i) >= alphabet_size || runs > 0 && leads(node, i) == Ok(r1) {
                    -200.0
                } else {
                    0.0
                }
            });
            let set = if node == 0 {
                2 * (classes % 16) + back
            } else {
                4 * (node.min(6) - 1) + 2 * usize::from(to2 < 16) + long
            };
            let v = symbol_mixers[node.min(1)].decode(&mut range, set, &predictions, bias);
            symbols.update(&rows, v);
            reached = leads(node, v);
        }

        let s = reached.unwrap();
        let recency = [r2, r3, r4].iter().position(|&r| r == s).unwrap_or(3);
        let age = log((runs - last[s]).max(2) - 1).min(7);
        let by_mean = [((mean[s] + 3) / 8).min(15), age, long];
        let by_size = [(size / 24).min(15), recencies % 4, recency];
        let rows = [
            &[s][..],
            &by_mean,
            &[classes % 16, own[s] % 4, recency],
            &[hash(r1, s)],
            &[s],
            &by_size,
            &[0],
            &[own[s] % 64, age / 2],
        ]
        .map(row);
        let token =
            length_mixer.decode(&mut range, 4 * age + own[s] % 4, &lengths.predictions(&rows), [0.0; 16]);
        lengths.update(&rows, token);
        let length = if token < 15 {
            FIRST[token] + range.raw(RAW[token])
        } else {
            let w = (9..30).find(|_| range.raw(1) == 0).unwrap_or(30);
            1 + (1 << w) + range.raw(w)
        };
        column.extend(vec![alphabet[s]; length]);

        (last[s], own[s], mean[s]) = (runs, (4 * own[s] + CLASS[token]) % 256, mean[s] / 2 + 4 * SIZE[token]);
        (recencies, classes, size) = (
            (4 * recencies + recency) % 256,
            (4 * classes + CLASS[token]) % 256,
            size - size / 8 + 4 * SIZE[token],
        );
        (r4, r3, r2, r1, runs) =
            (if recency > 1 { r3 } else { r4 }, if recency > 0 { r2 } else { r3 }, r1, s, runs + 1);
    }
    assert!(column.len() == len && range.is_at_end());
    column
}
