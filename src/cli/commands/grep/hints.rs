//! Hints for searches that probably do not do what the user meant. A hint goes to standard error, and changes
//! neither the output nor the status.

use std::path::Path;

use bwz::search::LineEnds;

use super::args::Args;
use crate::cli::job::names;

const CRLF_HINT: &str = "hint: its lines end in CRLF, and a CR stops $ and -x from matching; use --crlf";
const CR_HINT: &str =
    "hint: its lines end in CR alone, so it is one long line; convert it, as with tr '\\r' '\\n'";
pub const TAR_HINT: &str = "hint: it is a tar; --members searches each file in it by itself";

/// The letters that mean something after a backslash in Perl's patterns, and only themselves in POSIX's.
const PERL_ESCAPES: &[u8] = b"dDhHtrnxpPAzZKQ";

/// Each of `patterns` may be several, with newlines between them.
fn each(patterns: &[Vec<u8>]) -> impl Iterator<Item = &[u8]> {
    patterns.iter().flat_map(|lines| lines.split(|&byte| byte == b'\n'))
}

fn are_literals(args: &Args) -> bool {
    args.fixed_strings || args.errors.is_some()
}

/// The hints to give for the first file that has each kind of line ends.
pub fn for_line_ends(args: &Args, patterns: &[Vec<u8>]) -> Vec<(LineEnds, &'static str)> {
    if args.no_messages || args.binary || args.null_data {
        return Vec::new();
    }
    let misses = !args.crlf && each(patterns).any(|pattern| misses_crlf(args, pattern));
    [(LineEnds::Cr, CR_HINT)].into_iter().chain(misses.then_some((LineEnds::CrLf, CRLF_HINT))).collect()
}

/// Whether a pattern asks for a line's end and makes no room for a CR before it.
fn misses_crlf(args: &Args, pattern: &[u8]) -> bool {
    let has = |part: &[u8]| !are_literals(args) && memchr::memmem::find(pattern, part).is_some();
    let takes_cr = [&br"\r"[..], br"\s*$", br"\s+$", b":space:]]*$", b":space:]]+$", b".*$", b".+$"];
    let has_end = args.line_regexp || has(b"$") && !has(br"\$") && !has(b"$]");
    has_end && !pattern.contains(&b'\r') && !takes_cr.into_iter().any(has)
}

/// A hint about the first piece of Perl's syntax in patterns that are read as POSIX's.
pub fn for_perl_syntax(args: &Args, patterns: &[Vec<u8>]) -> Option<String> {
    if args.no_messages || args.perl_regexp || are_literals(args) {
        return None;
    }
    each(patterns).find_map(|mut rest| {
        loop {
            rest = match rest {
                [] => return None,
                [b'\\', b'd', ..] => return Some(r"\d is no digit without -P; use [0-9], or -P".into()),
                [b'\\', letter, ..] if PERL_ESCAPES.contains(letter) => {
                    return Some(format!(r"\{} has Perl's meaning only with -P", char::from(*letter)));
                }
                [b'(', b'?', b'i', b')', ..] => return Some("(?i) needs -P; to ignore case, use -i".into()),
                [b'(', b'?', b':' | b'=' | b'!' | b'<' | b'i' | b'P', ..] if !args.basic_regexp => {
                    return Some("a group that starts with (? has Perl's meaning only with -P".into());
                }
                [b'\\', _, rest @ ..] | [_, rest @ ..] => rest,
            }
        }
    })
}

/// Whether a binary file is probably a tar: by its name, or because it starts with a short name and zeros.
pub fn is_tar(path: &Path, first_bytes: &[u8]) -> bool {
    const MIN_ZEROS: usize = 4;
    let (name, padding) = first_bytes.split_at(memchr::memchr(0, first_bytes).unwrap_or(0));
    let is_name = str::from_utf8(name).is_ok_and(|name| !name.is_empty() && !name.contains(char::is_control));
    names::is_tar(path) || is_name && padding.len() >= MIN_ZEROS && padding.iter().all(|&byte| byte == 0)
}
