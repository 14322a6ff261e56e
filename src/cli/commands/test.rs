//! `bwz test`

use anyhow::Result;

use crate::cli::job::{Action, Common, Job, Target};
use crate::cli::report::Status;

const EXAMPLES: &str = "\
Examples:
  bwz test backup.bwz && echo sound
  bwz test -rv backups/";

/// Decode and check each archive, and write nothing
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    pub common: Common,
}

pub fn run(Args { common }: Args) -> Result<Status> {
    Job::new(Action::Test, common, Target::default()).run()
}
