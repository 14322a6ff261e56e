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
use super::queues::{PAGE, Queues};
use super::{Output, Sampler};
use crate::simd::{prefetch, vectorized};
use crate::transform::bwt::{first_rows, histogram};

/// The queue for chains whose next suffix is S-type. They wait there for the scan up.
const WAITING: usize = 256;

struct Scan<'a> {
    chains: Chains<'a>,
    queues: Queues<'a>,
    column: &'a mut [u8],
    sampler: &'a mut Sampler,
}

impl Scan<'_> {
    #[inline(always)]
    fn prefetch_text(&self, slots: Range<usize>) {
        for &chain in &self.queues.slots[slots] {
            prefetch(self.chains.text, Chain(chain).position().unwrap_or(0) as usize);
        }
    }

    /// Moves a chain one suffix to the left, into that suffix's bucket.
    #[inline(always)]
    fn advance(&mut self, chain: Chain, s_type: bool) {
        let rest = match chain.position() {
            None => Chain(chain.0 >> 8),
            Some(position) => self.chains.at(position - 1, s_type),
        };
        self.queues.push_if(true, usize::from(chain.next_byte()), rest.0);
    }

    /// Gives the L-type chains in `slots` the rows from `first_row` down.
    #[inline(always)]
    fn l_rows(&mut self, bucket: u8, slots: Range<usize>, first_row: usize) {
        self.prefetch_text(slots.clone());
        for (row, slot) in (first_row..).zip(slots) {
            let chain = Chain(self.queues.slots[slot]);
            let byte = chain.next_byte();
            self.column[row] = byte;
            let Some(position) = chain.position() else {
                let (queue, rest) = select_unpredictable(
                    byte >= bucket,
                    (usize::from(byte), chain.0 >> 8),
                    (WAITING, chain.0),
                );
                self.queues.push_if(true, queue, rest);
                continue;
            };
            self.sampler.note(row, position);
            if position > 0 && byte >= bucket {
                self.advance(chain, false);
            } else {
                self.queues.push_if(position > 0, WAITING, chain.0);
            }
        }
    }

    /// Gives the S-type chains in `slots` the rows above `end_row`, going up.
    #[inline(always)]
    fn s_rows(&mut self, bucket: u8, slots: Range<usize>, end_row: usize) {
        self.prefetch_text(slots.clone());
        for (row, slot) in (0..end_row).rev().zip(slots) {
            let chain = Chain(self.queues.slots[slot]);
            let byte = chain.next_byte();
            self.column[row] = byte;
            // A greater byte means that this suffix is LMS, and the chain is at its end.
            let Some(position) = chain.position() else {
                self.queues.push_if(byte <= bucket, usize::from(byte), chain.0 >> 8);
                continue;
            };
            self.sampler.note(row, position);
            if position > 0 && byte <= bucket {
                self.advance(chain, true);
            }
        }
    }
}

/// `slots` starts with the chains of the LMS suffixes in order; `lms_starts` is where those that
/// begin with each pair of bytes start.
pub(super) fn induce(chains: Chains, lms_starts: &[u32], slots: &mut [u64], output: &mut Output) {
    let buckets = first_rows(&histogram(chains.text)).map(|row| row as usize);
    let lms_start = |byte: usize| lms_starts[byte << 8] as usize;
    let queues = Queues::new(slots, lms_start(256));
    let mut scan = Scan { chains, queues, column: output.column, sampler: &mut output.sampler };

    vectorized!(|_simd| {
        // Down: the empty suffix, then in each bucket the L-type rows and the LMS suffixes.
        let last = chains.text.len() - 1;
        scan.queues.push_if(true, usize::from(chains.text[last]), chains.at(last as u32, false).0);
        let mut waiting = [0; 257];
        for bucket in 0..256 {
            let mut row = buckets[bucket];
            while let Some(slots) = scan.queues.take_oldest(bucket) {
                scan.l_rows(bucket as u8, slots.clone(), row);
                row += slots.len();
                scan.queues.release(slots);
            }
            waiting[bucket + 1] = scan.queues.len(WAITING);

            let (mut start, end) = (lms_start(bucket), lms_start(bucket + 1));
            while start < end {
                let slots = start..end.min(start / PAGE * PAGE + PAGE);
                scan.prefetch_text(slots.clone());
                for slot in slots.clone() {
                    scan.advance(Chain(scan.queues.slots[slot]), false);
                }
                start = slots.end;
                scan.queues.release(slots);
            }
        }

        // Up: in each bucket the S-type rows, then the chains that waited at its L-type rows.
        for bucket in (0..256).rev() {
            let mut row = buckets[bucket + 1];
            while let Some(slots) = scan.queues.take_oldest(bucket) {
                scan.s_rows(bucket as u8, slots.clone(), row);
                row -= slots.len();
                scan.queues.release(slots);
            }
            let mut left = waiting[bucket + 1] - waiting[bucket];
            while left > 0 {
                let slots = scan.queues.take_newest(WAITING, left);
                scan.prefetch_text(slots.clone());
                left -= slots.len();
                for slot in slots.rev() {
                    scan.advance(Chain(scan.queues.slots[slot]), true);
                }
            }
        }
    });
}
