//! Many queues in one array.
//!
//! Each queue is a list of pages, and a page is reused as soon as it has been read. Chains only
//! move from queue to queue, so all of them together need little more room than the LMS suffixes.

use std::collections::VecDeque;
use std::ops::Range;

use crate::simd::prefetch;

/// Slots in a page. Larger pages are taken less often and leave more room unused.
pub(super) const PAGE: usize = 256;

/// A byte, or one of the two below.
pub(super) type Queue = u16;

/// The queue that is read from its newest end.
pub(super) const WAITING: Queue = 256;

/// The queue that keeps nothing. Pushing to it is cheaper than a branch.
pub(super) const DROPPED: Queue = 257;

const QUEUES: usize = 258;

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
    /// How much of its last page the queue that is being read has given out.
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

    #[inline(always)]
    pub fn push(&mut self, queue: Queue, item: u64) {
        let tail = &mut self.tails[usize::from(queue)];
        self.slots[*tail as usize] = item;
        *tail += 1;
        if starts_page(*tail) {
            self.add_page(queue);
        }
    }

    #[inline(always)]
    fn extend(&mut self, queue: Queue, mut items: &[u64]) {
        while !items.is_empty() {
            let tail = &mut self.tails[usize::from(queue)];
            let fitting;
            (fitting, items) = items.split_at(items.len().min(PAGE - *tail as usize % PAGE));
            self.slots[*tail as usize..][..fitting.len()].copy_from_slice(fitting);
            *tail += fitting.len() as u32;
            if starts_page(*tail) {
                self.add_page(queue);
            }
        }
    }

    /// Appends each of one or more items to its queue.
    #[inline(always)]
    pub fn push_each(&mut self, queues: &[Queue], items: &[u64]) {
        if queues.iter().fold(true, |same, &queue| same & (queue == queues[0])) {
            return self.extend(queues[0], items);
        }
        let mut done = 0;
        loop {
            done += push_pairs(self.slots, &mut self.tails, &queues[done..], &items[done..]);
            let Some(&queue) = queues.get(done) else { return };
            self.push(queue, items[done]);
            done += 1;
        }
    }

    #[cold]
    fn add_page(&mut self, queue: Queue) {
        let tail = &mut self.tails[usize::from(queue)];
        *tail -= PAGE as u32;
        if queue != DROPPED {
            self.full_pages[usize::from(queue)].push_back(*tail);
            *tail = self.free_pages.pop().unwrap_or_else(|| {
                self.untouched += PAGE as u32;
                self.untouched - PAGE as u32
            });
        }
    }

    /// The slots of a queue's oldest items, within one page. Drain a queue before starting on another.
    #[inline(always)]
    pub fn take_oldest(&mut self, queue: Queue) -> Option<Range<usize>> {
        let (queue, taken) = (usize::from(queue), std::mem::take(&mut self.taken));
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

    /// Whether the latest [`Self::take_oldest`] is known to have left its queue empty.
    pub fn took_all(&self) -> bool {
        self.taken > 0
    }

    /// The slots of up to `most` of a queue's newest items, within one page and put newest first. They
    /// stay valid until the next call. Nothing more may be pushed to this queue.
    #[inline(always)]
    pub fn take_newest(&mut self, queue: Queue, most: usize) -> Range<usize> {
        let queue = usize::from(queue);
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
        self.slots[start..tail].reverse();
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

    pub fn len(&self, queue: Queue) -> usize {
        self.full_pages[usize::from(queue)].len() * PAGE + self.tails[usize::from(queue)] as usize % PAGE
    }
}

#[inline(always)]
fn starts_page(slot: u32) -> bool {
    (slot as usize).is_multiple_of(PAGE)
}

/// Pushes two items at a time until a page would fill, and returns how many it pushed.
///
/// Neighbours often go to one queue, where each would wait for the tail that the last one stored.
#[inline(never)]
fn push_pairs(slots: &mut [u64], tails: &mut [u32; QUEUES], queues: &[Queue], items: &[u64]) -> usize {
    let mut done = 0;
    for (queues, items) in queues.as_chunks::<2>().0.iter().zip(items.as_chunks::<2>().0) {
        let (a, b) = (usize::from(queues[0]), usize::from(queues[1]));
        let (first, second) = (tails[a], tails[b] + u32::from(a == b));
        if starts_page(first + 1) || starts_page(second + 1) {
            break;
        }
        (tails[a], tails[b]) = (first + 1, second + 1);
        (slots[first as usize], slots[second as usize]) = (items[0], items[1]);
        done += 2;
    }
    done
}
