//! A list of members in few bytes. It has the same form in memory as in an archive's [table](super::table).
//!
//! Each *entry* is written as its differences from the one before. After `src/lib.rs`, a file `src/main.rs`
//! of 90 bytes is:
//!
//! ```text
//! 06 "main.rs" 00     drop six bytes of the name before, and add these
//! 00                  a file, with one header, right after the member before
//! 5a                  its size
//! ```

use std::fmt;
use std::io::BufRead;

use super::fields::MAX_OFFSET;
use super::parser::MAX_HEADERS_LEN;
use super::{Headers, Member, MemberKind, RECORD};
use crate::error::{Error, Result, require};
use crate::wire::{Fields, put_varint};

/// The most bytes of entries. That is some ten million members with usual names.
pub(super) const MAX_LIST_LEN: usize = 256 << 20;

/// The kinds, by their numbers in the low bits of an entry's flags.
const KINDS: [MemberKind; 7] = [
    MemberKind::File,
    MemberKind::Directory,
    MemberKind::HardLink,
    MemberKind::SymbolicLink,
    MemberKind::SparseFile,
    MemberKind::Other,
    MemberKind::GlobalHeader,
];
const KIND_BITS: u8 = 0x1f;

/// Each of these flags says that a further number follows the size.
const HAS_GAP: u8 = 0x20;
const HAS_MORE_HEADERS: u8 = 0x40;
const HAS_STORED_LEN: u8 = 0x80;

const INVALID: &str = "the table of members is invalid";

/// What the next entry is relative to: the name of the member before it, and the offset where that ends.
#[derive(Clone, Debug, Default)]
pub(crate) struct Previous {
    name: Vec<u8>,
    end: u64,
}

impl Previous {
    /// For the first entry of a tar that starts at `offset`.
    pub fn at(offset: u64) -> Self {
        Self { name: Vec::new(), end: offset }
    }

    /// Writes the entry of the next member.
    pub fn write(&mut self, member: &Member, out: &mut Vec<u8>) {
        let shared = self.name.iter().zip(&member.name).take_while(|(old, new)| old == new).count();
        put_varint(out, (self.name.len() - shared) as u64);
        out.extend(member.name[shared..].iter().chain(&[0]));
        let numbers = [
            (HAS_GAP, member.start != self.end, (member.start - self.end) / RECORD as u64),
            (HAS_MORE_HEADERS, member.headers_len != RECORD as u64, member.headers_len / RECORD as u64),
            (HAS_STORED_LEN, member.stored_len != member.size, member.stored_len),
        ];
        let present = numbers.into_iter().filter(|&(_, is_present, _)| is_present);
        let kind = KINDS.iter().position(|&kind| kind == member.kind).expect("each kind has a number");
        out.push(present.clone().fold(kind as u8, |flags, (flag, ..)| flags | flag));
        put_varint(out, member.size);
        present.for_each(|(.., number)| put_varint(out, number));
        if member.kind.is_link() {
            out.extend(member.link_target.iter().chain(&[0]));
        }
        self.name.clone_from(&member.name);
        self.end = member.extent().end;
    }

    /// Reads the entry of the next member.
    fn read(&mut self, fields: &mut Fields) -> Result<Member> {
        let shared = self.name.len() - fields.at_most(self.name.len())?;
        self.name.truncate(shared);
        self.name.extend(until_nul(fields)?);
        let flags = fields.u8()?;
        let kind = *KINDS.get(usize::from(flags & KIND_BITS)).ok_or(Error::corrupt(INVALID))?;
        let size = fields.varint()?;
        let mut number =
            |flag: u8, default: u64| if flags & flag == 0 { Ok(default) } else { fields.varint() };
        let start = number(HAS_GAP, 0)?.saturating_mul(RECORD as u64).saturating_add(self.end);
        let headers_len = number(HAS_MORE_HEADERS, 1)?.saturating_mul(RECORD as u64);
        let stored_len = number(HAS_STORED_LEN, size)?;
        let link_target = if kind.is_link() { until_nul(fields)? } else { &[] }.to_vec();
        // Names must fit in the headers, so a list never stands for more bytes of names than its tar has.
        let names_len = (self.name.len() + link_target.len()) as u64;
        require(
            (names_len.max(1)..=MAX_HEADERS_LEN).contains(&headers_len)
                && start.saturating_add(stored_len) < MAX_OFFSET,
            INVALID,
        )?;
        let member =
            Member { name: self.name.clone(), kind, size, link_target, start, headers_len, stored_len };
        self.end = member.extent().end;
        Ok(member)
    }
}

fn until_nul<'a>(fields: &mut Fields<'a>) -> Result<&'a [u8]> {
    let len = memchr::memchr(0, fields.rest).ok_or(Error::corrupt(INVALID))?;
    Ok(&fields.bytes(len + 1)?[..len])
}

/// All the members of a tar, in order, at some 20 bytes of memory each.
///
/// The list is limited to 256 MiB, which is about ten million members. [`Headers`] has no limit.
#[derive(Clone, Default)]
pub struct Members {
    entries: Vec<u8>,
    last: Previous,
}

impl Members {
    /// Lists the members that `headers` finds. If the tar has a fault, the list has the members before it,
    /// and comes with the error.
    pub fn read(headers: &mut Headers<impl BufRead>) -> (Self, Option<Error>) {
        let mut members = Self::default();
        let read = std::iter::from_fn(|| headers.next_entry()).try_for_each(|member| members.push(&member?));
        (members, read.err())
    }

    /// The members in the order in which the tar has them. Several may have the same name.
    pub fn iter(&self) -> impl Iterator<Item = Member> + '_ {
        self.entries().filter(Member::is_listed)
    }

    /// The members and the global headers.
    pub(super) fn entries(&self) -> impl Iterator<Item = Member> + '_ {
        let (mut fields, mut previous) = (Fields::new(&self.entries), Previous::default());
        std::iter::from_fn(move || previous.read(&mut fields).ok())
    }

    fn push(&mut self, member: &Member) -> Result<()> {
        if self.entries.len() >= MAX_LIST_LEN {
            return Err(Error::InvalidInput("too many members: their list is limited to 256 MiB".into()));
        }
        self.last.write(member, &mut self.entries);
        Ok(())
    }

    /// Adds the members of `entries` from a table. They follow `previous`, and must end by the offset `end`.
    pub(crate) fn add_entries(&mut self, entries: &[u8], previous: &mut Previous, end: u64) -> Result<()> {
        let mut fields = Fields::new(entries);
        while !fields.rest.is_empty() {
            let member = previous.read(&mut fields)?;
            require(previous.end <= end && member.start.is_multiple_of(RECORD as u64), INVALID)?;
            self.push(&member)?;
        }
        Ok(())
    }
}

impl IntoIterator for Members {
    type Item = Member;
    type IntoIter = IntoIter;

    fn into_iter(self) -> IntoIter {
        IntoIter { entries: self.entries, position: 0, previous: Previous::default() }
    }
}

/// The members of a list that it owns, as [`Members::iter`] gives them.
#[derive(Debug)]
pub struct IntoIter {
    entries: Vec<u8>,
    position: usize,
    previous: Previous,
}

impl Iterator for IntoIter {
    type Item = Member;

    fn next(&mut self) -> Option<Member> {
        let mut fields = Fields::new(&self.entries[self.position..]);
        let next = std::iter::from_fn(|| self.previous.read(&mut fields).ok()).find(Member::is_listed);
        self.position = self.entries.len() - fields.rest.len();
        next
    }
}

impl fmt::Debug for Members {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}
