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
//! 2. [`order`] sorts each bucket by [`keys`] taken from the text, and only as far as the column depends
//!    on it. It leaves each suffix's [`chain`]: the few bytes before it.
//! 3. [`induce`] moves the chains through [`queues`], and writes the column as they pass.
//!
//! Idle threads share all three steps. The rows of sampled positions are noted on the way, as [`marks`];
//! in a log, they are reached by a [`detour`]. There, half the suffixes also skip these steps as [`families`].
//!
//! Each LMS suffix costs about one cache miss, and the others none, which is where the time goes
//! in building a whole suffix array. Comparing is slow on extremely repetitive text. A nearly periodic
//! one is ordered by [`names`] instead, and step 2 has a budget. Where either gives up `libsais` takes
//! over, which guarantees linear time.
//!
//! `docs/sources.md` lists the works behind this.

mod chain;
mod induce;
mod lms;
mod order;
mod output;
mod packing;
mod repetitive;
#[cfg(test)]
mod tests;
mod tracked;

use std::io;
use std::ops::RangeInclusive;

use libsais::SuffixArrayConstruction;
use lms::Lms;
use output::Output;
use repetitive::{duplicates, names, probes, proxies};

use crate::error::{Error, Result};
use crate::pipeline::sharers;
use crate::simd::prefetch;

/// How many entries ahead a scan asks for the memory that they point to.
const LOOKAHEAD: usize = 48;

/// The lengths that are sorted by chains. Below them, setting up the buckets and queues costs more
/// than it saves.
const CHAINED: RangeInclusive<usize> = 32 << 10..=packing::Packing::MAX_TEXT;

/// How many parts to make of a step that costs a little more for each. With more parts than threads,
/// one that is slow keeps the others waiting less.
fn part_count() -> usize {
    const PARTS_FOR_EACH_HELPER: usize = 3;
    1 + PARTS_FOR_EACH_HELPER * (sharers() - 1)
}

/// The words of workspace for a text of `len` bytes: at least one for each, and a few to spare.
pub(super) fn words_needed(len: usize) -> usize {
    if CHAINED.contains(&len) { words_for_chains(len) } else { len + 64 }
}

/// Up to half the positions are LMS, and a chain takes two words.
fn words_for_chains(len: usize) -> usize {
    2 * induce::queues::slots_needed(len / 2 + 1)
}

/// Writes the last column without its `$` to `column[1..]`, and returns the rows of `samples`, which are
/// positions in ascending order.
pub(super) fn sort(text: &[u8], samples: &[u32], work: &mut [u32], column: &mut [u8]) -> Result<Vec<u32>> {
    let lms = CHAINED.contains(&text.len()).then(|| Lms::find(text));
    let picks = lms.as_ref().map_or(Vec::new(), |lms| probes::if_repetitive(text, lms));
    let mut output = match &lms {
        Some(lms) => Output::new(&proxies::plan(text, lms, &picks, samples), column),
        None => Output::new(samples, column),
    };
    let sorted = match lms {
        Some(lms) if names::is_nearly_periodic(text, &lms) => {
            names::sort(text, &lms, work, &mut output)?
                || !names::has_long_repeats(text, &lms)
                    && sort_by_comparing(text, lms, &picks, work, &mut output)
        }
        Some(lms) => sort_by_comparing(text, lms, &picks, work, &mut output),
        None => false,
    };
    if !sorted {
        sort_with_libsais(text, work, &mut output)?;
    }
    let rows = proxies::walk_back(&output, samples, work);
    output.drop_sentinel();
    Ok(rows)
}

/// Gives up, returning `false`, on a text that is too repetitive for it.
fn sort_by_comparing(
    text: &[u8],
    mut lms: Lms,
    picks: &[usize],
    work: &mut [u32],
    output: &mut Output,
) -> bool {
    let families = duplicates::gather(text, &mut lms, picks, &output.marks, work);
    let slots: &mut [u64] = bytemuck::cast_slice_mut(work);
    let buckets = lms.distribute(text, slots);
    drop(lms);
    let marks = (!families.is_empty()).then(|| duplicates::with_stand_ins(text, &output.marks, &families));
    let ordered = order::order_buckets(text, marks.as_ref().unwrap_or(&output.marks), &buckets, slots);
    if ordered {
        induce::induce(text, &buckets.by_first_byte, &families, slots, output);
    }
    ordered
}

/// The definition, directly: build the suffix array and take the byte before each suffix.
fn sort_with_libsais(text: &[u8], work: &mut [u32], output: &mut Output) -> Result<()> {
    let suffixes = suffix_array(text, work)?;
    output.column[0] = text[text.len() - 1];
    for (i, &position) in suffixes.iter().enumerate() {
        if let Some(&ahead) = suffixes.get(i + LOOKAHEAD) {
            prefetch(text, ahead as usize);
        }
        output.column[i + 1] = text[position.saturating_sub(1) as usize];
        if let Some(mark) = output.marks.find(position) {
            output.rows[mark] = i as u32 + 1;
        }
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
    let samples: Vec<u32> = (first as u32..text.len() as u32).step_by(1 << shift).collect();
    let lms = Lms::find(text);
    let picks = probes::if_repetitive(text, &lms);
    let [compared, named, oracle] = &mut columns;
    let mut compared = Output::new(&proxies::plan(text, &lms, &picks, &samples), compared);
    let (mut named, mut oracle) = (Output::new(&samples, named), Output::new(&samples, oracle));
    let compared = sort_by_comparing(text, Lms::find(text), &picks, work, &mut compared).then_some(compared);
    let named = names::sort(text, &lms, work, &mut named)?.then_some(named);
    sort_with_libsais(text, work, &mut oracle)?;
    let mut finish =
        |output: Output| (proxies::walk_back(&output, &samples, work), output.drop_sentinel().to_vec());
    let expected = finish(oracle);
    Ok([compared, named].map(|output| output.map(|output| finish(output) == expected)))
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
