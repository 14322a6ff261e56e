//! Writing archives by `docs/format.md`, with any frames, and with far smaller parity than bwz gives them.
//!
//! A *forgery* edits one section before its checksums are computed. So every checksum is right, and only the
//! reader's other checks can tell.

use crc32fast::hash as crc;

use crate::Edit;

const SHARD_SIZE: usize = 64;

const PARITY: u8 = 0;

#[derive(Default)]
pub struct Writer<'a> {
    archive: Vec<u8>,
    /// The forgeries, each with the number of its section. Headers, payloads and indexes are sections.
    forgeries: Vec<(u8, Edit<'a>)>,
    sections: u8,
    /// Where the bytes start that no parity covers yet.
    group_start: usize,
    /// The offset in the text of the next frame.
    offset: usize,
    stream: Option<Stream>,
}

/// A stream that has begun.
struct Stream {
    version_at: usize,
    text: Vec<u8>,
    entries: Vec<u8>,
}

fn varint(mut value: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
    bytes
}

fn entry(method: u8, text: &[u8], payload_size: usize) -> Vec<u8> {
    let newlines = text.iter().filter(|&&byte| byte == b'\n').count();
    [vec![method], varint(text.len()), varint(payload_size), varint(newlines)].concat()
}

fn sealed(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(crc(&bytes).to_le_bytes());
    bytes
}

fn disguised(bytes: &[u8]) -> Vec<u8> {
    bytes.iter().map(|byte| byte.wrapping_add(1)).collect()
}

impl<'a> Writer<'a> {
    pub fn forging(forgeries: Vec<(u8, Edit<'a>)>) -> Self {
        Self { forgeries, ..Self::default() }
    }

    fn forged(&mut self, mut section: Vec<u8>) -> Vec<u8> {
        let own = self.forgeries.iter().filter(|(number, _)| *number == self.sections);
        own.for_each(|(_, edit)| edit.apply(&mut section));
        self.sections = self.sections.wrapping_add(1);
        section
    }

    /// The current stream, which is begun if need be, and gets at least this `version`.
    fn stream(&mut self, version: u8) -> &mut Stream {
        let stream = self.stream.get_or_insert_with(|| {
            self.archive.extend(b"BWZ\x1a");
            self.archive.push(if self.offset > 0 { 3 } else { 1 });
            Stream { version_at: self.archive.len() - 1, text: Vec::new(), entries: Vec::new() }
        });
        self.archive[stream.version_at] = self.archive[stream.version_at].max(version);
        stream
    }

    fn frame(&mut self, method: u8, text: &[u8], text_crc: u32, payload: &[u8]) {
        let version = match (method >> 4, method & 15) {
            _ if text.is_empty() => 3,
            (0..4, 0..5) => 1,
            (4, 2..5) => 2,
            _ => 3,
        };
        let entry = entry(method, text, payload.len());
        let stream = self.stream(version);
        stream.text.extend(text);
        stream.entries.extend(&entry);
        let crcs = [text_crc, crc(payload)].map(u32::to_le_bytes).concat();
        let fields = self.forged([entry, varint(self.offset), crcs].concat());
        self.archive.extend(sealed([&b"\xb1\x0c\x4b\xd7"[..], &fields].concat()));
        self.archive.extend(payload);
        self.offset += text.len();
    }

    /// Adds a block that claims to hold `text`, which is not empty.
    pub fn block(&mut self, method: u8, text: &[u8], payload: &[u8]) {
        let payload = self.forged(payload.to_vec());
        self.frame(method, text, crc(text), &payload);
    }

    pub fn stored(&mut self, text: &[u8]) {
        self.block(0, text, &disguised(text));
    }

    pub fn skippable(&mut self, kind: u8, content: &[u8]) {
        let content = self.forged(content.to_vec());
        self.frame(kind, &[], crc(&content), &disguised(&content));
    }

    /// Ends a parity group within a stream, with this many parity shards.
    pub fn parity(&mut self, count: usize) {
        self.parity_before(count, |_, _| Vec::new());
    }

    /// The same for a group that also has the bytes after its parity. `tail` makes those, given the parity frames'
    /// entries. Returns them.
    fn parity_before(&mut self, count: usize, tail: impl FnOnce(&mut Self, &[u8]) -> Vec<u8>) -> Vec<u8> {
        // The index and its longer count of entries take no more than this beside the entries.
        const INDEX_FIELDS: usize = 32;
        let most_after =
            self.stream(3).entries.len() + count * entry(PARITY, &[], 1 << 14).len() + INDEX_FIELDS;
        let before = self.archive.len() - self.group_start;
        let data_shards = (before + most_after).div_ceil(SHARD_SIZE);
        let tail = tail(self, &entry(PARITY, &[], 4 * (6 + data_shards) + SHARD_SIZE).repeat(count));
        let mut data = [&self.archive[self.group_start..], &tail].concat();
        data.resize(data_shards * SHARD_SIZE, 0);
        let shards = reed_solomon_simd::encode(data_shards, count, data.chunks(SHARD_SIZE)).unwrap();
        for (number, shard) in shards.iter().enumerate() {
            let fields = [before, before, tail.len(), data_shards, count, number].map(|field| field as u32);
            let words = fields.into_iter().chain(data.chunks(SHARD_SIZE).map(crc));
            self.skippable(PARITY, &Vec::from_iter(words.flat_map(u32::to_le_bytes).chain(shard.clone())));
        }
        self.group_start = self.archive.len() + tail.len();
        tail
    }

    fn index(&mut self, more_entries: &[u8], is_continued: bool) -> Vec<u8> {
        let mut total = varint(self.offset);
        if is_continued {
            *total.last_mut().unwrap() |= 0x80;
            total.push(0);
        }
        let stream = self.stream(1);
        let (entries, text_crc) = ([&stream.entries, more_entries].concat(), crc(&stream.text));
        let entries = self.forged(entries);
        let fields =
            self.forged([varint(entries.len()), entries, total, text_crc.to_le_bytes().into()].concat());
        let size = (fields.len() as u32 + 13).to_le_bytes();
        [sealed([&b"\x1d\xe8\xf5\x62"[..], &fields, &size].concat()), vec![b'Z']].concat()
    }

    /// Ends the stream, with this many parity shards or none. The next frame begins another.
    pub fn end_stream(&mut self, parity: usize, is_continued: bool) {
        let index = match parity {
            0 => self.index(&[], is_continued),
            count => self.parity_before(count, |writer, entries| writer.index(entries, is_continued)),
        };
        self.archive.extend(index);
        (self.stream, self.group_start) = (None, self.archive.len());
        self.offset = if is_continued { self.offset } else { 0 };
    }

    /// Whether the stream has any text, as it must if another is to continue it.
    pub fn has_text(&self) -> bool {
        self.stream.as_ref().is_some_and(|stream| !stream.text.is_empty())
    }

    /// Adds zeros after a stream that has ended.
    pub fn pad(&mut self, len: usize) {
        self.archive.resize(self.archive.len() + len, 0);
        self.group_start = self.archive.len();
    }

    /// Ends the last stream, with this many parity shards or none.
    pub fn finish(mut self, parity: usize) -> Vec<u8> {
        self.end_stream(parity, false);
        self.archive
    }
}
