//! Finding phrases. The rows of a long run share the byte before them, and LF maps them to a range of
//! rows. Each part of that range that lies in a long run again shares a second byte, and so on. The
//! search follows those parts depth first, until they have fewer than [`MIN_ROWS`] or the phrase is full.

use std::ops::Range;

use super::{BATCH, BATCH_BYTES, MIN_ROWS, Move, PHRASE, Phrase, SINGLE_BYTES};
use crate::block::indexed::runs::{CELL, Cell, Runs};
use crate::pipeline::share;
use crate::ranges::Ranges;

/// [`LongRuns::ended`] has an entry for every this many rows.
const COARSE: usize = 512;

struct LongRun {
    rows: Range<u32>,
    /// The LF of any of the run's rows minus that row. The jumps in [`Runs`] start from places instead.
    jump: u32,
    byte: u8,
}

/// The runs of at least [`MIN_ROWS`], cut where a walk must stop. They are few enough to stay in the cache.
pub(super) struct LongRuns {
    runs: Vec<LongRun>,
    /// For every [`COARSE`]-th row, the number of runs that end at or before it. A look-up starts there.
    ended: Vec<u32>,
    sentinel_row: u32,
}

impl LongRuns {
    pub fn new(all: Runs, stops: &Ranges) -> Self {
        // A long run spans several cells, so it is the last run to start in its cell. Only the last start
        // in each cell needs to be looked at.
        let starts = |cell: &Cell| *cell as u32;
        let found = share((0..all.cells.len()).step_by(BATCH / CELL), |first| {
            let mut found = Vec::new();
            let mut index = first;
            while index < all.cells.len().min(first + BATCH / CELL) {
                let Some(last_start) = starts(&all.cells[index]).checked_ilog2() else {
                    index += 1;
                    continue;
                };
                let start = (index * CELL) as u32 + last_start;
                index += 1 + all.cells[index + 1..].iter().take_while(|cell| starts(cell) == 0).count();
                let next_start = |cell| (index * CELL) as u32 + starts(cell).trailing_zeros();
                let end = all.cells.get(index).map_or(all.len, next_start);
                if end - start >= MIN_ROWS {
                    found.extend(Self::in_rows(all, start..end, stops));
                }
            }
            found
        });
        let runs: Vec<LongRun> = found.into_iter().flatten().collect();
        let mut ended = vec![0; all.len as usize / COARSE + 3];
        for run in &runs {
            ended[(run.rows.end as usize).div_ceil(COARSE)] += 1;
        }
        for index in 1..ended.len() {
            ended[index] += ended[index - 1];
        }
        Self { runs, ended, sentinel_row: all.sentinel_row }
    }

    /// The run that covers `places`, as ranges of rows that leave out the `stops`.
    ///
    /// The column is stored without the sentinel, so a place at or after the sentinel row belongs to the
    /// row one higher. The sentinel row is always among the stops, so no range lies on both sides of it.
    fn in_rows(all: Runs, places: Range<u32>, stops: &Ranges) -> impl Iterator<Item = LongRun> {
        let run = all.run_at(places.start);
        let byte = all.bytes[run];
        let row_of = |place: u32| place as usize + usize::from(place >= all.sentinel_row);
        let parts = stops.gaps_in(row_of(places.start)..row_of(places.end - 1) + 1);
        parts.filter(|rows| rows.len() >= MIN_ROWS as usize).map(move |rows| {
            let rows = rows.start as u32..rows.end as u32;
            LongRun {
                jump: all.jumps[run].wrapping_sub(u32::from(rows.start > all.sentinel_row)),
                rows,
                byte,
            }
        })
    }

    /// Each long run that shares at least [`MIN_ROWS`] with `rows`, and those rows.
    fn within(&self, rows: Range<u32>) -> impl Iterator<Item = (&LongRun, Range<u32>)> {
        self.runs[self.ended[rows.start as usize / COARSE] as usize..]
            .iter()
            .take_while(move |run| run.rows.start < rows.end)
            .map(move |run| (run, run.rows.start.max(rows.start)..run.rows.end.min(rows.end)))
            .filter(|(_, shared)| shared.start + MIN_ROWS <= shared.end)
    }
}

/// Finds the phrases for one batch of [`BATCH`] places, and writes their shortcuts.
pub(super) struct Finder<'a> {
    long_runs: &'a LongRuns,
    batch: usize,
    cells: &'a mut [Cell],
    /// The batch's part of the store. It is filled from the back, since a phrase grows at its front.
    phrases: &'a mut [u8],
    /// The range of `phrases` that was written last. All before it is free.
    latest: Range<usize>,
}

impl<'a> Finder<'a> {
    pub fn new(long_runs: &'a LongRuns, batch: usize, cells: &'a mut [Cell], phrases: &'a mut [u8]) -> Self {
        Self { long_runs, batch, cells, phrases, latest: BATCH_BYTES..BATCH_BYTES }
    }

    pub fn find_all(mut self) {
        let start = (self.batch * BATCH) as u32;
        let end = start + (self.cells.len() * CELL) as u32;
        let sentinel_row = self.long_runs.sentinel_row;
        // A row above the sentinel row equals its place, and one below it is its place plus 1. So the two
        // ranges start out with jumps of 0 and 1, and an empty phrase.
        for (rows, jump) in [(start..end.min(sentinel_row), 0), (start.max(sentinel_row) + 1..end + 1, 1)] {
            if !rows.is_empty() {
                self.follow(rows, jump, BATCH_BYTES..BATCH_BYTES);
            }
        }
    }

    /// Extends a phrase. Some places of the batch all lead by `jump` to `rows`, and pass `phrase` on the
    /// way. The parts of `rows` that lie in long runs go on with a longer phrase. The cells of the other
    /// parts get a shortcut with this one.
    fn follow(&mut self, rows: Range<u32>, jump: u32, phrase: Range<usize>) {
        let first_place = self.batch * BATCH;
        let place = |row: u32| row.wrapping_sub(jump) as usize - first_place;
        // The cells whose places all lead to `rows`. Each gets this phrase, unless it leads wholly into
        // one long run and so gets a longer one.
        let own = place(rows.start).div_ceil(CELL)..place(rows.end) / CELL;
        let mut next_cell = own.start;
        if phrase.len() < PHRASE {
            for (run, shared) in self.long_runs.within(rows) {
                let Some(longer) = self.prepend(run.byte, phrase.clone()) else { break };
                self.put_shortcuts(next_cell..place(shared.start).div_ceil(CELL), jump, &phrase);
                next_cell = place(shared.end) / CELL;
                let landing = shared.start.wrapping_add(run.jump)..shared.end.wrapping_add(run.jump);
                self.follow(landing, jump.wrapping_add(run.jump), longer);
            }
        }
        self.put_shortcuts(next_cell..own.end, jump, &phrase);
    }

    /// Replaces `cells` by a shortcut with this jump and phrase.
    #[inline(always)]
    fn put_shortcuts(&mut self, cells: Range<usize>, jump: u32, phrase: &Range<usize>) {
        if !cells.is_empty() && !phrase.is_empty() {
            let base = SINGLE_BYTES + self.batch * BATCH_BYTES;
            self.cells[cells].fill(Move::new(jump, Phrase::at(base + phrase.start..base + phrase.end)).0);
        }
    }

    /// The range of the store that holds `byte` followed by `phrase`, or `None` if the store is full. If
    /// the byte is already there, as it often is for neighbouring rows, nothing is written. If another
    /// byte is, the phrase is first copied to the free space.
    #[inline(always)]
    fn prepend(&mut self, byte: u8, phrase: Range<usize>) -> Option<Range<usize>> {
        let mut phrase = if phrase.is_empty() { self.latest.end..self.latest.end } else { phrase };
        let free = self.latest.start;
        if free < 2 * PHRASE {
            return None;
        } else if phrase.start > free && self.phrases[phrase.start - 1] == byte {
            return Some(phrase.start - 1..phrase.end);
        } else if phrase.start > free {
            *self.phrases[..free].last_chunk_mut::<PHRASE>()? = *self.phrases[..phrase.end].last_chunk()?;
            phrase = free - phrase.len()..free;
        }
        self.latest = phrase.start - 1..phrase.end;
        self.phrases[self.latest.start] = byte;
        Some(self.latest.clone())
    }
}
