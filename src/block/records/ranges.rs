//! Storing the least and the greatest number that a part writes in each shape.
//!
//! A search needs them only roughly. So both ends are rounded outwards to a *step* that is about a
//! 200th of the distance between them, and the digits below that step are not stored.

use std::ops::RangeInclusive;

use crate::error::{Result, require};
use crate::wire::{BitReader, BitWriter};

/// The bits for the number of steps from the least number to the greatest.
const STEPS_BITS: u32 = 8;

/// The range of a shape in which no number is written.
pub(super) const EMPTY: RangeInclusive<i64> = RangeInclusive::new(i64::MAX, i64::MIN);

/// The range of a shape in which any number may be written.
pub(super) const ALL: RangeInclusive<i64> = i64::MIN..=i64::MAX;

pub(super) fn write(range: &RangeInclusive<i64>, bits: &mut BitWriter) {
    let is_stored = !range.is_empty() && *range != ALL;
    bits.put(1, u32::from(is_stored));
    let steps = |shift: u32| (range.end() >> shift).abs_diff(range.start() >> shift);
    let Some(shift) = (0..64).find(|&shift| is_stored && steps(shift) >> STEPS_BITS == 0) else {
        return bits.put(1, u32::from(*range == ALL));
    };
    let least = range.start() >> shift;
    let magnitude = if least < 0 { !least } else { least } as u64;
    let width = u64::BITS - magnitude.leading_zeros();
    bits.put(6, shift);
    bits.put(1, u32::from(least < 0));
    bits.put(6, width);
    (0..width).rev().for_each(|bit| bits.put(1, (magnitude >> bit) as u32 & 1));
    bits.put(STEPS_BITS, steps(shift) as u32);
}

pub(super) fn read(bits: &mut BitReader) -> Result<RangeInclusive<i64>> {
    let range = if bits.get(1) == 1 {
        let (shift, is_negative) = (bits.get(6), bits.get(1) == 1);
        let magnitude = (0..bits.get(6)).fold(0, |high, _| high << 1 | i128::from(bits.get(1)));
        let least = if is_negative { !magnitude } else { magnitude };
        let beyond = least + i128::from(bits.get(STEPS_BITS)) + 1;
        let [start, end] = [least << shift, (beyond << shift) - 1];
        require(start >= i64::MIN.into() && end <= i64::MAX.into(), "a shape's range is too wide")?;
        start as i64..=end as i64
    } else if bits.get(1) == 1 {
        ALL
    } else {
        EMPTY
    };
    require(!bits.overran(), "a shape has no range").map(|()| range)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_is_rounded_outwards() {
        for (range, rounded) in [
            (7..=7, 7..=7),
            (-3..=200, -3..=200),
            (1001..=2002, 1000..=2003),
            (i64::MIN + 1..=i64::MAX, ALL),
            (ALL, ALL),
            (EMPTY, EMPTY),
        ] {
            let mut bits = BitWriter::default();
            write(&range, &mut bits);
            assert_eq!(read(&mut BitReader::new(&bits.finish(), 0)).unwrap(), rounded);
        }
    }
}
