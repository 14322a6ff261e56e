//! Sorting a block's suffixes, to get its last column.
//!
//! This is induced sorting (Nong, Zhang and Chan, 2009). A suffix is *S-type* if it is smaller than
//! the suffix after it, and *L-type* if larger. An S-type suffix right after an L-type one is *LMS*
//! ("leftmost S"). About a third are, and their order fixes that of all the others.
//!
//! ```text
//! text   m i s s i s s i p p i $
//! type   L S L L S L L S L L L
//! LMS      1     4     7             in order: 7 4 1
//! ```
//!
//! 1. [`lms`] finds the LMS suffixes, and puts them in buckets by their first two bytes.
//! 2. [`order`] sorts each bucket by comparing text, in parallel, and only as far as the column
//!    depends on it. It leaves each suffix's [`chain`]: the few bytes before it.
//! 3. [`induce`] moves the chains through [`queues`], and writes the column as they pass.
//!
//! Each LMS suffix costs about one cache miss, and the others none, which is where the time goes
//! in building a whole suffix array. Comparing is slow on extremely repetitive text, so step 2 has a
//! budget. Beyond it `libsais` takes over, which guarantees linear time.

mod chain;
mod induce;
mod lms;
mod order;
mod queues;
#[cfg(test)]
mod tests;

use std::io;
use std::ops::RangeInclusive;

use libsais::SuffixArrayConstruction;

use crate::error::{Error, Result};
use crate::simd::prefetch;

/// How many entries ahead a scan asks for the memory that they point to.
const LOOKAHEAD: usize = 48;

/// The lengths that are sorted by chains. Below them, setting up the buckets and queues costs more
/// than it saves.
const CHAINED: RangeInclusive<usize> = 32 << 10..=order::Packing::MAX_TEXT;

/// The words of workspace for a text of `len` bytes: at least one for each, and a few to spare.
pub(super) fn words_needed(len: usize) -> usize {
    if CHAINED.contains(&len) { words_for_chains(len) } else { len + 64 }
}

/// Up to half the positions are LMS, and a chain takes two words.
fn words_for_chains(len: usize) -> usize {
    2 * (len / 2 + queues::SPARE_SLOTS)
}

/// Collects the last column and the sampled rows, in any order.
pub(super) struct Output<'a> {
    /// Indexed by row, so it has a place for the `$`.
    column: &'a mut [u8],
    sampler: Sampler,
}

/// The sampled positions: `first`, and every `1 << shift`-th after it.
#[derive(Clone, Copy)]
struct Grid {
    first: u32,
    shift: u32,
}

impl Grid {
    /// How far `position` lies after the nearest sampled position, or after the text's start.
    #[inline(always)]
    fn distance(self, position: u32) -> u32 {
        (position.wrapping_sub(self.first) & ((1 << self.shift) - 1)).min(position)
    }
}

struct Sampler {
    grid: Grid,
    sentinel_row: usize,
    rows: Vec<u32>,
}

impl Sampler {
    /// Notes that the suffix at `position` is in `row`.
    #[inline(always)]
    fn note(&mut self, row: usize, position: u32) {
        if position & ((1 << self.grid.shift) - 1) == self.grid.first {
            self.rows[(position >> self.grid.shift) as usize] = row as u32;
        }
        if position == 0 {
            self.sentinel_row = row;
        }
    }
}

impl<'a> Output<'a> {
    pub fn new(column: &'a mut [u8], first: usize, shift: u32) -> Self {
        let rows = vec![0; (column.len() - 1 - first).div_ceil(1 << shift)];
        Self { column, sampler: Sampler { grid: Grid { first: first as u32, shift }, sentinel_row: 0, rows } }
    }

    /// The column without its `$`, and the sampled rows.
    pub fn finish(self, text: &[u8]) -> (&'a [u8], Vec<u32>) {
        self.column[0] = text[text.len() - 1];
        self.column.copy_within(..self.sampler.sentinel_row, 1);
        (&self.column[1..], self.sampler.rows)
    }
}

/// Fills `output` for all rows but the first.
pub(super) fn sort(text: &[u8], work: &mut [u32], output: &mut Output) -> Result<()> {
    if CHAINED.contains(&text.len()) && sort_by_chains(text, work, output) {
        Ok(())
    } else {
        sort_with_libsais(text, work, output)
    }
}

/// Gives up, returning `false`, on a text that is too repetitive for it.
fn sort_by_chains(text: &[u8], work: &mut [u32], output: &mut Output) -> bool {
    let slots: &mut [u64] = bytemuck::cast_slice_mut(work);
    let chains = chain::Chains { text, grid: output.sampler.grid };
    let buckets = lms::distribute(text, slots);
    let ordered = order::order_buckets(chains, &buckets, slots);
    if ordered {
        induce::induce(chains, &buckets, slots, output);
    }
    ordered
}

/// The definition, directly: build the suffix array and take the byte before each suffix.
fn sort_with_libsais(text: &[u8], work: &mut [u32], output: &mut Output) -> Result<()> {
    let suffixes = suffix_array(text, work)?;
    for (i, &position) in suffixes.iter().enumerate() {
        if let Some(&ahead) = suffixes.get(i + LOOKAHEAD) {
            prefetch(text, ahead as usize);
        }
        output.column[i + 1] = text[position.saturating_sub(1) as usize];
        output.sampler.note(i + 1, position);
    }
    Ok(())
}

/// The positions of the suffixes of `text` in sorted order, without the empty one, at the start of `work`.
pub(crate) fn suffix_array<'a>(text: &[u8], work: &'a mut [u32]) -> Result<&'a [u32]> {
    if !text.is_empty() {
        SuffixArrayConstruction::for_text(text)
            .in_borrowed_buffer::<i32>(bytemuck::cast_slice_mut(work))
            .single_threaded()
            .run()
            .map_err(libsais_failed)?;
    }
    Ok(&work[..text.len()])
}

/// With valid arguments, libsais fails only when it cannot allocate.
pub(crate) fn libsais_failed(cause: libsais::LibsaisError) -> Error {
    Error::Io(io::Error::new(io::ErrorKind::OutOfMemory, format!("suffix sorting failed: {cause}")))
}

/// Whether both sorts give the same column and samples. `None` if the sort by chains gives up.
#[cfg(any(test, feature = "unstable-stages"))]
pub(crate) fn compare_sorts(text: &[u8], first: usize, shift: u32, work: &mut Vec<u32>) -> Option<bool> {
    work.resize(words_for_chains(text.len()), 0xdead_beef);
    let (mut ours, mut theirs) = (vec![1; text.len() + 1], vec![2; text.len() + 1]);
    let (mut ours, mut theirs) =
        (Output::new(&mut ours, first, shift), Output::new(&mut theirs, first, shift));
    sort_by_chains(text, work, &mut ours).then(|| {
        sort_with_libsais(text, work, &mut theirs).is_ok() && ours.finish(text) == theirs.finish(text)
    })
}

/// `libsais`'s own transform, as a yardstick.
#[cfg(feature = "unstable-stages")]
pub(crate) fn libsais_bwt(text: &[u8], column: &mut [u8], work: &mut [u32]) -> Result<()> {
    let construction = libsais::BwtConstruction::for_text(text).in_borrowed_buffer(column);
    construction
        .with_borrowed_temporary_array_buffer::<i32>(bytemuck::cast_slice_mut(work))
        .single_threaded()
        .run()
        .map(drop)
        .map_err(libsais_failed)
}
