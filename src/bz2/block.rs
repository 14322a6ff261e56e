//! One block's bits, from its magic to its last symbol.

use std::ops::Range;

use super::crc::Crc;
use super::decoding::{self, Decoding};
use super::{BLOCK_MAGIC, MAGIC_BITS, MAX_BLOCK, randomised, rle, rotations, symbols, tables, walk};
use crate::buffer::Buffer;
use crate::error::{Error, Place, Result, require};
use crate::simd::vectorized;
use crate::transform::bwt::Workspace;
use crate::wire::{BitReader, BitWriter};

/// A compressed block. It is a whole number of bytes, so that none of it has to wait for the next.
pub(crate) struct EncodedBlock {
    pub(super) bytes: Vec<u8>,
    pub(super) crc: u32,
}

impl EncodedBlock {
    /// Compresses what a [`rle::Packer`] collected, and leaves it in disorder.
    pub fn new(block: &mut [u8], crc: u32, workspace: &mut Workspace) -> Result<Self> {
        let mut is_used = [false; 256];
        block.iter().for_each(|&byte| is_used[usize::from(byte)] = true);
        let used: Vec<u8> = (0..=255).filter(|&byte| is_used[usize::from(byte)]).collect();
        let (bwt, start_row) = rotations::transform(block, workspace)?;
        let symbols = bytemuck::cast_slice_mut(bwt.spare);
        let count = symbols::encode(bwt.last_column, &used, symbols);

        let mut bits = BitWriter::default();
        put_magic(&mut bits, BLOCK_MAGIC, crc);
        bits.put(1, 0);
        bits.put(24, start_row);
        // The bytes used: which sixteens have any, then which of each of those.
        let maps = is_used
            .as_chunks::<16>()
            .0
            .iter()
            .map(|sixteen| sixteen.iter().fold(0, |map, &is_used| map << 1 | u32::from(is_used)));
        maps.clone().for_each(|map| bits.put(1, u32::from(map > 0)));
        maps.filter(|&map| map > 0).for_each(|map| bits.put(16, map));
        tables::write(&symbols[..count], used.len() + 2, &mut bits);
        Ok(Self { bytes: bits.finish(), crc })
    }

    /// About the size of the block that bzip2 would make of `text`, which has 1 to [`MAX_BLOCK`] bytes.
    pub fn size_for(text: &[u8], workspace: &mut Workspace) -> Result<usize> {
        Self::new(&mut text.to_vec(), 0, workspace).map(|block| block.bytes.len())
    }

    /// Decodes the block again, which checks it against the CRC of its text.
    pub fn verify(&self, workspace: &mut Workspace) -> Result<()> {
        let block = Found::new(self.bytes.clone(), 0..8 * self.bytes.len() as u64, 0);
        block.decode(&mut Buffer::default(), workspace, |_| Ok(())).map_err(|_| Error::VerificationFailed)
    }
}

/// Writes a 48-bit magic and the CRC that always follows it.
pub(super) fn put_magic(bits: &mut BitWriter, magic: u64, crc: u32) {
    bits.put(16, (magic >> 32) as u32);
    bits.put(32, magic as u32);
    bits.put(32, crc);
}

/// A block that has been found in an archive, and not checked.
pub(crate) struct Found {
    /// From the byte that holds its first bit to the one that holds its last.
    bytes: Vec<u8>,
    /// Where it lies in the archive, in bits.
    pub bits: Range<u64>,
    pub place: Place,
    /// What its stream's level allows.
    pub(super) longest: usize,
}

impl Found {
    /// The block with this `number` in its archive.
    pub fn new(bytes: Vec<u8>, bits: Range<u64>, number: u64) -> Self {
        Self { bytes, place: Place::block(number, bits.start / 8), bits, longest: MAX_BLOCK }
    }

    /// Decodes the block into `text`, and checks it. `admit` may refuse the text's length.
    pub fn decode(
        &self,
        text: &mut Buffer,
        workspace: &mut Workspace,
        admit: impl Fn(usize) -> Result<()>,
    ) -> Result<()> {
        let mut decode = || {
            let start = (self.bits.start % 8) as usize;
            let mut bits = BitReader::new(&self.bytes, start);
            let head = Head::read(&mut bits)?;
            let Head { used, tables, selectors, .. } = &head;
            let words = workspace.rows.words(symbols::most_runs(selectors.len()))?;
            let (runs, len) =
                vectorized!(|simd| symbols::decode(simd, &mut bits, tables, selectors, used, words))?;
            let ends_there = (bits.position - start) as u64 == self.bits.end - self.bits.start;
            require(ends_there, "the block does not end where it should")?;
            require(len <= self.longest, "the block is too long for the stream's level")?;
            require(head.start_row < len, "the start row is out of range")?;

            let block = walk::invert(workspace, runs, len, head.start_row)?;
            if head.is_randomised {
                randomised::undo(block);
            }
            rle::unpack(block, text, &admit)?;

            let mut computed = Crc::default();
            computed.update(text);
            // Compared even in fuzz builds, whose oracle is bzip2. No codec hides behind this check.
            if computed.finish() == head.crc { Ok(()) } else { Err(Error::checksum("the decoded data")) }
        };
        decode().map_err(|error| error.at(self.place))
    }
}

/// All of a block that comes before its symbols.
pub(super) struct Head {
    crc: u32,
    is_randomised: bool,
    start_row: usize,
    /// The distinct bytes, ascending.
    pub used: Vec<u8>,
    pub tables: Vec<Decoding>,
    pub selectors: Vec<u8>,
}

impl Head {
    /// `bits` is at the block's magic.
    pub fn read(bits: &mut BitReader) -> Result<Self> {
        bits.position += MAGIC_BITS;
        let crc = bits.get(32);
        let is_randomised = bits.get(1) == 1;
        let start_row = bits.get(24) as usize;
        let sixteens = bits.get(16);
        let mut used = Vec::new();
        for high in (0..16).filter(|high| sixteens << high & 0x8000 != 0) {
            used.extend((0..16).filter(|_| bits.get(1) == 1).map(|low| 16 * high + low));
        }
        require(!used.is_empty(), "the block uses no bytes")?;
        let (tables, selectors) = decoding::read(bits, used.len() + 2)?;
        Ok(Self { crc, is_randomised, start_row, used, tables, selectors })
    }
}
