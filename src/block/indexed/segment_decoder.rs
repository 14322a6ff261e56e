//! Decoding a segment that [`super::segment_encoder`] wrote. First rANS gives its (recency, length)
//! pairs, grouped by byte. Then inverse move-to-front puts them in the column's order, as runs.
//!
//! In both stages each step depends on the one before, which leaves most of the processor idle. So two
//! segments of the same size are decoded in one loop, step by step in turn.

use std::hint::select_unpredictable;
use std::ops::Range;
use std::sync::Mutex;

use super::run_list::RunList;
use super::segment_encoder::Symbols;
use crate::entropy::rans::{self, LONG_RUN};
use crate::error::{Error, Result, require};
use crate::pipeline::lock;
use crate::simd::{Simd, transpose, vectorized};
use crate::transform::mtf;
use crate::wire::Fields;

/// The `end` that makes [`decode`] decode the whole segment, and check that its pairs are used up.
pub(super) const WHOLE: usize = usize::MAX;

/// The search for the end of a group adds up the lengths of this many pairs at once.
const STRIDE: usize = 16;

const DISORDER: &str = "a segment's recencies do not match its symbols";

/// A coded segment without its checksum, and what the directory says about its bytes.
pub(super) struct Input<'a> {
    pub body: &'a [u8],
    pub symbols: Symbols<'a>,
}

/// The buffers in which one segment is decoded. They are reused for the next.
#[derive(Default)]
pub(super) struct SegmentDecoder {
    /// The decoded runs. Until the last stage, this buffer holds the pairs as [`rans::decode`] leaves
    /// them, with the lanes interleaved.
    pub runs: RunList,
    /// The pairs in stored order, each as `length << 8 | recency`. One more word follows, because
    /// [`Replay::step`] reads a pair ahead.
    grouped: Vec<u32>,
    /// For each byte value, the range of `grouped` that holds its pairs.
    groups: Vec<Range<usize>>,
}

/// Decoders that are not in use. A thread takes two for each job, and they serve block after block.
#[derive(Default)]
pub(crate) struct DecoderPool(Mutex<Vec<[SegmentDecoder; 2]>>);

impl DecoderPool {
    pub(super) fn with<T>(&self, work: impl FnOnce(&mut [SegmentDecoder; 2]) -> T) -> T {
        let mut two = lock(&self.0).pop().unwrap_or_default();
        let result = work(&mut two);
        lock(&self.0).push(two);
        result
    }
}

/// Decodes `N` segments of `runs` runs each into `all`. With `N` = 1 it may stop early, once it has every
/// run that starts before offset `end` of the segment. `table` is the rANS decoding table.
pub(super) fn decode<const N: usize>(
    all: &mut [SegmentDecoder; N],
    inputs: [Input; N],
    runs: usize,
    lanes: usize,
    table: &[u32],
    end: usize,
) -> Result<()> {
    let mut tokens: [&[u8]; N] = [&[]; N];
    let mut long_runs = tokens;
    for (i, input) in inputs.iter().enumerate() {
        let mut fields = Fields::new(input.body);
        long_runs[i] = fields.counted()?;
        tokens[i] = fields.rest;
    }
    let outputs = all.each_mut().map(|decoder| {
        decoder.runs.words.resize(runs.next_multiple_of(lanes), 0);
        &mut decoder.runs.words[..]
    });
    match lanes {
        16 => vectorized!(|simd| rans::decode::<_, 16, N>(simd, table, tokens, outputs)),
        _ => vectorized!(|simd| rans::decode::<_, 32, N>(simd, table, tokens, outputs)),
    }?;
    for (i, decoder) in all.iter_mut().enumerate() {
        decoder.group(runs, lanes, inputs[i].symbols, Fields::new(long_runs[i]))?;
    }
    vectorized!(|simd| put_in_order(simd, all, &inputs, end))
}

impl SegmentDecoder {
    /// Undoes the interleaving of the rANS lanes, and finds where each byte's pairs are.
    fn group(&mut self, runs: usize, lanes: usize, symbols: Symbols, long_runs: Fields) -> Result<()> {
        self.grouped.resize(self.runs.words.len() + 1, 0);
        vectorized!(|simd| {
            transpose(simd, &self.runs.words, lanes, &mut self.grouped);
            self.grouped.truncate(runs + 1);
            self.runs.words.truncate(runs);
            self.find_groups(symbols, long_runs)
        })
    }

    /// Fills `self.groups`. Their bounds are not stored: a byte's pairs end where their lengths add up to
    /// its count in the directory. On the way, each pair of length [`LONG_RUN`] gets the rest of its
    /// length from `long_runs`.
    #[inline(always)]
    fn find_groups(&mut self, symbols: Symbols, mut long_runs: Fields) -> Result<()> {
        const MISMATCH: &str = "a segment's run lengths do not match its counts";
        self.runs.huge_lengths.clear();
        self.groups.clear();
        self.groups.resize(256, 0..0);
        let runs = self.runs.words.len();
        let words = &mut self.grouped[..runs];
        let mut next = 0;
        for (mut left, byte) in symbols.grouped() {
            let first = next;
            while left > 0 {
                let stride = &mut words[next..runs.min(next + STRIDE)];
                require(!stride.is_empty(), MISMATCH)?;
                let sum =
                    stride.first_chunk::<STRIDE>().map(|words| words.iter().map(|word| word >> 8).sum());
                if let Some(sum) = sum.filter(|&sum: &u32| sum < left.min(LONG_RUN)) {
                    left -= sum;
                    next += STRIDE;
                    continue;
                }
                for word in stride {
                    let mut len = *word >> 8;
                    if len == LONG_RUN {
                        len += long_runs.at_most(left as usize)? as u32;
                        *word = self.runs.length_field(len) << 8 | *word & 255;
                    }
                    left = left.checked_sub(len).ok_or(Error::corrupt(MISMATCH))?;
                    next += 1;
                    if left == 0 {
                        break;
                    }
                }
            }
            let listed_before = std::mem::replace(&mut self.groups[usize::from(byte)], first..next);
            require(listed_before.is_empty(), "a segment lists a byte twice")?;
            // This is the byte's last run in the segment. Recency 255 sends it to the back of the
            // move-to-front list.
            words[next - 1] |= 255;
        }
        require(next == runs && long_runs.rest.is_empty(), MISMATCH)
    }
}

/// The next unused pair of one byte's group.
#[derive(Clone, Copy, Default)]
#[repr(align(8))]
struct Cursor {
    /// The pair's index in `grouped`.
    pair: u32,
    /// The pair itself. It is loaded when the one before it is used, so that the load is off the critical
    /// path.
    word: u32,
}

/// Inverse move-to-front. The byte at the front of the list has the next run. That byte's next pair gives
/// the run's length, and how far back in the list the byte then moves.
struct Replay<'a, S: Simd> {
    list: mtf::List<'a, S>,
    /// The first two bytes of the list.
    byte: u8,
    next: u8,
    cursors: &'a mut [Cursor; 256],
    grouped: &'a [u32],
    runs: &'a mut [u32],
}

impl<S: Simd> Replay<'_, S> {
    /// Writes the run with this number, and returns a lower bound of its length, which is exact below
    /// 2^23. `None` if the byte has run out of pairs.
    #[inline(always)]
    fn step(&mut self, number: usize) -> Option<u32> {
        let cursor = &mut self.cursors[usize::from(self.byte)];
        let Cursor { pair, word } = *cursor;
        *cursor = Cursor { pair: pair + 1, word: *self.grouped.get(pair as usize + 1)? };
        self.runs[number] = word & !255 | u32::from(self.byte);
        // No pair has recency 0, so the second byte of the list always comes to the front. The new second
        // is this byte if its recency is 1, and otherwise the third. So the next step need not wait for
        // the list to be updated. In a damaged segment a byte without pairs may come to the front, which
        // the check at the end of `put_in_order` catches.
        let recency = word as u8;
        (self.byte, self.next) =
            (self.next, select_unpredictable(recency == 1, self.byte, self.list.first_four()[2]));
        self.list.demote(usize::from(recency));
        Some(RunList::least_len(word))
    }
}

/// Turns each decoder's grouped pairs into runs in the column's order. See [`decode`] for `end`.
#[inline(always)]
fn put_in_order<S: Simd, const N: usize>(
    simd: S,
    all: &mut [SegmentDecoder; N],
    inputs: &[Input; N],
    end: usize,
) -> Result<()> {
    let count = all[0].runs.words.len();
    let mut lists = inputs.each_ref().map(|input| mtf::starting_with(input.symbols.bytes));
    let mut cursors: [[Cursor; 256]; N] = all.each_ref().map(|decoder| {
        let firsts = |byte: usize| decoder.groups[byte].start;
        std::array::from_fn(|byte| Cursor { pair: firsts(byte) as u32, word: decoder.grouped[firsts(byte)] })
    });
    let mut parts = all.iter_mut().zip(&mut lists).zip(&mut cursors);
    let mut replays: [Replay<S>; N] = std::array::from_fn(
        #[inline(always)]
        |_| {
            let ((decoder, list), cursors) = parts.next().expect("each array has as many");
            Replay {
                byte: list[0],
                next: list[1],
                list: mtf::List::new(simd, list),
                cursors,
                grouped: &decoder.grouped[..count + 1],
                runs: &mut decoder.runs.words[..count],
            }
        },
    );
    let mut start = 0;
    for number in 0..count {
        if N == 1 && start >= end {
            all[0].runs.words.truncate(number);
            return Ok(());
        }
        for replay in &mut replays {
            let Some(len) = replay.step(number) else { return Err(Error::corrupt(DISORDER)) };
            start += len as usize;
        }
    }
    let is_used_up = |(cursors, decoder): (&[Cursor; 256], &SegmentDecoder)| {
        cursors.iter().zip(&decoder.groups).all(|(cursor, group)| cursor.pair as usize == group.end)
    };
    require(cursors.iter().zip(&*all).all(is_used_up), DISORDER)
}
