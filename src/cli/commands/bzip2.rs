//! bwz under the names `bzip2`, `bunzip2` and `bzcat`, with their flags and their habits.

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use bwz::Format;
use clap::Parser;

use crate::cli::flags::Level;
use crate::cli::job::{Action, Common, Job, Target};
use crate::cli::output::Output;
use crate::cli::report::Status;

pub const NAMES: [&str; 3] = ["bzip2", "bunzip2", "bzcat"];

const MODES: [&str; 3] = ["compress", "decompress", "test"];

const EXAMPLES: &str = "\
Examples:
  bzip2 FILE          Replace FILE with FILE.bz2
  bunzip2 FILE.bz2    And back
  bzcat FILE.bz2      Print the original";

/// bwz, standing in for bzip2. Inputs are removed unless -k, -c or -t is given
#[derive(Parser)]
#[command(version = concat!("(bwz) ", env!("CARGO_PKG_VERSION")), name = "bzip2", args_override_self = true, after_help = EXAMPLES)]
#[command(mut_arg("1", |flag| flag.help("Blocks of 100 kB, and so on up to -9")), mut_arg("9", |flag| flag.help("Blocks of 900 kB (the default)")))]
struct Args {
    /// Compress
    #[arg(short = 'z', long, overrides_with_all = MODES)]
    compress: bool,
    /// Decompress
    #[arg(short, long, overrides_with_all = MODES)]
    decompress: bool,
    /// Check archives
    #[arg(short, long, overrides_with_all = MODES)]
    test: bool,
    /// Write to standard output
    #[arg(short = 'c', long)]
    stdout: bool,
    /// Overwrite outputs, accept links and special files, and with -dc copy other data unchanged
    #[arg(short, long)]
    force: bool,
    /// Keep the inputs
    #[arg(short, long)]
    keep: bool,
    /// Use less memory: one thread, and at most level 2
    #[arg(short, long)]
    small: bool,
    /// Show no warnings
    #[arg(short, long)]
    quiet: bool,
    /// Print a summary for each file
    #[arg(short, long)]
    verbose: bool,
    /// Print the licence
    #[arg(short = 'L', long)]
    license: bool,
    #[command(flatten)]
    level: Level,
    /// Accepted and ignored
    #[arg(long, aliases = ["repetitive-fast", "repetitive-best"], hide = true)]
    exponential: bool,
    /// The files; none is standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
}

pub fn run(name: &str, arguments: &[OsString]) -> Result<Status> {
    let preset = ["BZIP2", "BZIP"].map(|variable| std::env::var(variable).unwrap_or_default()).join(" ");
    let words = std::iter::once(name).chain(preset.split_whitespace()).map(OsString::from);
    let args = Args::try_parse_from(words.chain(arguments.iter().cloned()))?;
    if args.license {
        let licence = env!("CARGO_PKG_LICENSE");
        writeln!(Output::stdout()?, "{name} (bwz) {}, licensed under {licence}", env!("CARGO_PKG_VERSION"))?;
        return Ok(Status::Success);
    }
    ensure!(!(args.test && args.stdout), "-c and -t cannot be used together");
    let action = match args {
        Args { test: true, .. } => Action::Test,
        Args { compress, decompress, .. } if decompress || !compress && name != "bzip2" => Action::Decompress,
        _ => Action::Compress(Format::Bz2),
    };
    let mut common =
        Common { files: args.files, quiet: args.quiet, verbose: args.verbose, ..Common::default() };
    common.resources.threads = args.small.then_some(1);
    let target = Target {
        stdout: args.stdout || name == "bzcat",
        force: args.force,
        keep: args.keep,
        rm: true,
        ..Target::default()
    };
    let job = Job::new(action, common, target);
    let level = args.level.0.unwrap_or(9).min(if args.small { 2 } else { 9 });
    Job { options: job.options.format(Format::Bz2).level(level), as_bzip2: true, ..job }.run()
}
