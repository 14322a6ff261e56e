//! The *table of members* that the compressor adds to a tar: the [list](super::list)'s entries, compressed.
//!
//! ```text
//! table = chunk, chunk, ...
//! chunk = method, length, checksum and payload of about 1 MiB of whole entries
//! ```
//!
//! Each chunk is coded as a block would be, once it is full. So the compressor holds only a few bytes for
//! each member until the tar ends.

use std::ops::Range;

use super::list::{MAX_LIST_LEN, Previous};
use super::parser::{MAX_HEADERS_LEN, Parser};
use super::{Members, RECORD};
use crate::block::indexed::Granularity;
use crate::block::{self, Goal, Method, Recipe, Workspace};
use crate::error::{Error, Result, check_crc, require};
use crate::wire::{Fields, put_counted, put_varint};

/// A chunk ends with the entry that brings it to `CHUNK_LEN`. The format's limit leaves room for that entry
/// to be huge.
const CHUNK_LEN: usize = 1 << 20;
const MAX_CHUNK_LEN: usize = 2 * CHUNK_LEN + MAX_HEADERS_LEN as usize;

/// From this length on a chunk is coded by the indexed method. That is a fifth larger than context mixing,
/// but several times as fast, and decoding the table is most of the time of a listing.
const MIN_INDEXED: usize = 32 << 10;

/// Whether a tar at `offset` of the original can be read as a continuation of the tar before it. Its records
/// must be aligned with that one's.
pub(crate) fn may_follow(offset: u64) -> bool {
    offset.is_multiple_of(RECORD as u64)
}

/// Builds the table of a tar from its bytes.
#[derive(Default)]
pub(crate) struct TableWriter {
    parser: Parser,
    previous: Previous,
    /// The entries that are not yet in a chunk, and the length of those that are.
    entries: Vec<u8>,
    coded_len: usize,
    table: Vec<u8>,
}

impl TableWriter {
    /// Takes the tar's next bytes. `None` if they show that it gets no table: it is no sound tar, or is
    /// over a limit.
    pub fn scan(mut self, mut bytes: &[u8], workspace: &mut Workspace) -> Option<Self> {
        while let Some(member) = self.parser.push(&mut bytes).ok()? {
            self.previous.write(&member, &mut self.entries);
            if self.entries.len() >= CHUNK_LEN {
                self.end_chunk(workspace)?;
            }
        }
        (!self.parser.has_trailing_bytes()).then_some(self)
    }

    /// Codes the last chunk if the bytes so far end as a tar does. That leaves nothing for [`Self::finish`] to
    /// code, when the other threads would be idle.
    pub fn flush_at_end(mut self, workspace: &mut Workspace) -> Option<Self> {
        if self.parser.is_at_end() {
            self.end_chunk(workspace)?;
        }
        Some(self)
    }

    /// The table, if the bytes were a whole tar with any members.
    pub fn finish(mut self) -> Option<Vec<u8>> {
        self.parser.finish().ok()?;
        self.end_chunk(&mut Workspace::default())?;
        (!self.table.is_empty()).then_some(self.table)
    }

    fn end_chunk(&mut self, workspace: &mut Workspace) -> Option<()> {
        if self.entries.is_empty() {
            return Some(());
        }
        let entries = std::mem::take(&mut self.entries);
        self.coded_len += entries.len();
        let goal =
            if entries.len() < MIN_INDEXED { Goal::Fast } else { Goal::Searchable(Granularity::COARSE) };
        let (method, payload) =
            block::encode_or_store(block::Text::Kept(&entries), Recipe::new(goal), workspace).ok()?;
        self.table.push(method.to_byte());
        put_varint(&mut self.table, entries.len() as u64);
        self.table.extend(crc32fast::hash(&entries).to_le_bytes());
        put_counted(&mut self.table, &payload);
        (self.coded_len <= MAX_LIST_LEN).then_some(())
    }
}

/// Adds the members of `table` to `members`. The table describes the `tar` that lies at this range of the
/// original, after those of any earlier tables.
pub(crate) fn read(table: &[u8], tar: Range<u64>, members: &mut Members) -> Result<()> {
    let (mut fields, mut previous) = (Fields::new(table), Previous::at(tar.start));
    let mut workspace = Workspace::default();
    while !fields.rest.is_empty() {
        let method = fields.u8()?;
        let method = Method::from_byte(method).map_err(|_| Error::NewerMethod { method })?;
        let mut entries = vec![0; fields.at_most(MAX_CHUNK_LEN)?];
        require(!entries.is_empty(), "the table of members has an empty chunk")?;
        let crc = fields.u32()?;
        block::decode(method, fields.counted()?, &mut entries, &mut workspace)?;
        check_crc(crc, crc32fast::hash(&entries), "the table of members")?;
        members.add_entries(&entries, &mut previous, tar.end)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use ::tar::{EntryType, Header};

    use super::*;
    use crate::tar::pax;

    fn header(name: &str, kind: EntryType, size: u64) -> Vec<u8> {
        let mut header = Header::new_gnu();
        header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
        header.set_entry_type(kind);
        header.set_size(size);
        header.set_cksum();
        header.as_bytes().into()
    }

    fn members_of(writer: TableWriter, len: u64) -> Vec<(String, u64)> {
        let table = writer.finish().unwrap();
        assert!(read(&table, 0..len - 1, &mut Members::default()).is_err());
        let mut members = Members::default();
        read(&table, 0..len, &mut members).unwrap();
        members.iter().map(|member| (String::from_utf8(member.name).unwrap(), member.size)).collect()
    }

    #[test]
    fn members_over_8_gib_are_sized_in_base_256_or_by_pax() {
        const SIZE: u64 = 9 << 30;
        let mut record = Vec::new();
        pax::put_record(&mut record, b"size", SIZE.to_string().as_bytes());
        let extension = header("x", EntryType::XHeader, record.len() as u64);
        record.resize(RECORD, 0);
        let by_pax = [extension, record, header("pax", EntryType::Regular, 0)].concat();
        let content = vec![0; 1 << 20];
        let (mut writer, workspace) = (TableWriter::default(), &mut Workspace::default());
        for headers in [header("gnu", EntryType::Regular, SIZE), by_pax] {
            writer = writer.scan(&headers, workspace).unwrap();
            writer = (0..SIZE >> 20).try_fold(writer, |writer, _| writer.scan(&content, workspace)).unwrap();
        }
        assert_eq!(members_of(writer, 2 * SIZE + 4 * 512), [("gnu".into(), SIZE), ("pax".into(), SIZE)]);
    }

    #[test]
    fn a_long_list_takes_several_chunks() {
        let names = Vec::from_iter((0..13_000).map(|number| format!("{}{number:095}", number % 7)));
        let tar = Vec::from_iter(names.iter().flat_map(|name| header(name, EntryType::Regular, 0)));
        let scan = |writer: TableWriter, bytes| writer.scan(bytes, &mut Workspace::default());
        let writer = tar.chunks(1000).try_fold(TableWriter::default(), scan).unwrap();
        assert!(!writer.table.is_empty() && !writer.entries.is_empty());
        assert!(members_of(writer, tar.len() as u64).into_iter().map(|(name, _)| name).eq(names));
    }
}
