//! Recognising noise, such as encrypted or compressed data, which is stored without being sorted.

use crate::transform::anchors;
use crate::transform::bwt::histogram;

/// One position in this many is checked for being part of a repeat.
const ANCHOR_RATE: usize = 256;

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
