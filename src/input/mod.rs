//! Where an archive's bytes come from, and how a splitter sees them.
//!
//! ```text
//! Source ─ reads into ─▶ Buffered ─ lends ─▶ Unread ─▶ a splitter ─▶ Split, or Stall
//! ```
//!
//! Only a [`Source`] and a [`Store`] do I/O. A splitter is given the bytes that have arrived, and
//! says so when they are too few.

mod buffered;
mod live;
mod read_at;
mod source;
mod store;
mod unread;

use std::io::{self, BufRead};
use std::time::Duration;

pub(crate) use buffered::Buffered;
pub use live::Live;
pub(crate) use source::{Availability, Source};
pub(crate) use store::{Seekable, Store};
pub(crate) use unread::{Gap, Split, Stall, Stalled, Unread};

/// Bytes asked of a source at once. A pipe holds as many, so that one which is full gives a full read.
pub(crate) const READ_SIZE: usize = 64 << 10;

/// How long one thread waits for a [`Live`] input or for a block, before it looks at the other.
pub(crate) const POLL_INTERVAL: Duration = Duration::from_millis(1);

/// `Read::read` for a type that has its own buffer.
pub(crate) fn read_buffered(reader: &mut impl BufRead, out: &mut [u8]) -> io::Result<usize> {
    if out.is_empty() {
        return Ok(0);
    }
    let count = io::Read::read(&mut reader.fill_buf()?, out)?;
    reader.consume(count);
    Ok(count)
}
