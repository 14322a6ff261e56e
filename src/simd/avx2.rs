//! The AVX2 backend: eight words or 32 bytes at a time.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::{Backend, SHUFFLES, Simd, Sixteen, bytes_at, mend_quotient};

/// Permutations that stand in for AVX-512's expand and compress, by lane mask.
struct Permutations {
    /// Sends consecutive words to the chosen lanes.
    expand: [[u8; 8]; 256],
    /// Collects the chosen lanes, last first.
    collect: [[u8; 8]; 256],
}

static PERMUTATIONS: Permutations = {
    let mut tables = Permutations { expand: [[0; 8]; 256], collect: [[0; 8]; 256] };
    let mut cell: usize = 0;
    while cell < 256 * 8 {
        let (mask, lane) = (cell / 8, cell % 8);
        if mask >> lane & 1 == 1 {
            tables.expand[mask][lane] = (mask % (1 << lane)).count_ones() as u8;
            tables.collect[mask][(mask >> (lane + 1)).count_ones() as usize] = lane as u8;
        }
        cell += 1;
    }
    tables
};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Avx2(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt");
        present.then_some(Self(()))
    }

    /// `bytes[order[i]]` at each `i`. The hardware shuffles within 16-byte halves only.
    #[inline(always)]
    fn shuffle(self, bytes: __m256i, order: &[u8; 64]) -> __m256i {
        let order = self.load_bytes(order);
        // SAFETY: `self` proves the CPU features.
        unsafe {
            let from_low = _mm256_shuffle_epi8(_mm256_permute2x128_si256::<0x00>(bytes, bytes), order);
            let from_high = _mm256_shuffle_epi8(_mm256_permute2x128_si256::<0x11>(bytes, bytes), order);
            _mm256_blendv_epi8(from_low, from_high, self.shl(order, 3))
        }
    }

    /// `words[order[i]]` at each `i`.
    #[inline(always)]
    pub(super) fn permute(self, words: __m256i, order: [u8; 8]) -> __m256i {
        // SAFETY: `self` proves the CPU features.
        unsafe {
            _mm256_permutevar8x32_epi32(
                words,
                _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(i64::from_le_bytes(order))),
            )
        }
    }

    /// Bit `i` is set if byte `i` of `a` and of `b` are equal.
    #[inline(always)]
    fn equal(self, a: __m256i, b: __m256i) -> u64 {
        // SAFETY: `self` proves the CPU features.
        unsafe { u64::from(_mm256_movemask_epi8(_mm256_cmpeq_epi8(a, b)) as u32) }
    }
}

impl Simd for Avx2 {
    const WORDS: usize = 8;
    const BYTES: usize = 32;
    type Words = __m256i;
    type Bytes = __m256i;
    type Floats = [__m256; 2];

    #[inline(always)]
    fn backend(self) -> Backend {
        Backend::Avx2(self)
    }

    #[inline(always)]
    fn splat(self, word: u32) -> __m256i {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm256_set1_epi32(word as i32) }
    }

    #[inline(always)]
    fn load(self, from: &[u32]) -> __m256i {
        let from = &from[..8];
        // SAFETY: `self` proves the CPU features, and the slice is a vector long.
        unsafe { _mm256_loadu_si256(from.as_ptr().cast()) }
    }

    #[inline(always)]
    fn store(self, words: __m256i, to: &mut [u32]) {
        let to = &mut to[..8];
        // SAFETY: `self` proves the CPU features, and the slice is a vector long.
        unsafe { _mm256_storeu_si256(to.as_mut_ptr().cast(), words) }
    }

    #[inline(always)]
    fn add(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm256_add_epi32(a, b) }
    }

    #[inline(always)]
    fn sub(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm256_sub_epi32(a, b) }
    }

    #[inline(always)]
    fn mul(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm256_mullo_epi32(a, b) }
    }

    #[inline(always)]
    fn and(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm256_and_si256(a, b) }
    }

    #[inline(always)]
    fn min(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm256_min_epu32(a, b) }
    }

    #[inline(always)]
    fn div(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves the CPU features.
        let estimate = unsafe {
            let half = _mm256_div_ps(_mm256_cvtepi32_ps(self.shr(a, 1)), _mm256_cvtepi32_ps(b));
            _mm256_cvttps_epi32(_mm256_add_ps(half, half))
        };
        mend_quotient(self, a, b, estimate)
    }

    #[inline(always)]
    fn shl_each(self, words: __m256i, counts: __m256i) -> __m256i {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm256_sllv_epi32(words, counts) }
    }

    #[inline(always)]
    fn shr_each(self, words: __m256i, counts: __m256i) -> __m256i {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm256_srlv_epi32(words, counts) }
    }

    #[inline(always)]
    fn zip(self, a: __m256i, b: __m256i) -> (__m256i, __m256i) {
        // SAFETY: `self` proves the CPU features.
        unsafe {
            let (low, high) = (_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b));
            (_mm256_permute2x128_si256::<0x20>(low, high), _mm256_permute2x128_si256::<0x31>(low, high))
        }
    }

    #[inline(always)]
    fn gather(self, table: &[u32], indexes: __m256i) -> __m256i {
        assert!((1..=1 << 31).contains(&table.len()));
        let indexes = self.min(indexes, self.splat(table.len() as u32 - 1));
        // SAFETY: `self` proves the CPU features, and each index is in the table and fits an `i32`.
        unsafe { _mm256_i32gather_epi32::<4>(table.as_ptr().cast(), indexes) }
    }

    #[inline(always)]
    fn lookup(self, table: &[u32; 16], indexes: __m256i) -> __m256i {
        // SAFETY: `self` proves the CPU features.
        unsafe {
            let low = _mm256_castsi256_ps(_mm256_permutevar8x32_epi32(self.load(table), indexes));
            let high = _mm256_castsi256_ps(_mm256_permutevar8x32_epi32(self.load(&table[8..]), indexes));
            _mm256_castps_si256(_mm256_blendv_ps(low, high, _mm256_castsi256_ps(self.shl(indexes, 28))))
        }
    }

    #[inline(always)]
    fn refill(self, states: __m256i, input: &[u8], position: &mut usize) -> __m256i {
        let next: [u8; 16] = bytes_at(input, *position, 0);
        // SAFETY: `self` proves the CPU features, and `next` has the 16 bytes loaded.
        unsafe {
            let low = _mm256_cmpeq_epi32(self.shr(states, 16), self.splat(0));
            let mask = _mm256_movemask_ps(_mm256_castsi256_ps(low)) as u8;
            let words = _mm256_cvtepu16_epi32(_mm_loadu_si128(next.as_ptr().cast()));
            let words = self.permute(words, PERMUTATIONS.expand[usize::from(mask)]);
            *position += 2 * mask.count_ones() as usize;
            _mm256_blendv_epi8(states, self.add(self.shl(states, 16), words), low)
        }
    }

    #[inline(always)]
    fn spill(self, states: __m256i, limits: __m256i, output: &mut [u32], len: &mut usize) -> __m256i {
        // SAFETY: `self` proves the CPU features.
        unsafe {
            let fits = _mm256_cmpeq_epi32(self.min(states, limits), states);
            let mask = !(_mm256_movemask_ps(_mm256_castsi256_ps(fits)) as u8);
            self.store(self.permute(states, PERMUTATIONS.collect[usize::from(mask)]), &mut output[*len..]);
            *len += mask.count_ones() as usize;
            _mm256_blendv_epi8(self.shr(states, 16), states, fits)
        }
    }

    #[inline(always)]
    fn load_bytes(self, from: &[u8]) -> __m256i {
        let from = &from[..32];
        // SAFETY: `self` proves the CPU features, and the slice is a vector long.
        unsafe { _mm256_loadu_si256(from.as_ptr().cast()) }
    }

    #[inline(always)]
    fn store_bytes(self, bytes: __m256i, to: &mut [u8]) {
        let to = &mut to[..32];
        // SAFETY: `self` proves the CPU features, and the slice is a vector long.
        unsafe { _mm256_storeu_si256(to.as_mut_ptr().cast(), bytes) }
    }

    #[inline(always)]
    fn first_four(self, bytes: __m256i) -> [u8; 4] {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm256_cvtsi256_si32(bytes).to_le_bytes() }
    }

    #[inline(always)]
    fn replace_first(self, bytes: __m256i, byte: u8) -> __m256i {
        // SAFETY: `self` proves the CPU features.
        unsafe { _mm256_insert_epi8::<0>(bytes, byte as i8) }
    }

    #[inline(always)]
    fn promote(self, bytes: __m256i, position: usize) -> __m256i {
        self.shuffle(bytes, &SHUFFLES.promote[position % 32])
    }

    #[inline(always)]
    fn demote(self, bytes: __m256i, position: usize) -> __m256i {
        self.shuffle(bytes, &SHUFFLES.demote[position % 32])
    }

    #[inline(always)]
    fn equal_bits(self, a: &[u8; 64], b: &[u8; 64]) -> u64 {
        let low = self.equal(self.load_bytes(a), self.load_bytes(b));
        low | self.equal(self.load_bytes(&a[32..]), self.load_bytes(&b[32..])) << 32
    }

    #[inline(always)]
    fn less_bits(self, a: &[u8; 64], b: &[u8; 64]) -> u64 {
        let (a_low, a_high) = (self.load_bytes(a), self.load_bytes(&a[32..]));
        let (b_low, b_high) = (self.load_bytes(b), self.load_bytes(&b[32..]));
        // SAFETY: `self` proves the CPU features.
        unsafe {
            !(self.equal(_mm256_min_epu8(a_low, b_low), b_low)
                | self.equal(_mm256_min_epu8(a_high, b_high), b_high) << 32)
        }
    }

    #[inline(always)]
    fn splat_float(self, float: f32) -> [__m256; 2] {
        // SAFETY: `self` proves the CPU features.
        unsafe { [_mm256_set1_ps(float); 2] }
    }

    #[inline(always)]
    fn load_floats(self, from: &Sixteen) -> [__m256; 2] {
        bytemuck::cast(from.0)
    }

    #[inline(always)]
    fn store_floats(self, floats: [__m256; 2]) -> Sixteen {
        Sixteen(bytemuck::cast(floats))
    }

    #[inline(always)]
    fn plus(self, a: [__m256; 2], b: [__m256; 2]) -> [__m256; 2] {
        // SAFETY: `self` proves the CPU features.
        unsafe { [_mm256_add_ps(a[0], b[0]), _mm256_add_ps(a[1], b[1])] }
    }

    #[inline(always)]
    fn times(self, a: [__m256; 2], b: [__m256; 2]) -> [__m256; 2] {
        // SAFETY: `self` proves the CPU features.
        unsafe { [_mm256_mul_ps(a[0], b[0]), _mm256_mul_ps(a[1], b[1])] }
    }

    #[inline(always)]
    fn clamp(self, floats: [__m256; 2], limit: f32) -> [__m256; 2] {
        let (low, high) = (self.splat_float(-limit)[0], self.splat_float(limit)[0]);
        // SAFETY: `self` proves the CPU features.
        unsafe {
            [
                _mm256_min_ps(_mm256_max_ps(floats[0], low), high),
                _mm256_min_ps(_mm256_max_ps(floats[1], low), high),
            ]
        }
    }

    #[inline(always)]
    fn sum(self, floats: [__m256; 2]) -> f32 {
        // SAFETY: `self` proves the CPU features.
        unsafe {
            let eight = _mm256_add_ps(floats[0], floats[1]);
            let four = _mm_add_ps(_mm256_castps256_ps128(eight), _mm256_extractf128_ps::<1>(eight));
            let two = _mm_add_ps(four, _mm_movehl_ps(four, four));
            _mm_cvtss_f32(_mm_add_ss(two, _mm_movehdup_ps(two)))
        }
    }

    #[inline(always)]
    fn bits_to_number(self, floats: [__m256; 2]) -> [__m256; 2] {
        // SAFETY: `self` proves the CPU features.
        unsafe {
            [
                _mm256_cvtepi32_ps(_mm256_castps_si256(floats[0])),
                _mm256_cvtepi32_ps(_mm256_castps_si256(floats[1])),
            ]
        }
    }

    #[inline(always)]
    fn number_to_bits(self, floats: [__m256; 2]) -> [__m256; 2] {
        // SAFETY: `self` proves the CPU features.
        unsafe {
            [
                _mm256_castsi256_ps(_mm256_cvttps_epi32(floats[0])),
                _mm256_castsi256_ps(_mm256_cvttps_epi32(floats[1])),
            ]
        }
    }

    #[inline(always)]
    fn find_interval(self, sizes: &[u32; 16], target: u32) -> (usize, u32) {
        let sizes: [__m256i; 2] = bytemuck::cast(*sizes);
        let mut starts = sizes;
        let mut beyond = 0;
        // SAFETY: `self` proves the CPU features.
        unsafe {
            let mut before = _mm256_setzero_si256();
            for half in 0..2 {
                // Sums within each four words, and then the first four's total added to the second four.
                let ends = _mm256_add_epi32(sizes[half], _mm256_slli_si256::<4>(sizes[half]));
                let ends = _mm256_add_epi32(ends, _mm256_slli_si256::<8>(ends));
                let totals = _mm256_shuffle_epi32::<0xff>(ends);
                let ends = _mm256_add_epi32(ends, _mm256_permute2x128_si256::<0x08>(totals, totals));
                starts[half] = _mm256_add_epi32(_mm256_sub_epi32(ends, sizes[half]), before);
                before = _mm256_permutevar8x32_epi32(ends, _mm256_set1_epi32(7));
                let is_beyond = _mm256_cmpgt_epi32(starts[half], _mm256_set1_epi32(target as i32));
                beyond += _mm256_movemask_ps(_mm256_castsi256_ps(is_beyond)).count_ones() as usize;
            }
        }
        let found = 15usize.wrapping_sub(beyond) % 16;
        (found, bytemuck::cast::<_, [u32; 16]>(starts)[found])
    }
}
