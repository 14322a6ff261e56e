//! The part of grep that runs on the workers: finding the selected lines of one block.
//!
//! A worker decides only the block's *inner* lines, between its first newline and its last. The *head* before
//! them and the *tail* after them are fragments of lines that continue in other blocks. Of those, the worker
//! says only whether they may match, which they may if they hold a needle or the query has no needles.
//!
//! It takes the quickest way that the block [offers](crate::block::lookup):
//!
//! | The block | The worker |
//! |---|---|
//! | has an index | finds the needles in it, and decodes only the lines around them ([`super::by_index`]) |
//! | answers by parts | decodes and scans only the parts that may hold a needle |
//! | does neither, or the query has no needles | decodes and scans all of it |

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
    /// Their positions in the block, with the last line's newline.
    pub bytes: Range<u32>,
    /// The number of newlines in the block before the span.
    pub newlines_before: u32,
    /// The number of lines in the span.
    pub lines: u32,
}

/// A worker's verdict on the lines of one block.
#[derive(Default)]
pub(super) struct Selection {
    /// Whether the fragments before the first newline and after the last could be part of a match.
    pub head_may_match: bool,
    pub tail_may_match: bool,
    /// The number of selected inner lines.
    pub count: u64,
    /// Where the selected inner lines are. Empty if they are only counted.
    pub spans: Vec<Span>,
    /// Set if the matcher gave up on a line. The lines before that one are still reported.
    pub fault: Option<Error>,
}

impl Selection {
    /// Adds so many selected `lines`, which lie at `bytes`, after all the lines added so far.
    /// `newlines_before` is called only if they start a new span.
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
    /// The number of line ends. Where binary files are detected, NULs count too.
    pub newlines: usize,
    pub line_ends: LineEnds,
    /// Where binary files are detected and the block has a NUL: a range that holds the first one. It is
    /// the whole block until the block is decoded.
    pub first_nul: Option<Range<usize>>,
}

/// A worker's result for one block. The `text` is decoded only as far as the worker needed it.
pub(super) struct Examined {
    pub text: Text,
    pub facts: BlockFacts,
    pub selection: Selection,
}

/// What the workers of one search share.
pub(super) struct Examiner {
    pub query: Query,
    pub matcher: Arc<Matcher>,
    /// Only the number of selected lines is wanted.
    pub only_counts: bool,
}

impl Examiner {
    /// Literals of which every selected line holds one. An inverted query has none.
    pub fn needles(&self) -> Option<&Needles> {
        self.matcher.needles.as_ref().filter(|_| !self.query.invert)
    }

    /// Whether lines are only counted, and every line with a needle is selected. No line then has to be
    /// read.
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

    /// Tests every inner line of `text`, which is a block's text or the start of it. Also returns the
    /// number of its newlines.
    pub fn scan(&self, text: &[u8]) -> (Selection, usize) {
        let inner_start = memchr::memchr(b'\n', text).map_or(text.len(), |newline| newline + 1);
        let inner_end = memchr::memrchr(b'\n', text).map_or(text.len(), |newline| newline + 1);
        let may_match = |fragment: &[u8]| self.needles().is_none_or(|needles| needles.occur_in(fragment));
        let mut selection = Selection {
            head_may_match: may_match(&text[..inner_start]),
            tail_may_match: may_match(&text[inner_end..]),
            ..Selection::default()
        };

        // `newlines` is the number of newlines in `text[..counted]`.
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
        // An inverted query selects the lines from the end of one match to the start of the next.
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

    /// Where binary files are detected, a NUL ends a line, as in GNU grep. This then turns each NUL into a
    /// newline, and returns the position of the first.
    pub fn end_lines_at_nuls(&self, text: &mut [u8]) -> Option<usize> {
        let first = self.query.detect_binary.then(|| memchr::memchr(0, text))??;
        text[first..].iter_mut().for_each(|byte| *byte = if *byte == 0 { b'\n' } else { *byte });
        Some(first)
    }

    /// Whether the line that crosses a seam has a needle near it. `around` is the text on both sides of the
    /// seam, which lies at `middle`.
    pub fn has_needle_at_seam(&self, around: &[u8], middle: usize) -> bool {
        let ends_line = |&byte: &u8| byte == b'\n' || byte == 0 && self.query.detect_binary;
        let start = around[..middle].iter().rposition(ends_line).map_or(0, |end| end + 1);
        let end = around[middle..].iter().position(ends_line).map_or(around.len(), |end| middle + end);
        self.needles().is_some_and(|needles| needles.occur_in(&around[start..end]))
    }
}
