//! The region of an archive that has arrived and may still be needed.
//!
//! It grows only as bytes arrive, so a size claimed by a damaged archive allocates nothing.

use std::io;

use crate::error::Result;

#[derive(Default)]
pub(crate) struct Buffered {
    /// The first `len` bytes are the archive's, from offset `start`.
    buffer: Vec<u8>,
    len: usize,
    start: u64,
}

impl Buffered {
    /// The offset in the archive of the next byte to arrive.
    pub fn end(&self) -> u64 {
        self.start + self.len as u64
    }

    /// The bytes from `offset`, which has not been forgotten.
    pub fn from(&self, offset: u64) -> &[u8] {
        &self.buffer[(offset.min(self.end()) - self.start) as usize..self.len]
    }

    /// Lets go of the bytes before `offset`. If that is past the end, the next byte arrives there.
    pub fn forget_before(&mut self, offset: u64) {
        let kept = self.from(offset).len();
        // Moving no more bytes than are dropped keeps the time linear.
        if 2 * kept <= self.len {
            self.buffer.copy_within(self.len - kept..self.len, 0);
            (self.start, self.len) = (offset, kept);
        }
    }

    /// Lets `fill` write up to `most` more bytes, and returns how many it says it wrote.
    pub fn append(&mut self, most: usize, fill: impl FnOnce(&mut [u8]) -> Result<usize>) -> Result<usize> {
        let end = self.len + most;
        if self.buffer.is_empty() {
            // Fresh zeros need not be written, so a short input touches few pages.
            self.buffer = vec![0; end];
        } else if end > self.buffer.len() {
            self.buffer.try_reserve(end - self.buffer.len()).map_err(io::Error::from)?;
            self.buffer.resize(end, 0);
        }
        let count = fill(&mut self.buffer[self.len..end])?.min(most);
        self.len += count;
        Ok(count)
    }

    /// Takes back the last `count` bytes that were appended.
    pub fn retract(&mut self, count: usize) {
        self.len -= count;
    }
}
