//! Reading the end of an archive, and seeking in a `.bz2` by a saved index.

use std::io::{Cursor, Read, Seek, SeekFrom};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bwz::{Archive, Error, Format, Options};

use crate::support::*;

fn bz2(text: &[u8]) -> Vec<u8> {
    pack(text, Options::new().format(Format::Bz2).level(1))
}

/// Spoils the middle of every block but the last, which only decoding can notice.
fn spoil_all_but_the_end(mut archive: Vec<u8>) -> Vec<u8> {
    for block in blocks_of(&archive).iter().rev().skip(1) {
        archive[block.stored().start.midpoint(block.stored().end) as usize] ^= 0x55;
    }
    archive
}

fn tail(text: &[u8], count: usize) -> Vec<u8> {
    let lines: Vec<&[u8]> = text.split_inclusive(|&byte| byte == b'\n').collect();
    lines[lines.len().saturating_sub(count)..].concat()
}

#[test]
fn last_lines_are_those_of_tail() {
    for text in ["", "\n", "a", "a\nb", "a\nb\n", "\n\na\n\n", "one\ntwo\nthree\nfour"] {
        let folder = Folder::with(&[]);
        let archives = [pack(text.as_bytes(), Options::new().block_size(3)), bz2(text.as_bytes())];
        for (archive, count) in archives.iter().flat_map(|archive| [0, 1, 2, 9].map(|count| (archive, count)))
        {
            let expected = tail(text.as_bytes(), count);
            assert_eq!(folder.pipe(&format!("extract --last {count}"), archive).ok(), expected, "{text:?}");
        }
    }
}

#[test]
fn last_lines_and_the_line_count_need_only_the_end() {
    let text = sample("server.log");
    let archive = spoil_all_but_the_end(pack(&text, Options::new().block_size(text.len() / 3 + 1)));
    let folder = Folder::with(&[("a", &archive)]);
    assert!(folder.bwz("extract --last 20 a").ok() == tail(&text, 20));
    assert!(folder.bwz("list a").text().contains(" 3000 "));
    assert!(folder.bwz("list --json a").text().contains("\"lines\": 3000"));
    folder.bwz("extract --last 2000 a").ends(2, "damaged");
}

#[test]
fn a_saved_index_spares_decoding_the_rest() {
    let text = [sample("server.log"), sample("server.log")].concat();
    let archive = [bz2(&text[..250_000]), bz2(b""), bz2(&text[250_000..])].concat();
    let folder = Folder::with(&[("a.bz2", &archive)]);
    let near_end = text.len() - 500;
    let reads = ["list -v", "extract --last 3", "extract --lines 5999:", "extract --split 900/900"];
    let expected = reads.map(|read| folder.bwz(&format!("{read} a.bz2")).ok());

    folder.bwz("list --save-index a.bz2").ok();
    assert!(folder.names() == ["a.bz2", "a.bz2.bwzi"] && folder.read("a.bz2.bwzi").len() < 150);
    folder.write("a.bz2", &spoil_all_but_the_end(archive));
    for (read, expected) in reads.iter().zip(expected) {
        assert_eq!(
            folder.bwz(&format!("{read} a.bz2")),
            Ran { status: 0, out: expected, err: String::new() }
        );
    }
    assert!(folder.bwz(&format!("extract --offset {near_end} a.bz2")).ok() == text[near_end..]);
    folder.bwz("extract --offset 0 a.bz2").ends(2, "damaged in block 1");

    let mut opened = Archive::open(folder.path("a.bz2")).unwrap();
    let mut end = Vec::new();
    opened.seek(SeekFrom::End(-500)).and_then(|_| opened.read_to_end(&mut end)).unwrap();
    assert!(end == text[near_end..] && opened.index_warning().is_none());
}

#[test]
fn a_stale_index_is_passed_over_with_a_warning() {
    let [first, second] = [1, 2].map(|seed| prose(3000, seed));
    let folder = Folder::with(&[("a.bz2", &[bz2(&first), bz2(&second), bz2(b"end")].concat())]);
    folder.bwz("list --save-index a.bz2").ok();
    // The size, the start and the end stay the same.
    folder.write("a.bz2", &[bz2(&second), bz2(&first), bz2(b"end")].concat());
    assert!(folder.bwz("extract --length 3000 a.bz2").ends(0, "a.bz2.bwzi: the saved index") == second);
    folder.bwz("list a.bz2").ends(0, "stale");
    assert!(Archive::open(folder.path("a.bz2")).unwrap().index_warning().is_some());
    assert_eq!(folder.bwz("list --save-index a.bz2").err + &folder.bwz("list a.bz2").err, "");
}

#[test]
fn every_damaged_index_is_noticed() {
    let archive = bz2(&prose(250_000, 3));
    let mut index = Vec::new();
    Archive::from_bytes(&archive, &Options::new()).unwrap().save_index(&mut index).unwrap();
    let open = |index: &[u8]| Archive::with_index(Cursor::new(archive.clone()), index, &Options::new());
    assert_eq!(open(&index).unwrap().original_size(), 250_000);
    for at in 0..index.len() {
        let mut flipped = index.clone();
        flipped[at] ^= 1 << (at % 8);
        for damaged in [&flipped, &index[..at]] {
            assert!(matches!(open(damaged), Err(Error::UnusableIndex { .. })), "byte {at}");
        }
    }
}

#[test]
fn only_a_bz2_file_gets_an_index() {
    let folder = Folder::with(&[("a.bwz", &bwz::compress(b"text").unwrap())]);
    folder.bwz("list --save-index a.bwz").ends(0, "holds its own");
    folder.pipe("list --save-index", &bz2(b"text")).ends(1, "needs a file");
    assert_eq!(folder.names(), ["a.bwz"]);
}

#[test]
fn a_saved_index_can_lie_elsewhere() {
    let text = sample("server.log");
    let archive = bz2(&text);
    let folder = Folder::with(&[("a.bz2", &archive), ("b.bz2", &archive)]);
    folder.bwz("list --save-index --saved-index b.bz2 a.bz2").ends(1, "is not a saved index");
    folder.bwz("list --saved-index i a.bz2 b.bz2").ends(1, "only one");
    assert!(folder.bwz("extract --last 1 --saved-index i a.bz2").ends(0, "i: there is no") == tail(&text, 1));
    for _ in 0..2 {
        folder.bwz("list --save-index --saved-index i a.bz2").ok();
    }
    assert!(folder.names() == ["a.bz2", "b.bz2", "i"] && folder.read("b.bz2") == archive);
    folder.write("a.bz2", &spoil_all_but_the_end(archive));
    assert!(folder.bwz("extract --last 1 --saved-index i a.bz2").ok() == tail(&text, 1));
    assert!(folder.bwz("list --saved-index i a.bz2").text().contains(" 3000 "));
    let file = std::fs::File::open(folder.path("a.bz2")).unwrap();
    let opened = Archive::by_index(file, Some(&folder.path("i")), &Options::new()).unwrap();
    assert_eq!(opened.unwrap().newline_count(), 3000);
}

#[test]
fn reads_near_each_other_decode_their_block_once_if_memory_allows() {
    let text = prose(400_000, 4);
    let bytes = pack(&text, Options::new().block_size(100_000).level(7));
    let decoded_bytes = |options: Options| {
        let total = Arc::<AtomicU64>::default();
        let counter = Arc::clone(&total);
        let options = options.threads(1).progress(move |bytes| _ = counter.fetch_add(bytes, Relaxed));
        let mut archive = Archive::from_bytes(&bytes, &options).unwrap();
        for at in (0..12).map(|number| number * 100_007 % 399_000) {
            let mut part = [0; 100];
            archive.seek(SeekFrom::Start(at as u64)).and_then(|_| archive.read_exact(&mut part)).unwrap();
            assert_eq!(part, text[at..][..100]);
        }
        total.load(Relaxed) as usize
    };
    assert!(decoded_bytes(Options::new()) <= bytes.len());
    let Err(Error::MemoryLimit { needed, .. }) =
        bwz::decompress_with(&bytes, &Options::new().memory_limit(1))
    else {
        panic!("one byte is enough")
    };
    assert!(decoded_bytes(Options::new().memory_limit(needed)) > 2 * bytes.len());
}
