//! Decoding a segment, or two in step.
//!
//! A choice is one long chain of instructions, from the counts to the outcome, and the segment's next choice needs
//! that outcome. Alone, the chain leaves most of the CPU idle. So two segments take each stage together, and their
//! chains overlap:
//!
//! ```text
//! predict a, predict b, decode a, decode b, learn a, learn b
//! ```
//!
//! Whole choices by turns would gain little, since the CPU looks ahead by hardly more than one choice.

use super::model::{Model, code_length};
use super::range::Decoder;
use super::tree::{LEAF, ROOT};
use crate::error::{Result, require};
use crate::simd::{Backend, Simd, vectorized};
use crate::wire::Fields;

const MISMATCH: &str = "a segment's runs do not end where it does";

/// A run up to this long is written by one store of this length.
const STRIDE: usize = 32;

/// Fills the column of each segment from its input, two segments at a time.
pub(super) fn decode_with<const T: usize, const N: usize>(
    backend: Backend,
    segments: &mut [(&[u8], &mut [u8])],
) -> Result<()> {
    for pair in segments.chunks_mut(2) {
        let decoders = pair.iter_mut().map(|(input, column)| SegmentDecoder::<T, N>::new(input, column));
        let mut decoders = decoders.collect::<Result<Vec<_>>>()?;
        if let [a, b] = &mut decoders[..] {
            vectorized!(backend, |simd| decode_in_step(simd, a, b))?;
        }
        for decoder in &mut decoders {
            vectorized!(backend, |simd| decoder.finish(simd))?;
        }
    }
    Ok(())
}

/// Decodes runs of both segments until one of them ends, if that is faster.
#[inline(always)]
fn decode_in_step<S: Simd, const T: usize, const N: usize>(
    simd: S,
    a: &mut SegmentDecoder<T, N>,
    b: &mut SegmentDecoder<T, N>,
) -> Result<()> {
    // With all eight contexts, one segment keeps vectors of under 16 floats busy, and a second only crowds the cache.
    if T == 8 && S::WORDS < 16 {
        return Ok(());
    }
    while !a.column.is_empty() && !b.column.is_empty() {
        let mut nodes = descend_in_step(simd, a, b, [ROOT; 2]);
        while nodes[0].max(nodes[1]) < LEAF {
            nodes = descend_in_step(simd, a, b, nodes);
        }
        let symbols = [a.symbol_below(simd, nodes[0])?, b.symbol_below(simd, nodes[1])?];
        let forecasts = [a.model.predict_length(simd, symbols[0]), b.model.predict_length(simd, symbols[1])];
        let tokens = [forecasts[0].decode(simd, &mut a.coder), forecasts[1].decode(simd, &mut b.coder)];
        a.model.learn_length(simd, &forecasts[0], tokens[0]);
        b.model.learn_length(simd, &forecasts[1], tokens[1]);
        a.write_run(symbols[0], tokens[0])?;
        b.write_run(symbols[1], tokens[1])?;
    }
    Ok(())
}

/// [`SegmentDecoder::descend`] for two segments.
#[inline(always)]
fn descend_in_step<S: Simd, const T: usize, const N: usize>(
    simd: S,
    a: &mut SegmentDecoder<T, N>,
    b: &mut SegmentDecoder<T, N>,
    nodes: [usize; 2],
) -> [usize; 2] {
    let forecasts = [a.model.predict_symbol(simd, nodes[0]), b.model.predict_symbol(simd, nodes[1])];
    let outcomes = [forecasts[0].decode(simd, &mut a.coder), forecasts[1].decode(simd, &mut b.coder)];
    [
        a.model.learn_symbol(simd, nodes[0], &forecasts[0], outcomes[0]),
        b.model.learn_symbol(simd, nodes[1], &forecasts[1], outcomes[1]),
    ]
}

struct SegmentDecoder<'a, const T: usize, const N: usize> {
    model: Model<T, N>,
    coder: Decoder<'a>,
    alphabet: &'a [u8],
    /// What is yet to be written.
    column: &'a mut [u8],
}

impl<'a, const T: usize, const N: usize> SegmentDecoder<'a, T, N> {
    fn new(input: &'a [u8], column: &'a mut [u8]) -> Result<Self> {
        let mut fields = Fields::new(input);
        let symbols = usize::from(fields.u8()?) + 1;
        let alphabet = fields.bytes(symbols)?;
        Ok(Self {
            model: Model::new(symbols, column.len()),
            coder: Decoder::new(fields.rest),
            alphabet,
            column,
        })
    }

    /// Decodes all the runs that are left.
    #[inline(always)]
    fn finish<S: Simd>(&mut self, simd: S) -> Result<()> {
        while !self.column.is_empty() {
            let node = self.descend(simd, ROOT);
            let symbol = self.symbol_below(simd, node)?;
            let forecast = self.model.predict_length(simd, symbol);
            let token = forecast.decode(simd, &mut self.coder);
            // The commonest token gets a branch, so that the CPU guesses it and starts on the next run.
            let token = if token == 0 { std::hint::black_box(0) } else { token };
            self.model.learn_length(simd, &forecast, token);
            self.write_run(symbol, token)?;
        }
        require(self.coder.progress().is_eq(), MISMATCH)
    }

    /// Decodes the choice at a `node` of the tree, and returns the child that it leads to.
    #[inline(always)]
    fn descend<S: Simd>(&mut self, simd: S, node: usize) -> usize {
        let forecast = self.model.predict_symbol(simd, node);
        let outcome = forecast.decode(simd, &mut self.coder);
        self.model.learn_symbol(simd, node, &forecast, outcome)
    }

    /// Descends from `node` to a leaf, and returns its symbol.
    #[inline(always)]
    fn symbol_below<S: Simd>(&mut self, simd: S, mut node: usize) -> Result<u8> {
        while node < LEAF {
            node = self.descend(simd, node);
        }
        require(node - LEAF < self.alphabet.len(), "a symbol is not in its segment's alphabet")?;
        Ok((node - LEAF) as u8)
    }

    #[inline(always)]
    fn write_run(&mut self, symbol: u8, token: usize) -> Result<()> {
        let length = code_length(&mut self.coder, token, 0) as usize;
        require(length <= self.column.len() && self.coder.progress().is_le(), MISMATCH)?;
        let byte = self.alphabet[usize::from(symbol)];
        if let Some(stride) = self.column.first_chunk_mut() {
            *stride = [byte; STRIDE];
        }
        if length > STRIDE || self.column.len() < STRIDE {
            self.column[..length].fill(byte);
        }
        self.column = &mut std::mem::take(&mut self.column)[length..];
        Ok(())
    }
}
