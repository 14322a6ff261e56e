//! The workers' side of the [filter](super): the candidates in one block, and the members around them.

use std::ops::Range;

use crate::block::Workspace;
use crate::block::indexed::EDGE;
use crate::error::{Error, Result};
use crate::ranges::Ranges;
use crate::search::grep::examine::Examiner;
use crate::search::needles::Needles;
use crate::search::seam::Edges;
use crate::stream::{Block, Part, Text};
use crate::tar::Member;

/// A larger member is not held in memory. If it may match, the caller reads it from the archive.
pub const MAX_HELD_MEMBER: u64 = 16 << 20;

const CHANGED: &str = "the archive changed while open";

/// The most text that the cost of locating a hit is charged with, for decoding the member around it.
const USUAL_MEMBER: usize = 16 << 10;

/// Where a member that is to be searched lies in the original.
pub(super) struct Extent {
    pub headers_start: u64,
    pub content: Range<u64>,
}

impl Extent {
    pub fn of(member: &Member) -> Self {
        Self { headers_start: member.extent().start, content: member.content_range() }
    }

    pub fn is_held(&self) -> bool {
        self.content.end - self.content.start <= MAX_HELD_MEMBER
    }

    pub fn with_headers(&self) -> Range<u64> {
        self.headers_start..self.content.end
    }
}

/// The positions in the `block` of those bytes of `range` that it has.
pub(super) fn within(block: &Range<u64>, range: Range<u64>) -> Range<usize> {
    let position = |offset: u64| (offset.clamp(block.start, block.end) - block.start) as usize;
    position(range.start)..position(range.end)
}

/// A worker's result for one block.
pub(super) struct Scouted {
    /// The block's place in the original.
    pub range: Range<u64>,
    pub text: Text,
    pub edges: Edges,
    pub candidates: Ranges,
    /// A needle lies across the seam at the block's start. The caller's thread finds that out.
    pub has_needle_at_seam: bool,
}

impl Scouted {
    pub fn may_match(&self, content: &Range<u64>) -> bool {
        let crosses_seam = content.start < self.range.start && self.range.start < content.end;
        crosses_seam && self.has_needle_at_seam || self.candidates.meets(within(&self.range, content.clone()))
    }
}

/// What the workers share.
pub(super) struct Scout {
    pub examiner: Examiner,
    /// For each block, its offset in the archive and its place in the original.
    pub blocks: Vec<(u64, Range<u64>)>,
    pub members: Vec<Extent>,
}

impl Scout {
    /// With `-z` the needles describe the text with its line ends swapped, which no block holds.
    pub fn needles(&self) -> Option<&Needles> {
        self.examiner.needles().filter(|_| !self.examiner.query.spec.null_data)
    }

    pub fn scout(&self, block: Block, workspace: &mut Workspace) -> Result<Scouted> {
        let Block::Coded(frame, _) = &block else { return Err(Error::corrupt(CHANGED)) };
        let number = self.blocks.binary_search_by_key(&frame.place.offset, |&(offset, _)| offset);
        let range = self.blocks[number.map_err(|_| Error::corrupt(CHANGED))?].1.clone();
        let later = &self.members[self.members.partition_point(|member| member.content.end <= range.start)..];
        let members = &later[..later.partition_point(|member| member.headers_start < range.end)];

        let mut text = Text::from(block);
        let len = text.len();
        let unknown_edges = Edges { head: Vec::new(), tail: Vec::new(), block_len: len };
        let looked_up =
            if members.is_empty() { None } else { self.look_up(&mut text, members.len(), workspace)? };
        let (mut edges, mut candidates) =
            looked_up.unwrap_or((unknown_edges, Ranges::from_iter(Some(0..len))));

        let is_candidate = |member: &&Extent| candidates.meets(within(&range, member.content.clone()));
        let held = members.iter().filter(|member| member.is_held()).filter(is_candidate);
        let wanted: Ranges = held.map(|member| within(&range, member.with_headers())).collect();
        if !text.try_fetch(&wanted, workspace)? {
            let whole = text.whole(workspace)?;
            (edges, candidates) = (Edges::of(whole, 0), self.scan(whole, &range, members));
        }
        text.close(workspace);
        Ok(Scouted { range, text, edges, candidates, has_needle_at_seam: false })
    }

    /// The block's edges and its candidates, if it can tell them without being decoded.
    fn look_up(
        &self,
        text: &mut Text,
        members: usize,
        workspace: &mut Workspace,
    ) -> Result<Option<(Edges, Ranges)>> {
        let Some(needles) = self.needles() else { return Ok(None) };
        let mean_member = text.len() / members;
        let located = text.with_index(workspace, |index| {
            if !index.prepare_search(needles.literals().len(), true)? {
                return Ok(None);
            }
            let around = mean_member.min(USUAL_MEMBER);
            let positions = match needles.find(index, |index, hits| index.may_locate(hits, around))? {
                Some(hits) if hits.is_empty() => Some(Vec::new()),
                Some(hits) => index.locate(&hits, around)?,
                None => None,
            };
            Ok(positions.map(|positions| {
                (Edges::of_index(index), positions.into_iter().map(|at| at..at + 1).collect())
            }))
        })?;
        if located.is_some() {
            return Ok(located);
        }
        let Some(parts) = text.split(|| Some(needles.literals()), workspace)? else { return Ok(None) };
        let hides_needle =
            |pair: &[Part]| needles.occur_in(&[&pair[0].summary.tail[..], &pair[1].summary.head].concat());
        let is_ruled_out = parts.iter().all(|part| !part.may_hold && part.summary.len >= EDGE)
            && !parts.windows(2).any(hides_needle);
        let edges = parts.first().zip(parts.last()).map(|(first, last)| Edges {
            head: first.summary.head.clone(),
            tail: last.summary.tail.clone(),
            block_len: text.len(),
        });
        Ok(edges.filter(|_| is_ruled_out).map(|edges| (edges, Ranges::default())))
    }

    /// The candidates in the decoded `text` of the `block`: the content of each of the `members` that matches.
    fn scan(&self, text: &[u8], block: &Range<u64>, members: &[Extent]) -> Ranges {
        let mut lines = Vec::new();
        let may_match = |member: &&Extent| {
            let content = &text[within(block, member.content.clone())];
            if self.examiner.query.spec.null_data {
                return true;
            } else if member.content.start < block.start || member.content.end > block.end {
                return self.needles().is_none_or(|needles| needles.occur_in(content));
            }
            // With a newline on each side, all of the member's lines are inner lines.
            lines.clear();
            lines.push(b'\n');
            lines.extend(content);
            self.examiner.end_lines_at_nuls(&mut lines);
            lines.extend((lines.last() != Some(&b'\n')).then_some(b'\n'));
            let (selection, _) = self.examiner.scan(&lines);
            selection.count > 0 || selection.fault.is_some()
        };
        members.iter().filter(may_match).map(|member| within(block, member.content.clone())).collect()
    }
}
