//! How far a match reaches, in both directions from one position.

use std::ops::Range;

/// The longest range around `at` in which `text` equals itself `distance` bytes earlier. It starts no earlier
/// than `floor`. `distance` is from 1 to `at`.
#[inline]
pub(super) fn extent(text: &[u8], at: usize, distance: usize, floor: usize) -> Range<usize> {
    let before = &text[floor.max(distance)..at];
    at - common_suffix(before, &text[..at - distance])
        ..at + common_prefix(&text[at..], &text[at - distance..])
}

#[inline]
fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    let words = a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0);
    let whole = 8 * words.take_while(|(a, b)| a == b).count();
    whole + a[whole..].iter().zip(&b[whole..]).take_while(|(a, b)| a == b).count()
}

#[inline]
fn common_suffix(a: &[u8], b: &[u8]) -> usize {
    a.iter().rev().zip(b.iter().rev()).take_while(|(a, b)| a == b).count()
}
