//! `bwz` without a command word, with flags as in gzip.

use anyhow::{Result, ensure};

use super::{compress, decompress, list, test};
use crate::cli::hints;
use crate::cli::job::{Action, Common, Job, Target};
use crate::cli::report::{self, Status};

#[derive(clap::Args)]
pub struct Args {
    /// Compress (the default)
    #[arg(short = 'z', long, overrides_with_all = ["decompress", "test", "list"])]
    compress: bool,
    /// Decompress
    #[arg(short, long, alias = "uncompress")]
    decompress: bool,
    /// Check archives
    #[arg(short, long)]
    test: bool,
    /// Show what archives hold
    #[arg(short, long)]
    list: bool,
    /// Mend damaged archives in place, or to -o
    #[arg(long, conflicts_with_all = ["compress", "decompress", "test", "list", "convert", "parity"])]
    repair: bool,
    /// With -d: mend what damage it can, and skip the rest
    #[arg(long)]
    recover: bool,
    /// With --recover: write zeros in place of lost bytes, so that offsets hold
    #[arg(long, requires = "recover")]
    fill: bool,
    /// With -l: print JSON
    #[arg(long)]
    json: bool,
    /// With -l: end with the totals
    #[arg(long)]
    totals: bool,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    coding: compress::Coding,
    #[command(flatten)]
    common: Common,
}

pub fn run(args: Args) -> Result<Status> {
    let Args { target, coding, common, recover, fill, json, totals, .. } = args;
    ensure!(!recover || args.decompress, "--recover goes with -d");
    ensure!(!json || args.list, "--json goes with -l");
    ensure!(!totals || args.list, "--totals goes with -l");
    ensure!(
        !coding.convert || !(args.decompress || args.test || args.list),
        "--convert does not go with -d, -t or -l"
    );
    if let [first, _, ..] = &common.files[..]
        && !common.quiet
    {
        hints::for_missing_file(first).inspect(|hint| report::say(hint));
    }
    if args.list {
        list::run(list::Args {
            members: false,
            json,
            totals,
            save_index: false,
            saved_index: Default::default(),
            common,
        })
    } else if args.repair {
        Job::new(Action::Repair, common, target).run()
    } else if args.test {
        test::run(test::Args { common })
    } else if args.decompress {
        decompress::run(decompress::Args { target, recover, fill, common })
    } else {
        compress::run(compress::Args { target, coding, common })
    }
}
