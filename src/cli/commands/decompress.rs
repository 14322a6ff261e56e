//! `bwz decompress`

use anyhow::Result;

use crate::cli::job::{Action, Common, Job, Target};
use crate::cli::report::Status;

const EXAMPLES: &str = "\
Examples:
  bwz decompress big.log.bwz             Restore big.log
  bwz decompress -c old.tar.bz2 | tar x  bzip2 files too, in parallel
  bwz decompress --recover broken.bwz    Save every intact block";

/// Restore each FILE.bwz or FILE.bz2 to FILE
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    pub target: Target,
    /// Mend what damage it can, skip the rest, and name the bytes that are lost
    #[arg(long, help_heading = None)]
    pub recover: bool,
    /// With --recover: write zeros in place of lost bytes, so that offsets hold
    #[arg(long, help_heading = None, requires = "recover")]
    pub fill: bool,
    #[command(flatten)]
    pub common: Common,
}

pub fn run(Args { target, recover, fill, common }: Args) -> Result<Status> {
    Job { recover, fill, ..Job::new(Action::Decompress, common, target) }.run()
}
