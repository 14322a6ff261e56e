//! What `count`, `locate` and `grep` share.

use std::ffi::OsString;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use bwz::search::{Report, Searcher};

use crate::cli::content::{self, Content};
use crate::cli::flags::Resources;
use crate::cli::report::{self, Status};
use crate::cli::system::{self, Blocking};
use crate::cli::{fasta, input};

/// The first operand is the pattern, unless flags have given some. The rest are files.
pub fn split_operands(
    mut operands: Vec<OsString>,
    has_patterns: bool,
) -> Result<(Option<Vec<u8>>, Vec<PathBuf>)> {
    ensure!(has_patterns || !operands.is_empty(), "no pattern was given (see --help)");
    let pattern = (!has_patterns).then(|| operands.remove(0).into_encoded_bytes());
    Ok((pattern, system::expand_wildcards(&Vec::from_iter(operands.into_iter().map(PathBuf::from)))))
}

/// The lines of a file, with newlines between them; `None` if it has none. Unless they are wanted `as_is`,
/// the way that an editor saved them changes nothing: a byte-order mark, UTF-16, CRLF or CR.
pub fn read_pattern_file(path: &Path, resources: &Resources, as_is: bool) -> Result<Option<Vec<u8>>> {
    let read = || -> Result<Vec<u8>> {
        // The text is held twice for a moment. Compiled, it would be far over the limit anyway.
        let most = resources.memory_limit.map_or(u64::MAX, |limit| limit / 4);
        let mut text = Vec::new();
        Blocking(input::open(path)?).take(most).read_to_end(&mut text)?;
        ensure!((text.len() as u64) < most, "over the memory limit: it has too many patterns");
        Ok(text)
    };
    let mut text = read().with_context(|| report::name(path))?;
    if !as_is {
        text = with_plain_lines(input::without_bom(&input::decode_utf16(&text)));
    }
    let has_lines = !text.is_empty();
    text.pop_if(|last| *last == b'\n');
    Ok(has_lines.then_some(text))
}

fn with_plain_lines(text: &[u8]) -> Vec<u8> {
    let end = if text.contains(&b'\n') { b'\n' } else { b'\r' };
    let lines = text.split(|&byte| byte == end).map(|line| line.strip_suffix(b"\r").unwrap_or(line));
    lines.collect::<Vec<_>>().join(&b'\n')
}

/// For `count` and `locate`.
pub fn searcher(path: &Path, content: Content, resources: &Resources) -> Result<Searcher<'static>> {
    content.refuse_unknown_compression(path)?;
    Ok(content.searcher(resources)?.decode_utf16())
}

/// The hints of `count` and `locate`, when `--fasta` is not given.
pub fn give_hints(path: &Path, report: &Report) {
    fasta::hint(&report::name(path), &report.first_bytes);
    hint_at_compression(|| report::name(path), &report.first_bytes);
}

/// Says so if an original that starts with `first_bytes` is compressed itself, which hides its text.
pub fn hint_at_compression(name: impl Fn() -> String, first_bytes: &[u8]) {
    let Some(format) = content::compressed_format(first_bytes) else { return };
    let name = name();
    report::say(format_args!("{name}: hint: its original is {format} data, whose text was not searched"));
}

/// Calls `visit` with the pattern's number, the record and the offset of each occurrence, in order
/// of record. Case and white space do not count.
pub fn search_fasta(
    path: &Path,
    resources: &Resources,
    patterns: &[Vec<u8>],
    mut visit: impl FnMut(usize, &str, usize) -> io::Result<()>,
) -> Result<()> {
    let patterns: Vec<Vec<u8>> =
        patterns.iter().map(|pattern| fasta::normalized(pattern).collect()).collect();
    ensure!(!patterns.iter().any(Vec::is_empty), "the pattern is empty");
    let automaton = aho_corasick::AhoCorasick::new(patterns)?;
    for record in fasta::parse(&content::read_text(path, bwz::index::max_len(), resources)?)? {
        automaton
            .find_overlapping_iter(&record.sequence)
            .try_for_each(|found| visit(found.pattern().as_usize(), &record.name, found.start()))?;
    }
    Ok(())
}

pub fn status(matched: bool, failed: bool) -> Status {
    match (failed, matched) {
        (true, _) => Status::SEARCH_FAILED,
        (false, true) => Status::Success,
        (false, false) => Status::NO_MATCH,
    }
}
