//! bzip2's CRC-32, which is the usual one with every bit order reversed.

use crate::simd::vectorized;

#[derive(Default)]
pub(super) struct Crc(crc32fast::Hasher);

impl Crc {
    pub fn update(&mut self, bytes: &[u8]) {
        let mut reversed = [0; 1024];
        vectorized!(|_simd| for chunk in bytes.chunks(reversed.len()) {
            reversed.iter_mut().zip(chunk).for_each(|(to, from)| *to = from.reverse_bits());
            self.0.update(&reversed[..chunk.len()]);
        });
    }

    pub fn finish(self) -> u32 {
        self.0.finalize().reverse_bits()
    }
}

/// Adds a block's CRC to its stream's.
pub(super) fn combine(stream: u32, block: u32) -> u32 {
    stream.rotate_left(1) ^ block
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_catalogue_check_value() {
        let mut crc = super::Crc::default();
        crc.update(b"123456789");
        assert_eq!(crc.finish(), 0xfc89_1918);
    }
}
