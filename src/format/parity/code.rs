//! The Reed-Solomon erasure code itself, which the crate `reed-solomon-simd` provides.
//!
//! The code treats each 64 bytes of a shard independently. So a group can be coded in *stripes*, each of
//! which is the same short range of every shard. The crate's working copy is then one stripe, which stays in
//! the cache.

use std::ops::Range;

use reed_solomon_simd::{ReedSolomonDecoder, ReedSolomonEncoder};

use super::{SHARD_UNIT, Shape};
use crate::error::{Error, Result};

/// About the bytes in a stripe, over all the shards.
const STRIPE_SIZE: usize = 512 << 10;

/// Each stripe's range within a shard.
fn stripes(shape: Shape) -> impl Iterator<Item = Range<usize>> {
    let width = (STRIPE_SIZE / (shape.data_shards + shape.parity_shards)).next_multiple_of(SHARD_UNIT);
    (0..shape.shard_size).step_by(width).map(move |start| start..shape.shard_size.min(start + width))
}

/// The crate refuses only shapes that a valid frame cannot have.
fn refused(_: reed_solomon_simd::Error) -> Error {
    Error::corrupt("the parity has a shape that its code lacks")
}

/// The parity shards of `data`.
pub(super) fn encode(data: &[u8], shape: Shape) -> Result<Vec<Vec<u8>>> {
    let mut parity = vec![Vec::new(); shape.parity_shards];
    let mut encoder =
        ReedSolomonEncoder::new(shape.data_shards, shape.parity_shards, SHARD_UNIT).map_err(refused)?;
    for stripe in stripes(shape) {
        encoder.reset(shape.data_shards, shape.parity_shards, stripe.len()).map_err(refused)?;
        for shard in data.chunks(shape.shard_size) {
            encoder.add_original_shard(&shard[stripe.clone()]).map_err(refused)?;
        }
        let coded = encoder.encode().map_err(refused)?;
        parity.iter_mut().zip(coded.recovery_iter()).for_each(|(shard, part)| shard.extend_from_slice(part));
    }
    Ok(parity)
}

/// Restores the shards of `data` that are not sound. `parity` has each sound parity shard with its number,
/// and must have at least as many as there are shards to restore.
pub(super) fn decode(
    data: &mut [u8],
    is_sound: &[bool],
    parity: &[(usize, Vec<u8>)],
    shape: Shape,
) -> Result<()> {
    let mut decoder =
        ReedSolomonDecoder::new(shape.data_shards, shape.parity_shards, SHARD_UNIT).map_err(refused)?;
    for stripe in stripes(shape) {
        decoder.reset(shape.data_shards, shape.parity_shards, stripe.len()).map_err(refused)?;
        for (number, shard) in
            data.chunks(shape.shard_size).enumerate().filter(|&(number, _)| is_sound[number])
        {
            decoder.add_original_shard(number, &shard[stripe.clone()]).map_err(refused)?;
        }
        for (number, shard) in parity {
            decoder.add_recovery_shard(*number, &shard[stripe.clone()]).map_err(refused)?;
        }
        for (number, part) in decoder.decode().map_err(refused)?.restored_original_iter() {
            data[number * shape.shard_size..][stripe.clone()].copy_from_slice(part);
        }
    }
    Ok(())
}
