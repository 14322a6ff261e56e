//! Finding the members in a tar's bytes, which are pushed in as they come. It does no I/O.
//!
//! ```text
//! [long name] [pax records] header [sparse map] content padding ... zeros zeros     then maybe another tar
//! └──────────── one member's headers ─────────┘
//! ```
//!
//! It reads the old, ustar, GNU and pax formats. Where programs differ, it follows GNU tar with
//! `--ignore-zeros`, so tars that are joined end to end count as one.

use ::tar::{EntryType, GnuExtSparseHeader, Header};

use super::fields::{Overrides, has_right_checksum};
use super::{Member, RECORD};
use crate::error::{Error, Result};

/// The most bytes of headers for one member. Names are far shorter, but attributes and sparse maps can be long.
pub(super) const MAX_HEADERS_LEN: u64 = 16 << 20;

const HEADERS_TOO_LONG: &str = "a member's headers are over the limit of 16 MiB";
pub(super) const TRUNCATED: &str = "it ends within a member";

/// What the next bytes are.
#[derive(Default)]
enum Expected {
    #[default]
    Header,
    /// The content of a header of this type that describes the next member, with its length.
    Extension(EntryType, usize),
    /// More of a GNU sparse file's map.
    SparseMap(Member),
    /// The tar has ended, and something else follows it.
    Nothing,
}

#[derive(Default)]
pub(super) struct Parser {
    /// The offset in the tar of the next byte, and that of the first header of the member being read.
    offset: u64,
    member_start: u64,
    /// The bytes of content and padding before the next header.
    content_left: u64,
    expected: Expected,
    /// The bytes of the expected item that have arrived so far.
    buffer: Vec<u8>,
    overrides: Overrides,
    /// Whether any valid header has been seen. Until then, bad bytes mean that the input is not a tar.
    has_header: bool,
    /// Whether the last record was zeros, as at the end of a tar.
    follows_zeros: bool,
}

impl Parser {
    /// A parser for the bytes from `offset` on, where a member starts.
    pub fn at(offset: u64) -> Self {
        Self { offset, member_start: offset, ..Self::default() }
    }

    /// Takes bytes from the front of `input`, until it is empty or a member's headers are complete.
    pub fn push(&mut self, input: &mut &[u8]) -> Result<Option<Member>> {
        loop {
            let skipped = self.content_left.min(input.len() as u64);
            self.skip(skipped);
            *input = &input[skipped as usize..];
            let wanted = match self.expected {
                Expected::Header | Expected::SparseMap(_) => RECORD,
                Expected::Extension(_, len) => len.next_multiple_of(RECORD),
                Expected::Nothing => {
                    *input = &[];
                    return Ok(None);
                }
            };
            let count = input.len().min(wanted - self.buffer.len());
            self.buffer.extend(&input[..count]);
            self.offset += count as u64;
            *input = &input[count..];
            if self.buffer.len() < wanted {
                return Ok(None);
            }
            let bytes = std::mem::take(&mut self.buffer);
            let member = self.parse(&bytes);
            self.buffer = bytes;
            self.buffer.clear();
            if let Some(member) = member? {
                self.member_start = member.extent().end;
                self.content_left = self.member_start - self.offset;
                return Ok(Some(member));
            }
        }
    }

    /// How many of the next bytes are content, which a reader may [skip](Self::skip) without pushing it.
    pub fn content_left(&self) -> u64 {
        self.content_left
    }

    pub fn skip(&mut self, count: u64) {
        self.content_left -= count;
        self.offset += count;
    }

    /// Whether bytes that are neither zeros nor another tar follow the tar's end.
    pub fn has_trailing_bytes(&self) -> bool {
        matches!(self.expected, Expected::Nothing) || self.follows_zeros && !is_zeros(&self.buffer)
    }

    /// Whether the last record was one of the zeros that end a tar.
    pub fn is_at_end(&self) -> bool {
        self.follows_zeros
    }

    /// Call this at the end of the input. Fails if the input is not a tar, or ends within a member.
    pub fn finish(&self) -> Result<()> {
        let is_between_members =
            self.content_left == 0 && self.offset == self.member_start && self.buffer.is_empty();
        if !self.has_header && (self.has_trailing_bytes() || !self.follows_zeros) {
            Err(Error::NotATar)
        } else if self.follows_zeros || is_between_members {
            Ok(())
        } else {
            Err(Error::InvalidTar { offset: self.offset, what: TRUNCATED })
        }
    }

    fn invalid(&self, what: &'static str) -> Error {
        Error::InvalidTar { offset: self.member_start, what }
    }

    fn parse(&mut self, bytes: &[u8]) -> Result<Option<Member>> {
        if self.offset - self.member_start > MAX_HEADERS_LEN {
            return Err(self.invalid(HEADERS_TOO_LONG));
        }
        match std::mem::take(&mut self.expected) {
            Expected::Extension(kind, len) => {
                self.overrides.read(kind, &bytes[..len]).ok_or(self.invalid("a pax record is malformed"))?;
                Ok(None)
            }
            Expected::SparseMap(member) => {
                let mut map = GnuExtSparseHeader::new();
                map.as_mut_bytes().copy_from_slice(bytes);
                Ok(self.complete(member, map.is_extended()))
            }
            Expected::Header | Expected::Nothing => self.read_header(Header::from_byte_slice(bytes)),
        }
    }

    fn read_header(&mut self, header: &Header) -> Result<Option<Member>> {
        if !has_right_checksum(header) {
            if is_zeros(header.as_bytes()) && self.offset - self.member_start == RECORD as u64 {
                (self.follows_zeros, self.member_start) = (true, self.offset);
            } else if !self.has_header {
                return Err(Error::NotATar);
            } else if self.follows_zeros {
                self.expected = Expected::Nothing;
            } else {
                return Err(self.invalid("a header has a wrong checksum"));
            }
            return Ok(None);
        }
        (self.has_header, self.follows_zeros) = (true, false);
        let kind = header.entry_type();
        if matches!(kind.as_byte(), b'L' | b'K' | b'x' | b'X') {
            let len = header.entry_size().ok().filter(|&len| len <= MAX_HEADERS_LEN);
            self.expected = Expected::Extension(kind, len.ok_or(self.invalid(HEADERS_TOO_LONG))? as usize);
            return Ok(None);
        }
        let member = std::mem::take(&mut self.overrides).member_of(header, self.member_start);
        let member = member.ok_or(self.invalid("a header has an invalid size"))?;
        let has_map = kind.is_gnu_sparse() && header.as_gnu().is_some_and(|gnu| gnu.is_extended());
        Ok(self.complete(member, has_map))
    }

    /// The member, if its headers end here.
    fn complete(&mut self, member: Member, has_more_map: bool) -> Option<Member> {
        if has_more_map {
            self.expected = Expected::SparseMap(member);
            return None;
        }
        Some(Member { headers_len: self.offset - self.member_start, ..member })
    }
}

fn is_zeros(bytes: &[u8]) -> bool {
    bytes.iter().fold(0, |all, &byte| all | byte) == 0
}
