//! Finding the LMS suffixes, and distributing them by their first two bytes.

use super::order::Packing;
use crate::simd::{Simd, set_bits, vectorized, window};

/// Fills `slots` with the LMS suffixes, each packed with the bytes after its first two.
/// Returns where the bucket for each pair of bytes starts, and last their number.
pub(super) fn distribute(text: &[u8], slots: &mut [u64]) -> Vec<u32> {
    let packing = Packing::for_text(text);
    // Two ahead, so that advancing each bucket's cursor to its end leaves the starts behind.
    let mut cursors = vec![0u32; (1 << 16) + 2];
    vectorized!(|simd| {
        let lms = find(simd, text);
        for (index, &word) in lms.iter().enumerate() {
            for bit in set_bits(word) {
                cursors[usize::from(u16::from_be_bytes(window(text, 64 * index + bit, 0))) + 2] += 1;
            }
        }
        let mut total = 0;
        for cursor in &mut cursors {
            total += *cursor;
            *cursor = total;
        }
        for (index, &word) in lms.iter().enumerate() {
            for bit in set_bits(word) {
                let position = 64 * index + bit;
                let bytes = u64::from_be_bytes(window(text, position, 0));
                let cursor = &mut cursors[(bytes >> 48) as usize + 1];
                slots[*cursor as usize] = packing.with_bytes(bytes << 16, position);
                crate::simd::prefetch(slots, *cursor as usize + 16);
                *cursor += 1;
            }
        }
    });
    cursors.pop();
    cursors
}

/// One bit for each position of the text, set if it is LMS.
#[inline(always)]
fn find<S: Simd>(simd: S, text: &[u8]) -> Vec<u64> {
    let mut words = vec![0; text.len().div_ceil(64)];
    mark_s_type(simd, text, &mut words);
    // Position 0 has nothing before it, so it is never LMS.
    let mut before = 1;
    for word in &mut words {
        (*word, before) = (*word & !(*word << 1 | before), *word >> 63);
    }
    words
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
