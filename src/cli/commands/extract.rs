//! `bwz extract`

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufRead, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use bwz::{Archive, Decoder, Options};

use super::members::{self, Original, Tar};
use super::seeking;
use crate::cli::flags::{Resources, parse_size};
use crate::cli::input;
use crate::cli::job::pour;
use crate::cli::output::Output;
use crate::cli::report::{self, Status};
use crate::cli::system::Blocking;

const EXAMPLES: &str = "\
Examples:
  bwz extract big.log.bwz --offset 1G --length 4K
  bwz extract big.log.bwz --lines 1000000:1000020
  bwz extract big.log.bwz --lines 5000:           From line 5000 to the end
  bwz extract big.log.bwz --last 20               As tail -n 20
  bwz extract big.log.bwz --split 2/8             The second of eight shares
  bwz extract src.tar.bwz --member src/main.c
  bwz extract src.tar.bwz --as-tar --member 'src/*.h' | tar -x";

/// Print part of an archive's original, decoding only what holds it
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, group = clap::ArgGroup::new("part").required(true).multiple(true))]
pub struct Args {
    /// The archive
    #[arg(default_value = "-")]
    file: PathBuf,
    /// Start at this byte, counted from 0
    #[arg(long, value_name = "N", value_parser = parse_size, group = "part")]
    offset: Option<u64>,
    /// Print at most this many bytes
    #[arg(long, value_name = "N", value_parser = parse_size, group = "part")]
    length: Option<u64>,
    /// Print lines A to B, from 1 and inclusive; either may be left out
    #[arg(long, value_name = "A:B", value_parser = parse_lines, group = "part", conflicts_with_all = ["offset", "length"])]
    lines: Option<(u64, u64)>,
    /// Print the last N lines
    #[arg(long, value_name = "N", group = "part", conflicts_with_all = ["offset", "length", "lines", "split"])]
    last: Option<u64>,
    /// Print the I-th of N shares of whole lines, from 1; all N together are the original
    #[arg(long, value_name = "I/N", value_parser = parse_split, group = "part", conflicts_with_all = ["offset", "length", "lines"])]
    split: Option<(u64, u64)>,
    /// Print the file at PATH in a tar; also in plain, gzip, xz and zstd files
    #[arg(long, value_name = "PATH", allow_hyphen_values = true, group = "part", conflicts_with_all = ["offset", "length", "lines", "last", "split"])]
    member: Vec<OsString>,
    /// Print a tar of the members, for tar -x. --member then takes globs and folders, and may be repeated
    #[arg(long, requires = "member")]
    as_tar: bool,
    #[command(flatten)]
    saved_index: seeking::SavedIndex,
    #[command(flatten)]
    resources: Resources,
}

fn parse_lines(text: &str) -> Result<(u64, u64), &'static str> {
    let (first, last) = text.split_once(':').filter(|_| !text.is_empty()).unwrap_or((text, text));
    let number = |text: &str, default: u64| {
        if text.trim().is_empty() { Some(default) } else { text.trim().parse().ok() }
    };
    let lines = number(first, 1).zip(number(last, u64::MAX));
    lines
        .filter(|&(first, last)| 1 <= first && first <= last && !text.is_empty())
        .ok_or("expected A:B, A:, :B or A, with 1 <= A <= B")
}

fn parse_split(text: &str) -> Result<(u64, u64), &'static str> {
    let split = text
        .split_once('/')
        .and_then(|(share, shares)| share.trim().parse().ok().zip(shares.trim().parse().ok()));
    split.filter(|&(share, shares)| 1 <= share && share <= shares).ok_or("expected I/N, with 1 <= I <= N")
}

pub fn run(args: Args) -> Result<Status> {
    ensure!(args.as_tar || args.member.len() <= 1, "several members need --as-tar");
    let print = if args.member.is_empty() { extract } else { extract_members };
    print(&args, &mut Output::stdout()?).with_context(|| report::name(&args.file))?;
    Ok(Status::Success)
}

fn extract_members(args: &Args, out: &mut Output) -> Result<()> {
    let original = Original::open_for_seeking(&args.file, &args.saved_index, &args.resources)?;
    let tar = Tar::list(original, &args.file, false)?;
    if args.as_tar {
        members::extract::print_tar(tar, &args.member, out)
    } else {
        members::extract::print_content(tar, &args.member[0], out)
    }
}

fn extract(args: &Args, out: &mut Output) -> Result<()> {
    let options = args.resources.options();
    let file = input::open_compressed(&args.file)?;
    let mut archive = match seeking::by_index(&args.file, &file, &args.saved_index, &options, false)? {
        Some(archive) => archive,
        None if args.split.is_some() || args.last.is_some() => seeking::by_any_means(file, &options)?.0,
        None => return extract_from_front(args, file, &options, out),
    };
    let offset = args.offset.unwrap_or(0);
    let (start, end) = match (args.lines, args.last, args.split) {
        (Some((first, last)), ..) => {
            (archive.line_offset(first)?, archive.line_offset(last.saturating_add(1))?)
        }
        (_, Some(count), _) => (start_of_last_lines(&mut archive, count)?, archive.original_size()),
        (.., Some((share, shares))) => archive.share(share, shares).map(|range| (range.start, range.end))?,
        _ => (offset, offset.saturating_add(args.length.unwrap_or(u64::MAX))),
    };
    archive.seek(SeekFrom::Start(start))?;
    archive.read_ahead_to(end);
    pour(archive.take(end.saturating_sub(start)), out)?;
    Ok(())
}

/// As for `tail`, the bytes after the last newline are a line too.
fn start_of_last_lines(archive: &mut Archive, count: u64) -> bwz::Result<u64> {
    let newlines = archive.newline_count();
    let has_open_line = archive.line_offset(newlines + 1)? < archive.original_size();
    archive.line_offset((newlines + u64::from(has_open_line)).saturating_sub(count) + 1)
}

/// For a pipe, or an archive without an index: decodes as far as needed.
fn extract_from_front(args: &Args, file: File, options: &Options, out: &mut Output) -> Result<()> {
    let mut decoder = Decoder::with_options(Blocking(file), options);
    if let Some((first, last)) = args.lines {
        pour_lines(&mut decoder, first - 1, &mut io::sink())?;
        pour_lines(&mut decoder, last - first + 1, out)?;
    } else {
        pour((&mut decoder).take(args.offset.unwrap_or(0)), &mut io::sink())?;
        pour((&mut decoder).take(args.length.unwrap_or(u64::MAX)), out)?;
    }
    if decoder.ignored_trailing_bytes() {
        report::say(format_args!(
            "{}: ignored trailing bytes after the end of the archive",
            report::name(&args.file)
        ));
    }
    Ok(())
}

/// Copies up to `count` lines.
fn pour_lines(mut from: impl BufRead, count: u64, to: &mut impl Write) -> io::Result<()> {
    let mut done = 0;
    while done < count
        && let bytes @ [_, ..] = from.fill_buf()?
    {
        let last = memchr::memchr_iter(b'\n', bytes).find(|_| {
            done += 1;
            done == count
        });
        let len = last.map_or(bytes.len(), |newline| newline + 1);
        to.write_all(&bytes[..len])?;
        from.consume(len);
    }
    Ok(())
}
