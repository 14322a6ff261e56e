//! Inverting a repetitive block several bytes a step.
//!
//! The rows of a long run stay side by side under LF, and most of them land in a long run again. So
//! they all have the same two bytes before them, and often the same thirty: their *phrase*.
//!
//! ```text
//! rows that start with   last column   phrase
//! ":53                   t             "port    One step copies five bytes, and
//! ":80                   t             "port    jumps to where the fifth LF would lead.
//! ":true                 k                      A short run takes one byte a step.
//! ```
//!
//! Where all the places of a [`Cell`] share a phrase, [`find`] replaces the cell by a *shortcut*: a
//! [`Move`] that passes the whole phrase. Any other step uses the move of its run, which passes one byte.
//! Then [`walk`] takes a quarter as many steps as a log has bytes. This is a relative of the move
//! structure of Nishimoto and Tabei.
//!
//! Background: Nishimoto and Tabei, 2021; see `docs/sources.md`.

mod find;
mod walk;

use std::ops::Range;

use find::{Finder, LongRuns};

use super::directory::Directory;
use super::runs::{CELL, Cell, RunArrays, Runs};
use crate::pipeline::share;
use crate::ranges::Ranges;
use crate::simd::vectorized;

/// The longest phrase: what one vector copies.
const PHRASE: usize = 32;

/// The fewest rows that can share a phrase. Smaller ranges would save few steps, and take long to find.
pub(super) const MIN_ROWS: u32 = 128;

/// The places that one thread finds phrases for at a time.
const BATCH: usize = 1 << 18;

/// The bytes of the store that each batch has for its phrases. Logs fill up to half of them. Once they
/// are used up, the rest of the batch gets no phrases.
const BATCH_BYTES: usize = BATCH / 16;

/// The longest block for which every offset in the store fits in a [`Phrase`].
pub(super) const MAX_LEN: usize = 1 << 29;

/// The *store* holds the bytes of all phrases. It begins with this many: padding, and then each of the
/// 256 byte values, which serve as the phrases of length one.
const SINGLE_BYTES: usize = PHRASE - 1 + 256;

/// A reference to a phrase in the store. Phrases are copied as whole vectors of [`PHRASE`] bytes that end
/// with the phrase. This is the offset of that vector times [`PHRASE`], plus the phrase's length less
/// one.
#[derive(Clone, Copy)]
struct Phrase(u32);

impl Phrase {
    fn at(bytes: Range<usize>) -> Self {
        Self(((bytes.end - PHRASE) * PHRASE + bytes.len() - 1) as u32)
    }

    #[inline(always)]
    fn of_byte(byte: u8) -> Self {
        Self(u32::from(byte) * PHRASE as u32)
    }

    #[inline(always)]
    fn len(self) -> usize {
        self.0 as usize % PHRASE + 1
    }

    /// The [`PHRASE`] bytes of the `store` that end with this phrase. A walker that has run past the
    /// start of the text may hold a reference outside the store, which gives zeros.
    #[inline(always)]
    fn padded(self, store: &[u8]) -> &[u8; PHRASE] {
        let start = self.0 as usize / PHRASE;
        store.get(start..start + PHRASE).and_then(<[u8]>::first_chunk).unwrap_or(&[0; PHRASE])
    }
}

/// One step of a walk. From the low bits up, it has the jump from a place to the row that the step
/// reaches (32 bits), the [`Phrase`] that the step passes (31 bits), and a set bit. No [`Cell`] has that
/// bit, so a word of the cells' array shows whether it is a cell or a shortcut.
#[derive(Clone, Copy)]
struct Move(u64);

impl Move {
    const TAG: u64 = 1 << 63;

    #[inline(always)]
    fn new(jump: u32, phrase: Phrase) -> Self {
        Self(Self::TAG | u64::from(phrase.0) << 32 | u64::from(jump))
    }

    #[inline(always)]
    fn is_shortcut(cell: Cell) -> bool {
        cell & Self::TAG != 0
    }

    #[inline(always)]
    fn jump(self) -> u32 {
        self.0 as u32
    }

    #[inline(always)]
    fn phrase(self) -> Phrase {
        Phrase((self.0 >> 32) as u32 & u32::MAX >> 1)
    }
}

/// The LF mapping with phrases.
#[derive(Clone, Copy)]
pub(super) struct MoveTable<'a> {
    /// The cells, some of which are shortcuts. From index `first_run` on, a one-byte [`Move`] for each
    /// run.
    words: &'a [u64],
    first_run: u32,
    sentinel_row: u32,
    phrases: &'a Phrases,
}

/// The bytes that a block's runs and its [`MoveTable`] take together.
pub(super) fn memory_size(directory: &Directory) -> usize {
    RunArrays::size(directory).next_multiple_of(size_of::<Move>())
        + size_of::<Move>() * directory.summary.runs
}

/// The part of a [`MoveTable`] that does not lie in the workspace.
#[derive(Default)]
pub(super) struct Phrases {
    /// The bytes of all phrases.
    store: Vec<u8>,
    /// Whether the phrases were cut at the samples. Then the walk through a stretch ends exactly at one,
    /// which can be checked.
    stop_at_samples: bool,
}

impl Phrases {
    /// The table that [`Self::find`] has built in `memory`.
    pub fn move_table<'a>(&'a self, memory: &'a [u8], directory: &Directory) -> MoveTable<'a> {
        let words: &[u64] = bytemuck::cast_slice(&memory[..memory_size(directory)]);
        let first_run = (words.len() - directory.summary.runs) as u32;
        MoveTable { words, first_run, sentinel_row: directory.summary.sentinel_row, phrases: self }
    }

    /// Builds a [`MoveTable`] from the runs at the start of `memory`, whose cells it overwrites. No move
    /// skips one of the rows in `stops`. If those are given, they must include the sampled rows.
    pub fn find(memory: &mut [u8], directory: &Directory, stops: Option<&Ranges>) -> Self {
        let (arrays, moves) = memory[..memory_size(directory)]
            .split_at_mut(RunArrays::size(directory).next_multiple_of(size_of::<Move>()));
        let moves: &mut [u64] = bytemuck::cast_slice_mut(moves);
        let runs = Runs::new(arrays, directory);
        let batches = moves.chunks_mut(BATCH).zip(runs.jumps.chunks(BATCH).zip(runs.bytes.chunks(BATCH)));
        share(batches, |(moves, (jumps, bytes))| {
            vectorized!(
                |_simd| for (entry, (&jump, &byte)) in moves.iter_mut().zip(jumps.iter().zip(bytes)) {
                    *entry = Move::new(jump, Phrase::of_byte(byte)).0;
                }
            );
        });

        let sentinel = runs.sentinel_row as usize;
        let long_runs =
            LongRuns::new(runs, stops.unwrap_or(&Ranges::from_iter(Some(sentinel..sentinel + 1))));
        let mut store = vec![0; SINGLE_BYTES + directory.len().div_ceil(BATCH) * BATCH_BYTES];
        let (single_bytes, rest) = store.split_at_mut(SINGLE_BYTES);
        single_bytes[PHRASE - 1..].iter_mut().zip(0..=255).for_each(|(slot, byte)| *slot = byte);
        let batches = RunArrays::new(arrays, directory)
            .cells
            .chunks_mut(BATCH / CELL)
            .zip(rest.chunks_mut(BATCH_BYTES));
        share(batches.enumerate(), |(batch, (cells, phrases))| {
            Finder::new(&long_runs, batch, cells, phrases).find_all();
        });
        Self { store, stop_at_samples: stops.is_some() }
    }
}
