//! The flags that name a job's inputs and outputs.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use crate::cli::flags::Resources;
use crate::cli::input::{self, Listed};
use crate::cli::{file_list, system};

#[derive(clap::Args, Default)]
#[command(next_help_heading = None)]
pub struct Common {
    /// The files; none, or -, is standard input
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Work on the files in folders, without following symbolic links
    #[arg(short, long)]
    pub recursive: bool,
    /// Also work on the files that LIST names, one to a line; - is standard input
    #[arg(long, value_name = "LIST", hide_short_help = true)]
    pub files_from: Option<PathBuf>,
    /// The names in --files-from end with NULs, as those of find -print0 do
    #[arg(long, requires = "files_from", hide_short_help = true)]
    pub null: bool,
    /// Show no warnings and no progress bar
    #[arg(short, long, overrides_with = "verbose")]
    pub quiet: bool,
    /// Print a summary for each file
    #[arg(short, long)]
    pub verbose: bool,
    #[command(flatten)]
    pub resources: Resources,
}

impl Common {
    /// The files that the flags name. With `-r`, a folder stands for the files in it that are `wanted`.
    pub fn list(&self, wanted: impl Fn(&Path) -> bool) -> Result<Vec<Result<Listed>>> {
        let Some(list) = &self.files_from else {
            return Ok(input::list(&self.files, self.recursive, wanted));
        };
        ensure!(
            !(input::is_stdin(list) && self.files.iter().any(|file| input::is_stdin(file))),
            "standard input cannot be both the list of files and one of them"
        );
        // An empty list stands for no files, and not for standard input.
        let paths = [system::expand_wildcards(&self.files), file_list::read(list, self.null)?].concat();
        Ok(input::list_exactly(&paths, self.recursive, wanted))
    }
}

#[derive(clap::Args, Default)]
#[command(next_help_heading = "Output")]
pub struct Target {
    /// Write to standard output
    #[arg(short = 'c', long, conflicts_with = "output")]
    pub stdout: bool,
    /// Write to FILE
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Put the outputs in DIR; with -r, in a copy of the tree
    #[arg(long, value_name = "DIR", conflicts_with_all = ["stdout", "output"])]
    pub output_dir: Option<PathBuf>,
    /// Overwrite outputs and accept unusual inputs; with -dc, copy other data unchanged
    #[arg(short, long)]
    pub force: bool,
    /// Keep the inputs (the default), even with --rm
    #[arg(short, long)]
    pub keep: bool,
    /// Remove each input once its output is safely on disk
    #[arg(long)]
    pub rm: bool,
    /// When decompressing, write long runs of zeros in full, and not as holes
    #[arg(long, hide_short_help = true)]
    pub no_sparse: bool,
}

impl Target {
    pub(super) fn removes(&self) -> bool {
        self.rm && !self.keep
    }
}
