//! The index that ends a stream: an entry for each block, then the trailer.
//!
//! Read forwards, it proves that no block was lost. Read backwards, it finds any block at once.

use std::io::Read;
use std::ops::Range;

use crc32fast::Hasher;

use super::{Entry, Header, INDEX_MARKER, STREAM_HEADER_SIZE, check_stream_header};
use crate::error::{Error, Place, Result, check_crc, require};
use crate::input::{Input, Seekable};
use crate::wire::{Fields, MAX_VARINT, put_counted, put_varint, seal, unseal};

/// Not zero, so that the end can be found behind zero padding.
const END: u8 = b'Z';

/// The index's size, its checksum, and [`END`].
const TAIL_SIZE: usize = 9;

/// What a stream's blocks add up to, and so what its index must say.
#[derive(Default)]
pub(super) struct Totals {
    pub len: u64,
    text: Hasher,
    entries: Hasher,
}

impl Totals {
    pub fn add(&mut self, header: &Header) {
        self.len += header.entry.len as u64;
        self.text.combine(&Hasher::new_with_initial_len(header.text_crc, header.entry.len as u64));
        let mut entry = Vec::new();
        header.entry.write(&mut entry);
        self.entries.update(&entry);
    }

    pub fn check(self, index: &Summary) -> Result<()> {
        require(index.len == self.len, "blocks are missing before the index")?;
        check_crc(index.entries_crc, self.entries.finalize(), "the list of blocks")?;
        check_crc(index.text_crc, self.text.finalize(), "the whole stream")
    }
}

/// The index for blocks with these totals and these written `entries`.
pub(super) fn to_bytes(entries: &[u8], totals: &Totals) -> Result<Vec<u8>> {
    let mut bytes = INDEX_MARKER.to_vec();
    put_counted(&mut bytes, entries);
    put_varint(&mut bytes, totals.len);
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

/// An index without its entries, which a stream's reader need not keep.
pub(super) struct Summary {
    pub len: u64,
    text_crc: u32,
    entries_crc: u32,
}

/// Reads the index whose marker is next in `input`.
pub(super) fn read_forwards<R: Read>(input: &mut Input<R>) -> Result<Summary> {
    let (start, mut whole, mut entries) = (input.offset(), Hasher::new(), Hasher::new());
    let bytes = input.peek(4 + MAX_VARINT)?;
    let mut fields = Fields::until_end_of_input(bytes);
    fields.bytes(4)?;
    let mut left = fields.at_most(u32::MAX as usize)?;
    let used = bytes.len() - fields.rest.len();
    whole.update(&bytes[..used]);
    input.consume(used);
    while left > 0 {
        let step = left.min(1 << 16);
        let bytes = input.peek_exact(step)?;
        whole.update(bytes);
        entries.update(bytes);
        input.consume(step);
        left -= step;
    }

    let bytes = input.peek(MAX_VARINT + 4 + TAIL_SIZE)?;
    let mut fields = Fields::until_end_of_input(bytes);
    let (len, text_crc, size, crc, end) =
        (fields.varint()?, fields.u32()?, fields.u32()?, fields.u32()?, fields.u8()?);
    let used = bytes.len() - fields.rest.len();
    whole.update(&bytes[..used - 5]);
    check_crc(crc, whole.finalize(), "the index")?;
    input.consume(used);
    require(u64::from(size) == input.offset() - start && end == END, "the index does not end as it should")?;
    Ok(Summary { len, text_crc, entries_crc: entries.finalize() })
}

/// What the index says about a block.
pub(crate) struct Listed {
    /// Its place in the archive.
    pub frame: Range<u64>,
    pub entry: Entry,
    /// Where its text starts in its stream's.
    pub offset: u64,
}

/// Lists the blocks of every stream in `source`, without reading any of them.
pub(crate) fn read_backwards(source: &Seekable) -> Result<Vec<Listed>> {
    let (mut streams, mut end) = (Vec::new(), source.len);
    while end > 0 {
        end = skip_padding(source, end)?;
        let (start, blocks) = read_stream(source, end).map_err(|error| error.at(Place::offset(end)))?;
        streams.push(blocks);
        end = start;
    }
    Ok(streams.into_iter().rev().flatten().collect())
}

fn skip_padding(source: &Seekable, mut end: u64) -> Result<u64> {
    while end > 0 {
        let bytes = source.read_at(end - end.min(4096), end.min(4096) as usize)?;
        let zeros = bytes.iter().rev().take_while(|&&byte| byte == 0).count();
        end -= zeros as u64;
        if zeros < bytes.len() {
            break;
        }
    }
    Ok(end)
}

/// The start and the blocks of the stream that ends at `end`.
fn read_stream(source: &Seekable, end: u64) -> Result<(u64, Vec<Listed>)> {
    const NO_INDEX: &str = "no index ends here";
    let before = |end: u64, size: u64| end.checked_sub(size).ok_or(Error::corrupt(NO_INDEX));
    let tail = source.read_at(before(end, TAIL_SIZE as u64)?, TAIL_SIZE)?;
    let size = Fields::new(&tail).u32()? as usize;
    let index_start = before(end, size as u64)?;
    require(
        size > TAIL_SIZE && tail[TAIL_SIZE - 1] == END && source.read_at(index_start, 4)? == INDEX_MARKER,
        NO_INDEX,
    )?;
    let index = source.read_at(index_start, size - 1)?;
    let mut fields = Fields::new(&unseal(&index, "the index")?[4..]);

    let mut entries = Fields::new(fields.counted()?);
    let (mut blocks, mut stream_size, mut len) = (Vec::new(), STREAM_HEADER_SIZE as u64, 0);
    while !entries.rest.is_empty() {
        let entry = Entry::read(&mut entries)?;
        let frame = stream_size..stream_size + (Header::size(entry, len) + entry.payload_size) as u64;
        stream_size = frame.end;
        require(stream_size <= index_start, "the index lists more than the archive holds")?;
        blocks.push(Listed { frame, entry, offset: len });
        len += entry.len as u64;
    }
    require(fields.varint()? == len && fields.rest.len() == 8, "the index does not add up")?;
    let start = before(index_start, stream_size)?;
    check_stream_header(&source.read_at(start, STREAM_HEADER_SIZE)?)?;
    blocks.iter_mut().for_each(|block| block.frame = start + block.frame.start..start + block.frame.end);
    Ok((start, blocks))
}
