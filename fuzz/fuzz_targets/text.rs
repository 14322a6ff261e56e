//! The parsers of what people type: patterns, sizes and FASTA.
#![no_main]

use std::ops::ControlFlow;
use std::sync::LazyLock;

use bwz::search::{Query, Searcher};

#[allow(dead_code)]
#[path = "../../src/cli"]
mod cli {
    pub mod fasta;
    pub mod flags;
    pub mod input;
    pub mod report;
}

const TEXT: &[u8] =
    b"The quick brown fox\n\njumps (over) [the] lazy_dog\r\n\xc3\xa9t\xc3\xa9 \xff 0123 aab{2}\nend";

/// The text in indexed blocks, which are skipped by the pattern's literals, and in one that is scanned.
static ARCHIVES: LazyLock<[Vec<u8>; 2]> =
    LazyLock::new(|| [bwz::stages::finely_indexed(TEXT, 40, 16).unwrap(), bwz::compress(TEXT).unwrap()]);

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let _ = cli::flags::parse_size(&String::from_utf8_lossy(data));
    for record in cli::fasta::parse(data).unwrap_or_default() {
        assert!(!record.sequence.iter().any(|byte| byte.is_ascii_lowercase() || byte.is_ascii_whitespace()));
    }
    // Large counts are valid, and only slow.
    let Some((&flags, pattern)) = data
        .split_first()
        .filter(|_| data.len() < 40 && data.iter().filter(|byte| byte.is_ascii_digit()).count() < 4)
    else {
        return;
    };
    let query = if flags & 1 == 0 { Query::regex([pattern]) } else { Query::regex([pattern]).ignore_case() };
    let [indexed, scanned] = ARCHIVES.each_ref().map(|archive| {
        let searcher = Searcher::new(&archive[..], &bwz::Options::new().threads(1));
        searcher
            .lines(&query, |line| query.matches(&line.text).map(|_| ControlFlow::Continue(())).unwrap())
            .map(|report| report.counts)
            .ok()
    });
    assert_eq!(indexed, scanned);
});
