//! Decompressing as a reader.

use std::fmt;
use std::io::{self, BufRead, Read};

use super::Options;
use super::blocks::{Blocks, Item};
use crate::buffer::Buffer;
use crate::error::Error;
use crate::input::Source;

/// Damage that recovery skipped.
#[derive(Debug)]
#[non_exhaustive]
pub struct Loss {
    /// The offset in the original of the first lost byte. Earlier losses of unknown length count as 0.
    pub offset: u64,
    /// How many bytes are lost, if the archive says. It is 0 if only framing was damaged.
    pub len: Option<u64>,
    /// What was wrong.
    pub cause: Error,
}

/// Reads the original of a `.bwz` or `.bz2` archive, or of several joined.
///
/// No byte is returned before its whole block has passed its checksum. With more than one thread it
/// reads a few blocks ahead. Its errors wrap an [`Error`], and once it has failed it keeps failing.
///
/// ```
/// use std::io::BufRead;
///
/// let archive = bwz::compress(b"one\ntwo\n")?;
/// let lines: Vec<String> = bwz::Decoder::new(&archive[..]).lines().collect::<Result<_, _>>()?;
/// assert_eq!(lines, ["one", "two"]);
/// # Ok::<(), bwz::Error>(())
/// ```
pub struct Decoder<R> {
    blocks: Blocks<R, Buffer>,
    text: Buffer,
    consumed: usize,
    /// The offset in the original of the end of `text`.
    offset: u64,
    losses: Vec<Loss>,
    failure: Option<(io::ErrorKind, String)>,
}

impl<R: Read> Decoder<R> {
    /// A decoder with the default options.
    pub fn new(reader: R) -> Self {
        Self::with_options(reader, &Options::new())
    }

    /// A decoder with the given threads, limits and recovery.
    pub fn with_options(reader: R, options: &Options) -> Self {
        let blocks = Blocks::decoded(Source::Stream(reader), options);
        Self { blocks, text: Buffer::default(), consumed: 0, offset: 0, losses: Vec::new(), failure: None }
    }

    /// The damage skipped so far, if [`Options::recover`] is set.
    pub fn losses(&self) -> &[Loss] {
        &self.losses
    }

    /// Whether a `.bz2` archive, read to its end, was followed by other bytes. They are ignored, as
    /// bzip2 ignores them. After a `.bwz` archive they are an error.
    pub fn ignored_trailing_bytes(&self) -> bool {
        self.blocks.tail().is_some()
    }
}

impl<R: Read> BufRead for Decoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.consumed == self.text.len() {
            if let Some((kind, message)) = &self.failure {
                return Err(io::Error::new(*kind, message.clone()));
            }
            // Hand the buffer back first, so that the next block can have it.
            (self.text, self.consumed) = (Buffer::default(), 0);
            match self.blocks.next_item().map_err(io::Error::from) {
                Ok(Some(Item::Block(text))) => {
                    (self.offset, self.text) = (self.offset + text.len() as u64, text)
                }
                Ok(Some(Item::Gap(len, cause))) => {
                    self.losses.push(Loss { offset: self.offset, len, cause });
                    self.offset = self.offset.saturating_add(len.unwrap_or(0)).min(i64::MAX as u64);
                }
                Ok(None) => break,
                Err(error) => {
                    self.failure = Some((error.kind(), error.to_string()));
                    return Err(error);
                }
            }
        }
        Ok(&self.text[self.consumed..])
    }

    fn consume(&mut self, amount: usize) {
        self.consumed = self.text.len().min(self.consumed.saturating_add(amount));
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        super::read_buffered(self, out)
    }
}

impl<R> fmt::Debug for Decoder<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder").field("losses", &self.losses).finish_non_exhaustive()
    }
}
