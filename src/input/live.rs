//! Reading on a thread of its own, so that the caller can ask whether bytes have come without
//! having to wait for them.

use std::fmt;
use std::io::{self, BufRead, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::thread;
use std::time::Duration;

use super::READ_SIZE;
use crate::error::Result;

/// The most chunks that the thread reads ahead of the caller.
const BACKLOG: usize = 16;

/// How long the thread sleeps before it tries a non-blocking reader again that had no bytes.
const RETRY_DELAY: Duration = Duration::from_millis(2);

/// The result of one read. An empty chunk marks the end of the input.
type Chunk = io::Result<Vec<u8>>;

/// A pipe, a socket or any other reader that may fall silent for a while.
///
/// A thread reads it, up to 1 MiB ahead. So whatever is given a `Live` can pass on finished blocks
/// while it waits for more: see [`Decoder::live`](crate::Decoder::live),
/// [`Encoder::copy_live`](crate::Encoder::copy_live) and
/// [`Searcher::live`](crate::search::Searcher::live). Once this is dropped, the thread ends when its
/// current read returns.
pub struct Live {
    chunks: Receiver<Chunk>,
    /// The chunk that the caller is partway through.
    current: Option<io::Result<io::Cursor<Vec<u8>>>>,
    arrivals: Arrivals,
}

/// The number of chunks that the thread has read and the caller has not used up. A `Source` keeps a
/// clone, so that it can tell whether a read would block even when the `Live` is boxed as a plain
/// reader.
#[derive(Clone, Default)]
pub(super) struct Arrivals(Arc<AtomicUsize>);

impl Arrivals {
    /// Whether a read would return at once.
    pub fn any(&self) -> bool {
        self.0.load(Ordering::SeqCst) > 0
    }
}

impl Live {
    /// Starts to read. Fails if the system refuses the thread.
    pub fn new(reader: impl Read + Send + 'static) -> Result<Self> {
        let (sender, chunks) = mpsc::sync_channel(BACKLOG);
        let arrivals = Arrivals::default();
        let counted = arrivals.clone();
        thread::Builder::new().name("bwz input".into()).spawn(move || pump(reader, &sender, &counted))?;
        Ok(Self { chunks, current: None, arrivals })
    }

    pub(super) fn arrivals(&self) -> Arrivals {
        self.arrivals.clone()
    }

    /// Waits until input is available, but no longer than `timeout`. Returns whether any is.
    pub(crate) fn wait(&mut self, timeout: Option<Duration>) -> bool {
        if self.current.is_none() {
            let chunk = match timeout {
                Some(timeout) => self.chunks.recv_timeout(timeout),
                None => self.chunks.recv().map_err(RecvTimeoutError::from),
            };
            self.current = match chunk {
                Ok(chunk) => Some(chunk.map(io::Cursor::new)),
                Err(RecvTimeoutError::Timeout) => None,
                Err(RecvTimeoutError::Disconnected) => Some(Err(io::Error::other("the reader has failed"))),
            };
        }
        self.current.is_some()
    }
}

/// The thread's loop: sends what `reader` gives, chunk by chunk, up to its end or its first error.
fn pump(mut reader: impl Read, chunks: &SyncSender<Chunk>, arrivals: &Arrivals) {
    let mut buffer = vec![0; READ_SIZE];
    loop {
        let chunk = match reader.read(&mut buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                thread::sleep(RETRY_DELAY);
                // No send will fail to show that the `Live` is gone, so the count of owners must.
                if Arc::strong_count(&arrivals.0) == 1 { return } else { continue }
            }
            read => read.map(|count| buffer[..count].to_vec()),
        };
        let is_last = !chunk.as_ref().is_ok_and(|bytes| !bytes.is_empty());
        arrivals.0.fetch_add(1, Ordering::SeqCst);
        if chunks.send(chunk).is_err() || is_last {
            return;
        }
    }
}

impl BufRead for Live {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.wait(None);
        if let Some(Err(error)) = self.current.take_if(|current| current.is_err()) {
            return Err(error);
        }
        self.current.iter_mut().flatten().next().map_or(Ok(&[]), BufRead::fill_buf)
    }

    fn consume(&mut self, amount: usize) {
        // The empty chunk at the end stays, so that every later read finds it.
        if let Some(Ok(chunk)) = &mut self.current
            && amount > 0
        {
            chunk.consume(amount);
            if chunk.position() >= chunk.get_ref().len() as u64 {
                self.current = None;
                self.arrivals.0.fetch_sub(1, Ordering::SeqCst);
            }
        }
    }
}

impl Read for Live {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        super::read_buffered(self, out)
    }
}

impl fmt::Debug for Live {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Live").finish_non_exhaustive()
    }
}
