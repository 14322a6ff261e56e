//! What a worker does with a collected `.bwz` text: cut it into blocks, code each, and verify them if asked.
//!
//! With [`Options::long`](super::Options::long), the text is far larger than usual, and all threads share it.
//! If it has far repeats, it becomes one [long block](crate::block::long). If not, its parts become ordinary
//! blocks. Either way the parts are coded side by side, and each one's memory is released when it is done.

use super::options::Progress;
use crate::block::long::write::{CodedPart, LongBlock};
use crate::block::lookup::PartSummary;
use crate::block::{self, Recipe, Workspace};
use crate::buffer::{self, footprint};
use crate::error::Result;
use crate::format::{UnplacedFrame, digest};
use crate::pipeline::share_among;

/// How a text is cut into blocks and coded, with or without `long`.
#[derive(Clone)]
pub(super) struct Coding {
    pub recipe: Recipe,
    /// Whether the survey may cut the text.
    pub cut: bool,
    /// The length of the stream up to the text's end, as the survey should see it.
    pub stream_len: u64,
    pub verify: bool,
    pub progress: Progress,
}

impl Coding {
    /// Codes `text` as one block or several. `finish` gets each block's text and frame.
    pub fn blocks<T>(
        &self,
        text: &[u8],
        workspace: &mut Workspace,
        finish: impl Fn(&[u8], UnplacedFrame) -> T,
    ) -> Result<Vec<T>> {
        let blocks =
            if self.cut { self.recipe.cut(text, self.stream_len) } else { vec![(text, self.recipe)] };
        let coded = blocks.into_iter().map(|(text, recipe)| {
            let frame = UnplacedFrame::new(text, block::encode_or_store(text, recipe, workspace)?);
            self.progress.advance(text.len());
            if self.verify {
                frame.verify(text, workspace)?;
            }
            Ok(finish(text, frame))
        });
        coded.collect()
    }

    /// Codes a large `text` in parts of `part_len` bytes, on at most `threads`. It leaves garbage in `text`.
    pub fn long(&self, text: &mut [u8], part_len: usize, threads: usize) -> Result<Vec<UnplacedFrame>> {
        let Some(long) = LongBlock::plan(text, part_len)? else {
            return self.parts(text, part_len, threads, |_, frame| frame.releasing());
        };
        let (len, digest) = (text.len(), digest(text));
        if self.verify {
            long.verify_repeats(text)?;
        }
        let kept = long.take_out(text);
        self.progress.advance(len - kept.len());
        // Parts of equal length keep the threads equally busy.
        let part_len = kept.len().div_ceil(kept.len().div_ceil(part_len));
        let parts = self.parts(kept, part_len, threads, |text, frame| {
            let (method, payload) = frame.into_coded();
            CodedPart { method, payload, summary: PartSummary::of(text) }
        })?;
        let (method, payload) = long.join(parts);
        if self.verify {
            long.verify_payload(&payload)?;
        }
        Ok(vec![UnplacedFrame::with_digest(len, digest, (method, payload)).releasing()])
    }

    fn parts<T: Send>(
        &self,
        text: &mut [u8],
        part_len: usize,
        threads: usize,
        finish: impl Fn(&[u8], UnplacedFrame) -> T + Sync,
    ) -> Result<Vec<T>> {
        let coded = share_among(threads, text.chunks_mut(part_len), |workspace, part| {
            let blocks = self.blocks(part, workspace, &finish);
            buffer::release(part);
            blocks
        });
        Ok(coded.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }
}

/// About the most memory that [`Coding::long`] takes for a text of `len` bytes, apart from what its threads take.
pub(super) fn memory_for_long(len: usize) -> u64 {
    let payload = if buffer::CAN_RELEASE { 0 } else { 2 * len as u64 };
    footprint(len) + LongBlock::memory(len) + payload
}
