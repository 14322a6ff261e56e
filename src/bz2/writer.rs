//! Joining blocks into one stream.

use super::block::{EncodedBlock, put_magic};
use super::{END_MAGIC, crc};
use crate::magic;
use crate::wire::BitWriter;

pub(crate) struct Writer {
    /// The stream's header, until it has been written.
    opening: Vec<u8>,
    crc: u32,
}

impl Writer {
    pub fn new(level: usize) -> Self {
        Self { opening: [&magic::BZ2[..], &[b'0' + level as u8]].concat(), crc: 0 }
    }

    pub fn write(&mut self, block: &EncodedBlock, out: &mut Vec<u8>) {
        out.append(&mut self.opening);
        out.extend(&block.bytes);
        self.crc = crc::combine(self.crc, block.crc);
    }

    pub fn finish(mut self, out: &mut Vec<u8>) {
        let mut end = BitWriter::default();
        put_magic(&mut end, END_MAGIC, self.crc);
        out.append(&mut self.opening);
        out.extend(end.finish());
    }
}
