//! A block of any format, from where it is found to the task that works on it.

use std::ops::Range;

use crate::block::Workspace;
use crate::buffer::{Buffer, BufferPool};
use crate::bz2;
use crate::error::Result;
use crate::format::Frame;

/// A block as a splitter or an index gives it.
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

    /// Where it lies in the archive, in bits. For plain text, only the size is right.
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
    /// Still coded, so the task may answer without decoding it. The pool has buffers for its text.
    Coded(Frame, BufferPool),
    /// A `.bz2` block, which has to be decoded to be sure of it, or plain text.
    Text(Buffer),
}

impl Block {
    pub fn into_text(self, workspace: &mut Workspace) -> Result<Buffer> {
        match self {
            Self::Coded(frame, buffers) => {
                let mut text = buffers.take();
                frame.decode(&mut text, workspace)?;
                Ok(text)
            }
            Self::Text(text) => Ok(text),
        }
    }
}
