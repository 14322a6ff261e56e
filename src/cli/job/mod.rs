//! What `compress`, `decompress`, `test` and the bzip2 names share: going through the files.
//!
//! ```text
//! list the files ─▶ refuse clashes ─▶ schedule ─▶ a task for each file ─▶ its messages, in order
//! ```

mod args;
mod clashes;
mod compress;
mod convert;
mod decompress;
mod file;
mod folder;
pub mod names;
mod progress;
mod repair;
mod schedule;

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, ensure};
pub use args::{Common, Target};
use bwz::{Format, Options};
pub use file::pour;

use super::input::{self, Listed};
use super::report::{self, Status};
use super::system::FileInfo;

#[derive(Clone, Copy, PartialEq)]
pub enum Action {
    Compress(Format),
    /// Unpack an archive of any format, and compress it again.
    Convert(Format),
    Decompress,
    Test,
    Repair,
}

impl Action {
    /// Whether an output may take the place of its own input.
    fn works_in_place(self) -> bool {
        matches!(self, Self::Convert(_) | Self::Repair)
    }
}

pub struct Job {
    pub action: Action,
    pub common: Common,
    pub target: Target,
    pub options: Options,
    pub recover: bool,
    /// Recovery writes zeros in place of what is lost.
    pub fill: bool,
    /// The percent of parity in `options`.
    pub parity: Option<f64>,
    /// No flag but `--parity` says how to compress, so `--convert` keeps the blocks of a `.bwz` as they are.
    pub adds_only_parity: bool,
    pub flush_timeout: Option<Duration>,
    /// Follow bzip2's rules where they differ.
    pub as_bzip2: bool,
}

impl Job {
    pub fn new(action: Action, common: Common, target: Target) -> Self {
        Self {
            action,
            options: common.resources.options(),
            common,
            target,
            recover: false,
            fill: false,
            parity: None,
            adds_only_parity: false,
            flush_timeout: None,
            as_bzip2: false,
        }
    }

    fn writes_stdout(&self) -> bool {
        self.target.stdout || self.target.output.as_deref().is_some_and(input::is_stdin)
    }

    /// Whether the outputs of all the files go to standard output, one after the other.
    fn prints_all(&self) -> bool {
        self.action != Action::Test && self.writes_stdout()
    }

    fn suffixes(&self) -> &'static names::Suffixes {
        if self.as_bzip2 { names::BZIP2 } else { names::ALL }
    }

    fn default_target(&self, file: &Listed) -> PathBuf {
        let moved = self.target.output_dir.as_ref().map(|folder| folder.join(&file.relative));
        let path = moved.as_ref().unwrap_or(&file.path);
        match self.action {
            Action::Compress(format) => names::archive(path, format),
            Action::Convert(format) => names::converted(path, format),
            Action::Repair => path.clone(),
            _ => names::original(path, self.suffixes()).unwrap_or_else(|| names::with_suffix(path, ".out")),
        }
    }

    /// The files to work on, and those that `-r` found and passes over.
    fn list(&self) -> Result<(Vec<Result<Listed>>, Vec<Listed>)> {
        let is_wanted = |file: &Listed| match self.action {
            Action::Compress(_) => {
                !names::is_compressed(&file.path)
                    && input::open(&file.path).map_or(true, |file| input::format_of(&file).is_none())
            }
            Action::Convert(_) => convert::is_wanted(self, file),
            Action::Decompress | Action::Test | Action::Repair => names::is_archive(&file.path),
        };
        let (listed, passed_over): (Vec<_>, Vec<_>) = self
            .common
            .list(|_| true)?
            .into_iter()
            .partition(|file| file.as_ref().map_or(true, |file| !file.walked || is_wanted(file)));
        ensure!(
            self.target.output.is_none() || self.writes_stdout() || listed.len() <= 1,
            "-o names one output, but there are several inputs"
        );
        ensure!(
            self.target.output_dir.is_none()
                || !listed.iter().flatten().any(|file| input::is_stdin(&file.path)),
            "standard input has no name to give its output in --output-dir; use -o"
        );
        Ok((listed, passed_over.into_iter().flatten().collect()))
    }

    /// One bad file does not stop the others. Returns the worst status.
    pub fn run(self) -> Result<Status> {
        // Threads that are never joined borrow the job and its files, which last until the program ends anyway.
        Box::leak(Box::new(self)).go_through_files()
    }

    fn go_through_files(&'static self) -> Result<Status> {
        progress::listen();
        let (mut listed, passed_over) = self.list()?;
        let order_matters = clashes::refuse(self, &mut listed);
        let mut worst = Status::Success;
        let mut totals = convert::Totals::default();
        let mut files = Vec::new();
        for file in listed {
            match file {
                Ok(file) => {
                    let info = FileInfo::at(&file.path)
                        .ok()
                        .filter(|info| info.is_file() && !input::is_stdin(&file.path));
                    files.push((info.map(|info| info.len()), file));
                }
                Err(error) => {
                    worst = worst.max(report::failure(&error));
                    totals.failed += 1;
                }
            }
        }

        let prints = self.action != Action::Test
            && (self.writes_stdout()
                || files.iter().any(|(_, file)| input::is_stdin(&file.path)) && self.target.output.is_none());
        let bar = progress::start(
            files.iter().map(|file| file.0).sum(),
            !(self.common.quiet || self.as_bzip2 || prints && io::stdout().is_terminal()),
        );
        let mut options =
            self.options.clone().recover(self.recover).fill(self.fill).like_bzip2(self.as_bzip2);
        if !matches!(self.action, Action::Convert(_)) {
            options = options.progress(progress::advance);
        }
        let has_passed_over_all = files.is_empty() && !passed_over.is_empty();
        schedule::run(self, files.leak(), options, order_matters, |task| {
            worst = worst.max(task.status);
            totals.add(&task);
            for message in &task.messages {
                bar.suspend(|| report::say(format_args!("{}: {message}", report::name(task.path))));
            }
        });
        bar.finish_and_clear();

        match self.action {
            _ if self.common.quiet => {}
            Action::Convert(_) => {
                totals.skipped = passed_over.len();
                totals.report();
            }
            Action::Compress(format) => mention_compressed(&passed_over, format),
            // Silent success would suggest that the folder's files have been checked or restored.
            _ if has_passed_over_all => {
                report::say("no file is named as a .bwz or .bz2 archive, so -r has passed over them all")
            }
            Action::Decompress | Action::Test | Action::Repair => {}
        }
        Ok(worst)
    }
}

/// Tells a user who may expect old archives to shrink that `-r` has left them as they were.
fn mention_compressed(passed_over: &[Listed], format: Format) {
    let is_foreign = |file: &&Listed| names::converted(&file.path, format) != file.path;
    match passed_over.iter().filter(is_foreign).count() {
        0 => {}
        1 => report::say(
            "passed over 1 file that is compressed already; --convert converts gzip, xz, zstd and bzip2",
        ),
        count => report::say(format_args!(
            "passed over {count} files that are compressed already; --convert converts gzip, xz, zstd and bzip2"
        )),
    }
}
