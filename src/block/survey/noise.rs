//! Recognising noise, such as encrypted or compressed data, which is stored without being sorted.

use std::ops::Range;

use crate::ranges::Ranges;
use crate::transform::anchors;
use crate::transform::bwt::histogram;

/// One position in this many is checked for being part of a repeat.
const ANCHOR_RATE: usize = 256;

/// Parts of a block are tested for noise in *chunks* of this many bytes.
const CHUNK: usize = 1 << 10;

/// How far chi-squared may exceed its expected value in a chunk of noise. This much lets in most JPEG data.
/// Sorting and mixing that would save a few tenths of a percent.
const CHUNK_SLACK: u64 = 640;

/// A repeat of this length stays in the text.
const MIN_REPEAT: usize = 64;

/// So does a shorter range of noise than this.
const MIN_RANGE: usize = 2 * CHUNK;

/// Whether `counts` are about as even as those of uniform random draws. This is Pearson's test:
/// chi-squared may exceed its expected value, the number of counts, by at most `slack`.
fn is_even(counts: &[u32], slack: u64) -> bool {
    let cells = counts.len() as u64;
    let total = counts.iter().map(|&count| u64::from(count)).sum::<u64>();
    let squares: u128 = counts.iter().map(|&count| u128::from(count).pow(2)).sum();
    u128::from(cells) * squares <= u128::from(total) * u128::from(total + cells + slack)
}

/// Whether sorting would be in vain: bytes and bigrams are evenly spread, and nothing repeats.
pub(crate) fn is_noise(text: &[u8]) -> bool {
    const REGION: usize = 1 << 16;
    if text.len() < REGION || !text.chunks(REGION).all(|region| is_even(&histogram(region), 256)) {
        return false;
    }
    if anchors::repeats::<8>(text, ANCHOR_RATE).nth(text.len() >> 18).is_some() {
        return false;
    }
    let mut bigrams = vec![0; 1 << 16];
    text.windows(2).for_each(|bigram| bigrams[usize::from(bigram[0]) << 8 | usize::from(bigram[1])] += 1);
    is_even(&bigrams, 4096 + text.len() as u64 / 256)
}

/// The ranges of `text` that are noise and occur only once, such as the compressed files in a tar archive.
/// There are none unless they have at least `min_total` bytes.
pub(in crate::block) fn noise_ranges(text: &[u8], min_total: usize) -> Vec<Range<usize>> {
    let chunks = (0..).step_by(CHUNK).zip(text.as_chunks().0).filter(|(_, chunk)| is_noise_chunk(chunk));
    let noise: Ranges = chunks.map(|(start, _)| start..start + CHUNK).collect();
    if noise.is_empty() || noise.total() < min_total {
        return Vec::new();
    }
    // The sort codes a second copy of a compressed file almost for free, but only if it has both.
    let copies: Ranges = anchors::long_repeats(text, MIN_REPEAT, ANCHOR_RATE).flatten().collect();
    let unique = noise.iter().flat_map(|range| copies.gaps_in(range.clone()));
    let ranges: Vec<_> = unique.filter(|range| range.len() >= MIN_RANGE).collect();
    if ranges.iter().map(Range::len).sum::<usize>() >= min_total { ranges } else { Vec::new() }
}

/// Whether the bytes of `chunk` are evenly spread, and so are the steps between them, which a ramp's are not.
fn is_noise_chunk(chunk: &[u8; CHUNK]) -> bool {
    // Text and machine code fail at once: a few of their bytes have hardly any high ones, or several zeros.
    let (mut high, mut zeros) = (0u8, 0u8);
    for &byte in &chunk[..32] {
        high += byte >> 7;
        zeros += u8::from(byte == 0);
    }
    if high < 6 || zeros > 2 || !is_even(&histogram(chunk), CHUNK_SLACK) {
        return false;
    }
    let mut steps = *chunk;
    steps[1..].iter_mut().zip(chunk).for_each(|(step, before)| *step = step.wrapping_sub(*before));
    is_even(&histogram(&steps), CHUNK_SLACK)
}

#[cfg(test)]
mod tests {
    use super::super::changes::tests::random;
    use super::*;

    #[test]
    fn only_noise_is_noise() {
        let mut rng = fastrand::Rng::with_seed(10);
        let noise = random(&mut rng, 1 << 20, |rng, _| rng.u8(..));
        assert!(is_noise(&noise));
        assert!(!is_noise(&noise[..1 << 19].repeat(2)));
        assert!(!is_noise(&random(&mut rng, 1 << 20, |rng, before| before.wrapping_add(rng.u8(..128)))));
        assert!(!is_noise(&[&noise[..], &[0; 4096]].concat()));
    }
}
