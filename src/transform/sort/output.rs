//! What every way of sorting produces: the last column, and the row of each tracked position.

use super::tracked::Tracked;

pub(super) struct Output<'a> {
    /// The last column, indexed by row. The byte in the sentinel row, where `$` belongs, has no meaning.
    pub column: &'a mut [u8],
    pub tracked: Tracked,
    /// The row of the suffix at each tracked position, in the order of the positions.
    pub rows: Vec<u32>,
}

impl<'a> Output<'a> {
    /// An output that tracks position 0 and `positions`, which are in ascending order. `column` is one byte
    /// longer than the text.
    pub fn new(positions: &[u32], column: &'a mut [u8]) -> Self {
        let tracked = Tracked::new(column.len() - 1, positions);
        Self { column, rows: vec![0; tracked.positions().len()], tracked }
    }

    /// The row of the suffix at position 0.
    pub fn sentinel_row(&self) -> usize {
        self.rows[0] as usize
    }

    /// Removes the sentinel row by shifting the bytes above it, and returns the column, which now starts at
    /// index 1.
    pub fn drop_sentinel(self) -> &'a [u8] {
        self.column.copy_within(..self.sentinel_row(), 1);
        &self.column[1..]
    }

    /// The rows of the last `count` tracked positions. It lets a caller leave out position 0, which
    /// [`Self::new`] adds if it is missing.
    pub fn last_rows(&self, count: usize) -> &[u32] {
        &self.rows[self.rows.len() - count..]
    }
}
