//! Where an archive's bytes come from, and how a splitter sees them.
//!
//! ```text
//! Source ─ reads into ─▶ Buffered ─ lends ─▶ Unread ─▶ a splitter ─▶ Split, or Stall
//! ```
//!
//! A [`Source`] is read from front to back, into a sliding buffer. A splitter is shown the [`Unread`]
//! part of that buffer, and either finds the next block there or asks for more input. So splitters do no
//! I/O, and the same code serves files, pipes and slices that a caller pushes in.
//!
//! A [`Store`] is the other way in: a whole archive that is read at any offset, as seeking needs.

mod buffered;
mod live;
mod read_at;
mod remote;
mod source;
mod store;
mod unread;

use std::io::{self, BufRead};
use std::time::Duration;

pub(crate) use buffered::Buffered;
pub use live::Live;
pub use read_at::ReadAt;
pub(crate) use source::{Availability, Source};
pub(crate) use store::{Seekable, Store};
pub(crate) use unread::{Gap, Split, Stall, Stalled, Unread};

/// The bytes asked of a source in one read. This is the capacity of a Linux pipe, so a read that comes
/// back full shows that the writer is ahead of us.
pub(crate) const READ_SIZE: usize = 64 << 10;

/// A thread cannot wait for a [`Live`] input and for a finished block at once. It waits this long for
/// one, and then checks the other.
pub(crate) const POLL_INTERVAL: Duration = Duration::from_millis(1);

/// A buffer of `len` zeros, or an error if there is no memory for it.
fn zeroed(len: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(len)?;
    bytes.resize(len, 0);
    Ok(bytes)
}

/// `Read::read` for a type that has its own buffer.
pub(crate) fn read_buffered(reader: &mut impl BufRead, out: &mut [u8]) -> io::Result<usize> {
    if out.is_empty() {
        return Ok(0);
    }
    let count = io::Read::read(&mut reader.fill_buf()?, out)?;
    reader.consume(count);
    Ok(count)
}
