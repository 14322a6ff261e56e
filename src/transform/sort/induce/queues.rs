//! The queues of inducing, one for each byte, stored in the sort's workspace.
//!
//! The workspace is cut into *pages* of [`PAGE`] chains. Each queue is a list of pages, of which the last,
//! its *tail*, is being filled. A page is reused as soon as it has been read. Chains only move from queue to
//! queue, so all the queues together need little more room than the LMS suffixes did.
//!
//! Each thread fills a set of queues of its own. Joining two sets joins their lists of pages, and copies only
//! the tails.

use std::ops::{Deref, DerefMut};

use crate::simd::{Simd, bytes_at, prefetch, set_bits};
use crate::transform::sort::chain::Chain;

/// The room for chains in a page. Larger pages are taken less often and leave more room unused.
pub(crate) const PAGE: usize = 256;

/// Appending always copies this many chains, and then counts only those that are wanted. That is faster than
/// a copy of varying length.
const STRIDE: usize = 8;

/// A page counts as full with this many chains, since it has no room for another stride.
const FULL: usize = PAGE - STRIDE + 1;

/// There is a queue for each byte.
const QUEUES: usize = 256;

/// The pages that a scan needs beyond its chains: a tail for each queue, and for each bucket a part-filled
/// page of LMS suffixes and another of waiting chains.
const SPARE_PAGES: usize = QUEUES + 2 * 256 + 16;

/// How many more pages this many `chains` can need, once they have moved from pages that hold [`PAGE`] chains
/// to pages that hold only [`FULL`].
pub(crate) fn growth(chains: usize) -> usize {
    chains / FULL - chains / PAGE + 2
}

/// The slots of workspace that inducing needs for this many chains.
pub(crate) fn slots_needed(chains: usize) -> usize {
    chains + (growth(chains) + SPARE_PAGES) * PAGE
}

/// The memory of one page.
type Room<'a> = &'a mut [Chain; PAGE];

/// The first `len` chains in `room`. The LMS chains are cut into pages where they lie, so a room may be
/// shorter than [`PAGE`].
pub(crate) struct Page<'a> {
    room: &'a mut [Chain],
    len: usize,
    /// How many suffixes each chain stands for. It is 1, except in the page of a representative, which holds
    /// a single chain.
    pub copies: usize,
}

impl<'a> Page<'a> {
    /// Cuts `chains` into pages, where they lie. All but the first start on a cache line.
    pub fn all_of(chains: &'a mut [Chain]) -> impl Iterator<Item = Self> {
        let (unaligned, aligned) = split_at_line(chains);
        unaligned.chunks_mut(PAGE).chain(aligned.chunks_mut(PAGE)).map(|room| Self {
            len: room.len(),
            room,
            copies: 1,
        })
    }

    /// The page of a representative, whose chain stands for `copies` suffixes.
    pub fn of_copies(chain: &'a mut Chain, copies: usize) -> Self {
        Self { room: std::slice::from_mut(chain), len: 1, copies }
    }

    /// The page's chains, followed by garbage up to a multiple of 64 if the room allows. A loop over them
    /// needs no scalar tail.
    #[inline(always)]
    pub fn padded(&self) -> &[Chain] {
        &self.room[..self.len.next_multiple_of(64).min(self.room.len())]
    }
}

fn split_at_line(chains: &mut [Chain]) -> (&mut [Chain], &mut [Chain]) {
    chains.split_at_mut(chains.as_ptr().align_offset(64).min(chains.len()))
}

impl Deref for Page<'_> {
    type Target = [Chain];

    #[inline(always)]
    fn deref(&self) -> &[Chain] {
        &self.room[..self.len]
    }
}

impl DerefMut for Page<'_> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [Chain] {
        &mut self.room[..self.len]
    }
}

/// For each chain of a page: what is left of it after a step, and the queue that it joins. Both arrays are
/// padded, so that a vector can be read from any chain on.
#[repr(C, align(64))]
pub(crate) struct Moves {
    pub rests: [Chain; PAGE + STRIDE],
    pub queues: [u8; PAGE + 64],
}

impl Default for Moves {
    fn default() -> Self {
        Self { rests: [0; _], queues: [0; _] }
    }
}

/// One thread's set of queues.
pub(crate) struct Queues<'a> {
    /// The page that each queue is filling, and the number of chains in it, which is less than [`FULL`].
    tails: [Room<'a>; QUEUES],
    lens: [u32; QUEUES],
    /// Each queue's earlier pages.
    pages: [Vec<Page<'a>>; QUEUES],
    /// Unused pages. The most recently read, which are likeliest to be in the cache, come last and are reused
    /// first.
    free: Vec<Room<'a>>,
}

impl<'a> Queues<'a> {
    /// Empty queues whose pages are cut from `room`: the part of the [`slots_needed`] that the LMS chains do
    /// not fill.
    pub fn new(room: &'a mut [Chain]) -> Self {
        Self::with_pages(split_at_line(room).1.as_chunks_mut().0.iter_mut().rev().collect())
    }

    fn with_pages(mut free: Vec<Room<'a>>) -> Self {
        let tails = std::array::from_fn(|_| free.pop().expect("a set has a page for each queue"));
        Self { tails, lens: [0; _], pages: std::array::from_fn(|_| Vec::new()), free }
    }

    /// Appends the first `len` of `moves` to their queues, except those for the queue `dropped`. Meanwhile it
    /// prefetches the chains of `ahead`.
    ///
    /// Neighbours mostly go to the same queue, since their next bytes form the runs of the column. So it
    /// copies a run at a time, or a stride at a time of a long run.
    #[inline(always)]
    pub fn push<S: Simd>(
        &mut self,
        simd: S,
        moves: &Moves,
        len: usize,
        dropped: Option<u8>,
        ahead: &[Chain],
    ) {
        const STRIDE_ENDS: u64 = 0x8080_8080_8080_8080;
        for offset in (0..len.min(PAGE)).step_by(64) {
            (offset..offset + 64).step_by(8).for_each(|index| prefetch(ahead, index));
            let queues = bytes_at(&moves.queues, offset, 0);
            let within = u64::MAX >> (64 - (len - offset).min(64));
            let ends = !simd.equal_bits(&queues, &bytes_at(&moves.queues, offset + 1, 0))
                | STRIDE_ENDS
                | !(within >> 1);
            let kept = within & !dropped.map_or(0, |dropped| simd.equal_bits(&queues, &[dropped; 64]));
            let rests = &moves.rests[offset..offset + 64 + STRIDE];
            let queues = &moves.queues[offset..offset + 64];
            for start in set_bits((ends << 1 | 1) & kept) {
                let count = (ends >> start).trailing_zeros() as usize + 1;
                self.push_stride(queues[start], &rests[start..start + STRIDE], count);
            }
        }
    }

    /// Appends the first `count` chains of `stride`.
    #[inline(always)]
    fn push_stride(&mut self, queue: u8, stride: &[Chain], count: usize) {
        let queue = usize::from(queue);
        let len = self.lens[queue] as usize;
        self.tails[queue][len..len + STRIDE].copy_from_slice(stride);
        self.lens[queue] = (len + count) as u32;
        if len + count >= FULL {
            self.turn_page(queue);
        }
    }

    pub fn extend(&mut self, queue: u8, mut chains: &[Chain]) {
        let queue = usize::from(queue);
        while !chains.is_empty() {
            let len = self.lens[queue] as usize;
            let fitting;
            (fitting, chains) = chains.split_at(chains.len().min(PAGE - len));
            self.tails[queue][len..][..fitting.len()].copy_from_slice(fitting);
            self.lens[queue] += fitting.len() as u32;
            if len + fitting.len() >= FULL {
                self.turn_page(queue);
            }
        }
    }

    /// Appends a whole page without copying it. The queue's old tail stays part-filled.
    pub fn push_page(&mut self, queue: u8, page: Page<'a>) {
        self.turn_page(queue.into());
        self.pages[usize::from(queue)].push(page);
    }

    /// Moves a queue's tail to its list of pages and starts a new tail, unless the old one is empty.
    #[cold]
    fn turn_page(&mut self, queue: usize) {
        let len = std::mem::take(&mut self.lens[queue]) as usize;
        if len > 0 {
            let fresh = self.free.pop().expect("the workspace has pages to spare");
            let room = std::mem::replace(&mut self.tails[queue], fresh);
            self.pages[queue].push(Page { room, len, copies: 1 });
        }
    }

    /// Moves all the pages of a queue into `pages`, which must be empty.
    pub fn take(&mut self, queue: u8, pages: &mut Vec<Page<'a>>) {
        self.turn_page(queue.into());
        std::mem::swap(&mut self.pages[usize::from(queue)], pages);
    }

    /// Takes back a page that has been read.
    #[inline(always)]
    pub fn recycle(&mut self, page: Page<'a>) {
        self.free.extend(Room::try_from(page.room));
    }

    /// How many more sets of queues, for other threads, the free pages allow. This set must keep enough to
    /// finish alone while the chains spread over `growth` more pages. Each further set takes a tail for each
    /// queue, and [`Self::append`] can leave as many pages part-filled.
    pub fn affordable_sets(&self, growth: usize) -> usize {
        self.free.len().saturating_sub(SPARE_PAGES + 2 * growth) / (2 * QUEUES + 8)
    }

    /// Another set of queues, made from free pages of this one.
    pub fn split_off(&mut self) -> Self {
        Self::with_pages(self.free.split_off(self.free.len() - QUEUES))
    }

    /// Gives the empty set `other` as many free pages as it needs to take in the chains of `pages`.
    pub fn lend(&mut self, other: &mut Self, pages: &[Page]) {
        let chains = pages.iter().map(|page| page.len).sum();
        // `other` reuses the pages that it reads, except those with a short room.
        let lost = pages.iter().filter(|page| page.room.len() < PAGE).count();
        other.free.extend(self.free.drain(self.free.len() - growth(chains) - lost..));
    }

    /// Moves each queue of `later` to the end of ours, and takes its free pages.
    pub fn append(&mut self, later: &mut Self) {
        self.free.append(&mut later.free);
        for (queue, byte) in (0..=255).enumerate() {
            if !later.pages[queue].is_empty() {
                self.turn_page(queue);
                self.pages[queue].append(&mut later.pages[queue]);
            }
            let len = std::mem::take(&mut later.lens[queue]) as usize;
            self.extend(byte, &later.tails[queue][..len]);
        }
    }
}
