//! Reading a source for which each request is slow, such as a file on a web server.
//!
//! A search reads a block's header, then its directory, then a few segments here and there. From a
//! disk that is the least work. Over a network each read costs a round trip, so two things merge them:
//!
//! - The [`PageCache`] rounds small reads up, and keeps their bytes. One request then brings a header
//!   and the directory behind it, and a second search finds both already here.
//! - A [`BlockFetcher`] counts the requests within one block. Once they show that most of the block is
//!   wanted, a single request fetches all of it.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::error::Result;

/// The cache keeps bytes in aligned pages of this size. Each request is rounded to whole pages.
const PAGE: u64 = 1 << 10;

/// The least that a request fetches. It is enough for a frame's header, and the directory of a well
/// compressed block. More would save a request on other blocks, but be a fifth of a small one.
const MIN_REQUEST: u64 = 4 << 10;

/// The largest request whose bytes are cached. A larger one is a whole payload, which is read only once.
const MAX_KEPT_REQUEST: u64 = 256 << 10;

/// The pages in each of the cache's two generations, so that it holds at most 8 MiB.
const GENERATION: usize = 4 << 10;

/// After this many requests within a block, the next one fetches all of it. A pattern that the block
/// lacks is mostly ruled out in half as many.
const MAX_REQUESTS: u32 = 15;

/// The whole block is also fetched after this many consecutive reads, each starting where the one before
/// ended. That pattern shows that all the segments are being decoded.
const MAX_CONSECUTIVE: u32 = 3;

/// Makes one request: fills the buffer from the offset.
pub(super) type Request<'a> = &'a dyn Fn(u64, &mut [u8]) -> Result<()>;

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Copies the bytes that `from` and `to` have in common. Each is given with its offset in the source.
fn copy_overlap((from_offset, from): (u64, &[u8]), (to_offset, to): (u64, &mut [u8])) {
    let start = from_offset.max(to_offset);
    let len =
        (from_offset + from.len() as u64).min(to_offset + to.len() as u64).saturating_sub(start) as usize;
    if len > 0 {
        to[(start - to_offset) as usize..][..len]
            .copy_from_slice(&from[(start - from_offset) as usize..][..len]);
    }
}

/// Pages by their number. A page that is used moves to the young generation, and when that is full, the
/// old one is dropped. That evicts roughly the least recently used pages, with no list to maintain.
#[derive(Default)]
struct Generations {
    young: HashMap<u64, Box<[u8]>>,
    old: HashMap<u64, Box<[u8]>>,
}

impl Generations {
    fn get(&mut self, number: u64) -> Option<&[u8]> {
        if let Some(page) = self.old.remove(&number) {
            self.insert(number, page);
        }
        self.young.get(&number).map(|page| &page[..])
    }

    fn insert(&mut self, number: u64, page: Box<[u8]>) {
        if self.young.len() >= GENERATION {
            self.old = std::mem::take(&mut self.young);
        }
        self.young.insert(number, page);
    }
}

/// What has lately been fetched of a source of `len` bytes.
pub(super) struct PageCache {
    pages: Mutex<Generations>,
    len: u64,
}

impl PageCache {
    pub fn new(len: u64) -> Self {
        Self { pages: Mutex::default(), len }
    }

    /// Fills `buffer` from `offset`, with one request or none.
    pub fn fill(&self, offset: u64, buffer: &mut [u8], request: Request) -> Result<()> {
        let missing = self.copy_kept(offset, buffer);
        if missing.is_empty() {
            return Ok(());
        } else if missing.end - missing.start > MAX_KEPT_REQUEST {
            return request(
                missing.start,
                &mut buffer[(missing.start - offset) as usize..(missing.end - offset) as usize],
            );
        }
        // Readers mostly go forwards, but an archive's index is read backwards from its end.
        let end = missing.end.max(missing.start + MIN_REQUEST).next_multiple_of(PAGE).min(self.len);
        let start = missing.start.min(end.saturating_sub(MIN_REQUEST)) / PAGE * PAGE;
        let mut fetched = vec![0; (end - start) as usize];
        request(start, &mut fetched)?;
        copy_overlap((start, &fetched), (offset, buffer));
        let mut pages = lock(&self.pages);
        for (number, page) in (start / PAGE..).zip(fetched.chunks(PAGE as usize)) {
            pages.insert(number, page.into());
        }
        Ok(())
    }

    /// Fills `buffer` from both ends, as far as the cache has the pages. Returns the range of the source that
    /// is still missing.
    fn copy_kept(&self, offset: u64, buffer: &mut [u8]) -> Range<u64> {
        let mut pages = lock(&self.pages);
        let mut missing = offset..offset + buffer.len() as u64;
        let mut copy = |number: u64| {
            pages.get(number).map(|page| copy_overlap((number * PAGE, page), (offset, buffer))).is_some()
        };
        while !missing.is_empty() && copy(missing.start / PAGE) {
            missing.start = (missing.start / PAGE + 1) * PAGE;
        }
        while !missing.is_empty() && copy((missing.end - 1) / PAGE) {
            missing.end = (missing.end - 1) / PAGE * PAGE;
        }
        missing
    }
}

/// Fetches the bytes of one block: piece by piece, until it is cheaper to fetch them all.
pub(super) struct BlockFetcher {
    range: Range<u64>,
    state: Mutex<State>,
}

enum State {
    InParts {
        requests: u32,
        consecutive: u32,
        previous_end: u64,
    },
    /// The next read that needs a request fetches the whole block.
    Wanted,
    Whole(Vec<u8>),
}

impl BlockFetcher {
    /// With `is_all_wanted`, the first request fetches the whole `range`.
    pub fn new(range: Range<u64>, is_all_wanted: bool) -> Self {
        let in_parts = State::InParts { requests: 0, consecutive: 0, previous_end: range.start };
        Self { range, state: Mutex::new(if is_all_wanted { State::Wanted } else { in_parts }) }
    }

    /// Fills `buffer` from `offset`, with one request or none. Threads take turns, so that no two of them
    /// fetch the whole block.
    pub fn fill(&self, offset: u64, buffer: &mut [u8], cache: &PageCache, request: Request) -> Result<()> {
        let end = offset + buffer.len() as u64;
        if offset < self.range.start || end > self.range.end {
            return cache.fill(offset, buffer, request);
        }
        let mut state = lock(&self.state);
        if !matches!(*state, State::Whole(_)) && cache.copy_kept(offset, buffer).is_empty() {
            return Ok(());
        }
        if let State::InParts { requests, consecutive, previous_end } = &mut *state {
            *requests += 1;
            *consecutive = if offset == *previous_end { *consecutive + 1 } else { 1 };
            *previous_end = end;
            if *requests <= MAX_REQUESTS && *consecutive <= MAX_CONSECUTIVE {
                return cache.fill(offset, buffer, request);
            }
        }
        if !matches!(*state, State::Whole(_)) {
            let mut whole = super::zeroed((self.range.end - self.range.start) as usize)?;
            cache.fill(self.range.start, &mut whole, request)?;
            *state = State::Whole(whole);
        }
        if let State::Whole(whole) = &*state {
            copy_overlap((self.range.start, whole), (offset, buffer));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    #[test]
    fn any_read_gives_the_sources_bytes_in_at_most_one_request() {
        let mut rng = fastrand::Rng::with_seed(1);
        let source: Vec<u8> =
            (0..10_000_123_u32).map(|at| (at.wrapping_mul(2_654_435_761) >> 24) as u8).collect();
        let requests = Cell::new(0);
        let request = |offset: u64, buffer: &mut [u8]| {
            requests.set(requests.get() + 1);
            buffer.copy_from_slice(&source[offset as usize..][..buffer.len()]);
            Ok(())
        };
        let cache = PageCache::new(source.len() as u64);
        let fetcher = BlockFetcher::new(3_000_001..9_000_000, false);
        let mut within_region = 0;
        for _ in 0..2000 {
            let len = rng.usize(..1 << rng.clone().u32(1..20));
            let offset = rng.usize(..source.len() + 50_000).min(source.len() - len);
            let mut buffer = vec![0; len];
            fetcher.fill(offset as u64, &mut buffer, &cache, &request).unwrap();
            assert!(buffer == source[offset..][..len] && requests.get() <= 1);
            within_region += requests.replace(0) * u32::from(offset > 3_000_000 && offset + len <= 9_000_000);
        }
        assert_eq!(within_region, MAX_REQUESTS + 1);
    }
}
