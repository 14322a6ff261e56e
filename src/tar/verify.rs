//! Comparing a whole table of members with its tar, as `bwz test` does.

use std::io::{self, Write};

use super::content::DISAGREES;
use super::parser::Parser;
use super::{Member, Members};
use crate::error::{Error, Result};

/// Takes a tar's bytes, and fails at the first member that differs from a list's.
pub struct TableCheck<'a> {
    parser: Parser,
    listed: Box<dyn Iterator<Item = Member> + 'a>,
}

impl<'a> TableCheck<'a> {
    /// A check against the `listed` members.
    pub fn new(listed: &'a Members) -> Self {
        Self { parser: Parser::default(), listed: Box::new(listed.entries()) }
    }

    /// Fails unless the tar was whole, and had every member that is listed.
    pub fn finish(mut self) -> Result<()> {
        self.parser.finish()?;
        self.listed
            .next()
            .map_or(Ok(()), |extra| Err(Error::InvalidTar { offset: extra.start, what: DISAGREES }))
    }
}

impl Write for TableCheck<'_> {
    fn write(&mut self, mut bytes: &[u8]) -> io::Result<usize> {
        let len = bytes.len();
        while let Some(member) = self.parser.push(&mut bytes)? {
            if self.listed.next().as_ref() != Some(&member) {
                return Err(Error::InvalidTar { offset: member.start, what: DISAGREES }.into());
            }
        }
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
