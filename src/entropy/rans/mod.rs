//! Static rANS (range asymmetric numeral systems; Duda, 2013) over (recency, length) pairs, in lanes.
//!
//! The coder's state is one number. Its low bits select a *slot*, and each token owns as many slots as its
//! frequency. Decoding a token shrinks the state by that token's probability; when the state falls below
//! 2^16, it takes in the next 16 bits of input. Encoding is the same, run backwards.
//!
//! The pairs are cut into equal regions, one for each *lane*. Every lane has its own state and
//! contexts, so one vector instruction steps many lanes. They take turns at a single input, in
//! lane order, which makes the bytes the same for every vector width.
//!
//! Background: Duda, 2013; Giesen, 2014; see `docs/sources.md`.

mod tables;
mod tokens;

use tables::PRECISION;
pub(crate) use tables::{Counts, DECODING_WORDS, Tables};
use tokens::{History, LENGTHS, RECENCIES};
pub(crate) use tokens::{LONG_RUN, Pair, is_long, pair, without_recency};

use crate::error::{Result, require};
use crate::simd::{Simd, bytes_at, transpose};

/// The least state. Encoding starts from it, so decoding must end at it.
const FLOOR: u32 = 1 << 16;

/// Pairs in the order of coding: one from each lane, then the next from each lane.
#[derive(Default)]
pub(crate) struct Steps {
    /// For each pair, where its two tokens are in the tables: `16 * context + token` for the recency in the
    /// low 16 bits, and for the length in the high 16.
    cells: Vec<u32>,
    /// For each pair, its raw bits in the low 16 bits, and how many they are in the high 16.
    raw: Vec<u32>,
    /// 16-bit words of output, last first.
    words: Vec<u32>,
}

impl Steps {
    /// Finds the contexts of `pairs`, whose number is a multiple of `LANES`.
    #[inline(always)]
    pub fn prepare<S: Simd, const LANES: usize>(&mut self, simd: S, pairs: &[Pair]) {
        self.cells.resize(pairs.len(), 0);
        self.raw.resize(pairs.len(), 0);
        transpose(simd, pairs, pairs.len() / LANES, &mut self.raw);
        let mut history = History::<LANES>::new();
        let steps = self.cells.as_chunks_mut::<LANES>().0.iter_mut().zip(self.raw.as_chunks_mut::<LANES>().0);
        for (cells, raw) in steps {
            for lane in (0..LANES / S::WORDS).map(|vector| vector * S::WORDS) {
                let pair = simd.load(&raw[lane..]);
                let (recency, length) = (simd.field(pair, 0, 4), simd.field(pair, 4, 4));
                let recency_cell = simd.add(simd.shl(history.recency_context(simd, lane), 4), recency);
                history.add_recency(simd, lane, recency);
                let length_cell = simd.add(simd.shl(history.length_context(simd, lane), 4), length);
                history.add_length(simd, lane, length);
                simd.store(simd.add(recency_cell, simd.shl(length_cell, 16)), &mut cells[lane..]);

                let recency_bits = simd.lookup(&RECENCIES.raw_bits, recency);
                let count = simd.add(recency_bits, simd.lookup(&LENGTHS.raw_bits, length));
                let bits = simd.add(simd.field(pair, 8, 8), simd.shl_each(simd.shr(pair, 16), recency_bits));
                simd.store(simd.add(bits, simd.shl(count, 16)), &mut raw[lane..]);
            }
        }
    }

    /// Counts the tokens of the prepared pairs.
    #[inline(always)]
    pub fn count(&self, counts: &mut Counts) {
        let counts = &mut *counts.0;
        for &cells in &self.cells {
            counts[cells as usize % counts.len()] += 1;
            counts[(cells >> 16) as usize % counts.len()] += 1;
        }
    }

    /// Encodes the prepared pairs with a table from [`Tables::for_encoding`].
    #[inline(always)]
    pub fn encode<S: Simd, const LANES: usize>(&mut self, simd: S, table: &[u32], out: &mut Vec<u8>) {
        self.words.resize(3 * self.cells.len() + LANES, 0);
        let words = &mut self.words[..];
        let mut len = 0;
        let mut states = [FLOOR; LANES];
        let lanes = (0..LANES / S::WORDS).rev().map(|vector| vector * S::WORDS);
        let one = simd.splat(1);
        for (cells, raw) in
            self.cells.as_chunks::<LANES>().0.iter().zip(self.raw.as_chunks::<LANES>().0).rev()
        {
            for lane in lanes.clone() {
                let raw = simd.load(&raw[lane..]);
                let count = simd.shr(raw, 16);
                let limit = simd.shr_each(simd.splat(u32::MAX), count);
                let state = simd.spill(simd.load(&states[lane..]), limit, words, &mut len);
                simd.store(
                    simd.add(simd.shl_each(state, count), simd.field(raw, 0, 16)),
                    &mut states[lane..],
                );
            }
            for shift in [16, 0] {
                for lane in lanes.clone() {
                    let entry = simd.gather(table, simd.field(simd.load(&cells[lane..]), shift, 16));
                    let (frequency, first_slot) = (simd.field(entry, 0, 16), simd.shr(entry, 16));
                    let limit = simd.sub(simd.shl(frequency, 32 - PRECISION), one);
                    let state = simd.spill(simd.load(&states[lane..]), limit, words, &mut len);
                    // (state / frequency << PRECISION) + state % frequency + first_slot
                    let growth =
                        simd.mul(simd.div(state, frequency), simd.sub(simd.splat(1 << PRECISION), frequency));
                    simd.store(simd.add(simd.add(state, first_slot), growth), &mut states[lane..]);
                }
            }
        }
        out.extend(states.iter().flat_map(|state| state.to_le_bytes()));
        let start = out.len();
        out.resize(start + 2 * len, 0);
        for (bytes, &word) in out[start..].as_chunks_mut().0.iter_mut().zip(words[..len].iter().rev()) {
            *bytes = (word as u16).to_le_bytes();
        }
    }
}

/// How far the decoding of one input has come.
struct Decoder<'a, const LANES: usize> {
    input: &'a [u8],
    position: usize,
    states: [u32; LANES],
    history: History<LANES>,
    /// The tokens of the pairs that are being decoded.
    recencies: [u32; LANES],
    lengths: [u32; LANES],
}

/// Decodes each of `N` inputs to its output. The outputs are equally long. Each decoded pair has its
/// recency in the low 8 bits and its length above them, and the pairs come in the order of coding.
///
/// Each token has to wait for a look-up that depends on the token before, so two inputs that take
/// turns are decoded sooner than one after the other.
#[inline(always)]
pub(crate) fn decode<S: Simd, const LANES: usize, const N: usize>(
    simd: S,
    table: &[u32],
    inputs: [&[u8]; N],
    mut outputs: [&mut [u32]; N],
) -> Result<()> {
    let mut decoders = inputs.map(Decoder::<LANES>::new);
    for start in (0..outputs[0].len()).step_by(LANES) {
        for decoder in &mut decoders {
            decoder.take_recencies(simd, table);
        }
        for decoder in &mut decoders {
            decoder.take_lengths(simd, table);
        }
        for (decoder, output) in decoders.iter_mut().zip(&mut outputs) {
            decoder.take_raw_bits(simd, &mut output[start..start + LANES]);
        }
    }
    require(
        decoders
            .iter()
            .all(|decoder| decoder.position == decoder.input.len() && decoder.states == [FLOOR; LANES]),
        "a segment's tokens do not end where it does",
    )
}

impl<'a, const LANES: usize> Decoder<'a, LANES> {
    #[inline(always)]
    fn new(input: &'a [u8]) -> Self {
        Self {
            input,
            position: 4 * LANES,
            states: std::array::from_fn(|lane| u32::from_le_bytes(bytes_at(input, 4 * lane, 0))),
            history: History::new(),
            recencies: [0; LANES],
            lengths: [0; LANES],
        }
    }

    #[inline(always)]
    fn take_recencies<S: Simd>(&mut self, simd: S, table: &[u32]) {
        for lane in (0..LANES / S::WORDS).map(|vector| vector * S::WORDS) {
            let tokens = self.take_tokens(simd, table, self.history.recency_context(simd, lane), lane);
            self.history.add_recency(simd, lane, tokens);
            simd.store(tokens, &mut self.recencies[lane..]);
        }
    }

    #[inline(always)]
    fn take_lengths<S: Simd>(&mut self, simd: S, table: &[u32]) {
        for lane in (0..LANES / S::WORDS).map(|vector| vector * S::WORDS) {
            let tokens = self.take_tokens(simd, table, self.history.length_context(simd, lane), lane);
            self.history.add_length(simd, lane, tokens);
            simd.store(tokens, &mut self.lengths[lane..]);
        }
    }

    #[inline(always)]
    fn take_tokens<S: Simd>(&mut self, simd: S, table: &[u32], contexts: S::Words, lane: usize) -> S::Words {
        let state = simd.load(&self.states[lane..]);
        let entry =
            simd.gather(table, simd.add(simd.shl(contexts, PRECISION), simd.field(state, 0, PRECISION)));
        let state =
            simd.add(simd.mul(simd.shr(state, PRECISION), simd.field(entry, 4, 12)), simd.shr(entry, 16));
        simd.store(simd.refill(state, self.input, &mut self.position), &mut self.states[lane..]);
        simd.field(entry, 0, 4)
    }

    #[inline(always)]
    fn take_raw_bits<S: Simd>(&mut self, simd: S, pairs: &mut [u32]) {
        for lane in (0..LANES / S::WORDS).map(|vector| vector * S::WORDS) {
            let recency = simd.load(&self.recencies[lane..]);
            let length = simd.load(&self.lengths[lane..]);
            let state = simd.load(&self.states[lane..]);
            let (recency_raw, state) = take_bits(simd, state, simd.lookup(&RECENCIES.raw_bits, recency));
            let (length_raw, state) = take_bits(simd, state, simd.lookup(&LENGTHS.raw_bits, length));
            simd.store(simd.refill(state, self.input, &mut self.position), &mut self.states[lane..]);
            let recency = simd.add(simd.lookup(&RECENCIES.firsts, recency), recency_raw);
            let length = simd.add(simd.lookup(&LENGTHS.firsts, length), length_raw);
            // The recency and the length were each coded less one. The tokens can express a recency of 256,
            // which the format takes as 255.
            let pair = simd.add(simd.min(recency, simd.splat(254)), simd.shl(length, 8));
            simd.store(simd.add(pair, simd.splat(0x101)), &mut pairs[lane..]);
        }
    }
}

/// The low `counts` bits of each state, and the states without them.
#[inline(always)]
fn take_bits<S: Simd>(simd: S, states: S::Words, counts: S::Words) -> (S::Words, S::Words) {
    let rest = simd.shr_each(states, counts);
    (simd.sub(states, simd.shl_each(rest, counts)), rest)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Backend, vectorized};

    #[test]
    fn every_backend_writes_and_reads_the_same_bytes() {
        let mut rng = fastrand::Rng::with_seed(4);
        for steps in [1, 2, 50, 900] {
            let mut skewed = |limit: u32| rng.u32(..limit) >> rng.u32(..12);
            let values: Vec<(u32, u32)> = (0..32 * steps).map(|_| (skewed(255), skewed(LONG_RUN))).collect();
            let pairs: Vec<Pair> =
                values.iter().map(|&(recency, length)| pair(recency as usize + 1, length + 1)).collect();
            let mut outputs = Vec::new();
            for (_, backend) in Backend::available() {
                let mut prepared = Steps::default();
                let mut counts = Counts::default();
                let mut bytes = Vec::new();
                vectorized!(backend, |simd| prepared.prepare::<_, 32>(simd, &pairs));
                prepared.count(&mut counts);
                let tables = Tables::from_counts(&counts);
                vectorized!(backend, |simd| prepared.encode::<_, 32>(
                    simd,
                    &tables.for_encoding(),
                    &mut bytes
                ));

                let mut table = vec![0; DECODING_WORDS];
                let mut decoded = vec![0; 32 * steps];
                let mut twin = decoded.clone();
                tables.for_decoding(&mut table);
                let mut decode_beside = |other: &[u8]| {
                    vectorized!(backend, |simd| decode::<_, 32, 2>(
                        simd,
                        &table,
                        [&bytes, other],
                        [&mut decoded, &mut twin]
                    ))
                };
                assert!(decode_beside(&bytes[2..]).is_err());
                decode_beside(&bytes).unwrap();
                for (i, &(recency, length)) in values.iter().enumerate() {
                    assert_eq!(decoded[i % steps * 32 + i / steps], (recency + 1) | (length + 1) << 8);
                }
                assert_eq!(decoded, twin);
                outputs.push(bytes);
            }
            assert!(outputs.iter().all(|bytes| *bytes == outputs[0]));
        }
    }
}
