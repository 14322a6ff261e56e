//! Joining blocks into one stream, bit by bit.

use std::io::Write;

use super::block::{Coded, put_magic};
use super::{END_MAGIC, crc};
use crate::error::Result;
use crate::wire::BitWriter;

pub(crate) struct Writer {
    bits: BitWriter,
    crc: u32,
}

impl Writer {
    pub fn new(level: usize) -> Self {
        let mut bits = BitWriter::default();
        bits.put(32, u32::from_be_bytes([b'B', b'Z', b'h', b'0' + level as u8]));
        Self { bits, crc: 0 }
    }

    /// Writes the block, but for its last few bits, which share bytes with what comes next.
    pub fn write(&mut self, block: &Coded, out: &mut impl Write) -> Result<()> {
        self.bits.append(&block.bits);
        self.crc = crc::combine(self.crc, block.crc);
        Ok(out.write_all(&self.bits.drain())?)
    }

    pub fn finish(&mut self, out: &mut impl Write) -> Result<()> {
        put_magic(&mut self.bits, END_MAGIC, self.crc);
        Ok(out.write_all(&std::mem::take(&mut self.bits).finish())?)
    }
}
