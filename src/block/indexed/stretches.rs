//! The sample section of an indexed block.
//!
//! A *stretch* is the text from one sampled position to the next. Each can be decoded on its own, by
//! walking from the row after it, and the section may also count its newlines. So the shorter the
//! stretches, the less is decoded to reach a hit and give its line a number.

use std::ops::Range;

use super::directory::Directory;
use crate::block::{Payload, count_newlines, samples};
use crate::error::{Result, require};
use crate::pipeline::share;
use crate::ranges::Ranges;
use crate::transform::bwt::Samples;
use crate::wire::{BitReader, BitWriter, seal, unseal};

/// The Golomb order for the number of newlines in a stretch.
const NEWLINES_ORDER: u32 = 3;

/// Without `--index`, stretches have at least `1 << CLOSEST_SHIFT` bytes. Closer samples slow the sort
/// down.
const CLOSEST_SHIFT: u32 = 12;

/// Samples beyond those that decoding needs may add one byte for every this many of the block's segments.
const GROWTH: usize = 101;

/// A block is *repetitive* if its mean run is at least this long. In any other, decoding the runs takes
/// so long that closer samples would gain little.
const MIN_MEAN_RUN: usize = 8;

/// A block that is not repetitive counts its stretches' newlines only from this length on. A shorter one
/// is decoded so quickly that the counts are not worth their bytes.
const MIN_COUNTED: usize = 5 << 19;

/// A sample section that has been read and checked.
pub(crate) struct Stretches {
    pub samples: Samples,
    /// The number of newlines before each stretch, followed by the block's total. `None` if the block
    /// does not store them.
    pub newlines: Option<Vec<u32>>,
    len: usize,
}

/// A stretch that is to be decoded, by a walk from the row after its end to that of its start.
pub(super) struct PendingStretch<'a> {
    pub start_row: u32,
    pub end_row: u32,
    pub text: &'a mut [u8],
}

impl Stretches {
    pub(super) fn read(payload: &(impl Payload + ?Sized), directory: &Directory) -> Result<Self> {
        let sealed = payload.read(directory.samples.clone())?;
        let mut bits = BitReader::new(unseal(&sealed, "the block's samples")?, 0);
        let samples = samples::read(directory.len(), &mut bits)?;
        let total = directory.bucket(b'\n').len() as u32;
        let newlines = match bits.get(1) {
            1 => Some(running_totals(samples.rows.iter().map(|_| bits.golomb(NEWLINES_ORDER)))),
            _ => (total == 0).then(|| vec![0; samples.rows.len() + 1]),
        };
        require(
            !bits.overran()
                && samples.sentinel_row() == directory.summary.sentinel_row
                && newlines.as_ref().is_none_or(|newlines| newlines.last() == Some(&total)),
            "the samples do not match the directory",
        )?;
        Ok(Self { samples, newlines, len: directory.len() })
    }

    pub fn count(&self) -> usize {
        self.samples.rows.len()
    }

    /// The length of every stretch but the last.
    pub fn usual_len(&self) -> usize {
        self.len.min(1 << self.samples.shift)
    }

    pub fn positions(&self, stretch: usize) -> Range<usize> {
        stretch << self.samples.shift..self.len.min((stretch + 1) << self.samples.shift)
    }

    /// The stretches that hold some of the text at `positions`.
    pub fn covering(&self, positions: &Range<usize>) -> Range<usize> {
        let end = if positions.is_empty() { 0 } else { positions.end.div_ceil(1 << self.samples.shift) };
        positions.start >> self.samples.shift..end
    }

    /// The start of the stretch that holds `position`, and the newlines before that, if they are counted.
    pub fn newlines_up_to(&self, position: usize) -> Option<(usize, usize)> {
        let stretch = position >> self.samples.shift;
        Some((self.positions(stretch).start, self.newlines.as_ref()?[stretch] as usize))
    }

    /// Like [`Self::newlines_up_to`], for the stretch that holds newline number `before`, counted from 0.
    pub fn with_newline(&self, before: usize) -> Option<(usize, usize)> {
        let stretch = self.newlines.as_ref()?.partition_point(|&total| total as usize <= before) - 1;
        self.newlines_up_to(self.positions(stretch).start).filter(|_| stretch < self.count())
    }

    /// The sampled rows.
    pub fn rows(&self) -> Ranges {
        self.samples.rows.iter().map(|&row| row as usize..row as usize + 1).collect()
    }

    /// The stretches with these ascending `numbers`, each with its own part of the block's `text`.
    pub(super) fn pending<'a>(
        &self,
        numbers: impl Iterator<Item = usize>,
        text: &'a mut [u8],
    ) -> Vec<PendingStretch<'a>> {
        let mut parts = text.chunks_mut(self.usual_len());
        let mut next = 0;
        let take = |number: usize| {
            let text = parts.nth(number - std::mem::replace(&mut next, number + 1))?;
            let end_row = self.samples.rows.get(number + 1).copied().unwrap_or(0);
            Some(PendingStretch { start_row: self.samples.rows[number], end_row, text })
        };
        numbers.filter_map(take).collect()
    }

    /// Whether `text`, which is the stretches from `first` on, has the newlines that it should.
    pub fn agree_with(&self, first: usize, text: &[u8]) -> bool {
        self.newlines.as_ref().is_none_or(|totals| {
            let stored = totals[first..].windows(2).map(|pair| pair[1] - pair[0]);
            newlines_in(text, self.samples.shift)
                .into_iter()
                .zip(stored)
                .all(|(found, stored)| found == stored)
        })
    }
}

fn running_totals(counts: impl Iterator<Item = u32>) -> Vec<u32> {
    let mut total = 0u32;
    let totals = counts.map(|count| {
        total = total.saturating_add(count);
        total
    });
    std::iter::once(0).chain(totals).collect()
}

/// The newlines in each stretch of `text`.
fn newlines_in(text: &[u8], shift: u32) -> Vec<u32> {
    let counted = share(text.chunks(1 << shift.max(20)), |part| {
        part.chunks(1 << shift).map(|stretch| count_newlines(stretch) as u32).collect::<Vec<_>>()
    });
    counted.concat()
}

/// The shift at which the sort should sample a text of `len` bytes. [`write_cheaply`] may keep fewer.
pub(super) fn closest_shift(len: usize) -> u32 {
    CLOSEST_SHIFT.min(samples::shift_for_walking(len))
}

/// The section with all of `samples`, and the newline counts.
pub(super) fn write_all(samples: &Samples, text: &[u8]) -> Vec<u8> {
    write(samples, samples.shift, text.len(), Some(&newlines_in(text, samples.shift)))
}

/// The section for a block with this number of `runs`, whose segments take `size` bytes. A repetitive
/// block keeps as many of `samples` as [`GROWTH`] allows. Any other keeps only those that decoding needs.
pub(super) fn write_cheaply(samples: &Samples, text: &[u8], runs: usize, size: usize) -> Vec<u8> {
    let widest = samples::shift_for_walking(text.len()).max(samples.shift);
    let least = write(samples, widest, text.len(), None);
    let closest = match text.len() {
        len if len / MIN_MEAN_RUN >= runs => samples.shift,
        MIN_COUNTED.. => widest,
        _ => return least,
    };
    let newlines = newlines_in(text, samples.shift);
    (closest..=widest)
        .map(|shift| write(samples, shift, text.len(), Some(&newlines)))
        .find(|section| section.len() <= least.len() + size / GROWTH)
        .unwrap_or(least)
}

/// The section for stretches of `1 << shift` bytes. `samples` and `newlines` may be for shorter
/// stretches, and are thinned out or summed.
fn write(samples: &Samples, shift: u32, len: usize, newlines: Option<&[u32]>) -> Vec<u8> {
    let step = 1 << (shift - samples.shift);
    let rows = samples.rows.iter().copied().step_by(step).collect();
    let mut bits = BitWriter::default();
    samples::write(&Samples { shift, rows }, len, &mut bits);
    bits.put(1, u32::from(newlines.is_some()));
    for counts in newlines.unwrap_or_default().chunks(step) {
        bits.put_golomb(NEWLINES_ORDER, counts.iter().sum());
    }
    let mut section = bits.finish();
    seal(&mut section, 0);
    section
}
