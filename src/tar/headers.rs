//! Listing a tar's members by reading its headers, front to back.

use std::fmt;
use std::io::{self, BufRead, Seek, SeekFrom};

use super::Member;
use super::parser::Parser;
use crate::error::Result;

/// A reader that can seek does so over content of at least this length. Shorter content is read through,
/// which keeps an archive's blocks decoding ahead.
const MIN_SEEK: u64 = 32 << 20;

/// The members of the tar in a reader, in order. It holds one member at a time, so it takes any number.
///
/// A member comes as soon as its headers have been read. If the tar is cut short or damaged, the members
/// before the fault come first, and then the error. Tars that are joined end to end count as one.
pub struct Headers<R> {
    reader: R,
    parser: Parser,
    /// Moves the reader forward, if it can seek.
    seek: Option<fn(&mut R, SeekFrom) -> io::Result<u64>>,
    has_ended: bool,
}

impl<R: BufRead> Headers<R> {
    /// Reads all of `reader`, which gives the tar's own bytes. For an archive, that is a [`Decoder`](crate::Decoder).
    pub fn new(reader: R) -> Self {
        Self { reader, parser: Parser::default(), seek: None, has_ended: false }
    }

    /// Like [`Self::new`], but it seeks over large members.
    pub fn seeking(reader: R) -> Self
    where
        R: Seek,
    {
        Self { seek: Some(R::seek), ..Self::new(reader) }
    }

    /// Whether bytes that are neither zeros nor another tar followed the tar's end, and were passed over.
    pub fn ignored_trailing_bytes(&self) -> bool {
        self.parser.has_trailing_bytes()
    }

    /// The next member or global header.
    pub(super) fn next_entry(&mut self) -> Option<Result<Member>> {
        let next = if self.has_ended { None } else { self.advance().transpose() };
        self.has_ended = !matches!(next, Some(Ok(_)));
        next
    }

    fn advance(&mut self) -> Result<Option<Member>> {
        if let Some(seek) = self.seek
            && self.parser.content_left() >= MIN_SEEK
        {
            // The last byte is read, because seeking beyond the end of a truncated tar would succeed.
            let distance = self.parser.content_left() - 1;
            seek(&mut self.reader, SeekFrom::Current(distance as i64))?;
            self.parser.skip(distance);
        }
        loop {
            let mut bytes = match self.reader.fill_buf() {
                Ok([]) => return self.parser.finish().map(|()| None),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                bytes => bytes?,
            };
            let len = bytes.len();
            let member = self.parser.push(&mut bytes)?;
            let taken = len - bytes.len();
            self.reader.consume(taken);
            if member.is_some() {
                return Ok(member);
            }
        }
    }
}

impl<R: BufRead> Iterator for Headers<R> {
    type Item = Result<Member>;

    fn next(&mut self) -> Option<Result<Member>> {
        std::iter::from_fn(|| self.next_entry()).find(|entry| entry.as_ref().map_or(true, Member::is_listed))
    }
}

impl<R> fmt::Debug for Headers<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Headers").finish_non_exhaustive()
    }
}
