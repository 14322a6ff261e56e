//! What `compress`, `decompress`, `test` and the bzip2 names share: going through the files.

mod args;
mod clashes;
mod file;
mod folder;
pub mod names;
mod progress;

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, ensure};
pub use args::{Common, Target};
use bwz::{Format, Options, Workers};
use file::Task;
pub use file::pour;
use rayon::prelude::*;

use super::input::{self, Listed};
use super::report::{self, Status};
use super::system::FileInfo;

/// Inputs up to these sizes are about one block, so each gets one thread and several run at once.
const SMALL_ORIGINAL: u64 = 2 << 20;
const SMALL_ARCHIVE: u64 = 256 << 10;

/// A small archive can still hold a large block. One that needs more than this is done again, alone.
const SMALL_MEMORY: u64 = 32 << 20;

/// Below this size a file is compressed on one thread anyway, and counting the cores would add a tenth to its time.
const TINY_ORIGINAL: u64 = 64 << 10;

/// Small files done between two reports.
const BATCH: usize = 256;

#[derive(Clone, Copy, PartialEq)]
pub enum Action {
    Compress(Format),
    Decompress,
    Test,
}

pub struct Job {
    pub action: Action,
    pub common: Common,
    pub target: Target,
    pub options: Options,
    pub recover: bool,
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
            flush_timeout: None,
            as_bzip2: false,
        }
    }

    fn writes_stdout(&self) -> bool {
        self.target.stdout || self.target.output.as_deref().is_some_and(input::is_stdin)
    }

    fn suffixes(&self) -> &'static names::Suffixes {
        if self.as_bzip2 { names::BZIP2 } else { names::ALL }
    }

    fn default_target(&self, file: &Listed) -> PathBuf {
        let moved = self.target.output_dir.as_ref().map(|folder| folder.join(&file.relative));
        let path = moved.as_ref().unwrap_or(&file.path);
        match self.action {
            Action::Compress(Format::Bz2) => names::with_suffix(path, ".bz2"),
            Action::Compress(_) => names::with_suffix(path, ".bwz"),
            _ => names::original(path, self.suffixes()).unwrap_or_else(|| names::with_suffix(path, ".out")),
        }
    }

    /// One bad file does not stop the others. Returns the worst status.
    pub fn run(&self) -> Result<Status> {
        progress::listen();
        let compresses = matches!(self.action, Action::Compress(_));
        let mut listed = input::list(&self.common.files, self.common.recursive, |path| {
            if compresses { !names::is_compressed(path) } else { names::is_archive(path) }
        });
        ensure!(
            self.target.output.is_none() || self.writes_stdout() || listed.len() <= 1,
            "-o names one output, but there are several inputs"
        );
        ensure!(
            self.target.output_dir.is_none()
                || !listed.iter().flatten().any(|file| input::is_stdin(&file.path)),
            "standard input has no name to give its output in --output-dir; use -o"
        );
        let order_matters = clashes::refuse(self, &mut listed);
        let mut worst = Status::Success;
        let files = listed
            .into_iter()
            .filter_map(|file| file.map_err(|error| worst = worst.max(report::failure(&error))).ok());
        let size = |file: &Listed| {
            FileInfo::at(&file.path)
                .ok()
                .filter(|metadata| metadata.is_file() && !input::is_stdin(&file.path))
                .map(|metadata| metadata.len())
        };
        let files: Vec<(Option<u64>, Listed)> = files.map(|file| (size(&file), file)).collect();

        let prints = self.action != Action::Test
            && (self.writes_stdout()
                || files.iter().any(|(_, file)| input::is_stdin(&file.path)) && self.target.output.is_none());
        let bar = progress::start(
            files.iter().map(|file| file.0).sum(),
            !(self.common.quiet || self.as_bzip2 || prints && io::stdout().is_terminal()),
        );
        let shown = bar.clone();
        let options = self
            .options
            .clone()
            .recover(self.recover)
            .like_bzip2(self.as_bzip2)
            .progress(move |bytes| progress::advance(&shown, bytes));

        let is_tiny = compresses && matches!(files[..], [(Some(1..TINY_ORIGINAL), _)]);
        let options = if is_tiny { options.threads(1) } else { options };

        // Files in parallel could not keep their order on standard output, or share a memory limit.
        let resources = &self.common.resources;
        // Nor can names for one file be removed at once: each removal changes what the others see.
        let is_shared =
            |path: &Path| path.is_symlink() || FileInfo::at(path).is_ok_and(|info| info.has_other_links());
        let in_turn = prints
            || order_matters
            || files.len() > 1
                && self.target.removes()
                && files.iter().any(|(_, file)| is_shared(&file.path));
        let is_small = |size: Option<u64>| {
            !in_turn
                && resources.memory_limit.is_none()
                && size.is_some_and(|size| size <= if compresses { SMALL_ORIGINAL } else { SMALL_ARCHIVE })
        };
        let pool = std::cell::LazyCell::new(|| {
            let threads = Workers::new(resources.threads()).threads();
            rayon::ThreadPoolBuilder::new().num_threads(threads.min(BATCH)).build().ok()
        });
        for batch in
            files.chunk_by(|a, b| is_small(a.0) && is_small(b.0)).flat_map(|alike| alike.chunks(BATCH))
        {
            let done: Vec<Task> = match (batch.len() > 1).then(|| pool.as_ref()).flatten() {
                Some(pool) => pool.install(|| {
                    batch
                        .par_iter()
                        .map(|(_, file)| {
                            Task::run(self, file, &options.clone().threads(1).memory_limit(SMALL_MEMORY))
                        })
                        .collect()
                }),
                None => batch.iter().map(|(_, file)| Task::run(self, file, &options)).collect(),
            };
            for (mut task, (_, file)) in done.into_iter().zip(batch) {
                if task.over_memory_limit && batch.len() > 1 {
                    task = Task::run(self, file, &options);
                }
                worst = worst.max(task.status);
                task.messages.iter().for_each(|message| {
                    bar.suspend(|| report::say(format_args!("{}: {message}", report::name(task.path))))
                });
            }
        }
        bar.finish_and_clear();
        Ok(worst)
    }
}
