//! Distributing the LMS suffixes into buckets by their first byte or two: one pass of a radix sort.
//!
//! The pass reads the text in order, so it also gives each suffix its first key, the bytes that follow those of
//! its bucket, without a cache miss.
//!
//! ```text
//! mississippi    bucket "ip": ("pi", 7)    bucket "is": ("sissi", 1) ("sippi", 4)
//! ```

use std::ops::Range;

use super::lms::{BEFORE, Lms};
use super::packing::Packing;
use crate::buffer::touch_pages;
use crate::pipeline::share;
use crate::simd::{bytes_at, prefetch, vectorized};

/// For each byte, where the LMS suffixes that begin with it start in sorted order; and last, the number of
/// suffixes.
pub(super) type Starts = [usize; 257];

/// If bigrams would spread the suffixes over more buckets than this, the ends of the buckets would not stay
/// in the cache, and single bytes are used. That saves about an eighth on audio, pictures and noise.
const MAX_BUSY_BUCKETS: u64 = 4096;

/// A shorter text is not worth a table of all bigrams. On a long text, buckets by bigram save about 6%.
const MIN_FOR_BIGRAMS: usize = 256 << 10;

/// The bounds of the buckets. The suffixes themselves are in the workspace.
pub(super) struct Buckets {
    /// Where each bucket that is not empty starts, and last the number of suffixes.
    pub starts: Vec<u32>,
    pub by_first_byte: Starts,
    /// How many leading bytes the suffixes of a bucket share: 1 or 2.
    pub depth: u32,
}

impl Buckets {
    /// Fills the start of `slots` with the suffixes of `lms`, bucket by bucket, each [packed](Packing) with
    /// its first key. Each thread takes a part of the text, and writes to a range of its own in every bucket.
    pub fn fill(text: &[u8], lms: &Lms, mut slots: &mut [u64]) -> Self {
        let mut depth = if text.len() < MIN_FOR_BIGRAMS { 1 } else { 2 };
        let mut counts = share(lms.parts(text), |part| count_buckets(text, lms, part, depth));
        let mut totals = counts[0].clone();
        for counts in &counts[1..] {
            totals.iter_mut().zip(counts).for_each(|(total, count)| *total += count);
        }
        let count: u32 = totals.iter().sum();
        touch_pages(bytemuck::cast_slice_mut(&mut slots[..count as usize]));
        // Two random suffixes share a bucket with a chance of `squares / count^2`. Its inverse is, in effect,
        // the number of buckets in use.
        let squares: u64 = totals.iter().map(|&total| u64::from(total).pow(2)).sum();
        if depth == 2 && squares * MAX_BUSY_BUCKETS < u64::from(count).pow(2) {
            depth = 1;
            for counts in counts.iter_mut().chain([&mut totals]) {
                *counts = counts.chunks(256).map(|bigrams| bigrams.iter().sum()).collect();
            }
        }

        // Most bigrams never occur, so only the buckets that do get a number. `places[part][number]` is the
        // range that one part of the text fills in one bucket.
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
        share(lms.parts(text).zip(places), |(part, places)| {
            scatter(text, lms, part, depth, &numbers, places)
        });
        Self { starts, by_first_byte, depth }
    }
}

/// For each value of the first `depth` bytes, how many LMS suffixes in `part` begin with it.
fn count_buckets(text: &[u8], lms: &Lms, part: Range<usize>, depth: u32) -> Vec<u32> {
    let mut counts = vec![0; 1 << (8 * depth)];
    let cells = &mut counts[..];
    vectorized!(|_simd| lms.for_each(
        text,
        part,
        #[inline(always)]
        move |_, surroundings| {
            cells[usize::from(u16::from_be_bytes(bytes_at(surroundings, BEFORE, 0))) >> (16 - 8 * depth)] +=
                1;
        }
    ));
    counts
}

/// Appends each LMS suffix in `part` to its bucket's range among `places`. `numbers` maps its first
/// `depth` bytes to that range.
fn scatter(
    text: &[u8],
    lms: &Lms,
    part: Range<usize>,
    depth: u32,
    numbers: &[u16; 1 << 16],
    places: Vec<&mut [u64]>,
) {
    let packing = Packing::for_text(text);
    let mut places: Vec<_> = places.into_iter().map(|place| place.iter_mut()).collect();
    let places = &mut places[..];
    vectorized!(|_simd| lms.for_each(
        text,
        part,
        #[inline(always)]
        move |position, surroundings| {
            let bytes = u64::from_be_bytes(bytes_at(surroundings, BEFORE, 0));
            let place = &mut places[usize::from(numbers[usize::from((bytes >> (64 - 8 * depth)) as u16)])];
            prefetch(place.as_slice(), 16);
            if let Some(slot) = place.next() {
                *slot = packing.with_bytes(bytes << (8 * depth), position);
            }
        }
    ));
}
