//! `bwz count`

use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use bwz::search::Report;

use super::grep::choice::{self, Choice, Chosen, Rules};
use super::searching;
use crate::cli::ahead::{self, Ahead};
use crate::cli::content::Content;
use crate::cli::flags::Resources;
use crate::cli::output;
use crate::cli::report::{self, Status};

const EXAMPLES: &str = "\
Examples:
  bwz count ERROR big.log.bwz            One number
  bwz count ERROR *.bwz                  FILE:COUNT for each
  bwz count -r ERROR logs/               The same for the archives in a folder
  bwz count -f words.txt big.log.bwz     COUNT, a tab and the pattern, for each
  bwz count --fasta GAATTC genome.fa.bwz";

/// Count a literal's occurrences, overlapping ones included
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, override_usage = "bwz count [OPTIONS] PATTERN [FILE]...\n       bwz count [OPTIONS] -f PATTERNS [FILE]...")]
pub struct Args {
    /// The pattern, unless -f is given; then the archives or plain, gzip, xz or zstd files, or else standard input
    #[arg(value_name = "OPERAND")]
    operands: Vec<OsString>,
    /// Count each line of this file; empty lines are skipped
    #[arg(short, long, value_name = "PATTERNS")]
    file: Vec<PathBuf>,
    /// Search the .bwz and .bz2 archives in folders, without following symbolic links
    #[arg(short, long)]
    recursive: bool,
    /// With -r: search every file
    #[arg(long, requires = "recursive")]
    all: bool,
    /// Search the sequences of a FASTA file or archive, ignoring line breaks and case
    #[arg(long)]
    fasta: bool,
    #[command(flatten)]
    resources: Resources,
}

pub fn run(args: Args) -> Result<Status> {
    let (pattern, paths) = searching::split_operands(args.operands, !args.file.is_empty())?;
    let mut patterns = Vec::from_iter(pattern);
    for path in &args.file {
        let text = searching::read_pattern_file(path, &args.resources, false)?.unwrap_or_default();
        patterns
            .extend(text.split(|&byte| byte == b'\n').filter(|line| !line.is_empty()).map(<[u8]>::to_vec));
    }

    let patterns = Arc::new(patterns);
    let resources = args.resources.resolved();
    let choice = Choice::new(&Rules { recursive: args.recursive, all: args.all, ..Rules::default() }, &paths);
    let shared = Arc::clone(&patterns);
    let try_ahead = move |file: &Result<Chosen>, allowed: &Resources| {
        let path = &file.as_ref().ok()?.path;
        let content = (!args.fasta).then(|| ahead::open_if_small(path))??;
        count(path, content, allowed, &shared).ok()
    };
    let mut out = output::printer()?;
    let mut matched = false;
    let mut failed = false;
    for (file, tried) in Ahead::new(choice.files, &resources, ahead::Limits::USUAL, try_ahead) {
        let counted = file.and_then(|file| {
            let path = &file.path;
            let counts = if args.fasta {
                count_in_fasta(path, &resources, &patterns)
            } else {
                let report =
                    tried.map_or_else(|| count(path, Content::open(path)?, &resources, &patterns), Ok);
                report.inspect(|report| searching::give_hints(path, report)).map(|report| report.counts)
            };
            Ok((counts.with_context(|| report::name(path))?, file))
        });
        let Ok((counts, file)) = counted.inspect_err(|error| _ = report::failure(error)) else {
            failed = true;
            continue;
        };
        let shows_name = paths.len() > 1 || file.walked;
        let label = if shows_name { format!("{}:", report::name(&file.path)) } else { String::new() };
        for (pattern, count) in patterns.iter().zip(counts) {
            matched |= count > 0;
            write!(out, "{label}{count}")?;
            out.write_all(&if args.file.is_empty() {
                b"\n".to_vec()
            } else {
                [b"\t", &pattern[..], b"\n"].concat()
            })?;
        }
        out.flush()?;
    }
    choice::report_passed_over(choice.passed_over);
    Ok(searching::status(matched, failed))
}

fn count(path: &Path, content: Content, resources: &Resources, patterns: &[Vec<u8>]) -> Result<Report> {
    Ok(searching::searcher(path, content, resources)?.count(patterns)?)
}

fn count_in_fasta(path: &Path, resources: &Resources, patterns: &[Vec<u8>]) -> Result<Vec<u64>> {
    let mut counts = vec![0; patterns.len()];
    searching::search_fasta(path, resources, patterns, |pattern, _, _| {
        counts[pattern] += 1;
        Ok(())
    })?;
    Ok(counts)
}
