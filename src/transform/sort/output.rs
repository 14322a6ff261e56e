//! What a sort leaves behind: the last column, and the rows of the marks.

use super::tracked::Marks;

pub(super) struct Output<'a> {
    /// Indexed by row, so it has a place for the `$`. What stands there means nothing.
    pub column: &'a mut [u8],
    pub marks: Marks,
    /// The row of each mark.
    pub rows: Vec<u32>,
}

impl<'a> Output<'a> {
    /// `column` is one longer than the text, and `marked` is in ascending order.
    pub fn new(marked: &[u32], column: &'a mut [u8]) -> Self {
        let marks = Marks::new(column.len() - 1, marked);
        Self { column, rows: vec![0; marks.positions().len()], marks }
    }

    pub fn sentinel_row(&self) -> usize {
        self.rows[0] as usize
    }

    /// Closes the gap of the `$`, and returns the column, which now starts a byte later.
    pub fn drop_sentinel(self) -> &'a [u8] {
        self.column.copy_within(..self.sentinel_row(), 1);
        &self.column[1..]
    }

    /// The rows of the last `count` marks: those that [`Self::new`] was given, if they were so many.
    pub fn last_rows(&self, count: usize) -> &[u32] {
        &self.rows[self.rows.len() - count..]
    }
}
