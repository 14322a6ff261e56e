//! One file's turn, whatever the action: where its output goes, and how that takes the input's place
//! without ever losing it.

use std::fs::File;
use std::io::{self, BufRead, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use bwz::Live;

use super::schedule::Allowance;
use super::{Action, Job, folder, names, progress};
use crate::cli::input::{self, Listed};
use crate::cli::output::Output;
use crate::cli::report::{self, Status};
use crate::cli::system::{self, Attributes, Blocking, FileInfo};

pub(super) const READ_SIZE: u64 = 128 << 10;

/// One file's turn. Its messages wait here, so that files done in parallel report in order.
pub(super) struct Task<'a> {
    pub job: &'a Job,
    pub path: &'a Path,
    pub messages: Vec<String>,
    pub status: Status,
    /// `--rm` must keep the input, because the output lacks some of it.
    pub keep_input: bool,
    pub over_memory_limit: bool,
    /// The bytes that were read, and those that were written.
    pub sizes: (u64, u64),
    /// What the user can do about the error, if there is one.
    pub advice: Option<&'static str>,
    started: Instant,
    /// See [`Allowance::is_ahead`].
    is_ahead: bool,
    /// The complete output, if it is waiting for the file's turn on standard output.
    held: Option<Output>,
}

/// The input, as it was before it was read.
pub(super) struct Before {
    pub info: FileInfo,
    /// What its output takes over, if both are named files.
    pub attributes: Option<Attributes>,
}

/// Copies a buffer at a time, and returns the bytes copied.
pub fn pour(mut from: impl BufRead, to: &mut impl Write) -> io::Result<u64> {
    let mut total = 0;
    loop {
        let len = match from.fill_buf() {
            Ok([]) => return Ok(total),
            Ok(bytes) => to.write_all(bytes).map(|()| bytes.len())?,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => 0,
            Err(error) => return Err(error),
        };
        from.consume(len);
        total += len as u64;
    }
}

impl<'a> Task<'a> {
    pub fn run(job: &'a Job, file: &'a Listed, allowance: &Allowance) -> Self {
        let mut task = Self {
            job,
            path: &file.path,
            messages: Vec::new(),
            status: Status::Success,
            keep_input: false,
            over_memory_limit: false,
            sizes: (0, 0),
            advice: None,
            started: Instant::now(),
            is_ahead: allowance.is_ahead,
            held: None,
        };
        let result = match job.action {
            Action::Compress(_) => task.compress(file, &allowance.options),
            Action::Convert(_) => task.convert(file, allowance),
            Action::Decompress => task.decompress(file, &allowance.options),
            Action::Test => task.test(file, &allowance.options),
            Action::Repair => task.repair(file, &allowance.options),
        };
        if let Err(error) = result {
            if matches!(job.action, Action::Decompress | Action::Test) {
                task.advise(&error, &allowance.options);
            }
            task.fail(&error);
        }
        task
    }

    fn fail(&mut self, error: &anyhow::Error) {
        self.messages.push(format!("{error:#}"));
        self.messages.extend(self.advice.map(String::from));
        self.status = Status::of(error);
        self.over_memory_limit = matches!(report::library_error(error), Some(bwz::Error::MemoryLimit { .. }))
            || report::io_kind(error) == Some(io::ErrorKind::OutOfMemory);
    }

    /// Writes the output that has been waiting for the file's turn, if there is any.
    pub fn print_held(mut self) -> Self {
        if let Some(Err(error)) = self.held.take().map(Output::release) {
            self.fail(&error.into());
        }
        self
    }

    pub fn warn(&mut self, message: impl Into<String>) {
        self.messages.extend((!self.job.common.quiet).then(|| message.into()));
    }

    /// Notes the state of the input `file`, and with `has_target` its attributes too.
    pub fn look_at(&self, file: &File, has_target: bool) -> Result<Before> {
        progress::now_reading(self.path);
        let info = FileInfo::of(file)?;
        let is_named_file = info.is_file() && !input::is_stdin(self.path);
        Ok(Before {
            info,
            attributes: (is_named_file && has_target).then(|| Attributes::of(file)).transpose()?,
        })
    }

    pub fn create_output(&self, listed: &Listed, target: Option<&Path>, input: &Before) -> Result<Output> {
        let flags = &self.job.target;
        if let (Some(root), Some(target)) = (&flags.output_dir, target) {
            folder::prepare(root, target, listed, flags.removes())?;
        }
        let output = Output::create(target, flags.output.is_some(), flags.force, &input.info)?;
        Ok(if self.is_ahead && target.is_none() { output.holding() } else { output })
    }

    /// Gives the complete `output` its name, and then removes the input if that is asked for and safe.
    pub fn finish(&mut self, output: Output, input: &Before) -> Result<()> {
        let job = self.job;
        let remove =
            job.target.removes() && input.attributes.is_some() && output.is_file() && !self.keep_input;
        if output.is_holding() {
            self.held = Some(output);
        } else {
            output
                .commit(input.attributes.as_ref(), remove)?
                .into_iter()
                .for_each(|warning| self.warn(warning));
        }
        if remove {
            self.require_unchanged(input, "removed")?;
            system::remove_file(self.path).context("cannot remove it")?;
        } else if job.target.removes() && !input::is_stdin(self.path) && !job.as_bzip2 {
            self.warn("not removed, because no file now holds all of it");
        }
        Ok(())
    }

    /// Puts the complete `output` in the input's place, in one step.
    pub fn replace_input(&mut self, output: Output, input: &Before) -> Result<()> {
        self.require_unchanged(input, "replaced")?;
        output.commit(input.attributes.as_ref(), true)?.into_iter().for_each(|warning| self.warn(warning));
        Ok(())
    }

    fn require_unchanged(&self, input: &Before, or_not: &str) -> Result<()> {
        let is_unchanged = FileInfo::at(self.path)?.is_unchanged_since(&input.info);
        ensure!(is_unchanged, "changed while it was being read, so it was not {or_not}");
        Ok(())
    }

    /// The output's path, or `None` for standard output. Refuses inputs that should be left alone.
    pub fn target(&self, listed: &Listed) -> Result<Option<PathBuf>> {
        let job = self.job;
        let path = self.path;
        let named = job.target.output.as_deref().filter(|output| !input::is_stdin(output));
        if input::is_stdin(path) {
            return Ok(named.map(Path::to_owned));
        }
        let metadata = FileInfo::at(path)?;
        ensure!(
            !metadata.is_dir(),
            "is a directory{}",
            if job.as_bzip2 { "" } else { "; use -r for the files in it" }
        );

        let is_named_archive =
            matches!(job.action, Action::Compress(_)) && names::original(path, job.suffixes()).is_some();
        ensure!(!(is_named_archive && job.as_bzip2), "already has the suffix of an archive");
        if job.action == Action::Test || job.writes_stdout() {
            return Ok(None);
        }
        if !job.target.force {
            ensure!(metadata.is_file() || named.is_some(), "is not a regular file; use -c or -f");
            if job.target.removes() || job.as_bzip2 {
                ensure!(!path.is_symlink(), "is a symbolic link; use -c or -f");
                ensure!(!metadata.has_other_links(), "has other hard links; use -c or -f");
            }
            ensure!(
                !is_named_archive || named.is_some(),
                "already has the suffix of an archive; use -f to compress it again"
            );
        }
        Ok(Some(named.map_or_else(|| job.default_target(listed), Path::to_owned)))
    }

    /// With `-v`, reports the [sizes](Self::sizes), and the ratio and speed for an `original` of so many bytes.
    pub fn summarize(&mut self, verb: &str, original: u64, compressed: u64) {
        if self.job.common.verbose && self.status == Status::Success {
            let seconds = self.started.elapsed().as_secs_f64().max(1e-6);
            let ratio = original as f64 / compressed.max(1) as f64;
            let rate = report::size((original as f64 / seconds) as u64);
            let (from, to) = (report::size(self.sizes.0), report::size(self.sizes.1));
            self.messages.push(format!("{verb}, {from} -> {to}, ratio {ratio:.2}, {seconds:.2} s, {rate}/s"));
        }
    }
}

/// The bytes `start`, and then the rest of `file`, read on a thread of their own.
pub(super) fn live(start: &[u8], file: &File) -> bwz::Result<Live> {
    Live::new(io::Cursor::new(start.to_vec()).chain(Blocking(file.try_clone()?)))
}
