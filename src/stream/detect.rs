//! Telling formats apart by their first bytes.

use crate::error::Error;
use crate::input::{Stall, Stalled, Unread};
use crate::magic;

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

/// The magic numbers of other programs' formats, so that an error can name them.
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
        if bytes.starts_with(&magic::BWZ) {
            Some(Self::Bwz)
        } else {
            magic::bz2_level(bytes).map(|_| Self::Bz2)
        }
    }
}

/// The format of the stream that starts the input, if one does. If the input ends partway through a
/// magic number, the archive is truncated.
pub(super) fn stream_format(input: &Unread) -> Stalled<Option<Format>> {
    match Format::detect(input.peek(1)?) {
        None if !input.bytes.is_empty()
            && [&magic::BWZ[..], &magic::BZ2].iter().any(|magic| magic.starts_with(input.bytes)) =>
        {
            Err(input.too_few())
        }
        format => Ok(format),
    }
}

/// The format of a stream whose header is damaged, going by the marker of its first block.
pub(super) fn damaged_format(input: &Unread) -> Stalled<Option<Format>> {
    let bytes = input.peek(magic::LOOK_AHEAD)?;
    let format = magic::has_first_bz2_block(bytes).then_some(Format::Bz2);
    Ok(format.or(magic::has_first_frame(bytes).then_some(Format::Bwz)))
}

/// The name of another program's format, if the input starts like one.
fn foreign_format(input: &Unread) -> Stalled<Option<&'static str>> {
    let bytes = input.bytes;
    match FOREIGN.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        None if !input.ended && FOREIGN.iter().any(|(magic, _)| magic.starts_with(bytes)) => {
            Err(Stall::NeedsInput)
        }
        found => Ok(found.map(|&(_, name)| name)),
    }
}

/// Whether bytes that start no sound stream still look like compressed data: a stream with a damaged
/// header, or another program's format. Ignoring those as trailing garbage would lose data silently.
pub(super) fn holds_data(input: &Unread) -> Stalled<bool> {
    Ok(damaged_format(input)?.is_some() || foreign_format(input)?.is_some())
}

/// The error for an input that does not start with a stream. It names the format that it has instead, if
/// that is known.
pub(super) fn why_not_an_archive(input: &Unread) -> Stall {
    let looks_like = if input.bytes.is_empty() { Ok(Some("an empty file")) } else { foreign_format(input) };
    looks_like.map_or_else(|stall| stall, |looks_like| Error::NotAnArchive { looks_like }.into())
}
