//! Using a coded block's index: from a row to its position and its line, by walking to a sample.
//!
//! Every step decodes a segment, so this pays only for a few hits in a finely indexed block.

use std::collections::HashMap;

use super::seam::Edges;
use crate::block::indexed::{CodedIndex, Pairs};
use crate::block::{Method, Workspace};
use crate::error::{Result, require};
use crate::format::Frame;
use crate::pipeline::share;
use crate::stream::Block;

/// The steps expected for the rest of a hit's line, and the most allowed before decoding instead.
const USUAL_LINE: usize = 64;
const LONGEST_LINE: usize = 2000;

/// A step's own work, beside decoding, in units of decoding one run.
const STEP_COST: usize = 60;

pub(super) type Index<'a> = CodedIndex<'a, Frame>;

/// A whole line within a block.
pub(super) struct Walked {
    pub start: usize,
    /// The newlines before it in the block.
    pub line: usize,
    pub text: Vec<u8>,
}

pub(super) struct Walker<'a> {
    index: &'a Index<'a>,
    shift: u32,
    /// The number of the sample in each sampled row.
    sampled: HashMap<u32, u32>,
    /// The newlines before each sample, if the block has them.
    newlines: Option<Vec<usize>>,
}

impl<'a> Walker<'a> {
    /// `None` if decoding the block would be cheaper than walking from so many hits.
    pub fn if_cheaper(index: &'a Index<'a>, hits: usize) -> Result<Option<Self>> {
        let (runs, segment_runs) = index.runs();
        let cost = |steps: usize| hits * ((steps * segment_runs).min(runs) + steps * STEP_COST);
        let is_cheaper = |steps: usize| cost(steps) < runs * 3 / 4 + index.len() / 8;
        if !is_cheaper(USUAL_LINE) {
            return Ok(None);
        }
        let (samples, newlines) = index.samples()?;
        if !is_cheaper(USUAL_LINE + (1 << samples.shift) / 2) {
            return Ok(None);
        }
        let newlines = newlines.map(|counts| {
            counts.iter().scan(0, |sum, &count| Some(std::mem::replace(sum, *sum + count as usize))).collect()
        });
        Ok(Some(Self {
            index,
            shift: samples.shift,
            sampled: samples.rows.into_iter().zip(0..).collect(),
            newlines,
        }))
    }

    /// The position of each row's suffix.
    pub fn positions(&self, rows: impl Iterator<Item = u32>) -> Result<Vec<u32>> {
        let found =
            share(rows, |scratch: &mut Pairs, row| self.to_sample(&mut self.index.fork(scratch), row));
        found.into_iter().map(|found| found.map(|(position, ..)| position as u32)).collect()
    }

    /// The distinct lines that hold the rows' suffixes, in order. `None` if the block does not count
    /// its lines, or if one is long or crosses the block's edge.
    pub fn lines(&self, rows: impl Iterator<Item = u32>) -> Result<Option<Vec<Walked>>> {
        let Some(newlines) = &self.newlines else { return Ok(None) };
        let lines = share(rows, |scratch: &mut Pairs, row| {
            let index = &mut self.index.fork(scratch);
            let Some((before, newline_row)) = to_newline(row, |row| index.step_left(row))? else {
                return Ok(None);
            };
            let Some((after, _)) = to_newline(row, |row| index.step_right(row))? else { return Ok(None) };
            let (newline, sample, passed) = self.to_sample(index, newline_row)?;
            let text: Vec<u8> = before.into_iter().rev().chain(after).collect();
            require(newline + text.len() + 2 <= index.len(), "a line lies outside its block")?;
            Ok(Some(Walked { start: newline + 1, line: newlines[sample] + passed + 1, text }))
        });
        let mut lines: Option<Vec<Walked>> = lines.into_iter().collect::<Result<_>>()?;
        if let Some(lines) = &mut lines {
            lines.sort_unstable_by_key(|line| line.start);
            lines.dedup_by_key(|line| line.start);
        }
        Ok(lines)
    }

    /// The row's position, the sample at or before it, and the newlines in between.
    fn to_sample(&self, index: &mut Index, mut row: u32) -> Result<(usize, usize, usize)> {
        let (mut steps, mut newlines) = (0, 0);
        loop {
            let sample = self.sampled.get(&row).map(|&sample| sample as usize);
            let position = (sample.unwrap_or(0) << self.shift) + steps;
            require(
                steps >> self.shift == 0 && position < index.len(),
                "the samples do not match the block",
            )?;
            if let Some(sample) = sample {
                return Ok((position, sample, newlines));
            }
            // The start of the text is a sample, so there is always a step to take.
            let (byte, next) = index.step_left(row)?.unwrap_or_default();
            (row, steps, newlines) = (next, steps + 1, newlines + usize::from(byte == b'\n'));
        }
    }
}

/// The bytes that `step` passes before a newline, and the row after that step.
fn to_newline(
    mut row: u32,
    mut step: impl FnMut(u32) -> Result<Option<(u8, u32)>>,
) -> Result<Option<(Vec<u8>, u32)>> {
    let mut bytes = Vec::new();
    while bytes.len() < LONGEST_LINE
        && let Some((byte, next)) = step(row)?
    {
        if byte == b'\n' {
            return Ok(Some((bytes, next)));
        }
        bytes.push(byte);
        row = next;
    }
    Ok(None)
}

/// Runs `query` on a block's index. `None` if it has none, or if `query` declines.
pub(super) fn with_index<T>(
    block: &Block,
    workspace: &mut Workspace,
    query: impl FnOnce(&mut Index, Edges) -> Result<Option<T>>,
) -> Result<Option<T>> {
    let Block::Coded(frame, _) = block else { return Ok(None) };
    let entry = frame.header.entry;
    if entry.method != Method::Indexed {
        return Ok(None);
    }
    let answer = Index::open(frame, entry.len, workspace).and_then(|mut index| {
        require(index.bucket(b'\n').len() == entry.newlines, "the block's line count is wrong")?;
        let (head, tail) = index.edges();
        let edges = Edges { head: head.to_vec(), tail: tail.to_vec(), block_len: entry.len };
        query(&mut index, edges)
    });
    answer.map_err(|error| error.at(frame.place))
}
