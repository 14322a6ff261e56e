//! Inducing the last column from the order of the LMS suffixes.
//!
//! The rows that start with one byte form a *bucket*, L-type first. Within a bucket, suffixes
//! stand in the order of what follows their first byte. So a scan down the rows can append each
//! suffix's L-type predecessor to its bucket, and a scan up can do the same for S-type ones.
//!
//! No suffix array is built. Each bucket is a queue of [`Chain`]s: taking one gives a row's byte of
//! the column, and what is left of the chain goes to the queue of that byte.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::chain::{Chain, Chains};
use super::lms::Starts;
use super::output::{Output, Sampler};
use super::queues::{DROPPED, PAGE, Queue, Queues, WAITING};
use crate::simd::{Simd, prefetch, set_bits, vectorized};
use crate::transform::bwt::{first_rows, histogram};

/// `slots` starts with the chains of the LMS suffixes in order.
pub(super) fn induce(chains: Chains, lms_starts: &Starts, slots: &mut [u64], output: &mut Output) {
    let buckets = first_rows(&histogram(chains.text)).map(|row| row as usize);
    let (queues, moves) = (Queues::new(slots, lms_starts[256]), Moves::default());
    vectorized!(|simd| {
        let (column, sampler) = (&mut *output.column, &mut output.sampler);
        let mut scan = Scan { simd, chains, queues, moves, column, sampler };

        // Down: the empty suffix, then in each bucket the L-type rows and the LMS suffixes.
        let last = chains.text.len() - 1;
        scan.queues.push(chains.text[last].into(), chains.at(last as u32, false).0);
        let mut waiting = [0; 257];
        for (bucket, byte) in (0..=255).enumerate() {
            scan.drain(byte, buckets[bucket], Route::from_l_row(byte));
            waiting[bucket + 1] = scan.queues.len(WAITING);

            let (mut start, end) = (lms_starts[bucket], lms_starts[bucket + 1]);
            while start < end {
                let slots = start..end.min(start / PAGE * PAGE + PAGE);
                start = slots.end;
                scan.advance(slots.clone(), Route::always(false), |_, _, _| {});
                scan.queues.release(slots);
            }
        }

        // Up: in each bucket the S-type rows, then the chains that waited at its L-type rows.
        for (bucket, byte) in (0..=255).enumerate().rev() {
            scan.drain(byte, buckets[bucket + 1], Route::from_s_row(byte));
            let mut left = waiting[bucket + 1] - waiting[bucket];
            while left > 0 {
                let slots = scan.queues.take_newest(WAITING, left);
                left -= slots.len();
                scan.advance(slots, Route::always(true), |_, _, _| {});
            }
        }
    });
}

/// What becomes of the chains at one kind of row.
#[derive(Clone, Copy)]
struct Route {
    /// A chain whose next byte lies within these moves to that byte's bucket.
    least: u8,
    greatest: u8,
    /// Whether the suffixes that they move to are S-type.
    s_type: bool,
    /// The queue that takes the other chains, as they are.
    otherwise: Queue,
}

impl Route {
    /// A lesser byte means that the next suffix is S-type, and must wait for the scan up.
    fn from_l_row(bucket: u8) -> Self {
        Self { least: bucket, greatest: 255, s_type: false, otherwise: WAITING }
    }

    /// A greater byte means that this suffix is LMS, and the chain is at its end.
    fn from_s_row(bucket: u8) -> Self {
        Self { least: 0, greatest: bucket, s_type: true, otherwise: DROPPED }
    }

    fn always(s_type: bool) -> Self {
        Self { least: 0, greatest: 255, s_type, otherwise: DROPPED }
    }
}

/// For each chain of a page: its next byte, where it goes, and what is left of it.
struct Moves {
    bytes: [u8; PAGE],
    queues: [Queue; PAGE],
    rests: [u64; PAGE],
}

impl Default for Moves {
    fn default() -> Self {
        Self { bytes: [0; PAGE], queues: [0; PAGE], rests: [0; PAGE] }
    }
}

struct Scan<'a, S: Simd> {
    simd: S,
    chains: Chains<'a>,
    queues: Queues<'a>,
    moves: Moves,
    column: &'a mut [u8],
    sampler: &'a mut Sampler,
}

impl<S: Simd> Scan<'_, S> {
    /// Gives rows to the chains in a bucket's queue: `edge` and those after it or, if they are S-type,
    /// those before it, last first.
    #[inline(always)]
    fn drain(&mut self, bucket: u8, mut edge: usize, route: Route) {
        let mut take_rows = |count: usize| {
            let rows = if route.s_type { edge - count..edge } else { edge..edge + count };
            edge = if route.s_type { rows.start } else { rows.end };
            rows
        };
        while let Some(slots) = self.queues.take_oldest(bucket.into()) {
            if self.queues.took_all() {
                let skipped =
                    self.chains.skip_runs(&mut self.queues.slots[slots.clone()], bucket, self.sampler);
                self.column[take_rows(skipped)].fill(bucket);
            }
            let rows = take_rows(slots.len());
            self.advance(slots.clone(), route, |sampler, index, position| {
                sampler.note(if route.s_type { rows.end - 1 - index } else { rows.start + index }, position);
            });
            let column = &mut self.column[rows];
            column.copy_from_slice(&self.moves.bytes[..slots.len()]);
            if route.s_type {
                column.reverse();
            }
            self.queues.release(slots);
        }
    }

    /// Sends the chains in `slots` on. `note` gets the index and the position of each that has one.
    #[inline(always)]
    fn advance(&mut self, slots: Range<usize>, route: Route, note: impl Fn(&mut Sampler, usize, u32)) {
        let (page, Moves { bytes, queues, rests }) = (&self.queues.slots[slots], &mut self.moves);
        let mut by_position = [0; PAGE / 64];
        for (bits, chains) in by_position.iter_mut().zip(page.chunks(64)) {
            *bits = Chain::by_position_bits(self.simd, chains);
            for bit in set_bits(*bits) {
                prefetch(self.chains.text, (Chain(chains[bit]).position_bits() as usize).wrapping_sub(4));
            }
        }
        // First as if every chain held its bytes, which takes no branch; then the few that do not.
        for (((&chain, byte), queue), rest) in page.iter().zip(bytes).zip(&mut *queues).zip(&mut *rests) {
            *byte = Chain(chain).next_byte();
            let moves = (route.least <= *byte) & (*byte <= route.greatest);
            (*queue, *rest) = if moves { (Queue::from(*byte), chain >> 8) } else { (route.otherwise, chain) };
        }
        for (word, bits) in by_position.into_iter().enumerate() {
            for index in set_bits(bits).map(|bit| 64 * word + bit) {
                let position = Chain(page[index]).position_bits();
                note(self.sampler, index, position);
                if position == 0 {
                    queues[index] = DROPPED;
                } else {
                    let rest = self.chains.at(position - 1, route.s_type).0;
                    rests[index] = select_unpredictable(queues[index] == route.otherwise, page[index], rest);
                }
            }
        }
        let len = page.len();
        self.queues.push_each(&queues[..len], &rests[..len]);
    }
}
