//! Files of other compressors.
#![cfg(feature = "other-formats")]

use std::io::Read;

pub fn read_all(mut reader: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).unwrap();
    bytes
}

pub fn gzip(text: &[u8]) -> Vec<u8> {
    read_all(flate2::read::GzEncoder::new(text, flate2::Compression::fast()))
}

pub fn xz(text: &[u8]) -> Vec<u8> {
    read_all(liblzma::read::XzEncoder::new(text, 1))
}

pub fn zstd(text: &[u8]) -> Vec<u8> {
    zstd::encode_all(text, 1).unwrap()
}

pub type Packer = fn(&[u8]) -> Vec<u8>;

pub const PACKERS: [Packer; 3] = [gzip, xz, zstd];
