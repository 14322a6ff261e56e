//! Entropy coders: they spend few bits on what is likely.

pub(crate) mod huffman;
pub(crate) mod mixing;
pub(crate) mod rans;
