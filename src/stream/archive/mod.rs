//! Random access to an archive's original.

mod copy;
mod lines;
mod list;
mod members;
mod open;
mod reading;
mod recent;
mod saved;

use std::fmt;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

pub use list::BlockInfo;
use list::BlockList;
use recent::RecentBlocks;

use super::driver::Driver;
use super::{Format, Options, Text};
use crate::error::{Error, Result};
use crate::format::{FrameType, Skippable};
use crate::input::{self, Store};

/// An archive opened for seeking and searching. Reading it gives the original.
///
/// Opening a `.bwz` reads only its index. A `.bz2` has none, so opening decodes it once, unless
/// one has been [saved](Self::save_index) for it.
///
/// After a seek, a short read decodes only a few kilobytes of an indexed block. The checksums of the
/// block's coded parts cover such a read, but that of its whole text cannot. The last few blocks that
/// seeks led to stay decoded, up to 128 MiB and within the memory limit.
///
/// ```
/// use std::io::{Cursor, Read, Seek, SeekFrom};
///
/// let mut archive = bwz::Archive::new(Cursor::new(bwz::compress(b"mississippi")?))?;
/// assert_eq!(archive.locate(b"issi")?, [1, 4]);
/// archive.seek(SeekFrom::End(-3))?;
/// assert_eq!(std::io::read_to_string(archive)?, "ppi");
/// # Ok::<(), bwz::Error>(())
/// ```
///
/// Plain `Archive` owns its source. An `Archive<&[u8]>` [borrows](Self::from_bytes) it.
pub struct Archive<B = &'static [u8]> {
    pub(crate) store: Store<B>,
    pub(crate) options: Options,
    format: Format,
    blocks: Arc<[BlockInfo]>,
    /// The frames that hold no text.
    pub(crate) skippable: Arc<[Skippable]>,
    index_warning: Option<Error>,
    position: u64,
    /// The bytes read since the last seek, from which the size of the next read is guessed. It starts at its
    /// maximum, so that reading from the front without a seek decodes whole blocks.
    read_since_seek: u64,
    recent: RecentBlocks,
    /// The blocks that have been submitted to the driver, as a range of `blocks`.
    ahead: Range<usize>,
    /// The offset up to which the caller has promised to read; see [`Self::read_ahead_to`].
    wanted_until: u64,
    driver: Driver<Text>,
}

impl<'a> Archive<&'a [u8]> {
    fn with_blocks(store: Store<&'a [u8]>, list: BlockList, options: &Options) -> Result<Self> {
        Self::sharing(store, list.blocks.into(), list.skippable.into(), options)
    }

    fn sharing(
        store: Store<&'a [u8]>,
        blocks: Arc<[BlockInfo]>,
        skippable: Arc<[Skippable]>,
        options: &Options,
    ) -> Result<Self> {
        let archive = Self {
            format: open::format_of(&store)?.unwrap_or_default(),
            driver: Driver::of_texts(options),
            store,
            options: options.clone().recover(false),
            blocks,
            skippable,
            index_warning: None,
            position: 0,
            read_since_seek: u64::MAX,
            recent: RecentBlocks::default(),
            ahead: 0..0,
            wanted_until: 0,
        };
        options.check_output(archive.original_size()).map(|()| archive)
    }

    /// The archive's format. If archives of both formats were joined, it is that of the first.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The size of the original.
    pub fn original_size(&self) -> u64 {
        self.blocks.last().map_or(0, |block| block.original().end)
    }

    /// The newlines in the original, which `wc -l` calls its lines.
    pub fn newline_count(&self) -> u64 {
        self.blocks.last().map_or(0, |block| block.newlines.end)
    }

    /// The bytes of the archive that are [parity](Options::parity). That is 0 if a `.bz2` is joined to it.
    pub fn parity_size(&self) -> u64 {
        let parity = self.skippable.iter().filter(|frame| frame.is(FrameType::Parity));
        parity.map(|parity| parity.frame.end - parity.frame.start).sum()
    }

    /// The blocks, in order.
    pub fn blocks(&self) -> &[BlockInfo] {
        &self.blocks
    }

    /// Promises that reading will go on up to offset `end`, so that the blocks before it can be
    /// decoded ahead, in parallel. Otherwise a block is decoded only when a read reaches it.
    pub fn read_ahead_to(&mut self, end: u64) {
        self.wanted_until = end;
    }
}

impl Read for Archive<&[u8]> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        input::read_buffered(self, out)
    }
}

impl Seek for Archive<&[u8]> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.original_size().checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or_else(|| Error::InvalidInput("cannot seek before the start".into()))?;
        if to != SeekFrom::Current(0) {
            self.read_since_seek = 0;
        }
        Ok(self.position)
    }
}

impl fmt::Debug for Archive<&[u8]> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Archive")
            .field("format", &self.format)
            .field("position", &self.position)
            .finish_non_exhaustive()
    }
}
