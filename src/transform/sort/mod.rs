//! Sorting a block's suffixes, to get its last column.
//!
//! This is induced sorting (Nong, Zhang and Chan, 2009). A suffix is *S-type* if it is smaller than the
//! suffix after it, and *L-type* if larger. An S-type suffix right after an L-type one is *LMS* ("leftmost
//! S"). About a third are, and their order fixes that of all the others.
//!
//! ```text
//! text   m i s s i s s i p p i $
//! type   L S L L S L L S L L L
//! LMS      1     4     7             in order: 7 4 1
//! ```
//!
//! The usual way, which [`direct`] runs, has three steps. Idle threads share each of them.
//!
//! 1. [`lms`] finds the LMS suffixes, and [`buckets`] distributes them by their first byte or two.
//! 2. [`order`] sorts each bucket by comparing text. It then replaces each suffix with its [`chain`]: the few
//!    bytes before it, back to the previous LMS suffix.
//! 3. [`induce`] derives the order of all other suffixes, and writes the column. It takes the column's bytes
//!    from the chains, so it seldom reads the text.
//!
//! No suffix array is built. That saves cache misses, of which each LMS suffix costs about one and the other
//! suffixes none. It also lets step 2 stop early: suffixes with equal chains give the same column in any
//! order. But an archive needs the rows of a few sampled positions too, so those positions are [`tracked`]
//! through steps 2 and 3, and their suffixes are ordered exactly.
//!
//! Comparing is slow where suffixes share long prefixes. [`repetitive`] has shortcuts for logs and for nearly
//! periodic text. For whatever remains, step 2 has a budget of work in proportion to the text's length. When
//! it runs out, [`fallback`] sorts the block with `libsais`, so the time is linear on any input.
//!
//! `docs/sources.md` lists the works behind this.

mod buckets;
mod chain;
mod direct;
mod fallback;
mod induce;
mod lms;
mod order;
mod output;
mod packing;
mod repetitive;
#[cfg(test)]
mod tests;
mod tracked;

use std::ops::RangeInclusive;

#[cfg(feature = "unstable-stages")]
pub(crate) use fallback::libsais_bwt;
pub(crate) use fallback::{libsais_failed, suffix_array};
use lms::Lms;
use output::Output;
use repetitive::{duplicates, names, probes, proxies};

use crate::error::Result;

/// The lengths of text that our own sort takes; `libsais` gets the others. For a shorter text, setting up the
/// buckets and queues costs more than it saves. The positions of a longer one leave no room for a key.
const CHAINED: RangeInclusive<usize> = 32 << 10..=packing::Packing::MAX_TEXT;

/// The 32-bit words of workspace that [`sort`] needs for a text of `len` bytes: a little more than one for
/// each.
pub(super) fn words_needed(len: usize) -> usize {
    if CHAINED.contains(&len) { words_for_chains(len) } else { len + 64 }
}

/// Up to half of all positions are LMS, and the chain of each takes two words.
fn words_for_chains(len: usize) -> usize {
    2 * induce::queues::slots_needed(len / 2 + 1)
}

/// Writes the last column without its `$` to `column[1..]`, and returns the rows of `samples`, which are
/// positions in ascending order. `work` has [`words_needed`] words, and `column` is one byte longer than
/// `text`.
pub(super) fn sort(text: &[u8], samples: &[u32], work: &mut [u32], column: &mut [u8]) -> Result<Vec<u32>> {
    let lms = CHAINED.contains(&text.len()).then(|| Lms::find(text));
    let probes = lms.as_ref().map_or(Vec::new(), |lms| probes::if_repetitive(text, lms));
    let mut output = match &lms {
        Some(lms) => Output::new(&proxies::plan(text, lms, &probes, samples), column),
        None => Output::new(samples, column),
    };
    let sorted = match lms {
        Some(lms) => {
            names::is_nearly_periodic(text, &lms) && names::sort(text, &lms, work, &mut output)?
                || sort_by_comparing(text, lms, &probes, work, &mut output)
        }
        None => false,
    };
    if !sorted {
        fallback::sort(text, work, &mut output)?;
    }
    let rows = proxies::walk_back(&output, samples, work);
    output.drop_sentinel();
    Ok(rows)
}

/// The usual way, after taking out duplicate suffixes. Returns `false` if the budget for comparing ran out.
fn sort_by_comparing(
    text: &[u8],
    mut lms: Lms,
    probes: &[usize],
    work: &mut [u32],
    output: &mut Output,
) -> bool {
    let representatives = duplicates::collapse(text, &mut lms, probes, &output.tracked, work);
    direct::sort(text, lms, &representatives, work, output)
}

/// Checks the sort by comparing and the sort by names against `libsais`, with a sample at every `1 <<
/// shift`-th position from `first`. For each: whether its column and rows are right, or `None` if it gave up.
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
    let probes = probes::if_repetitive(text, &lms);
    let [compared, named, oracle] = &mut columns;
    let mut compared = Output::new(&proxies::plan(text, &lms, &probes, &samples), compared);
    let (mut named, mut oracle) = (Output::new(&samples, named), Output::new(&samples, oracle));
    let compared = sort_by_comparing(text, Lms::find(text), &probes, work, &mut compared).then_some(compared);
    let named = names::sort(text, &lms, work, &mut named)?.then_some(named);
    fallback::sort(text, work, &mut oracle)?;
    let mut finish =
        |output: Output| (proxies::walk_back(&output, &samples, work), output.drop_sentinel().to_vec());
    let expected = finish(oracle);
    Ok([compared, named].map(|output| output.map(|output| finish(output) == expected)))
}
