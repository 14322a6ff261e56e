//! Repair gives an archive's exact bytes back, or else fails.

use std::cmp::Ordering;
use std::io::{Cursor, Write};

use bwz::{Archive, Encoder, Format, Means, Options, Repair};

use crate::support::*;

const SECTOR: usize = 4096;

fn repaired(damaged: &[u8]) -> Result<Vec<u8>, bwz::Error> {
    let repair = Repair::new(Cursor::new(damaged.to_vec()), &Options::new().threads(1))?;
    let mut bytes = Vec::new();
    repair.write_to(&mut bytes).map(|()| bytes)
}

/// The archive with these bytes overwritten: by zeros if the seed is even, and else by noise.
fn with_hole(archive: &[u8], start: usize, len: usize, seed: u64) -> Vec<u8> {
    let mut damaged = archive.to_vec();
    let hole = &mut damaged[start..archive.len().min(start + len)];
    if seed.is_multiple_of(2) {
        hole.fill(0)
    } else {
        fastrand::Rng::with_seed(seed).fill(hole)
    }
    damaged
}

fn with_parity(text: &[u8], percent: f64) -> Vec<u8> {
    pack(text, Options::new().parity(percent))
}

/// Changes each `step`th byte in turn. Version 2 can stand for 1, so those two cannot be told apart.
fn mend_every_byte(archive: &[u8], step: usize) {
    let mut rng = fastrand::Rng::with_seed(1);
    for at in (0..archive.len()).filter(|at| at % step == 0 || *at < 40 || archive.len() - at < 40) {
        let mut damaged = archive.to_vec();
        damaged[at] ^= [archive[at].max(1), 0x80, rng.u8(1..)][rng.usize(..3)];
        let is_version = archive[..at].ends_with(b"BWZ\x1a");
        let result = repaired(&damaged).unwrap_or_else(|error| panic!("byte {at}: {error}"));
        let is_ambiguous =
            is_version && result[at] + archive[at] == 3 && result[at + 1..] == archive[at + 1..];
        assert!(result == archive || is_ambiguous, "byte {at}");
    }
}

#[test]
fn every_byte_of_a_small_archive_is_mended() {
    let text = prose(300, 1);
    let streams = [
        pack(&text, Options::new().index(true).block_size(200)),
        pack(b"", Options::new()),
        pack(&noise(40, 2), Options::new()),
        pack(&text, Options::new().level(9)),
    ];
    mend_every_byte(&streams.concat(), 1);
    mend_every_byte(&with_parity(&text, 2.0), 47);
}

#[test]
fn a_wrong_version_is_inferred() {
    let records = std::fs::read(in_repo("tests/frozen/records-parts.bwz")).unwrap();
    for (archive, wrong) in [
        (pack(b"text", Options::new()), [0, 3, 4]),
        (records, [1, 3, 255]),
        (with_parity(b"", 2.0), [1, 2, 4]),
    ] {
        for version in wrong {
            assert!(repaired(&[&archive[..4], &[version], &archive[5..]].concat()).unwrap() == archive);
        }
    }
}

/// The frozen archives have every method of every release.
fn mend_the_frozen_archives(bytes_of_each: usize, longest_original: u64) {
    for entry in in_repo("tests/frozen").read_dir().unwrap() {
        let path = entry.unwrap().path();
        let archive = std::fs::read(&path).unwrap();
        // The zeros between the streams of `joined` belong to no unit.
        let is_suitable = path.extension() == Some("bwz".as_ref()) && !path.ends_with("joined.bwz");
        if is_suitable && Archive::open(&path).unwrap().original_size() <= longest_original {
            let step = archive.len().div_ceil(bytes_of_each);
            for at in (5..archive.len()).step_by(step) {
                let mut damaged = archive.clone();
                damaged[at] = !archive[at];
                assert!(repaired(&damaged).unwrap() == archive, "{path:?}, byte {at}");
            }
        }
    }
}

#[test]
fn archives_of_every_release_are_mended() {
    mend_the_frozen_archives(3, 300_000);
}

#[test]
#[ignore = "takes minutes"]
fn slow_every_method_is_mended_all_over() {
    mend_the_frozen_archives(150, 1 << 20);
    mend_every_byte(&with_parity(b"text", 2.0), 1);
}

#[test]
fn one_byte_in_each_unit_is_mended_at_once() {
    let archive = pack(&prose(3000, 1), Options::new().block_size(1000));
    let frames = blocks_of(&archive).into_iter().map(|block| span(block.stored()));
    let wrong: Vec<usize> = [1]
        .into_iter()
        .chain(frames.flat_map(|frame| [frame.start + 5, frame.end - 7]))
        .chain([archive.len() - 1])
        .collect();
    let mut damaged = archive.clone();
    wrong.iter().for_each(|&at| damaged[at] ^= 0x81);
    let repair = Repair::new(Cursor::new(damaged.clone()), &Options::new()).unwrap();
    assert!(
        repair
            .mends()
            .iter()
            .map(|mend| (span(mend.range.clone()), mend.means))
            .eq(wrong.iter().map(|&at| (at..at + 1, Means::Checksum)))
    );
    assert!(repair.is_complete() && repaired(&damaged).unwrap() == archive);
    damaged[wrong[2] - 1] ^= 1;
    assert!(repaired(&damaged).unwrap_err().is_bad_data());
}

#[test]
fn a_sector_is_covered_at_any_offset_however_small_the_archive() {
    for (len, step) in [(0, 89), (3000, 97), (40_000, 499)] {
        let archive = with_parity(&noise(len, 1), 2.0);
        assert!(archive.len() < len + 2 * SECTOR);
        for start in (0..archive.len()).step_by(step) {
            assert!(
                repaired(&with_hole(&archive, start, SECTOR, start as u64)).unwrap() == archive,
                "{len} at {start}"
            );
        }
        for lost in [1, 30, 1000, SECTOR] {
            assert!(repaired(&archive[..archive.len() - lost]).unwrap() == archive, "{len} less {lost}");
        }
    }
}

#[test]
fn holes_up_to_the_limit_are_mended_and_those_past_it_are_refused() {
    // The manual's figures: 5 MB at 2% has nine parity shards of 11 kB.
    let text = noise(5_000_000, 1);
    let archive = with_parity(&text, 2.0);
    assert!((archive.len() as f64) < 1.025 * pack(&text, Options::new()).len() as f64);
    let mut rng = fastrand::Rng::with_seed(2);
    for seed in 0..4 {
        let start = rng.usize(..4_800_000);
        assert!(repaired(&with_hole(&archive, start, 77_000, seed)).unwrap() == archive);
        assert!(repaired(&with_hole(&archive, start, 102_000, seed)).unwrap_err().is_bad_data());
        let four_holes = (0..4).fold(archive.clone(), |damaged, _| {
            with_hole(&damaged, rng.usize(..archive.len()), SECTOR, seed)
        });
        assert!(repaired(&four_holes).unwrap() == archive);
    }
    assert!(repaired(&archive[..archive.len() - 77_000]).unwrap() == archive);
    assert!(repaired(&archive[..archive.len() - 130_000]).unwrap_err().is_bad_data());
}

#[test]
fn each_group_of_a_large_archive_has_its_own_parity() {
    // One huge frame makes two groups, and the frame after it a third.
    let text = noise(66 << 20, 1);
    let archive = pack(&text, Options::new().parity(1.0).block_size(65 << 20));
    let holes = [0, 40 << 20, (65 << 20) + 400_000, archive.len() - 300_000, archive.len() - 100];
    let mut damaged = archive.clone();
    holes.iter().for_each(|&start| damaged[start..archive.len().min(start + 100)].fill(7));
    assert!(repaired(&damaged).unwrap() == archive);
    assert!((archive.len() as f64) < 1.015 * text.len() as f64);
}

#[test]
fn no_damage_ever_gives_wrong_bytes() {
    let first = pack(&prose(9000, 1), Options::new().parity(5.0).block_size(2000));
    let archive = [first.clone(), with_parity(b"more", 2.0)].concat();
    let text = bwz::decompress(&archive).unwrap();
    let mut rng = fastrand::Rng::with_seed(3);
    let mut outcomes = [0, 0];
    for seed in 0..300 {
        let mut damaged = archive.clone();
        for _ in 0..rng.usize(1..5) {
            let (start, len) = (rng.usize(..damaged.len() - 1), 1 << rng.usize(..13));
            let end = (damaged.len() - 1).min(start + len);
            match rng.usize(..6) {
                0 => drop(damaged.drain(start..end)),
                1 => drop(damaged.splice(start..start, noise(len, seed))),
                2 => {
                    let to = rng.usize(..damaged.len() - (end - start));
                    damaged.copy_within(start..end, to)
                }
                _ => damaged = with_hole(&damaged, start, len, seed),
            }
        }
        let result = repaired(&damaged);
        // Where bytes were added or taken out, a stream may be restored beside zeros, which pass for padding.
        // And a stream that was taken out whole leaves no trace.
        let is_right = |bytes: &Vec<u8>| match damaged.len().cmp(&archive.len()) {
            Ordering::Equal => *bytes == archive,
            Ordering::Less if *bytes == first => true,
            _ => bwz::decompress(bytes).unwrap() == text,
        };
        assert!(result.as_ref().map_or_else(bwz::Error::is_bad_data, is_right), "seed {seed}");
        outcomes[usize::from(result.is_ok())] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > 50), "{outcomes:?}");
}

#[test]
fn an_archive_that_was_appended_after_a_lost_end_is_not_overwritten() {
    let archive = with_parity(b"first", 2.0);
    for format in [Format::Bwz, Format::Bz2] {
        let joined =
            [&archive[..archive.len() - 2000], &pack(b"second", Options::new().format(format))].concat();
        assert!(repaired(&joined).unwrap_err().is_bad_data());
    }
}

#[test]
fn parity_works_with_flushes_rsyncable_and_joined_archives() {
    let text = prose(60_000, 1);
    let mut encoder =
        Encoder::with_options(Vec::new(), &Options::new().parity(2.0).rsyncable(true).block_size(9000))
            .unwrap();
    for part in text.chunks(25_000) {
        encoder.write_all(part).unwrap();
        encoder.end_stream().unwrap();
    }
    let archive = [pack(b"no parity here", Options::new()), encoder.finish().unwrap()].concat();
    let opened = Archive::new(Cursor::new(archive.clone())).unwrap();
    assert!(
        opened.parity_size() > 3 * SECTOR as u64
            && opened.count(b"the").unwrap() == occurrences(&text, b"the").len() as u64
    );
    assert!(crate::plain::decode(&archive)[14..] == text);
    for start in (100..archive.len()).step_by(1999) {
        assert!(repaired(&with_hole(&archive, start, SECTOR, 1)).unwrap() == archive, "{start}");
    }
}

#[test]
fn the_frozen_parity_still_mends() {
    let archive = std::fs::read(in_repo("tests/frozen/parity.bwz")).unwrap();
    for start in [0, archive.len() - SECTOR] {
        assert!(repaired(&with_hole(&archive, start, SECTOR, 0)).unwrap() == archive);
    }
}

#[test]
fn the_program_repairs_in_place_and_says_what_it_did() {
    let text = prose(30_000, 1);
    let folder = Folder::with(&[("a", &text)]);
    folder.bwz("--rm a").ok();
    folder.bwz("--convert --parity -f a.bwz").ok();
    let archive = folder.read("a.bwz");
    assert!(archive == with_parity(&text, 2.0) && folder.bwz("list a.bwz").text().contains("mix1,parity"));
    folder.bwz("--repair a.bwz").ends(0, "a.bwz: is sound");

    let damaged = with_hole(&archive, 0, SECTOR, 0);
    folder.write("a.bwz", &damaged);
    folder.bwz("test a.bwz").ends(2, "a.bwz: bwz --repair can mend it");
    folder.bwz("-d a.bwz").ends(2, "--repair can mend it");
    assert!(folder.bwz("-dc --recover a.bwz").ends(0, "from parity") == text);
    assert!(
        folder.pipe("-d --recover", &damaged).ok() == text
            && folder.pipe("--repair", &damaged).ok() == archive
    );
    folder.bwz("--repair -o b.bwz a.bwz").ok();
    assert!(folder.read("a.bwz") == damaged && folder.read("b.bwz") == archive);
    folder.bwz("--repair --rm a.bwz").ends(0, "a.bwz: mended bytes 0..4096 from parity");
    assert!(folder.read("a.bwz") == archive && folder.names() == ["a.bwz", "b.bwz"]);

    // Damage to the parity alone is found too.
    folder.write("a.bwz", &with_hole(&archive, archive.len() - 2000, 10, 1));
    folder.bwz("test a.bwz").ends(2, "--repair can mend it");
}

#[test]
fn what_cannot_be_repaired_is_left_untouched() {
    let text = prose(3000, 1);
    for format in [Format::Bwz, Format::Bz2] {
        let sound = pack(&text, Options::new().format(format));
        let mut damaged = with_hole(&sound, 100, 50, 0);
        *damaged.last_mut().unwrap() ^= 1;
        let folder = Folder::with(&[("a.bwz", &damaged), ("sound", &sound)]);
        folder.bwz("--repair a.bwz sound").ends(2, "--recover");
        assert_eq!(folder.bwz("--repair -c a.bwz").ends(2, "--recover"), b"");
        assert!(!folder.bwz("test a.bwz").err.contains("--repair"));
        assert!(folder.read("a.bwz") == damaged && folder.names() == ["a.bwz", "sound"]);
    }
}

#[test]
fn recovery_mends_first_and_fills_what_stays_lost() {
    let text = prose(4000, 1);
    let archive = pack(&text, Options::new().block_size(1000));
    let starts: Vec<usize> = blocks_of(&archive).iter().map(|block| block.stored().start as usize).collect();
    let mut damaged = with_hole(&archive, starts[1] - 3, 50, 0);
    damaged[starts[3] + 60] ^= 1;
    let folder = Folder::with(&[("a.bwz", &damaged)]);
    assert!(folder.bwz("-dc --recover a.bwz").ends(2, "recovered 2000 bytes") == text[2000..]);
    let filled = folder.bwz("decompress -c --recover --fill a.bwz").ends(2, "recovered 2000 bytes");
    assert!(filled == [&[0; 2000], &text[2000..]].concat());
    folder.bwz("-d --fill a.bwz").ends(1, "--recover");
}

#[test]
fn parity_is_refused_where_it_cannot_be_had() {
    let folder = Folder::with(&[("a", b"text")]);
    folder.bwz("--parity --format-version 2 a").ends(1, "needs format version 3");
    folder.bwz("--parity --format bz2 a").ends(1, "bz2");
    for percent in ["0", "101", "nan", "much"] {
        folder.bwz(&format!("--parity={percent} a")).ends(1, "parity");
    }
    assert_eq!(folder.names(), ["a"]);
    assert!(folder.bwz("-c --parity=0.5% a").ok() == with_parity(b"text", 0.5));
}

#[test]
#[cfg(unix)]
fn adding_parity_keeps_the_level_and_the_table_of_members() {
    let folder = Folder::with(&[("tree/a", &prose(9000, 1)), ("tree/b", b"text")]);
    folder.sh("tar -cf a.tar tree && bwz -9 --block-size 4000 a.tar && cat a.tar.bwz a.tar.bwz > b.bwz").ok();
    let expected = folder.bwz("-c9 --block-size 4000 --parity=5 a.tar").ok();
    folder.bwz("--convert --parity=50 -f a.tar.bwz b.bwz").ok();
    folder.bwz("--convert --parity=5 -f a.tar.bwz b.bwz").ok();
    assert!(folder.read("a.tar.bwz") == expected && folder.read("b.bwz") == expected.repeat(2));
    folder.bwz("--convert -f b.bwz").ends(0, "has parity, which its new form lacks");
}
