//! How a column is coded. The encoder chooses this, and stores it before the column's first field.

use crate::error::{Error, Result};
use crate::wire::Fields;

/// The column whose words are the records' templates.
pub(crate) const TEMPLATES: u8 = 0;

/// The most columns of random words, each of which takes 70 kB to model.
pub(crate) const MAX_RANDOM_COLUMNS: usize = 16;

/// A *source* is a value that helps to predict a field. Most sources are a column's number, which stands
/// for that column's latest value. This source is the value before the latest in the field's own column.
pub(crate) const BEFORE_LATEST: u8 = 254;

/// In the searchable layout, the source that counts the fields of the record so far, this one included.
/// It lets the many cells of a very wide table share a column, and yet each follow the cell above it.
pub(crate) const POSITION: u8 = 253;

/// The source that is always 0.
pub(crate) const NOTHING: u8 = 255;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Column {
    pub kind: Kind,
    /// Its *keys*: the two sources that tell most about it, as a flight's number does about its distance.
    pub keys: [u8; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// A word that has occurred before is coded by its ID. With `by_age`, the ID is counted back from the
    /// newest word, which suits short-lived words such as the names of sessions.
    Words {
        storage: Storage,
        by_age: bool,
    },
    Numbers(Delta),
}

/// Where the bytes of a new word are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Storage {
    /// Among the strings, which are sorted.
    Strings,
    /// Apart from the strings, since sorting finds nothing in a random identifier and only scatters its
    /// bytes. They are in the code, or in the searchable layout among the part's random words.
    Random,
}

/// Delta coding: what is subtracted from a number, so that only a small *residual* is left to code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Delta {
    /// First, the sum of the first two sources less the third is subtracted: an arrival is near the
    /// departure plus the time in the air. What is left is the number's *difference*.
    pub relative_to: [u8; 3],
    /// Then the last difference that came with the same value of this source is subtracted, if there was
    /// one. With the weather station as the source, each station's temperatures form a series of their own.
    pub series: u8,
    /// Where the series gives no difference, whether the column's last difference is subtracted, or
    /// nothing.
    pub follows: bool,
    /// Whether residuals recur exactly, so that all their digits are worth modelling.
    pub exact: bool,
}

impl Kind {
    pub const PLAIN_WORDS: Self = Self::Words { storage: Storage::Strings, by_age: false };
}

impl Column {
    pub fn is_random(&self) -> bool {
        matches!(self.kind, Kind::Words { storage: Storage::Random, .. })
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        match self.kind {
            Kind::Words { storage, by_age } => {
                out.push(2 * u8::from(storage == Storage::Random) + u8::from(by_age));
            }
            Kind::Numbers(Delta { relative_to, series, follows, exact }) => {
                out.push(4 + 2 * u8::from(follows) + u8::from(exact));
                out.extend(relative_to);
                out.push(series);
            }
        }
        out.extend(self.keys);
    }

    pub fn read(fields: &mut Fields) -> Result<Self> {
        let byte = fields.u8()?;
        let (two, one) = (byte & 2 != 0, byte & 1 != 0);
        let kind = match byte {
            0..4 => {
                Kind::Words { storage: if two { Storage::Random } else { Storage::Strings }, by_age: one }
            }
            4..8 => Kind::Numbers(Delta {
                relative_to: [fields.u8()?, fields.u8()?, fields.u8()?],
                series: fields.u8()?,
                follows: two,
                exact: one,
            }),
            _ => return Err(Error::corrupt("a column is of no known kind")),
        };
        Ok(Self { kind, keys: [fields.u8()?, fields.u8()?] })
    }
}
