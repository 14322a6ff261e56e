//! Inducing the last column from the order of the LMS suffixes.
//!
//! The rows that start with one byte form a *bucket*, L-type first. Within a bucket, suffixes
//! stand in the order of what follows their first byte. So a scan down the rows can append each
//! suffix's L-type predecessor to its bucket, and a scan up can do the same for S-type ones.
//!
//! No suffix array is built. Each bucket is a queue of [`Chain`]s: taking one gives a row's byte of
//! the column, and what is left of the chain goes to the queue of that byte. A long queue is cut
//! into parts for several threads, and what they append is joined in the order of the parts.

mod advance;
pub(super) mod queues;

use crate::buffer::touch_pages;
use crate::pipeline::share;
use crate::transform::sort::chain::{self, Chain};
use crate::transform::sort::lms::Starts;
use crate::transform::sort::output::Output;
use crate::transform::sort::part_count;
use crate::transform::sort::repetitive::duplicates::Family;
use advance::{Advancer, Pass, Rows};
use queues::{Page, Queues};

/// The fewest pages that are worth handing to another thread.
const SHARE_PAGES: usize = 48;

/// `slots` starts with the chains of the LMS suffixes in order, among them the stand-ins of `families`.
pub(crate) fn induce(
    text: &[u8],
    lms_starts: &Starts,
    mut families: &[Family],
    slots: &mut [Chain],
    output: &mut Output,
) {
    touch_pages(output.column);
    let (mut lms, room) = slots.split_at_mut(lms_starts[256]);
    let mut first = Advancer::new(text, &output.marks, Queues::new(room));
    // Row 0 is the empty suffix, and the suffix before it is L-type.
    let last = text.len() - 1;
    output.column[0] = text[last];
    first.queues.extend(text[last], &[chain::marked(text, last as u32)]);
    let growth = queues::growth(lms.len() + 1) + 3 * families.len();
    let mut scan = Scan { advancers: vec![first], pages: Vec::new(), growth };

    // Down: in each bucket the L-type rows, then the LMS suffixes. No byte of the text has been counted,
    // so no gaps can be left for the S-type rows.
    let mut rows = Rows::down(1, &mut output.column[1..]);
    let mut l_starts = [1; 257];
    let mut waiting: [Vec<Page>; 256] = std::array::from_fn(|_| Vec::new());
    for (bucket, byte) in (0..=255).enumerate() {
        scan.drain(byte, Pass::LRows(byte), &mut rows);
        l_starts[bucket + 1] = rows.edge();
        if let Some(siding) = Pass::LRows(byte).siding() {
            scan.advancers[0].queues.take(siding, &mut waiting[bucket]);
        }
        let own;
        (own, lms) = lms.split_at_mut(lms_starts[bucket + 1] - lms_starts[bucket]);
        cut_into_pages(text, own, byte, &mut families, &mut scan.pages);
        scan.advance(Pass::Lms, &mut rows);
    }
    let found_at_l_rows = scan.take_found();

    // Up: in each bucket the S-type rows, then the chains that waited at its L-type rows. Now the place of
    // those rows is known, and they are moved there.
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

    for (mark, row) in found_at_l_rows {
        let bucket = text[output.marks.positions()[mark as usize] as usize];
        output.rows[mark as usize] = row + moved_by[usize::from(bucket)] as u32;
    }
    for (mark, row) in scan.take_found() {
        output.rows[mark as usize] = row;
    }
}

/// Cuts the LMS `chains` of a bucket into pages, with one for each of its families, which it takes from `families`.
fn cut_into_pages<'a>(
    text: &[u8],
    mut chains: &'a mut [Chain],
    bucket: u8,
    families: &mut &[Family],
    pages: &mut Vec<Page<'a>>,
) {
    while let [family, later @ ..] = *families
        && text[family.stand_in as usize] == bucket
    {
        let wanted = family.chain(text);
        let index = chains.iter().position(|&chain| chain == wanted).expect("a stand-in is in its bucket");
        let (before, rest) = chains.split_at_mut(index);
        let (stand_in, after) = rest.split_at_mut(1);
        stand_in[0] = chain::unmarked(wanted);
        pages.extend(Page::all_of(before));
        pages.push(Page::of_copies(&mut stand_in[0], family.members as usize));
        (chains, *families) = (after, later);
    }
    pages.extend(Page::all_of(chains));
}

struct Scan<'a> {
    /// One for each part of the longest queue so far. Between queues, the first holds all the chains.
    advancers: Vec<Advancer<'a>>,
    /// The chains to advance next.
    pages: Vec<Page<'a>>,
    /// How many more pages the chains may come to take.
    growth: usize,
}

impl Scan<'_> {
    fn take_found(&mut self) -> Vec<(u32, u32)> {
        self.advancers.iter_mut().flat_map(|advancer| advancer.found.drain(..)).collect()
    }

    /// Gives `rows` to the chains in a bucket's queue, and to those that they add to it.
    fn drain(&mut self, bucket: u8, pass: Pass, rows: &mut Rows) {
        loop {
            let first = &mut self.advancers[0];
            first.queues.take(bucket, &mut self.pages);
            match &mut self.pages[..] {
                [] => return,
                [page] => {
                    let skipped = chain::skip_runs(first.text, first.marks, page, bucket);
                    rows.take(skipped * page.copies).column.fill(bucket);
                }
                _ => {}
            }
            self.advance(pass, rows);
        }
    }

    /// Advances all of `pages`.
    fn advance(&mut self, pass: Pass, rows: &mut Rows) {
        let affordable = 1 + self.advancers[0].queues.affordable_sets(self.growth);
        let parts = (self.pages.len() / SHARE_PAGES).min(affordable).min(part_count());
        if parts < 2 {
            return self.advancers[0].advance(pass, &mut self.pages, rows);
        }
        while self.advancers.len() < parts {
            let first = &mut self.advancers[0];
            let another = Advancer::new(first.text, first.marks, first.queues.split_off());
            self.advancers.push(another);
        }
        let (first, others) = self.advancers[..parts].split_first_mut().expect("there are two parts or more");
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
        share(tasks, |(advancer, mut part, mut rows)| advancer.advance(pass, &mut part, &mut rows));
        others.iter_mut().for_each(|other| first.queues.append(&mut other.queues));
    }
}
