//! The methods that a block can have, the byte that names each, and the format version that each needs.

use super::records::Layout;
use crate::entropy::mixing::Strength;
use crate::error::{Error, Result};
use crate::transform::filter::Filter;
use crate::transform::filter::span::Kind;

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

/// A bound on the length of a long block's parts: 1 MiB times a power of two. It is in the method's byte, so that
/// the frame's header is enough to tell how much memory decoding takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct PartLimit(u8);

impl PartLimit {
    const LEAST_BITS: u32 = 20;
    const GREATEST: u8 = 10;

    /// The least bound for parts of `len` bytes, which is at most [`MAX_LEN`](super::MAX_LEN).
    pub fn at_least(len: usize) -> Self {
        Self(len.next_power_of_two().ilog2().saturating_sub(Self::LEAST_BITS) as u8)
    }

    pub fn bytes(self) -> usize {
        1 << (Self::LEAST_BITS + u32::from(self.0))
    }

    /// Every long method, with its byte.
    fn methods() -> impl Iterator<Item = (u8, Method)> {
        (0..=Self::GREATEST).map(|power| (power << 4 | 0x5, Method::Long(Self(power))))
    }
}

/// How a payload is coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// Not compressed.
    Stored,
    /// Sorted and coded with rANS, in a form that can be searched.
    Indexed,
    /// Without its rare repeats, then sorted and coded by context mixing.
    Repeats(Strength),
    /// Without its far repeats, and cut into parts that have other methods.
    Long(PartLimit),
    /// Filtered or not, then sorted and coded by context mixing.
    Mixed(Strength, Option<Filter>),
    /// Split into fields, which are coded by context mixing.
    Records(Strength, Layout),
    /// Filtered span by span, with noise stored, and the rest coded by another method with this coder. The
    /// filter that covers the most text is named, if there is any.
    Filtered(Coder, Option<Kind>),
}

/// The last stage of a method that compresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Coder {
    Indexed,
    Mixed(Strength),
}

/// The low four bits of a [`Method::Filtered`]. The high four are its main filter's number, or 0.
const FILTERED: [(u8, Coder); 4] = [
    (0x9, Coder::Indexed),
    (0xa, Coder::Mixed(Strength::Light)),
    (0xb, Coder::Mixed(Strength::Medium)),
    (0xc, Coder::Mixed(Strength::Full)),
];

/// Each other method's byte on disk. The low four bits name the coder, and the high four the filter.
const METHODS: [(u8, Method); 23] = [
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
    (0x72, Method::Repeats(Strength::Light)),
    (0x73, Method::Repeats(Strength::Medium)),
    (0x74, Method::Repeats(Strength::Full)),
    (0x82, Method::Records(Strength::Light, Layout::Searchable)),
    (0x83, Method::Records(Strength::Medium, Layout::Searchable)),
    (0x84, Method::Records(Strength::Full, Layout::Searchable)),
];

impl Method {
    /// Every method, with its byte.
    fn all() -> impl Iterator<Item = (u8, Self)> {
        let filtered = Kind::ALL.map(Some).into_iter().chain([None]).flat_map(|kind| {
            let high_bits = kind.map_or(0, |kind| (kind as u8) << 4);
            FILTERED.map(|(low_bits, coder)| (high_bits | low_bits, Self::Filtered(coder, kind)))
        });
        METHODS.into_iter().chain(filtered).chain(PartLimit::methods())
    }

    pub fn to_byte(self) -> u8 {
        Self::all().find(|(_, method)| *method == self).expect("every method has a byte").0
    }

    pub fn from_byte(byte: u8) -> Result<Self> {
        let known = Self::all().find(|(known, _)| *known == byte);
        known.map(|(_, method)| method).ok_or(Error::corrupt("unknown block method"))
    }

    /// The coder of a method that a filtered block can have inside it.
    pub fn coder(self) -> Option<Coder> {
        match self {
            Self::Indexed => Some(Coder::Indexed),
            Self::Mixed(strength, _) | Self::Repeats(strength) | Self::Records(strength, ..) => {
                Some(Coder::Mixed(strength))
            }
            _ => None,
        }
    }

    /// Whether the payload has an FM-index, of the text or of its filtered form.
    pub fn has_index(self) -> bool {
        matches!(self, Self::Indexed | Self::Filtered(Coder::Indexed, _))
    }

    /// The oldest version of the format that has this method.
    pub fn version(self) -> Version {
        match self {
            Self::Stored | Self::Indexed | Self::Mixed(..) => Version::V1,
            Self::Records(_, Layout::Plain) => Version::V2,
            Self::Records(_, Layout::Searchable) => Version::V3,
            Self::Repeats(_) | Self::Long(_) => Version::V3,
            Self::Filtered(..) => Version::V3,
        }
    }
}
