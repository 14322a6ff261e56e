//! `--convert`: unpacking an archive of any format and compressing it again, with no copy on the disk.
//!
//! ```text
//! a.log.gz ─ unpack ─▶ length and CRC ─ compress ─▶ temporary file ─ decode ─▶ the same? ─▶ a.log.bwz
//! ```

mod memory;
mod original;
mod totals;

use std::fs::File;
use std::io::{self, BufReader, Seek};

use anyhow::{Result, bail, ensure};
use bwz::{Archive, Decoder, Encoder, Format, Live, Options};
use memory::MemorySplit;
use original::{Digest, Original, Seen, lock};
pub(super) use totals::Totals;

use super::file::{READ_SIZE, Task};
use super::schedule::Allowance;
use super::{Job, clashes, names, pour};
use crate::cli::content::{Content, Kind};
use crate::cli::input::{self, Listed};
use crate::cli::output::Output;
use crate::cli::report::Foreign;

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
        let old = listed_bwz(&file, &allowance.options)?;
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

        let has_parity = old.as_ref().is_some_and(|old| old.parity_size() > 0);
        let original = match old.zip(self.job.parity).filter(|_| self.job.adds_only_parity) {
            Some((old, percent)) => {
                let seen = read_through(content, &allowance.options)?;
                old.copy_with_parity(percent, &mut output)?;
                seen
            }
            None => {
                let memory = MemorySplit::new(content.kind, allowance);
                self.recompress(content, &mut output, &allowance.options, &memory)
                    .map_err(|error| memory.explain(error))?
            }
        };
        if has_parity && self.job.parity.is_none() {
            self.warn("has parity, which its new form lacks; --parity adds that");
        }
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

/// Opens `file` by its index, if it is a regular file of whole `.bwz` streams. The file is left at its start.
fn listed_bwz(mut file: &File, options: &Options) -> Result<Option<Archive>> {
    if input::format_of(file) != Some(Format::Bwz) {
        return Ok(None);
    }
    let archive = Archive::by_index(file.try_clone()?, None, options)?;
    file.rewind()?;
    Ok(archive)
}

/// Decodes an archive of ours, only to check it and to take its digest.
fn read_through(content: Content, options: &Options) -> Result<Seen> {
    let mut original = Original::new(content, options, 0)?;
    pour(BufReader::with_capacity(READ_SIZE as usize, &mut original), &mut io::sink())?;
    Ok(std::mem::take(&mut *lock(&original.seen)))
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

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn verification_needs_a_sound_archive_of_the_same_text() {
        let mut expected = Digest::default();
        expected.write_all(b"banana").unwrap();
        let passes = |archive: &[u8]| {
            let mut file = tempfile::tempfile().unwrap();
            file.write_all(archive).and_then(|()| file.rewind()).unwrap();
            verify(file, &expected, &Options::new()).is_ok()
        };
        let archive = bwz::compress(b"banana").unwrap();
        assert!(passes(&archive));
        assert!(!passes(&archive[..archive.len() - 1]) && !passes(&bwz::compress(b"bandna").unwrap()));
    }
}
