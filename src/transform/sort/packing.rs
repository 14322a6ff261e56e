//! A suffix in one 64-bit word: a key in the high bits, and its position in the low.
//!
//! Sorting such words as plain numbers sorts the suffixes by their keys, and their positions come along.

/// How a word's bits are divided, which depends on the length of the text.
#[derive(Clone, Copy)]
pub(super) struct Packing {
    position_bits: u32,
    /// How many bytes of text fit in a key.
    pub key_bytes: u32,
}

impl Packing {
    /// The longest text whose positions leave the 38 bits that the widest key needs.
    pub const MAX_TEXT: usize = 1 << 26;

    /// A fifth byte in the key saves about 4% on DNA, so blocks of the usual size get one.
    pub fn for_text(text: &[u8]) -> Self {
        if text.len() <= 1 << 24 {
            Self { position_bits: 24, key_bytes: 5 }
        } else {
            Self { position_bits: 26, key_bytes: 4 }
        }
    }

    /// The suffix at `position`, whose key is the highest [`Self::key_bytes`] of `bytes`.
    #[inline(always)]
    pub fn with_bytes(self, bytes: u64, position: usize) -> u64 {
        bytes & !(u64::MAX >> (8 * self.key_bytes)) | position as u64
    }

    /// The suffix at `position`, whose key is a number of up to 38 bits.
    #[inline(always)]
    pub fn with_key(self, key: u64, position: usize) -> u64 {
        key << self.position_bits | position as u64
    }

    #[inline(always)]
    pub fn position(self, suffix: u64) -> usize {
        (suffix as u32 & self.position_mask() as u32) as usize
    }

    #[inline(always)]
    pub fn position_mask(self) -> u64 {
        (1 << self.position_bits) - 1
    }

    #[inline(always)]
    pub fn key(self, suffix: u64) -> u64 {
        suffix >> self.position_bits
    }
}
