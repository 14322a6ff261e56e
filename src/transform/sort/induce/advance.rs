//! One step of inducing, for a page of chains at a time.
//!
//! Each part of the step is a flat loop over the page: write the chains' next bytes to the column, take
//! that byte off each chain, and append what is left to the byte's queue.

use std::hint::select_unpredictable;

use super::queues::{Moves, PAGE, Page, Queues};
use crate::simd::{Simd, prefetch, set_bits, vectorized};
use crate::transform::sort::chain::{self, Chain, MARKED, next_byte};
use crate::transform::sort::tracked::Marks;

/// How many pages ahead chains are prefetched. Pages are scattered, so the hardware cannot foresee them.
const PAGES_AHEAD: usize = 3;

/// One bit for each chain of a page.
type PageBits = [u64; PAGE / 64];

/// Where some chains stand, which decides what becomes of them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pass {
    /// At the L-type rows of a bucket. A lesser next byte means that the next suffix is S-type, and the
    /// chain must *wait* for the scan up.
    LRows(u8),
    /// At LMS suffixes, whose rows are not known yet. All move.
    Lms,
    /// At the S-type rows of a bucket. A greater next byte means that this suffix is LMS, and the chain ends.
    SRows(u8),
    /// They have waited, and are read last first. All move.
    Waited,
}

impl Pass {
    pub fn has_rows(self) -> bool {
        matches!(self, Self::LRows(_) | Self::SRows(_))
    }

    fn leads_to_s_type(self) -> bool {
        matches!(self, Self::SRows(_) | Self::Waited)
    }

    /// The queue that takes the chains that wait or end, unchanged, if any can. It is that of the bucket
    /// which the scan has just left, and so is free.
    pub fn siding(self) -> Option<u8> {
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

/// Rows that are given out in the order of a scan.
pub(crate) struct Rows<'a> {
    first: usize,
    /// That of the rows that are left, from `first` on.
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

    /// Where the rows that have been given out meet the others.
    pub fn edge(&self) -> usize {
        self.first + if self.upwards { self.column.len() } else { 0 }
    }

    /// The next `count` rows.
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

/// One thread's part in inducing.
pub(crate) struct Advancer<'a> {
    pub text: &'a [u8],
    pub marks: &'a Marks,
    pub queues: Queues<'a>,
    /// The index and the row of each mark that it has met.
    pub found: Vec<(u32, u32)>,
    moves: Moves,
}

impl<'a> Advancer<'a> {
    pub fn new(text: &'a [u8], marks: &'a Marks, queues: Queues<'a>) -> Self {
        Self { text, marks, queues, found: Vec::new(), moves: Moves::default() }
    }

    /// Sends all the chains of `pages` on, and gives them `rows` if the pass has any.
    pub fn advance(&mut self, pass: Pass, pages: &mut Vec<Page<'a>>, rows: &mut Rows) {
        let mut pages = pages.drain(..);
        vectorized!(|simd| {
            let mut by_position = self.look_ahead(simd, pages.as_slice().first());
            while let Some(mut page) = pages.next() {
                let next_by_position = self.look_ahead(simd, pages.as_slice().first());
                let mut own_by_position = std::mem::replace(&mut by_position, next_by_position);
                if page.copies > 1 {
                    self.advance_family(pass, page, rows);
                    continue;
                }
                if pass == Pass::Waited {
                    reverse(&mut page, &mut self.moves.rests);
                    own_by_position = by_position_bits(simd, &page);
                }
                let len = self.plan_moves(pass, &page, own_by_position, rows);
                self.queues.recycle(page);
                let ahead = pages.as_slice().get(PAGES_AHEAD - 1).map_or(&[][..], |page| page);
                let ended = pass.siding().filter(|_| matches!(pass, Pass::SRows(_)));
                self.queues.push(simd, &self.moves, len, ended, ahead);
            }
        });
    }

    fn advance_family(&mut self, pass: Pass, mut page: Page<'a>, rows: &mut Rows) {
        let byte = next_byte(page[0]);
        if pass.has_rows() {
            rows.take(page.copies).column.fill(byte);
        }
        let (least, greatest) = pass.moving();
        if (least..=greatest).contains(&byte) {
            page[0] = chain::rest(self.text, page[0], pass.leads_to_s_type());
            self.queues.push_page(byte, page);
        } else if let (Pass::LRows(_), Some(siding)) = (pass, pass.siding()) {
            self.queues.push_page(siding, page);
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

    /// Writes the column, and fills `moves`. Returns how many they are.
    #[inline(always)]
    fn plan_moves(&mut self, pass: Pass, page: &Page, by_position: PageBits, rows: &mut Rows) -> usize {
        let (least, greatest) = pass.moving();
        let stays = |chain: Chain| {
            let offset = chain.wrapping_sub(u64::from(least) << 56);
            offset > u64::from(greatest - least) << 56 | u64::MAX >> 8
        };
        let chains = &**page;
        let Moves { queues, rests } = &mut self.moves;

        // First as if every chain held its bytes, which takes no branch; then the few that do not.
        for ((&chain, queue), rest) in page.padded().iter().zip(&mut *queues).zip(&mut *rests) {
            *queue = next_byte(chain);
            *rest = if stays(chain) { chain } else { chain << 8 };
        }
        let mut rows = pass.has_rows().then(|| rows.take(chains.len()));
        if let Some(rows) = &mut rows {
            rows.write(&queues[..chains.len()]);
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
                if chain & MARKED != 0
                    && let Some(rows) = &rows
                    && let Some(mark) = self.marks.find(chain::position(chain))
                {
                    self.found.push((mark as u32, rows.nth(index)));
                    at_start = at_start.or((mark == 0).then_some(index));
                }
            },
        );
        // Nothing comes before the text's start, so the chain there goes nowhere.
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

/// Like `slice::reverse`. Going by way of `scratch` lets it be done in vectors.
#[inline(always)]
fn reverse(chains: &mut [Chain], scratch: &mut [Chain]) {
    let scratch = &mut scratch[..chains.len()];
    scratch.copy_from_slice(chains);
    chains.iter_mut().zip(scratch.iter().rev()).for_each(|(to, &from)| *to = from);
}
