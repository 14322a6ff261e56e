//! Ordering the LMS suffixes of a nearly periodic text by the recursion of SA-IS.
//!
//! Comparing such suffixes takes too long, but they are made of few different *LMS substrings*: the bytes
//! from one LMS position through the next. A substring's *name* is its number in sorted order, and the names
//! of all the substrings, in the order of the text, form the *reduced text*. The suffixes of the reduced text
//! sort as the LMS suffixes do. It is at most half as long, so sorting it in the same way takes linear time
//! in all.
//!
//! ```text
//! text    a b a a b a b a a b a a b
//! LMS         2     5   7     10        aaba  aba  aaba  aab$
//! reduced text                          1     2    1     0
//! ```
//!
//! Names are bytes here, so there can be at most 256. The last column of the reduced text is then all that is
//! needed, because the two substrings before an LMS suffix hold its whole chain. Only a chain that passes a
//! tracked position has to be put in its exact row.
//!
//! One line repeated throughout a block sorts six times as fast this way as by comparing and falling back.

use std::collections::HashSet;

use crate::error::Result;
use crate::hash::MULTIPLIER;
use crate::simd::{bytes_at, vectorized};
use crate::transform::counts::{first_rows, histogram};
use crate::transform::sort::buckets::Starts;
use crate::transform::sort::chain::{self, ChainReader};
use crate::transform::sort::lms::Lms;
use crate::transform::sort::output::Output;
use crate::transform::sort::tracked::Tracked;
use crate::transform::sort::{direct, fallback, induce};

/// With fewer LMS suffixes than this, comparing is quick however repetitive they are.
const MIN_SUFFIXES: usize = 1 << 13;

/// The hash table of substrings has `1 << CELL_BITS` cells. It is sparse, so that the first cell tried is
/// nearly always right.
const CELL_BITS: u32 = 11;

/// Whether names may suit the text: most of a few hundred LMS suffixes begin with the same 128 bytes as
/// another of them.
pub(crate) fn is_nearly_periodic(text: &[u8], lms: &Lms) -> bool {
    let probes = lms.probes(512);
    let beginnings: HashSet<[u8; 128]> = probes.iter().map(|&position| bytes_at(text, position, 0)).collect();
    2 * beginnings.len() < probes.len() && lms.count() >= MIN_SUFFIXES
}

/// Fills `output`. Returns `false`, with garbage in the column, if the text has no LMS substrings or more
/// than 256 different ones.
pub(crate) fn sort(text: &[u8], lms: &Lms, work: &mut [u32], output: &mut Output) -> Result<bool> {
    // The column is not written until inducing, so meanwhile it holds the reduced text and the column of
    // that.
    let (names, column) = output.column.split_at_mut(lms.count());
    let Some(starts) = write_names(text, lms, names) else { return Ok(false) };
    let LmsChains { exceptions, by_names } = read_chains(text, lms, names, &output.tracked);

    let indexes: Vec<u32> = exceptions.iter().map(|&(index, _)| index).collect();
    let mut reduced = Output::new(&indexes, &mut column[..=names.len()]);
    let reduced_lms = Lms::find(names);
    let sorted = if reduced_lms.count() < MIN_SUFFIXES {
        direct::sort(names, reduced_lms, &[], work, &mut reduced)
    } else {
        sort(names, &reduced_lms, work, &mut reduced)?
    };
    if !sorted {
        fallback::sort(names, work, &mut reduced)?;
    }

    let (slots, column): (&mut [u64], _) = (bytemuck::cast_slice_mut(work), &*reduced.column);
    // The reduced column gives the name just before each suffix, and one LF step the name before that. Row 0
    // is the sentinel's, which holds the last name and is no LMS suffix.
    let mut next_rows = first_rows(&histogram(names));
    next_rows[usize::from(names[names.len() - 1])] += 1;
    for row in (1..column.len()).filter(|&row| row != reduced.sentinel_row()) {
        let lf = &mut next_rows[usize::from(column[row])];
        slots[row - 1] = by_names[usize::from(u16::from_be_bytes([column[*lf as usize], column[row]]))];
        *lf += 1;
    }
    for (&(_, position), &row) in exceptions.iter().zip(reduced.last_rows(indexes.len())) {
        slots[row as usize - 1] = chain::tracked(text, position);
    }
    induce::induce(text, &starts, &[], slots, output);
    Ok(true)
}

/// The chains of all the LMS suffixes, in a compact form.
struct LmsChains {
    /// The suffixes that need their exact rows, by index in the reduced text and position in the text: the
    /// first two, and each whose chain passes a tracked position.
    exceptions: Vec<(u32, u32)>,
    /// The chain of every other suffix, indexed by the two names before it.
    by_names: Vec<u64>,
}

fn read_chains(text: &[u8], lms: &Lms, names: &[u8], tracked: &Tracked) -> LmsChains {
    let mut chains = ChainReader::new(text, tracked);
    let mut positions = tracked.positions().iter().copied();
    let mut exceptions = Vec::new();
    let mut by_names = vec![0; 1 << 16];
    let mut next_tracked = positions.next().unwrap_or(u32::MAX);
    vectorized!(|_simd| for (position, index) in lms.within(0..text.len()).zip(0..) {
        let position = position as u32;
        match names[..index as usize].last_chunk() {
            Some(&before) if position < next_tracked => {
                let chain = &mut by_names[usize::from(u16::from_be_bytes(before))];
                if *chain == 0 {
                    *chain = chains.at(position);
                }
            }
            _ => {
                exceptions.push((index, position));
                while next_tracked < position {
                    next_tracked = positions.next().unwrap_or(u32::MAX);
                }
            }
        }
    });
    LmsChains { exceptions, by_names }
}

/// The different LMS substrings, numbered in the order of their first occurrence.
struct SubstringTable<'a> {
    text: &'a [u8],
    substrings: Vec<&'a [u8]>,
    /// An open-addressed hash table of keys and numbers. A key of 0 means that the cell is empty.
    cells: [(u64, u8); 1 << CELL_BITS],
}

impl SubstringTable<'_> {
    /// The number of `text[start..end]`, which is added if it is new. `None` if it would be the 257th.
    #[inline(always)]
    fn number(&mut self, start: usize, end: usize) -> Option<u8> {
        let len = end - start;
        let word = |at: usize| u64::from_le_bytes(bytes_at(self.text, at, 0));
        // A short substring's key is its bytes and its length, which identify it. A long one's key is only a
        // hash, so its bytes are compared too.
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

/// Writes the reduced text to `names`, and returns the bounds of the LMS suffixes by first byte. `None` if
/// there are no LMS substrings, or too many different ones.
fn write_names(text: &[u8], lms: &Lms, names: &mut [u8]) -> Option<Starts> {
    let mut table = SubstringTable { text, substrings: Vec::new(), cells: [(0, 0); _] };
    let (last, others) = names.split_last_mut()?;
    let mut positions = lms.within(0..text.len());
    let mut start = positions.next()?;
    start = vectorized!(|_simd| {
        for (name, end) in others.iter_mut().zip(positions) {
            (*name, start) = (table.number(start, end + 1)?, end);
        }
        Some(start)
    })?;
    // The last substring ends with the `$`, so it differs from every other.
    *last = table.add(start, text.len())?;
    let last = *last;
    let substrings = table.substrings;

    // If one substring is a prefix of another, the shorter is the greater: its last suffix is S-type, where
    // that of the longer is L-type. So each is compared as if 256 followed it, or -1 for the `$`.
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
    fn the_worked_example() {
        let text = b"abaababaabaab";
        let mut names = [9; 4];
        let starts = write_names(text, &Lms::find(text), &mut names).unwrap();
        assert_eq!((names, starts[usize::from(b'a')], starts[usize::from(b'b')]), ([1, 2, 1, 0], 0, 4));
    }
}
