//! Finding lines in an archive's original: by their number, or near an offset.

use std::io::{BufRead, Seek, SeekFrom};
use std::ops::Range;

use super::Archive;
use crate::error::{Error, Result};

impl Archive<&[u8]> {
    /// The offset at which line `number` starts, counting from 1, or the original's size if it has
    /// fewer lines. Decodes at most one block, and of an indexed block mostly a small part.
    pub fn line_offset(&mut self, number: u64) -> Result<u64> {
        // Line 2 starts after the first newline, which has no others before it.
        let Some(earlier_newlines) = number.checked_sub(2) else { return Ok(0) };
        let index = self.blocks.partition_point(|block| block.newlines.end <= earlier_newlines);
        let Some(block) = self.blocks.get(index) else { return Ok(self.original_size()) };
        let start = block.original().start;
        let before = (earlier_newlines - block.newlines.start) as usize;
        // Like a seek, this jumps to a place that the caller will probably come back to.
        self.read_since_seek = 0;
        let newline =
            match self.in_part(index, move |text, workspace| text.try_nth_newline(before, workspace))? {
                Some(newline) => Some(newline),
                None => memchr::memchr_iter(b'\n', self.whole_block(index)?).nth(before),
            };
        Ok(start + newline.map_or(0, |newline| newline as u64 + 1))
    }

    /// The bytes of the original that are share number `share` of `shares`, counted from 1.
    ///
    /// The original is cut into equal parts, and each cut then moves on to just after the next newline. So
    /// the shares hold whole lines, together they are the original, and each can be found without reading the
    /// others. This seeks to the share's start.
    ///
    /// ```
    /// let bytes = bwz::compress(b"one\ntwo\nthree\nfour\n")?;
    /// let mut archive = bwz::Archive::from_bytes(&bytes, &bwz::Options::new())?;
    /// assert_eq!([archive.share(1, 2)?, archive.share(2, 2)?], [0..14, 14..19]);
    /// # Ok::<(), bwz::Error>(())
    /// ```
    pub fn share(&mut self, share: u64, shares: u64) -> Result<Range<u64>> {
        if !(1..=shares).contains(&share) {
            return Err(Error::InvalidInput(format!("there is no share {share} of {shares}")));
        }
        let size = self.original_size();
        let [from, to] =
            [share - 1, share].map(|cut| (u128::from(size) * u128::from(cut) / u128::from(shares)) as u64);
        let start = if share == 1 { Some(0) } else { self.after_newline(from..to)? };
        let range = match start {
            Some(start) => start..self.after_newline(to..size)?.unwrap_or(size),
            // No line starts in this part, so an earlier share has all of it.
            None => to..to,
        };
        self.seek(SeekFrom::Start(range.start))?;
        Ok(range)
    }

    /// The offset just after the first newline within `range`.
    fn after_newline(&mut self, range: Range<u64>) -> Result<Option<u64>> {
        self.seek(SeekFrom::Start(range.start))?;
        self.read_ahead_to(0);
        while self.position < range.end {
            let text = self.fill_buf()?;
            let (newline, len) = (memchr::memchr(b'\n', text), text.len());
            if let Some(newline) = newline {
                return Ok(Some(self.position + newline as u64 + 1).filter(|&after| after <= range.end));
            }
            self.consume(len);
        }
        Ok(None)
    }
}
