//! Examining a block through its index, without decoding all of it.
//!
//! Backward search finds the *hits*: the rows of every needle. What comes next depends on the query.
//!
//! | Wanted | Work |
//! |---|---|
//! | Whether any line matches | None |
//! | How many lines do | Walk from each hit to the start of its line |
//! | The first few of many | Decode the start of the block |
//! | The lines | Walk from each hit to a sample, and decode the stretches around it |
//!
//! Each function here gives `None` if decoding the whole block would be quicker.

use super::examine::{BlockFacts, Examiner, Selection};
use crate::block::{Workspace, count_newlines};
use crate::error::Result;
use crate::index::backward::BackwardSearch;
use crate::ranges::Ranges;
use crate::search::LineEnds;
use crate::search::needles::Needles;
use crate::search::seam::Edges;
use crate::stream::{Index, Text};

/// With this many hits, a line across either edge of the block may well be wanted too. Decoding the
/// edges now costs little, and later the block would have to be opened again.
const HITS_TO_FETCH_EDGES: usize = 32;

/// For the first few lines, this many times the text is decoded that would hold them if the hits
/// were spread evenly; but only if that is at most one part in as many of the block.
const FIRST_LINES_MARGIN: usize = 4;

/// How far what is decoded around a hit reaches, in bytes.
#[derive(Clone, Copy)]
struct Reach {
    before: usize,
    after: usize,
}

impl Examiner {
    pub fn by_index(
        &self,
        text: &mut Text,
        workspace: &mut Workspace,
    ) -> Result<Option<(BlockFacts, Selection)>> {
        let Some(needles) = self.needles() else { return Ok(None) };
        let found = text.with_index(workspace, |index| {
            let Some(hits) = self.find_hits(needles, index)? else { return Ok(None) };
            Ok(Some((self.facts_of(index)?, hits, self.usual_reach(index))))
        })?;
        let Some((facts, hits, reach)) = found else { return Ok(None) };
        let selection = if hits.is_empty() {
            Some(Selection::default())
        } else if self.needs_only_a_hit() {
            // It does not matter which line is taken for the selected one.
            Some(Selection { head_may_match: true, ..Selection::default() })
        } else if self.counts_by_needles() {
            text.with_index(workspace, |index| count_lines(index, &hits))?
        } else if let Some(first) = self.first_lines(text, hits.total(), workspace)? {
            Some(first)
        } else {
            self.lines_of_hits(text, &hits, reach, workspace)?
        };
        Ok(selection.map(|selection| (facts, selection)))
    }

    fn nuls_in(&self, index: &Index) -> usize {
        if self.query.detect_binary { index.count_of(0) } else { 0 }
    }

    fn facts_of(&self, index: &mut Index) -> Result<BlockFacts> {
        let nuls = self.nuls_in(index);
        let newlines = index.count_of(b'\n');
        // A step in the index takes time, so the counts of bytes answer where they can.
        let crs = if nuls > 0 { 0 } else { index.count_of(b'\r') };
        let has_crlf = crs > 0 && (crs == newlines || !index.find(b"\r\n")?.is_empty());
        Ok(BlockFacts {
            edges: Edges::of_index(index),
            newlines: newlines + nuls,
            line_ends: LineEnds::of_block(crs > 0, has_crlf),
            first_nul: (nuls > 0).then_some(0..index.len()),
        })
    }

    fn needs_only_a_hit(&self) -> bool {
        self.counts_by_needles() && self.query.max_count == 1
    }

    /// A hit's line and its context, if lines are as long as usual.
    fn usual_reach(&self, index: &Index) -> Reach {
        let line = index.len().div_ceil(index.count_of(b'\n') + 1) as u64;
        let reach =
            |lines: u64| line.saturating_mul(lines.saturating_add(1)).min(index.len() as u64) as usize;
        Reach { before: reach(self.query.before), after: reach(self.query.after) }
    }

    fn find_hits(&self, needles: &Needles, index: &mut Index) -> Result<Option<Ranges>> {
        if !index.prepare_search(needles.literals().len(), !self.needs_only_a_hit())? {
            return Ok(None);
        }
        let reach = self.usual_reach(index);
        needles.find(index, |index, hits| {
            Ok(if self.needs_only_a_hit() {
                true
            } else if self.nuls_in(index) > 0 {
                // The block has counted its newlines, but not where its NULs are.
                false
            } else if self.counts_by_needles() {
                index.may_count_lines(hits)
            } else {
                self.first_lines_len(index.len(), hits).is_some()
                    || self.can_number_lines(index)? && index.may_locate(hits, reach.before + reach.after)?
            })
        })
    }

    /// Whether lines get the numbers that they need. Context goes by numbers too.
    fn can_number_lines(&self, index: &mut Index) -> Result<bool> {
        let needs_numbers = self.query.numbered && !self.only_counts || self.query.has_context();
        Ok(!needs_numbers || index.counts_newlines()?)
    }

    /// How much of a block of `len` bytes probably has all the lines that are wanted, if that is little.
    fn first_lines_len(&self, len: usize, hits: usize) -> Option<usize> {
        let share = hits as u64 / self.query.max_count.saturating_add(1) / FIRST_LINES_MARGIN as u64;
        (share >= FIRST_LINES_MARGIN as u64).then(|| len / share as usize)
    }

    /// The lines at the start of the block, if they are all that the search can want.
    fn first_lines(
        &self,
        text: &mut Text,
        hits: usize,
        workspace: &mut Workspace,
    ) -> Result<Option<Selection>> {
        let Some(len) = self.first_lines_len(text.len(), hits) else { return Ok(None) };
        if !text.try_fetch(&Ranges::from_iter(Some(0..len)), workspace)? {
            return Ok(None);
        }
        let (selection, _) = self.scan(text.around(0).1);
        Ok((selection.count >= self.query.max_count).then_some(selection))
    }

    fn lines_of_hits(
        &self,
        text: &mut Text,
        hits: &Ranges,
        reach: Reach,
        workspace: &mut Workspace,
    ) -> Result<Option<Selection>> {
        let positions = text.with_index(workspace, |index| match self.can_number_lines(index)? {
            true => index.locate(hits, reach.before + reach.after),
            false => Ok(None),
        })?;
        let Some(positions) = positions else { return Ok(None) };
        if !self.fetch_lines(text, positions.clone(), reach, workspace)? {
            return Ok(None);
        }
        let Some(stretches) = text.with_index(workspace, |index| index.stretches().map(Some))? else {
            return Ok(None);
        };

        let are_sufficient = self.needles().is_some_and(|needles| needles.are_sufficient);
        let mut selection = Selection::default();
        let mut next_line = 0;
        for position in positions {
            if position < next_line {
                continue;
            }
            let (before, after) = text.around(position);
            let start = memchr::memrchr(b'\n', before).map(|newline| position - before.len() + newline + 1);
            let end = memchr::memchr(b'\n', after).map(|newline| position + newline);
            next_line = end.map_or(text.len(), |end| end + 1);
            let Some((start, end)) = start.zip(end) else {
                selection.head_may_match |= start.is_none();
                selection.tail_may_match |= start.is_some();
                continue;
            };
            match if are_sufficient { Ok(true) } else { self.selects(&text.around(start).1[..end - start]) } {
                Ok(true) => selection.add(start..next_line, 1, || {
                    let (from, newlines) = stretches.newlines_up_to(start).unwrap_or((start, 0));
                    newlines + count_newlines(&text.around(from).1[..start - from])
                }),
                Ok(false) => {}
                Err(fault) => return Ok(Some(Selection { fault: Some(fault), ..selection })),
            }
        }
        Ok(Some(selection))
    }

    /// Decodes the line at each of the ascending `positions`, and its context, as far as the block goes.
    fn fetch_lines(
        &self,
        text: &mut Text,
        mut positions: Vec<usize>,
        mut reach: Reach,
        workspace: &mut Workspace,
    ) -> Result<bool> {
        let len = text.len();
        if positions.len() >= HITS_TO_FETCH_EDGES {
            positions = [&[0], &positions[..], &[len - 1]].concat();
        }
        while !positions.is_empty() {
            let around = |&position: &usize| {
                position.saturating_sub(reach.before)..position.saturating_add(reach.after).min(len)
            };
            if !text.try_fetch(&positions.iter().map(around).collect(), workspace)? {
                return Ok(false);
            }
            // One position stands for all the others in its line.
            let mut next_line = 0;
            positions.retain(|&position| {
                let (before, after) = text.around(position);
                let is_first = position >= next_line;
                if is_first {
                    next_line =
                        memchr::memchr(b'\n', after).map_or(position + after.len(), |end| position + end);
                }
                is_first && !self.has_context(before, after, position, len)
            });
            reach = Reach { before: reach.before.saturating_mul(4), after: reach.after.saturating_mul(4) };
        }
        Ok(true)
    }

    /// Whether the text `before` and `after` a position has enough lines, or reaches the block's edges.
    fn has_context(&self, before: &[u8], after: &[u8], position: usize, len: usize) -> bool {
        let lines = |context: u64| usize::try_from(context).unwrap_or(usize::MAX);
        (before.len() == position
            || memchr::memrchr_iter(b'\n', before).nth(lines(self.query.before)).is_some())
            && (position + after.len() == len
                || memchr::memchr_iter(b'\n', after).nth(lines(self.query.after)).is_some())
    }
}

fn count_lines(index: &mut Index, hits: &Ranges) -> Result<Option<Selection>> {
    Ok(index.count_lines(hits)?.map(|lines| Selection {
        head_may_match: lines.in_head,
        tail_may_match: lines.in_tail,
        count: lines.inner as u64,
        ..Selection::default()
    }))
}
