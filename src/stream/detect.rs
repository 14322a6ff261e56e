//! Telling formats apart by their first bytes.

use crate::error::{Error, Result};
use crate::{bz2, format};

/// An archive format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// bwz's own.
    #[default]
    Bwz,
    /// bzip2's.
    Bz2,
}

const FOREIGN: [(&[u8], &str); 9] = [
    (b"\x1f\x8b", "gzip"),
    (b"\xfd7zXZ\0", "xz"),
    (b"\x28\xb5\x2f\xfd", "zstd"),
    (b"BZ3v1", "bzip3"),
    (b"\x04\x22\x4d\x18", "lz4"),
    (b"LZIP", "lzip"),
    (b"PK\x03\x04", "zip"),
    (b"7z\xbc\xaf\x27\x1c", "7z"),
    (b"\x1f\x9d", "Unix compress"),
];

impl Format {
    /// The format of an archive that starts with `bytes`. Four are enough.
    ///
    /// ```
    /// assert_eq!(bwz::Format::detect(b"BZh9"), Some(bwz::Format::Bz2));
    /// assert_eq!(bwz::Format::detect(b"text"), None);
    /// ```
    pub fn detect(bytes: &[u8]) -> Option<Self> {
        if bytes.starts_with(&format::MAGIC) {
            Some(Self::Bwz)
        } else {
            bz2::stream_level(bytes).map(|_| Self::Bz2)
        }
    }

    /// Like [`Self::detect`], with the reason for a failure. `bytes` are at least ten, or all.
    pub(super) fn require(bytes: &[u8]) -> Result<Self> {
        Self::detect(bytes).ok_or_else(|| match bytes {
            [] => Error::NotAnArchive { looks_like: Some("an empty file") },
            _ if format::MAGIC.starts_with(bytes) || b"BZh".starts_with(bytes) => Error::truncated(),
            _ => Error::NotAnArchive {
                looks_like: FOREIGN.iter().find(|(magic, _)| bytes.starts_with(magic)).map(|&(_, name)| name),
            },
        })
    }

    /// The best guess for an archive whose first bytes may be damaged.
    pub(super) fn guess(bytes: &[u8]) -> Self {
        if bytes.get(4..10) == Some(b"1AY&SY") { Self::Bz2 } else { Self::detect(bytes).unwrap_or_default() }
    }
}
