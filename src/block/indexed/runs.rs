//! The last column as runs, which gives LF without a table of every row.
//!
//! A *place* is a position in the column without its `$`. The rows of a run stay side by side under
//! LF, so one number for each run says where they all go: its *jump*, from a place to that row.
//!
//! ```text
//! column   a   n n   b   a a
//! starts   1   1 0   1   1 0     a bit for each place
//! LF       1   5 6   4   2 3
//! jump    +1  +4    +1  -2
//! ```
//!
//! Counting the bits up to a place gives its run. A [`Cell`] holds 32 of them beside the count of
//! all earlier ones, so that takes one load. A 16 MiB log needs about 9 MB this way, and 64 as a table.
//!
//! Background: Gagie, Navarro and Prezza, 2020; see `docs/sources.md`.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::directory::{Directory, Segment};
use super::run_list::RunList;
use super::segment_reader::SegmentReader;
use crate::block::Payload;
use crate::error::{Error, Result};
use crate::index::backward::BackwardSearch;
use crate::simd::{prefetch, set_bits, vectorized};
use crate::transform::bwt::column_index;

/// The number of places that a cell covers.
pub(super) const CELL: usize = 32;

/// One word of a bit vector with rank support. The low 32 bits stand for [`CELL`] places, and are set
/// where a run starts. The high 32 bits count the runs that start in earlier cells.
pub(super) type Cell = u64;

/// The number of the run that holds `place`, which lies in `cell`.
#[inline(always)]
pub(super) fn run_in(cell: Cell, place: u32) -> u32 {
    let starts_so_far = (cell as u32) << (!place % CELL as u32);
    ((cell >> 32) as u32).wrapping_add(starts_so_far.count_ones()).wrapping_sub(1)
}

/// All the runs of a block: an FM-index that takes a few nanoseconds a step.
#[derive(Clone, Copy)]
pub(super) struct Runs<'a> {
    pub cells: &'a [Cell],
    /// For each run, the LF of any of its places minus that place, in wrapping arithmetic.
    pub jumps: &'a [u32],
    /// The byte of each run.
    pub bytes: &'a [u8],
    /// The number of places.
    pub len: u32,
    pub sentinel_row: u32,
}

impl<'a> Runs<'a> {
    /// The runs that [`RunArrays`] has written to `memory`.
    pub fn new(memory: &'a [u8], directory: &Directory) -> Self {
        let (cells, rest) = memory.split_at(cells_size(directory));
        let (jumps, rest) = rest.split_at(4 * directory.summary.runs);
        Self {
            cells: bytemuck::cast_slice(cells),
            jumps: bytemuck::cast_slice(jumps),
            bytes: &rest[..directory.summary.runs],
            len: directory.len() as u32,
            sentinel_row: directory.summary.sentinel_row,
        }
    }

    #[inline(always)]
    pub fn run_at(&self, place: u32) -> usize {
        run_in(self.cells[place as usize / CELL], place) as usize
    }

    /// The first place of `run`, which is known to be in the range `within`. This is *select* on the bit
    /// vector.
    #[inline(always)]
    fn start_of(&self, run: usize, within: &Range<u32>) -> u32 {
        let first = within.start as usize / CELL;
        let later = &self.cells[first + 1..(within.end as usize).div_ceil(CELL)];
        let index = first + later.partition_point(|cell| (cell >> 32) as usize <= run);
        let cell = self.cells[index];
        let bit = set_bits(cell & u64::from(u32::MAX)).nth(run - (cell >> 32) as usize);
        (index * CELL + bit.unwrap_or(0)) as u32
    }

    /// Replaces each row by its LF. `runs` is scratch space, with a word for each row.
    ///
    /// A step is two dependent loads, of a cell and of a jump. Each has its own loop over all rows, so
    /// that the cache misses of different rows overlap.
    #[inline(always)]
    pub fn step_left(self, rows: &mut [u32], runs: &mut [u32]) {
        for (row, run) in rows.iter_mut().zip(&mut *runs) {
            // The sentinel row has no place in the column. Only a walk through a damaged block steps from
            // it, and if it is the last row, the clamp keeps that step inside the column.
            *row = column_index(*row, self.sentinel_row).min(self.len - 1);
            *run = self.run_at(*row) as u32;
            prefetch(self.jumps, *run as usize);
        }
        for (row, &run) in rows.iter_mut().zip(&*runs) {
            *row = row.wrapping_add(self.jumps[run as usize]);
            prefetch(self.cells, *row as usize / CELL);
        }
    }
}

impl BackwardSearch for Runs<'_> {
    type Error = Error;

    fn all_rows(&self) -> Range<u32> {
        0..self.len + 1
    }

    /// One step of backward search, without ranks: the new range reaches from the LF of the first `byte`
    /// in the old range to the LF of the last.
    #[inline(always)]
    fn prepend(&mut self, byte: u8, rows: Range<u32>) -> Result<Range<u32>> {
        let places = column_index(rows.start, self.sentinel_row)..column_index(rows.end, self.sentinel_row);
        if places.is_empty() {
            return Ok(0..0);
        }
        let top = self.run_at(places.start);
        let bottom = self.run_at(places.end - 1);
        let mut matching = memchr::memchr_iter(byte, &self.bytes[top..=bottom]).map(|skipped| top + skipped);
        let Some(first) = matching.next() else { return Ok(0..0) };
        let last = matching.next_back().unwrap_or(first);
        let start = if first == top { places.start } else { self.start_of(first, &places) };
        let end = if last == bottom { places.end } else { self.start_of(last + 1, &places) };
        Ok(start.wrapping_add(self.jumps[first])..end.wrapping_add(self.jumps[last]))
    }
}

fn cells_size(directory: &Directory) -> usize {
    size_of::<Cell>() * directory.len().div_ceil(CELL)
}

/// The arrays of a block's [`Runs`] while they are written, or one segment's part of them.
pub(super) struct RunArrays<'a> {
    pub cells: &'a mut [Cell],
    pub jumps: &'a mut [u32],
    pub bytes: &'a mut [u8],
}

impl<'a> RunArrays<'a> {
    /// The size of a block's arrays in bytes.
    pub fn size(directory: &Directory) -> usize {
        directory.summary.runs.saturating_mul(5).saturating_add(cells_size(directory))
    }

    /// Lays the arrays out in the first [`Self::size`] bytes of `memory`, which is aligned for cells.
    pub fn new(memory: &'a mut [u8], directory: &Directory) -> Self {
        let (cells, rest) = memory.split_at_mut(cells_size(directory));
        let (jumps, rest) = rest.split_at_mut(4 * directory.summary.runs);
        let bytes = &mut rest[..directory.summary.runs];
        Self { cells: bytemuck::cast_slice_mut(cells), jumps: bytemuck::cast_slice_mut(jumps), bytes }
    }

    /// Decodes every segment into the arrays. A cell can span two segments, which different threads may
    /// decode, so the later segment's bits are added to it at the end.
    pub fn fill<P: Payload + Sync + ?Sized>(self, segments: &SegmentReader<P>) -> Result<()> {
        let all = &segments.directory.segments;
        let segment_runs = segments.directory.summary.geometry.segment_runs;
        let mut unfilled = RunArrays { cells: &mut *self.cells, jumps: self.jumps, bytes: self.bytes };
        let parts = all.iter().filter_map(|segment| unfilled.split_off(segment));
        let leftovers = segments.map(parts, |number, runs, part| {
            let first_lf = segments.directory.first_lf(&all[number]);
            let first_place = all[number].column.start;
            (
                first_place,
                vectorized!(|_simd| part.fill_segment(runs, first_lf, first_place, number * segment_runs)),
            )
        })?;
        for (first_place, leftover) in leftovers {
            self.cells[first_place as usize / CELL] |= leftover;
        }
        Ok(())
    }

    /// Splits off the part of the arrays that belongs to `segment`, which is the next one. A cell belongs
    /// to the segment in which its first place lies.
    fn split_off(&mut self, segment: &Segment) -> Option<Self> {
        let cells_before = |place: u32| (place as usize).div_ceil(CELL);
        let cells = cells_before(segment.column.end) - cells_before(segment.column.start);
        Some(Self {
            cells: self.cells.split_off_mut(..cells)?,
            jumps: self.jumps.split_off_mut(..segment.runs)?,
            bytes: self.bytes.split_off_mut(..segment.runs)?,
        })
    }

    /// Writes one segment's runs. Returns the bits of those that start in an earlier segment's last cell.
    #[inline(always)]
    fn fill_segment(
        self,
        runs: &RunList,
        first_lf: [u32; 256],
        first_place: u32,
        runs_before: usize,
    ) -> Cell {
        let Self { cells, jumps, bytes } = self;
        let jumps = &mut jumps[..runs.words.len()];
        let bytes = &mut bytes[..runs.words.len()];
        cells.fill(0);
        let first_cell = (first_place as usize).div_ceil(CELL);
        let mut leftover: Cell = 0;
        // The latest cell's bits stay in a register. Reading them back from memory would be slower.
        let mut latest = 0;
        let mut bits = 0;
        runs.for_each(
            first_lf,
            #[inline(always)]
            |number, run| {
                let place = first_place + run.start as u32;
                jumps[number] = run.lf.wrapping_sub(place);
                bytes[number] = run.byte;
                let index = (place as usize / CELL).wrapping_sub(first_cell);
                bits = select_unpredictable(index == latest, bits, 0) | 1u32 << (place % CELL as u32);
                latest = index;
                match cells.get_mut(index) {
                    Some(cell) => *cell = Cell::from(bits),
                    None => {
                        std::hint::cold_path();
                        leftover = Cell::from(bits);
                    }
                }
            },
        );
        let mut earlier = runs_before as u64 + u64::from(leftover.count_ones());
        for cell in cells {
            let starts = cell.count_ones();
            *cell |= earlier << 32;
            earlier += u64::from(starts);
        }
        leftover
    }
}
