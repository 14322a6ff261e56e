//! Turning a (recency, length) pair into two tokens and some raw bits, and choosing each token's context.
//!
//! A token stands for a range of values, and raw bits select one of them. Recency 11 has value 10, which is
//! token 6 (8 to 11) with the two raw bits `10`.

use crate::simd::Simd;

/// The ranges of the 16 tokens of one kind.
pub(super) struct Scale {
    pub firsts: [u32; 16],
    pub raw_bits: [u32; 16],
}

impl Scale {
    const fn new(raw_bits: [u32; 16]) -> Self {
        let mut firsts = [0; 16];
        let mut token = 1;
        while token < 16 {
            firsts[token] = firsts[token - 1] + (1 << raw_bits[token - 1]);
            token += 1;
        }
        Self { firsts, raw_bits }
    }
}

/// For recency - 1.
pub(super) static RECENCIES: Scale = Scale::new([0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6]);

/// For length - 1.
pub(super) static LENGTHS: Scale = Scale::new([0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 5, 6, 7, 8, 9, 10]);

/// The greatest length. It stands for itself or more, and the true length is stored elsewhere.
pub(crate) const LONG_RUN: u32 = 2048;

/// A pair ready to encode: from the low bits up, the recency's token (4 bits), the length's token (4),
/// the recency's raw bits (8) and the length's raw bits.
pub(crate) type Pair = u32;

/// The `length` is at least 1, and the `recency` at most 256. A recency of 0 gives some pair.
///
/// It computes what the scales list, so that a loop over many pairs runs in vectors.
#[inline(always)]
pub(crate) fn pair(recency: usize, length: u32) -> Pair {
    /// From this value on, a length's token covers a whole power of two.
    const COARSE: u32 = 32;
    let (recency, length) = ((recency as u32).wrapping_sub(1) % 256, (length - 1).min(LONG_RUN - 1));
    let (recency_token, recency_bits) = half_octave(recency);
    let (token, bits) = half_octave(length);
    let (length_token, length_bits) = if length < COARSE { (token, bits) } else { (bits + 6, bits + 1) };
    let low = |value: u32, bits: u32| value & !(u32::MAX << bits);
    recency_token | length_token << 4 | low(recency, recency_bits) << 8 | low(length, length_bits) << 16
}

/// The token of `value` and its number of raw bits, on a scale with two tokens for each power of two.
#[inline(always)]
fn half_octave(value: u32) -> (u32, u32) {
    // A float begins with its exponent plus 127, and then has the bit after its leading one.
    let token = if value < 2 { value } else { ((value as i32 as f32).to_bits() >> 22) - 2 * 127 };
    (token, (token / 2).saturating_sub(1))
}

/// Whether the pair's length is [`LONG_RUN`], which alone has ten raw bits that are all set.
#[inline(always)]
pub(crate) fn is_long(pair: Pair) -> bool {
    pair >> 16 >= LONG_RUN / 2 - 1
}

/// The pair with recency 1, for when its recency does not matter.
pub(crate) fn without_recency(pair: Pair) -> Pair {
    pair & !0xff0f
}

/// Contexts for recency tokens, followed by as many for length tokens.
pub(super) const CONTEXTS: usize = 2 * 4 * LEVELS as usize;

/// How many levels a [`Trend`] has.
const LEVELS: u32 = 32;

/// A fast and a slow moving average of one kind of token, for each lane, in 256ths.
pub(super) struct Trend<const LANES: usize> {
    fast: [u32; LANES],
    slow: [u32; LANES],
}

impl<const LANES: usize> Trend<LANES> {
    #[inline(always)]
    fn new() -> Self {
        Self { fast: [256; LANES], slow: [256; LANES] }
    }

    /// The sum of the two averages, quantised to one of [`LEVELS`] levels, which are finest near zero.
    #[inline(always)]
    fn level<S: Simd>(&self, simd: S, lane: usize) -> S::Words {
        let sum = simd.add(simd.load(&self.fast[lane..]), simd.load(&self.slow[lane..]));
        let fine = simd.min(simd.shr(sum, 6), simd.add(simd.shr(sum, 7), simd.splat(5)));
        simd.min(simd.min(fine, simd.add(simd.shr(sum, 8), simd.splat(13))), simd.splat(LEVELS - 1))
    }

    #[inline(always)]
    fn update<S: Simd>(&mut self, simd: S, lane: usize, tokens: S::Words) {
        for (averages, rate) in [(&mut self.fast, 2), (&mut self.slow, 5)] {
            let old = simd.load(&averages[lane..]);
            let new = simd.add(simd.sub(old, simd.shr(old, rate)), simd.shl(tokens, 8 - rate));
            simd.store(new, &mut averages[lane..]);
        }
    }
}

/// What each lane remembers of its earlier pairs. Each method covers one vector of lanes.
pub(super) struct History<const LANES: usize> {
    recencies: Trend<LANES>,
    lengths: Trend<LANES>,
    /// [`LEVELS`] times the latest recency token, capped at 3.
    class: [u32; LANES],
}

impl<const LANES: usize> History<LANES> {
    #[inline(always)]
    pub fn new() -> Self {
        Self { recencies: Trend::new(), lengths: Trend::new(), class: [0; LANES] }
    }

    #[inline(always)]
    pub fn recency_context<S: Simd>(&self, simd: S, lane: usize) -> S::Words {
        simd.add(self.recencies.level(simd, lane), simd.load(&self.class[lane..]))
    }

    #[inline(always)]
    pub fn length_context<S: Simd>(&self, simd: S, lane: usize) -> S::Words {
        simd.add(
            simd.add(self.lengths.level(simd, lane), simd.splat(CONTEXTS as u32 / 2)),
            simd.load(&self.class[lane..]),
        )
    }

    #[inline(always)]
    pub fn add_recency<S: Simd>(&mut self, simd: S, lane: usize, tokens: S::Words) {
        self.recencies.update(simd, lane, tokens);
        simd.store(simd.shl(simd.min(tokens, simd.splat(3)), LEVELS.ilog2()), &mut self.class[lane..]);
    }

    #[inline(always)]
    pub fn add_length<S: Simd>(&mut self, simd: S, lane: usize, tokens: S::Words) {
        self.lengths.update(simd, lane, tokens);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tokens_start_where_the_format_says() {
        assert_eq!(RECENCIES.firsts, [0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192]);
        assert_eq!(LENGTHS.firsts, [0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 64, 128, 256, 512, 1024]);
        assert_eq!(pair(11, 1), 6 | 0b10 << 8);
        assert_eq!(pair(1, 1 << 20), 15 << 4 | 1023 << 16);
    }

    #[test]
    fn every_pair_has_the_tokens_that_the_scales_list() {
        let listed = |scale: &Scale, value: u32| {
            let token = scale.firsts.partition_point(|&first| first <= value) - 1;
            (token as u32, value - scale.firsts[token])
        };
        for value in 0..LONG_RUN {
            let pair = pair(value as usize % 256 + 1, value + 1);
            assert_eq!((pair & 15, pair >> 8 & 255), listed(&RECENCIES, value % 256));
            assert_eq!((pair >> 4 & 15, pair >> 16), listed(&LENGTHS, value));
            assert_eq!(is_long(pair), value + 1 == LONG_RUN);
        }
    }
}
