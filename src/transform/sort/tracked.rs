//! *Marks*: the positions whose rows the sort must find. The text's start is always one.
//!
//! The column alone leaves the order of most suffixes open, so the sort asks of every suffix whether
//! a mark lies just before it. For evenly spaced marks that is arithmetic. Otherwise the text is cut into
//! about as many cells as there are marks, and one comparison with the suffix's cell nearly always says no.

use super::chain::INLINE;

/// The positions from `start`, for `len`, include all in the cell that are near a mark.
#[derive(Clone, Copy, Default)]
struct Cell {
    start: u32,
    len: u32,
}

pub(super) struct Marks {
    /// In ascending order, from 0.
    positions: Vec<u32>,
    /// None if the marks are all the multiples of `1 << shift`.
    cells: Vec<Cell>,
    /// How many marks lie before each cell.
    earlier: Vec<u32>,
    shift: u32,
}

impl Marks {
    /// Position 0 and `positions`, which are in ascending order and below `len`.
    pub fn new(len: usize, positions: &[u32]) -> Self {
        let positions = [&[0], positions.strip_prefix(&[0]).unwrap_or(positions)].concat();
        let shift = positions.get(1).map_or(31, |second| second.ilog2());
        if positions.iter().map(|&mark| mark as usize).eq((0..len).step_by(1 << shift)) {
            return Self { positions, cells: Vec::new(), earlier: Vec::new(), shift };
        }
        let shift = (len / positions.len()).max(INLINE as usize).next_power_of_two().ilog2();
        let mut cells = vec![Cell::default(); (len >> shift) + 2];
        let mut earlier = vec![0; cells.len()];
        for &mark in &positions {
            let end = mark + INLINE;
            for cell in &mut cells[(mark >> shift) as usize..=((end - 1) >> shift) as usize] {
                if cell.len == 0 {
                    cell.start = mark;
                }
                cell.len = end - cell.start;
            }
            earlier[(mark >> shift) as usize + 1] += 1;
        }
        for index in 1..cells.len() {
            earlier[index] += earlier[index - 1];
        }
        Self { positions, cells, earlier, shift }
    }

    pub fn positions(&self) -> &[u32] {
        &self.positions
    }

    /// A test that is true if a position is less than [`INLINE`] after a mark, and seldom otherwise.
    #[inline(always)]
    pub fn may_be_near(&self) -> impl Fn(u32) -> bool {
        let cells = &self.cells[..];
        let shift = self.shift;
        #[inline(always)]
        move |position| match cells.get((position >> shift) as usize) {
            Some(cell) => position.wrapping_sub(cell.start) < cell.len,
            None => position % (1 << shift) < INLINE,
        }
    }

    /// The index of the last mark that is not past `position`.
    #[inline(always)]
    fn latest(&self, position: u32) -> usize {
        let cell = (position >> self.shift) as usize;
        if self.cells.is_empty() {
            return cell;
        }
        let (first, end) = (self.earlier[cell] as usize, self.earlier[cell + 1] as usize);
        if end - first <= 1 {
            let has_one = self.positions.get(first).is_some_and(|&mark| mark <= position);
            return first + usize::from(has_one) - 1;
        }
        first + self.positions[first..end].partition_point(|&mark| mark <= position) - 1
    }

    /// How far `position` lies after the last mark that is not past it.
    #[inline(always)]
    pub fn distance(&self, position: u32) -> u32 {
        if self.cells.is_empty() {
            position % (1 << self.shift)
        } else {
            position - self.positions[self.latest(position)]
        }
    }

    /// The index of the mark at `position`, if there is one.
    #[inline(always)]
    pub fn find(&self, position: u32) -> Option<usize> {
        (self.may_be_near()(position) && self.distance(position) == 0).then(|| self.latest(position))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_agree_with_a_scan() {
        let mut rng = fastrand::Rng::with_seed(16);
        for len in 1..300 {
            let rarity = rng.u32(1..60);
            let is_mark = |at: &u32| {
                if len % 3 == 0 { at.is_multiple_of(1 << (rarity % 6)) } else { rng.u32(..rarity) == 0 }
            };
            let positions: Vec<u32> = (0..len).filter(is_mark).collect();
            let marks = Marks::new(len as usize, &positions);
            for position in 0..len {
                let latest = positions.iter().rfind(|&&mark| mark <= position).unwrap_or(&0);
                assert_eq!(marks.distance(position), position - latest);
                assert_eq!(marks.find(position).is_some(), position == *latest);
                assert!(marks.may_be_near()(position) || position - latest >= INLINE);
            }
        }
    }
}
