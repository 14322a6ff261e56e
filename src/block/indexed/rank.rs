//! FM-index queries on a coded block, decoding only the segments that they touch.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use super::directory::Directory;
use super::pairs::{Pairs, Run, WHOLE};
use crate::block::{Payload, Workspace};
use crate::entropy::rans;
use crate::error::{Error, Result};
use crate::simd::vectorized;
use crate::transform::bwt::{Samples, column_index};

/// A decoded segment, arranged for binary search.
struct Runs {
    /// In the order of the pairs.
    runs: Vec<Place>,
    /// Where each byte's runs are.
    groups: Vec<Range<usize>>,
}

#[derive(Clone, Copy, Default)]
struct Place {
    start: u32,
    len: u32,
    /// How often its byte occurs earlier in the segment.
    rank: u32,
}

impl Runs {
    fn group(&self, byte: u8) -> &[Place] {
        &self.runs[self.groups[usize::from(byte)].clone()]
    }

    /// How often `byte` occurs before `offset`, and whether it is at `offset`.
    fn rank(&self, byte: u8, offset: u32) -> (u32, bool) {
        let group = self.group(byte);
        group[..group.partition_point(|run| run.start <= offset)].last().map_or((0, false), |run| {
            let into = offset - run.start;
            (run.rank + into.min(run.len), into < run.len)
        })
    }

    /// The offset of the occurrence of `byte` that has `rank` others before it.
    fn select(&self, byte: u8, rank: u32) -> u32 {
        let group = self.group(byte);
        let run = group[group.partition_point(|run| run.rank <= rank) - 1];
        run.start + rank - run.rank
    }
}

/// An indexed block, opened for queries.
pub(crate) struct CodedIndex<'a, P: ?Sized> {
    payload: &'a P,
    directory: Arc<Directory>,
    tokens: &'a [u32],
    scratch: &'a mut Pairs,
    /// Most searches touch a segment once. It is kept, in `decoded`, only from its second use.
    touched: HashSet<usize>,
    decoded: HashMap<usize, Runs>,
}

impl<'a, P: Payload + ?Sized> CodedIndex<'a, P> {
    pub fn open(payload: &'a P, len: usize, workspace: &'a mut Workspace) -> Result<Self> {
        let directory = Arc::new(Directory::read(payload, len)?);
        let tokens = workspace.tokens.words(rans::DECODING_WORDS)?;
        directory.summary.tables.for_decoding(tokens);
        Ok(Self {
            payload,
            directory,
            tokens,
            scratch: &mut workspace.pairs,
            touched: HashSet::new(),
            decoded: HashMap::new(),
        })
    }

    /// The same block, for another thread.
    pub fn fork<'b>(&'b self, scratch: &'b mut Pairs) -> CodedIndex<'b, P> {
        let (payload, directory, tokens) = (self.payload, Arc::clone(&self.directory), self.tokens);
        CodedIndex { payload, directory, tokens, scratch, touched: HashSet::new(), decoded: HashMap::new() }
    }

    /// The length of the text.
    pub fn len(&self) -> usize {
        self.directory.first_rows[256] as usize - 1
    }

    /// The first and the last few bytes of the text.
    pub fn edges(&self) -> (&[u8], &[u8]) {
        let edges = &self.directory.summary.edges;
        edges.split_at(edges.len() / 2)
    }

    /// The runs in the block, and in one segment: the costs of decoding it all, and of one query.
    pub fn runs(&self) -> (usize, usize) {
        (self.directory.summary.runs, self.directory.segments[0].runs)
    }

    /// The sampled rows and, if they are stored, the newlines from each sample to the next.
    pub fn samples(&self) -> Result<(Samples, Option<Vec<u32>>)> {
        self.directory.read_samples(self.payload, self.len())
    }

    /// The rows whose suffixes start with `byte`.
    pub fn bucket(&self, byte: u8) -> Range<u32> {
        self.directory.first_rows[usize::from(byte)]..self.directory.first_rows[usize::from(byte) + 1]
    }

    /// Whether each of `bytes` occurs somewhere, which the directory alone can tell.
    pub fn has_bytes(&self, bytes: &[u8]) -> bool {
        bytes.iter().all(|&byte| !self.bucket(byte).is_empty())
    }

    /// The rows whose suffixes start with `pattern`.
    pub fn find(&mut self, pattern: &[u8]) -> Result<Range<u32>> {
        if self.has_bytes(pattern) { self.prepend(pattern, 0..self.len() as u32 + 1) } else { Ok(0..0) }
    }

    /// Backward search: the rows of `bytes` followed by any suffix in `rows`.
    pub fn prepend(&mut self, bytes: &[u8], mut rows: Range<u32>) -> Result<Range<u32>> {
        for &byte in bytes.iter().rev() {
            if rows.is_empty() {
                break;
            }
            let first = self.bucket(byte).start;
            let [start, end] =
                [rows.start, rows.end].map(|row| column_index(row, self.directory.summary.sentinel_row));
            let [start, end] = match [start, end].map(|index| self.segment_at(index)) {
                [one, other] if one == other => self.ranks(byte, one, [start, end])?,
                [one, other] => {
                    [self.ranks(byte, one, [start; 2])?[0], self.ranks(byte, other, [end; 2])?[0]]
                }
            };
            rows = first + start..first + end;
        }
        Ok(rows)
    }

    /// How often `byte` occurs before each of two ascending places of the last column, in segment `number`.
    fn ranks(&mut self, byte: u8, number: usize, indexes: [u32; 2]) -> Result<[u32; 2]> {
        let total = self.bucket(byte).len() as u32;
        let directory = &*self.directory;
        let Some(segment) = directory.segments.get(number) else { return Ok([total; 2]) };
        // The byte's next entry in the directory has its rank, whether or not that is in this segment.
        let Some(skipped) = memchr::memchr(byte, &directory.bytes[segment.symbols.start..]) else {
            return Ok([total; 2]);
        };
        let (before, offsets) = (
            directory.ranks[segment.symbols.start + skipped],
            indexes.map(|index| index - segment.column.start),
        );
        let mut within = [0u32; 2];
        if skipped >= segment.symbols.len() || offsets[1] == 0 {
            return Ok([before; 2]);
        } else if self.touched.insert(number) {
            self.visit_runs(
                number,
                offsets[1] as usize,
                #[inline(always)]
                |run| {
                    let len = std::hint::select_unpredictable(run.byte == byte, run.len, 0);
                    within = [0, 1]
                        .map(|end| within[end] + len.min(offsets[end].saturating_sub(run.start as u32)));
                },
            )?;
        } else {
            let runs = self.segment(number)?;
            within = offsets.map(|offset| runs.rank(byte, offset).0);
        }
        Ok(within.map(|within| total.min(before + within)))
    }

    /// LF: the byte before the suffix in `row`, and the row of the suffix that starts with it.
    /// `None` at the start of the text.
    pub fn step_left(&mut self, row: u32) -> Result<Option<(u8, u32)>> {
        if row == self.directory.summary.sentinel_row {
            return Ok(None);
        }
        let index = column_index(row, self.directory.summary.sentinel_row);
        let number = self.segment_at(index);
        self.segment(number)?;
        let (segment, runs) = (&self.directory.segments[number], &self.decoded[&number]);
        let step = segment.symbols.clone().find_map(|symbol| {
            let byte = self.directory.bytes[symbol];
            let (rank, is_here) = runs.rank(byte, index - segment.column.start);
            is_here.then(|| (byte, self.bucket(byte).start + self.directory.ranks[symbol] + rank))
        });
        step.map(Some).ok_or(Error::corrupt("a segment has a gap"))
    }

    /// The inverse of LF: the first byte of the suffix in `row`, and the row of the rest of it.
    /// `None` at the end of the text.
    pub fn step_right(&mut self, row: u32) -> Result<Option<(u8, u32)>> {
        let Directory { first_rows, bytes, ranks, segments, summary, .. } = &*self.directory;
        let Some(byte) = first_rows.partition_point(|&first| first <= row).checked_sub(1) else {
            return Ok(None);
        };
        let rank = row - first_rows[byte];
        let symbol = memchr::memchr_iter(byte as u8, bytes)
            .take_while(|&symbol| ranks[symbol] <= rank)
            .last()
            .unwrap_or(0);
        let number = segments.partition_point(|segment| segment.symbols.end <= symbol);
        let (start, rank, sentinel_row) =
            (segments[number].column.start, rank - ranks[symbol], summary.sentinel_row);
        let index = start + self.segment(number)?.select(byte as u8, rank);
        Ok(Some((byte as u8, index + u32::from(index >= sentinel_row))))
    }

    /// The whole last column, without its `$`.
    pub fn last_column(&mut self) -> Result<Vec<u8>> {
        let mut column = Vec::with_capacity(self.len());
        for number in 0..self.directory.segments.len() {
            let end = self.directory.segments[number].column.end as usize;
            self.visit_runs(number, WHOLE, |run| {
                column.resize((column.len() + run.len as usize).min(end), run.byte)
            })?;
        }
        Ok(column)
    }

    /// Decodes a segment and replays it up to `end`. Each run's `lf` counts its byte within the segment.
    fn visit_runs(&mut self, number: usize, end: usize, visit: impl FnMut(Run)) -> Result<()> {
        let segment = &self.directory.segments[number];
        self.directory.read_pairs(self.payload, segment, self.tokens, self.scratch)?;
        vectorized!(|simd| self.scratch.replay(simd, self.directory.symbols(segment), &[0; 256], end, visit))
    }

    fn segment_at(&self, index: u32) -> usize {
        self.directory.segments.partition_point(|segment| segment.column.end <= index)
    }

    fn segment(&mut self, number: usize) -> Result<&Runs> {
        if !self.decoded.contains_key(&number) {
            let mut runs = vec![Place::default(); self.directory.segments[number].runs];
            self.visit_runs(number, WHOLE, |run| {
                runs[run.pair] = Place { start: run.start as u32, len: run.len, rank: run.lf };
            })?;
            self.decoded.insert(number, Runs { runs, groups: std::mem::take(&mut self.scratch.groups) });
        }
        Ok(&self.decoded[&number])
    }
}
