//! A set of positions or rows, kept as ranges: `1..3`, `8..9` and `2..5` make `1..5` and `8..9`.

use std::ops::{Deref, Range};

/// Its ranges ascend, and are neither empty nor adjacent.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ranges(Vec<Range<usize>>);

impl Ranges {
    /// How many numbers it has.
    pub fn total(&self) -> usize {
        self.0.iter().map(Range::len).sum()
    }

    /// The range that holds `number` or ends at it. If there is none, an empty range at `number`.
    #[inline]
    pub fn around(&self, number: usize) -> Range<usize> {
        let next = self.0.get(self.0.partition_point(|range| range.end < number));
        next.filter(|range| range.start <= number).cloned().unwrap_or(number..number)
    }

    #[inline]
    pub fn contains(&self, number: usize) -> bool {
        self.around(number).end > number
    }

    /// Whether it has any number in `range`.
    #[cfg(feature = "unstable-stages")]
    pub fn meets(&self, range: Range<usize>) -> bool {
        let next = self.0.get(self.0.partition_point(|own| own.end <= range.start));
        !range.is_empty() && next.is_some_and(|own| own.start < range.end)
    }

    /// The parts of `range` that it does not have. Some may be empty.
    pub fn gaps_in(&self, range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let later = &self.0[self.0.partition_point(|own| own.end <= range.start)..];
        let within = later.iter().take_while(move |own| own.start < range.end).cloned();
        within
            .chain(Some(range.end..range.end))
            .scan(range.start, |start, own| Some(std::mem::replace(start, own.end)..own.start))
    }

    /// Each of its numbers, ascending.
    pub fn numbers(&self) -> impl Iterator<Item = usize> {
        self.0.iter().cloned().flatten()
    }
}

impl Extend<Range<usize>> for Ranges {
    fn extend<I: IntoIterator<Item = Range<usize>>>(&mut self, ranges: I) {
        self.0.extend(ranges.into_iter().filter(|range| !range.is_empty()));
        self.0.sort_by_key(|range| range.start);
        self.0.dedup_by(|later, earlier| {
            let touches = later.start <= earlier.end;
            if touches {
                earlier.end = earlier.end.max(later.end);
            }
            touches
        });
    }
}

impl FromIterator<Range<usize>> for Ranges {
    fn from_iter<I: IntoIterator<Item = Range<usize>>>(ranges: I) -> Self {
        let mut set = Self::default();
        set.extend(ranges);
        set
    }
}

impl Deref for Ranges {
    type Target = [Range<usize>];

    fn deref(&self) -> &[Range<usize>] {
        &self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_that_touch_become_one() {
        let set = Ranges::from_iter([1..3, 8..9, 2..5, 7..7, 5..6]);
        assert_eq!((&*set, set.total()), (&[1..6, 8..9][..], 6));
        assert_eq!([0, 1, 6, 7].map(|number| set.around(number)), [0..0, 1..6, 1..6, 7..7]);
        assert!((0..10).filter(|&number| set.contains(number)).eq(set.numbers()));
        assert!(set.gaps_in(3..12).flatten().eq([6, 7, 9, 10, 11]));
    }
}
