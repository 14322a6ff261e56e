//! Archives keep opening. `tests/frozen/README.md` says what each one covers.

use std::collections::BTreeSet;

use crate::plain;
use crate::support::*;

fn frozen() -> Vec<(Vec<u8>, String)> {
    let sums = std::fs::read_to_string(in_repo("tests/frozen/originals.sha256")).unwrap();
    let entries = sums.lines().map(|line| line.split_once("  ").unwrap());
    entries
        .map(|(sum, name)| (std::fs::read(in_repo("tests/frozen").join(name)).unwrap(), sum.into()))
        .collect()
}

#[test]
fn every_frozen_archive_opens_and_searches() {
    for (archive, sum) in frozen() {
        let original = bwz::decompress(&archive).unwrap();
        assert_eq!(sha256(&original), sum);
        let pattern = &original[original.len() / 2..][..original.len().min(3)];
        let archive = bwz::Archive::new(std::io::Cursor::new(archive)).unwrap();
        assert_eq!(archive.original_size(), original.len() as u64);
        assert!(
            pattern.is_empty()
                || archive.count(pattern).unwrap()
                    == original.windows(3).filter(|&window| window == pattern).count() as u64
        );
    }
}

#[test]
fn every_frozen_archive_has_a_checksum_and_is_described() {
    let read = |name: &str| std::fs::read_to_string(in_repo("tests/frozen").join(name)).unwrap();
    let (sums, readme) = (read("originals.sha256"), read("README.md"));
    for entry in in_repo("tests/frozen").read_dir().unwrap() {
        if let Some(name) = entry.unwrap().file_name().to_str().unwrap().strip_suffix(".bwz") {
            assert!(
                sums.contains(&format!("  {name}.bwz\n")) && readme.contains(&format!("`{name}`")),
                "{name}"
            );
        }
    }
}

#[test]
fn the_frozen_saved_index_is_accepted() {
    let [archive, index] = ["saved.bz2", "saved.bz2.bwzi"]
        .map(|name| std::fs::read(in_repo("tests/frozen").join(name)).unwrap());
    let opened =
        bwz::Archive::with_index(std::io::Cursor::new(archive), &index[..], &bwz::Options::new()).unwrap();
    assert_eq!((opened.blocks().len(), opened.original_size()), (2, 187_500));
}

#[test]
fn the_plain_decoder_reads_the_frozen_archives() {
    for (archive, sum) in frozen()
        .into_iter()
        .filter(|(archive, _)| blocks_of(archive).iter().all(|block| block.original().end < 1 << 20))
    {
        assert_eq!(sha256(&plain::decode(&archive)), sum);
    }
}

#[test]
fn they_cover_every_method_filter_and_table_layout() {
    let blocks: Vec<_> = frozen().iter().flat_map(|(archive, _)| blocks_of(archive)).collect();
    let names: BTreeSet<&str> =
        blocks.iter().flat_map(|block| block.filter().into_iter().chain([block.method()])).collect();
    assert!(names.into_iter().eq([
        "arm64", "indexed", "long", "matches", "mix1", "mix2", "mix3", "noise", "numbers", "records",
        "repeats", "stored", "unwrap", "x86"
    ]));
    let wide: Vec<&str> = blocks
        .iter()
        .filter(|block| span(block.original()).len() > 1 << 24)
        .map(|block| block.method())
        .collect();
    assert_eq!(wide, ["indexed", "mix1"]);
}
