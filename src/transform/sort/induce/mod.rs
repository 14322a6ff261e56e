//! Inducing the last column from the order of the LMS suffixes.
//!
//! The rows that start with one byte form a *bucket*, in which the L-type suffixes come before the S-type
//! ones. Within a bucket, suffixes stand in the order of what follows their first byte. So a scan down the
//! rows can take each suffix, and append the suffix one position to its left to that one's bucket, if it is
//! L-type. A scan up then does the same for the S-type ones.
//!
//! No suffix array is built. Each bucket is a queue of [`Chain`]s. Taking a chain from the queue gives the
//! next row its byte of the column, and what is left of the chain joins the queue of that byte. For `banana`:
//!
//! ```text
//! scan   bucket  suffix  row  writes  then
//! down           $        0     a     a$ joins queue a
//!        a       a$       1     n     na$ joins queue n
//!        a       LMS 3, 1             nana$ and banana$ join queues n and b
//!        b       banana$  4     $     nothing lies to its left
//!        n       na$      5     a     ana$ is S-type, so the chain waits for the scan up
//!        n       nana$    6     a     anana$ is S-type, likewise
//! up     n       waiting              anana$ and ana$ join queue a
//!        a       anana$   3     b     it is LMS, so its chain ends
//!        a       ana$     2     n     likewise
//! ```
//!
//! This file runs the two scans, [`advance`] takes one step for many chains, and [`queues`] stores them. A
//! long queue is cut into parts for several threads, and what they append is joined in the order of the
//! parts.

mod advance;
pub(super) mod queues;

use crate::buffer::touch_pages;
use crate::pipeline::{part_count, share};
use crate::transform::sort::buckets::Starts;
use crate::transform::sort::chain::{self, Chain};
use crate::transform::sort::output::Output;
use advance::{Inducer, Pass, Rows};
use queues::{Page, Queues};

/// The fewest pages that are worth handing to another thread.
const SHARE_PAGES: usize = 48;

/// An LMS suffix that stands for several, which are neighbours in sorted order and have the same chain. Each
/// byte of its chain is written to the column once for each of them.
pub(crate) struct Representative {
    pub position: u32,
    /// How many suffixes it stands for, itself included.
    pub copies: u32,
}

/// Fills `output`. `slots` starts with the chains of the LMS suffixes in sorted order, and the rest of it is
/// free. The chains of `representatives` are among them, in the tracked form.
pub(crate) fn induce(
    text: &[u8],
    lms_starts: &Starts,
    mut representatives: &[Representative],
    slots: &mut [Chain],
    output: &mut Output,
) {
    touch_pages(output.column);
    let (mut lms, room) = slots.split_at_mut(lms_starts[256]);
    let mut first = Inducer::new(text, &output.tracked, Queues::new(room));
    // Row 0 is the sentinel's own suffix. The suffix to its left is always L-type, and starts a chain of its
    // own.
    let last = text.len() - 1;
    output.column[0] = text[last];
    first.queues.extend(text[last], &[chain::tracked(text, last as u32)]);
    let growth = queues::growth(lms.len() + 1) + 3 * representatives.len();
    let mut scan = Scan { inducers: vec![first], pages: Vec::new(), growth };

    // The scan down takes each bucket's L-type rows, and then its LMS suffixes. The sizes of the buckets are
    // not known, so the L-type rows are written without gaps for the S-type ones; `l_starts` notes where.
    let mut rows = Rows::down(1, &mut output.column[1..]);
    let mut l_starts = [1; 257];
    let mut waiting: [Vec<Page>; 256] = std::array::from_fn(|_| Vec::new());
    for (bucket, byte) in (0..=255).enumerate() {
        scan.drain(byte, Pass::LRows(byte), &mut rows);
        l_starts[bucket + 1] = rows.edge();
        if let Some(holding_queue) = Pass::LRows(byte).holding_queue() {
            scan.inducers[0].queues.take(holding_queue, &mut waiting[bucket]);
        }
        let own;
        (own, lms) = lms.split_at_mut(lms_starts[bucket + 1] - lms_starts[bucket]);
        cut_into_pages(text, own, byte, &mut representatives, &mut scan.pages);
        scan.advance(Pass::Lms, &mut rows);
    }
    let found_at_l_rows = scan.take_found();

    // The scan up takes each bucket's S-type rows, and then the chains that waited at its L-type rows. In
    // between, the true place of those L-type rows becomes known, and their bytes are moved there.
    let mut rows = Rows::up(0, output.column);
    let mut moved_by = [0; 256];
    for (bucket, byte) in (0..=255).enumerate().rev() {
        scan.drain(byte, Pass::SRows(byte), &mut rows);
        let l_rows = l_starts[bucket]..l_starts[bucket + 1];
        moved_by[bucket] = rows.edge() - l_rows.end;
        rows.column.copy_within(l_rows.clone(), l_rows.start + moved_by[bucket]);
        rows.take(l_rows.len());
        scan.pages.extend(waiting[bucket].drain(..).rev());
        scan.advance(Pass::Waited, &mut rows);
    }

    // A tracked position that the scan down met has moved with the L-type rows of its bucket.
    for (index, row) in found_at_l_rows {
        let bucket = text[output.tracked.positions()[index as usize] as usize];
        output.rows[index as usize] = row + moved_by[usize::from(bucket)] as u32;
    }
    for (index, row) in scan.take_found() {
        output.rows[index as usize] = row;
    }
}

/// Cuts the LMS `chains` of one bucket into `pages`. The bucket's representatives are taken from the front of
/// `representatives`, and each gets a page to itself.
fn cut_into_pages<'a>(
    text: &[u8],
    mut chains: &'a mut [Chain],
    bucket: u8,
    representatives: &mut &[Representative],
    pages: &mut Vec<Page<'a>>,
) {
    while let [representative, later @ ..] = *representatives
        && text[representative.position as usize] == bucket
    {
        let wanted = chain::tracked(text, representative.position);
        let index =
            chains.iter().position(|&chain| chain == wanted).expect("a representative is in its bucket");
        let (before, rest) = chains.split_at_mut(index);
        let (own, after) = rest.split_at_mut(1);
        own[0] = chain::untracked(wanted);
        pages.extend(Page::all_of(before));
        pages.push(Page::of_copies(&mut own[0], representative.copies as usize));
        (chains, *representatives) = (after, later);
    }
    pages.extend(Page::all_of(chains));
}

/// The state of the two scans.
struct Scan<'a> {
    /// One for each part that a queue has been cut into. Between steps, the first holds all the chains.
    inducers: Vec<Inducer<'a>>,
    /// The chains to advance next.
    pages: Vec<Page<'a>>,
    /// The most pages that the chains can still come to need, beyond those they started in.
    growth: usize,
}

impl Scan<'_> {
    /// The index and the row of each tracked position that has been met since the last call.
    fn take_found(&mut self) -> Vec<(u32, u32)> {
        self.inducers.iter_mut().flat_map(|inducer| inducer.found.drain(..)).collect()
    }

    /// Advances the chains in a bucket's queue until it is empty. A chain whose next byte is the bucket's own
    /// joins the same queue again.
    fn drain(&mut self, bucket: u8, pass: Pass, rows: &mut Rows) {
        loop {
            let first = &mut self.inducers[0];
            first.queues.take(bucket, &mut self.pages);
            match &mut self.pages[..] {
                [] => return,
                [page] => {
                    let skipped = chain::skip_runs(first.text, first.tracked, page, bucket);
                    rows.take(skipped * page.copies).column.fill(bucket);
                }
                _ => {}
            }
            self.advance(pass, rows);
        }
    }

    /// Advances every chain of `self.pages` by one step, with the help of idle threads if there are enough
    /// chains and free pages.
    fn advance(&mut self, pass: Pass, rows: &mut Rows) {
        let affordable = 1 + self.inducers[0].queues.affordable_sets(self.growth);
        let parts = (self.pages.len() / SHARE_PAGES).min(affordable).min(part_count());
        if parts < 2 {
            return self.inducers[0].advance(pass, &mut self.pages, rows);
        }
        while self.inducers.len() < parts {
            let first = &mut self.inducers[0];
            let another = Inducer::new(first.text, first.tracked, first.queues.split_off());
            self.inducers.push(another);
        }
        let (first, others) = self.inducers[..parts].split_first_mut().expect("there are two parts or more");
        let size = self.pages.len().div_ceil(parts);
        let mut pages = self.pages.drain(..);
        let mut next_part = || {
            let part: Vec<Page> = pages.by_ref().take(size).collect();
            let chains = part.iter().map(|page| page.len() * page.copies).sum();
            (part, rows.take(if pass.has_rows() { chains } else { 0 }))
        };
        let first_part = next_part();
        let mut tasks = Vec::new();
        for other in &mut *others {
            let (part, rows) = next_part();
            first.queues.lend(&mut other.queues, &part);
            tasks.push((other, part, rows));
        }
        tasks.insert(0, (&mut *first, first_part.0, first_part.1));
        share(tasks, |(inducer, mut part, mut rows)| inducer.advance(pass, &mut part, &mut rows));
        others.iter_mut().for_each(|other| first.queues.append(&mut other.queues));
    }
}
