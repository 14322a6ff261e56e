//! *Tracked* positions: those whose rows the sort must report. Position 0, which has the sentinel row, is
//! always one.
//!
//! The sort normally forgets a suffix's position as soon as it has the suffix's chain. It must not do so for
//! a chain that passes a tracked position, so it asks of every LMS suffix whether such a position lies just
//! before it. That question has to be cheap.
//!
//! So the text is cut into about as many *cells* as there are tracked positions, and one comparison with the
//! suffix's cell nearly always answers no.

/// The positions less than this far after a tracked one are *near* it. It covers the longest chain that is
/// stored without a position.
pub(super) const NEAR: u32 = 7;

/// A range that covers all the positions in one cell that are near a tracked position.
#[derive(Clone, Copy, Default)]
struct Cell {
    start: u32,
    len: u32,
}

pub(super) struct Tracked {
    /// In ascending order, from 0.
    positions: Vec<u32>,
    /// One for each `1 << shift` positions.
    cells: Vec<Cell>,
    /// How many tracked positions lie before each cell.
    earlier: Vec<u32>,
    shift: u32,
}

impl Tracked {
    /// Tracks position 0 and `positions`, which are in ascending order, in a text of `len` bytes.
    pub fn new(len: usize, positions: &[u32]) -> Self {
        let positions = [&[0], positions.strip_prefix(&[0]).unwrap_or(positions)].concat();
        let shift = (len / positions.len()).max(NEAR as usize).next_power_of_two().ilog2();
        let mut cells = vec![Cell::default(); (len >> shift) + 2];
        let mut earlier = vec![0; cells.len()];
        for &at in &positions {
            let end = at + NEAR;
            for cell in &mut cells[(at >> shift) as usize..=((end - 1) >> shift) as usize] {
                if cell.len == 0 {
                    cell.start = at;
                }
                cell.len = end - cell.start;
            }
            earlier[(at >> shift) as usize + 1] += 1;
        }
        for index in 1..cells.len() {
            earlier[index] += earlier[index - 1];
        }
        Self { positions, cells, earlier, shift }
    }

    pub fn positions(&self) -> &[u32] {
        &self.positions
    }

    /// A quick test that is true for every position that is [near](NEAR) a tracked one, and for few others.
    #[inline(always)]
    pub fn may_be_near(&self) -> impl Fn(u32) -> bool {
        let cells = &self.cells[..];
        let shift = self.shift;
        #[inline(always)]
        move |position| {
            cells
                .get((position >> shift) as usize)
                .is_some_and(|cell| position.wrapping_sub(cell.start) < cell.len)
        }
    }

    /// The index of the last tracked position at or before `position`.
    #[inline(always)]
    fn latest(&self, position: u32) -> usize {
        let cell = (position >> self.shift) as usize;
        let (first, end) = (self.earlier[cell] as usize, self.earlier[cell + 1] as usize);
        if end - first <= 1 {
            let has_one = self.positions.get(first).is_some_and(|&at| at <= position);
            return first + usize::from(has_one) - 1;
        }
        first + self.positions[first..end].partition_point(|&at| at <= position) - 1
    }

    /// How far `position` lies after the last tracked position at or before it.
    #[inline(always)]
    pub fn distance(&self, position: u32) -> u32 {
        position - self.positions[self.latest(position)]
    }

    /// The index of `position` among the tracked ones, if it is tracked.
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
            let is_tracked = |at: &u32| {
                if len % 3 == 0 { at.is_multiple_of(1 << (rarity % 6)) } else { rng.u32(..rarity) == 0 }
            };
            let positions: Vec<u32> = (0..len).filter(is_tracked).collect();
            let tracked = Tracked::new(len as usize, &positions);
            for position in 0..len {
                let latest = positions.iter().rfind(|&&at| at <= position).unwrap_or(&0);
                assert_eq!(tracked.distance(position), position - latest);
                assert_eq!(tracked.find(position).is_some(), position == *latest);
                assert!(tracked.may_be_near()(position) || position - latest >= NEAR);
            }
        }
    }
}
