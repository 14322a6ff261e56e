//! A list of repeats, and the text that it leaves.

use std::ops::Range;

use crate::error::{Result, require};
use crate::transform::filter::splice::Splicer;

/// After `gap` kept bytes come `len` dropped ones, each a copy of the byte `distance` before it in the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Repeat {
    pub gap: u32,
    pub len: u32,
    pub distance: u32,
}

/// How many distances [`Recent`] holds. The format fixes it.
pub(crate) const RECENT: usize = 8;

/// The latest distances, in move-to-front order. They are cheap to use again. At first all are 0.
#[derive(Default)]
pub(crate) struct Recent(pub [u32; RECENT]);

impl Recent {
    pub fn position(&self, distance: u32) -> Option<usize> {
        self.0.iter().position(|&recent| recent == distance)
    }

    /// Moves `distance` to the front. If it is new, the oldest is forgotten.
    pub fn promote(&mut self, distance: u32) {
        let position = self.position(distance).unwrap_or(RECENT - 1);
        self.0.copy_within(..position, 1);
        self.0[0] = distance;
    }
}

/// How many bytes `repeats` take out of their text.
pub(crate) fn dropped_len(repeats: &[Repeat]) -> usize {
    repeats.iter().map(|repeat| repeat.len as usize).sum()
}

/// The ranges of a text of `len` bytes that `repeats` leave: one before each repeat, and one after the last.
pub(crate) fn kept_ranges(repeats: &[Repeat], len: usize) -> impl Iterator<Item = Range<usize>> {
    let mut position = 0;
    repeats.iter().map(Some).chain([None]).map(move |repeat| {
        let kept = position..repeat.map_or(len, |repeat| position + repeat.gap as usize);
        position = kept.end + repeat.map_or(0, |repeat| repeat.len as usize);
        kept
    })
}

/// Fills `text` from the kept text in its last `kept_len` bytes. Fails if `repeats` do not fit.
pub(crate) fn restore(repeats: &[Repeat], text: &mut [u8], kept_len: usize) -> Result<()> {
    require(kept_len <= text.len(), "the kept text is longer than its block")?;
    let mut splicer = Splicer::new(text, kept_len);
    for repeat in repeats {
        splicer.keep(repeat.gap as usize)?;
        splicer.repeat(repeat.distance as usize, repeat.len as usize)?;
    }
    splicer.finish()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_worked_example_and_what_does_not_fit() {
        let text = b"to be or not to be, that is";
        let repeat = Repeat { gap: 13, len: 5, distance: 13 };
        let kept: Vec<u8> =
            kept_ranges(&[repeat], text.len()).flat_map(|range| &text[range]).copied().collect();
        assert_eq!(kept, b"to be or not , that is");
        let restored = |repeat| {
            let mut buffer = [b"?????", &kept[..]].concat();
            restore(&[repeat], &mut buffer, kept.len()).ok().map(|()| buffer)
        };
        assert_eq!(restored(repeat).unwrap(), text);
        for [gap, len, distance] in [[13, 5, 14], [13, 5, 0], [13, 6, 13], [13, 4, 13], [23, 5, 13]] {
            assert_eq!(restored(Repeat { gap, len, distance }), None);
        }
    }
}
