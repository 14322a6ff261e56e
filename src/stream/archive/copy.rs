//! Giving an archive parity without compressing it again: its frames are copied as they are.

use std::io::Write;

use super::Archive;
use super::list::Coding;
use crate::error::{Error, Result};
use crate::format::{self, FrameType, UnplacedFrame, parity};

impl Archive<&[u8]> {
    /// Writes a copy of a `.bwz` that has so many percent of [parity](crate::Options::parity), in place of any that
    /// it had. The blocks keep their level. Their checksums are checked, but they are not decoded.
    ///
    /// ```
    /// let options = bwz::Options::new().level(9);
    /// let plain = bwz::compress_with(b"banana", &options)?;
    /// let mut copy = Vec::new();
    /// bwz::Archive::from_bytes(&plain, &options)?.copy_with_parity(2.0, &mut copy)?;
    /// assert_eq!(copy, bwz::compress_with(b"banana", &options.parity(2.0))?);
    /// # Ok::<(), bwz::Error>(())
    /// ```
    pub fn copy_with_parity(&self, percent: f64, mut out: impl Write) -> Result<()> {
        parity::check_percent(percent)?;
        let largest =
            self.blocks.iter().map(|block| block.stored().end - block.stored().start).max().unwrap_or(0);
        let needed = 2 * largest + parity::memory_to_write(percent, self.store.len(), largest as usize);
        self.options.budget().left_after(needed)?;

        let new_writer = || format::Writer::default().with_parity(Some(percent));
        let (mut writer, mut bytes) = (new_writer(), Vec::new());
        let mut extras = self.skippable.iter().filter(|frame| !frame.is(FrameType::Parity)).peekable();
        // Parity has a fixed cost for each stream, so the streams are merged into one. But a skippable frame,
        // such as a table of members, refers to the text of its own stream, so an archive that has one keeps
        // its streams.
        let keeps_streams = extras.peek().is_some();
        for block in self.blocks.iter().map(Some).chain([None]) {
            let start = block.map_or(u64::MAX, |block| block.stored().start);
            while let Some(extra) = extras.next_if(|extra| extra.frame.start < start) {
                writer.copy_skippable(extra, &self.store, &mut bytes)?;
            }
            let Some(block) = block else { break };
            if keeps_streams && block.original().start > 0 && matches!(block.coding, Coding::Bwz(_, 0)) {
                std::mem::replace(&mut writer, new_writer()).finish(&mut bytes)?;
            }
            let not_bwz = || Error::InvalidInput("a bz2 block cannot be given parity as it is".into());
            let frame = block.frame(&self.store)?.ok_or_else(not_bwz)?;
            writer.write(UnplacedFrame::copy_of(&frame)?, &mut bytes)?;
            out.write_all(&bytes)?;
            bytes.clear();
        }
        writer.finish(&mut bytes)?;
        out.write_all(&bytes)?;
        Ok(out.flush()?)
    }
}
