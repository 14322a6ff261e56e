//! *Needles*: short literals, one of which is in every line that matches a query.
//!
//! `(foo|bar)\w+ quux` needs ` quux`, and `foo|ba[rz]` needs `foo` or `ba[rz]`. A block's index finds
//! all their occurrences without decoding it. Only the lines that hold one have to be looked at.
//!
//! | File | Job |
//! |---|---|
//! | [`required`] | chooses the needles of an expression |
//! | [`trie`] | lets needles that end alike share their steps of backward search |
//! | [`prefilter`] | skips quickly through decoded text, if there are many long needles |

mod prefilter;
mod required;
mod trie;

use std::collections::HashMap;
use std::ops::Range;

use prefilter::GramPrefilter;
use regex_syntax::hir::Hir;
use required::Needle;
use trie::Trie;

use crate::block::lookup::{Letter, Literal};
use crate::error::Result;
use crate::index::backward::BackwardSearch;
use crate::ranges::Ranges;
use crate::stream::Index;

/// A list of more literals than this gets no needles. They would take much memory, and looking them all up
/// would be no quicker than scanning.
const MAX_LISTED: usize = 1 << 16;

/// Fewer needles than this get no prefilter, because the regular expression skips text faster for so few.
const MIN_PREFILTERED: usize = 8;

/// The prefilter is given up for the rest of a block once the lines that it passed exceed the lines that it
/// skipped by this many bytes.
const PREFILTER_CREDIT: usize = 256 << 10;

/// If backward search keeps the same few rows for several steps, as it does within an ID, they nearly
/// always turn out to be hits. The block is then told early to prepare for locating them, which also speeds
/// up the remaining steps.
const FEW_ROWS: usize = 32;
const STEPS_TO_EXPECT_HITS: usize = 3;

pub(super) struct Needles {
    trie: Trie,
    prefilter: Option<GramPrefilter>,
    literals: Vec<Literal>,
    /// Every line that holds a needle matches the query, so the matcher need not test it.
    pub are_sufficient: bool,
}

impl Needles {
    /// The needles of an `expression`, or `None` if it can match without any literal. `decides` says
    /// whether every line that the expression matches also matches the query.
    pub fn of(expression: &Hir, decides: bool) -> Option<Self> {
        Self::new(required::of(expression)?, decides)
    }

    /// The needles of a list of `literals`, found without building an expression for each. `expression_of`
    /// gives the expression for one character, or for one byte that is not valid UTF-8, and is called once
    /// for each distinct one. `decides` is as for [`Self::of`].
    pub fn of_literals(
        literals: &[&[u8]],
        expression_of: impl Fn(&[u8]) -> Hir,
        decides: bool,
    ) -> Option<Self> {
        if literals.len() > MAX_LISTED {
            return None;
        }
        let letters_of = |character: &[u8]| required::letters(&expression_of(character));
        let ascii: Vec<Option<Vec<Letter>>> = (0..128).map(|byte| letters_of(&[byte])).collect();
        let mut others = HashMap::new();
        let mut needles = Vec::with_capacity(literals.len());
        for literal in literals {
            let mut letters = Vec::with_capacity(literal.len());
            for character in characters(literal) {
                let known = match ascii.get(usize::from(character[0])) {
                    Some(known) => known,
                    None => others.entry(character).or_insert_with(|| letters_of(character)),
                };
                letters.extend(known.as_ref()?);
            }
            needles.push(Needle::new(letters, true)?);
        }
        Self::new(needles, decides)
    }

    /// About the most bytes that [`Self::of_literals`] takes.
    pub fn memory_for(literals: &[&[u8]]) -> u64 {
        let bytes: usize = literals.iter().map(|literal| literal.len()).sum();
        if literals.len() > MAX_LISTED { 0 } else { 2 * (size_of::<Letter>() * bytes) as u64 }
    }

    fn new(mut needles: Vec<Needle>, decides: bool) -> Option<Self> {
        let are_sufficient = decides && needles.iter().all(|needle| needle.is_sufficient);
        let prefilter = if needles.len() >= MIN_PREFILTERED { GramPrefilter::new(&needles) } else { None };
        let trie = (!needles.is_empty()).then(|| Trie::new(&mut needles))?;
        let literals = needles.into_iter().map(|needle| Literal { letters: needle.letters }).collect();
        Some(Self { trie, prefilter, literals, are_sufficient })
    }

    /// The needles, in the form in which a block is asked about them.
    pub fn literals(&self) -> &[Literal] {
        &self.literals
    }

    /// Whether any needle occurs in `text`. This suits short texts only.
    pub fn occur_in(&self, text: &[u8]) -> bool {
        self.trie.occurs_in(text)
    }

    /// The ranges of `text` that may hold a needle, in order. `text` and each range consist of whole lines.
    /// Without a prefilter, the one range is all of `text`.
    pub fn candidate_lines(&self, text: &[u8]) -> impl Iterator<Item = Range<usize>> {
        let mut start = 0;
        let mut credit = PREFILTER_CREDIT;
        std::iter::from_fn(move || {
            let Some(prefilter) = self.prefilter.as_ref().filter(|_| credit > 0) else {
                return Some(std::mem::replace(&mut start, text.len())..text.len())
                    .filter(|rest| !rest.is_empty());
            };
            let found = prefilter.next_candidate(text, start)?;
            let line_start = memchr::memrchr(b'\n', &text[..found]).map_or(0, |newline| newline + 1);
            let line_end = found + memchr::memchr(b'\n', &text[found..])? + 1;
            credit = (credit + (line_start - start)).saturating_sub(line_end - line_start);
            start = line_end;
            Some(line_start..line_end)
        })
    }

    /// The rows of all the needles' occurrences in a block, by a backward search that follows the trie.
    /// After each needle that occurs, `is_affordable` gets the number of hits so far. The result is `None`
    /// if it says no, or if the search takes more steps than the block's cost model allows.
    pub fn find(
        &self,
        index: &mut Index,
        mut is_affordable: impl FnMut(&mut Index, usize) -> Result<bool>,
    ) -> Result<Option<Ranges>> {
        if let [only] = &self.literals[..]
            && let Some(bytes) = only.as_exact()
            && index.probe_rules_out(&bytes)?
        {
            return Ok(Some(Ranges::default()));
        }
        let mut found = Vec::new();
        let mut hits = 0;
        let mut steps_left = index.most_search_steps(self.literals.len());
        let usable = self.trie.usable_edges(|byte| index.count_of(byte) > 0);
        // Each entry has a node, the rows of the bytes on the path to it, and the number of steps for which
        // those rows have stayed equally few.
        let mut unexplored = vec![(self.trie.root(), index.all_rows(), 0)];
        while let Some((node, rows, steady_steps)) = unexplored.pop() {
            if steady_steps == STEPS_TO_EXPECT_HITS {
                index.expect_hits()?;
            }
            if node.is_leaf() {
                hits += rows.len();
                found.push(rows.start as usize..rows.end as usize);
                if !is_affordable(index, hits)? {
                    return Ok(None);
                }
            }
            for (byte, next) in self.trie.edges(node, &usable) {
                let Some(left) = steps_left.checked_sub(1) else { return Ok(None) };
                steps_left = left;
                let longer = index.prepend(byte, rows.clone())?;
                let is_steady = longer.len() == rows.len() && rows.len() <= FEW_ROWS;
                let steady_steps = if is_steady { steady_steps + 1 } else { 0 };
                unexplored.extend((!longer.is_empty()).then_some((next, longer, steady_steps)));
            }
        }
        Ok(Some(found.into_iter().collect()))
    }
}

/// The UTF-8 characters of `bytes`, and each byte that is no part of one.
fn characters(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    bytes.utf8_chunks().flat_map(|chunk| {
        chunk.valid().split_inclusive(|_| true).map(str::as_bytes).chain(chunk.invalid().chunks(1))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_finds_every_form_of_its_letters() {
        let folded = |character: &[u8]| {
            let escaped = regex_syntax::escape(std::str::from_utf8(character).unwrap());
            regex_syntax::parse(&format!("(?i){escaped}")).unwrap()
        };
        let needles = Needles::of_literals(&["kék".as_bytes(), b"ab", b"cab"], folded, true).unwrap();
        let texts = ["a \u{212a}Ék", "xAB", "kek", "ca b", ""];
        assert_eq!(texts.map(|text| needles.occur_in(text.as_bytes())), [true, true, false, false, false]);
        assert!(needles.are_sufficient);
        assert!(!Needles::of_literals(&[&[b'1'; 34]], folded, true).unwrap().are_sufficient);
        assert!(Needles::of_literals(&[b"ab", b""], folded, true).is_none());
    }
}
