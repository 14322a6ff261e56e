//! The members of an archive whose original is a tar.

use std::io;

use super::Archive;
use crate::error::{Error, Place, Result};
use crate::format::FrameType;
use crate::tar::{Headers, MemberReader, Members, table};

impl Archive<&[u8]> {
    /// The members of the [tar](crate::tar) that the archive holds: from its table if it has one, and
    /// otherwise from the headers, which decodes most of it. Fails with [`Error::NotATar`] for any other original.
    pub fn members(&mut self) -> Result<Members> {
        if let Some(members) = self.member_table()? {
            return Ok(members);
        }
        let before = (self.position, self.wanted_until);
        (self.position, self.wanted_until) = (0, u64::MAX);
        let (members, fault) = Members::read(&mut Headers::seeking(&mut *self));
        (self.position, self.wanted_until) = before;
        fault.map_or(Ok(members), Err)
    }

    /// The members as the archive's table lists them. No block is decoded. Archives that are joined have
    /// a table each. The result is `None` unless the tables cover the whole original.
    pub fn member_table(&self) -> Result<Option<Members>> {
        let tables = Vec::from_iter(self.skippable.iter().filter(|frame| frame.is(FrameType::Members)));
        let end = tables.iter().try_fold(0, |end, frame| {
            (frame.text.start == end && table::may_follow(end)).then_some(frame.text.end)
        });
        if tables.is_empty() || end != Some(self.original_size()) {
            return Ok(None);
        }
        let mut members = Members::default();
        for frame in tables {
            table::read(&frame.read(&self.store)?, frame.text.clone(), &mut members)
                .map_err(|error| error.at(Place::offset(frame.frame.start)))?;
        }
        Ok(Some(members))
    }

    /// The content that unpacking the tar would leave at `path`; see [`Members::find`]. If there is none,
    /// the error is an [`Error::Io`] of the kind `NotFound`. To open many members, list them once, and
    /// use [`Member::open`](crate::tar::Member::open).
    pub fn open_member(&mut self, path: impl AsRef<[u8]>) -> Result<MemberReader<&mut Self>> {
        let missing = || Error::Io(io::Error::new(io::ErrorKind::NotFound, "the tar has no such member"));
        let member = self.members()?.find(path).ok_or_else(missing)?;
        self.read_ahead_to(member.content_range().end);
        member.open(self)
    }
}
