//! The list of an archive's blocks: from its indexes if it has them, and otherwise by reading it through.

use std::ops::Range;

use crate::block::records::Layout;
use crate::block::{Coder, Method, count_newlines};
use crate::bz2;
use crate::entropy::mixing::Strength;
use crate::error::{Place, Result};
use crate::format::{self, Entry, Frame, Skippable};
use crate::input::{Source, Store};
use crate::stream::block::FoundBlock;
use crate::stream::driver::Needs;
use crate::stream::pull::Item;
use crate::stream::{Block, Blocks, Options};
use crate::transform::filter::Filter;
use crate::transform::filter::span::Kind;

#[derive(Clone, Debug)]
pub(super) enum Coding {
    /// A `.bwz` block: its index entry, and the offset of its text within its stream's text.
    Bwz(Entry, u64),
    /// A `.bz2` block, and the bits of the archive that hold it.
    Bz2(Range<u64>),
}

/// What an archive says about one of its blocks.
#[derive(Clone, Debug)]
pub struct BlockInfo {
    original: Range<u64>,
    stored: Range<u64>,
    /// The number of newlines in the original before the block's start, and before its end.
    pub(super) newlines: Range<u64>,
    number: u64,
    pub(super) coding: Coding,
}

impl BlockInfo {
    /// The bytes of the original that the block holds.
    pub fn original(&self) -> Range<u64> {
        self.original.clone()
    }

    /// The bytes of the archive that hold the block.
    pub fn stored(&self) -> Range<u64> {
        self.stored.clone()
    }

    /// The newlines in the block's text.
    pub fn newline_count(&self) -> u64 {
        self.newlines.end - self.newlines.start
    }

    /// How it is coded: `stored`, `indexed`, `mix1`, `mix2`, `mix3`, `long` or `bzip2`. More may come.
    pub fn method(&self) -> &'static str {
        match self.bwz_method() {
            Some(Method::Stored) => "stored",
            Some(Method::Indexed) => "indexed",
            Some(Method::Mixed(Strength::Light, _) | Method::Records(Strength::Light, _)) => "mix1",
            Some(Method::Mixed(Strength::Medium, _) | Method::Records(Strength::Medium, _)) => "mix2",
            Some(Method::Mixed(Strength::Full, _) | Method::Records(Strength::Full, _)) => "mix3",
            Some(Method::Filtered(Coder::Indexed, _)) => "indexed",
            Some(Method::Filtered(Coder::Mixed(Strength::Light), _)) => "mix1",
            Some(Method::Filtered(Coder::Mixed(Strength::Medium), _)) => "mix2",
            Some(Method::Filtered(Coder::Mixed(Strength::Full), _)) => "mix3",
            Some(Method::Repeats(Strength::Light)) => "mix1",
            Some(Method::Repeats(Strength::Medium)) => "mix2",
            Some(Method::Repeats(Strength::Full)) => "mix3",
            Some(Method::Long(_)) => "long",
            None => "bzip2",
        }
    }

    /// The filter that it passed through: `x86`, `arm64`, `unwrap`, `numbers`, `matches`, `repeats` or
    /// `records`. Of several, it is the one with the most text. `noise` means that parts are stored.
    /// More may come.
    pub fn filter(&self) -> Option<&'static str> {
        match self.bwz_method() {
            Some(Method::Mixed(_, Some(Filter::X86))) => Some("x86"),
            Some(Method::Mixed(_, Some(Filter::Unwrap))) => Some("unwrap"),
            Some(Method::Mixed(_, Some(Filter::Matches))) => Some("matches"),
            Some(Method::Repeats(_)) => Some("repeats"),
            Some(Method::Records(..)) => Some("records"),
            Some(Method::Filtered(_, kind)) => Some(kind.map_or("noise", Kind::name)),
            _ => None,
        }
    }

    /// Whether a search can query the block without decoding it.
    pub fn is_indexed(&self) -> bool {
        self.bwz_method() == Some(Method::Indexed)
    }

    /// Whether a search can skip what does not match: the block is [indexed](Self::is_indexed), or has an
    /// index of its filtered text, or holds records whose words a search can look up. A long block counts as
    /// such, though that depends on its parts.
    pub fn is_searchable(&self) -> bool {
        self.bwz_method().is_some_and(|method| match method {
            Method::Records(_, layout) => layout == Layout::Searchable,
            Method::Filtered(_, Some(Kind::Numbers)) => false,
            Method::Long(_) => true,
            _ => method.has_index(),
        })
    }

    /// The least [memory limit](Options::memory_limit) under which a `.bwz` block is decompressed, in bytes.
    pub fn memory_to_decompress(&self) -> Option<u64> {
        let Coding::Bwz(entry, _) = self.coding else { return None };
        Some(Needs::of(&entry, true).on_one_thread())
    }

    fn bwz_method(&self) -> Option<Method> {
        if let Coding::Bwz(entry, _) = self.coding { Some(entry.method) } else { None }
    }

    fn place(&self) -> Place {
        Place::block(self.number, self.stored.start)
    }

    pub(super) fn len(&self) -> usize {
        (self.original.end - self.original.start) as usize
    }

    /// The block's frame, unless it is `.bz2`.
    pub(crate) fn frame(&self, store: &Store<&[u8]>) -> Result<Option<Frame>> {
        let Coding::Bwz(entry, offset) = self.coding else { return Ok(None) };
        Frame::at(store, self.place(), entry, offset).map(Some)
    }

    /// Reads as much of the block as the driver needs to start a task on it. If the task `is_whole`, which
    /// means that it decodes all of the block, a remote source is asked for all of it at once.
    pub(super) fn fetch(&self, store: &Store<&[u8]>, is_whole: bool) -> Result<FoundBlock> {
        let store = &store.for_block(self.stored(), is_whole);
        match &self.coding {
            &Coding::Bwz(entry, offset) => Frame::at(store, self.place(), entry, offset).map(FoundBlock::Bwz),
            Coding::Bz2(bits) => {
                let bytes = store.read_at(self.stored.start, (self.stored.end - self.stored.start) as usize);
                let bytes = bytes.map_err(|error| error.at(self.place()))?.into_owned();
                Ok(FoundBlock::Bz2(bz2::Found::new(bytes, bits.clone(), self.number)))
            }
        }
    }
}

/// The frames of an archive.
#[derive(Default)]
pub(super) struct BlockList {
    /// In order, each starting where the one before it ends.
    pub blocks: Vec<BlockInfo>,
    /// The frames without text. They are known only if the indexes could be read.
    pub skippable: Vec<Skippable>,
}

impl BlockList {
    /// Lists the blocks of `store`.
    pub fn of(store: &Store<&[u8]>, options: &Options) -> Result<Self> {
        // An archive without sound indexes is a `.bz2`, or is damaged. Reading from the front then lists
        // the blocks, or names the first fault, which tells the user more than a missing index does.
        Self::from_indexes(store)?.map_or_else(|| Self::read_through(store, options), Ok)
    }

    /// The blocks that the streams' indexes list. `None` unless all of `store` is whole `.bwz` streams.
    pub fn from_indexes(store: &Store<&[u8]>) -> Result<Option<Self>> {
        let listed = match format::list(store) {
            Err(error) if error.is_bad_data() => return Ok(None),
            listed => listed?,
        };
        let mut list = Self { blocks: Vec::with_capacity(listed.blocks.len()), skippable: listed.skippable };
        for block in listed.blocks {
            let Entry { len, newlines, .. } = block.entry;
            list.push(Coding::Bwz(block.entry, block.offset), block.frame, len, newlines);
        }
        Ok(Some(list))
    }

    /// Decodes each `.bz2` block, and reads the header of each `.bwz` block.
    fn read_through(store: &Store<&[u8]>, options: &Options) -> Result<Self> {
        let mut blocks = Blocks::new(Source::in_store(store), options, |block, _| match block {
            Block::Coded(frame, _) => Ok((Some(frame.header), frame.header.entry.newlines)),
            Block::Text(text) => Ok((None, count_newlines(&text))),
        });
        let mut list = Self::default();
        while let Some(Item::Block(done)) = blocks.next_item(true)? {
            let (header, newlines) = done.value;
            match header {
                Some(header) => {
                    let stored = done.bits.start / 8..done.bits.end / 8;
                    list.push(Coding::Bwz(header.entry, header.offset), stored, done.len, newlines)
                }
                None => list.push_bz2(done.bits, done.len, newlines),
            }
        }
        Ok(list)
    }

    pub fn push_bz2(&mut self, bits: Range<u64>, len: usize, newlines: usize) {
        let stored = bits.start / 8..bits.end.div_ceil(8);
        self.push(Coding::Bz2(bits), stored, len, newlines);
    }

    fn push(&mut self, coding: Coding, stored: Range<u64>, len: usize, newlines: usize) {
        let (start, line) =
            self.blocks.last().map_or((0, 0), |block| (block.original.end, block.newlines.end));
        self.blocks.push(BlockInfo {
            original: start..start + len as u64,
            stored,
            newlines: line..line + newlines as u64,
            number: self.blocks.len() as u64 + 1,
            coding,
        });
    }
}
