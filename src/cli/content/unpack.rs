//! Reading the original of a gzip, xz, lzma or zstd file. Several members in a row are one text.
//!
//! ```text
//! member, member, zeros, member, trailing bytes
//! ```

use std::io::{self, BufRead, BufReader, Read};

use super::other_formats::MemberDecoder;
use super::{Kind, MAGIC_LEN, Other, is_text};
use crate::cli::report;

/// Compressed bytes read at once.
const READ_SIZE: usize = 128 << 10;

/// What one call of a member's decoder did.
pub struct Step {
    pub read: usize,
    pub written: usize,
    /// Whether the member is complete. A failure comes after the bytes that were written.
    pub has_ended: io::Result<bool>,
}

/// A reader of the original of `R`. Damage is an error of the kind `InvalidData`, and too little memory one
/// of `OutOfMemory`. Both name the format.
pub struct Unpacked<R> {
    format: Other,
    packed: BufReader<R>,
    /// The start of a member, which was taken from `packed` to see what it is.
    peeked: Vec<u8>,
    /// `None` between members.
    member: Option<MemberDecoder>,
    memory: u64,
    /// An error that is reported once the bytes decoded before it have been returned.
    failure: Option<io::Error>,
    has_ended: bool,
    /// The source is a pipe, which may block for ever. So `read` returns as soon as it has any bytes.
    pub may_wait: bool,
    /// Bytes after the last member are no error, unless they look like more compressed data.
    pub ignores_trailing_bytes: bool,
    /// Zeros, or bytes that were ignored, follow the last member.
    pub has_trailing_bytes: bool,
}

impl<R: Read> Unpacked<R> {
    /// The original of `packed`, whose decoder may take `memory` bytes.
    pub fn new(format: Other, packed: R, memory: u64) -> io::Result<Self> {
        Ok(Self {
            format,
            packed: BufReader::with_capacity(READ_SIZE, packed),
            peeked: Vec::new(),
            member: Some(MemberDecoder::new(format, memory)?),
            memory,
            failure: None,
            has_ended: false,
            may_wait: false,
            ignores_trailing_bytes: false,
            has_trailing_bytes: false,
        })
    }

    /// Unpacks to `out[*filled..]`, or else reads more, or else goes on to the next member.
    fn advance(&mut self, out: &mut [u8], filled: &mut usize) -> io::Result<()> {
        let Some(member) = &mut self.member else { return self.start_next_member() };
        let is_peeked = !self.peeked.is_empty();
        let step =
            member.step(if is_peeked { &self.peeked } else { self.packed.buffer() }, &mut out[*filled..]);
        *filled += step.written;
        if is_peeked {
            drop(self.peeked.drain(..step.read))
        } else {
            self.packed.consume(step.read)
        }
        let name = self.format.name();
        match step.has_ended {
            Ok(true) => self.member = None,
            Ok(false) if step.read + step.written > 0 => {}
            Ok(false)
                if !is_peeked && self.packed.buffer().is_empty() && !self.packed.fill_buf()?.is_empty() => {}
            Ok(false) => return Err(damage(format!("truncated: the {name} data ends early"))),
            Err(error) if error.kind() == io::ErrorKind::OutOfMemory => {
                let allowed = report::size(self.memory);
                let message = format!(
                    "over the memory limit: its {name} data needs more than the {allowed} left for it"
                );
                return Err(io::Error::new(error.kind(), message));
            }
            Err(error) => return Err(damage(format!("cannot unpack the {name} data: {error}"))),
        }
        Ok(())
    }

    fn start_next_member(&mut self) -> io::Result<()> {
        // Tape tools pad gzip files with zeros, and xz's own format allows them.
        let is_padded = self.format != Other::Zstd && self.skip_zeros()?;
        let missing = MAGIC_LEN.saturating_sub(self.peeked.len());
        self.packed.by_ref().take(missing as u64).read_to_end(&mut self.peeked)?;
        if self.format.may_start(&self.peeked) {
            self.member = Some(MemberDecoder::new(self.format, self.memory)?);
            return Ok(());
        }
        (self.has_ended, self.has_trailing_bytes) = (true, is_padded || !self.peeked.is_empty());
        // What is neither text nor padding could be a member whose first bytes are damaged.
        let is_harmless = Kind::of(&self.peeked) == Kind::Plain && is_text(&self.peeked);
        if self.peeked.is_empty() || self.ignores_trailing_bytes && is_harmless {
            return Ok(());
        }
        Err(damage(format!("cannot unpack the {} data: other bytes follow it", self.format.name())))
    }

    /// Skips zero bytes, and returns whether there were any.
    fn skip_zeros(&mut self) -> io::Result<bool> {
        let zeros = |bytes: &[u8]| bytes.iter().take_while(|&&byte| byte == 0).count();
        let mut skipped = self.peeked.drain(..zeros(&self.peeked)).count();
        while self.peeked.is_empty()
            && let count @ 1.. = zeros(self.packed.fill_buf()?)
        {
            self.packed.consume(count);
            skipped += count;
        }
        Ok(skipped > 0)
    }
}

fn damage(message: String) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message)
}

/// Fills whole buffers where it can, since a search takes a short read for a pause in the input and lets its
/// threads run dry.
impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let mut filled = 0;
        while self.failure.is_none()
            && !self.has_ended
            && filled < out.len()
            && !(self.may_wait && filled > 0)
        {
            self.failure = self.advance(out, &mut filled).err();
        }
        self.failure.take_if(|_| filled == 0).map_or(Ok(filled), Err)
    }
}
