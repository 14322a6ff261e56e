//! What a worker does with a collected `.bwz` text: cut it into blocks, code each, and verify them if asked.
//!
//! With [`Options::long`](super::Options::long), the text is far larger than usual, and all threads share it.
//! If it has far repeats, it becomes one [long block](crate::block::long). If not, its parts become ordinary
//! blocks. Either way the parts are coded side by side, and each one's memory is released when it is done.

use super::options::Progress;
use crate::block::long::write::{CodedPart, LongBlock};
use crate::block::lookup::PartSummary;
use crate::block::{self, Recipe, Text, Workspace};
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
    /// Codes `text` as one block or several, and leaves garbage in it. `describe` gets each block's text first,
    /// and its result is returned beside the frame.
    pub fn blocks<T>(
        &self,
        mut text: &mut [u8],
        workspace: &mut Workspace,
        describe: impl Fn(&[u8]) -> T,
    ) -> Result<Vec<(UnplacedFrame, T)>> {
        let blocks =
            if self.cut { self.recipe.cut(text, self.stream_len) } else { vec![(&*text, self.recipe)] };
        let blocks: Vec<(usize, Recipe)> =
            blocks.into_iter().map(|(text, recipe)| (text.len(), recipe)).collect();
        let coded = blocks.into_iter().map(|(len, recipe)| {
            let own;
            (own, text) = std::mem::take(&mut text).split_at_mut(len);
            let (digest, description) = (digest(own), describe(own));
            let input = if self.verify { Text::Kept(own) } else { Text::Disposable(own) };
            let frame =
                UnplacedFrame::with_digest(len, digest, block::encode_or_store(input, recipe, workspace)?);
            self.progress.advance(len);
            if self.verify {
                frame.verify(own, workspace)?;
            }
            Ok((frame, description))
        });
        coded.collect()
    }

    /// Codes a large `text` in parts of `part_len` bytes, on at most `threads`. It leaves garbage in `text`.
    pub fn long(&self, text: &mut [u8], part_len: usize, threads: usize) -> Result<Vec<UnplacedFrame>> {
        let Some(long) = LongBlock::plan(text, part_len)? else {
            let blocks = self.parts(text, part_len, threads, |_| ())?;
            return Ok(blocks.into_iter().map(|(frame, ())| frame.releasing()).collect());
        };
        let (len, digest) = (text.len(), digest(text));
        if self.verify {
            long.verify_repeats(text)?;
        }
        let kept = long.take_out(text);
        self.progress.advance(len - kept.len());
        // Parts of equal length keep the threads equally busy.
        let part_len = kept.len().div_ceil(kept.len().div_ceil(part_len));
        let parts =
            self.parts(kept, part_len, threads, PartSummary::of)?.into_iter().map(|(frame, summary)| {
                let (method, payload) = frame.into_coded();
                CodedPart { method, payload, summary }
            });
        let (method, payload) = long.join(parts.collect());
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
        describe: impl Fn(&[u8]) -> T + Sync,
    ) -> Result<Vec<(UnplacedFrame, T)>> {
        let coded = share_among(threads, text.chunks_mut(part_len), |workspace, part| {
            let blocks = self.blocks(part, workspace, &describe);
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
