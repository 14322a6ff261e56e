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
mod decode;
mod encode;
pub(crate) mod mixer;
mod model;
pub(crate) mod range;
mod rounding;
mod tree;

use decode::decode_with;
use encode::encode_with;
pub(crate) use range::{Decoder, Encoder};
pub(crate) use rounding::with_default_rounding;

use crate::error::Result;
use crate::simd::Backend;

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
    decode_segments(&mut [(input, column)], strength)
}

/// Like [`decode()`], for several segments. Two take less time together than one after the other.
pub(crate) fn decode_segments(segments: &mut [(&[u8], &mut [u8])], strength: Strength) -> Result<()> {
    let decode = match strength {
        Strength::Light => decode_with::<3, 5>,
        Strength::Medium => decode_with::<5, 7>,
        Strength::Full => decode_with::<8, 10>,
    };
    with_default_rounding(|| decode(Backend::best(), segments))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random_column(seed: u64, runs: usize) -> Vec<u8> {
        let mut rng = fastrand::Rng::with_seed(seed);
        let run = |_| vec![rng.u8(..) >> rng.u8(..8); 1 + (rng.u64(..4000) >> rng.u8(..40)) as usize];
        (0..runs).flat_map(run).collect()
    }

    #[test]
    fn every_backend_writes_and_reads_the_same_bytes() {
        let column = [random_column(19, 20_000), vec![9; 300_000]].concat();
        let expected = encode(&column, Strength::Full);
        for (_, backend) in Backend::available() {
            assert!(encode_with::<8, 10>(backend, &column) == expected);
            let mut decoded = vec![0; column.len()];
            decode_with::<8, 10>(backend, &mut [(&expected, &mut decoded)]).unwrap();
            assert!(decoded == column);
            let cut_short = &expected[..expected.len() - 4];
            assert!(decode_with::<8, 10>(backend, &mut [(cut_short, &mut decoded)]).is_err());
        }
    }

    #[test]
    fn two_segments_decode_in_step_whichever_ends_first() {
        let columns = [random_column(1, 3000), random_column(2, 1000)];
        let codes = columns.each_ref().map(|column| encode(column, Strength::Light));
        for (_, backend) in Backend::available() {
            for [a, b] in [[0, 1], [1, 0], [0, 0]] {
                let [mut first, mut second] = [a, b].map(|i| vec![0; columns[i].len()]);
                let mut decode = |code_a, code_b| {
                    decode_with::<3, 5>(backend, &mut [(code_a, &mut first), (code_b, &mut second)])
                };
                assert!(decode(&codes[a][..codes[a].len() - 4], &codes[b]).is_err());
                assert!(decode(&codes[a], &codes[b][..codes[b].len() - 4]).is_err());
                decode(&codes[a], &codes[b]).unwrap();
                assert!(first == columns[a] && second == columns[b]);
            }
        }
    }
}
