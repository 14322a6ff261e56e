//! From the *hits* of a search, which are rows, to their positions or to the number of their lines.
//!
//! Both take a [walk](super::walks) to the left from each hit. Every hit is a stop too, so no part of
//! the text is walked twice.
//!
//! ```text
//! text     S....h....h..S.........h..    S is a sample or a newline, and h a hit
//! walks    <----<----   <---------       each hit's position is that of its stop, plus its steps
//! ```

use std::collections::HashMap;
use std::ops::{Deref, Range};

use super::OpenBlock;
use super::cost::{self, Walks, Way};
use super::extract::MISMATCH;
use super::stretches::Stretches;
use super::walks::{Arrival, Stops};
use crate::block::Payload;
use crate::error::{Error, Result, require};
use crate::ranges::Ranges;

/// The work for each hit beside its walk, such as testing its line, counted in LF steps.
const STEPS_PER_HIT: f64 = 60.0;

/// How many walks are tried first, to see whether the hits lie close together.
const TRIAL_WALKS: usize = 32;

/// With more hits than this for each stretch, nearly every stretch has one, so trial walks are pointless.
const MAX_HITS_PER_STRETCH: usize = 8;

/// The lines of a block that hold hits.
#[derive(Default)]
pub(crate) struct LineCount {
    /// Whether there is a hit before the block's first newline.
    pub in_head: bool,
    /// Whether there is a hit after its last newline.
    pub in_tail: bool,
    /// The number of whole lines between those newlines that have a hit.
    pub inner: usize,
}

/// The size of the job of locating a number of `hits` and reading `around` bytes around each. Locating
/// them takes `steps` in all, and they lie in `occupied` different stretches.
fn walks_to_read(stretches: &Stretches, hits: usize, steps: f64, occupied: f64, around: usize) -> Walks {
    let decoded = if around > 0 { occupied * (stretches.usual_len() + around) as f64 } else { 0.0 };
    Walks { steps: steps + decoded + hits as f64 * STEPS_PER_HIT, walkers: hits }
}

impl<P: Deref<Target: Payload + Sync>> OpenBlock<P> {
    /// The expected total of steps from a number of `hits`, placed at random, each to the nearest hit or
    /// stop on its left. The `stops` are evenly spread.
    fn steps_to_stops(&self, hits: usize, stops: usize) -> f64 {
        self.len() as f64 * hits as f64 / (hits + 2 * stops) as f64
    }

    /// [`walks_to_read`] for hits that lie at random positions.
    fn walks_if_scattered(&self, stretches: &Stretches, hits: usize, around: usize) -> Walks {
        let occupied = cost::occupied(stretches.count() as f64, hits as f64);
        walks_to_read(stretches, hits, self.steps_to_stops(hits, stretches.count()), occupied, around)
    }

    /// Whether to spend a few trial walks on finding out how close the hits lie. In logs, the lines with
    /// some ID tend to come in bursts, which are far cheaper to locate than scattered hits.
    fn may_try_walks(&self, stretches: &Stretches, hits: usize) -> bool {
        let steps = self.steps_to_stops(hits, stretches.count()) * TRIAL_WALKS as f64 / hits as f64;
        hits <= MAX_HITS_PER_STRETCH * stretches.count() && self.costs.may_try(steps)
    }

    /// Whether [`Self::locate`] might accept this number of `hits`.
    pub fn may_locate(&mut self, hits: usize, around: usize) -> Result<bool> {
        let stretches = self.stretches()?;
        let walks = self.walks_if_scattered(&stretches, hits, around);
        Ok(self.costs.to_walk(walks).is_some() || self.may_try_walks(&stretches, hits))
    }

    /// The positions of the `hits`, ascending. `None` if decoding the whole text is quicker than
    /// finding them and then reading `around` bytes around each.
    pub fn locate(&mut self, hits: &Ranges, around: usize) -> Result<Option<Vec<usize>>> {
        if !self.may_locate(hits.total(), around)? {
            return Ok(None);
        }
        let stretches = self.stretches()?;
        let sampled = stretches.rows();
        let stops = Stops::new(sampled.iter().chain(hits.iter()).cloned().collect(), self.len());
        let starts: Vec<u32> =
            hits.numbers().filter(|&row| !sampled.contains(row)).map(|row| row as u32).collect();

        let mut walks = self.walks_if_scattered(&stretches, hits.total(), around);
        // Finding phrases and decoding the whole text both have a high fixed cost, which is wasted if the
        // hits come in bursts. So before either, trial walks replace the guess of scattered hits.
        let is_costly = self.costs.to_walk(walks).is_none_or(|way| way == Way::Phrases);
        if is_costly && !starts.is_empty() && self.may_try_walks(&stretches, hits.total()) {
            let tried: Vec<u32> =
                starts.iter().copied().step_by(starts.len().div_ceil(TRIAL_WALKS)).collect();
            let Some(arrivals) = self.walk(Way::Runs, &tried, &stops)? else { return Ok(None) };
            let scale = starts.len() as f64 / tried.len() as f64;
            let steps: f64 = arrivals.iter().map(|arrival| f64::from(arrival.steps)).sum();
            let at_samples = arrivals.iter().filter(|arrival| sampled.contains(arrival.row as usize)).count();
            walks = walks_to_read(&stretches, starts.len(), scale * steps, scale * at_samples as f64, around);
        }
        let Some(way) = self.costs.to_walk(walks) else { return Ok(None) };
        let Some(arrivals) = self.walk(way, &starts, &stops)? else { return Ok(None) };
        positions_of(hits, &starts, &arrivals, &stretches).map(Some)
    }

    /// The size of the job of walking from each of a number of `hits` to the start of its line.
    fn walks_to_count(&self, hits: usize) -> Walks {
        // The walk from the end of the text is one more.
        Walks { steps: self.steps_to_stops(hits + 1, self.count_of(b'\n').div_ceil(2)), walkers: hits + 1 }
    }

    /// Whether [`Self::count_lines`] would accept this number of `hits`.
    pub fn may_count_lines(&self, hits: usize) -> bool {
        self.count_of(b'\n') == 0 || self.costs.to_walk(self.walks_to_count(hits)).is_some()
    }

    /// Counts the lines that hold `hits`, none of which starts with a newline. `None` if decoding the
    /// whole text is quicker.
    ///
    /// A walk from each hit goes left until it meets a newline or another hit. Only the walk from a
    /// line's first hit meets a newline, so those walks count the lines.
    pub fn count_lines(&mut self, hits: &Ranges) -> Result<Option<LineCount>> {
        let newlines = self.directory.bucket(b'\n');
        if newlines.is_empty() {
            return Ok(Some(LineCount { in_head: !hits.is_empty(), ..LineCount::default() }));
        }
        let Some(way) = self.costs.to_walk(self.walks_to_count(hits.total())) else { return Ok(None) };
        let text_start = self.directory.summary.sentinel_row;
        let line_starts =
            [newlines.start as usize..newlines.end as usize, text_start as usize..text_start as usize + 1];
        let stops = Stops::new(hits.iter().cloned().chain(line_starts).collect(), self.len());
        // One more walk starts at row 0, the end of the text. If it meets a hit before a newline, the
        // last, unfinished line has a hit.
        let rows = std::iter::once(0).chain(hits.numbers().map(|row| row as u32));
        let starts: Vec<u32> = rows.filter(|&row| row != text_start).collect();
        let Some(arrivals) = self.walk(way, &starts, &stops)? else { return Ok(None) };

        let at_newlines = arrivals.iter().filter(|arrival| newlines.contains(&arrival.row)).count();
        let reaches_start =
            !newlines.contains(&text_start) && arrivals.iter().any(|arrival| arrival.row == text_start);
        Ok(Some(LineCount {
            in_head: hits.contains(text_start as usize) || reaches_start,
            in_tail: !newlines.contains(&arrivals[0].row),
            // Exactly one walk ends at the last newline: that from the end of the text, or that from the
            // first hit after the newline. It does not stand for a whole line.
            inner: at_newlines
                .checked_sub(1)
                .ok_or(Error::corrupt("the block is the transform of no text"))?,
        }))
    }
}

/// The positions of the `hits`, given where the walk from each of `starts` has arrived.
///
/// Each stop is reached by at most one walk. So the hits of a stretch form a linked list, which starts at
/// its sample, whose position is known.
fn positions_of(
    hits: &Ranges,
    starts: &[u32],
    arrivals: &[Arrival],
    stretches: &Stretches,
) -> Result<Vec<usize>> {
    let next_hits: HashMap<u32, (u32, u32)> =
        arrivals.iter().zip(starts).map(|(arrival, &start)| (arrival.row, (start, arrival.steps))).collect();
    let mut positions = Vec::new();
    for (stretch, mut row) in stretches.samples.rows.iter().copied().enumerate() {
        let Range { start: mut position, end } = stretches.positions(stretch);
        positions.extend(hits.contains(row as usize).then_some(position));
        while let Some(&(hit, steps)) = next_hits.get(&row) {
            row = hit;
            position += steps as usize;
            require(position < end, MISMATCH)?;
            positions.push(position);
        }
    }
    require(positions.len() == hits.total(), MISMATCH).map(|()| positions)
}
