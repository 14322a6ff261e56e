//! The records filter: exact for any bytes, smaller on logs and tables, and absent elsewhere.

use std::ops::ControlFlow;

use bwz::Options;
use bwz::search::{Query, Searcher};
use fastrand::Rng;

use crate::plain;
use crate::support::*;

/// Fields that are nearly numbers, or that hold what the filter or a table gives a meaning to.
#[rustfmt::skip]
const AWKWARD: [&str; 32] = [
    "", " ", "-", "+5", "-0", "-0.0", "00", "007", "1.", ".5", "1,5", "1.50", "1e-07", "NA", "0xFF", "é9",
    "9223372036854775807", "-9223372036854775808", "9223372036854775808",
    "1234567890123456789012345678901234567890", "0.1234567890123456789012345678901234567890",
    "2023-02-30 25:61:61", "2024-19-39", "23:59:60", "Feb 31 00:00:00",
    "\"a,b\"", "\"two\nlines\"", "\"", "\\\"", "\0", "\x01\x05", "\x02\x01",
];

const KINDS: usize = 14;

/// The field of some kind in record `i`.
fn field(kind: usize, i: usize, rng: &mut Rng) -> String {
    let clock = format!("{:02}:{:02}:{:02}", i / 500 % 24, i * 7 / 60 % 60, i * 7 % 60);
    match kind {
        0 => format!("{}", 1000 + i),
        1 => format!("{:05}", 3 * i + rng.usize(..3)),
        2 => format!("{}", f64::from(rng.i32(-300..300)) / 100.0),
        3 => format!("{:?}", rng.f64() * 1e3),
        4 => format!("{}", f64::from(rng.u8(..)) / 4.0).replace('.', ","),
        5 => format!("2024-03-{:02}T{clock}.{:03}Z", 1 + i / 900 % 31, rng.u32(..1000)),
        6 => format!("Mar {:2} {}", 9 + i / 300 % 20, clock.strip_prefix('0').unwrap_or(&clock)),
        7 => format!("0x{:06x}", 64 * i),
        8 => format!("U+{:04X}", i / 2),
        9 => format!("{:032x}", Rng::with_seed((i / 4 + rng.usize(..6)) as u64).u128(..)),
        10 => format!("10.0.{}.{}", rng.u8(..3), rng.u8(..) >> rng.u8(..6)),
        11 => format!("/item/{}?page={}", rng.u16(..), rng.u8(..3)),
        12 => format!("{}", rng.i64(..) >> rng.u8(..64)),
        _ => ["north", "south", "east"][i % 3].into(),
    }
}

/// A table, a log or JSON, by `layout`, with these kinds of fields. One field in `odds` is awkward.
fn records(layout: usize, kinds: &[usize], count: usize, odds: usize, rng: &mut Rng) -> Vec<u8> {
    let mut text = String::from("A title, above the header\n\nfirst,second\n");
    for i in 0..count {
        let ragged = if rng.usize(..odds) == 0 { rng.usize(..kinds.len()) } else { kinds.len() };
        let fields = kinds[..ragged].iter().zip('a'..='z').map(|(&kind, name)| {
            let is_awkward = rng.usize(..odds) == 0;
            let field =
                if is_awkward { AWKWARD[rng.usize(..AWKWARD.len())].into() } else { field(kind, i, rng) };
            match layout {
                0..3 => field,
                3 => format!("{name}={field}"),
                _ => format!("\"{name}\":\"{field}\""),
            }
        });
        let record = fields.collect::<Vec<_>>().join([",", ";", "\t", " ", ",", ","][layout]);
        text += &match layout {
            1 => format!("{record}\r\n"),
            4 => format!("{{{record}}}\n"),
            5 => format!("{{{record}}},"),
            _ => format!("{record}\n"),
        };
        if rng.usize(..4 * odds) == 0 {
            text += &format!("Exception: no\n\tat a.b(C.java:{i})\n\t... 7 more\n");
        }
    }
    text.into_bytes()
}

fn filters(archive: &[u8]) -> Vec<Option<&'static str>> {
    blocks_of(archive).iter().map(|block| block.filter()).collect()
}

#[test]
fn awkward_records_are_restored_exactly_by_both_decoders() {
    let mut rng = Rng::with_seed(30);
    let mut coded = 0;
    for round in 0..240 {
        let kinds: Vec<usize> = (0..rng.usize(1..6)).map(|_| rng.usize(..KINDS)).collect();
        let mut text = records(round % 6, &kinds, rng.usize(..200), 1 << rng.usize(..8), &mut rng);
        for _ in 0..rng.usize(..3) {
            let at = rng.usize(..text.len());
            text[at] = rng.u8(..);
        }
        text.truncate(text.len() - rng.usize(..30));
        let Some(archive) = bwz::stages::as_records(&text, round % 12 < 8).unwrap() else { continue };
        assert!(bwz::decompress(&archive).unwrap() == text, "round {round}");
        assert!(plain::decode(&archive) == text, "round {round}");
        coded += 1;
    }
    assert!(coded > 220, "{coded}");
}

#[test]
fn more_names_than_columns_and_more_fields_than_a_record_holds() {
    let named = |i: usize| {
        format!("{}{}={}\n", char::from(b'a' + (i % 23) as u8), char::from(b'a' + (i % 19) as u8), i % 7)
    };
    let wide = format!("{}\n", "12345 ".repeat(1500)).repeat(3);
    let named: String = (0..6000).map(named).collect();
    for (text, searchable) in [(&named, false), (&named, true), (&wide, false), (&wide, true)] {
        let archive = bwz::stages::as_records(text.as_bytes(), searchable).unwrap().unwrap();
        assert!(bwz::decompress(&archive).unwrap() == text.as_bytes());
        assert!(plain::decode(&archive) == text.as_bytes());
    }
}

#[test]
fn every_layout_is_recognised_and_a_quarter_smaller() {
    for layout in 0..6 {
        let text = records(layout, &[5, 0, 13, 10, 7, 2], 1200, 300, &mut Rng::with_seed(31));
        let archive = pack(&text, Options::new().level(7 + layout as u32 % 3).verify(true));
        assert_eq!(filters(&archive), [Some("records")], "layout {layout}");
        assert!(4 * archive.len() < 3 * pack(&text, Options::new().index(true)).len(), "layout {layout}");
    }
}

fn drifting_table(columns: usize, rng: &mut Rng) -> String {
    let mut row: Vec<i32> = (0..columns).map(|_| rng.i32(0..100_000)).collect();
    let line = |_| {
        row.iter_mut().for_each(|number| *number += rng.i32(-2..=2));
        row.iter().map(i32::to_string).collect::<Vec<_>>().join(",") + "\n"
    };
    (0..100_000 / columns).map(line).collect()
}

#[test]
fn the_same_data_in_another_arrangement_takes_about_the_same_size() {
    let mut rng = Rng::with_seed(35);
    let tuples: Vec<String> = (0..8000)
        .map(|i| format!("({i},{},{}.{:02})", 1_700_000_000 + 3 * i, rng.u8(..10), rng.u8(..100)))
        .collect();
    let inserts = |count: usize| -> String {
        tuples.chunks(count).map(|tuples| format!("INSERT INTO t VALUES {};\n", tuples.join(","))).collect()
    };
    let ids: Vec<(u64, u8)> = (0..3000).map(|_| (rng.u64(..), rng.u8(..))).collect();
    let as_key = ids.iter().map(|(id, n)| format!("{{\"{id:016x}\":{{\"n\":{n}}}}}\n")).collect();
    let as_value = ids.iter().map(|(id, n)| format!("{{\"id\":\"{id:016x}\",\"n\":{n}}}\n")).collect();
    let table = drifting_table(5, &mut rng);
    for (name, hard, easy) in [
        ("tuples", inserts(100), inserts(1)),
        ("columns", drifting_table(500, &mut rng), drifting_table(100, &mut rng)),
        ("keys", as_key, as_value),
        ("line ends", table.replace('\n', "\r"), table),
    ] {
        let [hard, easy] = [hard, easy]
            .map(|text: String| pack(text.as_bytes(), Options::new().level(9).verify(true)).len());
        assert!(10 * hard < 11 * easy, "{name}: {hard} and {easy}");
    }
}

#[test]
fn the_default_level_takes_records_where_an_index_would_lose_to_bzip2() {
    let mut rng = Rng::with_seed(36);
    let log = records(4, &[5, 0, 13, 10], 2500, 5000, &mut rng);
    let sorted: String = (0..90_000).map(|i| format!("{i}\n")).collect();
    let noise: String = (0..30_000).map(|_| format!("{},{}\n", rng.f64(), rng.f64())).collect();
    for text in [&log, sorted.as_bytes(), noise.as_bytes()] {
        let archive = pack(text, Options::new().verify(true));
        assert!(blocks_of(&archive).iter().all(|block| block.is_searchable()));
        assert!(archive.len() <= pack(text, Options::new().format(bwz::Format::Bz2)).len());
    }
    assert_eq!(filters(&pack(&log, Options::new())), [Some("records")]);
    assert_eq!(filters(&pack(&prose(300_000, 37), Options::new())), [None]);
}

/// A substring of `text`, which half of the time has one byte changed.
fn literal_near(text: &[u8], rng: &mut Rng) -> Vec<u8> {
    let start = rng.usize(..text.len());
    let longest = [4, 12, 30, 90][rng.usize(..4)];
    let mut literal = text[start..text.len().min(start + rng.usize(1..=longest))].to_vec();
    if rng.bool() {
        let at = rng.usize(..literal.len());
        literal[at] = if rng.bool() { literal[at] ^ 1 } else { text[rng.usize(..text.len())] };
    }
    literal
}

fn occurs(text: &[u8], literal: &[u8]) -> bool {
    text.windows(literal.len()).any(|window| window == literal)
}

#[test]
fn no_literal_that_occurs_is_ruled_out_and_most_others_are() {
    let mut rng = Rng::with_seed(38);
    let (mut absent, mut ruled_out) = (0, 0);
    for round in 0..61 {
        let kinds: Vec<usize> = (0..rng.usize(1..6)).map(|_| rng.usize(..KINDS)).collect();
        let text = match round {
            60 => sample("server.log"),
            _ => records(round % 6, &kinds, rng.usize(..150), 1 << rng.usize(..9), &mut rng),
        };
        let literals: Vec<Vec<u8>> = (0..150).map(|_| literal_near(&text, &mut rng)).collect();
        let literals: Vec<&[u8]> = literals.iter().map(Vec::as_slice).collect();
        let Some(sections) = bwz::stages::write_records(&text, true) else { continue };
        let result =
            bwz::stages::read_records(sections.each_ref().map(Vec::as_slice), true, text.len(), &literals);
        for (literal, may_hold) in literals.iter().zip(result.unwrap().1) {
            let occurs = occurs(&text, literal);
            assert!(may_hold || !occurs, "round {round}: {}", literal.escape_ascii());
            absent += usize::from(!occurs);
            ruled_out += usize::from(!may_hold);
        }
    }
    assert!(absent > 3000 && 2 * ruled_out > absent, "{ruled_out} of {absent}");
}

/// Searches the archive of `text` for substrings and near misses, and compares with a plain scan.
fn searches_agree_with_a_scan(text: &[u8], archive: Vec<u8>, rounds: usize, rng: &mut Rng) {
    let options = Options::new();
    let lines = |searcher: Searcher, query: &Query| {
        let mut found = Vec::new();
        let keep = |line: bwz::search::Line| {
            found.push((line.number, line.offset));
            ControlFlow::Continue(())
        };
        searcher.lines(query, keep).unwrap();
        found
    };
    let [packed, plain] = [(&archive[..], false), (text, true)].map(|(bytes, is_plain)| {
        let options = &options;
        move || {
            if is_plain {
                Searcher::new(bytes, options).uncompressed()
            } else {
                Searcher::new(bytes, options)
            }
        }
    });
    for round in 0..rounds {
        let mut literals: Vec<Vec<u8>> = (0..[1, 1, 8][round % 3]).map(|_| literal_near(text, rng)).collect();
        assert_eq!(
            packed().count(&literals).unwrap().counts,
            plain().count(&literals).unwrap().counts,
            "{literals:?}"
        );
        literals.iter_mut().for_each(|literal| literal.retain(|&byte| byte != b'\n'));
        let query = Query::literal(&literals);
        let query = match rng.u8(..3) {
            0 => query,
            1 => query.ignore_case(),
            _ => query.ignore_case().utf8(),
        };
        assert_eq!(lines(packed(), &query), lines(plain(), &query), "{literals:?}");
    }
}

#[test]
fn searches_of_records_agree_with_a_scan() {
    let mut rng = Rng::with_seed(39);
    let text = records(3, &[5, 9, 13, 10, 11], 2400, 200, &mut rng);
    let archive = pack(&text, Options::new().level(7).block_size(text.len() / 3 + 1));
    assert!(blocks_of(&archive).iter().all(|block| block.is_searchable()));
    searches_agree_with_a_scan(&text, archive, 30, &mut rng);
}

#[test]
fn the_default_level_spends_some_of_its_gain_on_strings_that_decode_faster() {
    let mut rng = Rng::with_seed(44);
    let name = |_| (0..12).map(|_| rng.lowercase()).collect::<String>();
    let names: Vec<String> = (0..400).map(name).collect();
    let line =
        |i: usize| format!("{} {} user={}\n", field(5, i, &mut rng), field(0, i, &mut rng), names[i % 400]);
    let text = (0..3000).map(line).collect::<String>().into_bytes();
    let [quick, small] = [6, 7].map(|level| pack(&text, Options::new().level(level)));
    assert!(small.len() < quick.len() && quick.len() < pack(&text, Options::new().format_version(1)).len());
    assert!(plain::decode(&quick) == text);
    searches_agree_with_a_scan(&text, quick, 6, &mut rng);
}

#[test]
fn damage_to_searchable_records_never_changes_an_answer() {
    let text = records(3, &[5, 9, 13], 60, 200, &mut Rng::with_seed(40));
    let archive = bwz::stages::as_records(&text, true).unwrap().unwrap();
    let count =
        |archive: &[u8]| Searcher::new(archive, &Options::new().threads(1)).count(&["c=north", "c=west"]);
    let expected = count(&archive).unwrap().counts;
    assert!(expected[0] > 0);
    for at in span(blocks_of(&archive)[0].stored()).step_by(3) {
        let mut damaged = archive.clone();
        damaged[at] ^= 0x10;
        assert!(count(&damaged).ok().is_none_or(|report| report.counts == expected), "byte {at}");
    }
}

#[test]
#[ignore = "reads ../shared, and needs xz"]
fn slow_searches_of_the_shared_records_agree_with_a_scan() {
    let folder = Folder::with(&[]);
    for name in ["linux.log", "apache-error.log", "weather.csv", "zeek-weird.tsv", "zeek-analyzer.jsonl"] {
        let packed = std::fs::read(in_repo(&format!("../shared/records/{name}.xz"))).unwrap();
        let text = folder.run("xz", &["-d"], &packed).ok();
        searches_agree_with_a_scan(&text, pack(&text, Options::new().level(7)), 30, &mut Rng::with_seed(41));
    }
}

#[test]
fn a_block_of_several_parts_has_the_same_bytes_on_any_threads() {
    let text = records(0, &[0, 13, 1, 8], 40_000, 5000, &mut Rng::with_seed(32));
    let archive = pack(&text, Options::new().level(7).threads(1));
    assert_eq!(filters(&archive), [Some("records")]);
    assert!(pack(&text, Options::new().level(7).threads(3)) == archive);
    assert!(bwz::decompress(&archive).unwrap() == text);
}

#[test]
fn other_text_and_repeated_records_are_sorted() {
    let table = records(0, &[0, 12, 3], 2000, 5000, &mut Rng::with_seed(33));
    for text in [prose(100_000, 34), sample("calls.bin"), sample("genomes.fa"), table.repeat(12)] {
        assert!(!filters(&pack(&text, Options::new().level(9))).contains(&Some("records")));
    }
}

#[test]
fn records_are_searchable_if_they_are_long_enough_and_the_version_allows() {
    let text = records(0, &[5, 0, 13, 10], 2000, 5000, &mut Rng::with_seed(42));
    let version = |text: &[u8], options: Options| pack(text, options.verify(true))[4];
    for (level, newest, expected) in [(7, 3, 3), (7, 2, 2), (7, 1, 1), (6, 3, 3), (6, 2, 1)] {
        assert_eq!(version(&text, Options::new().level(level).format_version(newest)), expected);
    }
    assert_eq!(version(&prose(70_000, 43), Options::new().level(9)), 1);
    assert_eq!([6, 7].map(|level| version(&text[..40_000], Options::new().level(level))), [1, 2]);
    assert_eq!(version(&text, Options::new().index(true)), 1);
}

#[test]
#[ignore = "reads ../shared, and needs xz and bzip2"]
fn the_shared_records_are_a_quarter_smaller_and_beat_xz_and_bzip2() {
    let folder = Folder::with(&[]);
    for (name, sorted) in [("linux.log", 135_509), ("weather.csv", 177_295), ("zeek-weird.jsonl", 259_330)] {
        let packed = std::fs::read(in_repo(&format!("../shared/records/{name}.xz"))).unwrap();
        let text = folder.run("xz", &["-d"], &packed).ok();
        let size = pack(&text, Options::new().level(9).verify(true)).len();
        assert!(4 * size < 3 * sorted && size < packed.len(), "{name}: {size}");
        assert!(
            pack(&text, Options::new()).len() <= folder.run("bzip2", &["-9"], &text).ok().len(),
            "{name}"
        );
    }
}
