//! Selecting lines: the part of grep that runs on the caller's thread.
//!
//! Blocks are cut without regard to lines. So a worker, which sees one block, can decide only the block's
//! *inner* lines ([`examine`]). The line that a block leaves unfinished is the *open line*:
//!
//! ```text
//! block 1                                 block 2
//! head ⏎ inner line ⏎ inner line ⏎ tail │ head ⏎ inner line ⏎ tail
//!                                  └open line┘
//! ```
//!
//! This file takes the workers' results in order, and for each block does three things:
//!
//! 1. It decides the open line that ends in the block. That takes decoding only if a needle was seen in
//!    one of the line's fragments, or across the [seam](super::seam) between them.
//! 2. It reports the inner lines that the worker selected. A line's number follows from the blocks' counts of
//!    newlines, which are stored, so the blocks before it need not have been decoded.
//! 3. It reports the context around those lines, from the [`window`] of recent blocks.

mod by_index;
mod examine;
#[cfg(feature = "unstable-stages")]
pub(crate) mod members;
mod window;

use std::io::Read;
use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use examine::{Examiner, Span};
use window::Window;

use super::recode::Utf16Guard;
use super::seam::Seam;
use super::{Line, LineEnds, Query, Report, Searcher};
use crate::block::indexed::EDGE;
use crate::error::Result;
use crate::stream::Blocks;

/// The state of one search. `V` is the visitor that gets the lines.
struct Grep<'a, R, V> {
    window: Window<R>,
    examiner: &'a Examiner,
    query: &'a Query,
    /// `None` if lines are only counted.
    visit: Option<V>,
    /// The visitor has asked to stop.
    stopped: bool,
    /// The number of lines selected so far.
    selected: u64,
    /// The number and the offset of the line after the last one reported.
    next: (u64, u64),
    /// The number of the last line that is due as trailing context.
    context_until: u64,
}

/// Calls `visit` with each line that is selected or is context. Without `visit`, it only counts the
/// selected lines.
pub(super) fn search(
    searcher: Searcher,
    guard: &Utf16Guard,
    query: &Query,
    visit: Option<impl FnMut(Line<'_>) -> ControlFlow<()>>,
) -> Result<Report> {
    let matcher = Arc::clone(query.matcher()?);
    let only_counts = visit.is_none();
    let query = if only_counts { query.clone().context(0, 0) } else { query.clone() };
    let examiner = Arc::new(Examiner { query, matcher, only_counts });
    let shared = Arc::clone(&examiner);
    let blocks = Blocks::new(searcher.source, &searcher.options, move |block, workspace| {
        shared.examine(block, workspace)
    });
    let mut grep = Grep {
        window: Window::new(blocks, Arc::clone(&examiner), searcher.options.budget()),
        examiner: &examiner,
        query: &examiner.query,
        visit,
        stopped: false,
        selected: 0,
        next: (1, 0),
        context_until: 0,
    };
    grep.run(guard)
}

impl<R: Read, V: FnMut(Line<'_>) -> ControlFlow<()>> Grep<'_, R, V> {
    fn wants_more(&self) -> bool {
        !self.stopped && self.selected < self.query.max_count
    }

    /// Whether no more lines can be selected, and the context after the last one has been reported.
    fn is_done(&self) -> bool {
        self.stopped || !self.wants_more() && self.next.0 > self.context_until
    }

    fn run(&mut self, guard: &Utf16Guard) -> Result<Report> {
        let mut line_ends = LineEnds::Lf;
        let mut binary = false;
        let mut seam = Seam::default();
        // Whether any fragment of the open line, in the blocks so far, could hold a match.
        let mut open_line_may_match = false;
        // The bytes and the newlines before the next block.
        let mut offset = 0;
        let mut newlines = 0;
        while !self.is_done() {
            let Some(placed) = self.window.block_at(offset)? else {
                // The original has ended, and its last line may lack a newline.
                if open_line_may_match {
                    self.decide_open_line(newlines + 1, offset)?;
                }
                self.trailing_context(newlines + 1)?;
                break;
            };
            let (around, middle) = seam.cross(&placed.facts.edges, EDGE);
            if !guard.admits(&seam.first_bytes) {
                break;
            }
            line_ends = line_ends.max(placed.facts.line_ends);
            binary |= placed.facts.first_nul.is_some();
            let selection = std::mem::take(&mut placed.selection);
            let end = placed.end();
            let more_newlines = placed.facts.newlines as u64;
            open_line_may_match |=
                selection.head_may_match || self.examiner.has_needle_at_seam(&around, middle);
            if more_newlines > 0 {
                // The open line ends in this block, and the block's tail opens the next one.
                if std::mem::replace(&mut open_line_may_match, selection.tail_may_match) {
                    self.decide_open_line(newlines + 1, offset)?;
                }
                match self.visit {
                    Some(_) => self.select_spans(selection.spans, newlines + 1, offset)?,
                    None => self.count(selection.count),
                }
                selection.fault.filter(|_| self.wants_more()).map_or(Ok(()), Err)?;
            }
            offset = end;
            newlines += more_newlines;
            self.trailing_context(newlines)?;
            self.window.forget_before(newlines.saturating_sub(self.query.before));
        }
        let line_ends = LineEnds::of_text(line_ends, newlines);
        Ok(Report {
            counts: vec![self.selected],
            first_bytes: seam.first_bytes,
            from_utf16: false,
            binary,
            line_ends,
        })
    }

    fn count(&mut self, lines: u64) {
        self.selected = self.query.max_count.min(self.selected + lines);
    }

    /// Puts together the line that crosses the seam at `offset`, and selects it if it matches. `number` is
    /// its line number.
    fn decide_open_line(&mut self, number: u64, offset: u64) -> Result<()> {
        if self.examiner.counts_by_needles() {
            self.count(1);
            return Ok(());
        }
        let line = self.window.line_start(offset)?..self.window.line_end(offset)?;
        if line.start < self.window.end && self.examiner.selects(&self.window.bytes(line.clone())?)? {
            match self.visit {
                Some(_) => self.select(number, line)?,
                None => self.count(1),
            }
        }
        Ok(())
    }

    /// Reports the inner lines that a worker has selected in a block, with their context. The block starts
    /// at `offset`, within the line that has the number `first_line`.
    fn select_spans(&mut self, spans: Vec<Span>, first_line: u64, offset: u64) -> Result<()> {
        for span in spans {
            let number = first_line + u64::from(span.newlines_before);
            let start = offset + u64::from(span.bytes.start);
            let last_newline = offset + u64::from(span.bytes.end) - 1;
            if !self.wants_more() {
                break;
            }
            self.leading_context(number, start)?;
            if self.window.is_binary_at(start)? == self.window.is_binary_at(last_newline)? {
                self.select_in_block(start..last_newline, u64::from(span.lines))?;
            }
            // If the text turns binary within the span, its lines are reported one at a time.
            while self.next.1 <= last_newline && self.wants_more() {
                let end = self.window.line_end(self.next.1)?;
                self.select(self.next.0, self.next.1..end)?;
            }
        }
        Ok(())
    }

    /// Reports so many `lines` in a row, which lie at `bytes` of the original. All are selected, lie in one
    /// block, and are alike in being binary or not. A grep that prints much spends this thread's time here,
    /// so the lines are fetched from the window together.
    fn select_in_block(&mut self, bytes: Range<u64>, lines: u64) -> Result<()> {
        let binary = self.window.is_binary_at(bytes.end)?;
        let wanted = lines.min(self.query.max_count - self.selected);
        let all = self.window.bytes(bytes.start..bytes.end + 1)?;
        let Some(visit) = &mut self.visit else { return Ok(()) };
        let mut rest = &*all;
        let at_once = if self.query.joins_lines && wanted == lines { lines } else { 1 };
        for _ in 0..wanted / at_once {
            if self.stopped {
                break;
            }
            let len = if at_once == lines { Some(rest.len() - 1) } else { memchr::memchr(b'\n', rest) };
            let Some((text, [_, after @ ..])) = len.map(|len| rest.split_at(len)) else { break };
            rest = after;
            let (number, offset) = self.next;
            self.next = (number + at_once, offset + text.len() as u64 + 1);
            self.selected += at_once;
            self.context_until = (self.next.0 - 1).saturating_add(self.query.after);
            let number = if self.query.numbered { number } else { 0 };
            self.stopped =
                visit(Line { number, offset, text: text.into(), selected: true, binary }).is_break();
        }
        Ok(())
    }

    /// Reports a selected line, after the context that comes before it.
    fn select(&mut self, number: u64, line: Range<u64>) -> Result<()> {
        if !self.wants_more() {
            return Ok(());
        }
        self.leading_context(number, line.start)?;
        self.context_until = number.saturating_add(self.query.after);
        self.selected += 1;
        self.report(line, true)
    }

    /// Reports the context that is due before the line with this `number` and `offset`: what remains after
    /// the last selected line, and then the lines just before this one. Makes this line the next to be
    /// reported.
    fn leading_context(&mut self, number: u64, offset: u64) -> Result<()> {
        if self.query.has_context() {
            self.trailing_context(number - 1)?;
            let mut first = (number, offset);
            while first.0 > self.next.0.max(number.saturating_sub(self.query.before)) && first.1 > 0 {
                first = (first.0 - 1, self.window.line_start(first.1 - 1)?);
            }
            self.next = first;
            self.context(number - 1)?;
        }
        self.next = (number, offset);
        Ok(())
    }

    /// Reports the context that is due after the last selected line, as far as line `last_known`, which is
    /// the last whose end has arrived.
    fn trailing_context(&mut self, last_known: u64) -> Result<()> {
        self.context(self.context_until.min(last_known))
    }

    /// Reports the lines from the next up to number `last` as context.
    fn context(&mut self, last: u64) -> Result<()> {
        while self.next.0 <= last && self.next.1 < self.window.end && !self.stopped {
            let end = self.window.line_end(self.next.1)?;
            self.report(self.next.1..end, false)?;
        }
        Ok(())
    }

    /// Gives the visitor the next line, which lies at these offsets of the original.
    fn report(&mut self, line: Range<u64>, selected: bool) -> Result<()> {
        let number = if self.query.numbered { self.next.0 } else { 0 };
        let offset = line.start;
        let binary = self.window.is_binary_at(line.end)?;
        self.next = (self.next.0 + 1, line.end + 1);
        let text = self.window.bytes(line)?;
        if let Some(visit) = self.visit.as_mut().filter(|_| !self.stopped) {
            self.stopped = visit(Line { number, offset, text, selected, binary }).is_break();
        }
        Ok(())
    }
}
