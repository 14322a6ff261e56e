//! Storing the *samples*: the row of every `1 << shift`-th position of the text. The inverse transform
//! starts a walker at each, and a search finds positions by them. The shift comes first, and then each
//! row in as many bits as the highest row needs.

use crate::error::{Result, require};
use crate::transform::bwt::Samples;
use crate::wire::{BitReader, BitWriter, bit_width};

/// The closest sampling that the format allows. It bounds the samples' memory by the block's size.
pub(super) const MIN_SHIFT: u32 = 4;

/// The shift that gives the inverse transform of `len` bytes enough walkers: few for a block that fits in
/// the cache, and enough for several threads in a large one. Each sample costs about three bytes.
pub(super) fn shift_for_walking(len: usize) -> u32 {
    match bit_width(len - 1) {
        ..=20 => 13,
        width => (width - 9).clamp(13, 16),
    }
}

pub(super) fn write(samples: &Samples, len: usize, bits: &mut BitWriter) {
    bits.put(5, samples.shift);
    samples.rows.iter().for_each(|&row| bits.put(bit_width(len), row));
}

pub(super) fn read(len: usize, bits: &mut BitReader) -> Result<Samples> {
    let shift = bits.get(5);
    require((MIN_SHIFT..=30).contains(&shift), "the sample rate is out of range")?;
    let mut rows = Vec::new();
    for _ in 0..len.div_ceil(1 << shift) {
        let row = bits.get(bit_width(len));
        require((1..=len).contains(&(row as usize)) && !bits.overran(), "a sampled row is out of range")?;
        rows.push(row);
    }
    Ok(Samples { shift, rows })
}
