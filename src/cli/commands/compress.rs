//! `bwz compress`

use std::time::Duration;

use anyhow::Result;
use bwz::{Encoder, Format, Options};

use crate::cli::flags::{Level, parse_size};
use crate::cli::hints;
use crate::cli::job::{Action, Common, Job, Target, names};
use crate::cli::report::{self, Status};

const EXAMPLES: &str = "\
Examples:
  bwz compress big.log                 Write big.log.bwz
  bwz compress -7 --rm -r old/         Small and searchable, in place of each log in a folder
  bwz compress --index app.log.*       For the fastest searches, above all of many small files
  bwz compress --convert --rm -r old/  Turn .gz, .xz, .zst and .bz2 into .bwz
  pg_dump db | bwz compress > db.bwz   Through a pipe
  bwz compress -o data.bz2 data        A standard bzip2 file";

/// Compress each FILE to FILE.bwz
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    pub target: Target,
    #[command(flatten)]
    pub coding: Coding,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum FormatName {
    Bwz,
    Bz2,
}

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Compressing")]
pub struct Coding {
    #[command(flatten)]
    level: Level,
    /// Unpack gzip, xz, zstd, bzip2 or bwz first, and verify the result
    #[arg(long)]
    pub convert: bool,
    /// Use blocks of exactly SIZE, such as 512K or 64M; at most 1G
    #[arg(long, value_name = "SIZE", value_parser = parse_size, hide_short_help = true)]
    block_size: Option<u64>,
    /// Store repeats once within each SIZE, which needs that much memory; at most 1G [default: 512M]
    #[arg(long, value_name = "SIZE", num_args = 0..=1, require_equals = true, default_missing_value = "512M", value_parser = parse_size)]
    long: Option<u64>,
    /// Index finely: 10 to 20% larger, and up to twice as fast to count in
    #[arg(long)]
    index: bool,
    /// End blocks by content, so that rsync finds most of the archive again after an edit
    #[arg(long, hide_short_help = true)]
    rsyncable: bool,
    /// Add parity, with which --repair can mend holes [default: 2]
    #[arg(long, value_name = "PERCENT", num_args = 0..=1, require_equals = true, default_missing_value = "2", value_parser = parse_percent)]
    parity: Option<f64>,
    /// Decode each block again before writing it
    #[arg(long)]
    verify: bool,
    /// On a pipe, write out what has come once a byte has waited MS milliseconds; 0 is never
    #[arg(long, value_name = "MS", hide_short_help = true)]
    flush_timeout: Option<u64>,
    /// The format to write [default: bwz, or bz2 if the name after -o says so]
    #[arg(long)]
    format: Option<FormatName>,
    /// Write only what readers of version N know: 1 for bwz 1.0, 2 for bwz 1.1, or 3
    #[arg(long, value_name = "N", hide_short_help = true)]
    format_version: Option<u32>,
}

fn parse_percent(text: &str) -> Result<f64, &'static str> {
    text.trim()
        .trim_end_matches('%')
        .trim_end()
        .parse()
        .map_err(|_| "expected a percentage, such as 2 or 0.5")
}

pub fn run(Args { target, coding, common }: Args) -> Result<Status> {
    let named_bz2 =
        target.output.as_deref().is_some_and(|output| names::original(output, names::BZIP2).is_some());
    let format = match coding.format {
        Some(FormatName::Bz2) => Format::Bz2,
        None if named_bz2 => Format::Bz2,
        _ => Format::Bwz,
    };
    let level = coding.level.or_from_environment();
    if !common.quiet {
        let indexed_level = level.filter(|_| coding.index).and_then(hints::for_indexed_level);
        hints::for_long_level(std::env::args_os()).into_iter().chain(indexed_level).for_each(report::say);
        hints::for_detached_value(std::env::args_os()).into_iter().for_each(report::say);
    }
    let action = if coding.convert { Action::Convert(format) } else { Action::Compress(format) };
    let mut job = Job::new(action, common, target);
    job.options =
        job.options.format(format).index(coding.index).rsyncable(coding.rsyncable).verify(coding.verify);
    job.options = coding.format_version.into_iter().fold(job.options, Options::format_version);
    job.options = coding.parity.into_iter().fold(job.options, Options::parity);
    job.options = level.into_iter().fold(job.options, Options::level);
    job.options = coding
        .block_size
        .into_iter()
        .fold(job.options, |options, size| options.block_size(size.try_into().unwrap_or(usize::MAX)));
    job.options = coding
        .long
        .into_iter()
        .fold(job.options, |options, size| options.long(size.try_into().unwrap_or(usize::MAX)));
    job.parity = coding.parity;
    job.adds_only_parity =
        coding == Coding { convert: true, parity: coding.parity, verify: coding.verify, ..Coding::default() };
    job.flush_timeout = coding.flush_timeout.filter(|&millis| millis > 0).map(Duration::from_millis);
    // Bad options are one error, and not one for each file.
    Encoder::with_options(std::io::sink(), &job.options.clone().threads(1))?.abandon();
    job.run()
}
