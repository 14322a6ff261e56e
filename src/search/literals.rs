//! Counting and locating literals.
//!
//! A worker finds the occurrences that lie wholly within one block, in the quickest way that the block
//! offers. An index counts them by backward search, and locates them by walks to its samples. A block that
//! answers by parts has only the parts decoded that may hold one. Any other block is decoded and scanned.
//! The caller's thread adds up the blocks in order, and finds the occurrences across their [seams](super::seam).

use std::ops::ControlFlow;
use std::sync::{Arc, OnceLock};

use aho_corasick::AhoCorasick;
use memchr::memmem;

use super::recode::Utf16Guard;
use super::seam::{Edges, Seam};
use super::{Report, Searcher, each_part};
use crate::block::Workspace;
use crate::block::lookup::Literal;
use crate::error::{Error, Result};
use crate::index::backward::BackwardSearch;
use crate::ranges::Ranges;
use crate::stream::{Block, Blocks, Index, Part, Text};

/// A block is not asked to rule out patterns of more bytes than this in all. It would hardly ever succeed,
/// and in the form that it is asked in, they take twenty times the memory.
const MAX_ASKED_BYTES: usize = 1 << 20;

/// A block is asked about at most this many of a pattern's first bytes.
const MAX_ASKED_LEN: usize = 256;

struct LiteralSearch {
    patterns: Vec<Vec<u8>>,
    /// The patterns for a block that answers by parts. They are made when the first such block comes.
    asked: OnceLock<Option<Vec<Literal>>>,
    /// Scans for all the patterns at once. `None` for a single pattern, which `memmem` finds faster.
    automaton: Option<AhoCorasick>,
    /// How far a match can extend past a seam: one less than the longest pattern.
    reach: usize,
    /// Whether positions are wanted, and not only counts. There is then just one pattern.
    locate: bool,
}

/// The occurrences that lie wholly within one block.
struct Occurrences {
    /// For each pattern; or empty, if none occurs.
    counts: Vec<u64>,
    /// Their positions in the block, ascending. Empty if they are only counted.
    positions: Vec<u32>,
    edges: Edges,
}

impl LiteralSearch {
    fn new(patterns: Vec<Vec<u8>>, locate: bool) -> Result<Self> {
        if patterns.iter().any(Vec::is_empty) {
            return Err(Error::InvalidInput("the pattern is empty".into()));
        }
        let automaton = (patterns.len() != 1).then(|| AhoCorasick::new(&patterns)).transpose();
        let automaton =
            automaton.map_err(|cause| Error::InvalidInput(format!("too many patterns: {cause}")))?;
        Ok(Self {
            reach: patterns.iter().map(|pattern| pattern.len() - 1).max().unwrap_or(0),
            patterns,
            asked: OnceLock::new(),
            automaton,
            locate,
        })
    }

    /// Calls `visit` with the pattern's number and the start of each occurrence.
    fn scan(&self, text: &[u8], mut visit: impl FnMut(usize, usize)) {
        if let Some(automaton) = &self.automaton {
            return automaton
                .find_overlapping_iter(text)
                .for_each(|found| visit(found.pattern().as_usize(), found.start()));
        }
        let finder = memmem::Finder::new(&self.patterns[0]);
        let mut from = 0;
        while let Some(skipped) = finder.find(&text[from..]) {
            visit(0, from + skipped);
            from += skipped + 1;
        }
    }

    fn asked(&self) -> Option<&[Literal]> {
        let starts = self.patterns.iter().map(|pattern| &pattern[..pattern.len().min(MAX_ASKED_LEN)]);
        let are_few = || starts.clone().map(<[u8]>::len).sum::<usize>() <= MAX_ASKED_BYTES;
        self.asked.get_or_init(|| are_few().then(|| starts.clone().map(Literal::exact).collect())).as_deref()
    }

    /// The occurrences in the block, or in each of its parts.
    fn in_block(&self, block: Block, workspace: &mut Workspace) -> Result<Vec<Occurrences>> {
        let mut text = Text::from(block);
        if let Some(found) = text.with_index(workspace, |index| self.in_index(index))? {
            text.close(workspace);
            Ok(vec![found])
        } else if let Some(parts) = text.split(|| self.asked(), workspace)? {
            each_part(parts, workspace, |part, workspace| self.in_part(part, workspace))
        } else {
            Ok(vec![self.in_text(text.whole(workspace)?)])
        }
    }

    fn in_part(&self, mut part: Part, workspace: &mut Workspace) -> Result<Occurrences> {
        let edges = Edges::of_part(part.summary);
        if part.may_hold || self.may_pass_beyond(&edges) {
            return Ok(self.in_text(part.text.whole(workspace)?));
        }
        Ok(Occurrences { counts: Vec::new(), positions: Vec::new(), edges })
    }

    /// Whether a match that crosses a seam could reach further into a block than its `edges` show.
    /// Such a match would contain one of the edges whole.
    fn may_pass_beyond(&self, edges: &Edges) -> bool {
        let contains = |pattern: &[u8], edge: &[u8]| {
            pattern.len() > edge.len() + 1 && memmem::find(pattern, edge).is_some()
        };
        self.patterns.iter().any(|pattern| contains(pattern, &edges.head) || contains(pattern, &edges.tail))
    }

    fn in_text(&self, text: &[u8]) -> Occurrences {
        let mut counts = vec![0; self.patterns.len()];
        let mut positions = Vec::new();
        self.scan(text, |pattern, start| {
            counts[pattern] += 1;
            positions.extend(self.locate.then_some(start as u32));
        });
        Occurrences { counts, positions, edges: Edges::of(text, self.reach) }
    }

    /// `None` if decoding the block is quicker, or is needed to see a long match across a seam.
    fn in_index(&self, index: &mut Index) -> Result<Option<Occurrences>> {
        let edges = Edges::of_index(index);
        if self.may_pass_beyond(&edges) || !index.prepare_search(self.patterns.len(), self.locate)? {
            return Ok(None);
        }
        let rows = self.patterns.iter().map(|pattern| index.find(pattern)).collect::<Result<Vec<_>>>()?;
        let mut positions = Vec::new();
        if self.locate && !rows[0].is_empty() {
            let hits = Ranges::from_iter(Some(rows[0].start as usize..rows[0].end as usize));
            let Some(located) = index.locate(&hits, 0)? else { return Ok(None) };
            positions.extend(located.into_iter().map(|position| position as u32));
        }
        Ok(Some(Occurrences {
            counts: rows.iter().map(|rows| rows.len() as u64).collect(),
            positions,
            edges,
        }))
    }
}

/// About the most bytes that counting these literals takes. The factors were measured on random literals,
/// which share the fewest states of the automaton.
pub(super) fn memory(patterns: &[impl AsRef<[u8]>]) -> u64 {
    const PER_LITERAL: u64 = 200;
    const PER_BYTE: u64 = 50;
    patterns.iter().map(|pattern| PER_LITERAL + PER_BYTE * pattern.as_ref().len() as u64).sum()
}

/// Counts each of the `patterns`. With `visit`, there must be just one, and `visit` gets each of its
/// offsets.
pub(super) fn search(
    searcher: Searcher,
    guard: &Utf16Guard,
    patterns: &[impl AsRef<[u8]>],
    mut visit: Option<&mut dyn FnMut(u64) -> ControlFlow<()>>,
) -> Result<Report> {
    let literals = Arc::new(LiteralSearch::new(
        patterns.iter().map(|pattern| pattern.as_ref().to_vec()).collect(),
        visit.is_some(),
    )?);
    let shared = Arc::clone(&literals);
    let mut blocks = Blocks::new(searcher.source, &searcher.options, move |block, workspace| {
        shared.in_block(block, workspace)
    });
    let mut counts = vec![0; patterns.len()];
    let mut seam = Seam::default();
    let mut offset = 0;
    let mut parts = Vec::new().into_iter();
    loop {
        let Some(found) = parts.next() else {
            let Some(block) = blocks.next()? else { break };
            parts = block.into_iter();
            continue;
        };
        let (around, middle) = seam.cross(&found.edges, literals.reach);
        if !guard.admits(&seam.first_bytes) {
            break;
        }
        let mut crossing = Vec::new();
        literals.scan(&around, |pattern, start| {
            if start < middle && middle < start + literals.patterns[pattern].len() {
                counts[pattern] += 1;
                crossing.push(offset - (middle - start) as u64);
            }
        });
        counts.iter_mut().zip(found.counts).for_each(|(total, count)| *total += count);
        let mut offsets =
            crossing.into_iter().chain(found.positions.iter().map(|&position| offset + u64::from(position)));
        if visit.as_mut().is_some_and(|visit| offsets.try_for_each(visit).is_break()) {
            break;
        }
        offset += found.edges.block_len as u64;
    }
    Ok(Report { counts, first_bytes: seam.first_bytes, ..Report::default() })
}
