//! `--convert`: unpacking an archive of any format and compressing it again, with no copy on the disk.
//!
//! ```text
//! a.log.gz ─ unpack ─▶ length and CRC ─ compress ─▶ temporary file ─ decode ─▶ the same? ─▶ a.log.bwz
//! ```

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::{Result, bail, ensure};
use bwz::{Decoder, Encoder, Live, Options};

use super::file::{READ_SIZE, Task};
use super::schedule::Allowance;
use super::{Job, clashes, names, pour, progress};
use crate::cli::content::{Content, Kind, Other, Unpacked};
use crate::cli::input::{self, Listed};
use crate::cli::output::Output;
use crate::cli::report::{self, Foreign, Status};

/// Whether `-r` takes a file that it has found. A name that promises an archive is enough, so that a
/// damaged one is reported and not passed over.
pub(super) fn is_wanted(job: &Job, file: &Listed) -> bool {
    let is_done = !job.target.force
        && !job.writes_stdout()
        && job.target.output.is_none()
        && job.default_target(file) == file.path;
    let is_plain = || Content::open(&file.path).is_ok_and(|content| content.kind == Kind::Plain);
    !is_done && (names::is_convertible(&file.path) || !is_plain())
}

impl Task<'_> {
    pub(super) fn convert(&mut self, listed: &Listed, allowance: &Allowance) -> Result<()> {
        let mut target = self.target(listed)?;
        let file = input::open_compressed(self.path)?;
        let before = self.look_at(&file, target.is_some())?;
        let content = Content::of(file, self.path)?;
        content.refuse_unknown_compression(self.path)?;
        ensure!(
            content.kind != Kind::Plain,
            Foreign("not gzip, xz, zstd, bzip2 or bwz data, so there is nothing to convert")
        );

        let replaced =
            target.take_if(|target| before.attributes.is_some() && clashes::is_same_name(target, self.path));
        let mut output = match &replaced {
            Some(_) if !self.job.target.force => {
                bail!("its output has the same name; use -f to replace it by its new form")
            }
            Some(path) => Output::replacing(path)?,
            None => self.create_output(listed, target.as_deref(), &before)?,
        };
        output.refuse_terminal()?;

        let memory = MemorySplit::new(content.kind, allowance);
        let original = self
            .recompress(content, &mut output, &allowance.options, &memory)
            .map_err(|error| memory.explain(error))?;
        if let Some(written) = output.reread()? {
            verify(written, &original.digest, &allowance.options)?;
        }
        if original.has_trailing_bytes {
            ensure!(replaced.is_none(), "other bytes follow the archive, so it was not replaced");
            self.warn("ignored trailing bytes after the end of the archive");
            self.keep_input = true;
        }
        self.sizes = (original.packed_size, output.written);
        self.summarize("converted", original.digest.len, output.written);
        if replaced.is_some() { self.replace_input(output, &before) } else { self.finish(output, &before) }
    }

    fn recompress(
        &self,
        content: Content,
        output: &mut Output,
        options: &Options,
        memory: &MemorySplit,
    ) -> Result<Seen> {
        let timeout = self.job.flush_timeout.filter(|_| !content.metadata.is_file());
        let mut original =
            Original::new(content, &options.clone().memory_limit(memory.to_unpack), memory.to_unpack)?;
        // What goes to a pipe cannot be read back, so there each block is verified before it is written.
        let options = options.clone().memory_limit(memory.limit - memory.to_unpack).verify(!output.is_file());
        let mut encoder = Encoder::with_options(output, &options)?;
        let seen = original.seen.clone();
        let copy = || -> Result<()> {
            match timeout {
                Some(_) => encoder.copy_live(&mut Live::new(original)?, timeout)?,
                None => _ = pour(BufReader::with_capacity(READ_SIZE as usize, &mut original), &mut encoder)?,
            }
            Ok(encoder.end_stream()?)
        };
        let copied = copy();
        // If the input failed, the archive must not look whole.
        encoder.abandon();
        copied.map(|()| std::mem::take(&mut *lock(&seen)))
    }
}

/// The length and checksum of the bytes that are written to it.
#[derive(Default)]
struct Digest {
    len: u64,
    crc: crc32fast::Hasher,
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

/// Fails unless the archive in `written` decodes to a text with the digest `expected`.
fn verify(written: File, expected: &Digest, options: &Options) -> Result<()> {
    let mut decoded = Digest::default();
    let is_sound = match pour(Decoder::from_file(written, options)?, &mut decoded).map_err(bwz::Error::from) {
        Err(error) if !error.is_bad_data() => return Err(error.into()),
        result => result.is_ok(),
    };
    let is_same = decoded.len == expected.len && decoded.crc.finalize() == expected.crc.clone().finalize();
    ensure!(is_sound && is_same, "verification failed: the new archive does not decode to what was read");
    Ok(())
}

/// What has been read of the input so far.
#[derive(Default)]
struct Seen {
    digest: Digest,
    packed_size: u64,
    has_trailing_bytes: bool,
}

fn lock(seen: &Mutex<Seen>) -> MutexGuard<'_, Seen> {
    seen.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The input's own bytes, which it counts as progress.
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
struct Original {
    unpacker: Unpacker,
    seen: Arc<Mutex<Seen>>,
}

impl Original {
    fn new(content: Content, options: &Options, memory: u64) -> Result<Self> {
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

/// Unpacking and compressing run at once, so they share one limit.
struct MemorySplit {
    limit: u64,
    to_unpack: u64,
    /// What compressing on one thread takes.
    to_compress: u64,
}

impl MemorySplit {
    /// Unpacking gets what one compressing thread leaves, but at most half. gzip's window is too small to count.
    fn new(kind: Kind, allowance: &Allowance) -> Self {
        let limit = allowance.memory.unwrap_or_else(bwz::default_memory_limit);
        if kind == Kind::Other(Other::Gzip) {
            return Self { limit, to_unpack: 0, to_compress: 0 };
        }
        // A refusal names what an input of any length needs.
        let to_compress = match bwz::compress_with(b"?", &allowance.options.clone().memory_limit(0)) {
            Err(bwz::Error::MemoryLimit { needed, .. }) => needed,
            _ => 0,
        };
        let left = limit.checked_sub(to_compress).unwrap_or(limit);
        Self { limit, to_unpack: left.min(limit / 2), to_compress }
    }

    /// A refusal by one side knows only its own part of the limit. This makes it name enough for both.
    fn explain(&self, error: anyhow::Error) -> anyhow::Error {
        match report::library_error(&error) {
            Some(bwz::Error::MemoryLimit { needed, .. }) if self.to_compress > 0 => {
                let (needed, limit) =
                    ((2 * self.to_compress.max(*needed)).div_ceil(1 << 20), self.limit >> 20);
                let message =
                    format!("over the memory limit: needs {needed} MiB, and the limit is {limit} MiB");
                io::Error::new(io::ErrorKind::OutOfMemory, message).into()
            }
            _ => error,
        }
    }
}

/// The line that ends a run, as in `3 converted, 1 skipped, 0 failed; saved 1200 bytes (4.0 KiB -> 2.8 KiB)`.
#[derive(Default)]
pub(super) struct Totals {
    converted: usize,
    pub skipped: usize,
    pub failed: usize,
    before: u64,
    after: u64,
}

impl Totals {
    pub fn add(&mut self, task: &Task) {
        if task.status == Status::Success {
            self.converted += 1;
            self.before += task.sizes.0;
            self.after += task.sizes.1;
        } else {
            self.failed += 1;
        }
    }

    pub fn report(&self) {
        let Self { converted, skipped, failed, before, after } = *self;
        let saved = i128::from(before) - i128::from(after);
        let (before, after) = (report::size(before), report::size(after));
        report::say(format_args!(
            "{converted} converted, {skipped} skipped, {failed} failed; saved {saved} bytes ({before} -> {after})"
        ));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn verification_needs_a_sound_archive_of_the_same_text() {
        let mut expected = Digest::default();
        expected.write_all(b"banana").unwrap();
        let passes = |archive: &[u8]| {
            let mut file = tempfile::tempfile().unwrap();
            file.write_all(archive).and_then(|()| io::Seek::rewind(&mut file)).unwrap();
            verify(file, &expected, &Options::new()).is_ok()
        };
        let archive = bwz::compress(b"banana").unwrap();
        assert!(passes(&archive));
        assert!(!passes(&archive[..archive.len() - 1]) && !passes(&bwz::compress(b"bandna").unwrap()));
    }
}
