//! `bwz locate`

use std::ffi::OsString;
use std::io::Write;
use std::ops::ControlFlow;
use std::path::PathBuf;

use anyhow::{Context, Result};

use super::searching;
use crate::cli::content::Content;
use crate::cli::flags::Resources;
use crate::cli::output;
use crate::cli::report::{self, Status};

const EXAMPLES: &str = "\
Examples:
  bwz locate 'panic:' big.log.bwz
  bwz locate --fasta GAATTC genome.fa     Each as NAME:OFFSET";

/// Print the byte offsets of a literal in a file's original, ascending, from 0
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The literal
    pattern: OsString,
    /// An archive, or a plain, gzip, xz or zstd file
    #[arg(default_value = "-")]
    file: PathBuf,
    /// Search the sequences of a FASTA file or archive, ignoring line breaks and case
    #[arg(long)]
    fasta: bool,
    #[command(flatten)]
    resources: Resources,
}

pub fn run(args: Args) -> Result<Status> {
    let mut out = output::printer()?;
    let matched = if args.fasta { in_fasta(&args, &mut out) } else { in_bytes(&args, &mut out) };
    out.flush()?;
    Ok(searching::status(matched.with_context(|| report::name(&args.file))?, false))
}

fn in_fasta(args: &Args, out: &mut impl Write) -> Result<bool> {
    let mut matched = false;
    let patterns = [args.pattern.as_encoded_bytes().to_vec()];
    searching::search_fasta(&args.file, &args.resources, &patterns, |_, name, offset| {
        matched = true;
        writeln!(out, "{name}:{offset}")
    })?;
    Ok(matched)
}

fn in_bytes(args: &Args, out: &mut impl Write) -> Result<bool> {
    let searcher = searching::searcher(&args.file, Content::open(&args.file)?, &args.resources.resolved())?;
    let print = |offset| -> Result<_> { Ok(ControlFlow::Continue(writeln!(out, "{offset}")?)) };
    let report = searcher.try_locate(args.pattern.as_encoded_bytes(), print)?;
    searching::give_hints(&args.file, &report);
    let matched = report.counts[0] > 0;
    if matched && report.from_utf16 {
        let name = report::name(&args.file);
        report::say(format_args!("{name}: the text is UTF-16, and these offsets are in its UTF-8 form"));
    }
    Ok(matched)
}
