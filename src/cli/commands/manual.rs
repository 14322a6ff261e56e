//! `--help`, `bwz help`, `bwz completions` and `bwz man`. All but the overview are made from the
//! definitions of the flags.

use std::ffi::OsString;
use std::io::Write;

use anyhow::{Context, Result};
use clap::{Arg, Command};

use crate::cli::output::Output;
use crate::cli::report::Status;

/// Print a shell's completion script
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  bwz completions bash > ~/.local/share/bash-completion/completions/bwz\n  bwz completions fish | source"
)]
pub struct Completions {
    /// The shell
    shell: clap_complete::Shell,
}

/// Print the manual page, in roff
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  bwz man | man -l -\n  bwz man grep > ~/.local/share/man/man1/bwz-grep.1"
)]
pub struct Man {
    /// Print this command's page, in place of the one that covers them all
    command: Option<String>,
}

/// `bwz --help`: one screen of what most people need.
const OVERVIEW: &str = "\
A fast block-sorting compressor whose archives can be searched without unpacking

Usage: bwz [OPTIONS] [FILE]...    Compress to FILE.bwz, with flags as in gzip
       bwz COMMAND [ARGUMENTS]    For example: bwz grep -n plan notes.txt.bwz

Commands:
  compress, decompress    FILE to FILE.bwz, and back; inputs are kept
  test, list              Check archives, or show what they hold
  grep, count, locate     Search without unpacking
  extract                 Read some lines or bytes, or files from a tar
  repeats, common, palindromes, explain, completions, man

Options:
  -d, -t, -l    Decompress, test or list
  -c, -o FILE   Write to standard output, or to FILE
  -f, --rm      Overwrite outputs; remove each input once its output is safe
  -r            Work on the files in folders
  -1 to -5      For less memory and finer seeking, not for compressing faster
  -6            The default: fast, with an index for searches
  -7 to -9      Smaller and slower; -7 suits logs and tables
  -T N          Use at most N threads
  --long        Store far repeats once, as in backups
  --parity      Add parity, with which --repair can mend damage
  --convert     Turn .gz, .xz, .zst or .bz2 into .bwz

'bwz COMMAND --help' has examples. 'bwz help' and 'bwz man' have every flag.
";

/// Prints the help that `arguments` ask for. `bwz help` has every flag, and a command's `--help` only names
/// the rare ones.
pub fn help(arguments: &[OsString], mut cli: Command) -> Result<Status> {
    cli.build();
    let is_full = arguments.first().is_some_and(|word| word == "help");
    let named = arguments.get(usize::from(is_full)).and_then(|word| cli.find_subcommand(word));
    if named.is_none() && !is_full {
        Output::stdout()?.write_all(OVERVIEW.as_bytes())?;
        return Ok(Status::Success);
    }
    let mut command = named.unwrap_or(&cli).clone();
    let is_rare = |flag: &&Arg| !is_full && flag.is_hide_short_help_set();
    let spelled = |flag: &Arg| match flag.get_short() {
        Some(letter) => format!("-{letter}"),
        None => format!("--{}", flag.get_long().unwrap_or_default()),
    };
    let rare: Vec<String> = command.get_arguments().filter(is_rare).map(spelled).collect();
    if !rare.is_empty() {
        let examples = command.get_after_help().map(ToString::to_string).unwrap_or_default();
        let (name, rare) = (command.get_name().to_owned(), rare.join(" "));
        command = command
            .after_help(format!("Rarer flags, which 'bwz help {name}' explains:\n  {rare}\n\n{examples}"));
    }
    command = command.mut_args(|flag| match flag.get_id().as_str() {
        "help" => flag.help("Print help"),
        _ if is_full => flag.hide_short_help(false),
        _ => flag,
    });
    command.print_help()?;
    Ok(Status::Success)
}

pub fn completions(args: Completions, mut cli: Command) -> Result<Status> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut cli, "bwz", &mut script);
    Output::stdout()?.write_all(&script)?;
    Ok(Status::Success)
}

pub fn man(args: Man, cli: Command) -> Result<Status> {
    let mut cli = cli.disable_help_subcommand(true);
    let mut page = Vec::new();
    cli.build();
    if let Some(name) = args.command {
        let command = cli.find_subcommand(&name).with_context(|| format!("there is no command {name:?}"))?;
        describe(command, "SH", &mut page)?;
    } else {
        describe(&cli, "SH", &mut page)?;
        cli.get_subcommands().try_for_each(|command| describe(command, "SS", &mut page))?;
    }
    Output::stdout()?.write_all(&page)?;
    Ok(Status::Success)
}

/// Appends a whole page (`SH`), or a section of one whose parts are subsections (`SS`).
fn describe(command: &Command, heading: &str, page: &mut Vec<u8>) -> Result<()> {
    let man = clap_mangen::Man::new(command.clone());
    let mut parts = Vec::new();
    if heading == "SH" {
        man.render_title(page)?;
        man.render_name_section(page)?;
    } else {
        writeln!(page, ".SH \"BWZ {}\"", command.get_name().to_uppercase())?;
    }
    man.render_synopsis_section(&mut parts)?;
    man.render_description_section(&mut parts)?;
    man.render_options_section(&mut parts)?;
    // The examples are set as they stand, which the crate's own section for them would not do.
    let examples = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    writeln!(
        parts,
        ".SH EXAMPLES\n.nf\n{}\n.fi",
        examples.trim_start_matches("Examples:\n").replace('\\', r"\e").replace('-', r"\-")
    )?;
    Ok(page.write_all(String::from_utf8(parts)?.replace(".SH ", &format!(".{heading} ")).as_bytes())?)
}
