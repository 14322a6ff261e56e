//! `bwz grep`.
//!
//! The library finds the lines ([`bwz::search`]). The files here do what GNU grep does around that.
//!
//! | File | Job |
//! |---|---|
//! | [`args`], [`short_flags`] | the flags, and the query that they make |
//! | [`choice`], [`globs`], [`order`] | which files are searched, and in what order |
//! | [`hints`] | patterns that probably mean something else than was meant |
//! | [`session`] | going through them in order, and all that is said about each on standard error |
//! | [`file`], [`members`] | searching one of them, with the rules for binary files; or each file in a tar |
//! | [`printer`], [`held`] | the output, and keeping it until its file's turn |

mod args;
pub mod choice;
mod file;
pub mod globs;
mod held;
mod hints;
mod members;
mod order;
mod printer;
mod session;
mod short_flags;

use std::io;
use std::ops::ControlFlow;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
pub use args::Args;
use args::BinaryFiles;
use bwz::search::Searcher;
use choice::Choice;
use file::Search;
use printer::Style;
use session::Session;
pub use short_flags::expand_short_flags;

use super::searching;
use crate::cli::output::{self, Output};
use crate::cli::report::{self, Status};
use crate::cli::system::{self, FileInfo};

fn is_utf8_locale() -> bool {
    let locale = ["LC_ALL", "LC_CTYPE", "LANG"]
        .into_iter()
        .find_map(|name| std::env::var(name).ok().filter(|value| !value.is_empty()));
    locale.as_deref().unwrap_or(system::DEFAULT_LOCALE).to_ascii_lowercase().replace('-', "").contains("utf8")
}

pub fn run(mut args: Args) -> Result<Status> {
    ensure!(!args.only_matching || args.errors.unwrap_or(0) == 0, "-o does not work with --errors");
    args.resources = args.resources.resolved();
    let has_patterns = !args.regexp.is_empty() || !args.file.is_empty();
    let (pattern, paths) = searching::split_operands(std::mem::take(&mut args.operands), has_patterns)?;
    let mut patterns: Vec<Vec<u8>> =
        args.regexp.iter().map(|pattern| pattern.as_encoded_bytes().to_vec()).chain(pattern).collect();
    for path in &args.file {
        patterns.extend(searching::read_pattern_file(path, &args.resources, args.binary)?);
    }
    if args.is_hopeless(&patterns) {
        return Ok(Status::NO_MATCH);
    }
    if let Some(hint) = hints::for_perl_syntax(&args, &patterns) {
        report::say(format_args!("hint: {hint}"));
    }
    let hints = hints::for_line_ends(&args, &patterns);

    let out = output::printer()?;
    let choice = Choice::new(&args.file_rules(), &paths);
    let search = Arc::new(prepare(args, patterns, paths.len() > 1, out.get_ref())?);
    let status = Session { search: &search, out, follows_group: false, hints, has_named_tar: false }
        .search_all(choice.files)?;
    let is_settled = search.args.quiet && status == Status::Success;
    if !(search.args.no_messages || is_settled) {
        choice::report_passed_over(choice.passed_over);
    }
    Ok(status)
}

/// Compiles the patterns, and settles all else that is the same for every file.
fn prepare(args: Args, patterns: Vec<Vec<u8>>, has_many_operands: bool, out: &Output) -> Result<Search> {
    let utf8 = is_utf8_locale();
    let query = args.query(&patterns, utf8);
    drop(patterns);
    // Searching an empty text makes invalid or oversized patterns fail here, and not again for each file.
    let nothing = Searcher::new(io::empty(), &args.resources.options()).uncompressed();
    match nothing.lines(&query, |_| ControlFlow::Break(())) {
        Err(error @ bwz::Error::MemoryLimit { .. }) => Err(error).context("the patterns")?,
        searched => searched?,
    };
    let style = Style {
        color: args.wants_color(),
        is_terminal: out.is_terminal(),
        interactive: args.line_buffered || out.is_terminal(),
        only_utf8: utf8 && args.binary_files() != BinaryFiles::Text,
    };
    let may_grow = |output: &FileInfo| output.is_file() && args.prints_lines() && args.max_count() > 1;
    let output = FileInfo::of(&system::stdout()?).ok().filter(may_grow);
    Ok(Search { args, query, style, has_many_operands, output })
}
