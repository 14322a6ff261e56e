//! `--repair`, and the mending that `--recover` does first.
//!
//! ```text
//! a.bwz ─ mend ─▶ decode, to check ─▶ temporary file ─▶ a.bwz
//! ```

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, Write};

use anyhow::{Result, anyhow};
use bwz::{Format, Mend, Options, Repair};

use super::file::{READ_SIZE, Task};
use super::{clashes, names};
use crate::cli::input::{self, Listed};
use crate::cli::output::Output;
use crate::cli::report::{self, Status};
use crate::cli::system::{self, Blocking};

/// More mends than this are counted, and not listed, unless `-v` is given.
const MAX_LISTED: usize = 20;

/// An input as a file that can seek; or, if no temporary copy could be made, as a stream, with the reason.
pub(super) enum Spooled {
    File(File),
    Stream(Box<dyn Read>, io::Error),
}

/// Mending needs to seek, so a pipe is copied to a temporary file. If that fails, the stream that is returned
/// still has all the input, starting with what had been copied.
pub(super) fn spool(mut file: File) -> io::Result<Spooled> {
    if system::is_regular(&file) && file.stream_position()? == 0 {
        return Ok(Spooled::File(file));
    }
    let mut input = Blocking(file);
    let mut copy = match tempfile::tempfile() {
        Ok(copy) => copy,
        Err(error) => return Ok(Spooled::Stream(Box::new(input), error)),
    };
    let mut copied = 0;
    loop {
        let mut chunk = Vec::new();
        if Read::take(&mut input, READ_SIZE).read_to_end(&mut chunk)? == 0 {
            return copy.rewind().map(|()| Spooled::File(copy));
        } else if let Err(error) = copy.write_all(&chunk) {
            copy.rewind()?;
            return Ok(Spooled::Stream(
                Box::new(copy.take(copied).chain(Cursor::new(chunk)).chain(input)),
                error,
            ));
        }
        copied += chunk.len() as u64;
    }
}

impl Task<'_> {
    pub(super) fn repair(&mut self, listed: &Listed, options: &Options) -> Result<()> {
        let mut target = self.target(listed)?;
        let file = input::open_compressed(self.path)?;
        let before = self.look_at(&file, target.is_some())?;
        let replaced =
            target.take_if(|target| before.attributes.is_some() && clashes::is_same_name(target, self.path));
        let elsewhere =
            replaced.is_none().then(|| self.create_output(listed, target.as_deref(), &before)).transpose()?;
        elsewhere.iter().try_for_each(Output::refuse_terminal)?;
        let repair = match spool(file)? {
            Spooled::File(file) => Repair::new(file, options)?,
            Spooled::Stream(_, error) => return Err(anyhow!(error).context("cannot make a temporary copy")),
        };

        let mends = repair.mends().to_vec();
        match elsewhere {
            Some(mut output) => {
                // What has gone to a pipe cannot be taken back, so there the check comes first.
                if !output.is_file() {
                    self.write_repaired(&repair, io::sink())?;
                }
                self.write_repaired(&repair, &mut output)?;
                self.finish(output, &before)?;
            }
            None if mends.is_empty() => self.write_repaired(&repair, io::sink())?,
            None => {
                let mut output = Output::replacing(self.path)?;
                self.write_repaired(&repair, &mut output)?;
                // Windows cannot replace a file that is still open.
                drop(repair);
                self.replace_input(output, &before)?;
            }
        }
        self.list_mends(&mends);
        self.warn(if mends.is_empty() { "is sound, so nothing was mended" } else { "repaired" });
        Ok(())
    }

    fn write_repaired(&mut self, repair: &Repair, output: impl Write) -> Result<()> {
        repair.write_to(output).map_err(|error| {
            if error.is_bad_data() && !self.is_foreign(&error) {
                self.advice =
                    Some("cannot be repaired, and is left as it was; bwz -d --recover saves what is intact");
            }
            error.into()
        })
    }

    pub(super) fn list_mends(&mut self, mends: &[Mend]) {
        let listed = if self.job.common.verbose { usize::MAX } else { MAX_LISTED };
        mends.iter().take(listed).for_each(|mend| self.warn(mend.to_string()));
        if let Some(more @ 1..) = mends.len().checked_sub(listed) {
            self.warn(format!("mended {more} more places"));
        }
    }

    /// Whether `error` shows that the input never was an archive of ours. One whose first bytes are damaged gives
    /// the same error, so the name decides.
    fn is_foreign(&self, error: &bwz::Error) -> bool {
        matches!(error, bwz::Error::NotAnArchive { .. }) && !names::is_archive(self.path)
    }

    /// After `error` from decoding the input, finds out whether `--repair` or `--convert` would help.
    pub(super) fn advise(&mut self, error: &anyhow::Error, options: &Options) {
        let job = self.job;
        let is_wanted =
            !(job.common.quiet || job.as_bzip2 || job.recover) && Status::of(error) == Status::BadData;
        let cause = report::library_error(error);
        if is_wanted
            && let Some(bwz::Error::NotAnArchive { looks_like: Some("gzip" | "xz" | "zstd"), .. }) = cause
        {
            self.advice = Some("bwz --convert turns it into a .bwz, and bwz grep searches it as it is");
        }
        // A trial repair reads the whole file, which is not worth it for a foreign one.
        let is_foreign = cause.is_some_and(|cause| self.is_foreign(cause));
        if !is_wanted || is_foreign || input::is_stdin(self.path) || !self.path.is_file() {
            return;
        }
        let file = File::open(self.path).ok().filter(|file| input::format_of(file) != Some(Format::Bz2));
        let repair = file.and_then(|file| Repair::new(file, options).ok());
        if repair.is_some_and(|repair| repair.is_complete() && !repair.mends().is_empty()) {
            self.advice = Some("bwz --repair can mend it");
        }
    }
}
