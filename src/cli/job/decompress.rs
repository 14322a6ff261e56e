//! Decompressing or testing one file.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};
use std::path::Path;

use anyhow::{Result, ensure};
use bwz::stages::TableCheck;
use bwz::{Decoder, Format, Loss, Options, Repair};

use super::file::{READ_SIZE, Task, live, pour};
use super::repair::{self, Spooled};
use super::{Action, names};
use crate::cli::input::{self, Listed};
use crate::cli::report::{self, Foreign, Status};
use crate::cli::system::{self, Blocking};

/// Enough bytes to tell the formats apart.
const MAGIC_SIZE: u64 = 4;

/// The table of a tar's members, if `file` is a regular `.bwz` that has one. The file stays at its start.
fn member_table(mut file: &File, options: &Options) -> Result<Option<bwz::tar::Members>> {
    if input::format_of(file) != Some(Format::Bwz) {
        return Ok(None);
    }
    let archive = bwz::Archive::by_index(file.try_clone()?, None, options).ok().flatten();
    let table = archive.map_or(Ok(None), |archive| archive.member_table());
    file.rewind()?;
    Ok(table?)
}

impl Task<'_> {
    pub(super) fn test(&mut self, listed: &Listed, options: &Options) -> Result<()> {
        self.target(listed)?;
        let file = input::open_compressed(self.path)?;
        self.look_at(&file, false)?;
        match member_table(&file, options) {
            Ok(Some(table)) => {
                let mut check = TableCheck::new(&table);
                self.sizes = self.unpack(file, &mut check, options)?;
                check.finish()?;
            }
            // Decoding names the first fault, which may lie before a damaged table.
            table => {
                self.sizes =
                    self.unpack(file, &mut io::sink(), options).and_then(|sizes| table.map(|_| sizes))?
            }
        }
        self.summarize("ok", self.sizes.1, self.sizes.0);
        Ok(())
    }

    pub(super) fn decompress(&mut self, listed: &Listed, options: &Options) -> Result<()> {
        let job = self.job;
        let target = self.target(listed)?;
        let file = input::open_compressed(self.path)?;
        let before = self.look_at(&file, target.is_some())?;
        let mut output = self.create_output(listed, target.as_deref(), &before)?;
        if !job.target.no_sparse {
            output.leave_holes();
        }
        self.sizes = self.unpack(file, &mut output, options)?;
        if self.sizes.1 == 0 && self.status == Status::BadData && target.as_deref().is_some_and(Path::exists)
        {
            // A recovery that saved nothing has nothing to put in the old file's place.
            return Ok(());
        }
        let is_guessed = names::original(self.path, job.suffixes()).is_none() && job.target.output.is_none();
        if let Some(guess) = target.filter(|_| is_guessed) {
            self.warn(format!("has no known suffix, so its output is {}", report::name(guess)));
        }
        self.summarize("decompressed", self.sizes.1, self.sizes.0);
        self.finish(output, &before)
    }

    /// Returns the bytes that were read, and those that were written.
    fn unpack(&mut self, file: File, output: &mut impl Write, options: &Options) -> Result<(u64, u64)> {
        let job = self.job;
        if job.recover {
            return self.recover(file, output, options);
        }
        let mut start = Vec::new();
        Blocking(file.try_clone()?).take(MAGIC_SIZE).read_to_end(&mut start)?;
        let format = Format::detect(&start);
        let is_foreign = if job.as_bzip2 { format != Some(Format::Bz2) } else { format.is_none() };
        // Only to standard output: in a file, other data would take the place of the real original.
        let passes_through = job.writes_stdout() || input::is_stdin(self.path) && job.target.output.is_none();
        if is_foreign && job.target.force && passes_through && job.action == Action::Decompress {
            let input = BufReader::with_capacity(READ_SIZE as usize, start.chain(Blocking(file)));
            return Ok(pour(input, output).map(|len| (len, len))?);
        }
        ensure!(
            !(job.as_bzip2 && format == Some(Format::Bwz)),
            Foreign("not a bzip2 archive (it is a bwz archive)")
        );

        // Standard input may be read further by the next program, so its position has to stay true.
        let is_own_file = system::is_regular(&file) && !input::is_stdin(self.path);
        if is_own_file && (&file).seek_relative(-(start.len() as i64)).is_ok() {
            return self.decode(Decoder::from_file(file, options)?, output);
        }
        // A pipe is read on a thread of its own, so that finished blocks need not wait for input. With one
        // thread, no block is being decoded during a read, so nothing would be gained.
        let wants_live = job.common.resources.threads() != 1 && !system::is_regular(&file);
        match wants_live.then(|| live(&start, &file)) {
            Some(Ok(input)) => self.decode(Decoder::live(input, options), output),
            _ => self.decode(Decoder::with_options(start.chain(Blocking(file)), options), output),
        }
    }

    /// Mends what it can, and skips the rest.
    fn recover(&mut self, file: File, output: &mut impl Write, options: &Options) -> Result<(u64, u64)> {
        let mut file = match repair::spool(file)? {
            Spooled::File(file) => file,
            Spooled::Stream(input, error) => {
                self.warn(format!("cannot make a temporary copy, so nothing can be mended: {error}"));
                return self.decode(Decoder::with_options(input, options), output);
            }
        };
        match Repair::new(file.try_clone()?, options) {
            Ok(repair) => {
                self.list_mends(repair.mends());
                self.decode(Decoder::with_options(repair.unchecked(), options), output)
            }
            Err(error) => {
                self.warn(format!("nothing can be mended: {error}"));
                file.rewind()?;
                self.decode(Decoder::with_options(file, options), output)
            }
        }
    }

    fn decode(&mut self, mut decoder: Decoder<impl Read>, output: &mut impl Write) -> Result<(u64, u64)> {
        let mut len = pour(&mut decoder, output)?;
        if decoder.ignored_trailing_bytes() {
            self.warn("ignored trailing bytes after the end of the archive");
            self.keep_input = !self.job.as_bzip2 || decoder.ignored_compressed_data();
        }
        if !decoder.losses().is_empty() {
            self.messages.extend(decoder.losses().iter().map(describe));
            let filled: u64 =
                decoder.losses().iter().filter_map(|loss| loss.len.filter(|_| self.job.fill)).sum();
            len -= filled;
            self.messages.push(format!("recovered {len} bytes"));
            (self.status, self.keep_input) = (Status::BadData, true);
        }
        Ok((decoder.total_in(), len))
    }
}

fn describe(loss: &Loss) -> String {
    let Loss { offset, cause, .. } = loss;
    match loss.len {
        Some(0) => format!("{cause}; no data was lost there"),
        Some(len) => format!("{cause}; lost bytes {offset}..{} ({len} bytes)", offset.saturating_add(len)),
        None => format!("{cause}; lost bytes from {offset} on (the archive does not say how many)"),
    }
}
