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
//! A line's number is the stored count of the newlines before its stretch, plus those within the stretch.
//! At each step the block's cost model may find that decoding the whole block would be quicker. The
//! function then gives `None`, and the caller scans the block.

use super::examine::{BlockFacts, Examiner, Selection};
use crate::block::{Workspace, count_newlines};
use crate::error::Result;
use crate::index::backward::BackwardSearch;
use crate::ranges::Ranges;
use crate::search::LineEnds;
use crate::search::needles::Needles;
use crate::search::seam::Edges;
use crate::stream::{Index, Text};

/// With this many hits in a block, the lines that cross its two seams may well match too. So the worker
/// also decodes the block's first and last line. That costs little now, whereas the caller's thread would
/// have to open the block again.
const HITS_TO_FETCH_EDGES: usize = 32;

/// When only the first N of many matching lines are wanted, the worker estimates how much text holds N
/// hits, and decodes this many times as much. It does so only if the result is at most a quarter of the
/// block.
const FIRST_LINES_MARGIN: usize = 4;

/// How many bytes are decoded on each side of a hit.
#[derive(Clone, Copy)]
struct Reach {
    before: usize,
    after: usize,
}

impl Examiner {
    /// Examines a block through its index. `None` if it has none, if the query has no needles, or if
    /// scanning is quicker.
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
            // Any hit settles the search. Putting it down to the open line saves finding its own line.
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

    /// The number of NULs that end lines in the block.
    fn nuls_in(&self, index: &Index) -> usize {
        if self.query.detect_binary { index.count_of(0) } else { 0 }
    }

    fn facts_of(&self, index: &mut Index) -> Result<BlockFacts> {
        let nuls = self.nuls_in(index);
        let newlines = index.count_of(b'\n');
        // Looking up CRLF decodes a segment, so the counts of CRs and newlines answer where they can.
        let crs = if nuls > 0 { 0 } else { index.count_of(b'\r') };
        let has_crlf = crs > 0 && (crs == newlines || !index.find(b"\r\n")?.is_empty());
        Ok(BlockFacts {
            edges: Edges::of_index(index),
            newlines: newlines + nuls,
            line_ends: LineEnds::of_block(crs > 0, has_crlf),
            first_nul: (nuls > 0).then_some(0..index.len()),
        })
    }

    /// Whether the search only asks if any line matches, as `grep -l` does, and one hit proves that.
    fn needs_only_a_hit(&self) -> bool {
        self.counts_by_needles() && self.query.max_count == 1
    }

    /// The reach that covers a hit's line and its context, if those lines have the block's mean length.
    fn usual_reach(&self, index: &Index) -> Reach {
        let line = index.len().div_ceil(index.count_of(b'\n') + 1) as u64;
        let reach =
            |lines: u64| line.saturating_mul(lines.saturating_add(1)).min(index.len() as u64) as usize;
        Reach { before: reach(self.query.before), after: reach(self.query.after) }
    }

    /// The rows of all the needles in the block. Gives up as soon as there are so many that the next step
    /// would be slower than scanning.
    fn find_hits(&self, needles: &Needles, index: &mut Index) -> Result<Option<Ranges>> {
        if !index.prepare_search(needles.literals().len(), !self.needs_only_a_hit())? {
            return Ok(None);
        }
        let reach = self.usual_reach(index);
        needles.find(index, |index, hits| {
            Ok(if self.needs_only_a_hit() {
                true
            } else if self.nuls_in(index) > 0 {
                // NULs end lines too, and the block does not store how many each stretch has.
                false
            } else if self.counts_by_needles() {
                index.may_count_lines(hits)
            } else {
                self.first_lines_len(index.len(), hits).is_some()
                    || self.can_number_lines(index)? && index.may_locate(hits, reach.before + reach.after)?
            })
        })
    }

    /// Whether lines can be reported without decoding the whole block. If the query needs their numbers, as
    /// it does for context too, the block must store the number of newlines in each stretch. Release 1.0.0
    /// did not store them.
    fn can_number_lines(&self, index: &mut Index) -> Result<bool> {
        let needs_numbers = self.query.numbered && !self.only_counts || self.query.has_context();
        Ok(!needs_numbers || index.counts_newlines()?)
    }

    /// For a query with a maximum count: the length of the start of a block that probably holds all the
    /// wanted lines, given the block's `len` and its number of `hits`. `None` if that is too much of the
    /// block.
    fn first_lines_len(&self, len: usize, hits: usize) -> Option<usize> {
        let share = hits as u64 / self.query.max_count.saturating_add(1) / FIRST_LINES_MARGIN as u64;
        (share >= FIRST_LINES_MARGIN as u64).then(|| len / share as usize)
    }

    /// Decodes and scans only the start of the block. `None` unless that reaches the query's maximum count.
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

    /// Locates the `hits`, decodes their lines, and selects those that match.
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
                // An earlier hit has decided this line.
                continue;
            }
            let (before, after) = text.around(position);
            let start = memchr::memrchr(b'\n', before).map(|newline| position - before.len() + newline + 1);
            let end = memchr::memchr(b'\n', after).map(|newline| position + newline);
            next_line = end.map_or(text.len(), |end| end + 1);
            let Some((start, end)) = start.zip(end) else {
                // The hit lies in the block's head or tail.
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

    /// Decodes the line at each of the ascending `positions`, and its context, as far as they lie in the
    /// block. Where `reach` proves too short for a line, it tries again with four times as much. Returns
    /// `false` if decoding the whole block would be quicker.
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
            // Keep one position for each line whose text or context is still incomplete.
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

    /// Whether the decoded text `before` and `after` a `position` holds its whole line and all its context,
    /// or else reaches the ends of the block, which has `len` bytes.
    fn has_context(&self, before: &[u8], after: &[u8], position: usize, len: usize) -> bool {
        let lines = |context: u64| usize::try_from(context).unwrap_or(usize::MAX);
        (before.len() == position
            || memchr::memrchr_iter(b'\n', before).nth(lines(self.query.before)).is_some())
            && (position + after.len() == len
                || memchr::memchr_iter(b'\n', after).nth(lines(self.query.after)).is_some())
    }
}

/// Counts the lines with `hits` by walks in the index, without decoding any text.
fn count_lines(index: &mut Index, hits: &Ranges) -> Result<Option<Selection>> {
    Ok(index.count_lines(hits)?.map(|lines| Selection {
        head_may_match: lines.in_head,
        tail_may_match: lines.in_tail,
        count: lines.inner as u64,
        ..Selection::default()
    }))
}
