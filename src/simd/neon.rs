//! The NEON backend: eight words or 32 bytes at a time, in two registers.
//!
//! NEON cannot make a mask of a comparison, or pack chosen lanes together. Both are done with what it
//! has: a sum across the lanes, and a byte shuffle from a table.
#![allow(unsafe_code)]

use std::arch::aarch64::*;

use bytemuck::{cast, cast_slice, pod_read_unaligned};

use super::{Backend, Portable, SHUFFLES, Simd, Sixteen, bytes_at, mend_quotient};

/// Byte shuffles for four lanes, by the mask of the chosen ones.
struct Permutations {
    /// From the states and then the input: each chosen state, with the next 16 bits shifted in.
    refill: [[u8; 16]; 16],
    /// Collects the chosen lanes, last first.
    collect: [[u8; 16]; 16],
}

static PERMUTATIONS: Permutations = {
    let mut tables = Permutations { refill: [[0; 16]; 16], collect: [[0; 16]; 16] };
    let mut cell: usize = 0;
    while cell < 16 * 16 {
        let (mask, byte) = (cell / 16, cell % 16);
        let (lane, part) = (byte / 4, byte % 4);
        tables.refill[mask][byte] = byte as u8;
        if mask >> lane & 1 == 1 {
            let earlier = (mask % (1 << lane)).count_ones() as usize;
            let later = (mask >> (lane + 1)).count_ones() as usize;
            tables.refill[mask][byte] = if part < 2 { 16 + 2 * earlier + part } else { byte - 2 } as u8;
            tables.collect[mask][4 * later + part] = byte as u8;
        }
        cell += 1;
    }
    tables
};

/// Applies a function to the lower registers of its arguments, and to the upper ones.
macro_rules! on_both {
    ($function:expr, $($vector:expr),+) => {
        // SAFETY: this module is built only where every CPU has NEON, and these take no pointers.
        unsafe { [$function($($vector[0]),+), $function($($vector[1]),+)] }
    };
}
pub(super) use on_both;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Neon;

/// Of four lanes that are all ones or all zeros: a bit for each of the former, and how many they are.
#[inline(always)]
pub(super) fn mask_and_count(lanes: uint32x4_t) -> (usize, usize) {
    // SAFETY: every CPU of this target has NEON.
    let sum = unsafe { vaddvq_u32(vandq_u32(lanes, cast([0x11u32, 0x12, 0x14, 0x18]))) } as usize;
    (sum % 16, sum / 16 % 8)
}

/// `bytes[order[i]]` at each `i`.
#[inline(always)]
pub(super) fn shuffle(bytes: [uint8x16_t; 2], order: &[u8]) -> [uint8x16_t; 2] {
    on_both!(vqtbl2q_u8, [uint8x16x2_t(bytes[0], bytes[1]); 2], Neon.load_bytes(order))
}

/// Bit `i` is set if `test` holds for `a[i]` and `b[i]`.
#[inline(always)]
fn bits_where(a: &[u8; 64], b: &[u8; 64], test: impl Fn(uint8x16_t, uint8x16_t) -> uint8x16_t) -> u64 {
    let (a, b): ([uint8x16_t; 4], [uint8x16_t; 4]) = (cast(*a), cast(*b));
    let weights = cast([0x8040_2010_0804_0201u64; 2]);
    // Three rounds of adding neighbours bring the weights of eight bytes together.
    // SAFETY: every CPU of this target has NEON.
    unsafe {
        let quarter = |i: usize| vandq_u8(test(a[i], b[i]), weights);
        let fours = vpaddq_u8(vpaddq_u8(quarter(0), quarter(1)), vpaddq_u8(quarter(2), quarter(3)));
        cast::<_, [u64; 2]>(vpaddq_u8(fours, fours))[0]
    }
}

impl Simd for Neon {
    const WORDS: usize = 8;
    const BYTES: usize = 32;
    type Words = [uint32x4_t; 2];
    type Bytes = [uint8x16_t; 2];
    /// The portable backend's floats are in NEON's registers already.
    type Floats = <Portable as Simd>::Floats;

    #[inline(always)]
    fn backend(self) -> Backend {
        Backend::Neon(self)
    }

    #[inline(always)]
    fn splat(self, word: u32) -> Self::Words {
        cast([word; 8])
    }

    #[inline(always)]
    fn load(self, from: &[u32]) -> Self::Words {
        pod_read_unaligned(cast_slice(&from[..8]))
    }

    #[inline(always)]
    fn store(self, words: Self::Words, to: &mut [u32]) {
        to[..8].copy_from_slice(cast_slice(&words));
    }

    #[inline(always)]
    fn add(self, a: Self::Words, b: Self::Words) -> Self::Words {
        on_both!(vaddq_u32, a, b)
    }

    #[inline(always)]
    fn sub(self, a: Self::Words, b: Self::Words) -> Self::Words {
        on_both!(vsubq_u32, a, b)
    }

    #[inline(always)]
    fn mul(self, a: Self::Words, b: Self::Words) -> Self::Words {
        on_both!(vmulq_u32, a, b)
    }

    #[inline(always)]
    fn and(self, a: Self::Words, b: Self::Words) -> Self::Words {
        on_both!(vandq_u32, a, b)
    }

    #[inline(always)]
    fn min(self, a: Self::Words, b: Self::Words) -> Self::Words {
        on_both!(vminq_u32, a, b)
    }

    #[inline(always)]
    fn div(self, a: Self::Words, b: Self::Words) -> Self::Words {
        let estimate = on_both!(|a, b| vcvtq_u32_f32(vdivq_f32(vcvtq_f32_u32(a), vcvtq_f32_u32(b))), a, b);
        mend_quotient(self, a, b, estimate)
    }

    #[inline(always)]
    fn shl_each(self, words: Self::Words, counts: Self::Words) -> Self::Words {
        on_both!(|words, counts| vshlq_u32(words, cast(counts)), words, counts)
    }

    #[inline(always)]
    fn shr_each(self, words: Self::Words, counts: Self::Words) -> Self::Words {
        on_both!(|words, counts| vshlq_u32(words, vnegq_s32(cast(counts))), words, counts)
    }

    #[inline(always)]
    fn zip(self, a: Self::Words, b: Self::Words) -> (Self::Words, Self::Words) {
        on_both!(|a, b| [vzip1q_u32(a, b), vzip2q_u32(a, b)], a, b).into()
    }

    #[inline(always)]
    fn gather(self, table: &[u32], indexes: Self::Words) -> Self::Words {
        assert!((1..=1 << 31).contains(&table.len()));
        let indexes: [u32; 8] = cast(self.min(indexes, self.splat(table.len() as u32 - 1)));
        // SAFETY: each index is in the table.
        cast(indexes.map(|index| unsafe { *table.get_unchecked(index as usize) }))
    }

    #[inline(always)]
    fn lookup(self, table: &[u32; 16], indexes: Self::Words) -> Self::Words {
        let [a, b, c, d] = cast(*table);
        let first_bytes = self.mul(self.and(indexes, self.splat(15)), self.splat(0x0404_0404));
        let order: Self::Bytes = cast(self.add(first_bytes, self.splat(0x0302_0100)));
        cast(on_both!(vqtbl4q_u8, [uint8x16x4_t(a, b, c, d); 2], order))
    }

    #[inline(always)]
    fn refill(self, mut states: Self::Words, input: &[u8], position: &mut usize) -> Self::Words {
        let low = on_both!(vcltq_u32, states, self.splat(1 << 16));
        for (states, low) in states.iter_mut().zip(low) {
            let (mask, count) = mask_and_count(low);
            let next: [u8; 16] = bytes_at(input, *position, 0);
            let both = uint8x16x2_t(cast(*states), cast(next));
            // SAFETY: every CPU of this target has NEON.
            *states = cast(unsafe { vqtbl2q_u8(both, cast(PERMUTATIONS.refill[mask])) });
            *position += 2 * count;
        }
        states
    }

    #[inline(always)]
    fn spill(
        self,
        states: Self::Words,
        limits: Self::Words,
        output: &mut [u32],
        len: &mut usize,
    ) -> Self::Words {
        let above = on_both!(vcgtq_u32, states, limits);
        for half in [1, 0] {
            let (mask, count) = mask_and_count(above[half]);
            // SAFETY: every CPU of this target has NEON.
            let collected = unsafe { vqtbl1q_u8(cast(states[half]), cast(PERMUTATIONS.collect[mask])) };
            output[*len..][..4].copy_from_slice(&cast::<_, [u32; 4]>(collected));
            *len += count;
        }
        on_both!(vbslq_u32, above, self.shr(states, 16), states)
    }

    #[inline(always)]
    fn load_bytes(self, from: &[u8]) -> Self::Bytes {
        pod_read_unaligned(&from[..32])
    }

    #[inline(always)]
    fn store_bytes(self, bytes: Self::Bytes, to: &mut [u8]) {
        to[..32].copy_from_slice(cast_slice(&bytes));
    }

    #[inline(always)]
    fn first_four(self, bytes: Self::Bytes) -> [u8; 4] {
        // SAFETY: every CPU of this target has NEON.
        unsafe { vgetq_lane_u32::<0>(cast(bytes[0])) }.to_le_bytes()
    }

    #[inline(always)]
    fn replace_first(self, bytes: Self::Bytes, byte: u8) -> Self::Bytes {
        // SAFETY: every CPU of this target has NEON.
        [unsafe { vsetq_lane_u8::<0>(byte, bytes[0]) }, bytes[1]]
    }

    #[inline(always)]
    fn promote(self, bytes: Self::Bytes, position: usize) -> Self::Bytes {
        shuffle(bytes, &SHUFFLES.promote[position % 32])
    }

    #[inline(always)]
    fn demote(self, bytes: Self::Bytes, position: usize) -> Self::Bytes {
        shuffle(bytes, &SHUFFLES.demote[position % 32])
    }

    #[inline(always)]
    fn equal_bits(self, a: &[u8; 64], b: &[u8; 64]) -> u64 {
        // SAFETY: every CPU of this target has NEON.
        bits_where(a, b, |a, b| unsafe { vceqq_u8(a, b) })
    }

    #[inline(always)]
    fn less_bits(self, a: &[u8; 64], b: &[u8; 64]) -> u64 {
        // SAFETY: every CPU of this target has NEON.
        bits_where(a, b, |a, b| unsafe { vcltq_u8(a, b) })
    }

    #[inline(always)]
    fn splat_float(self, float: f32) -> Self::Floats {
        Portable.splat_float(float)
    }

    #[inline(always)]
    fn load_floats(self, from: &Sixteen) -> Self::Floats {
        Portable.load_floats(from)
    }

    #[inline(always)]
    fn store_floats(self, floats: Self::Floats) -> Sixteen {
        Portable.store_floats(floats)
    }

    #[inline(always)]
    fn plus(self, a: Self::Floats, b: Self::Floats) -> Self::Floats {
        Portable.plus(a, b)
    }

    #[inline(always)]
    fn times(self, a: Self::Floats, b: Self::Floats) -> Self::Floats {
        Portable.times(a, b)
    }

    #[inline(always)]
    fn clamp(self, floats: Self::Floats, limit: f32) -> Self::Floats {
        Portable.clamp(floats, limit)
    }

    #[inline(always)]
    fn sum(self, floats: Self::Floats) -> f32 {
        Portable.sum(floats)
    }

    #[inline(always)]
    fn bits_to_number(self, floats: Self::Floats) -> Self::Floats {
        Portable.bits_to_number(floats)
    }

    #[inline(always)]
    fn number_to_bits(self, floats: Self::Floats) -> Self::Floats {
        Portable.number_to_bits(floats)
    }
}
