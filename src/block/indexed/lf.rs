//! One interface to the three forms of the LF mapping: [`LazyIndex`] decodes single segments, [`Runs`]
//! has all the runs in memory, and [`MoveTable`] adds phrases to those.

use super::lazy::LazyIndex;
use super::phrases::MoveTable;
use super::runs::Runs;
use super::stretches::PendingStretch;
use crate::block::Payload;
use crate::error::Result;
use crate::simd::vectorized;
use crate::transform::inverse::{FirstColumn, TILE, WALKERS};

pub(super) trait LfMapping {
    /// Takes one step to the left from each of at most [`WALKERS`] rows. A step is one LF, or several
    /// along a phrase. The bytes that it passes are added to the row's entry in `distances`, which may be
    /// empty.
    fn advance(&mut self, rows: &mut [u32], distances: &mut [u32]) -> Result<()>;

    /// Writes the text of `stretches`, which are in the text's order. Returns whether each walk has ended
    /// at its stretch's first row, as it does unless the block is damaged.
    ///
    /// This default needs a mapping whose steps are one byte each. The walkers go side by side, and each
    /// collects a tile of bytes before it writes them to the text.
    fn extract(&mut self, stretches: &mut [PendingStretch], first_column: &FirstColumn) -> Result<bool> {
        let mut tiles = vec![[0; TILE]; stretches.len()];
        for group in stretches.chunks_mut(stretches.len().div_ceil(stretches.len().div_ceil(WALKERS))) {
            let mut rows: Vec<u32> = group.iter().map(|stretch| stretch.end_row).collect();
            let longest = group[0].text.len();
            let shortest = group[group.len() - 1].text.len();
            for start in (0..longest).step_by(TILE).rev() {
                for offset in (start..longest.min(start + TILE)).rev() {
                    // Only the block's last stretch can be shorter. It joins in when the others get to its end.
                    let walking = group.len() - usize::from(shortest <= offset);
                    self.advance(&mut rows[..walking], &mut [])?;
                    for (tile, &row) in tiles.iter_mut().zip(&rows[..walking]) {
                        tile[offset % TILE] = first_column.byte(row);
                    }
                }
                for (stretch, tile) in group.iter_mut().zip(&tiles) {
                    let end = stretch.text.len().min(start + TILE);
                    stretch.text[start.min(end)..end].copy_from_slice(&tile[..end.saturating_sub(start)]);
                }
            }
            if !group.iter().map(|stretch| stretch.start_row).eq(rows) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

#[inline(always)]
fn add_one(distances: &mut [u32]) {
    distances.iter_mut().for_each(|distance| *distance = distance.wrapping_add(1));
}

impl<P: Payload + Sync + ?Sized> LfMapping for LazyIndex<'_, P> {
    fn advance(&mut self, rows: &mut [u32], distances: &mut [u32]) -> Result<()> {
        add_one(distances);
        rows.iter_mut().try_for_each(|row| self.step_left(*row).map(|lf| *row = lf))
    }
}

/// An index that threads share, and one thread's scratch space for it, of a word for each walker.
pub(super) struct WithScratch<T>(T, [u32; WALKERS]);

impl<T> WithScratch<T> {
    pub fn new(index: T) -> Self {
        Self(index, [0; WALKERS])
    }
}

impl LfMapping for WithScratch<Runs<'_>> {
    fn advance(&mut self, rows: &mut [u32], distances: &mut [u32]) -> Result<()> {
        let Self(runs, scratch) = self;
        vectorized!(|_simd| {
            add_one(distances);
            Runs::step_left(*runs, rows, scratch);
        });
        Ok(())
    }
}

impl LfMapping for WithScratch<MoveTable<'_>> {
    fn advance(&mut self, rows: &mut [u32], distances: &mut [u32]) -> Result<()> {
        let Self(moves, scratch) = self;
        vectorized!(|_simd| MoveTable::advance(moves, rows, distances, scratch));
        Ok(())
    }

    fn extract(&mut self, stretches: &mut [PendingStretch], _: &FirstColumn) -> Result<bool> {
        Ok(vectorized!(|_simd| self.0.extract(stretches)))
    }
}
