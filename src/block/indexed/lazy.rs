//! FM-index queries on a block that is still coded, decoding only the segments that they touch.
//!
//! LF for a byte at any place is what the directory has for the start of that place's segment, plus
//! how often the byte occurs in the segment before the place.

use std::ops::Range;

use super::directory::Directory;
use super::run_list::RunList;
use super::segment_decoder::{DecoderPool, WHOLE};
use super::segment_reader::{SegmentReader, State};
use crate::block::Payload;
use crate::error::{Error, Result};
use crate::index::backward::BackwardSearch;
use crate::simd::vectorized;
use crate::transform::bwt::column_index;

/// An FM-index that decodes each segment only when a query first needs it.
pub(super) struct LazyIndex<'a, P: ?Sized> {
    pub payload: &'a P,
    pub directory: &'a Directory,
    pub tokens: &'a [u32],
    pub states: &'a mut [State],
    pub decoders: &'a DecoderPool,
    /// How many more segments may be decoded just as far as one query needs, without being cached. That
    /// is quicker for one query, but the work is wasted if the segment is needed again.
    pub partial_decodes: &'a mut usize,
}

impl<P: Payload + Sync + ?Sized> LazyIndex<'_, P> {
    pub fn segments(&self) -> SegmentReader<'_, P> {
        let Self { payload, directory, tokens, decoders, .. } = *self;
        SegmentReader { payload, directory, tokens, states: self.states, decoders }
    }

    /// The LF mapping: the row of the suffix that starts one byte before that of `row`.
    pub fn step_left(&mut self, row: u32) -> Result<u32> {
        // The sentinel row has no place in the column. Only a walk through a damaged block steps from it,
        // and if it is the last row, the clamp keeps that step inside the column.
        let place =
            column_index(row, self.directory.summary.sentinel_row).min(self.directory.len() as u32 - 1);
        let number = self.directory.segment_at(place);
        let offset = place - self.directory.segments[number].column.start;
        self.cache(number)?;
        let (byte, rank) =
            self.segments().with(number, WHOLE, |runs| vectorized!(|_simd| runs.byte_and_rank(offset)))?;
        Ok(self.directory.next_lf(byte, number).0 + rank)
    }

    /// C[`byte`] plus the rank of `byte` at each of `places`, which ascend and all lie in segment
    /// `number`.
    fn lf<const N: usize>(&mut self, byte: u8, number: usize, places: [u32; N]) -> Result<[u32; N]> {
        let (first, occurs) = self.directory.next_lf(byte, number);
        if !occurs || places[N - 1] == self.directory.segments[number].column.start {
            return Ok([first; N]);
        }
        if matches!(self.states[number], State::Untouched) && *self.partial_decodes > 0 {
            *self.partial_decodes -= 1;
            self.states[number] = State::PartlyDecoded;
        } else {
            self.cache(number)?;
        }
        let offsets = places.map(|place| place - self.directory.segments[number].column.start);
        // A partly decoded segment has not been checked against its counts, so a damaged one may give too
        // high a rank. The result is held within the byte's bucket.
        let last = self.directory.bucket(byte).end;
        self.segments().with(number, offsets[N - 1] as usize, |runs| {
            offsets.map(|offset| last.min(first.saturating_add(vectorized!(|_simd| runs.rank(byte, offset)))))
        })
    }

    /// Decodes a segment into the cache if it is not there yet, and counts a query on it. One that is
    /// queried often also gets prefix sums.
    fn cache(&mut self, number: usize) -> Result<()> {
        if let State::Cached(runs, queries) = &mut self.states[number] {
            *queries = queries.saturating_add(1);
            if *queries == RunList::QUERIES_TO_TOTAL {
                runs.add_totals();
            }
        } else {
            self.states[number] = State::Cached(self.segments().with(number, WHOLE, RunList::clone)?, 1);
        }
        Ok(())
    }
}

impl<P: Payload + Sync + ?Sized> BackwardSearch for LazyIndex<'_, P> {
    type Error = Error;

    fn all_rows(&self) -> Range<u32> {
        0..self.directory.len() as u32 + 1
    }

    fn prepend(&mut self, byte: u8, rows: Range<u32>) -> Result<Range<u32>> {
        let places = [rows.start, rows.end].map(|row| column_index(row, self.directory.summary.sentinel_row));
        let [top, bottom] = places.map(|place| self.directory.segment_at(place));
        if top == bottom {
            return self.lf(byte, top, places).map(|[start, end]| start..end);
        }
        Ok(self.lf(byte, top, [places[0]])?[0]..self.lf(byte, bottom, [places[1]])?[0])
    }
}
