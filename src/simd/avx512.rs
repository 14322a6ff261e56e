//! The AVX-512 backend: sixteen words or 64 bytes at a time. Byte shuffles need VBMI.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::{Backend, SHUFFLES, Simd, Sixteen, bytes_at, mend_quotient};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Avx512(());

impl Avx512 {
    pub fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("avx512vbmi")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt");
        present.then_some(Self(()))
    }
}

impl Simd for Avx512 {
    const WORDS: usize = 16;
    const BYTES: usize = 64;
    type Words = __m512i;
    type Bytes = __m512i;
    type Floats = __m512;

    #[inline(always)]
    fn backend(self) -> Backend {
        Backend::Avx512(self)
    }

    #[inline(always)]
    fn splat(self, word: u32) -> __m512i {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm512_set1_epi32(word as i32) }
    }

    #[inline(always)]
    fn load(self, from: &[u32]) -> __m512i {
        let from = &from[..16];
        // SAFETY: `self` proves the CPU features, and the slice is a vector long.
        unsafe { _mm512_loadu_si512(from.as_ptr().cast()) }
    }

    #[inline(always)]
    fn store(self, words: __m512i, to: &mut [u32]) {
        let to = &mut to[..16];
        // SAFETY: `self` proves the CPU features, and the slice is a vector long.
        unsafe { _mm512_storeu_si512(to.as_mut_ptr().cast(), words) }
    }

    #[inline(always)]
    fn add(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm512_add_epi32(a, b) }
    }

    #[inline(always)]
    fn sub(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm512_sub_epi32(a, b) }
    }

    #[inline(always)]
    fn mul(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm512_mullo_epi32(a, b) }
    }

    #[inline(always)]
    fn and(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm512_and_si512(a, b) }
    }

    #[inline(always)]
    fn min(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm512_min_epu32(a, b) }
    }

    #[inline(always)]
    fn div(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves the CPU features.
        let estimate = unsafe {
            let half = _mm512_div_ps(_mm512_cvtepi32_ps(self.shr(a, 1)), _mm512_cvtepi32_ps(b));
            _mm512_cvttps_epi32(_mm512_add_ps(half, half))
        };
        mend_quotient(self, a, b, estimate)
    }

    #[inline(always)]
    fn shl_each(self, words: __m512i, counts: __m512i) -> __m512i {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm512_sllv_epi32(words, counts) }
    }

    #[inline(always)]
    fn shr_each(self, words: __m512i, counts: __m512i) -> __m512i {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm512_srlv_epi32(words, counts) }
    }

    #[inline(always)]
    fn zip(self, a: __m512i, b: __m512i) -> (__m512i, __m512i) {
        let low = self.load(&[0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23]);
        let high = self.add(low, self.splat(8));
        // SAFETY: `self` proves the CPU features.
        unsafe { (_mm512_permutex2var_epi32(a, low, b), _mm512_permutex2var_epi32(a, high, b)) }
    }

    #[inline(always)]
    fn gather(self, table: &[u32], indexes: __m512i) -> __m512i {
        assert!((1..=1 << 31).contains(&table.len()));
        let indexes = self.min(indexes, self.splat(table.len() as u32 - 1));
        // SAFETY: `self` proves the CPU features, and each index is in the table and fits an `i32`.
        unsafe { _mm512_i32gather_epi32::<4>(indexes, table.as_ptr().cast()) }
    }

    #[inline(always)]
    fn lookup(self, table: &[u32; 16], indexes: __m512i) -> __m512i {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm512_permutexvar_epi32(indexes, self.load(table)) }
    }

    #[inline(always)]
    fn refill(self, states: __m512i, input: &[u8], position: &mut usize) -> __m512i {
        let next: [u8; 32] = bytes_at(input, *position, 0);
        // SAFETY: `self` proves the CPU features, and `next` has the 32 bytes loaded.
        unsafe {
            let low = _mm512_cmplt_epu32_mask(states, self.splat(1 << 16));
            let words = _mm512_cvtepu16_epi32(_mm256_loadu_si256(next.as_ptr().cast()));
            *position += 2 * low.count_ones() as usize;
            _mm512_mask_or_epi32(states, low, self.shl(states, 16), _mm512_maskz_expand_epi32(low, words))
        }
    }

    #[inline(always)]
    fn spill(self, states: __m512i, limits: __m512i, output: &mut [u32], len: &mut usize) -> __m512i {
        const REVERSE: [u32; 16] = [15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0];
        // SAFETY: `self` proves the CPU features.
        unsafe {
            let reversed = _mm512_permutexvar_epi32(self.load(&REVERSE), states);
            let full =
                _mm512_cmpgt_epu32_mask(reversed, _mm512_permutexvar_epi32(self.load(&REVERSE), limits));
            self.store(_mm512_mask_compress_epi32(reversed, full, reversed), &mut output[*len..]);
            *len += full.count_ones() as usize;
            _mm512_mask_srli_epi32::<16>(states, _mm512_cmpgt_epu32_mask(states, limits), states)
        }
    }

    #[inline(always)]
    fn load_bytes(self, from: &[u8]) -> __m512i {
        let from = &from[..64];
        // SAFETY: `self` proves the CPU features, and the slice is a vector long.
        unsafe { _mm512_loadu_si512(from.as_ptr().cast()) }
    }

    #[inline(always)]
    fn store_bytes(self, bytes: __m512i, to: &mut [u8]) {
        let to = &mut to[..64];
        // SAFETY: `self` proves the CPU features, and the slice is a vector long.
        unsafe { _mm512_storeu_si512(to.as_mut_ptr().cast(), bytes) }
    }

    #[inline(always)]
    fn first_four(self, bytes: __m512i) -> [u8; 4] {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm512_cvtsi512_si32(bytes).to_le_bytes() }
    }

    #[inline(always)]
    fn replace_first(self, bytes: __m512i, byte: u8) -> __m512i {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm512_mask_set1_epi8(bytes, 1, byte as i8) }
    }

    #[inline(always)]
    fn promote(self, bytes: __m512i, position: usize) -> __m512i {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm512_permutexvar_epi8(self.load_bytes(&SHUFFLES.promote[position % 64]), bytes) }
    }

    #[inline(always)]
    fn demote(self, bytes: __m512i, position: usize) -> __m512i {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm512_permutexvar_epi8(self.load_bytes(&SHUFFLES.demote[position % 64]), bytes) }
    }

    #[inline(always)]
    fn equal_bits(self, a: &[u8; 64], b: &[u8; 64]) -> u64 {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm512_cmpeq_epi8_mask(self.load_bytes(a), self.load_bytes(b)) }
    }

    #[inline(always)]
    fn less_bits(self, a: &[u8; 64], b: &[u8; 64]) -> u64 {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm512_cmplt_epu8_mask(self.load_bytes(a), self.load_bytes(b)) }
    }

    #[inline(always)]
    fn splat_float(self, float: f32) -> __m512 {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm512_set1_ps(float) }
    }

    #[inline(always)]
    fn load_floats(self, from: &Sixteen) -> __m512 {
        bytemuck::cast(from.0)
    }

    #[inline(always)]
    fn store_floats(self, floats: __m512) -> Sixteen {
        Sixteen(bytemuck::cast(floats))
    }

    #[inline(always)]
    fn plus(self, a: __m512, b: __m512) -> __m512 {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm512_add_ps(a, b) }
    }

    #[inline(always)]
    fn times(self, a: __m512, b: __m512) -> __m512 {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm512_mul_ps(a, b) }
    }

    #[inline(always)]
    fn clamp(self, floats: __m512, limit: f32) -> __m512 {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm512_min_ps(_mm512_max_ps(floats, self.splat_float(-limit)), self.splat_float(limit)) }
    }

    #[inline(always)]
    fn sum(self, floats: __m512) -> f32 {
        // SAFETY: `self` proves the CPU features.
        unsafe {
            let high = _mm256_castpd_ps(_mm512_extractf64x4_pd::<1>(_mm512_castps_pd(floats)));
            let eight = _mm256_add_ps(_mm512_castps512_ps256(floats), high);
            let four = _mm_add_ps(_mm256_castps256_ps128(eight), _mm256_extractf128_ps::<1>(eight));
            let two = _mm_add_ps(four, _mm_movehl_ps(four, four));
            _mm_cvtss_f32(_mm_add_ss(two, _mm_movehdup_ps(two)))
        }
    }

    #[inline(always)]
    fn bits_to_number(self, floats: __m512) -> __m512 {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm512_cvtepi32_ps(_mm512_castps_si512(floats)) }
    }

    #[inline(always)]
    fn number_to_bits(self, floats: __m512) -> __m512 {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm512_castsi512_ps(_mm512_cvttps_epi32(floats)) }
    }

    #[inline(always)]
    fn find_interval(self, sizes: &[u32; 16], target: u32) -> (usize, u32) {
        let sizes: __m512i = bytemuck::cast(*sizes);
        // SAFETY: `self` proves the CPU features.
        let (starts, reached): ([u32; 16], _) = unsafe {
            let zero = _mm512_setzero_si512();
            let ends = _mm512_add_epi32(sizes, _mm512_alignr_epi32::<15>(sizes, zero));
            let ends = _mm512_add_epi32(ends, _mm512_alignr_epi32::<14>(ends, zero));
            let ends = _mm512_add_epi32(ends, _mm512_alignr_epi32::<12>(ends, zero));
            let starts =
                _mm512_add_epi32(_mm512_sub_epi32(ends, sizes), _mm512_alignr_epi32::<8>(ends, zero));
            (bytemuck::cast(starts), _mm512_cmple_epi32_mask(starts, _mm512_set1_epi32(target as i32)))
        };
        let found = (reached >> 1).count_ones() as usize;
        (found, starts[found])
    }
}
