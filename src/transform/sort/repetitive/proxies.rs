//! Finding the sampled rows of a repetitive text by a detour.
//!
//! In a log, most suffixes lie in huge groups whose order does not matter. But one mark in such a
//! group makes it matter. So each mark is moved ahead to where the text is rare, often the next
//! timestamp, and afterwards LF steps lead back from that row to the one that was wanted. Several
//! samples may share a mark.
//!
//! ```text
//! "proto":"udp","trans_id":35232,
//!     ^ sample              ^ mark
//! ```

use super::probes::Tally;
use crate::simd::{bytes_at, prefetch, set_bits, vectorized};
use crate::transform::counts::first_rows;
use crate::transform::runs;
use crate::transform::sort::lms::Lms;
use crate::transform::sort::output::Output;

/// The farthest that a mark moves. Each step back waits for the one before, so a long way back is slow.
const MAX_DETOUR: usize = 64 << 10;

/// With samples closer than this, the ways back would cover nearly all the text.
const MIN_SPACING: usize = 256;

/// The positions to mark in place of `samples`. Without `picks`, they are the same.
pub(crate) fn plan(text: &[u8], lms: &Lms, picks: &[usize], samples: &[u32]) -> Vec<u32> {
    if picks.is_empty() || !(2..=text.len() / MIN_SPACING).contains(&samples.len()) {
        return samples.to_vec();
    }
    // The bytes that decide a suffix's first group.
    let beginning = |position: usize| u64::from_le_bytes(bytes_at(text, position, 0)) << 8;
    let beginnings = Tally::of(picks.iter().map(|&pick| beginning(pick)));
    let mut marks: Vec<u32> = Vec::new();
    // Nothing rare lies between the latest sample and this.
    let mut searched = 0;
    for &sample in samples {
        if marks.last().is_some_and(|&mark| sample <= mark) {
            continue;
        }
        // The text's start stays marked.
        let reach = if sample == 0 { 0 } else { text.len().min(sample as usize + MAX_DETOUR) };
        let from = searched.max(sample as usize + 1).min(reach);
        let rare = lms.within(from..reach).find(|&at| beginnings.count(beginning(at)) == 0);
        searched = rare.unwrap_or(reach);
        // The mark is the first step of the rare suffix's chain.
        marks.push(rare.map_or(sample, |rare| rare as u32 - 1));
    }
    marks
}

/// The way back from one mark.
struct Walk<'a> {
    position: u32,
    row: u32,
    /// Those that it has yet to reach, and the places for their rows.
    samples: &'a [u32],
    rows: &'a mut [u32],
}

impl Walk<'_> {
    /// Notes its row if it stands at a sample. Returns whether it has further to go.
    #[inline(always)]
    fn goes_on(&mut self) -> bool {
        if self.samples.last() == Some(&self.position)
            && let Some(row) = self.rows.split_off_last_mut()
        {
            *row = self.row;
            self.samples.split_off_last();
        }
        !self.samples.is_empty()
    }
}

/// The rows of `samples`, from those of the marks that [`plan`] put in their place.
pub(crate) fn walk_back(output: &Output, mut samples: &[u32], work: &mut [u32]) -> Vec<u32> {
    if output.marks.positions().ends_with(samples) {
        return output.last_rows(samples.len()).to_vec();
    }
    let mut all_rows = vec![0; samples.len()];
    let mut unassigned = &mut all_rows[..];
    let mut walks = Vec::new();
    for (&position, &row) in output.marks.positions().iter().zip(&output.rows) {
        let count = samples.iter().take_while(|&&sample| sample <= position).count();
        let (own, rows);
        (own, samples) = samples.split_at(count);
        (rows, unassigned) = unassigned.split_at_mut(count);
        walks.push(Walk { position, row, samples: own, rows });
    }
    let lf = RunsLf::new(output.column, output.sentinel_row(), work);
    // The walks take turns, so that their cache misses overlap.
    walks.retain_mut(Walk::goes_on);
    vectorized!(|_simd| while !walks.is_empty() {
        let mut any_ended = false;
        for walk in &mut walks {
            walk.row = lf.step(walk.row);
            walk.position -= 1;
            prefetch(&lf.ends, walk.row as usize / 64);
            any_ended |= !walk.goes_on();
        }
        if any_ended {
            walks.retain(|walk| !walk.samples.is_empty());
        }
    });
    all_rows
}

/// The LF mapping of a column with few runs. The rows of a run stay together, so it only stores how
/// far each run moves.
struct RunsLf<'a> {
    /// For each 64 rows: which of them end a run, and how many runs end before them.
    ends: Vec<(u64, u32)>,
    moves: &'a [u32],
}

impl<'a> RunsLf<'a> {
    /// `moves` has room for a word for each row.
    fn new(column: &[u8], sentinel_row: usize, moves: &'a mut [u32]) -> Self {
        let mut ends = Vec::with_capacity(column.len().div_ceil(64));
        let mut counts = [0u32; 256];
        let mut runs = 0;
        let mut start = 0;
        // Each move lacks the first row of its byte, which is known only when the counts are complete.
        let mut bytes = Vec::new();
        vectorized!(|simd| for offset in (0..column.len()).step_by(64) {
            let mut bits = runs::end_bits(simd, column, offset);
            // The `$` is a run of its own.
            for row in [sentinel_row - 1, sentinel_row] {
                bits |= u64::from(row / 64 == offset / 64) << (row % 64);
            }
            ends.push((bits, runs as u32));
            for end in set_bits(bits).map(|bit| offset + bit + 1) {
                let byte = column[start];
                moves[runs] = counts[usize::from(byte)].wrapping_sub(start as u32);
                counts[usize::from(byte)] += if start == sentinel_row { 0 } else { (end - start) as u32 };
                bytes.push(byte);
                (runs, start) = (runs + 1, end);
            }
        });
        let first_rows = first_rows(&counts);
        for (moved, byte) in moves.iter_mut().zip(bytes) {
            *moved = moved.wrapping_add(first_rows[usize::from(byte)]);
        }
        Self { ends, moves }
    }

    #[inline(always)]
    fn step(&self, row: u32) -> u32 {
        let (bits, earlier) = self.ends[row as usize / 64];
        row.wrapping_add(self.moves[(earlier + (bits & ((1 << (row % 64)) - 1)).count_ones()) as usize])
    }
}
