//! The LF walk with shortcuts. As in [`crate::transform::inverse`], many walkers take turns, one for each
//! stretch. But here their steps differ in length, so the walk alternates between two phases. First all
//! walkers take [`TILE`] steps, and record the [`Phrase`] of each step. Then each walker copies its
//! phrases to the text.

use std::hint::select_unpredictable;

use super::{Move, MoveTable, PHRASE, Phrase};
use crate::block::indexed::runs::{CELL, run_in};
use crate::block::indexed::stretches::PendingStretch;
use crate::simd::prefetch;
use crate::transform::bwt::column_index;
use crate::transform::inverse::WALKERS;

/// The steps between two copies to the text. A walker that reaches the start of its stretch takes half as
/// many in vain, on average.
const TILE: usize = 32;

/// The phrase that each walker passes in one step. The padding keeps one walker's phrases from lying a
/// power of two apart, where they would evict each other from the cache.
type StepPhrases = [u32; WALKERS + 16];

impl MoveTable<'_> {
    /// Takes one step from each row, and writes the [`Phrase`] that it passes to `passed`.
    ///
    /// A step is two dependent loads, of a cell and of a move. Each has its own loop over all rows, so
    /// that the cache misses overlap. Neither loop branches on whether a cell is a shortcut, since that
    /// would often be mispredicted.
    #[inline(always)]
    fn step(&self, rows: &mut [u32], passed: &mut [u32]) {
        let Self { words, first_run, sentinel_row, .. } = *self;
        // In a damaged block, or once it has run past the start of the text, a walker may go to any row.
        // Its index is clamped rather than tested, because a test leads the compiler to branch on the
        // kind of cell as well.
        let Some(last) = words.len().checked_sub(1) else { return };
        let word = |index: u32| words[last.min(index as usize)];
        for (row, index) in rows.iter_mut().zip(&mut *passed) {
            let place = column_index(*row, sentinel_row);
            let cell_index = place / CELL as u32;
            let cell = word(cell_index);
            let run_index = run_in(cell, place).wrapping_add(first_run);
            *index = select_unpredictable(Move::is_shortcut(cell), cell_index, run_index);
            *row = place;
            prefetch(words, *index as usize);
        }
        for (row, slot) in rows.iter_mut().zip(passed) {
            let entry = Move(word(*slot));
            *slot = entry.phrase().0;
            *row = row.wrapping_add(entry.jump());
            prefetch(words, *row as usize / CELL);
        }
    }

    /// Takes one step from each row, and adds the bytes that it passes to the row's distance. `passed` is
    /// scratch space.
    #[inline(always)]
    pub fn advance(&self, rows: &mut [u32], distances: &mut [u32], passed: &mut [u32]) {
        self.step(rows, passed);
        for (distance, &slot) in distances.iter_mut().zip(&*passed) {
            *distance = distance.wrapping_add(Phrase(slot).len() as u32);
        }
    }

    /// Writes the text of `stretches`. Returns whether each walk has ended at its stretch's first row.
    /// That is checked only if the phrases were cut at the samples.
    #[inline(always)]
    pub fn extract(&self, stretches: &mut [PendingStretch]) -> bool {
        let mut waiting = stretches.iter_mut();
        let mut rows = [0; WALKERS];
        // For each walker, its stretch and how much of that is left to write.
        let mut walkers: Vec<(&mut PendingStretch, usize)> = Vec::with_capacity(WALKERS);
        let mut tile: [StepPhrases; TILE] = [[0; _]; _];
        loop {
            for stretch in waiting.by_ref().take(WALKERS - walkers.len()) {
                rows[walkers.len()] = stretch.end_row;
                let len = stretch.text.len();
                walkers.push((stretch, len));
            }
            if walkers.is_empty() {
                return true;
            }
            let rows_before = rows;
            for passed in &mut tile {
                self.step(&mut rows[..walkers.len()], passed);
            }
            for walker in (0..walkers.len()).rev() {
                let (stretch, left) = &mut walkers[walker];
                let phrases = tile.iter().map(|passed| Phrase(passed[walker % WALKERS]));
                let left_before = *left;
                *left = self.copy(phrases, &mut stretch.text[..left_before]);
                if *left == 0 {
                    if self.phrases.stop_at_samples
                        && self.row_after(rows_before[walker], left_before) != Some(stretch.start_row)
                    {
                        return false;
                    }
                    walkers.swap_remove(walker);
                    rows[walker] = rows[walkers.len()];
                }
            }
        }
    }

    /// The row that lies `distance` bytes to the left of `row`. `None` if a phrase skips it.
    #[inline(always)]
    fn row_after(&self, row: u32, mut distance: usize) -> Option<u32> {
        let mut rows = [row];
        let mut passed = [0];
        while distance > 0 {
            self.step(&mut rows, &mut passed);
            distance = distance.checked_sub(Phrase(passed[0]).len())?;
        }
        Some(rows[0])
    }

    /// Fills `text` from its end backwards with `phrases`. Returns how many bytes at its start are still
    /// unwritten.
    #[inline(always)]
    fn copy(&self, phrases: impl Iterator<Item = Phrase>, text: &mut [u8]) -> usize {
        let store = &self.phrases.store[..];
        let mut left = text.len();
        if let Some(room) = text.last_chunk_mut::<{ (TILE + 1) * PHRASE }>() {
            // Nearly always there is room for a whole tile of the longest phrases. Each is then copied as
            // a whole vector, and the next one overwrites its padding.
            let mut used = 0;
            for phrase in phrases {
                let end = room.len() - used % (TILE * PHRASE);
                room[end - PHRASE..end].copy_from_slice(phrase.padded(store));
                used += phrase.len();
            }
            left -= used;
        } else {
            for phrase in phrases {
                let padded = phrase.padded(store);
                match text[..left].last_chunk_mut::<PHRASE>() {
                    Some(end) => end.copy_from_slice(padded),
                    None if left == 0 => break,
                    None => text[..left].copy_from_slice(&padded[PHRASE - left..]),
                }
                left = left.saturating_sub(phrase.len());
            }
        }
        (1..4).for_each(|line| prefetch(text, left.wrapping_sub(64 * line)));
        left
    }
}
