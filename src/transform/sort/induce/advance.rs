//! One step of inducing, for a page of chains at a time.
//!
//! Each part of the step is a flat loop over the page: write the chains' next bytes to the column, take
//! that byte off each chain, and append what is left to the byte's queue.

use std::hint::select_unpredictable;

use super::queues::{Moves, PAGE, Page, Queues};
use crate::simd::{Simd, prefetch, set_bits, vectorized};
use crate::transform::sort::chain::{self, Chain, TRACKED, next_byte};
use crate::transform::sort::tracked::Tracked;

/// How many pages ahead chains are prefetched. Pages are scattered, so the hardware cannot foresee them.
const PAGES_AHEAD: usize = 3;

/// One bit for each chain of a page.
type PageBits = [u64; PAGE / 64];

/// Which suffixes some chains stand at. That decides whether they write to the column, and which of them
/// *move* to the queue of their next byte.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pass {
    /// At the L-type rows of this bucket. A next byte below the bucket's means that the suffix to the left is
    /// S-type, so the chain does not move, and *waits* for the scan up.
    LRows(u8),
    /// At LMS suffixes, in the scan down. They write nothing, since the scan up gives them their rows. All
    /// move.
    Lms,
    /// At the S-type rows of this bucket. A next byte above the bucket's means that this suffix is LMS, so
    /// the chain ends.
    SRows(u8),
    /// At L-type rows, which they have written before they waited. The scan up takes them in reverse order,
    /// and all move.
    Waited,
}

impl Pass {
    /// Whether the chains write their next bytes to the column.
    pub fn has_rows(self) -> bool {
        matches!(self, Self::LRows(_) | Self::SRows(_))
    }

    fn leads_to_s_type(self) -> bool {
        matches!(self, Self::SRows(_) | Self::Waited)
    }

    /// The queue that takes the chains that do not move, if there can be any. It is that of the bucket which
    /// the scan has just left, and so is free. Using an ordinary queue spares the hot loop a branch.
    pub fn holding_queue(self) -> Option<u8> {
        match self {
            Self::LRows(bucket) => bucket.checked_sub(1),
            Self::SRows(bucket) => bucket.checked_add(1),
            Self::Lms | Self::Waited => None,
        }
    }

    /// The least and the greatest next byte with which a chain moves.
    fn moving(self) -> (u8, u8) {
        match self {
            Self::LRows(bucket) => (bucket, 255),
            Self::SRows(bucket) => (0, bucket),
            Self::Lms | Self::Waited => (0, 255),
        }
    }
}

/// A range of rows with its part of the column, from which a scan takes rows at one end.
pub(crate) struct Rows<'a> {
    first: usize,
    /// The column of the rows that have not been taken, which start at row `first`.
    pub column: &'a mut [u8],
    upwards: bool,
}

impl<'a> Rows<'a> {
    pub fn down(first: usize, column: &'a mut [u8]) -> Self {
        Self { first, column, upwards: false }
    }

    pub fn up(first: usize, column: &'a mut [u8]) -> Self {
        Self { first, column, upwards: true }
    }

    /// The boundary between the rows that have been taken and the others.
    pub fn edge(&self) -> usize {
        self.first + if self.upwards { self.column.len() } else { 0 }
    }

    /// Takes the next `count` rows in the direction of the scan.
    #[inline(always)]
    pub fn take(&mut self, count: usize) -> Self {
        let first = self.first;
        let all = std::mem::take(&mut self.column);
        let column;
        if self.upwards {
            (self.column, column) = all.split_at_mut(all.len() - count);
            Self::up(self.edge(), column)
        } else {
            (column, self.column) = all.split_at_mut(count);
            self.first += count;
            Self::down(first, column)
        }
    }

    /// The row that the scan meets after `index` others.
    fn nth(&self, index: usize) -> u32 {
        (if self.upwards { self.edge() - 1 - index } else { self.first + index }) as u32
    }

    #[inline(always)]
    fn write(&mut self, bytes: &[u8]) {
        if self.upwards {
            self.column.iter_mut().rev().zip(bytes).for_each(|(to, &from)| *to = from);
        } else {
            self.column.copy_from_slice(bytes);
        }
    }
}

/// One thread's state while inducing.
pub(crate) struct Inducer<'a> {
    pub text: &'a [u8],
    pub tracked: &'a Tracked,
    pub queues: Queues<'a>,
    /// The index and the row of each tracked position that this thread has met.
    pub found: Vec<(u32, u32)>,
    moves: Moves,
}

impl<'a> Inducer<'a> {
    pub fn new(text: &'a [u8], tracked: &'a Tracked, queues: Queues<'a>) -> Self {
        Self { text, tracked, queues, found: Vec::new(), moves: Moves::default() }
    }

    /// Advances all the chains of `pages` by one step. If the pass writes to the column, each chain takes the
    /// next of `rows`.
    pub fn advance(&mut self, pass: Pass, pages: &mut Vec<Page<'a>>, rows: &mut Rows) {
        let mut pages = pages.drain(..);
        vectorized!(|simd| {
            let mut by_position = self.look_ahead(simd, pages.as_slice().first());
            while let Some(mut page) = pages.next() {
                let next_by_position = self.look_ahead(simd, pages.as_slice().first());
                let mut own_by_position = std::mem::replace(&mut by_position, next_by_position);
                if page.copies > 1 {
                    self.advance_copies(pass, page, rows);
                    continue;
                }
                if pass == Pass::Waited {
                    reverse(&mut page, &mut self.moves.rests);
                    own_by_position = by_position_bits(simd, &page);
                }
                let len = self.plan_moves(pass, &page, own_by_position, rows);
                self.queues.recycle(page);
                let ahead = pages.as_slice().get(PAGES_AHEAD - 1).map_or(&[][..], |page| page);
                let ended = pass.holding_queue().filter(|_| matches!(pass, Pass::SRows(_)));
                self.queues.push(simd, &self.moves, len, ended, ahead);
            }
        });
    }

    /// Advances the page of a representative, whose one chain fills a row for each suffix that it stands for.
    fn advance_copies(&mut self, pass: Pass, mut page: Page<'a>, rows: &mut Rows) {
        let byte = next_byte(page[0]);
        if pass.has_rows() {
            rows.take(page.copies).column.fill(byte);
        }
        let (least, greatest) = pass.moving();
        if (least..=greatest).contains(&byte) {
            page[0] = chain::rest(self.text, page[0], pass.leads_to_s_type());
            self.queues.push_page(byte, page);
        } else if let (Pass::LRows(_), Some(holding_queue)) = (pass, pass.holding_queue()) {
            self.queues.push_page(holding_queue, page);
        }
    }

    /// Finds the chains of the next page that are by position, and prefetches their text.
    #[inline(always)]
    fn look_ahead<S: Simd>(&self, simd: S, page: Option<&Page>) -> PageBits {
        let Some(page) = page else { return [0; _] };
        let by_position = by_position_bits(simd, page);
        for_each_index(
            by_position,
            #[inline(always)]
            |index| {
                let position = chain::position(page[index]) as usize;
                prefetch(self.text, position.wrapping_sub(8));
                prefetch(self.text, position);
            },
        );
        by_position
    }

    /// Writes the next bytes of a page's chains to the column, and fills `self.moves` with the rest of each
    /// chain and its queue. Returns the number of moves.
    #[inline(always)]
    fn plan_moves(&mut self, pass: Pass, page: &Page, by_position: PageBits, rows: &mut Rows) -> usize {
        let (least, greatest) = pass.moving();
        let stays = |chain: Chain| {
            let offset = chain.wrapping_sub(u64::from(least) << 56);
            offset > u64::from(greatest - least) << 56 | u64::MAX >> 8
        };
        let chains = &**page;
        let Moves { queues, rests } = &mut self.moves;

        // First every chain is treated as inline, which takes no branch. The few that are by position are
        // redone below.
        for ((&chain, queue), rest) in page.padded().iter().zip(&mut *queues).zip(&mut *rests) {
            *queue = next_byte(chain);
            *rest = if stays(chain) { chain } else { chain << 8 };
        }
        let mut rows = pass.has_rows().then(|| rows.take(chains.len()));
        if let Some(rows) = &mut rows {
            rows.write(&queues[..chains.len()]);
            // Clamping sends the chains that do not move to the holding queue.
            let (least, greatest) = (least.saturating_sub(1), greatest.saturating_add(1));
            queues[..PAGE].iter_mut().for_each(|queue| *queue = (*queue).max(least).min(greatest));
        }
        let s_type = pass.leads_to_s_type();
        let mut at_start = None;
        for_each_index(
            by_position,
            #[inline(always)]
            |index| {
                let chain = chains[index];
                rests[index] =
                    select_unpredictable(stays(chain), chain, chain::step(self.text, chain, s_type));
                if chain & TRACKED != 0
                    && let Some(rows) = &rows
                    && let Some(number) = self.tracked.find(chain::position(chain))
                {
                    self.found.push((number as u32, rows.nth(index)));
                    at_start = at_start.or((number == 0).then_some(index));
                }
            },
        );
        // Nothing lies to the left of position 0, so a chain that has reached it is removed.
        let Some(index) = at_start else { return chains.len() };
        queues[index..].rotate_left(1);
        rests[index..].rotate_left(1);
        chains.len() - 1
    }
}

/// Calls `visit` with the index of each set bit.
#[inline(always)]
fn for_each_index(bits: PageBits, mut visit: impl FnMut(usize)) {
    for (word, bits) in bits.into_iter().enumerate() {
        for bit in set_bits(bits) {
            visit(64 * word + bit);
        }
    }
}

/// Which of a page's chains are by position.
#[inline(always)]
fn by_position_bits<S: Simd>(simd: S, page: &Page) -> PageBits {
    let mut bits = [0; _];
    for (word, chains) in page.padded().chunks(64).enumerate() {
        let within = u64::MAX >> (64 - (page.len() - 64 * word).min(64));
        bits[word] = chain::by_position_bits(simd, chains) & within;
    }
    bits
}

/// Like `slice::reverse`. Copying through `scratch` lets the compiler use vectors.
#[inline(always)]
fn reverse(chains: &mut [Chain], scratch: &mut [Chain]) {
    let scratch = &mut scratch[..chains.len()];
    scratch.copy_from_slice(chains);
    chains.iter_mut().zip(scratch.iter().rev()).for_each(|(to, &from)| *to = from);
}
