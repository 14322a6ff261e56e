//! Finding a stream's blocks without decoding them.
//!
//! Nothing says where a block ends. So the splitter scans for the next magic, and *guesses* that the
//! block ends there. A magic can also occur inside a block; then decoding fails, and the splitter is
//! sent back with a [`Retry`] to [skim](super::skim) that block. It also skims when the input is
//! idle, since the last block to arrive has no magic after it.

use super::block::Found;
use super::scan::{self, magic_at};
use super::skim::Skim;
use super::{BLOCK_MAGIC, END_MAGIC, LEVEL_STEP, MAGIC_AND_CRC_BITS, MAGIC_BITS, MAX_BLOCK, MAX_CODED, crc};
use crate::error::{Error, Place, require};
use crate::input::{Gap, Split, Stall, Stalled, Unread};
use crate::magic;
use crate::wire::BitReader;

const NO_MAGIC: &str = "neither a block nor the stream's end starts here";

/// All that the splitter knows between two units.
#[derive(Clone, Copy)]
struct Stream {
    /// The bit, within the next byte of input, where the next unit starts.
    bit: usize,
    longest_block: usize,
    /// Unknown once a block has been lost.
    crc: Option<u32>,
}

/// What the splitter is looking for.
#[derive(Clone, Copy, PartialEq)]
enum Aim {
    /// The next unit. A block's end may be guessed.
    Unit,
    /// The true end of the block that comes next.
    TrueEnd,
    /// In recovery: any block.
    AnyBlock,
    /// Nothing: the stream is over.
    Nothing,
}

pub(crate) struct Splitter {
    stream: Stream,
    aim: Aim,
    recover: bool,
    /// How far the block that comes next has been scanned, in bits, and skimmed.
    scanned: usize,
    skim: Skim,
}

/// Where to go back to if a block does not decode.
pub(crate) struct Retry {
    stream: Stream,
    /// The block's end was a guess, so the block may yet be sound.
    pub was_guess: bool,
}

impl Splitter {
    /// For a stream of this `level`, whose header has been read.
    pub fn new(level: usize, recover: bool) -> Self {
        // In recovery a sound block is kept, even if the header's level was damaged.
        let longest_block = if recover { MAX_BLOCK } else { level * LEVEL_STEP };
        Self::resume(Stream { bit: 0, longest_block, crc: Some(0) }, Aim::Unit, recover)
    }

    /// For recovery, once [`Self::skip_to_block`] has found a block at this `bit` of the input.
    pub fn within_stream(bit: usize) -> Self {
        Self::resume(Stream { bit, longest_block: MAX_BLOCK, crc: None }, Aim::Unit, true)
    }

    /// For input that is back at the start of a block that did not decode.
    pub fn retry(retry: &Retry, recover: bool) -> Self {
        let mut splitter = Self::resume(retry.stream, Aim::TrueEnd, recover);
        if !retry.was_guess {
            splitter.give_up_unit();
        }
        splitter
    }

    fn resume(stream: Stream, aim: Aim, recover: bool) -> Self {
        Self { stream, aim, recover, scanned: 0, skim: Skim::default() }
    }

    /// `blocks` counts the blocks of the whole archive.
    pub fn next(&mut self, input: &mut Unread, blocks: &mut u64) -> Stalled<Split<(Found, Retry)>> {
        if self.aim == Aim::AnyBlock {
            let found = Self::skip_to_block(input, &mut self.stream.bit)?;
            self.aim = if found { Aim::Unit } else { Aim::Nothing };
        }
        if self.aim == Aim::Nothing {
            return Ok(Split::StreamEnd);
        }
        match self.read_unit(input, blocks) {
            Err(Stall::Fault(cause)) if self.recover && self.aim == Aim::Nothing => {
                Ok(Split::Gap(Gap { len: Some(0), cause }))
            }
            Err(Stall::Fault(cause)) if self.recover => {
                self.give_up_unit();
                Ok(Split::Gap(Gap { len: None, cause }))
            }
            split => split,
        }
    }

    fn give_up_unit(&mut self) {
        let stream = Stream { bit: self.stream.bit + 1, crc: None, ..self.stream };
        *self = Self::resume(stream, Aim::AnyBlock, self.recover);
    }

    /// Moves on from `bit` to the next block magic, and returns whether there is one. If not, it
    /// stops at a `.bwz` stream or the end.
    pub fn skip_to_block(input: &mut Unread, bit: &mut usize) -> Stalled<bool> {
        let bytes = input.bytes;
        let block = scan::find(&[BLOCK_MAGIC], bytes, *bit);
        let before_block = &bytes[..block.map_or(bytes.len(), |block| block / 8)];
        let mut others = memchr::memmem::find_iter(before_block, &magic::BWZ);
        if let Some(other) = others.find(|&at| magic::has_first_frame(&bytes[at..])) {
            input.consume(other);
            return Ok(false);
        } else if block.is_none() && input.ended {
            input.consume(bytes.len());
            return Ok(false);
        }
        let next = block.unwrap_or((8 * bytes.len().saturating_sub(magic::LOOK_AHEAD)).max(*bit));
        let passed = (next / 8).min(bytes.len());
        input.consume(passed);
        *bit = next - 8 * passed;
        if block.is_some() { Ok(true) } else { Err(Stall::NeedsInput) }
    }

    fn read_unit(&mut self, input: &mut Unread, blocks: &mut u64) -> Stalled<Split<(Found, Retry)>> {
        let here = Place::offset(input.offset);
        let start = self.stream.bit;
        if 8 * input.bytes.len() < start + MAGIC_AND_CRC_BITS {
            // Bytes that can start neither magic are damage, however few of them have come.
            let missing = MAGIC_BITS.saturating_sub((8 * input.bytes.len()).saturating_sub(start));
            let may_start = |magic: u64| (magic ^ magic_at(input.bytes, start)) >> missing == 0;
            require(may_start(BLOCK_MAGIC) || may_start(END_MAGIC), NO_MAGIC)
                .map_err(|error| error.at(here))?;
            return Err(input.too_few().at(here));
        }
        let stored_crc = BitReader::new(input.bytes, start + MAGIC_BITS).get(32);
        if magic_at(input.bytes, start) == END_MAGIC {
            input.consume((start + MAGIC_AND_CRC_BITS).div_ceil(8));
            self.aim = Aim::Nothing;
            let is_sound = self.stream.crc.is_none_or(|crc| crc == stored_crc);
            return if is_sound {
                Ok(Split::StreamEnd)
            } else {
                Err(Error::checksum("the whole stream").at(here).into())
            };
        }

        let found = self.find_end(input);
        *blocks += u64::from(!matches!(found, Err(Stall::NeedsInput)));
        let (end, was_guess) = found.map_err(|stall| stall.at(Place::block(*blocks, input.offset)))?;
        let bits = 8 * input.offset + start as u64..8 * input.offset + end as u64;
        let mut block = Found::new(input.bytes[..end.div_ceil(8)].to_vec(), bits, *blocks);
        block.longest = self.stream.longest_block;
        let retry = Retry { stream: self.stream, was_guess };

        input.consume(end / 8);
        let crc = self.stream.crc.map(|stream| crc::combine(stream, stored_crc));
        *self = Self::resume(Stream { bit: end % 8, crc, ..self.stream }, Aim::Unit, self.recover);
        Ok(Split::Block((block, retry)))
    }

    /// The bit after the block that comes next, and whether that is a guess.
    fn find_end(&mut self, input: &Unread) -> Stalled<(usize, bool)> {
        let start = self.stream.bit;
        let is_block = magic_at(input.bytes, start) == BLOCK_MAGIC;
        require(is_block, NO_MAGIC)?;
        if self.aim == Aim::Unit {
            let bytes = &input.bytes[..input.bytes.len().min(MAX_CODED)];
            if let Some(next) = scan::find(&[BLOCK_MAGIC, END_MAGIC], bytes, self.scanned.max(start + 1)) {
                return Ok((next, true));
            }
            self.scanned = 8 * bytes.len() - MAGIC_BITS;
            if !input.idle && !input.ended && bytes.len() < MAX_CODED {
                return Err(Stall::NeedsInput);
            }
        }
        let end = self.skim.end(input.bytes, start, input.ended)?;
        end.map(|end| (end, false)).ok_or_else(|| input.too_few())
    }
}
