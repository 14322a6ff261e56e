//! How much memory may be used, and how many threads fit in it.

use std::sync::OnceLock;

use crate::error::{Error, Result};
use crate::system;

/// Any machine has this much, so smaller needs skip asking the system.
const SURELY_THERE: u64 = 16 << 20;

/// Results that may wait for the caller, beyond one for each worker. More lets workers run on
/// past one slow block, and costs a block of memory each.
pub(crate) const SLACK: usize = 2;

/// More threads than this are never started.
const MAX_THREADS: usize = 1024;

/// The address space that a thread takes before it does any work: its stack, and the arena that
/// glibc's allocator reserves for it.
const THREAD_RESERVE: u64 = (2 + 64) << 20;

/// The threads to work with when `wanted` are asked for, or with 0, one for each core.
pub(crate) fn thread_count(wanted: usize) -> usize {
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    if wanted == 0 { cores() } else { wanted }.min(MAX_THREADS)
}

/// Like [`thread_count`], but no more than the cores. Each further thread would bring a workspace of its own,
/// whose pages must be cleared and which crowds the others out of the caches. That costs up to half as much
/// time again.
pub(crate) fn useful_threads(wanted: usize) -> usize {
    if wanted > 1 { wanted.min(thread_count(0)) } else { thread_count(wanted) }
}

/// The most threads that may be started under `ulimit`. Their reserves get a fifth of the address
/// space, which leaves the three quarters of [`default_memory_limit`], and a little for the program.
pub(crate) fn most_threads() -> usize {
    static MOST: OnceLock<u64> = OnceLock::new();
    let most = MOST.get_or_init(|| system::address_limit().unwrap_or(u64::MAX) / 5 / THREAD_RESERVE);
    (*most).min(MAX_THREADS as u64) as usize
}

/// The threads and the memory that the caller allows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget {
    pub threads: usize,
    /// `None` leaves it to the system.
    pub memory: Option<u64>,
}

impl Budget {
    /// How many threads fit, if each needs `workspace` bytes and each block in flight `in_flight`.
    pub fn width(self, workspace: u64, in_flight: u64) -> Result<usize> {
        self.width_beside(0, workspace, in_flight)
    }

    /// The same, if `fixed` bytes are needed too, however many threads there are.
    pub fn width_beside(self, fixed: u64, workspace: u64, in_flight: u64) -> Result<usize> {
        let need = |width: usize| {
            fixed
                + width as u64 * (workspace + in_flight)
                + if width > 1 { SLACK as u64 * in_flight } else { 0 }
        };
        let limit = match self.memory {
            Some(limit) => limit,
            None if need(self.threads) <= SURELY_THERE => return Ok(self.threads),
            None => default_memory_limit(),
        };
        (1..=self.threads)
            .rev()
            .find(|&width| need(width) <= limit)
            .ok_or(Error::MemoryLimit { needed: need(1), limit })
    }

    /// The limit that remains once `needed` bytes are taken.
    pub fn left_after(self, needed: u64) -> Result<u64> {
        let limit = self.memory.unwrap_or_else(default_memory_limit);
        limit.checked_sub(needed).ok_or(Error::MemoryLimit { needed, limit })
    }
}

/// The limit that holds unless [`Options::memory_limit`](crate::Options::memory_limit) sets one: three quarters
/// of the least of the machine's memory, a container's and the address space limit.
pub fn default_memory_limit() -> u64 {
    static LIMIT: OnceLock<u64> = OnceLock::new();
    let least = || system::memory_size().into_iter().chain(system::address_limit()).min();
    *LIMIT.get_or_init(|| least().map_or(u64::MAX, |bytes| bytes / 4 * 3))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_go_first_then_the_work_is_refused() {
        let width = |memory| Budget { threads: 8, memory: Some(memory) }.width(400, 100);
        assert_eq!([5000, 1700, 1699, 500].map(|memory| width(memory).unwrap()), [8, 3, 2, 1]);
        assert!(matches!(width(499), Err(Error::MemoryLimit { needed: 500, limit: 499 })));
    }

    #[test]
    fn the_system_sets_a_default_limit() {
        assert!((SURELY_THERE..1 << 50).contains(&default_memory_limit()));
    }
}
