//! The `.bz2` format, on the same transform and pipeline as `.bwz`.
//!
//! ```text
//! stream = "BZh", level digit, block, block, ..., end magic, CRC of the blocks' CRCs
//! block  = magic, CRC, start row, bytes used, Huffman tables, symbols
//! ```
//!
//! Nothing after the stream's header is aligned to a byte. A block's text passes through [`rle`],
//! [`rotations`], [`symbols`] and [`tables`], in that order. On the way back, [`decoding`] reads the
//! tables and [`walk`] undoes the sort.

mod block;
mod crc;
mod decoding;
mod randomised;
mod rle;
mod rotations;
mod scan;
mod skim;
mod splitter;
mod symbols;
mod tables;
mod walk;
mod writer;

pub(crate) use block::{EncodedBlock, Found};
pub(crate) use rle::Packer;
pub(crate) use splitter::{Retry, Splitter};
pub(crate) use writer::Writer;

const BLOCK_MAGIC: u64 = 0x3141_5926_5359;
const END_MAGIC: u64 = 0x1772_4538_5090;

/// The bits of a magic, and of a magic with the CRC that always follows it.
const MAGIC_BITS: usize = 48;
const MAGIC_AND_CRC_BITS: usize = MAGIC_BITS + 32;

/// A stream's level times this is its longest block, after the first run-length pass.
const LEVEL_STEP: usize = 100_000;
pub(crate) const MAX_BLOCK: usize = 9 * LEVEL_STEP;

/// The most text in a block: every five bytes can stand for 259.
pub(crate) const MAX_TEXT: usize = MAX_BLOCK / 5 * 259;

/// The most bytes that a coded block may take: 20 bits for each symbol, with room for the tables.
pub(crate) const MAX_CODED: usize = 3 << 20;
