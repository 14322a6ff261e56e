//! The part of grep that runs on the workers: what one block holds.
//!
//! A block decides only its *inner* lines, between its first newline and its last. Of the line
//! fragments at its ends it says whether they are *suspect*: whether they could hold a match.
//! The quickest way is through its index ([`super::by_index`]). Failing that, it is decoded and scanned.

use std::ops::Range;
use std::sync::Arc;

use crate::block::{Workspace, count_newlines};
use crate::error::{Error, Result};
use crate::search::needles::Needles;
use crate::search::pattern::Matcher;
use crate::search::seam::Edges;
use crate::search::{LineEnds, Query, each_part};
use crate::stream::{Block, Part, Text};

/// Selected lines that follow each other.
pub(super) struct Span {
    /// With the last line's newline.
    pub bytes: Range<u32>,
    /// The newlines before it in the block, and within it.
    pub newlines_before: u32,
    pub lines: u32,
}

/// What a block's lines come to.
#[derive(Default)]
pub(super) struct Selection {
    pub head_may_match: bool,
    pub tail_may_match: bool,
    /// The number of selected inner lines.
    pub count: u64,
    /// Those lines, unless they are only counted.
    pub spans: Vec<Span>,
    /// Why the lines after those could not be tested.
    pub fault: Option<Error>,
}

impl Selection {
    /// Adds so many `lines`, which lie after all the others.
    pub fn add(&mut self, bytes: Range<usize>, lines: usize, newlines_before: impl FnOnce() -> usize) {
        self.count += lines as u64;
        match self.spans.last_mut() {
            Some(last) if last.bytes.end as usize == bytes.start => {
                last.bytes.end = bytes.end as u32;
                last.lines += lines as u32;
            }
            _ => self.spans.push(Span {
                bytes: bytes.start as u32..bytes.end as u32,
                newlines_before: newlines_before() as u32,
                lines: lines as u32,
            }),
        }
    }
}

/// What grep has to know about a block, whether or not it has been decoded.
pub(super) struct BlockFacts {
    pub edges: Edges,
    pub newlines: usize,
    pub line_ends: LineEnds,
    /// The first NUL lies in here, if they are being detected.
    pub first_nul: Option<Range<usize>>,
}

pub(super) struct Examined {
    pub text: Text,
    pub facts: BlockFacts,
    pub selection: Selection,
}

pub(super) struct Examiner {
    pub query: Query,
    pub matcher: Arc<Matcher>,
    /// The lines themselves are not wanted.
    pub only_counts: bool,
}

impl Examiner {
    /// Literals without which no line is selected.
    pub fn needles(&self) -> Option<&Needles> {
        self.matcher.needles.as_ref().filter(|_| !self.query.invert)
    }

    /// Whether the search needs to know no more of a line than that it holds a needle.
    pub fn counts_by_needles(&self) -> bool {
        self.only_counts && self.needles().is_some_and(|needles| needles.are_sufficient)
    }

    pub fn selects(&self, line: &[u8]) -> Result<bool> {
        Ok(self.matcher.is_match(line)? != self.query.invert)
    }

    /// The result for the block; or one for each of its parts, which from here on count as blocks.
    pub fn examine(&self, block: Block, workspace: &mut Workspace) -> Result<Vec<Examined>> {
        let mut text = Text::from(block);
        let (facts, selection) = if let Some(found) = self.by_index(&mut text, workspace)? {
            found
        } else if let Some(parts) = text.split(|| self.needles().map(Needles::literals), workspace)? {
            return each_part(parts, workspace, |part, workspace| self.examine_part(part, workspace));
        } else {
            self.scan_block(text.whole(workspace)?)
        };
        text.close(workspace);
        Ok(vec![Examined { text, facts, selection }])
    }

    fn examine_part(&self, part: Part, workspace: &mut Workspace) -> Result<Examined> {
        let Part { mut text, summary, may_hold } = part;
        if may_hold {
            let (facts, selection) = self.scan_block(text.whole(workspace)?);
            return Ok(Examined { text, facts, selection });
        }
        let nuls = if self.query.detect_binary { summary.nuls } else { 0 };
        let facts = BlockFacts {
            newlines: summary.newlines + nuls,
            line_ends: LineEnds::of_block(summary.has_cr, summary.has_crlf),
            first_nul: (nuls > 0).then_some(0..summary.len),
            edges: Edges::of_part(summary),
        };
        Ok(Examined { text, facts, selection: Selection::default() })
    }

    fn scan_block(&self, text: &mut [u8]) -> (BlockFacts, Selection) {
        let edges = Edges::of(text, 0);
        let has_cr = memchr::memchr(b'\r', text).is_some();
        let line_ends = LineEnds::of_block(has_cr, has_cr && memchr::memmem::find(text, b"\r\n").is_some());
        let first_nul = self.end_lines_at_nuls(text).map(|nul| nul..nul + 1);
        let (selection, newlines) = self.scan(text);
        (BlockFacts { edges, newlines, line_ends, first_nul }, selection)
    }

    /// Tests every line of `text`, which starts where its block does. Also counts its newlines.
    pub fn scan(&self, text: &[u8]) -> (Selection, usize) {
        let inner_start = memchr::memchr(b'\n', text).map_or(text.len(), |newline| newline + 1);
        let inner_end = memchr::memrchr(b'\n', text).map_or(text.len(), |newline| newline + 1);
        let may_match = |fragment: &[u8]| self.needles().is_none_or(|needles| needles.occur_in(fragment));
        let mut selection = Selection {
            head_may_match: may_match(&text[..inner_start]),
            tail_may_match: may_match(&text[inner_end..]),
            ..Selection::default()
        };

        // The newlines have been counted up to here.
        let mut counted = 0;
        let mut newlines = 0;
        let mut select = |bytes: Range<usize>| {
            if !bytes.is_empty() {
                let lines = if self.query.invert { count_newlines(&text[bytes.clone()]) } else { 1 };
                if self.only_counts {
                    selection.count += lines as u64;
                    return;
                }
                newlines += count_newlines(&text[counted..bytes.start]);
                counted = bytes.end;
                selection.add(bytes, lines, || newlines);
                newlines += lines;
            }
        };
        let mut unmatched = inner_start;
        let inner = &text[inner_start..inner_end];
        let candidates = match &self.matcher.needles {
            Some(needles) => needles.candidate_lines(inner).collect(),
            None => Vec::from_iter(Some(0..inner.len())),
        };
        let mut fault = None;
        'candidates: for lines in candidates {
            let start = inner_start + lines.start;
            for line in self.matcher.lines(&inner[lines]) {
                let Ok(line) = line.map_err(|error| fault = Some(error)) else { break 'candidates };
                let line = start + line.start..start + line.end;
                select(if self.query.invert { unmatched..line.start } else { line.clone() });
                unmatched = line.end;
            }
        }
        if self.query.invert && fault.is_none() {
            select(unmatched..inner_end);
        }
        (Selection { fault, ..selection }, newlines + count_newlines(&text[counted..]))
    }

    /// If NULs are being detected, turns them into newlines and returns where the first was.
    pub fn end_lines_at_nuls(&self, text: &mut [u8]) -> Option<usize> {
        let first = self.query.detect_binary.then(|| memchr::memchr(0, text))??;
        text[first..].iter_mut().for_each(|byte| *byte = if *byte == 0 { b'\n' } else { *byte });
        Some(first)
    }

    /// Whether the line that is open at `middle` shows a needle in `around`, the text near there.
    pub fn has_needle_at_seam(&self, around: &[u8], middle: usize) -> bool {
        let ends_line = |&byte: &u8| byte == b'\n' || byte == 0 && self.query.detect_binary;
        let start = around[..middle].iter().rposition(ends_line).map_or(0, |end| end + 1);
        let end = around[middle..].iter().position(ends_line).map_or(around.len(), |end| middle + end);
        self.needles().is_some_and(|needles| needles.occur_in(&around[start..end]))
    }
}
