//! The two settings by which the model trades size for speed. In the plain layout they follow from the
//! method. In the searchable layout the encoder chooses them, and each part stores them.

use crate::entropy::mixing::Strength;
use crate::error::{Result, require};
use crate::wire::{Fields, bit_width};

/// The most [`Effort::row_bits`], with which the model takes 5 MB.
const MAX_ROW_BITS: u8 = 14;

#[derive(Clone, Copy)]
pub(crate) struct Effort {
    /// Each table of counts has `1 << row_bits` rows, and the cache four times as many. Smaller tables
    /// forget more, but stay in the CPU's cache.
    pub row_bits: u8,
    /// The [`shortcut`](super::shortcut) is taken once there are this many hits for each miss.
    pub odds: u8,
}

impl Effort {
    /// For a part of `len` bytes in the plain layout.
    pub fn plain(len: usize, strength: Strength) -> Self {
        let most_bits = match strength {
            Strength::Light => 12,
            Strength::Medium => 13,
            Strength::Full => MAX_ROW_BITS,
        };
        Self { row_bits: (bit_width(len / 64) as u8).clamp(11, most_bits), odds: 8 }
    }

    /// The same in the searchable layout. There the light strength takes the shortcut at even odds for a
    /// part with random words. That saves a tenth of the time, and costs such a part about 0.1% in size.
    pub fn searchable(len: usize, strength: Strength, has_random_words: bool) -> Self {
        let plain = Self::plain(len, strength);
        if strength == Strength::Light && has_random_words { Self { odds: 1, ..plain } } else { plain }
    }

    pub fn write(self, out: &mut Vec<u8>) {
        out.extend([self.row_bits, self.odds]);
    }

    pub fn read(fields: &mut Fields) -> Result<Self> {
        let (row_bits, odds) = (fields.u8()?, fields.u8()?);
        require((1..=MAX_ROW_BITS).contains(&row_bits) && odds > 0, "a model's settings are out of range")?;
        Ok(Self { row_bits, odds })
    }
}
