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

/// What is done for a hit beside walking, such as testing its line, in steps.
const STEPS_PER_HIT: f64 = 60.0;

/// The walks that are tried, to see whether hits lie close together.
const TRIAL_WALKS: usize = 32;

/// With more hits than this for each stretch, they are not expected to leave many stretches free.
const MAX_HITS_PER_STRETCH: usize = 8;

/// The lines of a block that hold hits.
#[derive(Default)]
pub(crate) struct LineCount {
    /// Whether there is one before the first newline, and whether after the last.
    pub in_head: bool,
    pub in_tail: bool,
    /// The lines in between that have any.
    pub inner: usize,
}

/// The walks for so many `hits` that take so many `steps` in all to their stops, and lie in so many
/// stretches (`occupied`), if `around` bytes around each are then read.
fn walks_to_read(stretches: &Stretches, hits: usize, steps: f64, occupied: f64, around: usize) -> Walks {
    let decoded = if around > 0 { occupied * (stretches.usual_len() + around) as f64 } else { 0.0 };
    Walks { steps: steps + decoded + hits as f64 * STEPS_PER_HIT, walkers: hits }
}

impl<P: Deref<Target: Payload + Sync>> OpenBlock<P> {
    /// The steps from so many `hits` to the next hit or to the last of so many evenly spread `stops`,
    /// if the hits fall at random.
    fn steps_to_stops(&self, hits: usize, stops: usize) -> f64 {
        self.len() as f64 * hits as f64 / (hits + 2 * stops) as f64
    }

    fn walks_if_scattered(&self, stretches: &Stretches, hits: usize, around: usize) -> Walks {
        let occupied = cost::occupied(stretches.count() as f64, hits as f64);
        walks_to_read(stretches, hits, self.steps_to_stops(hits, stretches.count()), occupied, around)
    }

    /// In logs, the lines with some ID tend to come in bursts. A few walks show whether these do.
    fn may_try_walks(&self, stretches: &Stretches, hits: usize) -> bool {
        let steps = self.steps_to_stops(hits, stretches.count()) * TRIAL_WALKS as f64 / hits as f64;
        hits <= MAX_HITS_PER_STRETCH * stretches.count() && self.costs.may_try(steps)
    }

    /// Whether [`Self::locate`] might take on so many `hits`.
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
        // Phrases and the whole text both cost much at once, which is lost if the hits come in bursts.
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

    fn walks_to_count(&self, hits: usize) -> Walks {
        // The walk from the end of the text is one more.
        Walks { steps: self.steps_to_stops(hits + 1, self.count_of(b'\n').div_ceil(2)), walkers: hits + 1 }
    }

    /// Whether [`Self::count_lines`] would take on so many `hits`.
    pub fn may_count_lines(&self, hits: usize) -> bool {
        self.count_of(b'\n') == 0 || self.costs.to_walk(self.walks_to_count(hits)).is_some()
    }

    /// Counts the lines with `hits`, none of which starts with a newline. Only a line's first hit walks
    /// to a newline. `None` if decoding the whole text is quicker.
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
        // Row 0 is the end of the text. Its walk shows whether the tail has a hit.
        let rows = std::iter::once(0).chain(hits.numbers().map(|row| row as u32));
        let starts: Vec<u32> = rows.filter(|&row| row != text_start).collect();
        let Some(arrivals) = self.walk(way, &starts, &stops)? else { return Ok(None) };

        let at_newlines = arrivals.iter().filter(|arrival| newlines.contains(&arrival.row)).count();
        let reaches_start =
            !newlines.contains(&text_start) && arrivals.iter().any(|arrival| arrival.row == text_start);
        Ok(Some(LineCount {
            in_head: hits.contains(text_start as usize) || reaches_start,
            in_tail: !newlines.contains(&arrivals[0].row),
            // One walk ends at the last newline, be it that from the end or that from the tail's first hit.
            inner: at_newlines
                .checked_sub(1)
                .ok_or(Error::corrupt("the block is the transform of no text"))?,
        }))
    }
}

/// Each stop is reached by at most one walk, so the hits of a stretch form a line from its sample.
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
