//! Finding the long repeats of a text that is far too long to sort as one block.
//!
//! Threads list the text's [`anchors`]. One pass then looks each up in a table of the earlier ones, and extends
//! what it finds in both directions.
//!
//! A repeat's first and last [`MARGIN`] bytes are kept. So a string of up to `MARGIN + 1` bytes that touches a
//! dropped byte lies wholly within the repeat, and has an earlier copy. The earliest copy of any such string is
//! therefore in the kept text, and a search that does not find it there need not decode the block.
//!
//! ```text
//! ... [ 32 kept | dropped | 32 kept ] ...      all three parts equal the text `distance` earlier
//! ```

use std::ops::Range;

use super::matching::extent;
use super::repeat::Repeat;
use crate::buffer::Buffer;
use crate::error::Result;
use crate::pipeline::share;
use crate::simd::prefetch;
use crate::transform::anchors::{self, Anchor};

/// The bytes that are kept at each end of a repeat. The format fixes it.
pub(crate) const MARGIN: usize = 32;

/// The shortest repeat, with its margins. Shorter ones are mostly cheaper to sort.
const MIN_LEN: usize = 512;

/// The fewest bytes that a repeat drops.
pub(crate) const MIN_DROPPED: usize = MIN_LEN - 2 * MARGIN;

/// About one position in this many is an anchor. Nearly every repeat of [`MIN_LEN`] bytes then has one.
const ANCHOR_RATE: usize = 64;

/// An anchor is looked up by a hash of this many bytes. With fewer, it would often find a copy that is nearer and
/// matches less.
const HASHED: usize = 64;

/// The table has one cell of four bytes for this many bytes of text.
const BYTES_PER_CELL: usize = 32;

/// A thread lists the anchors of this many bytes at a time, and the lists for a batch are held at once.
const CHUNK: usize = 1 << 20;
const BATCH: usize = 16 * CHUNK;

/// How many anchors ahead the table's cell is prefetched. The text that it points to is prefetched at half that.
const LOOKAHEAD: usize = 32;

/// About the most memory that [`find`] takes for a text of `len` bytes, with its result.
pub(crate) fn memory(len: usize) -> u64 {
    (len / BYTES_PER_CELL * size_of::<u32>() + len / MIN_DROPPED * size_of::<Repeat>()) as u64
}

/// The repeats to drop from `text`, without their margins. The result does not depend on the number of threads.
pub(crate) fn find(text: &[u8]) -> Result<Vec<Repeat>> {
    let mut table = Buffer::default();
    let latest = table.words(text.len() / BYTES_PER_CELL + 1)?;
    let mut finder = Finder { text, latest, repeats: Vec::new(), dropped_to: 0, distance: 0 };
    for batch in (0..text.len()).step_by(BATCH) {
        let chunks = (batch..text.len().min(batch + BATCH)).step_by(CHUNK);
        let list =
            |start: usize| anchors::within::<HASHED>(text, start..start + CHUNK, ANCHOR_RATE).collect();
        share(chunks, list).into_iter().for_each(|anchors: Vec<Anchor>| finder.visit_all(&anchors));
    }
    Ok(finder.repeats)
}

struct Finder<'a> {
    text: &'a [u8],
    /// A hash table of the latest anchor's position for each hash. It starts as zeros, which are harmless,
    /// since every match is verified.
    latest: &'a mut [u32],
    repeats: Vec<Repeat>,
    /// Where the dropped bytes of the last repeat end, and that repeat's distance.
    dropped_to: usize,
    distance: usize,
}

impl Finder<'_> {
    fn cell(&self, anchor: &Anchor) -> usize {
        (((anchor.hash >> 32) * self.latest.len() as u64) >> 32) as usize
    }

    fn visit_all(&mut self, anchors: &[Anchor]) {
        for (index, anchor) in anchors.iter().enumerate() {
            if let Some(ahead) = anchors.get(index + LOOKAHEAD) {
                prefetch(self.latest, self.cell(ahead));
                prefetch(self.text, self.latest[self.cell(&anchors[index + LOOKAHEAD / 2])] as usize);
            }
            let at = anchor.position;
            let cell = self.cell(anchor);
            let earlier = std::mem::replace(&mut self.latest[cell], at as u32) as usize;
            if at >= self.dropped_to + MARGIN {
                self.try_distances(at, [at - earlier, self.distance]);
            }
        }
    }

    /// Drops the longer of the matches around `at`, if it is long enough. After an edit, a copy usually goes on at
    /// the distance that it had, so that is the second one to try.
    fn try_distances(&mut self, at: usize, distances: [usize; 2]) {
        // The first margin may overlap the previous repeat, since only the dropped ranges must be apart.
        let floor = self.dropped_to.saturating_sub(MARGIN);
        let matches = distances.into_iter().filter(|&distance| distance > 0);
        let matches = matches.map(|distance| (extent(self.text, at, distance, floor), distance));
        if let Some((range, distance)) = matches.max_by_key(|(range, _)| range.len())
            && range.len() >= MIN_LEN
        {
            self.repeats.push(Repeat {
                gap: (range.start + MARGIN - self.dropped_to) as u32,
                len: (range.len() - 2 * MARGIN) as u32,
                distance: distance as u32,
            });
            (self.dropped_to, self.distance) = (range.end - MARGIN, distance);
        }
    }
}

/// Whether the margins of all `repeats` equal the text at their distances. The repeats lie within `text`.
pub(crate) fn have_margins(repeats: &[Repeat], text: &[u8]) -> bool {
    dropped_ranges(repeats).all(|(range, distance)| {
        let is_copy = |start: usize| text[start..][..MARGIN] == text[start - distance..][..MARGIN];
        range.start >= MARGIN + distance
            && range.end + MARGIN <= text.len()
            && is_copy(range.start - MARGIN)
            && is_copy(range.end)
    })
}

/// Whether all `repeats`, which lie within `text`, equal the text at their distances, margins included.
pub(crate) fn are_true(repeats: &[Repeat], text: &[u8]) -> bool {
    have_margins(repeats, text)
        && dropped_ranges(repeats)
            .all(|(range, distance)| text[range.start - distance..].starts_with(&text[range]))
}

/// The bytes of the text that each of `repeats` drops, and its distance.
fn dropped_ranges(repeats: &[Repeat]) -> impl Iterator<Item = (Range<usize>, usize)> {
    repeats.iter().scan(0, |end, repeat| {
        let start = *end + repeat.gap as usize;
        *end = start + repeat.len as usize;
        Some((start..*end, repeat.distance as usize))
    })
}

#[cfg(test)]
mod tests {
    use super::super::repeat::{dropped_len, kept_ranges};
    use super::*;

    #[test]
    fn a_copy_is_dropped_but_for_its_margins() {
        let mut rng = fastrand::Rng::with_seed(24);
        let unit: Vec<u8> = (0..5000).map(|_| rng.u8(2..)).collect();
        let text = [&unit[..], &[0], &unit, &[1]].concat();
        assert_eq!(find(&text).unwrap(), [Repeat { gap: 5001 + 32, len: 5000 - 64, distance: 5001 }]);
    }

    #[test]
    fn every_short_string_of_the_text_is_in_the_kept_text() {
        let mut rng = fastrand::Rng::with_seed(25);
        let (mut dropped, mut total) = (0, 0);
        for _ in 0..20 {
            let mut text = vec![0];
            for _ in 0..12 {
                text.extend((0..rng.usize(..600) >> rng.usize(..10)).map(|_| rng.u8(..)));
                let distance = rng.usize(1..=text.len());
                (0..rng.usize(..3000)).for_each(|_| text.push(text[text.len() - distance]));
            }
            let repeats = find(&text).unwrap();
            assert!(are_true(&repeats, &text));
            let kept = kept_ranges(&repeats, text.len()).flat_map(|range| text[range].windows(MARGIN + 1));
            let kept: std::collections::HashSet<&[u8]> = kept.collect();
            assert!(text.windows(MARGIN + 1).all(|string| kept.contains(string)));
            (dropped, total) = (dropped + dropped_len(&repeats), total + text.len());
        }
        // Copies with a short period may have no anchor, and are then kept.
        assert!(3 * dropped > total, "{dropped} of {total}");
    }
}
