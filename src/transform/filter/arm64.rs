//! Making the targets in ARM64 machine code absolute, as [`super::x86`] does for x86.
//!
//! Every instruction is an aligned little-endian word. `BL` holds the distance to a function in words,
//! and `ADRP` the distance to some data in pages of 4 KiB:
//!
//! ```text
//! BL     100101 distance(26)
//! ADRP   1 distance(low 2) 10000 distance(high 19) register(5)
//! ```
//!
//! A program can start at any byte of a block, so the filter finds out where words and pages begin.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::span::{self, Kind, Span, SpanFilter, Survival};
use super::targets::{self, Relocator};
use crate::error::{Result, require};
use crate::simd::vectorized;
use crate::wire::{Fields, put_varint};

const PAGE: usize = 4096;

/// A sample with this many near calls at one alignment is taken for code.
const MIN_CALLS: usize = 4;

/// Code may go without calls for this many chunks.
const MAX_GAP: usize = 4;

/// The alignment of the pages is estimated from at most this many bytes of code.
const PAGE_EXCERPT: usize = 512 << 10;

pub(super) struct Arm64 {
    /// A byte's address is its position in the block plus this, which is less than a page.
    origin: usize,
}

#[inline(always)]
fn is_bl(word: u32) -> bool {
    word >> 26 == 0b100101
}

#[inline(always)]
fn is_adrp(word: u32) -> bool {
    word >> 24 & 0b1001_1111 == 0b1001_0000
}

#[inline(always)]
fn pages_of(adrp: u32) -> u32 {
    adrp >> 29 & 3 | adrp >> 3 & 0x1f_fffc
}

/// If `word` is a `BL` or an `ADRP`, replaces its distance `d` by `shift(d, a)`, where `a` is the word's
/// `address` in the distance's unit: words or pages. Any other word is returned as it is.
#[inline(always)]
fn converted(word: u32, address: u32, shift: impl Fn(u32, u32) -> u32) -> u32 {
    let bl = word & 0xfc00_0000 | shift(word, address / 4) & 0x03ff_ffff;
    let pages = shift(pages_of(word), address / PAGE as u32);
    let adrp = word & 0x9f00_001f | (pages & 3) << 29 | (pages & 0x1f_fffc) << 3;
    select_unpredictable(is_bl(word), bl, select_unpredictable(is_adrp(word), adrp, word))
}

pub(super) fn find(text: &[u8]) -> Vec<Span> {
    let all = 0..text.len();
    let ranges = span::classify_chunks(text, all.clone(), MAX_GAP, word_origin).into_iter();
    let candidates = ranges.map(|(range, origin)| {
        let filter = Arm64 { origin }.aligned_to_pages(text, &range);
        (span::widened(range, &all), filter)
    });
    targets::keep_gainful(text, candidates.collect())
}

/// If `sample` looks like code, the origin from 0 to 3 at which its words are aligned.
fn word_origin(sample: &[u8], position: usize) -> Option<usize> {
    let mut calls = [0; 4];
    // The last two bytes of a call that goes at most 16 MiB forwards or backwards.
    for last in memchr::memchr2_iter(0x94, 0x97, sample) {
        if matches!(sample[..=last], [.., 0..=0x3f, 0x94] | [.., 0xc0..=0xff, 0x97]) {
            calls[3 - (position + last) % 4] += 1;
        }
    }
    let all: usize = calls.iter().sum();
    calls.iter().position(|&count| count >= MIN_CALLS && 4 * count >= 3 * all)
}

impl Arm64 {
    pub fn read(fields: &mut Fields) -> Result<Self> {
        Ok(Self { origin: fields.at_most(PAGE - 1)? })
    }

    /// The offset and the address of the first whole word in code that starts at `position`.
    fn first_word(&self, position: usize) -> (usize, usize) {
        let address = (position + self.origin).next_multiple_of(4);
        (address - position - self.origin, address)
    }

    /// Each word of `code` with its address.
    fn words(&self, code: &[u8], position: usize) -> impl Iterator<Item = (u32, usize)> {
        let (offset, address) = self.first_word(position);
        let words = code.get(offset..).unwrap_or_default().as_chunks().0.iter();
        words.map(|&word| u32::from_le_bytes(word)).zip((address..).step_by(4))
    }

    /// Moves the origin by whole words, so that the pages of the code in `range` start where they did
    /// when it was linked.
    ///
    /// Neighbouring `ADRP`s often point to the same page. Their distances are then equal if they lie in
    /// one page themselves, and differ by one if a page starts between them. Each such pair votes.
    fn aligned_to_pages(self, text: &[u8], range: &Range<usize>) -> Self {
        const WORDS: usize = PAGE / 4;
        let code = &text[range.start..range.end.min(range.start + PAGE_EXCERPT)];
        let mut adrps = self.words(code, range.start).filter(|&(word, _)| is_adrp(word)).peekable();
        // For each word of a page, the votes that a page starts there. A pair votes for a range of words, so
        // this holds differences, which are summed below. It is two pages long, for the ranges that wrap
        // around.
        let mut votes = [0i32; 2 * WORDS + 1];
        while let (Some((word, address)), Some(&(next, next_address))) = (adrps.next(), adrps.peek()) {
            let fall = pages_of(word).wrapping_sub(pages_of(next));
            if fall <= 1 && next_address - address < PAGE {
                let vote = if fall == 1 { 1 } else { -1 };
                let first = address / 4 % WORDS + 1;
                votes[first] += vote;
                votes[first + (next_address - address) / 4] -= vote;
            }
        }
        (1..votes.len()).for_each(|word| votes[word] += votes[word - 1]);
        let first_word = (0..WORDS).max_by_key(|&word| votes[word] + votes[word + WORDS]).unwrap_or(0);
        Self { origin: (self.origin + PAGE - 4 * first_word) % PAGE }
    }

    fn convert(&self, code: &mut [u8], position: usize, shift: impl Fn(u32, u32) -> u32) {
        let (offset, address) = self.first_word(position);
        let words = code.get_mut(offset..).unwrap_or_default().as_chunks_mut().0;
        vectorized!(|_simd| for (number, word) in words.iter_mut().enumerate() {
            *word = converted(u32::from_le_bytes(*word), (address + 4 * number) as u32, &shift).to_le_bytes();
        });
    }
}

impl Relocator for Arm64 {
    fn operands(&self, code: &[u8], position: usize, mut visit: impl FnMut(u32, u32)) {
        for (word, address) in self.words(code, position).filter(|&(word, _)| is_bl(word)) {
            visit(word, converted(word, address as u32, u32::wrapping_add));
        }
    }
}

impl SpanFilter for Arm64 {
    fn kind(&self) -> Kind {
        Kind::Arm64
    }

    fn write_settings(&self, out: &mut Vec<u8>) {
        put_varint(out, self.origin as u64);
    }

    fn apply(&self, text: &[u8], position: usize, out: &mut [u8]) -> Option<usize> {
        out.copy_from_slice(text);
        self.convert(out, position, u32::wrapping_add);
        Some(text.len())
    }

    fn invert(&self, text: &mut [u8], position: usize, filtered_len: usize) -> Result<()> {
        require(filtered_len == text.len(), super::CHANGED_LENGTH)?;
        self.convert(text, position, u32::wrapping_sub);
        Ok(())
    }

    /// The filter changes only words whose last byte is the opcode of a `BL` or an `ADRP`. A string without
    /// such a byte can overlap such a word only with its own last three bytes, so the rest of it survives.
    fn survival(&self) -> Option<Survival> {
        let is_fragile = |byte| is_bl(u32::from(byte) << 24) || is_adrp(u32::from(byte) << 24);
        Some(Survival { is_fragile, min_len: 4, unsafe_tail: 3 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uses_of_one_target_become_equal_at_any_offset() {
        let mut rng = fastrand::Rng::with_seed(64);
        // Calls of the function at word 77, and loads of page 900 into register 3.
        let word = |number: u32| match rng.u8(..4) {
            0 => 0x9400_0000 | 77u32.wrapping_sub(number) & 0x03ff_ffff,
            1 => 0x9000_0003 | ((900 - number / 1024) % 4) << 29 | ((900 - number / 1024) / 4) << 5,
            _ => 0xd503_201f,
        };
        let code: Vec<u8> = (0..40_000).map(word).flat_map(u32::to_le_bytes).collect();
        for offset in [0, 1, 515, 2050] {
            let text = [&vec![b' '; offset][..], &code].concat();
            let [span] = &find(&text)[..] else { panic!("one span is expected") };
            let mut out = vec![0; text.len()];
            span.filter.apply(&text, 0, &mut out);
            let distinct: std::collections::BTreeSet<&[u8]> = out[offset..].chunks(4).collect();
            assert_eq!(distinct.len(), 3, "{offset}");
        }
    }
}
