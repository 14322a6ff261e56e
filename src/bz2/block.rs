//! One block's bits, from its magic to its last symbol.

use super::crc::Crc;
use super::{BLOCK_MAGIC, MAX_BLOCK, randomised, rle, rotations, symbols, tables};
use crate::buffer::Buffer;
use crate::error::{Error, Result, require};
use crate::simd::vectorized;
use crate::transform::bwt::{Workspace, histogram};
use crate::wire::{BitReader, BitWriter};

/// A compressed block.
pub(crate) struct Coded {
    pub(super) bits: BitWriter,
    pub(super) crc: u32,
}

impl Coded {
    /// Compresses what a [`rle::Packer`] collected.
    pub fn new(block: &[u8], crc: u32, workspace: &mut Workspace) -> Result<Self> {
        let (column, start_row) = rotations::transform(block, workspace)?;
        let counts = histogram(block);
        let used: Vec<u8> = (0..=255).filter(|&byte| counts[usize::from(byte)] > 0).collect();

        let mut bits = BitWriter::default();
        put_magic(&mut bits, BLOCK_MAGIC, crc);
        bits.put(1, 0);
        bits.put(24, start_row);
        // The bytes used: which sixteens have any, then which of each of those.
        let maps = counts
            .as_chunks::<16>()
            .0
            .iter()
            .map(|counts| counts.iter().fold(0, |map, &count| map << 1 | u32::from(count > 0)));
        maps.clone().for_each(|map| bits.put(1, u32::from(map > 0)));
        maps.filter(|&map| map > 0).for_each(|map| bits.put(16, map));
        bits.append(&tables::write(&symbols::encode(column, &used), used.len() + 2));
        Ok(Self { bits, crc })
    }

    /// Decodes the block again, which checks it against the CRC of its text.
    pub fn verify(&self, workspace: &mut Workspace) -> Result<()> {
        let decoded = decode_at(&self.bits.clone().finish(), 0, &mut Buffer::default(), workspace);
        decoded.map(drop).map_err(|_| Error::VerificationFailed)
    }
}

/// Writes a 48-bit magic and the CRC that always follows it.
pub(super) fn put_magic(bits: &mut BitWriter, magic: u64, crc: u32) {
    bits.put(16, (magic >> 32) as u32);
    bits.put(32, magic as u32);
    bits.put(32, crc);
}

/// What decoding a block finds beside its text.
pub(crate) struct Facts {
    pub(super) bits: u64,
    pub(super) crc: u32,
    /// The length that the stream's level limits.
    pub(super) packed_len: usize,
}

/// Decodes and checks the block whose magic starts at bit `start` of `bytes`.
pub(crate) fn decode_at(
    bytes: &[u8],
    start: usize,
    text: &mut Buffer,
    workspace: &mut Workspace,
) -> Result<Facts> {
    let mut bits = BitReader::new(bytes, start + 48);
    let (crc, is_randomised, start_row) = (bits.get(32), bits.get(1) == 1, bits.get(24) as usize);
    let column = workspace.column.reset(MAX_BLOCK + symbols::OVERSHOOT)?;
    let len = read_column(&mut bits, column);
    if bits.overran() {
        return Err(Error::truncated());
    }
    let block = &mut column[..len?];
    require(start_row < block.len(), "the start row is out of range")?;
    rotations::invert(block, start_row, workspace.rows.words(block.len())?);
    if is_randomised {
        randomised::undo(block);
    }
    rle::unpack(block, text)?;

    let mut computed = Crc::default();
    computed.update(text);
    // Compared even in fuzz builds, whose oracle is bzip2. No codec hides behind this check.
    if computed.finish() != crc {
        return Err(Error::checksum("the decoded data"));
    }
    Ok(Facts { bits: (bits.position - start) as u64, crc, packed_len: block.len() })
}

fn read_column(bits: &mut BitReader, column: &mut [u8]) -> Result<usize> {
    let (sixteens, mut used) = (bits.get(16), Vec::new());
    for high in (0..16).filter(|high| sixteens << high & 0x8000 != 0) {
        used.extend((0..16).filter(|_| bits.get(1) == 1).map(|low| 16 * high + low));
    }
    require(!used.is_empty(), "the block uses no bytes")?;
    let (tables, selectors) = tables::read(bits, used.len() + 2)?;
    vectorized!(|simd| symbols::decode(simd, bits, &tables, &selectors, &used, column))
}
