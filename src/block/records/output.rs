//! The text of a part while it is being restored, a few bytes at a time.

use std::ops::Range;

use super::MISMATCH;
use crate::error::{Result, require};

/// A copy of this fixed length takes a few instructions, whereas one of any length is a call. Nearly all
/// fields and pieces of templates are shorter.
pub(super) const STRIDE: usize = 32;

pub(super) struct Output<'a> {
    /// What has not been written yet.
    rest: &'a mut [u8],
}

impl<'a> Output<'a> {
    pub fn new(text: &'a mut [u8]) -> Self {
        Self { rest: text }
    }

    /// How many bytes are still to be written.
    pub fn room(&self) -> usize {
        self.rest.len()
    }

    /// Appends `source[range]`. It may copy the bytes after those too, which later calls overwrite.
    #[inline(always)]
    pub fn copy(&mut self, source: &[u8], range: Range<usize>) -> Result<()> {
        let len = range.end - range.start;
        match (self.rest.first_chunk_mut::<STRIDE>(), source[range.start..].first_chunk::<STRIDE>()) {
            (Some(to), Some(from)) if len <= STRIDE => *to = *from,
            _ => {
                require(len <= self.room(), MISMATCH)?;
                self.rest[..len].copy_from_slice(&source[range]);
            }
        }
        self.rest = &mut std::mem::take(&mut self.rest)[len..];
        Ok(())
    }
}
