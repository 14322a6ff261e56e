//! A block of any format, in its two forms: as it is found in an archive, and as a task receives it.
//!
//! The driver turns the first into the second, on a worker thread.

use std::ops::Range;

use crate::block::Workspace;
use crate::buffer::{Buffer, BufferPool};
use crate::bz2;
use crate::error::Result;
use crate::format::Frame;

/// A block that a splitter or an index has found. Nothing in it has been decoded or checked.
pub(super) enum FoundBlock {
    Bwz(Frame),
    Bz2(bz2::Found),
    /// Part of an input that is not compressed.
    Plain(Buffer),
}

impl FoundBlock {
    /// The length of its text, if that is known before it is decoded.
    pub fn stated_len(&self) -> Option<usize> {
        match self {
            Self::Bwz(frame) => Some(frame.header.entry.len),
            Self::Bz2(_) => None,
            Self::Plain(text) => Some(text.len()),
        }
    }

    /// Where the block lies in the archive. The unit is bits, since `.bz2` blocks do not start on whole
    /// bytes. Plain text has no place in an archive, so its range starts at 0 and gives only its size.
    pub fn bits(&self) -> Range<u64> {
        match self {
            Self::Bwz(frame) => 8 * frame.extent().start..8 * frame.extent().end,
            Self::Bz2(block) => block.bits.clone(),
            Self::Plain(text) => 0..8 * text.len() as u64,
        }
    }
}

/// A block as a task receives it.
pub(crate) enum Block {
    /// A `.bwz` block, still coded, so that a search may answer from its index without decoding it. The
    /// pool lends a buffer for the text if that is needed.
    Coded(Frame, BufferPool),
    /// Plain text, or the text of a `.bz2` block. The driver always decodes those, since the length of
    /// their text is stored nowhere, and only decoding confirms where they end.
    Text(Buffer),
}

impl Block {
    pub fn into_text(self, workspace: &mut Workspace) -> Result<Buffer> {
        match self {
            Self::Coded(frame, buffers) => frame.into_text(&buffers, workspace),
            Self::Text(text) => Ok(text),
        }
    }
}
