//! `bwz count`

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};

use super::searching;
use crate::cli::flags::Resources;
use crate::cli::report::{self, Status};
use crate::cli::{input, output};

const EXAMPLES: &str = "\
Examples:
  bwz count ERROR big.log.bwz            One number
  bwz count ERROR *.bwz                  FILE:COUNT for each
  bwz count -f words.txt big.log.bwz     COUNT, a tab and the pattern, for each
  bwz count --fasta GAATTC genome.fa.bwz";

/// Count a literal's occurrences in archives, overlapping ones included
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, override_usage = "bwz count [OPTIONS] PATTERN [FILE]...\n       bwz count [OPTIONS] -f PATTERNS [FILE]...")]
pub struct Args {
    /// The pattern, unless -f is given; then the archives, or else standard input
    #[arg(value_name = "OPERAND")]
    operands: Vec<OsString>,
    /// Count each line of this file; empty lines are skipped
    #[arg(short, long, value_name = "PATTERNS")]
    file: Vec<PathBuf>,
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
        let text = searching::read_pattern_file(path)?;
        let lines = input::without_bom(&text)
            .split(|&byte| byte == b'\n')
            .map(|line| line.strip_suffix(b"\r").unwrap_or(line));
        patterns.extend(lines.filter(|line| !line.is_empty()).map(<[u8]>::to_vec));
    }

    let (mut out, options) = (output::printer()?, args.resources.options());
    let (mut matched, mut failed) = (false, false);
    for file in input::list(&paths, false, |_| true) {
        let path = file?.path;
        let counts = if args.fasta {
            let mut counts = vec![0; patterns.len()];
            let add = |pattern: usize, _: &str, _| {
                counts[pattern] += 1;
                Ok(())
            };
            searching::search_fasta(&path, &options, &patterns, add).map(|()| counts)
        } else {
            searching::search_literals(&path, &options, |searcher| searcher.count(&patterns))
        };
        let Ok(counts) =
            counts.with_context(|| report::name(&path)).inspect_err(|error| _ = report::failure(error))
        else {
            failed = true;
            continue;
        };
        let label = if paths.len() > 1 { format!("{}:", report::name(&path)) } else { String::new() };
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
    Ok(searching::status(matched, failed))
}
