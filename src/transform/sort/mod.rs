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
//! 1. [`lms`] finds the LMS suffixes, and puts them in buckets by their first bytes.
//! 2. [`order`] sorts each bucket by [`keys`] taken from the text, in parallel, and only as far as the
//!    column depends on it. It leaves each suffix's [`chain`]: the few bytes before it.
//! 3. [`induce`] moves the chains through [`queues`], and writes the column as they pass.
//!
//! These chains are bytes to be written, and have nothing to do with the chains of the LF walk.
//!
//! Each LMS suffix costs about one cache miss, and the others none, which is where the time goes
//! in building a whole suffix array. Comparing is slow on extremely repetitive text. A nearly periodic
//! one is ordered by [`names`] instead, and step 2 has a budget. Where either gives up `libsais` takes
//! over, which guarantees linear time.

mod chain;
mod compare;
mod induce;
mod keys;
mod lms;
mod names;
mod order;
mod output;
mod packing;
mod queues;
#[cfg(test)]
mod tests;

use std::io;
use std::ops::RangeInclusive;

use libsais::SuffixArrayConstruction;
use lms::Lms;
pub(super) use output::Output;

use crate::error::{Error, Result};
use crate::simd::prefetch;

/// How many entries ahead a scan asks for the memory that they point to.
const LOOKAHEAD: usize = 48;

/// The lengths that are sorted by chains. Below them, setting up the buckets and queues costs more
/// than it saves.
const CHAINED: RangeInclusive<usize> = 32 << 10..=packing::Packing::MAX_TEXT;

/// The words of workspace for a text of `len` bytes: at least one for each, and a few to spare.
pub(super) fn words_needed(len: usize) -> usize {
    if CHAINED.contains(&len) { words_for_chains(len) } else { len + 64 }
}

/// Up to half the positions are LMS, and a chain takes two words.
fn words_for_chains(len: usize) -> usize {
    2 * (len / 2 + queues::SPARE_SLOTS)
}

/// Fills `output` for all rows but the first.
pub(super) fn sort(text: &[u8], work: &mut [u32], output: &mut Output) -> Result<()> {
    let sorted = CHAINED.contains(&text.len()) && {
        let lms = Lms::find(text);
        if names::is_nearly_periodic(text, &lms) {
            names::sort(text, &lms, work, output)?
        } else {
            sort_by_comparing(text, &lms, work, output)
        }
    };
    if sorted { Ok(()) } else { sort_with_libsais(text, work, output) }
}

/// Gives up, returning `false`, on a text that is too repetitive for it.
fn sort_by_comparing(text: &[u8], lms: &Lms, work: &mut [u32], output: &mut Output) -> bool {
    let slots: &mut [u64] = bytemuck::cast_slice_mut(work);
    let chains = chain::Chains { text, grid: output.sampler.grid };
    let buckets = lms.distribute(text, slots);
    let ordered = order::order_buckets(chains, &buckets, slots);
    if ordered {
        induce::induce(chains, &buckets.by_first_byte(), slots, output);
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

/// For the sorts by comparing and by names: whether it gives the column and samples that `libsais`
/// gives, or `None` if it gives up.
#[cfg(any(test, feature = "unstable-stages"))]
pub(crate) fn compare_sorts(
    text: &[u8],
    first: usize,
    shift: u32,
    work: &mut Vec<u32>,
) -> Result<[Option<bool>; 2]> {
    work.resize(words_for_chains(text.len()), 0xdead_beef);
    let mut columns = [1, 2, 3].map(|fill| vec![fill; text.len() + 1]);
    let [mut compared, mut named, mut oracle] =
        columns.each_mut().map(|column| Output::new(column, first, shift));
    let lms = Lms::find(text);
    let compared = sort_by_comparing(text, &lms, work, &mut compared).then_some(compared);
    let named = names::sort(text, &lms, work, &mut named)?.then_some(named);
    sort_with_libsais(text, work, &mut oracle)?;
    let expected = oracle.finish(text);
    Ok([compared, named].map(|output| output.map(|output| output.finish(text) == expected)))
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
