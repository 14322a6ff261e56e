//! Reading one member. Its headers are read again first, so a wrong table never leads to wrong content.

use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::ops::Range;

use super::parser::{Parser, TRUNCATED};
use super::{Member, MemberKind};
use crate::error::{Error, Result};

pub(super) const DISAGREES: &str = "the table of members disagrees with the header";

impl Member {
    /// The content of a regular file, from the `tar` that this is a member of. Fails for any other kind of
    /// member, and if the tar's headers at this place do not describe this member.
    pub fn open<R: BufRead + Seek>(&self, mut tar: R) -> Result<MemberReader<R>> {
        let target = String::from_utf8_lossy(&self.link_target);
        let refusal = match self.kind {
            MemberKind::File => {
                self.read_headers(&mut tar)?;
                return Ok(MemberReader::new(tar, self.content_range()));
            }
            MemberKind::SymbolicLink => format!("it is a symbolic link to {target:?}"),
            MemberKind::HardLink => {
                format!("it is a hard link to {target:?}, which must be opened in its place")
            }
            MemberKind::SparseFile => "it is a sparse file, which only tar can unpack".into(),
            kind => format!("it is a {}", kind.name()),
        };
        Err(Error::InvalidInput(refusal))
    }

    /// Returns the member's headers, once they are checked, and leaves `tar` at its content.
    pub(super) fn read_headers(&self, tar: &mut (impl BufRead + Seek)) -> Result<Vec<u8>> {
        tar.seek(SeekFrom::Start(self.start))?;
        let mut headers = Vec::new();
        tar.take(self.headers_len).read_to_end(&mut headers)?;
        self.check_headers(&headers).map(|()| headers)
    }

    /// Fails unless `bytes` start with headers that describe exactly this member. They are the tar's bytes
    /// from the start of the member's extent on.
    pub(crate) fn check_headers(&self, mut bytes: &[u8]) -> Result<()> {
        match Parser::at(self.start).push(&mut bytes) {
            Ok(Some(member)) if member == *self => Ok(()),
            _ => Err(Error::InvalidTar { offset: self.start, what: DISAGREES }),
        }
    }
}

/// The content of one member. Seeking is relative to that content. If the tar ends early, reading fails.
#[derive(Debug)]
pub struct MemberReader<R> {
    tar: R,
    /// The content's place in the tar, and the offset there of the next byte.
    range: Range<u64>,
    offset: u64,
}

impl<R> MemberReader<R> {
    /// `tar` must be at the start of `range`.
    pub(super) fn new(tar: R, range: Range<u64>) -> Self {
        Self { tar, offset: range.start, range }
    }
}

impl<R: BufRead> BufRead for MemberReader<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let left @ 1.. = self.range.end.saturating_sub(self.offset) else { return Ok(&[]) };
        match self.tar.fill_buf()? {
            [] => Err(Error::InvalidTar { offset: self.offset, what: TRUNCATED }.into()),
            bytes => Ok(&bytes[..left.min(bytes.len() as u64) as usize]),
        }
    }

    fn consume(&mut self, amount: usize) {
        self.tar.consume(amount);
        self.offset += amount as u64;
    }
}

impl<R: BufRead> Read for MemberReader<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        crate::input::read_buffered(self, out)
    }
}

impl<R: Seek> Seek for MemberReader<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let offset = match to {
            SeekFrom::Start(position) => self.range.start.checked_add(position),
            SeekFrom::End(distance) => self.range.end.checked_add_signed(distance),
            SeekFrom::Current(distance) => self.offset.checked_add_signed(distance),
        };
        let offset = offset.filter(|&offset| offset >= self.range.start);
        let offset = offset.ok_or_else(|| Error::InvalidInput("cannot seek before the start".into()))?;
        if offset != self.offset {
            self.tar.seek(SeekFrom::Start(offset))?;
            self.offset = offset;
        }
        Ok(offset - self.range.start)
    }
}
