//! The index that ends a stream: an entry for each frame, then the trailer.
//!
//! Read forwards, it proves that no block was lost. Found from the end, it [lists](super::listing)
//! the blocks without reading any.

use crc32fast::Hasher;

use super::INDEX_MARKER;
use super::header::RawHeader;
use crate::block::Version;
use crate::error::{Error, Result, check_crc, require};
use crate::wire::{Fields, put_counted, put_varint, seal, unseal};

/// An index's last byte. It is not zero, so that a reader can find the index behind zero padding.
const END: u8 = b'Z';

/// The size of an index's last three fields: its own size, its CRC and [`END`].
pub(super) const TAIL_SIZE: usize = 9;

/// How many bytes of entries an index may have beyond those of the frames that a reader has seen. An index
/// that lists lost frames can then still be read, and the loss be named.
pub(super) const ROOM_FOR_LOST: usize = 64 << 10;

/// What a stream's frames add up to, and so what its index and its version must say.
pub(super) struct Totals {
    /// The length of the stream's text, plus that of the stream that it continues.
    pub len: u64,
    /// The oldest version of the format that has all that the stream holds.
    pub needs: Version,
    /// The CRC of the stream's text, combined from those of its blocks.
    text: Hasher,
    /// The CRC and the size of the entries that the index must have. The entries themselves are not kept.
    entries: Hasher,
    entries_size: usize,
}

impl Totals {
    /// For a stream whose text starts at `offset`. That is 0, unless it continues another.
    pub fn starting_at(offset: u64) -> Self {
        let needs = if offset > 0 { Version::V3 } else { Version::V1 };
        Self { len: offset, needs, text: Hasher::new(), entries: Hasher::new(), entries_size: 0 }
    }

    pub fn add(&mut self, header: &RawHeader) {
        self.len = self.len.saturating_add(header.entry.len as u64);
        self.needs = self.needs.max(header.entry.version().unwrap_or(Version::V3));
        if !header.entry.is_skippable() {
            self.text.combine(&Hasher::new_with_initial_len(header.text_crc, header.entry.len as u64));
        }
        let mut entry = Vec::new();
        header.entry.write(&mut entry);
        self.entries.update(&entry);
        self.entries_size = self.entries_size.saturating_add(entry.len());
    }

    /// Whether the whole stream may have this version. No checksum covers that byte, so this is its only check.
    /// bwz 1.1 wrote version 2 for streams that needed no more than 1.
    pub fn allows(&self, version: Version) -> bool {
        version == self.needs || (version, self.needs) == (Version::V2, Version::V1)
    }

    /// The most bytes of entries that this stream's index can plausibly have. Without a bound, a damaged size
    /// would make a reader buffer the rest of the input.
    pub fn most_entries(&self) -> usize {
        self.entries_size.saturating_add(ROOM_FOR_LOST)
    }

    /// Checks the `index` that ends a stream of this `version`.
    pub fn check(&self, version: Version, index: &Summary) -> Result<()> {
        require(index.len == self.len, "blocks are missing before the index")?;
        check_crc(index.entries_crc, self.entries.clone().finalize(), "the list of blocks")?;
        check_crc(index.text_crc, self.text.clone().finalize(), "the whole stream")?;
        require(self.allows(version), "the stream's version does not match what it holds")
    }
}

/// The bytes of the index for frames with these `totals`. `entries` is their entries, already serialised.
pub(super) fn to_bytes(entries: &[u8], totals: &Totals, is_continued: bool) -> Result<Vec<u8>> {
    let mut bytes = INDEX_MARKER.to_vec();
    put_counted(&mut bytes, entries);
    put_varint(&mut bytes, totals.len);
    if is_continued {
        // A continued stream is marked by padding this varint with a zero byte, which older readers accept.
        let last = bytes.len() - 1;
        bytes[last] |= 0x80;
        bytes.push(0);
    }
    bytes.extend(totals.text.clone().finalize().to_le_bytes());
    let size = u32::try_from(bytes.len() + TAIL_SIZE);
    bytes.extend(
        size.map_err(|_| Error::InvalidInput("too many blocks: use a larger block size".into()))?
            .to_le_bytes(),
    );
    seal(&mut bytes, 0);
    bytes.push(END);
    Ok(bytes)
}

/// An index whose checksum is right.
pub(super) struct Index<'a> {
    pub entries: &'a [u8],
    /// The length of the stream's text, with that of the stream that it continues.
    pub len: u64,
    /// The original does not end here: another stream must follow, and continue this one.
    pub is_continued: bool,
    text_crc: u32,
    /// The index's own size in the archive.
    pub size: usize,
}

/// An index with a CRC in place of its entries, so that it borrows nothing from the input.
pub(super) struct Summary {
    pub len: u64,
    pub is_continued: bool,
    text_crc: u32,
    entries_crc: u32,
}

impl<'a> Index<'a> {
    /// Reads the index at the start of `bytes`, whose entries take at most `most_entries` bytes.
    pub fn read(bytes: &'a [u8], most_entries: usize) -> Result<Self> {
        let mut fields = Fields::until_end_of_input(bytes);
        require(fields.bytes(4)? == INDEX_MARKER, "no index starts here")?;
        let entries_size = fields.at_most(most_entries)?;
        let entries = fields.bytes(entries_size)?;
        let total = fields.rest;
        let len = fields.varint()?;
        let is_continued = matches!(total[..total.len() - fields.rest.len()], [_, .., 0]);
        let text_crc = fields.u32()?;
        let stated_size = Self::size_from_tail(fields.bytes(TAIL_SIZE)?);
        let size = bytes.len() - fields.rest.len();
        unseal(&bytes[..size - 1], "the index")?;
        require(stated_size == Some(size), "the index does not end as it should")?;
        Ok(Self { entries, len, is_continued, text_crc, size })
    }

    /// The size of an index, read from its last [`TAIL_SIZE`] bytes. `None` if `tail` does not end as an
    /// index does.
    pub fn size_from_tail(tail: &[u8]) -> Option<usize> {
        Fields::new(tail).u32().ok().filter(|_| tail.last() == Some(&END)).map(|size| size as usize)
    }

    pub fn summary(&self) -> Summary {
        Summary {
            len: self.len,
            is_continued: self.is_continued,
            text_crc: self.text_crc,
            entries_crc: crc32fast::hash(self.entries),
        }
    }
}
