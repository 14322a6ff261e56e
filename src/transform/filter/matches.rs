//! Putting back the long repeats that bwz 1.0 and 1.1 removed.
//!
//! The filtered text is a list of *matches*, each a gap, a length and a distance, and then the text without
//! them. New archives have [`repeats`](crate::transform::repeats) in its place.

use super::splice::{self, Splicer};
use crate::error::Result;

/// The shortest match.
const MIN_LEN: usize = 192;

pub(super) fn invert(text: &mut [u8], filtered_len: usize) -> Result<()> {
    let len = text.len();
    let mut distance = 0;
    splice::undo(text, filtered_len, |fields, splicer: &mut Splicer| {
        splicer.keep(fields.at_most(len)?)?;
        let count = fields.at_most(len)? + MIN_LEN;
        distance = Some(fields.at_most(len)?).filter(|&stated| stated > 0).unwrap_or(distance);
        splicer.repeat(distance, count)
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn three_numbers_become_a_long_repeat() {
        let mut text = [&[0; 194][..], &[3, 2, 6, 2], b"ab!"].concat();
        super::invert(&mut text, 7).unwrap();
        assert_eq!(text, [&b"ab".repeat(100)[..], b"!"].concat());
    }
}
