//! Reading the original of an archive in any format, and noting its length and checksum.

use std::io::{self, Read, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::Result;
use bwz::{Decoder, Options};

use crate::cli::content::{Content, Kind, Unpacked};
use crate::cli::job::progress;

/// The length and checksum of the bytes that are written to it.
#[derive(Default)]
pub(super) struct Digest {
    pub len: u64,
    pub crc: crc32fast::Hasher,
}

impl Write for Digest {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.len += bytes.len() as u64;
        self.crc.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// What has been read of the input so far.
#[derive(Default)]
pub(super) struct Seen {
    pub digest: Digest,
    pub packed_size: u64,
    pub has_trailing_bytes: bool,
}

pub(super) fn lock(seen: &Mutex<Seen>) -> MutexGuard<'_, Seen> {
    seen.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Reads the input's compressed bytes, and counts them as progress.
struct Packed(Box<dyn Read + Send>, Arc<Mutex<Seen>>);

impl Read for Packed {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(out)?;
        lock(&self.1).packed_size += count as u64;
        progress::advance(count as u64);
        Ok(count)
    }
}

enum Unpacker {
    Ours(Box<Decoder<Packed>>),
    Other(Box<Unpacked<Packed>>),
}

/// Reads the input's original. With `--flush-timeout` another thread does that, so `seen` is shared.
pub(super) struct Original {
    unpacker: Unpacker,
    pub seen: Arc<Mutex<Seen>>,
}

impl Original {
    pub fn new(content: Content, options: &Options, memory: u64) -> Result<Self> {
        let seen = Arc::<Mutex<Seen>>::default();
        let (kind, may_wait) = (content.kind, !content.metadata.is_file());
        let packed = Packed(Box::new(content.bytes()?), seen.clone());
        let unpacker = if let Kind::Other(format) = kind {
            let mut unpacked = Unpacked::new(format, packed, memory)?;
            (unpacked.may_wait, unpacked.ignores_trailing_bytes) = (may_wait, true);
            Unpacker::Other(Box::new(unpacked))
        } else {
            Unpacker::Ours(Box::new(Decoder::with_options(packed, options)))
        };
        Ok(Self { unpacker, seen })
    }
}

impl Read for Original {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let (count, has_trailing_bytes) = match &mut self.unpacker {
            Unpacker::Ours(decoder) => (decoder.read(out)?, decoder.ignored_trailing_bytes()),
            Unpacker::Other(unpacked) => (unpacked.read(out)?, unpacked.has_trailing_bytes),
        };
        let mut seen = lock(&self.seen);
        seen.has_trailing_bytes = has_trailing_bytes;
        seen.digest.write(&out[..count])
    }
}
