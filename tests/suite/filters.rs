//! The filters for machine code, wrapped lines and numbers, and storing what is already compressed.

use bwz::search::Query;
use bwz::{Archive, Options};

use crate::plain;
use crate::support::*;

/// Calls of a few hundred functions, among other instructions.
fn x86(len: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut code = Vec::new();
    while code.len() < len {
        code.extend([0x48, 0x89, 0xc0 + rng.u8(..8), 0x31, 0xc0, 0xe8]);
        code.extend((rng.i32(0..300) * 977 - code.len() as i32).to_le_bytes());
    }
    code
}

fn arm64(len: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(2);
    let word = |at: u32| match rng.u8(..5) {
        0 => 0x9400_0000 | (rng.u32(..300) * 97).wrapping_sub(at) & 0x03ff_ffff,
        1 => 0x9000_0001 | ((500 - at / 1024) % 4) << 29 | ((500 - at / 1024) / 4) << 5,
        _ => 0xaa00_03e0 | rng.u32(..4),
    };
    (0..len as u32 / 4).map(word).flat_map(u32::to_le_bytes).collect()
}

/// Copies of one sequence, whose lines break in different places.
fn wrapped(len: usize) -> Vec<u8> {
    let bases: Vec<u8> = noise(len / 3 + 1, 3).iter().map(|byte| b"ACGT"[usize::from(byte % 4)]).collect();
    bases.repeat(3).chunks(70).flat_map(|line| [line, b"\n"].concat()).collect()
}

/// A tone with some hiss, in 16-bit stereo.
fn sound(len: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(4);
    let sample =
        |at: usize| (((at / 2) as f64 / 23.0).sin() * [9000.0, 20_000.0][at % 2]) as i16 + rng.i16(-3..3);
    (0..len / 2).map(sample).flat_map(i16::to_le_bytes).collect()
}

fn kinds(len: usize) -> [(&'static str, Vec<u8>); 4] {
    [("x86", x86(len)), ("arm64", arm64(len)), ("unwrap", wrapped(len)), ("numbers", sound(len))]
}

/// The size in version 1 of the format at the default level, which has no filters.
fn unfiltered_size(text: &[u8]) -> usize {
    pack(text, Options::new().format_version(1)).len()
}

#[test]
fn each_kind_gets_its_filter_at_every_level_and_any_offset() {
    for (offset, (name, content)) in (1001..).zip(kinds(70_000)) {
        let text = [prose(offset, 5), content, prose(3000, 6)].concat();
        let unfiltered = unfiltered_size(&text);
        for level in [1, 9] {
            let archive = pack(&text, Options::new().level(level));
            assert_eq!(blocks_of(&archive)[0].filter(), Some(name));
            assert!(100 * archive.len() < 92 * unfiltered, "{name} {} {unfiltered}", archive.len());
            assert!(bwz::decompress(&archive).unwrap() == text);
            assert!(level == 9 || plain::decode(&archive) == text);
        }
        assert_eq!(blocks_of(&pack(&text, Options::new().index(true)))[0].filter(), None);
    }
}

#[test]
fn one_block_has_several_filters_and_searches_stay_exact() {
    let packed = [noise(20_001, 7), b"hidden in noise".to_vec(), noise(30_000, 8)].concat();
    let parts =
        [x86(70_003), b"a needle\n".to_vec(), arm64(70_000), packed, wrapped(70_000), prose(40_000, 9)];
    let text = parts.concat();
    let archive = pack(&text, Options::new());
    assert_eq!(blocks_of(&archive)[0].method(), "indexed");
    let apart: usize = parts.iter().map(|part| pack(part, Options::new()).len()).sum();
    assert!(archive.len() < (apart + unfiltered_size(&text)) / 2 + 3000);
    assert!(plain::decode(&archive) == text);

    let archive = Archive::new(std::io::Cursor::new(archive)).unwrap();
    let across_a_break = &wrapped(70_000)[60..80];
    let a_call = &parts[0][995..1005];
    for pattern in [b"a needle", &b"hidden in noise"[..], b"no such words", across_a_break, a_call] {
        assert_eq!(archive.count(pattern).unwrap(), occurrences(&text, pattern).len() as u64);
    }
    for (word, lines) in [("a needle", 1), ("hidden in noise", 1), ("no such words", 0)] {
        assert_eq!(archive.matching_lines(&Query::literal([word])).unwrap().len(), lines);
    }
}

#[test]
fn compressed_parts_are_stored_unless_they_recur() {
    let (words, packed) = (prose(20_000, 10), noise(100_000, 11));
    let once = pack(&[&words[..], &packed].concat(), Options::new().level(9));
    assert_eq!(blocks_of(&once)[0].filter(), Some("noise"));
    assert!(once.len() < pack(&words, Options::new().level(9)).len() + packed.len() + 500);
    let twice = pack(&[&packed[..], &words, &packed].concat(), Options::new().level(7));
    assert!(twice.len() < once.len() + packed.len() / 3);
}

#[test]
fn what_a_filter_would_spoil_is_left_alone() {
    let mut rng = fastrand::Rng::with_seed(12);
    let mut level = 200;
    let mut rounded = || {
        level += rng.i32(-3..=3);
        (level as f32 / 10.0).to_le_bytes()
    };
    let rounded: Vec<u8> = (0..30_000).flat_map(|_| rounded()).collect();
    let rows: String = (0..3000).map(|_| format!("{:010},{:012}\n", rng.u16(..), rng.u16(..))).collect();
    let object_file = b"\x48\x89\xc7\xe8\0\0\0\0".repeat(9000);
    let copies = [x86(50_000), prose(777, 13), x86(50_000), x86(50_000)].concat();
    for text in [rounded, rows.into_bytes(), object_file, copies, prose(100_000, 14)] {
        assert!(pack(&text, Options::new()).len() <= unfiltered_size(&text));
    }
}

#[test]
fn a_stream_has_the_oldest_version_that_its_filters_allow() {
    let version = |text: &[u8], options: Options| pack(text, options)[4];
    assert_eq!(version(&prose(300_000, 15), Options::new()), 1);
    assert_eq!(version(&x86(30_000), Options::new()), 1);
    assert_eq!(version(&arm64(30_000), Options::new()), 3);
    let program = [prose(70_000, 16), x86(60_000)].concat();
    let old = pack(&program, Options::new().level(7).format_version(1));
    assert_eq!((old[4], blocks_of(&old)[0].filter()), (1, Some("x86")));
    assert!(bwz::decompress(&old).unwrap() == program);
}
