//! Finding the rows of a log's samples by way of other positions, their *proxies*.
//!
//! In a log, most suffixes lie in huge groups whose order does not matter to the column. But the row of a
//! proxies position must be exact, so one such position forces many rounds on its group. So the sort tracks a
//! proxy in each sample's place: the next position where the text is rare, often in a timestamp or an ID.
//! Once the column is known, LF steps lead from the proxy's row back to the sample's. Several samples may
//! share a proxy.
//!
//! ```text
//! "proto":"udp","trans_id":35232,
//!     ^ sample              ^ proxy
//! ```
//!
//! Without proxies, sorting a log takes up to three quarters longer.

use super::probes::HashCounts;
use crate::simd::{bytes_at, prefetch, set_bits, vectorized};
use crate::transform::counts::first_rows;
use crate::transform::runs;
use crate::transform::sort::lms::Lms;
use crate::transform::sort::output::Output;

/// The farthest that a proxy lies after its sample. Each LF step waits for the one before, so a long walk
/// back is slow.
const MAX_DISTANCE: usize = 64 << 10;

/// Samples that are closer together than this get no proxies, since the walks back would cover nearly all the
/// text.
const MIN_SPACING: usize = 256;

/// The positions to track in place of `samples`, in ascending order. A sample with no rare text after it is
/// its own proxy, and so are all if there are no `probes`.
pub(crate) fn plan(text: &[u8], lms: &Lms, probes: &[usize], samples: &[u32]) -> Vec<u32> {
    if probes.is_empty() || !(2..=text.len() / MIN_SPACING).contains(&samples.len()) {
        return samples.to_vec();
    }
    // A suffix's first seven bytes, which decide its first group. A suffix is rare if no probe begins as it
    // does.
    let beginning = |position: usize| u64::from_le_bytes(bytes_at(text, position, 0)) << 8;
    let beginnings = HashCounts::of(probes.iter().map(|&probe| beginning(probe)));
    let mut proxies: Vec<u32> = Vec::new();
    // Where the latest search for a rare suffix stopped. The next search goes on from there, so no text is
    // searched twice.
    let mut searched = 0;
    for &sample in samples {
        if proxies.last().is_some_and(|&proxy| sample <= proxy) {
            continue;
        }
        // Position 0 is tracked in any case, so it needs no proxy.
        let reach = if sample == 0 { 0 } else { text.len().min(sample as usize + MAX_DISTANCE) };
        let from = searched.max(sample as usize + 1).min(reach);
        let rare = lms.within(from..reach).find(|&at| beginnings.count(beginning(at)) == 0);
        searched = rare.unwrap_or(reach);
        // The position just before the rare suffix lies on that suffix's chain, so only its small group must
        // be ordered exactly.
        proxies.push(rare.map_or(sample, |rare| rare as u32 - 1));
    }
    proxies
}

/// The LF steps from one proxy back to its samples.
struct Walk<'a> {
    position: u32,
    row: u32,
    /// The samples that the walk has yet to reach, in ascending order, and where their rows are to be
    /// written.
    samples: &'a [u32],
    rows: &'a mut [u32],
}

impl Walk<'_> {
    /// Writes down the current row if the walk stands at a sample. Returns whether any samples are left.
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

/// The rows of `samples`, given an `output` that tracked the positions from [`plan`]. `work` has a word for
/// each row.
pub(crate) fn walk_back(output: &Output, mut samples: &[u32], work: &mut [u32]) -> Vec<u32> {
    if output.tracked.positions().ends_with(samples) {
        return output.last_rows(samples.len()).to_vec();
    }
    let mut all_rows = vec![0; samples.len()];
    let mut unassigned = &mut all_rows[..];
    let mut walks = Vec::new();
    for (&position, &row) in output.tracked.positions().iter().zip(&output.rows) {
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

/// The LF mapping of a column with few runs. LF keeps the rows of a run together, so it is enough to store
/// how far each run moves. That is much quicker to build than a table of all rows.
struct RunsLf<'a> {
    /// For each 64 rows: which of them end a run, and how many runs end before them.
    ends: Vec<(u64, u32)>,
    /// For each run, what LF adds to its rows, modulo 2^32.
    moves: &'a [u32],
}

impl<'a> RunsLf<'a> {
    /// `moves` is the memory for the table, and has a word for each row.
    fn new(column: &[u8], sentinel_row: usize, moves: &'a mut [u32]) -> Self {
        let mut ends = Vec::with_capacity(column.len().div_ceil(64));
        let mut counts = [0u32; 256];
        let mut runs = 0;
        let mut start = 0;
        // LF is C plus rank. The first pass stores the rank less the run's own row, and notes the run's byte.
        // The second adds C, which is known only once all bytes are counted.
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
