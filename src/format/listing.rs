//! Listing an archive's blocks from its end, index by index, without reading any block.
//!
//! An index ends with its own size, and its entries add up to the size of its stream. So each index
//! leads to the start of its stream, where the stream before it ends.

use std::borrow::Cow;
use std::ops::Range;

use super::header::{Entry, RawEntry};
use super::index::{Index, TAIL_SIZE};
use super::{INDEX_MARKER, STREAM_HEADER_SIZE, Skippable, read_stream_header};
use crate::error::{Error, Result, require};
use crate::input::Store;
use crate::wire::Fields;

/// The fewest bytes that are read at once. An archive that was flushed line by line has dozens of streams in
/// one such read.
const PAGE: u64 = 4096;

const NO_INDEX: &str = "no index ends here";

/// What the index says about a block.
pub(crate) struct ListedBlock {
    /// The bytes of the archive that hold the block's frame.
    pub frame: Range<u64>,
    pub entry: Entry,
    /// The offset of the block's text within the text of its stream.
    pub offset: u64,
}

/// All the frames of an archive, in order.
#[derive(Default)]
pub(crate) struct Listing {
    pub blocks: Vec<ListedBlock>,
    pub skippable: Vec<Skippable>,
}

/// A block or a skippable frame: its bytes in the archive, its entry, and its offset in its stream's text.
type ListedFrame = (Range<u64>, RawEntry, u64);

/// What an index says about its stream as a whole.
struct Stream {
    /// The offset in the archive of the stream's header.
    start: u64,
    /// The range of text offsets that the stream's frames cover. It starts at 0, unless the stream continues
    /// another.
    text: Range<u64>,
    is_continued: bool,
}

/// Lists the frames of every stream in `store`. Fails unless all of it is whole `.bwz` streams.
pub(crate) fn list(store: &Store<&[u8]>) -> Result<Listing> {
    let mut reader = Backwards::new(store);
    let mut frames = Vec::new();
    let mut end = store.len();
    // The text offset at which the following stream starts. It is 0 unless that stream is a continuation.
    let mut continued_at = 0;
    loop {
        let stream = reader.list_stream(end, &mut frames)?;
        let expected = if stream.is_continued { stream.text.end } else { 0 };
        require(continued_at == expected, "a stream is missing")?;
        (end, continued_at) = (stream.start, stream.text.start);
        if end == 0 {
            require(continued_at == 0, "a stream is missing")?;
            break;
        }
    }

    let mut listing = Listing::default();
    let mut len = 0;
    for (frame, entry, offset) in frames.into_iter().rev() {
        if entry.is_skippable() {
            listing.skippable.push(Skippable { kind: entry.method, frame, text: len - offset..len });
        } else {
            listing.blocks.push(ListedBlock { frame, entry: entry.of_block()?, offset });
            len += entry.len as u64;
        }
    }
    Ok(listing)
}

/// Reads an archive from its end towards its start, a page at a time.
struct Backwards<'a> {
    store: &'a Store<&'a [u8]>,
    /// The bytes of the latest read, which start at `page_start`.
    page: Cow<'a, [u8]>,
    page_start: u64,
}

impl<'a> Backwards<'a> {
    fn new(store: &'a Store<&'a [u8]>) -> Self {
        Self { store, page: Cow::Borrowed(&[]), page_start: 0 }
    }

    /// The `len` bytes before offset `end`.
    fn before(&mut self, end: u64, len: usize) -> Result<&[u8]> {
        let start = end.checked_sub(len as u64).ok_or(Error::corrupt(NO_INDEX))?;
        if start < self.page_start || end > self.page_start + self.page.len() as u64 {
            self.page_start = start.min(end.saturating_sub(PAGE));
            self.page = self.store.read_at(self.page_start, (end - self.page_start) as usize)?;
        }
        Ok(&self.page[(start - self.page_start) as usize..][..len])
    }

    fn skip_padding(&mut self, mut end: u64) -> Result<u64> {
        while end > 0 && self.before(end, 1)? == [0] {
            end -= 1;
        }
        Ok(end)
    }

    /// Adds the frames of the stream that ends at `end`, or before the zeros there, last first.
    fn list_stream(&mut self, end: u64, frames: &mut Vec<ListedFrame>) -> Result<Stream> {
        let end = self.skip_padding(end)?;
        let size = Index::size_from_tail(self.before(end, TAIL_SIZE)?).ok_or(Error::corrupt(NO_INDEX))?;
        let index_start = end.checked_sub(size as u64).ok_or(Error::corrupt(NO_INDEX))?;
        // The marker is checked first, so that a damaged size cannot cause a huge read.
        require(size > TAIL_SIZE && self.before(index_start + 4, 4)? == INDEX_MARKER, NO_INDEX)?;
        let index = Index::read(self.before(end, size)?, size)?;

        require(index.size == size, "the index does not add up")?;
        let (mut fields, mut entries) = (Fields::new(index.entries), Vec::new());
        while !fields.rest.is_empty() {
            entries.push(RawEntry::read(&mut fields)?);
        }

        let (len, is_continued) = (index.len, index.is_continued);
        let (mut frame_end, mut offset) = (index_start, len);
        for entry in entries.into_iter().rev() {
            offset =
                offset.checked_sub(entry.len as u64).ok_or(Error::corrupt("the index does not add up"))?;
            let start = frame_end.checked_sub(entry.frame_size(offset));
            let start = start.ok_or(Error::corrupt("the index lists more than the archive holds"))?;
            frames.push((start..frame_end, entry, offset));
            frame_end = start;
        }
        read_stream_header(self.before(frame_end, STREAM_HEADER_SIZE)?)?;
        Ok(Stream { start: frame_end - STREAM_HEADER_SIZE as u64, text: offset..len, is_continued })
    }
}
