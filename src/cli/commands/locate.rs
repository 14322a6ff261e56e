//! `bwz locate`

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};

use super::searching;
use crate::cli::flags::Resources;
use crate::cli::output;
use crate::cli::report::{self, Status};

const EXAMPLES: &str = "\
Examples:
  bwz locate 'panic:' big.log.bwz
  bwz locate --fasta GAATTC genome.fa     Each as NAME:OFFSET";

/// Print the byte offsets of a literal in an archive's original, ascending, from 0
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The literal
    pattern: OsString,
    /// The archive
    #[arg(default_value = "-")]
    file: PathBuf,
    /// Search the sequences of a FASTA file or archive, ignoring line breaks and case
    #[arg(long)]
    fasta: bool,
    #[command(flatten)]
    resources: Resources,
}

pub fn run(args: Args) -> Result<Status> {
    let (pattern, options) = (args.pattern.into_encoded_bytes(), args.resources.options());
    let (mut out, mut written, mut matched) = (output::printer()?, Ok(()), false);
    let searched = if args.fasta {
        searching::search_fasta(&args.file, &options, &[pattern], |_, name, offset| {
            matched = true;
            writeln!(out, "{name}:{offset}")
        })
    } else {
        let print = |offset: u64| searching::stop_on_error(writeln!(out, "{offset}"), &mut written);
        searching::search_literals(&args.file, &options, |searcher| searcher.locate(&pattern, print))
            .map(|counts| matched = counts[0] > 0)
    };
    written.and_then(|()| out.flush())?;
    searched.with_context(|| report::name(&args.file))?;
    Ok(searching::status(matched, false))
}
