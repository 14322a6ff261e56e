//! Ordering the LMS suffixes of a nearly periodic text, by transforming a shorter text.
//!
//! Comparing such suffixes takes too long, but they are made of few different *LMS substrings*: the
//! bytes from one LMS position through the next. Number those in sorted order, and spell the text in
//! these *names*. The suffixes of that text sort as the LMS suffixes do. It is at most half as long,
//! so transforming it the same way takes linear time in all.
//!
//! ```text
//! text    a b a a b a b a a b a a b
//! LMS         2     5   7     10        aaba  aba  aaba  aab$
//! names                                 1     2    1     0
//! ```
//!
//! Its last column is all that is needed, because the two names before a suffix spell its chain.
//! Only a chain that passes a sampled position has to be put in its own row.

use std::collections::HashSet;

use crate::error::Result;
use crate::hash::MULTIPLIER;
use crate::simd::{bytes_at, vectorized};
use crate::transform::counts::{first_rows, histogram};
use crate::transform::sort::chain::{self, Chains};
use crate::transform::sort::lms::{Lms, Starts};
use crate::transform::sort::output::Output;
use crate::transform::sort::tracked::Marks;
use crate::transform::sort::{induce, sort_by_comparing, sort_with_libsais};

/// With fewer LMS suffixes, any way of ordering them is quick.
const MIN_SUFFIXES: usize = 1 << 13;

/// Cells in the table of substrings. It is sparse, so that the first cell tried is nearly always right.
const CELL_BITS: u32 = 11;

/// Comparing runs out of budget on a text that is full of repeats this long.
const LONG_REPEAT: usize = 32 << 10;

/// Whether a sample of the LMS suffixes has so few different beginnings that names may suit it.
pub(crate) fn is_nearly_periodic(text: &[u8], lms: &Lms) -> bool {
    let sample = lms.sample(512);
    let beginnings: HashSet<[u8; 128]> = sample.iter().map(|&position| bytes_at(text, position, 0)).collect();
    2 * beginnings.len() < sample.len() && lms.count() >= MIN_SUFFIXES
}

/// Whether most of a nearly periodic text goes on so for long. If it does not, as in a log that repeats
/// each line some hundred times, comparing can still order it.
pub(crate) fn has_long_repeats(text: &[u8], lms: &Lms) -> bool {
    let recurs_soon = |&&position: &&usize| {
        let ahead = &text[position..text.len().min(position + 4 * LONG_REPEAT)];
        ahead.get(..LONG_REPEAT).is_some_and(|start| memchr::memmem::find(&ahead[1..], start).is_some())
    };
    let sample = lms.sample(16);
    2 * sample.iter().filter(recurs_soon).count() > sample.len()
}

/// Fills `output`. Returns `false`, with rubbish in the column, if the text has no LMS substrings or
/// more different ones than there are bytes to name them.
pub(crate) fn sort(text: &[u8], lms: &Lms, work: &mut [u32], output: &mut Output) -> Result<bool> {
    // The column is free until inducing, and has room for the shorter text and its column.
    let (names, column) = output.column.split_at_mut(lms.count());
    let Some(starts) = spell(text, lms, names) else { return Ok(false) };
    let Chosen { exceptions, by_names } = choose_chains(text, lms, names, &output.marks);

    let indexes: Vec<u32> = exceptions.iter().map(|&(index, _)| index).collect();
    let mut shorter = Output::new(&indexes, &mut column[..=names.len()]);
    let shorter_lms = Lms::find(names);
    let sorted = if shorter_lms.count() < MIN_SUFFIXES {
        sort_by_comparing(names, shorter_lms, &[], work, &mut shorter)
    } else {
        sort(names, &shorter_lms, work, &mut shorter)?
    };
    if !sorted {
        sort_with_libsais(names, work, &mut shorter)?;
    }

    let (slots, column): (&mut [u64], _) = (bytemuck::cast_slice_mut(work), &*shorter.column);
    // One LF step leads from the name before a suffix to the name before that. Row 0 has the last name.
    let mut next_rows = first_rows(&histogram(names));
    next_rows[usize::from(names[names.len() - 1])] += 1;
    for row in (1..column.len()).filter(|&row| row != shorter.sentinel_row()) {
        let lf = &mut next_rows[usize::from(column[row])];
        slots[row - 1] = by_names[usize::from(u16::from_be_bytes([column[*lf as usize], column[row]]))];
        *lf += 1;
    }
    for (&(_, position), &row) in exceptions.iter().zip(shorter.last_rows(indexes.len())) {
        slots[row as usize - 1] = chain::marked(text, position);
    }
    induce::induce(text, &starts, &[], slots, output);
    Ok(true)
}

/// The chains of the LMS suffixes.
struct Chosen {
    /// The index and position of the first few, and of each whose chain passes a sampled position.
    exceptions: Vec<(u32, u32)>,
    /// For the others, by the two names before them: the chain of any one, which stands for all.
    by_names: Vec<u64>,
}

fn choose_chains(text: &[u8], lms: &Lms, names: &[u8], marks: &Marks) -> Chosen {
    let mut chains = Chains::new(text, marks);
    let mut sampled = marks.positions().iter().copied();
    let mut exceptions = Vec::new();
    let mut by_names = vec![0; 1 << 16];
    let mut next_sample = sampled.next().unwrap_or(u32::MAX);
    vectorized!(|_simd| for (position, index) in lms.within(0..text.len()).zip(0..) {
        let position = position as u32;
        match names[..index as usize].last_chunk() {
            Some(&before) if position < next_sample => {
                let chain = &mut by_names[usize::from(u16::from_be_bytes(before))];
                if *chain == 0 {
                    *chain = chains.at(position);
                }
            }
            _ => {
                exceptions.push((index, position));
                while next_sample < position {
                    next_sample = sampled.next().unwrap_or(u32::MAX);
                }
            }
        }
    });
    Chosen { exceptions, by_names }
}

/// The different LMS substrings, numbered as they appear.
struct Dictionary<'a> {
    text: &'a [u8],
    substrings: Vec<&'a [u8]>,
    /// A hash table of keys and numbers. No key is 0.
    cells: [(u64, u8); 1 << CELL_BITS],
}

impl Dictionary<'_> {
    /// The number of `text[start..end]`, unless it is one too many.
    #[inline(always)]
    fn number(&mut self, start: usize, end: usize) -> Option<u8> {
        let len = end - start;
        let word = |at: usize| u64::from_le_bytes(bytes_at(self.text, at, 0));
        // The key of a short one is its bytes and its length. That of a long one is only a hash.
        let key = if len < 8 {
            word(start) << (64 - 8 * len) | len as u64
        } else {
            (word(start) ^ len as u64).wrapping_mul(MULTIPLIER).rotate_left(32) ^ word(end - 8).rotate_left(8)
                | 8
        };
        let mut cell = (key.wrapping_mul(MULTIPLIER) >> (64 - CELL_BITS)) as usize;
        loop {
            let (known, number) = self.cells[cell];
            if known == key && (len < 8 || *self.substrings[usize::from(number)] == self.text[start..end]) {
                return Some(number);
            } else if known == 0 {
                self.cells[cell] = (key, self.add(start, end)?);
            } else {
                cell = (cell + 1) % self.cells.len();
            }
        }
    }

    #[cold]
    fn add(&mut self, start: usize, end: usize) -> Option<u8> {
        self.substrings.push(&self.text[start..end]);
        u8::try_from(self.substrings.len() - 1).ok()
    }
}

/// Writes the name of each LMS substring. `None` if there are none, or too many.
fn spell(text: &[u8], lms: &Lms, names: &mut [u8]) -> Option<Starts> {
    let mut dictionary = Dictionary { text, substrings: Vec::new(), cells: [(0, 0); _] };
    let (last, others) = names.split_last_mut()?;
    let mut positions = lms.within(0..text.len());
    let mut start = positions.next()?;
    start = vectorized!(|_simd| {
        for (name, end) in others.iter_mut().zip(positions) {
            (*name, start) = (dictionary.number(start, end + 1)?, end);
        }
        Some(start)
    })?;
    // The last ends in the `$`, so it is like no other.
    *last = dictionary.add(start, text.len())?;
    let last = *last;
    let substrings = dictionary.substrings;

    // A substring that begins another is the greater: it ends S-type where the other goes on L-type.
    let key = |number: u8| {
        let bytes = substrings[usize::from(number)].iter().map(|&byte| i16::from(byte));
        bytes.chain([if number == last { -1 } else { 256 }])
    };
    let mut sorted: Vec<u8> = (0..=last).collect();
    sorted.sort_unstable_by(|&a, &b| key(a).cmp(key(b)));

    let counts = histogram(names);
    let mut name_of = [0; 256];
    let mut starts = [0; 257];
    for (name, number) in sorted.into_iter().map(usize::from).enumerate() {
        name_of[number] = name as u8;
        let later = &mut starts[usize::from(substrings[number][0]) + 1..];
        later.iter_mut().for_each(|start| *start += counts[number] as usize);
    }
    names.iter_mut().for_each(|name| *name = name_of[usize::from(*name)]);
    Some(starts)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_must_recur_thousands_of_times_to_make_long_repeats() {
        for (copies, expected) in [(100, false), (10_000, true)] {
            let lines = |number| format!("line {number}\n{}", "try it once again, please\n".repeat(copies));
            let text: String = (0..40_000 / copies).map(lines).collect();
            let lms = Lms::find(text.as_bytes());
            assert!(is_nearly_periodic(text.as_bytes(), &lms));
            assert_eq!(has_long_repeats(text.as_bytes(), &lms), expected);
        }
    }

    #[test]
    fn the_worked_example() {
        let text = b"abaababaabaab";
        let mut names = [9; 4];
        let starts = spell(text, &Lms::find(text), &mut names).unwrap();
        assert_eq!((names, starts[usize::from(b'a')], starts[usize::from(b'b')]), ([1, 2, 1, 0], 0, 4));
    }
}
