//! Finding the blocks of a whole archive, which may join streams of both formats.
//!
//! Each format has a splitter for one stream. This state machine picks the right one at each stream's
//! start, and decides what the bytes between and after streams mean: padding, garbage to ignore, or
//! damage.

use super::Options;
use super::block::FoundBlock;
use super::detect::{self, Format};
use crate::buffer::{Buffer, BufferPool};
use crate::error::{Error, Place};
use crate::format::{self, Admit};
use crate::input::{Gap, Split, Stall, Stalled, Unread};
use crate::{bz2, magic};

/// Plain text is cut into blocks of this size, which stay in a core's cache while they are searched.
const PLAIN_BLOCK: usize = 512 << 10;

/// The size of a `.bz2` stream's header: `BZh` and the level.
const BZ2_HEADER_SIZE: usize = 4;

/// The next thing in an archive.
pub(super) enum Next {
    /// A block. One of a `.bz2` comes with a checkpoint, since its end may have been guessed wrongly.
    Block(FoundBlock, Option<Checkpoint>),
    Gap(Gap),
    StreamEnd,
    End(Option<Trailing>),
}

/// Bytes after a `.bz2` that are ignored, as bzip2 ignores them.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Trailing {
    Garbage,
    /// Compressed data. It is ignored only by [`Options::like_bzip2`].
    Data,
}

/// Where a `.bz2` block starts, and the splitter's state there, for splitting again if it fails to decode.
pub(super) struct Checkpoint {
    pub place: Place,
    pub retry: bz2::Retry,
}

enum State {
    /// Before the first stream.
    Start,
    /// Between streams. The previous one had this format, and ended at this offset.
    After(Format, u64),
    Bwz(format::Splitter),
    /// Within a `.bwz` stream, in recovery.
    Salvaged(format::Salvager),
    Bz2(bz2::Splitter),
    /// In recovery, after bytes that start no stream: scanning for the magic number of a `.bz2` block.
    /// The scan began at offset `since`, and has reached this `bit` of the unread input.
    Searching {
        since: u64,
        bit: usize,
    },
    /// The input is uncompressed text. The buffer holds as much of the next block as has arrived.
    Plain(Buffer, BufferPool),
}

pub(super) struct Splitter {
    state: State,
    /// The blocks found so far, by which errors number them.
    blocks: u64,
    /// The caller decodes the whole archive, so it also wants to know of damage that costs no text.
    checks_all: bool,
    recover: bool,
    like_bzip2: bool,
}

impl Splitter {
    pub fn new(options: &Options, plain: bool, checks_all: bool) -> Self {
        let state = if plain { State::Plain(Buffer::default(), BufferPool::default()) } else { State::Start };
        Self { state, blocks: 0, checks_all, recover: options.recover, like_bzip2: options.like_bzip2 }
    }

    /// Returns to the state at a block that did not decode. The caller moves the input back to the
    /// checkpoint's offset.
    pub fn go_back(&mut self, checkpoint: &Checkpoint) {
        self.state = State::Bz2(bz2::Splitter::retry(&checkpoint.retry, self.recover));
        self.blocks = checkpoint.place.block.unwrap_or(1) - u64::from(checkpoint.retry.was_guess);
    }

    /// Whether the splitter has consumed part of a block, and waits for the rest.
    pub fn holds_part(&self) -> bool {
        match &self.state {
            State::Bwz(splitter) => splitter.is_within_payload(),
            State::Plain(..) => true,
            _ => false,
        }
    }

    pub fn next(&mut self, input: &mut Unread, admit: Admit) -> Stalled<Next> {
        let from_bwz = |frame| Next::Block(FoundBlock::Bwz(frame), None);
        let from_bz2 = |(block, retry): (bz2::Found, _)| {
            let checkpoint = Checkpoint { place: block.place, retry };
            Next::Block(FoundBlock::Bz2(block), Some(checkpoint))
        };
        let (format, split) = loop {
            let blocks = &mut self.blocks;
            let found = match &mut self.state {
                State::Bwz(bwz) => break (Format::Bwz, bwz.next(input, blocks, admit)?.map(from_bwz)),
                State::Salvaged(bwz) => break (Format::Bwz, bwz.next(input, blocks, admit)?.map(from_bwz)),
                State::Bz2(bz2) => break (Format::Bz2, bz2.next(input, blocks)?.map(from_bz2)),
                State::Plain(text, buffers) => Some(collect_plain(input, text, buffers)?),
                State::Start => self.start_archive(input)?,
                &mut State::After(previous, end) => self.start_next_stream(input, previous, end)?,
                State::Searching { since, bit } => {
                    let since = *since;
                    let found = bz2::Splitter::skip_to_block(input, bit)?.then_some(*bit);
                    Some(self.end_search(input, since, found))
                }
            };
            if let Some(found) = found {
                return Ok(found);
            }
        };
        Ok(match split {
            Split::Block(found) => found,
            Split::Gap(gap) => Next::Gap(gap),
            Split::StreamEnd => {
                self.state = State::After(format, input.offset);
                Next::StreamEnd
            }
        })
    }

    // The next four functions move to another state. They return `Some` if they have also found
    // something to report, and `None` if the new state should go on with the input.

    fn start_archive(&mut self, input: &mut Unread) -> Stalled<Option<Next>> {
        match detect::stream_format(input) {
            Ok(Some(Format::Bwz)) if self.like_bzip2 => {
                Err(Error::NotAnArchive { looks_like: Some("a bwz archive") }.into())
            }
            Ok(Some(_)) => Ok(self.enter(input)),
            _ if self.recover && !input.bytes.is_empty() => self.recover_without_header(input, Format::Bwz),
            Ok(None) => Err(detect::why_not_an_archive(input)),
            Err(stall) => Err(stall),
        }
    }

    /// The stream before was of the `previous` format, and ended at offset `end`.
    fn start_next_stream(&mut self, input: &mut Unread, previous: Format, end: u64) -> Stalled<Option<Next>> {
        input.skip_zeros();
        let is_padded = input.offset > end;
        let trailing = match detect::stream_format(input) {
            Err(Stall::NeedsInput) => return Err(Stall::NeedsInput),
            Ok(None) if input.bytes.is_empty() => {
                (is_padded && previous == Format::Bz2).then_some(Trailing::Garbage)
            }
            Ok(Some(format)) if self.like_bzip2 && (is_padded || format != Format::Bz2) => {
                Some(Trailing::Data)
            }
            Ok(Some(_)) => return Ok(self.enter(input)),
            _ if self.recover => return self.recover_without_header(input, previous),
            Err(_) if self.like_bzip2 && (is_padded || !magic::BZ2.starts_with(input.bytes)) => {
                Some(Trailing::Garbage)
            }
            Err(cut_short) => return Err(cut_short.at(Place::offset(input.offset))),
            Ok(None) if previous == Format::Bz2 && !detect::holds_data(input)? => Some(Trailing::Garbage),
            Ok(None) if self.like_bzip2 => Some(Trailing::Data),
            Ok(None) => return Err(Error::TrailingData { offset: input.offset }.into()),
        };
        Ok(Some(Next::End(trailing)))
    }

    /// In recovery, at bytes that start no stream: takes them for a stream whose header is damaged. Its
    /// format is told by its first block, or failing that is the `likely` one.
    fn recover_without_header(&mut self, input: &Unread, likely: Format) -> Stalled<Option<Next>> {
        self.state = match detect::damaged_format(input)?.unwrap_or(likely) {
            Format::Bwz => State::Salvaged(format::Salvager::default()),
            Format::Bz2 => State::Searching { since: input.offset, bit: 0 },
        };
        Ok(None)
    }

    /// Starts the splitter for the stream whose magic number the input is at.
    fn enter(&mut self, input: &mut Unread) -> Option<Next> {
        self.state = match magic::bz2_level(input.bytes) {
            Some(level) => {
                input.consume(BZ2_HEADER_SIZE);
                State::Bz2(bz2::Splitter::new(level, self.recover))
            }
            None if self.recover => State::Salvaged(format::Salvager::default()),
            None => State::Bwz(format::Splitter::new(self.checks_all)),
        };
        None
    }

    /// Ends the scan that began at offset `since`, and reports the bytes that it passed as a gap.
    /// `found` is the bit at which a `.bz2` block starts. Without one, the scan has met a `.bwz` stream
    /// or the input's end.
    fn end_search(&mut self, input: &Unread, since: u64, found: Option<usize>) -> Next {
        if input.bytes.is_empty() {
            return Next::End(Some(Trailing::Garbage));
        }
        let only_the_header = found == Some(0) && input.offset <= since + BZ2_HEADER_SIZE as u64;
        self.state = match found {
            Some(bit) => State::Bz2(bz2::Splitter::within_stream(bit)),
            None => State::Salvaged(format::Salvager::default()),
        };
        let cause = Error::corrupt("a stream does not start with the magic").at(Place::offset(since));
        Next::Gap(Gap { len: only_the_header.then_some(0), cause })
    }
}

/// A block of plain text ends when it is full, or when nothing more is coming soon.
fn collect_plain(input: &mut Unread, text: &mut Buffer, buffers: &BufferPool) -> Stalled<Next> {
    let count = input.bytes.len().min(PLAIN_BLOCK - text.len());
    text.extend(&input.bytes[..count], PLAIN_BLOCK)?;
    input.consume(count);
    if text.is_empty() && input.ended {
        Ok(Next::End(None))
    } else if text.len() == PLAIN_BLOCK || !text.is_empty() && (input.idle || input.ended) {
        Ok(Next::Block(FoundBlock::Plain(std::mem::replace(text, buffers.take())), None))
    } else {
        Err(Stall::NeedsInput)
    }
}
