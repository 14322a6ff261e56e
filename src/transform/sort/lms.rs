//! Finding the LMS suffixes, and visiting them in the order of the text.
//!
//! They are kept as one bit for each position. The types of 64 positions come from two vector comparisons and
//! one addition, so finding them takes a small part of the sort's time.
//!
//! ```text
//! text     m i s s i s s i p p i
//! S-type   0 1 0 0 1 0 0 1 0 0 0      LMS are the set bits that follow a clear one
//! ```

use std::ops::Range;

use crate::hash::MULTIPLIER;
use crate::pipeline::part_count;
use crate::simd::{Simd, bytes_at, set_bits, vectorized};

/// The least text that is worth a thread of its own, given that each thread must set up a table of all
/// bigrams.
const MIN_PART: usize = 1 << 20;

/// How many bytes of a suffix's [`Surroundings`] lie before its position.
pub(super) const BEFORE: usize = 52;

/// One vector of text around a suffix: [`BEFORE`] bytes before it, and then its first 12. Zeros stand for
/// bytes outside the text.
pub(super) type Surroundings = [u8; 64];

/// One bit for each position of a text, set if it is LMS.
pub(super) struct Lms {
    words: Vec<u64>,
    /// The length of each of the text's [parts](Self::parts), a multiple of 64.
    pub part_size: usize,
}

impl Lms {
    pub fn find(text: &[u8]) -> Self {
        let mut words = vec![0; text.len().div_ceil(64)];
        // Whether the position before a word is S-type. Pretending so at the start keeps position 0 from
        // being LMS.
        let mut before = 1;
        vectorized!(|simd| {
            find_s_type(simd, text, &mut words);
            for word in &mut words {
                (*word, before) = (*word & !(*word << 1 | before), *word >> 63);
            }
        });
        Self { words, part_size: text.len().div_ceil(part_count()).max(MIN_PART).next_multiple_of(64) }
    }

    /// The text's positions, cut into ranges that threads can work on side by side.
    pub fn parts(&self, text: &[u8]) -> impl Iterator<Item = Range<usize>> + use<> {
        let len = text.len();
        let size = self.part_size;
        (0..len).step_by(size).map(move |start| start..len.min(start + size))
    }

    pub fn count(&self) -> usize {
        vectorized!(|_simd| self.words.iter().fold(
            0,
            #[inline(always)]
            |count, word| count + word.count_ones() as usize
        ))
    }

    /// The bits, 64 positions to a word. Clearing one leaves its suffix out of the sort.
    pub fn words_mut(&mut self) -> &mut [u64] {
        &mut self.words
    }

    /// The LMS positions within `range`.
    #[inline(always)]
    pub fn within(&self, range: Range<usize>) -> impl Iterator<Item = usize> {
        let mut words = self.words[range.start / 64..range.end.div_ceil(64)].iter();
        let mut word = words.next().map_or(0, |word| word & u64::MAX << (range.start % 64));
        let mut offset = range.start / 64 * 64;
        std::iter::from_fn(
            #[inline(always)]
            move || {
                while word == 0 {
                    (word, offset) = (*words.next()?, offset + 64);
                }
                let position = offset + word.trailing_zeros() as usize;
                word &= word - 1;
                (position < range.end).then_some(position)
            },
        )
    }

    /// Calls `visit` with each LMS position in `part`, and its surroundings. `part` must start at a multiple
    /// of 64, and end at one or at the text's end.
    #[inline(always)]
    pub fn for_each(&self, text: &[u8], part: Range<usize>, mut visit: impl FnMut(usize, &Surroundings)) {
        for (&word, offset) in self.words[part.start / 64..].iter().zip(part.step_by(64)) {
            let padded: [u8; 128];
            let bytes = match text.get(offset.wrapping_sub(BEFORE)..).and_then(<[u8]>::first_chunk) {
                Some(bytes) => bytes,
                None => {
                    padded = bytes_around(text, offset);
                    &padded
                }
            };
            for bit in set_bits(word) {
                visit(offset + bit, bytes[bit..].first_chunk().expect("64 bytes follow any of the first 64"));
            }
        }
    }

    /// Up to `most` LMS positions from all over the text, in ascending order. They are spaced
    /// pseudo-randomly, because even spacing could meet the same spot in each period of a periodic text.
    pub fn probes(&self, most: usize) -> Vec<usize> {
        let stride = self.words.len().div_ceil(most);
        let probes = self.words.chunks(stride).enumerate().filter_map(|(number, words)| {
            let random = ((number * number) as u64).wrapping_mul(MULTIPLIER);
            let index = (random >> 40) as usize % words.len();
            let nth = ((random >> 24) as u32).checked_rem(words[index].count_ones())?;
            Some(64 * (number * stride + index) + set_bits(words[index]).nth(nth as usize)?)
        });
        probes.collect()
    }
}

/// The bytes from [`BEFORE`] before `position` on, with zeros for those outside the text.
#[cold]
pub(super) fn bytes_around<const N: usize>(text: &[u8], position: usize) -> [u8; N] {
    std::array::from_fn(|at| *text.get((position + at).wrapping_sub(BEFORE)).unwrap_or(&0))
}

/// Sets the bit of each S-type position.
///
/// A position is S-type if its byte is less than the next, or equal to it and the next position is S-type.
/// That is how a carry moves through an addition: "less" generates it and "equal" propagates it.
#[inline(always)]
fn find_s_type<S: Simd>(simd: S, text: &[u8], words: &mut [u64]) {
    let mut carry = false;
    for (index, word) in words.iter_mut().enumerate().rev() {
        // Padding with zeros makes the last position L-type, as the sentinel would.
        let (here, next) = (bytes_at(text, 64 * index, 0), bytes_at(text, 64 * index + 1, 0));
        // Types flow from right to left and carries from low to high, so the bits are reversed.
        let less = simd.less_bits(&here, &next).reverse_bits();
        let equal = simd.equal_bits(&here, &next).reverse_bits();
        let sum = (less | equal).wrapping_add(less).wrapping_add(u64::from(carry));
        *word = (less | equal & !sum).reverse_bits();
        carry = *word & 1 == 1;
    }
}
