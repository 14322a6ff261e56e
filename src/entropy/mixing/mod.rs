//! An adaptive context-mixing coder for the last column: the smallest output, and the slowest.
//!
//! It codes run after run, each as a few *choices* among 16 *outcomes*. For every choice, several contexts
//! each give a prediction ([`model`]), a [`mixer`] weighs them, and a [`range`] coder spends bits by the
//! result. Choosing among 16 at once, in one vector, takes a third as many steps as bit by bit.
//!
//! Everything is learnt along the way, so there are no tables to store. That also makes it the best
//! coder for small blocks.
//!
//! `block/records/model` is a second model on the same mixer, for the fields of records.
//!
//! Background: Mahoney, 2005; Mattern, 2012; see `docs/sources.md`.

mod contexts;
pub(crate) mod mixer;
mod model;
pub(crate) mod range;
mod rounding;
mod tree;

use model::Model;
pub(crate) use range::{Decoder, Encoder};
pub(crate) use rounding::with_default_rounding;

use crate::error::{Result, require};
use crate::simd::{Backend, vectorized};
use crate::transform::runs;
use crate::wire::Fields;

/// How many contexts the model has: 3, 5 or 8.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Strength {
    Light,
    Medium,
    Full,
}

/// Codes a segment of the column, which is not empty.
pub(crate) fn encode(column: &[u8], strength: Strength) -> Vec<u8> {
    let encode = match strength {
        Strength::Light => encode_with::<3, 5>,
        Strength::Medium => encode_with::<5, 7>,
        Strength::Full => encode_with::<8, 10>,
    };
    with_default_rounding(|| encode(Backend::best(), column))
}

/// Fills `column`, which is not empty.
pub(crate) fn decode(input: &[u8], strength: Strength, column: &mut [u8]) -> Result<()> {
    let decode = match strength {
        Strength::Light => decode_with::<3, 5>,
        Strength::Medium => decode_with::<5, 7>,
        Strength::Full => decode_with::<8, 10>,
    };
    with_default_rounding(|| decode(Backend::best(), input, column))
}

/// The distinct bytes of `column`, those with the most runs first, so that they take the fewest choices in
/// the [`tree`]. The bytes that take two choices are then sorted by value, as are those that take three,
/// which puts similar bytes under one node.
fn alphabet(column: &[u8]) -> Vec<u8> {
    let mut counts = [0u32; 256];
    vectorized!(|simd| runs::for_each(simd, column, |byte, _| counts[usize::from(byte)] += 1));
    let mut alphabet: Vec<u8> = (0..=255).filter(|&byte| counts[usize::from(byte)] > 0).collect();
    alphabet.sort_by_key(|&byte| !counts[usize::from(byte)]);
    let [direct, common] = [tree::DIRECT, tree::COMMON].map(|tier| tier.min(alphabet.len()));
    alphabet[direct..common].sort_unstable();
    alphabet[common..].sort_unstable();
    alphabet
}

fn encode_with<const T: usize, const N: usize>(backend: Backend, column: &[u8]) -> Vec<u8> {
    let alphabet = alphabet(column);
    let mut symbols = [0; 256];
    (0..=255).zip(&alphabet).for_each(|(symbol, &byte)| symbols[usize::from(byte)] = symbol);
    let mut coder = Encoder::new([&[(alphabet.len() - 1) as u8], &alphabet[..]].concat());
    let mut model = Model::<T, N>::new(alphabet.len(), column.len());
    vectorized!(backend, |simd| runs::for_each(
        simd,
        column,
        #[inline(always)]
        |byte, length| {
            model.code_symbol(simd, &mut coder, symbols[usize::from(byte)]);
            model.code_length(simd, &mut coder, symbols[usize::from(byte)], length as u32);
        }
    ));
    coder.finish()
}

fn decode_with<const T: usize, const N: usize>(
    backend: Backend,
    input: &[u8],
    mut column: &mut [u8],
) -> Result<()> {
    const MISMATCH: &str = "a segment's runs do not end where it does";
    let mut fields = Fields::new(input);
    let symbols = usize::from(fields.u8()?) + 1;
    let alphabet = fields.bytes(symbols)?;
    let mut coder = Decoder::new(fields.rest);
    let mut model = Model::<T, N>::new(symbols, column.len());
    vectorized!(backend, |simd| {
        while !column.is_empty() {
            let symbol = model.code_symbol(simd, &mut coder, 0);
            require(symbol < symbols, "a symbol is not in its segment's alphabet")?;
            let length = model.code_length(simd, &mut coder, symbol as u8, 1) as usize;
            require(length <= column.len() && coder.progress().is_le(), MISMATCH)?;
            match column.first_chunk_mut::<16>() {
                Some(stride) if length <= 16 => stride.fill(alphabet[symbol]),
                _ => column[..length].fill(alphabet[symbol]),
            }
            column = &mut std::mem::take(&mut column)[length..];
        }
        require(coder.progress().is_eq(), MISMATCH)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_backend_writes_and_reads_the_same_bytes() {
        let mut rng = fastrand::Rng::with_seed(19);
        let runs = (0..20_000)
            .map(|_| vec![rng.u8(..) >> rng.u8(..8); 1 + (rng.u64(..4000) >> rng.u8(..40)) as usize]);
        let column = [runs.collect::<Vec<_>>().concat(), vec![9; 300_000]].concat();
        let expected = encode(&column, Strength::Full);
        for (_, backend) in Backend::available() {
            assert!(encode_with::<8, 10>(backend, &column) == expected);
            let mut decoded = vec![0; column.len()];
            decode_with::<8, 10>(backend, &expected, &mut decoded).unwrap();
            assert!(decoded == column);
            assert!(decode_with::<8, 10>(backend, &expected[..expected.len() - 4], &mut decoded).is_err());
        }
    }
}
