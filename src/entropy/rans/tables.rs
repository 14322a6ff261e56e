//! The token frequencies of a block, by context.
//!
//! What is stored is the square root of each count, its *root*. A larger count is thus stored more
//! precisely, in step with the bits that an error in its frequency would cost.

use super::tokens::{CONTEXTS, LENGTHS};
use crate::error::{Result, require};
use crate::wire::{BitReader, BitWriter};

/// The frequencies of a context add up to `1 << PRECISION`.
pub(super) const PRECISION: u32 = 10;
const TOTAL: u32 = 1 << PRECISION;

/// Words in a decoding table.
pub(crate) const DECODING_WORDS: usize = CONTEXTS << PRECISION;

/// A context's counts are scaled down to this total, since frequencies of [`PRECISION`] bits could not use
/// more precise ones.
const MAX_COUNT: u64 = 1 << 15;

/// How often each token occurred, at `16 * context + token`.
pub(crate) struct Counts(pub(super) Box<[u32; 16 * CONTEXTS]>);

impl Default for Counts {
    fn default() -> Self {
        Self(Box::new([0; 16 * CONTEXTS]))
    }
}

impl Counts {
    pub fn add(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0.iter()).for_each(|(sum, count)| *sum += count);
    }
}

pub(crate) struct Tables {
    roots: Vec<[u8; 16]>,
}

impl Tables {
    pub fn from_counts(counts: &Counts) -> Self {
        let roots = counts.0.as_chunks::<16>().0.iter().map(|counts| {
            let total = counts.iter().map(|&count| u64::from(count)).sum::<u64>().max(MAX_COUNT);
            counts.map(|count| {
                ((4 * MAX_COUNT * u64::from(count) / total).isqrt().div_ceil(2) as u8)
                    .max(u8::from(count > 0))
            })
        });
        Self { roots: roots.collect() }
    }

    /// Writes each root as an exponential Golomb code, whose order follows the size of the root before it.
    pub fn write(&self, bits: &mut BitWriter) {
        for roots in &self.roots {
            let used = 16 - roots.iter().rev().take_while(|&&root| root == 0).count();
            bits.put(1, u32::from(used > 0));
            if used > 0 {
                bits.put(4, used as u32 - 1);
            }
            let mut before = INITIAL_ROOT;
            for &root in &roots[..used] {
                bits.put_golomb(order_after(before), u32::from(root));
                before = root;
            }
        }
    }

    pub fn read(bits: &mut BitReader) -> Result<Self> {
        let mut all = vec![[0; 16]; CONTEXTS];
        for roots in &mut all {
            let used = if bits.get(1) == 1 { bits.get(4) + 1 } else { 0 };
            let mut before = INITIAL_ROOT;
            for root in &mut roots[..used as usize] {
                let value = bits.golomb(order_after(before));
                require(value < 256, "a token frequency is out of range")?;
                *root = value as u8;
                before = *root;
            }
        }
        Ok(Self { roots: all })
    }

    /// Estimates how many bytes lie in runs of at most `longest` bytes, given that the block has `pairs`
    /// pairs in all.
    pub fn sum_of_short_lengths(&self, pairs: usize, longest: u32) -> f64 {
        // The number of pairs and the bytes of their short runs: in the contexts that kept their true
        // counts, and in those that were scaled down. The latter are scaled up again to make up `pairs`.
        let mut kept = (0.0, 0.0);
        let mut scaled = (0.0, 0.0);
        for roots in &self.roots[CONTEXTS / 2..] {
            let counts = roots.map(|root| f64::from(root).powi(2));
            let short = (0..15).take_while(|&token| LENGTHS.firsts[token + 1] <= longest);
            let middle =
                |token: usize| f64::from(LENGTHS.firsts[token] + LENGTHS.firsts[token + 1] + 1) / 2.0;
            let total: f64 = counts.iter().sum();
            let kind = if total < 0.95 * MAX_COUNT as f64 { &mut kept } else { &mut scaled };
            kind.0 += total;
            kind.1 += short.map(|token| counts[token] * middle(token)).sum::<f64>();
        }
        kept.1 + scaled.1 * ((pairs as f64 - kept.0) / scaled.0.max(1.0)).max(1.0)
    }

    /// At `16 * context + token`: the token's frequency, and from bit 16 its first slot.
    pub fn for_encoding(&self) -> Vec<u32> {
        let entries = self.roots.iter().flat_map(|roots| {
            frequencies(roots).into_iter().scan(0, |slot, frequency| {
                *slot += frequency;
                Some(frequency | (*slot - frequency) << 16)
            })
        });
        entries.collect()
    }

    /// At `context << PRECISION | slot`: the token (4 bits), its frequency (12), and which of the
    /// token's slots this is.
    pub fn for_decoding(&self, mut table: &mut [u32]) {
        for roots in &self.roots {
            for (token, frequency) in (0..).zip(frequencies(roots)) {
                let slots;
                (slots, table) = table.split_at_mut(frequency as usize);
                for (offset, slot) in slots.iter_mut().enumerate() {
                    *slot = token | frequency << 4 | (offset as u32) << 16;
                }
            }
        }
    }
}

/// What stands for the root before the first of a context.
const INITIAL_ROOT: u8 = 32;

fn order_after(root: u8) -> u32 {
    (root / 2).max(1).ilog2()
}

/// Shares out [`TOTAL`] in proportion to the squares of the roots. The commonest token, or the first of
/// several, absorbs the rounding error.
fn frequencies(roots: &[u8; 16]) -> [u32; 16] {
    let weights = roots.map(|root| u32::from(root).pow(2));
    let sum = weights.iter().sum::<u32>().max(1);
    let mut frequencies = weights.map(|weight| ((weight * TOTAL + sum / 2) / sum).max(u32::from(weight > 0)));
    let commonest = (0..16).rev().max_by_key(|&token| roots[token]).unwrap_or(0);
    frequencies[commonest] = frequencies[commonest] + TOTAL - frequencies.iter().sum::<u32>();
    frequencies
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frequencies_fill_the_range_and_keep_rare_tokens() {
        assert_eq!(frequencies(&[0; 16])[..2], [TOTAL, 0]);
        let mut roots = [1; 16];
        roots[3] = 255;
        roots[4] = 0;
        assert_eq!(frequencies(&roots)[2..6], [1, TOTAL - 14, 0, 1]);
    }
}
