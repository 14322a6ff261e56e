//! Finding the LMS suffixes, and distributing them by their first bytes.

use std::ops::Range;

use super::packing::Packing;
use super::part_count;
use crate::buffer::touch_pages;
use crate::hash::MULTIPLIER;
use crate::pipeline::share;
use crate::simd::{Simd, bytes_at, prefetch, set_bits, vectorized};

/// Among the sorted LMS suffixes: where those that begin with each byte start, and last their number.
pub(super) type Starts = [usize; 257];

/// If bigrams would spread the suffixes over more buckets than the cache can hold the ends of,
/// single bytes are used.
const MAX_BUSY_BUCKETS: u64 = 4096;

/// A shorter text is not worth a table of all bigrams.
const MIN_FOR_BIGRAMS: usize = 256 << 10;

/// The least text that is worth a thread of its own, which needs a table of all bigrams.
const MIN_PART: usize = 1 << 20;

/// How many of a suffix's [`Surroundings`] lie before it.
pub(super) const BEFORE: usize = 52;

/// The bytes before a suffix, and its first few. Zeros stand for what lies outside the text.
pub(super) type Surroundings = [u8; 64];

/// One bit for each position of a text, set if it is LMS.
pub(super) struct Lms {
    words: Vec<u64>,
    /// The bytes in each of its [parts](Self::parts), a multiple of 64.
    pub part_size: usize,
}

impl Lms {
    pub fn find(text: &[u8]) -> Self {
        let mut words = vec![0; text.len().div_ceil(64)];
        // Position 0 has nothing before it, so it is never LMS.
        let mut before = 1;
        vectorized!(|simd| {
            mark_s_type(simd, text, &mut words);
            for word in &mut words {
                (*word, before) = (*word & !(*word << 1 | before), *word >> 63);
            }
        });
        Self { words, part_size: text.len().div_ceil(part_count()).max(MIN_PART).next_multiple_of(64) }
    }

    /// The text's positions, in parts for the threads that can help.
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

    /// The bits, for taking suffixes out.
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

    /// Calls `visit` with each LMS position in `part`, which starts at a multiple of 64 and ends at one or
    /// with the text, and with its surroundings.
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
    /// Each thread takes a part of the text, and has a place of its own in every bucket.
    pub fn distribute(&self, text: &[u8], mut slots: &mut [u64]) -> Buckets {
        let mut depth = if text.len() < MIN_FOR_BIGRAMS { 1 } else { 2 };
        let mut counts = share(self.parts(text), |part| self.count_buckets(text, part, depth));
        let mut totals = counts[0].clone();
        for counts in &counts[1..] {
            totals.iter_mut().zip(counts).for_each(|(total, count)| *total += count);
        }
        let count: u32 = totals.iter().sum();
        touch_pages(bytemuck::cast_slice_mut(&mut slots[..count as usize]));
        let squares: u64 = totals.iter().map(|&total| u64::from(total).pow(2)).sum();
        if depth == 2 && squares * MAX_BUSY_BUCKETS < u64::from(count).pow(2) {
            depth = 1;
            for counts in counts.iter_mut().chain([&mut totals]) {
                *counts = counts.chunks(256).map(|bigrams| bigrams.iter().sum()).collect();
            }
        }

        // Most bigrams never occur, so the buckets that do are numbered.
        let mut numbers = Box::new([0; _]);
        let mut starts = vec![0];
        let mut places: Vec<Vec<&mut [u64]>> = counts.iter().map(|_| Vec::new()).collect();
        let mut by_first_byte = [count as usize; 257];
        let mut filled = 0;
        for (byte, totals) in totals.chunks(totals.len() / 256).enumerate() {
            by_first_byte[byte] = filled as usize;
            if totals.iter().sum::<u32>() == 0 {
                continue;
            }
            for (bucket, &total) in (byte * totals.len()..).zip(totals).filter(|&(_, &total)| total > 0) {
                numbers[bucket] = (starts.len() - 1) as u16;
                for (places, counts) in places.iter_mut().zip(&counts) {
                    places.extend(slots.split_off_mut(..counts[bucket] as usize));
                }
                filled += total;
                starts.push(filled);
            }
        }
        share(self.parts(text).zip(places), |(part, places)| {
            self.scatter(text, part, depth, &numbers, places)
        });
        Buckets { starts, by_first_byte, depth }
    }

    /// How many of the suffixes in `part` begin with each byte, or bigram.
    fn count_buckets(&self, text: &[u8], part: Range<usize>, depth: u32) -> Vec<u32> {
        let mut counts = vec![0; 1 << (8 * depth)];
        let cells = &mut counts[..];
        vectorized!(|_simd| self.for_each(
            text,
            part,
            #[inline(always)]
            |_, surroundings| {
                cells[usize::from(u16::from_be_bytes(bytes_at(surroundings, BEFORE, 0)))
                    >> (16 - 8 * depth)] += 1;
            }
        ));
        counts
    }

    /// Writes each suffix in `part` to the place of its bucket.
    fn scatter(
        &self,
        text: &[u8],
        part: Range<usize>,
        depth: u32,
        numbers: &[u16; 1 << 16],
        places: Vec<&mut [u64]>,
    ) {
        let packing = Packing::for_text(text);
        let mut places: Vec<_> = places.into_iter().map(|place| place.iter_mut()).collect();
        let places = &mut places[..];
        vectorized!(|_simd| self.for_each(
            text,
            part,
            #[inline(always)]
            move |position, surroundings| {
                let bytes = u64::from_be_bytes(bytes_at(surroundings, BEFORE, 0));
                let place =
                    &mut places[usize::from(numbers[usize::from((bytes >> (64 - 8 * depth)) as u16)])];
                prefetch(place.as_slice(), 16);
                if let Some(slot) = place.next() {
                    *slot = packing.with_bytes(bytes << (8 * depth), position);
                }
            }
        ));
    }
}

/// The bytes from [`BEFORE`] before `position` on, with zeros for those outside the text.
#[cold]
pub(super) fn bytes_around<const N: usize>(text: &[u8], position: usize) -> [u8; N] {
    std::array::from_fn(|at| *text.get((position + at).wrapping_sub(BEFORE)).unwrap_or(&0))
}

/// The LMS suffixes, in buckets that share their first `depth` bytes.
pub(super) struct Buckets {
    /// Where each bucket that is not empty starts, and last the number of suffixes.
    pub starts: Vec<u32>,
    pub by_first_byte: Starts,
    pub depth: u32,
}

/// A position is S-type if its byte is less than the next, or equal to it and the next is S-type.
/// That is how a carry moves through an addition: "less" generates it and "equal" propagates it.
#[inline(always)]
fn mark_s_type<S: Simd>(simd: S, text: &[u8], words: &mut [u64]) {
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
