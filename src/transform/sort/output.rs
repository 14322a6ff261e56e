//! What a sort leaves behind: the last column, and the rows of the sampled positions.

/// Collects the last column and the sampled rows, in any order.
pub(crate) struct Output<'a> {
    /// Indexed by row, so it has a place for the `$`.
    pub(super) column: &'a mut [u8],
    pub(super) sampler: Sampler,
}

/// The positions `first`, and every `1 << shift`-th after it.
#[derive(Clone, Copy)]
pub(super) struct Grid {
    first: u32,
    shift: u32,
}

impl Grid {
    /// Position 0 alone.
    pub const START_ONLY: Self = Self { first: 0, shift: 31 };
    /// Every position, so that no chain is ever without its own.
    const EVERYWHERE: Self = Self { first: 0, shift: 0 };

    /// How far `position` lies after the last of them that is not past it, or else after the text's start.
    #[inline(always)]
    pub fn distance(self, position: u32) -> u32 {
        (position.wrapping_sub(self.first) & ((1 << self.shift) - 1)).min(position)
    }
}

/// Sampled positions that lie on no grid.
struct List {
    /// In ascending order.
    positions: Vec<u32>,
    /// One bit for each position of the text.
    marks: Vec<u64>,
}

pub(super) struct Sampler {
    /// The sampled positions or, if there is a list, a grid that includes them.
    pub grid: Grid,
    list: Option<List>,
    pub sentinel_row: usize,
    pub rows: Vec<u32>,
}

impl Sampler {
    /// Notes that the suffix at `position` is in `row`.
    #[inline(always)]
    pub fn note(&mut self, row: usize, position: u32) {
        if position & ((1 << self.grid.shift) - 1) == self.grid.first {
            match &self.list {
                None => self.rows[(position >> self.grid.shift) as usize] = row as u32,
                Some(list) if list.marks[position as usize / 64] >> (position % 64) & 1 == 1 => {
                    self.rows[list.positions.partition_point(|&listed| listed < position)] = row as u32;
                }
                Some(_) => {}
            }
        }
        if position == 0 {
            self.sentinel_row = row;
        }
    }

    /// Like [`Grid::distance`], but exact for a list too.
    pub fn distance(&self, position: u32) -> u32 {
        self.list.as_ref().map_or(self.grid.distance(position), |List { positions, .. }| {
            position
                - positions[..positions.partition_point(|&listed| listed <= position)].last().unwrap_or(&0)
        })
    }

    /// The sampled positions, in ascending order.
    pub fn positions(&self) -> impl Iterator<Item = u32> {
        (0..self.rows.len()).map(|index| match &self.list {
            None => self.grid.first + ((index as u32) << self.grid.shift),
            Some(list) => list.positions[index],
        })
    }
}

impl<'a> Output<'a> {
    /// Samples `first`, which is less than `1 << shift`, and every `1 << shift`-th position after it.
    pub fn new(column: &'a mut [u8], first: usize, shift: u32) -> Self {
        let rows = vec![0; (column.len() - 1 - first).div_ceil(1 << shift)];
        let grid = Grid { first: first as u32, shift };
        Self { column, sampler: Sampler { grid, list: None, sentinel_row: 0, rows } }
    }

    /// Samples `positions`, which are in ascending order.
    pub(super) fn listed(column: &'a mut [u8], positions: Vec<u32>) -> Self {
        let (rows, mut marks) = (vec![0; positions.len()], vec![0; column.len().div_ceil(64)]);
        positions.iter().for_each(|&position| marks[position as usize / 64] |= 1 << (position % 64));
        let list = Some(List { positions, marks });
        Self { column, sampler: Sampler { grid: Grid::EVERYWHERE, list, sentinel_row: 0, rows } }
    }

    /// The column without its `$`, and the sampled rows.
    pub fn finish(self, text: &[u8]) -> (&'a [u8], Vec<u32>) {
        self.column[0] = text[text.len() - 1];
        self.column.copy_within(..self.sampler.sentinel_row, 1);
        (&self.column[1..], self.sampler.rows)
    }
}
