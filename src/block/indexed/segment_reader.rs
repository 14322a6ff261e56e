//! Reading segments from the payload and decoding them: one at a time, or all on several threads. A
//! segment that is in the cache is not decoded again.

use super::directory::{Directory, Segment};
use super::run_list::RunList;
use super::segment_decoder::{self, DecoderPool, Input, SegmentDecoder, WHOLE};
use crate::block::Payload;
use crate::error::Result;
use crate::pipeline::share;
use crate::wire::unseal;

/// What is known of a segment from earlier queries.
#[derive(Clone, Default)]
pub(super) enum State {
    #[default]
    Untouched,
    /// It was decoded as far as one query needed, and not cached, since most searches touch a segment
    /// once. A second query caches it.
    PartlyDecoded,
    /// Its runs, and the number of queries that they have answered.
    Cached(RunList, u32),
}

/// All that it takes to decode any segment. Threads can share it.
pub(super) struct SegmentReader<'a, P: ?Sized> {
    pub payload: &'a P,
    pub directory: &'a Directory,
    /// The rANS decoding table.
    pub tokens: &'a [u32],
    pub states: &'a [State],
    pub decoders: &'a DecoderPool,
}

impl<P: Payload + Sync + ?Sized> SegmentReader<'_, P> {
    /// Calls `work` with the runs of segment `number`. Those that start at or after offset `end` of the
    /// segment may be missing.
    pub fn with<T>(&self, number: usize, end: usize, work: impl FnOnce(&RunList) -> T) -> Result<T> {
        if let State::Cached(runs, _) = &self.states[number] {
            return Ok(work(runs));
        }
        self.decoders.with(|[decoders, _]| {
            self.decode(std::array::from_mut(decoders), [number], end)?;
            Ok(work(&decoders.runs))
        })
    }

    /// Calls `work` for every segment, in any order and on any thread. It gets the segment's number, its
    /// runs, and the item of `parts` with that number, which is usually where its output goes.
    pub fn map<I: Send, T: Send>(
        &self,
        parts: impl Iterator<Item = I>,
        work: impl Fn(usize, &RunList, I) -> T + Sync,
    ) -> Result<Vec<T>> {
        // Two segments can be decoded together if they have equally many runs, as all but the last do.
        let mut jobs = Vec::new();
        let mut unpaired = None;
        for (number, part) in parts.enumerate() {
            let is_full =
                self.directory.segments[number].runs == self.directory.summary.geometry.segment_runs;
            if !is_full || matches!(self.states[number], State::Cached(..)) {
                jobs.push(((number, part), None));
            } else if let Some(first) = unpaired.take() {
                jobs.push((first, Some((number, part))));
            } else {
                unpaired = Some((number, part));
            }
        }
        jobs.extend(unpaired.map(|last| (last, None)));

        let results = share(jobs, |((number, part), second)| match second {
            None => self.with(number, WHOLE, |runs| vec![work(number, runs, part)]),
            Some((other, other_part)) => self.decoders.with(|decoders| {
                self.decode(decoders, [number, other], WHOLE)?;
                Ok(vec![work(number, &decoders[0].runs, part), work(other, &decoders[1].runs, other_part)])
            }),
        });
        Ok(results.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }

    /// Reads the segments with these `numbers`, checks their CRCs, and decodes them together.
    fn decode<const N: usize>(
        &self,
        decoders: &mut [SegmentDecoder; N],
        numbers: [usize; N],
        end: usize,
    ) -> Result<()> {
        let segments: [&Segment; N] = numbers.map(|number| &self.directory.segments[number]);
        let stored: Vec<_> = segments
            .iter()
            .map(|segment| self.payload.read(segment.stored.clone()))
            .collect::<Result<_>>()?;
        let mut inputs =
            segments.map(|segment| Input { body: &[], symbols: self.directory.symbols(segment) });
        for (input, sealed) in inputs.iter_mut().zip(&stored) {
            input.body = unseal(sealed, "a segment")?;
        }
        segment_decoder::decode(
            decoders,
            inputs,
            segments[0].runs,
            self.directory.summary.geometry.lanes,
            self.tokens,
            end,
        )
    }
}
