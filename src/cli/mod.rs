//! The command line: arguments, files and the terminal. It uses only the library's public API.

mod ahead;
mod commands;
mod content;
mod fasta;
mod file_list;
mod flags;
mod hints;
mod input;
mod job;
mod output;
mod report;
mod sparse;
mod system;

use std::ffi::OsString;
use std::path::Path;

use clap::error::ErrorKind;
use clap::{Parser, Subcommand};
use commands::{
    bzip2, common, compress, count, decompress, explain, extract, grep, list, locate, manual, palindromes,
    repeats, short, test,
};
use job::names;
use report::Status;

/// The program's other names, and the flags that they stand for.
const DECOMPRESSING_NAMES: [(&str, &str); 2] = [("unbwz", "-d"), ("bwzcat", "-dc")];

const EXAMPLES: &str = "\
Examples:
  bwz compress notes.txt              Write notes.txt.bwz, and keep notes.txt
  bwz decompress notes.txt.bwz        Restore notes.txt
  bwz grep -n plan notes.txt.bwz      Search without unpacking
  tar -I bwz -cf src.tar.bwz src      Without a command, flags work as in gzip

Exit status: 0 success, 1 usage or I/O error, 2 damaged or foreign data. The searches exit as grep does.
BWZ_LEVEL and BWZ_THREADS set the default level and number of threads.";

/// A fast block-sorting compressor whose archives can be searched without unpacking
#[derive(Parser)]
#[command(name = "bwz", version, args_conflicts_with_subcommands = true, args_override_self = true, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    short: short::Args,
}

// A command's flags are set up only if it is the one that runs, which shortens every start.
#[derive(Subcommand)]
#[command(defer = true)]
enum Command {
    Compress(compress::Args),
    Decompress(decompress::Args),
    Test(test::Args),
    List(list::Args),
    Grep(grep::Args),
    Count(count::Args),
    Locate(locate::Args),
    Extract(extract::Args),
    Repeats(repeats::Args),
    Common(common::Args),
    Palindromes(palindromes::Args),
    Explain(explain::Args),
    Completions(manual::Completions),
    Man(manual::Man),
}

pub fn run() -> Status {
    system::set_up();
    let mut arguments: Vec<OsString> = std::env::args_os().collect();
    if let Some((_, flags)) = DECOMPRESSING_NAMES.iter().find(|(name, _)| is_invoked_as(name, &arguments)) {
        arguments.insert(1, flags.into());
    }
    // For the searches, 1 means "no match", so every failure is 2.
    let is_search =
        arguments.get(1).is_some_and(|word| ["grep", "count", "locate"].iter().any(|search| word == search));
    let result = match bzip2::NAMES.into_iter().find(|name| is_invoked_as(name, &arguments)) {
        Some(name) => bzip2::run(name, &arguments[1..]),
        None => parse_and_run(arguments),
    };
    result.unwrap_or_else(|error| match report::failure(&error) {
        Status::Failed if is_search => Status::SEARCH_FAILED,
        status => status,
    })
}

/// Whether the program was started through a link with this name.
fn is_invoked_as(name: &str, arguments: &[OsString]) -> bool {
    let own =
        arguments.first().and_then(|path| Path::new(path).file_name()).unwrap_or_default().as_encoded_bytes();
    let own = names::without_suffix(own, std::env::consts::EXE_SUFFIX).unwrap_or(own);
    names::without_suffix(own, name) == Some(b"")
}

fn parse_and_run(mut arguments: Vec<OsString>) -> anyhow::Result<Status> {
    if arguments.get(1).is_some_and(|word| word == "grep") {
        let typed = arguments.split_off(2);
        arguments.extend(grep::expand_short_flags(typed));
    }
    match Cli::try_parse_from(&arguments) {
        Err(error) if error.kind() == ErrorKind::DisplayHelp => manual::help(&arguments[1..], definitions()),
        parsed => dispatch(parsed?),
    }
}

/// Every command with all its flags.
fn definitions() -> clap::Command {
    <Cli as clap::CommandFactory>::command()
}

fn dispatch(cli: Cli) -> anyhow::Result<Status> {
    match cli.command {
        None => short::run(cli.short),
        Some(Command::Compress(args)) => compress::run(args),
        Some(Command::Decompress(args)) => decompress::run(args),
        Some(Command::Test(args)) => test::run(args),
        Some(Command::List(args)) => list::run(args),
        Some(Command::Grep(args)) => grep::run(args),
        Some(Command::Count(args)) => count::run(args),
        Some(Command::Locate(args)) => locate::run(args),
        Some(Command::Extract(args)) => extract::run(args),
        Some(Command::Repeats(args)) => repeats::run(args),
        Some(Command::Common(args)) => common::run(args),
        Some(Command::Palindromes(args)) => palindromes::run(args),
        Some(Command::Explain(args)) => explain::run(args),
        Some(Command::Completions(args)) => manual::completions(args, definitions()),
        Some(Command::Man(args)) => manual::man(args, definitions()),
    }
}
