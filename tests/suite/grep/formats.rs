//! Searching plain, gzip, xz and zstd files, and a folder that logrotate keeps.
#![cfg(feature = "other-formats")]

use std::io::Write;

use crate::packers::*;
use crate::support::*;

#[test]
fn every_format_is_known_by_content_and_its_members_are_one_text() {
    let text = sample("server.log");
    let (front, back) = text.split_at(occurrences(&text, b"ERROR")[5] + 2);
    let archive = Folder::with(&[("a", &bwz::compress(&text).unwrap())]);
    let mut files = PACKERS.map(|pack| [pack(front), pack(b""), pack(back)].concat()).to_vec();
    files.push([gzip(&text), vec![0; 1000]].concat());
    files.push([b"\x50\x2a\x4d\x18\x01\0\0\0x", &zstd(&text)[..]].concat());
    files.push(text.clone());
    for command in ["grep -nb -C1 ERROR", "count ERROR", "locate ERROR"] {
        let expected = archive.bwz(&format!("{command} a")).ok();
        for file in &files {
            let folder = Folder::with(&[("a.bz2", file)]);
            assert!(folder.bwz(&format!("{command} a.bz2")).ok() == expected, "{command}");
            assert!(folder.pipe(command, file).ok() == expected, "{command}");
        }
    }
    assert_eq!(archive.pipe("count --fasta ACGT", &gzip(b">a\nAC\nGT\n")).text(), "1\n");
}

#[test]
fn a_truncated_or_damaged_file_is_an_error_after_its_hits() {
    let text = [b"first hit\n", &prose(600_000, 1)[..], b"\nlast hit\n"].concat();
    for mut file in PACKERS.map(|pack| pack(&text)) {
        let folder = Folder::with(&[("cut", &file[..file.len() / 2]), ("next", b"next hit")]);
        let printed = folder.bwz("grep -h .hit$ cut next").ends(2, "cut: truncated");
        assert_eq!(printed, b"first hit\nnext hit\n");
        assert_eq!(folder.bwz("count hit cut").ends(2, "truncated"), b"");
        file.extend(b"and then something else");
        assert_eq!(folder.pipe("grep .hit$", &file).ends(2, "cannot unpack"), b"first hit\nlast hit\n");
    }
}

#[test]
fn every_line_before_the_damage_is_searched() {
    let text: Vec<u8> = (0..5000).flat_map(|line| format!("line {line}\n").into_bytes()).collect();
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(&text).and_then(|()| gzip.flush()).unwrap();
    let mut zstd = zstd::Encoder::new(Vec::new(), 1).unwrap();
    zstd.write_all(&text).and_then(|()| zstd.flush()).unwrap();
    for file in [[&gzip.get_ref()[..], &[0; 100]], [&zstd.get_ref()[..], &[0xff; 100]]] {
        assert!(Folder::with(&[("a", &file.concat())]).bwz("grep line a").ends(2, "cannot unpack") == text);
    }
}

#[test]
fn lzma_is_known_by_its_header() {
    let options = liblzma::stream::LzmaOptions::new_preset(1).unwrap();
    let stream = liblzma::stream::Stream::new_lzma_encoder(&options).unwrap();
    let file = read_all(liblzma::read::XzEncoder::new_stream(&b"miss\nhit\n"[..], stream));
    assert_eq!(Folder::with(&[("a.dat", &file)]).bwz("grep -n hit a.dat").text(), "2:hit\n");
}

#[test]
#[cfg(target_os = "linux")]
fn the_default_memory_limit_holds_for_a_long_window() {
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.window_log(29).and_then(|()| encoder.write_all(b"hit\n")).and_then(|()| encoder.flush()).unwrap();
    let folder = Folder::with(&[("a", &encoder.finish().unwrap())]);
    assert_eq!(folder.bwz("grep hit a").text(), "hit\n");
    folder.sh("ulimit -v 650000; bwz grep -T1 hit a").ends(2, "over the memory limit");
}

#[test]
#[cfg(target_os = "linux")]
fn files_side_by_side_share_the_default_memory_limit() {
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.window_log(26).and_then(|()| encoder.write_all(b"hit\n")).unwrap();
    let folder = Folder::with(&[("a", &encoder.flush().and_then(|()| encoder.finish()).unwrap())]);
    // Eight such windows at once would not fit.
    assert_eq!(folder.sh("ulimit -v 500000; bwz grep -T8 -h hit a a a a a a a a").text(), "hit\n".repeat(8));
}

#[test]
fn what_cannot_be_unpacked_is_never_a_silent_miss() {
    let mut archive = bwz::compress(b"hit").unwrap();
    archive[0] = b'x';
    let folder = Folder::with(&[
        ("damaged", &archive),
        ("zeros.bwz", &[0; 100]),
        ("empty.bwz", b""),
        ("zeros.gz", &[0; 100]),
        ("empty.gz", b""),
        ("empty.zst", b""),
        ("cut.xz", &xz(b"hit")[..4]),
        ("cut.zst", &zstd(b"hit")[..3]),
        ("lz4", b"\x04\x22\x4d\x18\x64\x40"),
        ("text", b"BZh9 is how a bzip2 file starts: a hit\n"),
        ("wide", &xz(b"hit")),
    ]);
    for name in
        ["damaged", "zeros.bwz", "empty.bwz", "zeros.gz", "empty.gz", "empty.zst", "cut.xz", "cut.zst", "lz4"]
    {
        folder.bwz(&format!("grep hit {name}")).ends(2, name);
        folder.bwz(&format!("count hit {name}")).ends(2, name);
    }
    assert_eq!(folder.bwz("count hit text").text(), "1\n");
    folder.bwz("grep --memory-limit 512K hit wide").ends(2, "memory limit");
}

#[test]
#[cfg(unix)]
#[ignore = "needs logrotate"]
fn the_stanza_in_the_docs_rotates_logs_that_one_grep_searches() {
    let docs = std::fs::read_to_string(in_repo("docs/logs.md")).unwrap();
    let stanza = docs.split("```").find(|block| block.contains("compresscmd")).unwrap();
    let folder = Folder::with(&[("logs/old.log.9.gz", &gzip(b"ERROR on day 0\n"))]);
    let logs = folder.path("logs");
    let stanza = stanza.replace("/var/log/app", logs.to_str().unwrap()).replace("/usr/local/bin/bwz", BWZ);
    let stanza = stanza.replace("/usr/local/bin/unbwz", folder.path("unbwz").to_str().unwrap());
    // The oldest log is mailed when it expires, which needs it unpacked.
    let stanza = stanza.replace("rotate 30", "rotate 3\n    mail root");
    folder.write("mailer", b"#!/bin/sh\ncat > \"$0.out\"\n");
    folder.sh(&format!("chmod +x mailer; ln -s {BWZ} unbwz")).ok();
    folder.write("app.conf", stanza.as_bytes());
    for day in 1..=4 {
        folder.sh(&format!("printf 'fine\\nERROR on day {day}\\n' >> logs/app.log")).ok();
        if day < 4 {
            folder.sh("chmod go-w app.conf logs; PATH=$PATH:/usr/sbin logrotate -f -s state app.conf").ok();
        }
    }
    folder.bwz("test logs/app.log.2.bwz logs/app.log.3.bwz").ok();
    let expected = "\
logs/app.log:ERROR on day 4
logs/app.log.1:ERROR on day 3
logs/app.log.2.bwz:ERROR on day 2
logs/app.log.3.bwz:ERROR on day 1
logs/old.log.9.gz:ERROR on day 0
";
    assert_eq!(folder.bwz("grep -r --all ERROR logs").text(), expected);
    folder.sh("PATH=$PATH:/usr/sbin logrotate -f -m $PWD/mailer -s state app.conf").ok();
    assert_eq!(folder.read("mailer.out"), b"fine\nERROR on day 1\n");
}
