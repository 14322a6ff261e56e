//! The methods that a block can have, the byte that names each, and the format version that each needs.

use super::records::Layout;
use crate::entropy::mixing::Strength;
use crate::error::{Error, Result};
use crate::transform::filter::Filter;

/// A version of the format. Each has all the methods of those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Version {
    /// Read by bwz 1.0 and later.
    V1 = 1,
    /// Read by bwz 1.1 and later.
    V2 = 2,
    V3 = 3,
}

impl Version {
    pub const NEWEST: Self = Self::V3;
}

/// How a payload is coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// Not compressed.
    Stored,
    /// Sorted and coded with rANS, in a form that can be searched.
    Indexed,
    /// Filtered or not, then sorted and coded by context mixing.
    Mixed(Strength, Option<Filter>),
    /// Split into fields, which are coded by context mixing.
    Records(Strength, Layout),
}

/// Each method's byte on disk. The low four bits name the coder, and the high four the filter.
const METHODS: [(u8, Method); 20] = [
    (0x00, Method::Stored),
    (0x01, Method::Indexed),
    (0x02, Method::Mixed(Strength::Light, None)),
    (0x03, Method::Mixed(Strength::Medium, None)),
    (0x04, Method::Mixed(Strength::Full, None)),
    (0x12, Method::Mixed(Strength::Light, Some(Filter::X86))),
    (0x13, Method::Mixed(Strength::Medium, Some(Filter::X86))),
    (0x14, Method::Mixed(Strength::Full, Some(Filter::X86))),
    (0x22, Method::Mixed(Strength::Light, Some(Filter::Unwrap))),
    (0x23, Method::Mixed(Strength::Medium, Some(Filter::Unwrap))),
    (0x24, Method::Mixed(Strength::Full, Some(Filter::Unwrap))),
    (0x32, Method::Mixed(Strength::Light, Some(Filter::Matches))),
    (0x33, Method::Mixed(Strength::Medium, Some(Filter::Matches))),
    (0x34, Method::Mixed(Strength::Full, Some(Filter::Matches))),
    (0x42, Method::Records(Strength::Light, Layout::Plain)),
    (0x43, Method::Records(Strength::Medium, Layout::Plain)),
    (0x44, Method::Records(Strength::Full, Layout::Plain)),
    (0x82, Method::Records(Strength::Light, Layout::Searchable)),
    (0x83, Method::Records(Strength::Medium, Layout::Searchable)),
    (0x84, Method::Records(Strength::Full, Layout::Searchable)),
];

impl Method {
    pub fn to_byte(self) -> u8 {
        METHODS.iter().find(|(_, method)| *method == self).expect("every method has a byte").0
    }

    pub fn from_byte(byte: u8) -> Result<Self> {
        let known = METHODS.iter().find(|(known, _)| *known == byte);
        known.map(|&(_, method)| method).ok_or(Error::corrupt("unknown block method"))
    }

    /// The oldest version of the format that has this method.
    pub fn version(self) -> Version {
        match self {
            Self::Stored | Self::Indexed | Self::Mixed(..) => Version::V1,
            Self::Records(_, Layout::Plain) => Version::V2,
            Self::Records(_, Layout::Searchable) => Version::V3,
        }
    }
}
