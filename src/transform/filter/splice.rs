//! The form shared by the filters that remove bytes: a list of edits, then the bytes that are kept.

use crate::error::{Result, require};
use crate::wire::Fields;

const MISMATCH: &str = "the filter's edits do not match the block's size";

/// Restores a text in place, from kept bytes that lie at its end. The write position starts behind the read
/// position, and reaches it with the last edit.
pub(crate) struct Splicer<'a> {
    text: &'a mut [u8],
    written: usize,
    read: usize,
}

impl<'a> Splicer<'a> {
    /// The kept bytes are the last `kept_len` of `text`.
    pub fn new(text: &'a mut [u8], kept_len: usize) -> Self {
        Self { read: text.len() - kept_len, written: 0, text }
    }

    /// Fails unless the edits have filled all the room before the remaining kept bytes.
    pub fn finish(self) -> Result<()> {
        require(self.written == self.read, MISMATCH)
    }

    /// Copies the next `count` of the kept bytes.
    pub fn keep(&mut self, count: usize) -> Result<()> {
        require(count <= self.text.len() - self.read, MISMATCH)?;
        self.text.copy_within(self.read..self.read + count, self.written);
        (self.written, self.read) = (self.written + count, self.read + count);
        Ok(())
    }

    pub fn insert(&mut self, bytes: &[u8]) -> Result<()> {
        require(bytes.len() <= self.read - self.written, MISMATCH)?;
        self.text[self.written..][..bytes.len()].copy_from_slice(bytes);
        self.written += bytes.len();
        Ok(())
    }

    /// Writes `count` bytes, each a copy of the one `distance` before it.
    pub fn repeat(&mut self, distance: usize, count: usize) -> Result<()> {
        require((1..=self.written).contains(&distance) && count <= self.read - self.written, MISMATCH)?;
        let source = self.written - distance;
        let end = self.written + count;
        while self.written < end {
            let step = (self.written - source).min(end - self.written);
            self.text.copy_within(source..source + step, self.written);
            self.written += step;
        }
        Ok(())
    }
}

/// Fills `text` from the filtered text at its end. `edit` reads one edit from the list and makes it.
pub(super) fn undo(
    text: &mut [u8],
    filtered_len: usize,
    mut edit: impl FnMut(&mut Fields, &mut Splicer) -> Result<()>,
) -> Result<()> {
    let mut fields = Fields::new(&text[text.len() - filtered_len..]);
    let list = fields.counted()?.to_vec();
    let kept_len = fields.rest.len();
    let mut splicer = Splicer::new(text, kept_len);
    let mut fields = Fields::new(&list);
    while !fields.rest.is_empty() {
        edit(&mut fields, &mut splicer)?;
    }
    splicer.finish()
}
