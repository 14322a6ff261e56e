//! The parsers of what people type: patterns, sizes and FASTA.
#![no_main]

use std::ops::ControlFlow;
use std::sync::LazyLock;

use bwz::search::{Query, Searcher};

#[allow(dead_code, unused_imports)]
#[path = "../../src/cli"]
mod cli {
    pub mod fasta;
    pub mod flags;
    pub mod input;
    pub mod report;
    pub mod system;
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
    type Syntax = fn([&[u8]; 1]) -> Query;
    let syntaxes: [Syntax; 4] = [
        |pattern| Query::regex(pattern),
        |pattern| Query::basic_regex(pattern),
        |pattern| Query::perl_regex(pattern),
        |pattern| Query::literal(pattern),
    ];
    let switches: [fn(Query) -> Query; 6] = [
        Query::ignore_case,
        Query::utf8,
        Query::whole_words,
        Query::whole_lines,
        Query::crlf,
        Query::null_data,
    ];
    let chosen = switches.iter().enumerate().filter(|(bit, _)| flags >> bit & 1 == 1);
    let query = chosen.fold(syntaxes[usize::from(flags >> 6)]([pattern]), |query, (_, apply)| apply(query));
    let [indexed, scanned] = ARCHIVES.each_ref().map(|archive| {
        let searcher = Searcher::new(&archive[..], &bwz::Options::new().threads(1));
        searcher.try_lines(&query, |line| query.matches(&line.text).map(|_| ControlFlow::Continue(())))
    });
    // A pattern may be invalid, or reach the limit for backtracking in a line that an index passes over.
    match (indexed, scanned) {
        (Ok(indexed), Ok(scanned)) => assert_eq!(indexed.counts, scanned.counts),
        (Err(error), _) | (_, Err(error)) => assert!(matches!(error, bwz::Error::InvalidInput(_)), "{error}"),
    }
});
