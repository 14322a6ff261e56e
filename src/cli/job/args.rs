//! The flags that name a job's inputs and outputs.

use std::path::PathBuf;

use crate::cli::flags::Resources;

#[derive(clap::Args, Default)]
#[command(next_help_heading = None)]
pub struct Common {
    /// The files; none, or -, is standard input
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Work on the files in folders, without following symbolic links
    #[arg(short, long)]
    pub recursive: bool,
    /// Show no warnings and no progress bar
    #[arg(short, long, overrides_with = "verbose")]
    pub quiet: bool,
    /// Print a summary for each file
    #[arg(short, long)]
    pub verbose: bool,
    #[command(flatten)]
    pub resources: Resources,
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
