//! A sliding buffer over an archive: the bytes that have been read, and that a splitter may still need.
//!
//! Bytes are addressed by their offset in the archive. The buffer grows only as bytes arrive, so a size
//! that a damaged archive claims allocates nothing.

use std::io;

use crate::error::Result;

#[derive(Default)]
pub(crate) struct Buffered {
    /// The first `len` bytes are those of the archive from offset `start`. The rest is spare room.
    buffer: Vec<u8>,
    len: usize,
    start: u64,
}

impl Buffered {
    /// The offset in the archive of the next byte to arrive.
    pub fn end(&self) -> u64 {
        self.start + self.len as u64
    }

    /// The buffered bytes from the archive's `offset` on. The caller has not forgotten that offset.
    pub fn from(&self, offset: u64) -> &[u8] {
        &self.buffer[(offset.min(self.end()) - self.start) as usize..self.len]
    }

    /// Allows the bytes before `offset` to be dropped. An `offset` beyond the end skips part of the
    /// archive: the next byte that is appended counts as the one at `offset`.
    pub fn forget_before(&mut self, offset: u64) {
        let kept = self.from(offset).len();
        // The kept bytes move to the front only when at least as many are dropped. That keeps the total
        // copying linear in the archive's size.
        if 2 * kept <= self.len {
            self.buffer.copy_within(self.len - kept..self.len, 0);
            (self.start, self.len) = (offset, kept);
        }
    }

    /// Gives `fill` room for `most` more bytes. It returns how many it wrote, and so does this.
    pub fn append(&mut self, most: usize, fill: impl FnOnce(&mut [u8]) -> Result<usize>) -> Result<usize> {
        let end = self.len + most;
        if self.buffer.is_empty() {
            // The allocator gives zeroed memory without writing to it, so a short input touches few
            // pages.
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
