//! Working on many files at once, with the results in order.
//!
//! Threads *try* the files that come next, one thread and little memory for each. A try gives up on a
//! file that is large, prints much or fails. The caller then does that file in its turn, with all the
//! threads and with its output going straight out. So only the caller ever prints or reports.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};

use super::content::{Content, Kind};
use super::flags::Resources;
use super::input;
use super::system::FileInfo;

/// Files up to these sizes have too few blocks to keep many threads busy. So has any gzip, xz or zstd
/// file, which only one thread can unpack.
const SMALL_PLAIN: u64 = 8 << 20;
const SMALL_ARCHIVE: u64 = 256 << 10;

/// What the tries may take.
#[derive(Clone, Copy)]
pub struct Limits {
    /// The memory for one try.
    pub memory: u64,
    /// Results that may wait for each thread. More lets the threads run on past one slow file.
    pub backlog: usize,
}

impl Limits {
    /// The memory is enough to read what `xz -9` writes, and the backlog suits results that hold some output.
    pub const USUAL: Self = Self { memory: 72 << 20, backlog: 8 };
}

/// An item, and where its result goes.
type Job<I, T> = (I, Sender<(I, Option<T>)>);

/// Gives each item back in order, with what its try gave.
pub struct Ahead<I, T> {
    items: std::vec::IntoIter<I>,
    jobs: Sender<Job<I, T>>,
    /// The items whose tries have been started, in order: first those that have been waited for.
    finished: VecDeque<(I, Option<T>)>,
    running: VecDeque<Receiver<(I, Option<T>)>>,
    /// The most items that may be finished or running. It is 0 if there are no threads.
    backlog: usize,
    /// The caller may need all the memory that is allowed, so no try may run while it does a file.
    takes_turns: bool,
}

impl<I: Send + 'static, T: Send + 'static> Ahead<I, T> {
    /// The threads are not waited for, so that a caller who has seen enough can end at once.
    pub fn new(
        items: Vec<I>,
        resources: &Resources,
        limits: Limits,
        try_item: impl Fn(&I, &Resources) -> Option<T> + Send + Sync + 'static,
    ) -> Self {
        let wanted = resources.threads().min(items.len());
        let limit = if wanted > 1 { resources.memory() } else { 0 };
        // Half of the limit is left for the results that wait, and for what the allocator keeps.
        let wanted = (wanted as u64).min(limit / 2 / limits.memory) as usize;
        // The default limit leaves a quarter of the memory free, in which a few tries fit.
        let takes_turns = resources.memory_limit.is_some() || wanted as u64 * limits.memory > limit / 8;
        let (jobs, queue) = mpsc::channel::<Job<I, T>>();
        let shared = Arc::new((Mutex::new(queue), try_item));
        let start = |_: &usize| {
            let shared = Arc::clone(&shared);
            let work = move || {
                let (queue, try_item) = &*shared;
                let allowed = Resources { threads: Some(1), memory_limit: Some(limits.memory) };
                while let Some((item, result)) = queue.lock().ok().and_then(|queue| queue.recv().ok()) {
                    let tried = try_item(&item, &allowed);
                    let _ = result.send((item, tried));
                }
            };
            std::thread::Builder::new().spawn(work).is_ok()
        };
        let threads = if wanted > 1 { (0..wanted).take_while(start).count() } else { 0 };
        Self {
            items: items.into_iter(),
            jobs,
            finished: VecDeque::new(),
            running: VecDeque::new(),
            backlog: threads * limits.backlog,
            takes_turns,
        }
    }
}

impl<I, T> Iterator for Ahead<I, T> {
    type Item = (I, Option<T>);

    fn next(&mut self) -> Option<Self::Item> {
        if self.backlog == 0 {
            return Some((self.items.next()?, None));
        }
        let room = self.backlog - self.finished.len() - self.running.len();
        for item in self.items.by_ref().take(room) {
            let (sender, result) = mpsc::channel();
            let _ = self.jobs.send((item, sender));
            self.running.push_back(result);
        }
        let wait = |result: Receiver<_>| result.recv().expect("a try has panicked");
        let (item, tried) = self.finished.pop_front().or_else(|| self.running.pop_front().map(wait))?;
        if tried.is_none() && self.takes_turns {
            self.finished.extend(self.running.drain(..).map(wait));
        }
        Some((item, tried))
    }
}

/// Opens a file that is worth a try by a search. A pipe is not even opened, since it can be read only once.
pub fn open_if_small(path: &Path) -> Option<Content> {
    let is_regular = !input::is_stdin(path) && FileInfo::at(path).is_ok_and(|info| info.is_file());
    is_regular.then(|| Content::open(path).ok())?.filter(|content| match content.kind {
        Kind::Archive => content.metadata.len() <= SMALL_ARCHIVE,
        Kind::Other(_) => true,
        Kind::Plain => content.metadata.len() <= SMALL_PLAIN,
    })
}
