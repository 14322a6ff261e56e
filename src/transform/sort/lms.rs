//! Finding the LMS suffixes, and distributing them by their first bytes.

use super::packing::Packing;
use crate::simd::{Simd, prefetch, set_bits, vectorized, window};
use crate::transform::anchors::MULTIPLIER;

/// Among the sorted LMS suffixes: where those that begin with each byte start, and last their number.
pub(super) type Starts = [usize; 257];

/// If pairs of bytes would spread the suffixes over more buckets than the cache can hold the ends of,
/// single bytes are used.
const MAX_BUSY_BUCKETS: u64 = 4096;

/// One bit for each position of a text, set if it is LMS.
pub(super) struct Lms {
    words: Vec<u64>,
    count: usize,
}

impl Lms {
    pub fn find(text: &[u8]) -> Self {
        let mut words = vec![0; text.len().div_ceil(64)];
        // Position 0 has nothing before it, so it is never LMS.
        let (mut before, mut count) = (1, 0);
        vectorized!(|simd| {
            mark_s_type(simd, text, &mut words);
            for word in &mut words {
                (*word, before) = (*word & !(*word << 1 | before), *word >> 63);
                count += word.count_ones() as usize;
            }
        });
        Self { words, count }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    #[inline(always)]
    pub fn positions(&self) -> impl Iterator<Item = usize> {
        let (mut words, mut word, mut end) = (self.words.iter(), 0u64, 0);
        std::iter::from_fn(
            #[inline(always)]
            move || {
                while word == 0 {
                    (word, end) = (*words.next()?, end + 64);
                }
                let position = end - 64 + word.trailing_zeros() as usize;
                word &= word - 1;
                Some(position)
            },
        )
    }

    /// Up to `most` positions from all over the text. They are unevenly spaced, so as to fit no period.
    pub fn sample(&self, most: usize) -> Vec<usize> {
        let stride = self.words.len().div_ceil(most);
        let picks = self.words.chunks(stride).enumerate().filter_map(|(number, words)| {
            let random = ((number * number) as u64).wrapping_mul(MULTIPLIER);
            let index = (random >> 40) as usize % words.len();
            let nth = ((random >> 24) as u32).checked_rem(words[index].count_ones())?;
            Some(64 * (number * stride + index) + set_bits(words[index]).nth(nth as usize)?)
        });
        picks.collect()
    }

    /// Fills `slots` with the suffixes in their buckets, each packed with the bytes after its bucket's.
    pub fn distribute(&self, text: &[u8], slots: &mut [u64]) -> Buckets {
        let packing = Packing::for_text(text);
        vectorized!(|_simd| {
            let mut cursors = vec![0u32; 1 << 16];
            for position in self.positions() {
                cursors[usize::from(u16::from_be_bytes(window(text, position, 0)))] += 1;
            }
            let squares: u64 = cursors.iter().map(|&count| u64::from(count).pow(2)).sum();
            let depth = if squares * MAX_BUSY_BUCKETS < (self.count as u64).pow(2) { 1 } else { 2 };
            if depth == 1 {
                cursors = cursors.chunks(256).map(|counts| counts.iter().sum()).collect();
            }
            let mut total = 0;
            for cursor in &mut cursors {
                (*cursor, total) = (total, total + *cursor);
            }
            for position in self.positions() {
                let bytes = u64::from_be_bytes(window(text, position, 0));
                let cursor = &mut cursors[(bytes >> (64 - 8 * depth)) as usize];
                slots[*cursor as usize] = packing.with_bytes(bytes << (8 * depth), position);
                prefetch(slots, *cursor as usize + 16);
                *cursor += 1;
            }
            // Each cursor has reached the start of the next bucket.
            cursors.insert(0, 0);
            Buckets { starts: cursors, depth }
        })
    }
}

/// The LMS suffixes, in buckets that share their first `depth` bytes.
pub(super) struct Buckets {
    /// Where each bucket starts, and last the number of suffixes.
    pub starts: Vec<u32>,
    pub depth: u32,
}

impl Buckets {
    pub fn by_first_byte(&self) -> Starts {
        std::array::from_fn(|byte| self.starts[byte << (8 * (self.depth - 1))] as usize)
    }
}

/// A position is S-type if its byte is less than the next, or equal to it and the next is S-type.
/// That is how a carry moves through an addition: "less" generates it and "equal" propagates it.
#[inline(always)]
fn mark_s_type<S: Simd>(simd: S, text: &[u8], words: &mut [u64]) {
    let mut carry = false;
    for (index, word) in words.iter_mut().enumerate().rev() {
        // Padding with zeros makes the last position L-type, as the sentinel would.
        let (here, next) = (window(text, 64 * index, 0), window(text, 64 * index + 1, 0));
        // Types flow from right to left and carries from low to high, so the bits are reversed.
        let less = simd.less_bits(&here, &next).reverse_bits();
        let equal = simd.equal_bits(&here, &next).reverse_bits();
        let sum = (less | equal).wrapping_add(less).wrapping_add(u64::from(carry));
        *word = (less | equal & !sum).reverse_bits();
        carry = *word & 1 == 1;
    }
}
