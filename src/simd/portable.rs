//! The backend for any CPU: one word at a time, sixteen bytes in a `u128`, and floats in the
//! vectors that the architecture always has.

use bytemuck::cast;
use wide::{f32x4, f32x16, i32x16};

use super::{Backend, Simd, Sixteen, bytes_at};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Portable;

/// `THROUGH[i]` has the bits of bytes `0..=i` set.
static THROUGH: [u128; 16] = {
    let mut masks = [0; 16];
    let mut i = 0;
    while i < 16 {
        masks[i] = u128::MAX >> (120 - 8 * i);
        i += 1;
    }
    masks
};

/// One bit for each of 64 byte pairs. The compiler turns the comparisons into baseline vector code.
#[inline(always)]
fn bits_where(a: &[u8; 64], b: &[u8; 64], test: impl Fn(u8, u8) -> bool) -> u64 {
    let flags: [u8; 64] = std::array::from_fn(|i| u8::from(test(a[i], b[i])));
    // The multiplication collects the low bits of eight bytes in the top byte.
    let pack = |eight: &[u8; 8]| u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    flags.as_chunks().0.iter().rev().fold(0, |bits, eight| bits << 8 | pack(eight))
}

impl Simd for Portable {
    const WORDS: usize = 1;
    const BYTES: usize = 16;
    type Words = u32;
    type Bytes = u128;
    type Floats = f32x16;

    #[inline(never)]
    fn backend(self) -> Backend {
        Backend::Portable(self)
    }

    #[inline(always)]
    fn splat(self, word: u32) -> u32 {
        word
    }

    #[inline(always)]
    fn load(self, from: &[u32]) -> u32 {
        from[0]
    }

    #[inline(always)]
    fn store(self, words: u32, to: &mut [u32]) {
        to[0] = words;
    }

    #[inline(always)]
    fn add(self, a: u32, b: u32) -> u32 {
        a.wrapping_add(b)
    }

    #[inline(always)]
    fn sub(self, a: u32, b: u32) -> u32 {
        a.wrapping_sub(b)
    }

    #[inline(always)]
    fn mul(self, a: u32, b: u32) -> u32 {
        a.wrapping_mul(b)
    }

    #[inline(always)]
    fn and(self, a: u32, b: u32) -> u32 {
        a & b
    }

    #[inline(always)]
    fn min(self, a: u32, b: u32) -> u32 {
        a.min(b)
    }

    #[inline(always)]
    fn div(self, a: u32, b: u32) -> u32 {
        a / b
    }

    #[inline(always)]
    fn shl_each(self, words: u32, counts: u32) -> u32 {
        words.wrapping_shl(counts)
    }

    #[inline(always)]
    fn shr_each(self, words: u32, counts: u32) -> u32 {
        words.wrapping_shr(counts)
    }

    #[inline(always)]
    fn zip(self, a: u32, b: u32) -> (u32, u32) {
        (a, b)
    }

    #[inline(always)]
    fn gather(self, table: &[u32], indexes: u32) -> u32 {
        table[(indexes as usize).min(table.len() - 1)]
    }

    #[inline(always)]
    fn lookup(self, table: &[u32; 16], indexes: u32) -> u32 {
        table[indexes as usize % 16]
    }

    #[inline(always)]
    fn refill(self, states: u32, input: &[u8], position: &mut usize) -> u32 {
        let word = u16::from_le_bytes(bytes_at(input, *position, 0));
        let low = states < 1 << 16;
        *position += 2 * usize::from(low);
        std::hint::select_unpredictable(low, states << 16 | u32::from(word), states)
    }

    #[inline(always)]
    fn spill(self, states: u32, limits: u32, output: &mut [u32], len: &mut usize) -> u32 {
        output[*len] = states;
        *len += usize::from(states > limits);
        std::hint::select_unpredictable(states > limits, states >> 16, states)
    }

    #[inline(always)]
    fn load_bytes(self, from: &[u8]) -> u128 {
        u128::from_le_bytes(bytes_at(from, 0, 0))
    }

    #[inline(always)]
    fn store_bytes(self, bytes: u128, to: &mut [u8]) {
        to[..16].copy_from_slice(&bytes.to_le_bytes());
    }

    #[inline(always)]
    fn first_four(self, bytes: u128) -> [u8; 4] {
        (bytes as u32).to_le_bytes()
    }

    #[inline(always)]
    fn replace_first(self, bytes: u128, byte: u8) -> u128 {
        bytes & !0xff | u128::from(byte)
    }

    #[inline(always)]
    fn promote(self, bytes: u128, position: usize) -> u128 {
        let moved = THROUGH[position % 16];
        bytes & !moved | bytes << 8 & moved | bytes >> (8 * (position % 16)) & 0xff
    }

    #[inline(always)]
    fn demote(self, bytes: u128, position: usize) -> u128 {
        let moved = THROUGH[position % 16];
        bytes & !moved | bytes >> 8 & moved >> 8 | (bytes & 0xff) << (8 * (position % 16))
    }

    #[inline(always)]
    fn equal_bits(self, a: &[u8; 64], b: &[u8; 64]) -> u64 {
        bits_where(a, b, |a, b| a == b)
    }

    #[inline(always)]
    fn less_bits(self, a: &[u8; 64], b: &[u8; 64]) -> u64 {
        bits_where(a, b, |a, b| a < b)
    }

    #[inline(always)]
    fn splat_float(self, float: f32) -> f32x16 {
        f32x16::splat(float)
    }

    #[inline(always)]
    fn load_floats(self, from: &Sixteen) -> f32x16 {
        cast(from.0)
    }

    #[inline(always)]
    fn store_floats(self, floats: f32x16) -> Sixteen {
        Sixteen(cast(floats))
    }

    #[inline(always)]
    fn plus(self, a: f32x16, b: f32x16) -> f32x16 {
        a + b
    }

    #[inline(always)]
    fn times(self, a: f32x16, b: f32x16) -> f32x16 {
        a * b
    }

    #[inline(always)]
    fn clamp(self, floats: f32x16, limit: f32) -> f32x16 {
        floats.max(f32x16::splat(-limit)).fast_min(f32x16::splat(limit))
    }

    #[inline(always)]
    fn sum(self, floats: f32x16) -> f32 {
        let quarters: [f32x4; 4] = cast(floats);
        let [a, b, c, d] = ((quarters[0] + quarters[2]) + (quarters[1] + quarters[3])).to_array();
        (a + c) + (b + d)
    }

    #[inline(always)]
    fn bits_to_number(self, floats: f32x16) -> f32x16 {
        cast::<f32x16, i32x16>(floats).round_float()
    }

    #[inline(always)]
    fn number_to_bits(self, floats: f32x16) -> f32x16 {
        cast(floats.fast_trunc_int())
    }
}
