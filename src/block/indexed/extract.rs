//! Reading parts of a block's text, by decoding only the [`stretches`](super::stretches) that hold them.
//!
//! The checksum of the whole text cannot cover such a read. Those of the directory, the samples and
//! each segment do. Besides, the walk through a stretch must arrive at the sample where it starts,
//! and pass as many newlines as are stored for it.

use std::ops::Deref;

use super::OpenBlock;
use super::cost::Walks;
use crate::block::Payload;
use crate::error::{Result, require};
use crate::ranges::Ranges;
use crate::transform::inverse::{FirstColumn, WALKERS};

/// The most bytes of text that one thread takes at a time. It takes more if that is needed to give each
/// of its walkers a stretch.
const BATCH: usize = 2 << 20;

pub(super) const MISMATCH: &str = "the samples do not match the block";

impl<P: Deref<Target: Payload + Sync>> OpenBlock<P> {
    /// Decodes the stretches that hold the `wanted` positions into their ranges of `text`. `decoded` is
    /// the set of positions that `text` has already, and is extended. Returns `false`, and does nothing,
    /// if decoding the whole text would be quicker.
    pub fn fetch(&mut self, wanted: &Ranges, decoded: &mut Ranges, text: &mut [u8]) -> Result<bool> {
        let stretches = self.stretches()?;
        let covering: Ranges = wanted.iter().map(|positions| stretches.covering(positions)).collect();
        let is_missing = |&stretch: &usize| !decoded.contains(stretches.positions(stretch).start);
        let missing: Vec<usize> = covering.numbers().filter(is_missing).collect();
        let steps = missing.len() * stretches.usual_len();
        let walks = Walks { steps: steps as f64, walkers: missing.len() };
        let Some(way) = self.costs.to_walk(walks) else { return Ok(false) };
        self.costs.spend(way, walks);
        self.prepare(way, Some(&Ranges::default()))?;
        self.extract(missing.iter().copied(), text)?;
        require(
            missing.iter().all(|&stretch| stretches.agree_with(stretch, &text[stretches.positions(stretch)])),
            MISMATCH,
        )?;
        decoded.extend(missing.into_iter().map(|stretch| stretches.positions(stretch)));
        Ok(true)
    }

    /// Decodes the stretches with these ascending `numbers` into their ranges of `text`, by the LF
    /// mapping that has been prepared.
    pub(super) fn extract(&mut self, numbers: impl Iterator<Item = usize>, text: &mut [u8]) -> Result<()> {
        let stretches = self.stretches()?;
        let first_column = FirstColumn::new(&self.directory.first_rows);
        let batch = WALKERS.max(BATCH / stretches.usual_len());
        let arrived = self.in_batches(&mut stretches.pending(numbers, text), batch, |lf, batch| {
            lf.extract(batch, &first_column)
        })?;
        require(!arrived.contains(&false), MISMATCH)
    }

    /// Whether the block has counted the newlines in each stretch.
    pub fn counts_newlines(&mut self) -> Result<bool> {
        Ok(self.stretches()?.newlines.is_some())
    }
}
