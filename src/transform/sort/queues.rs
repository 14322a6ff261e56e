//! Many queues in one array.
//!
//! Each queue is a list of pages, and a page is reused as soon as it has been read. Chains only
//! move from queue to queue, so all of them together need little more room than the LMS suffixes.

use std::collections::VecDeque;
use std::ops::Range;

use crate::simd::prefetch;

/// Slots in a page. Larger pages are taken less often and leave more room unused.
pub(super) const PAGE: usize = 256;

/// One for each byte, and one more.
const QUEUES: usize = 257;

/// Slots needed beyond the items: a part-filled page for each queue, and a few being read.
pub(super) const SPARE_SLOTS: usize = (QUEUES + 6) * PAGE;

pub(super) struct Queues<'a> {
    pub slots: &'a mut [u64],
    /// The next slot to write in each queue. It always lies in a page with room.
    tails: [u32; QUEUES],
    /// The first slots of each queue's full pages.
    full_pages: Vec<VecDeque<u32>>,
    free_pages: Vec<u32>,
    /// The first slot that no page has used yet.
    untouched: u32,
    /// How much of its first page the queue that is being read has given out.
    taken: usize,
}

impl<'a> Queues<'a> {
    /// The first `occupied` slots belong to the caller, until it hands them to [`Self::release`].
    pub fn new(slots: &'a mut [u64], occupied: usize) -> Self {
        let page = |number: usize| (occupied.next_multiple_of(PAGE) + number * PAGE) as u32;
        let full_pages = vec![VecDeque::new(); QUEUES];
        Self {
            slots,
            tails: std::array::from_fn(page),
            full_pages,
            free_pages: Vec::new(),
            untouched: page(QUEUES),
            taken: 0,
        }
    }

    /// Appends `item` if `keep` is true, without a branch on it.
    #[inline(always)]
    pub fn push_if(&mut self, keep: bool, queue: usize, item: u64) {
        let tail = self.tails[queue];
        self.slots[tail as usize] = item;
        self.tails[queue] = tail + u32::from(keep);
        if tail as usize % PAGE + usize::from(keep) == PAGE {
            self.add_page(queue);
        }
    }

    #[cold]
    fn add_page(&mut self, queue: usize) {
        self.full_pages[queue].push_back(self.tails[queue] - PAGE as u32);
        self.tails[queue] = self.free_pages.pop().unwrap_or_else(|| {
            self.untouched += PAGE as u32;
            self.untouched - PAGE as u32
        });
    }

    /// The slots of a queue's oldest items, within one page. Drain a queue before starting on another.
    #[inline(always)]
    pub fn take_oldest(&mut self, queue: usize) -> Option<Range<usize>> {
        let taken = std::mem::take(&mut self.taken);
        if let Some(page) = self.full_pages[queue].pop_front() {
            self.prefetch_page(self.full_pages[queue].front());
            return Some(page as usize + taken..page as usize + PAGE);
        }
        let tail = self.tails[queue] as usize;
        let page = tail / PAGE * PAGE;
        if page + taken == tail {
            self.tails[queue] = page as u32;
            return None;
        }
        self.taken = tail - page;
        Some(page + taken..tail)
    }

    /// The slots of up to `most` of a queue's newest items, within one page. They stay valid until
    /// the next call. Nothing more may be pushed to this queue.
    pub fn take_newest(&mut self, queue: usize, most: usize) -> Range<usize> {
        let mut tail = self.tails[queue] as usize;
        if tail.is_multiple_of(PAGE)
            && let Some(page) = self.full_pages[queue].pop_back()
        {
            self.prefetch_page(self.full_pages[queue].back());
            self.free_pages.push(tail as u32);
            tail = page as usize + PAGE;
        }
        let start = tail - most.min((tail - 1) % PAGE + 1);
        self.tails[queue] = start as u32;
        start..tail
    }

    /// Pages are scattered, so the hardware cannot foresee the next.
    #[inline(always)]
    fn prefetch_page(&self, page: Option<&u32>) {
        page.into_iter().for_each(|&page| {
            (0..PAGE).step_by(8).for_each(|slot| prefetch(self.slots, page as usize + slot))
        });
    }

    /// Frees the page of `read`, if that reaches the page's end.
    #[inline(always)]
    pub fn release(&mut self, read: Range<usize>) {
        if read.end.is_multiple_of(PAGE) {
            self.free_pages.push((read.end - PAGE) as u32);
        }
    }

    pub fn len(&self, queue: usize) -> usize {
        self.full_pages[queue].len() * PAGE + self.tails[queue] as usize % PAGE
    }
}
