//! Far repeats with `--long`, and rare repeats at levels 7 to 9.

use std::io::{Cursor, Read, Seek, SeekFrom};

use bwz::{Archive, Decoder, Error, Format, Options};

use crate::plain;
use crate::support::*;

/// Three releases of one text, each with a few more lines than the one before.
fn releases(len: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(31);
    let mut release: Vec<u8> = (0..len).map(|_| b"abcdefgh \n"[rng.usize(..10)]).collect();
    let mut text = Vec::new();
    for number in 0..3 {
        text.extend(&release);
        for change in 0..5 {
            let at = rng.usize(..release.len());
            release.splice(at..at, format!("\nchange {number}.{change}\n").bytes());
        }
    }
    text
}

fn methods(archive: &[u8]) -> Vec<&'static str> {
    blocks_of(archive).iter().map(|block| block.method()).collect()
}

#[test]
fn copies_in_other_blocks_cost_almost_nothing_at_any_level() {
    let text = releases(40_000);
    for options in [Options::new().level(1), Options::new().level(7), Options::new().index(true)] {
        let options = options.block_size(16 << 10);
        let archive = pack(&text, options.clone().long(1 << 20).verify(true).threads(1));
        assert_eq!((archive[4], methods(&archive)), (3, vec!["long"]));
        assert!(100 * archive.len() < 38 * pack(&text, options.clone()).len());
        assert!(archive == pack(&text, options.long(1 << 20).workers(&bwz::Workers::new(4))));
        assert!(bwz::decompress(&archive).unwrap() == text && plain::decode(&archive) == text);
    }
}

#[test]
fn a_text_without_far_repeats_gets_ordinary_blocks() {
    let (text, options) = (noise(100_000, 32), Options::new().block_size(30_000));
    assert!(pack(&text, options.clone().long(1 << 20)) == pack(&text, options));
    assert!(pack(b"", Options::new().long(1 << 20)) == pack(b"", Options::new()));
}

#[test]
fn searches_and_seeks_are_exact() {
    let text = releases(60_000);
    let packed = pack(&text, Options::new().index(true).block_size(9000).long(1 << 20));
    let mut archive = Archive::new(Cursor::new(packed)).unwrap();
    let mut rng = fastrand::Rng::with_seed(33);
    // These lie across the seams of the parts, and across the edits.
    let seams = (1..7).map(|part| part * text.len() / 21).chain(occurrences(&text, b"change"));
    for around in seams.take(14) {
        let mut pattern = text[around - rng.usize(..40)..around + rng.usize(6..40)].to_vec();
        for _ in 0..2 {
            let expected: Vec<u64> = occurrences(&text, &pattern).into_iter().map(|at| at as u64).collect();
            assert_eq!(archive.locate(&pattern).unwrap(), expected);
            pattern[3] ^= 1;
        }
    }
    let mut read = [0; 100];
    archive.seek(SeekFrom::Start(150_000)).unwrap();
    archive.read_exact(&mut read).unwrap();
    assert_eq!(read, text[150_000..150_100]);
}

#[test]
fn an_absent_literal_is_ruled_out_without_decoding() {
    let mut packed = pack(&releases(300_000), Options::new().index(true).block_size(200_000).long(1 << 20));
    // The list of repeats ends the payload, and only decoding reads it.
    let end = blocks_of(&packed)[0].stored().end as usize;
    packed[end - 1] ^= 1;
    let archive = Archive::new(Cursor::new(packed)).unwrap();
    assert_eq!(archive.count(b"change 7").unwrap(), 0);
    assert_eq!(archive.count(b"change 1.1\nand then much more than thirty-three bytes").unwrap(), 0);
    assert!(archive.count(b"change 1.1").is_err());
}

#[test]
fn damage_costs_one_long_block() {
    let text = noise(3000, 34).repeat(900);
    let mut packed = pack(&text, Options::new().long(1 << 20));
    assert_eq!(methods(&packed), ["long"; 3]);
    let middle = blocks_of(&packed)[1].stored().start as usize + 500;
    packed[middle..middle + 100].fill(0);
    let mut recovered = Vec::new();
    Decoder::with_options(&packed[..], &Options::new().recover(true)).read_to_end(&mut recovered).unwrap();
    assert!(recovered == [&text[..1 << 20], &text[2 << 20..]].concat());
}

#[test]
fn a_changed_payload_is_an_error_or_some_text_and_never_a_panic() {
    let (text, mut rng) = (releases(2500), fastrand::Rng::with_seed(35));
    for is_long in [false, true] {
        let restored = bwz::stages::through_repeats(&text, is_long, |_| {}).unwrap();
        assert!(restored.unwrap() == text);
        let refused = (0..150).filter(|_| {
            let damage = |payload: &mut Vec<u8>| {
                // The list stands at one end.
                let at = if is_long { payload.len() - rng.usize(1..60) } else { rng.usize(..60) };
                payload[at] ^= 1 << rng.u8(..8);
            };
            bwz::stages::through_repeats(&text, is_long, damage).unwrap().is_err()
        });
        assert!(refused.count() > 75);
    }
}

#[test]
fn settings_that_cannot_be_long_are_refused() {
    let long = Options::new().long(1 << 20);
    for (options, saying) in [
        (Options::new().long((1 << 30) + 1), "the most 1 GiB"),
        (Options::new().long(1000), "the least is 1 MiB"),
        (long.clone().format(Format::Bz2), "bz2"),
        (long.clone().rsyncable(true), "rsyncable"),
        (long.format_version(2), "version 3"),
    ] {
        let error = bwz::compress_with(b"x", &options).unwrap_err();
        assert!(matches!(&error, Error::InvalidInput(message) if message.contains(saying)), "{error}");
    }
}

#[test]
#[cfg(unix)]
fn the_program_takes_long_through_pipes_and_says_what_it_needs() {
    let text = releases(30_000);
    let folder = Folder::with(&[("a", &text)]);
    folder.sh("bwz --long a && cat a | bwz --long=2M --parity | tee b.bwz | bwz -d | cmp - a").ok();
    assert_eq!(folder.bwz("grep -n change b.bwz").ok(), folder.bwz("grep -n change a").ok());
    let listed: serde_json::Value = serde_json::from_slice(&folder.bwz("list --json a.bwz").ok()).unwrap();
    let memory = listed[0]["memory_to_decompress"].as_u64().unwrap();
    assert!(folder.bwz("list a.bwz").text().contains(&format!("long({}M)", memory.div_ceil(1 << 20))));
    folder.bwz(&format!("-t a.bwz --memory-limit {memory}")).ok();
    folder.bwz(&format!("-t a.bwz --memory-limit {}", memory - 1)).ends(1, "memory limit");
    folder.bwz("-c --long a --memory-limit 2M").ends(1, "memory limit");
}

#[test]
fn the_small_levels_drop_rare_repeats_unless_the_version_lacks_them() {
    let text = releases(20_000);
    for level in 7..=9 {
        let [new, old] =
            [3, 2].map(|version| pack(&text, Options::new().level(level).format_version(version)));
        assert_eq!([&new, &old].map(|archive| blocks_of(archive)[0].filter()), [Some("repeats"), None]);
        assert!(
            new.len() < old.len() && bwz::decompress(&new).unwrap() == text && plain::decode(&new) == text
        );
    }
}
