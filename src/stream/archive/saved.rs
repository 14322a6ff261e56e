//! A saved index: the list of a `.bz2` archive's blocks, in a file beside it.
//!
//! Without one, the only way to learn where the blocks lie and how long their texts are is to decode
//! them all. `docs/format.md` has the bytes.

use std::io::Read;
use std::ops::Range;

use super::list::{BlockInfo, BlockList, Coding};
use crate::bz2;
use crate::error::{Error, Result, require};
use crate::input::Store;
use crate::wire::{Fields, put_varint, seal, unseal};

/// The magic and the version.
const OPENING: [u8; 5] = *b"BWZI\x01";

/// The most bytes that a saved index takes apart from its entries. Each entry is smaller than its block,
/// so a file that is larger than the archive by more than this is not read to its end.
const MAX_FRAMING: u64 = 32;

/// The most blocks whose starts go into the fingerprint. Each costs a read whenever the index is used.
const MAX_PROBED: usize = 1024;

/// The bytes that the fingerprint reads at each place. At a block's start, they cover its magic number
/// and its text's CRC. At a stream's end, they cover the end marker and the CRC of all the blocks' CRCs.
const PROBE_SIZE: u64 = 11;

/// The index of the archive in `store`, whose `blocks` must all be `.bz2`.
pub(super) fn to_bytes(store: &Store<&[u8]>, blocks: &[BlockInfo]) -> Result<Vec<u8>> {
    let mut bytes = OPENING.to_vec();
    put_varint(&mut bytes, store.len());
    bytes.extend(fingerprint(store, blocks)?.to_le_bytes());
    let mut end = 0;
    for block in blocks {
        let Coding::Bz2(bits) = &block.coding else {
            return Err(Error::InvalidInput("only a .bz2 needs a saved index: a .bwz holds its own".into()));
        };
        for number in [bits.start - end, bits.end - bits.start, block.len() as u64, block.newline_count()] {
            put_varint(&mut bytes, number);
        }
        end = bits.end;
    }
    seal(&mut bytes, 0);
    Ok(bytes)
}

/// The blocks that `index` lists, if it is sound and was made for the archive in `store`.
pub(super) fn read(store: &Store<&[u8]>, index: impl Read) -> Result<BlockList> {
    let unusable = |why| Error::UnusableIndex { why };
    let mut bytes = Vec::new();
    index.take(store.len() + MAX_FRAMING).read_to_end(&mut bytes)?;
    if !bytes.starts_with(&OPENING) {
        return Err(unusable("it is damaged, or of another version"));
    }
    let (size, stated, list) = parse(&bytes).map_err(|_| unusable("it is damaged"))?;
    if size != store.len() || stated != fingerprint(store, &list.blocks)? {
        return Err(unusable("it is stale, as the archive has changed"));
    }
    Ok(list)
}

/// The archive's size, its fingerprint and its blocks.
fn parse(bytes: &[u8]) -> Result<(u64, u32, BlockList)> {
    let mut fields = Fields::new(unseal(bytes, "the saved index")?);
    fields.bytes(OPENING.len())?;
    let size = fields.varint()?;
    let fingerprint = fields.u32()?;
    let mut list = BlockList::default();
    let mut bits: Range<u64> = 0..0;
    while !fields.rest.is_empty() {
        bits.start = bits.end.saturating_add(fields.varint()?);
        bits.end = bits.start.saturating_add(fields.at_most(8 * bz2::MAX_CODED)? as u64);
        let len = fields.at_most(bz2::MAX_TEXT)?;
        require(bits.end.div_ceil(8) <= size && len > 0, "a block lies outside the archive")?;
        list.push_bz2(bits.clone(), len, fields.at_most(len)?);
    }
    Ok((size, fingerprint, list))
}

/// A CRC over the archive's own CRCs, which shows whether the archive has changed. Unlike a modification
/// time, it survives copying.
fn fingerprint(store: &Store<&[u8]>, blocks: &[BlockInfo]) -> Result<u32> {
    let store = store.uncached();
    let probed = blocks.iter().step_by(blocks.len().div_ceil(MAX_PROBED).max(1));
    let last_end = blocks.last().map_or(0, |block| block.stored().end);
    let mut crc = crc32fast::Hasher::new();
    for offset in probed.map(|block| block.stored().start).chain([last_end]) {
        crc.update(&store.read_at(offset, PROBE_SIZE.min(store.len() - offset) as usize)?);
    }
    Ok(crc.finalize())
}
