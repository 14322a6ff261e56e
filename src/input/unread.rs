//! What a splitter is given, and what it answers.
//!
//! A *splitter* finds the blocks in an archive's bytes, and does no I/O. When a *unit*, such as a
//! frame's header or an index, has only partly arrived, the splitter answers [`Stall::NeedsInput`], and
//! is called again with the same bytes and more. So it must not consume a unit, or change its own state,
//! before it has seen all that it needs of that unit.

use super::Seekable;
use crate::error::{Error, Place, Result};

/// What a splitter has found next in a stream. `B` is the format's type of block.
pub(crate) enum Split<B> {
    Block(B),
    /// Damage that was skipped. Only recovery gives this.
    Gap(Gap),
    StreamEnd,
}

impl<B> Split<B> {
    pub fn map<C>(self, change: impl FnOnce(B) -> C) -> Split<C> {
        match self {
            Self::Block(block) => Split::Block(change(block)),
            Self::Gap(gap) => Split::Gap(gap),
            Self::StreamEnd => Split::StreamEnd,
        }
    }
}

/// Damage that recovery has skipped.
pub(crate) struct Gap {
    /// How many bytes of the original were lost, if the archive says.
    pub len: Option<u64>,
    pub cause: Error,
}

/// Why a splitter cannot go on.
pub(crate) enum Stall {
    NeedsInput,
    Fault(Error),
}

pub(crate) type Stalled<T> = Result<T, Stall>;

impl Stall {
    /// Records where in the archive a fault was found.
    pub fn at(self, place: Place) -> Self {
        if let Self::Fault(error) = self { Self::Fault(error.at(place)) } else { self }
    }
}

impl From<Error> for Stall {
    fn from(error: Error) -> Self {
        Self::Fault(error)
    }
}

/// The bytes that have arrived and have not been used. A splitter uses them from the front.
pub(crate) struct Unread<'a> {
    pub bytes: &'a [u8],
    /// The offset in the archive of `bytes[0]`.
    pub offset: u64,
    /// The input has ended: no bytes follow `bytes`.
    pub ended: bool,
    /// The input has fallen silent for now. A splitter should then do extra work to find a whole block
    /// in `bytes`, where it would otherwise wait for the start of the next block to show where this one
    /// ends.
    pub idle: bool,
    /// The whole archive, if the splitter may skip a payload and leave it for a worker to read.
    pub seekable: Option<&'a Seekable>,
}

impl<'a> Unread<'a> {
    /// All the unread bytes, once there are at least `len` of them or the input has ended.
    pub fn peek(&self, len: usize) -> Stalled<&'a [u8]> {
        if self.bytes.len() >= len || self.ended { Ok(self.bytes) } else { Err(Stall::NeedsInput) }
    }

    /// Parses a unit with `read`. If that reports [`Error::Truncated`] and the input goes on, the unit
    /// has only not arrived yet, and the answer is to ask for more.
    pub fn parse<T>(&self, read: impl FnOnce(&'a [u8]) -> Result<T>) -> Stalled<T> {
        read(self.bytes).map_err(|error| match error {
            Error::Truncated { .. } if !self.ended => Stall::NeedsInput,
            error => Stall::Fault(error),
        })
    }

    /// The answer when the bytes stop within a unit: more input, or if there is none, a truncated
    /// archive.
    pub fn too_few(&self) -> Stall {
        if self.ended { Stall::Fault(Error::truncated()) } else { Stall::NeedsInput }
    }

    /// Moves past `len` bytes. In a seekable archive they need not have arrived, and are then never read
    /// here.
    pub fn consume(&mut self, len: usize) {
        self.bytes = &self.bytes[len.min(self.bytes.len())..];
        self.offset += len as u64;
    }

    /// Skips zero bytes, with which tape tools pad an archive to a whole number of records.
    pub fn skip_zeros(&mut self) {
        self.consume(self.bytes.iter().take_while(|&&byte| byte == 0).count());
    }
}
