//! The `.bz2` format, on the same transform and pipeline as `.bwz`.
//!
//! ```text
//! stream = "BZh", level digit, block, block, ..., end magic, CRC of the blocks' CRCs
//! block  = magic, CRC, start row, bytes used, Huffman tables, symbols
//! ```
//!
//! Nothing after the stream's header is aligned to a byte. A block's text passes through [`rle`],
//! [`rotations`], [`symbols`] and [`tables`], in that order.

mod block;
mod crc;
mod randomised;
mod reader;
mod rle;
mod rotations;
mod scan;
mod symbols;
mod tables;
mod writer;

pub(crate) use block::{Coded, decode_at};
pub(crate) use reader::{Found, Reader, Tail};
pub(crate) use rle::Packer;
pub(crate) use writer::Writer;

const BLOCK_MAGIC: u64 = 0x3141_5926_5359;
const END_MAGIC: u64 = 0x1772_4538_5090;

/// A stream's level times this is its longest block, after the first run-length pass.
const LEVEL_STEP: usize = 100_000;
const MAX_BLOCK: usize = 9 * LEVEL_STEP;

/// The most text in a block: every five bytes can stand for 259.
const MAX_TEXT: usize = MAX_BLOCK / 5 * 259;

/// The most bytes that a coded block may take: 20 bits for each symbol, with room for the tables.
const MAX_CODED: usize = 3 << 20;

/// The level in a stream header at the start of `bytes`, if there is one.
pub(crate) fn stream_level(bytes: &[u8]) -> Option<usize> {
    match bytes {
        [b'B', b'Z', b'h', digit @ b'1'..=b'9', ..] => Some(usize::from(digit - b'0')),
        _ => None,
    }
}
