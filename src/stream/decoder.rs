//! Decompressing as a reader.

use std::fmt;
use std::fs::File;
use std::io::{self, BufRead, Read};

use super::Options;
use super::pull::{Blocks, Item};
use super::splitter::Trailing;
use crate::buffer::Buffer;
use crate::error::{Error, require};
use crate::input::{self, Gap, Live, Source};

/// The longest loss that is filled. A damaged archive can claim any length at all.
const MAX_FILL: u64 = 64 << 30;

/// The zeros that fill a loss are given this many at a time.
const ZEROS_SIZE: usize = 1 << 20;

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
/// reads a few blocks ahead, for as long as the reader fills every buffer that it is given. After a
/// shorter read, the blocks that have arrived are returned before it reads again. So for a pipe or a
/// socket, [`Decoder::live`] keeps more threads busy.
///
/// Its errors wrap an [`Error`]. After `WouldBlock` or `TimedOut` from the reader, the next read goes
/// on. After any other error, every read gives that error.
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
    /// The current block's text, of which the caller has read the first `consumed` bytes.
    text: Buffer,
    consumed: usize,
    /// The offset in the original of the end of `text`.
    offset: u64,
    losses: Vec<Loss>,
    /// The options, if losses are filled.
    filling: Option<Options>,
    /// The zeros that are due after `text`.
    zeros_due: u64,
    total_out: u64,
}

impl Decoder<Live> {
    /// A decoder for input that may fall silent. It reads ahead whenever bytes have come, and a block
    /// is returned once its last byte is in.
    pub fn live(input: Live, options: &Options) -> Self {
        Self::from_source(Source::live(input), options)
    }
}

impl Decoder<File> {
    /// A decoder for the rest of a file. The worker threads read the blocks of a whole regular file for
    /// themselves, which takes less time and memory. The file's position then means nothing.
    pub fn from_file(file: File, options: &Options) -> crate::Result<Self> {
        // Recovery looks through damaged blocks for others, so it has to see every byte.
        let source = if options.recover { Source::blocking(file) } else { Source::file(file)? };
        Ok(Self::from_source(source, options))
    }
}

impl<R: Read> Decoder<R> {
    /// A decoder with the default options.
    pub fn new(reader: R) -> Self {
        Self::with_options(reader, &Options::new())
    }

    /// A decoder with the given threads, limits and recovery.
    pub fn with_options(reader: R, options: &Options) -> Self {
        Self::from_source(Source::blocking(reader), options)
    }

    pub(crate) fn from_source(source: Source<R>, options: &Options) -> Self {
        let blocks = Blocks::decoded(source, options);
        Self {
            blocks,
            text: Buffer::default(),
            consumed: 0,
            offset: 0,
            losses: Vec::new(),
            filling: options.fill.then(|| options.clone()),
            zeros_due: 0,
            total_out: 0,
        }
    }

    /// The reader.
    pub fn get_ref(&self) -> &R {
        &self.blocks.source.reader
    }

    /// The reader. Whatever else is read from it goes missing from the archive.
    pub fn get_mut(&mut self) -> &mut R {
        &mut self.blocks.source.reader
    }

    /// Returns the reader, which has been read ahead. To stop exactly where a stream ends, use a
    /// [`Decompressor`](crate::Decompressor).
    pub fn into_inner(self) -> R {
        self.blocks.source.reader
    }

    /// The bytes that have been read from the reader.
    pub fn total_in(&self) -> u64 {
        self.blocks.total_in
    }

    /// The bytes that have been read from the decoder.
    pub fn total_out(&self) -> u64 {
        self.total_out
    }

    /// The damage skipped so far, if [`Options::recover`] is set.
    pub fn losses(&self) -> &[Loss] {
        &self.losses
    }

    /// Whether a `.bz2` archive, read to its end, was followed by other bytes. They are ignored, as
    /// bzip2 ignores them, unless they are compressed data. After a `.bwz` archive they are an error.
    pub fn ignored_trailing_bytes(&self) -> bool {
        self.blocks.trailing.is_some()
    }

    /// Whether the ignored bytes are compressed data, which only [`Options::like_bzip2`] allows.
    pub fn ignored_compressed_data(&self) -> bool {
        self.blocks.trailing == Some(Trailing::Data)
    }
}

impl<R: Read> BufRead for Decoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.consumed == self.text.len() {
            // Dropping the used buffer returns it to its pool, in time for the next block to reuse it.
            (self.text, self.consumed) = (Buffer::default(), 0);
            if let Some(options) = self.filling.as_ref().filter(|_| self.zeros_due > 0) {
                options.check_output(self.offset)?;
                require(self.zeros_due <= MAX_FILL, "a loss of more than 64 GiB is too long to fill")?;
                self.text.reset(self.zeros_due.min(ZEROS_SIZE as u64) as usize)?.fill(0);
                self.zeros_due -= self.text.len() as u64;
                break;
            }
            match self.blocks.next_item(true)? {
                Some(Item::Block(done)) => {
                    self.offset += done.len as u64;
                    self.text = done.value;
                }
                Some(Item::Gap(Gap { len, cause })) => {
                    self.losses.push(Loss { offset: self.offset, len, cause });
                    self.zeros_due = len.unwrap_or(0);
                    self.offset = self.offset.saturating_add(len.unwrap_or(0)).min(i64::MAX as u64);
                }
                None => break,
            }
        }
        Ok(&self.text[self.consumed..])
    }

    fn consume(&mut self, amount: usize) {
        let amount = amount.min(self.text.len() - self.consumed);
        self.consumed += amount;
        self.total_out += amount as u64;
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        input::read_buffered(self, out)
    }
}

impl<R> fmt::Debug for Decoder<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder").field("losses", &self.losses).finish_non_exhaustive()
    }
}
