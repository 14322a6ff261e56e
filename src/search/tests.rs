//! Every search against a plain scan, with blocks and segments so small that matches, lines and
//! context cross their edges all the time. Each way of reading a block is forced in turn.

use std::io::{Cursor, Read, Seek, SeekFrom};

use super::Query;
use crate::block::indexed::cost::{FORCED, Way};
use crate::block::indexed::{Geometry, Granularity};
use crate::block::lookup::plain::PART_LEN;
use crate::block::{self, Goal, Method, Recipe, Workspace};
use crate::format::{UnplacedFrame, Writer};
use crate::{Archive, Options};

/// Runs `test` so many times, with each way in turn and with the cost model's own choice.
/// Stored blocks answer by parts, of another length each time.
fn each_way(rounds: usize, mut test: impl FnMut()) {
    let ways = [None, Some(None), Some(Some(Way::Segments)), Some(Some(Way::Runs)), Some(Some(Way::Phrases))];
    for (round, way) in ways.into_iter().cycle().take(rounds).enumerate() {
        FORCED.set(way);
        PART_LEN.set(Some([7, 50, 900, usize::MAX][round % 4]));
        test();
    }
}

/// Blocks of random sizes and methods, in several joined streams.
fn archive_of(mut text: &[u8], rng: &mut fastrand::Rng, workspace: &mut Workspace) -> Archive {
    let mut bytes = Vec::new();
    let mut writer = Writer::default();
    let longest = [5, 100, 20_000][rng.usize(..3)].max(text.len() / 20);
    while !text.is_empty() {
        let block = text.split_off(..rng.usize(1..=longest).min(text.len())).unwrap();
        let granularity = Granularity {
            geometry: Geometry { lanes: 16, segment_runs: 16 },
            sample_shift: [None, Some(4), Some(7)][rng.usize(..3)],
        };
        let goal = if rng.u8(..5) == 0 { Goal::Fast } else { Goal::Searchable(granularity) };
        let recipe = Recipe::new(goal);
        let encoded = match rng.u8(..3) {
            0 => (Method::Stored, block.iter().map(|byte| byte.wrapping_add(1)).collect()),
            _ => block::encode(block, recipe, workspace).unwrap(),
        };
        writer.write(UnplacedFrame::new(block, encoded), &mut bytes).unwrap();
        if rng.u8(..10) == 0 {
            std::mem::take(&mut writer).finish(&mut bytes).unwrap();
        }
    }
    writer.finish(&mut bytes).unwrap();
    Archive::with_options(Cursor::new(bytes), &Options::new().threads(1)).unwrap()
}

/// Repetitive, so that few runs make walking worthwhile, with rare bytes for few hits.
fn random_text(rng: &mut fastrand::Rng) -> Vec<u8> {
    let (longest, line) = ([100, 1000, 30_000][rng.usize(..3)], [3, 30, 3000][rng.usize(..3)]);
    let len = rng.usize(..longest);
    let mut text = Vec::new();
    while text.len() < len {
        match rng.usize(..30) {
            _ if rng.usize(..line) == 0 => text.push(b'\n'),
            0 if !text.is_empty() => text.extend(
                text[rng.usize(..text.len())..]
                    .iter()
                    .take(300)
                    .map(|&byte| if byte > b'z' { b'a' } else { byte })
                    .collect::<Vec<u8>>(),
            ),
            _ if rng.usize(..200) == 0 => text.push(rng.u8(b'{'..)),
            _ => text.push(b"aab"[rng.usize(..3)]),
        }
    }
    text
}

fn random_pattern(text: &[u8], rng: &mut fastrand::Rng) -> Vec<u8> {
    let rare: Vec<usize> = (0..text.len()).filter(|&at| text[at] > b'z').collect();
    let start = rng
        .choice(rare)
        .filter(|_| rng.bool())
        .unwrap_or(rng.usize(..=text.len()))
        .saturating_sub(rng.usize(..3));
    let longest = if rng.bool() { 6 } else { 80 };
    let mut pattern: Vec<u8> = text[start..].iter().take(rng.usize(..longest)).copied().collect();
    if pattern.is_empty() || rng.u8(..4) == 0 {
        pattern.push(b'b');
    }
    pattern
}

#[test]
fn count_and_locate_agree_with_a_scan() {
    let mut rng = fastrand::Rng::with_seed(15);
    let mut workspace = Workspace::default();
    each_way(50, || {
        let text = random_text(&mut rng);
        let archive = archive_of(&text, &mut rng, &mut workspace);
        let patterns: Vec<Vec<u8>> = (0..6).map(|_| random_pattern(&text, &mut rng)).collect();
        for (pattern, count) in patterns.iter().zip(archive.searcher().count(&patterns).unwrap().counts) {
            let expected: Vec<u64> =
                (0..text.len()).filter(|&at| text[at..].starts_with(pattern)).map(|at| at as u64).collect();
            assert_eq!((count, archive.count(pattern).unwrap()), (expected.len() as u64, count));
            assert_eq!(archive.locate(pattern).unwrap(), expected);
        }
    });
}

#[test]
fn lines_and_context_agree_with_a_scan() {
    let mut rng = fastrand::Rng::with_seed(16);
    let mut workspace = Workspace::default();
    each_way(100, || {
        let text = random_text(&mut rng);
        let archive = archive_of(&text, &mut rng, &mut workspace);
        let lines: Vec<&[u8]> = text.split_inclusive(|&byte| byte == b'\n').collect();
        for _ in 0..8 {
            let mut patterns: Vec<Vec<u8>> =
                (0..[1, 1, 3, 70][rng.usize(..4)]).map(|_| random_pattern(&text, &mut rng)).collect();
            patterns.iter_mut().for_each(|pattern| pattern.retain(|&byte| byte != b'\n'));
            if patterns.len() > 3 {
                // Only lists of long literals get a prefilter.
                patterns
                    .iter_mut()
                    .filter(|pattern| pattern.len() < 9)
                    .for_each(|short| short.extend(b"absent..."));
            }
            let invert = rng.u8(..6) == 0;
            let most = [1, 2, usize::MAX, usize::MAX][rng.usize(..4)];
            let (before, after) = if rng.bool() { (0, 0) } else { (rng.usize(..3), rng.usize(..3)) };
            let query = match rng.u8(..4) {
                0 => Query::literal(patterns.iter().map(|pattern| pattern.to_ascii_uppercase()))
                    .ignore_ascii_case(),
                _ => Query::literal(&patterns),
            };
            let query = query.context(before as u64, after as u64).max_count(most as u64);
            let query = if invert { query.invert() } else { query };

            let matches = |line| patterns.iter().any(|pattern| memchr::memmem::find(line, pattern).is_some());
            let selected: Vec<usize> =
                (0..lines.len()).filter(|&i| matches(lines[i]) != invert).take(most).collect();
            let is_selected = |i: usize| selected.binary_search(&i).is_ok();
            let mut expected = Vec::new();
            let mut offset = 0;
            for (i, line) in lines.iter().enumerate() {
                if (i.saturating_sub(after)..=i + before).any(is_selected) {
                    expected.push((
                        i as u64 + 1,
                        offset,
                        line.strip_suffix(b"\n").unwrap_or(line),
                        is_selected(i),
                    ));
                }
                offset += line.len() as u64;
            }
            assert_eq!(archive.searcher().count_lines(&query).unwrap().counts, [selected.len() as u64]);
            let plain = rng.u8(..3) == 0;
            if plain {
                expected.iter_mut().for_each(|(number, ..)| *number = 0);
            }
            let found =
                archive.matching_lines(&if plain { query.unnumbered().join_lines() } else { query }).unwrap();
            let one_by_one = found.iter().flat_map(|line| {
                line.text.split(|&byte| byte == b'\n').scan(line.offset, |offset, text| {
                    let start = std::mem::replace(offset, *offset + text.len() as u64 + 1);
                    Some((line.number, start, text, line.selected))
                })
            });
            assert!(one_by_one.eq(expected), "{patterns:?}");
        }
    });
}

#[test]
fn seeks_agree_with_the_text() {
    let mut rng = fastrand::Rng::with_seed(17);
    let mut workspace = Workspace::default();
    each_way(50, || {
        let text = random_text(&mut rng);
        let mut archive = archive_of(&text, &mut rng, &mut workspace);
        let starts: Vec<usize> = memchr::memchr_iter(b'\n', &text).map(|newline| newline + 1).collect();
        for _ in 0..10 {
            let line = rng.usize(..=starts.len());
            let start = *starts.get(line).unwrap_or(&text.len());
            assert_eq!(archive.line_offset(line as u64 + 2).unwrap(), start as u64);
            let start = if rng.bool() { start } else { rng.usize(..=text.len()) };
            let len = rng.usize(..=text.len() - start) >> rng.u32(..10);
            archive.seek(SeekFrom::Start(start as u64)).unwrap();
            archive.read_ahead_to(if rng.bool() { (start + len) as u64 } else { 0 });
            let mut read = vec![0; len];
            archive.read_exact(&mut read).unwrap();
            assert!(read == text[start..start + len]);
        }
    });
}

/// What each kind of reading gives, or `None` where it fails.
fn answers(archive: &[u8]) -> [Option<String>; 4] {
    let open = || Archive::from_bytes(archive, &Options::new().threads(1));
    let query = Query::literal(["17"]);
    let line = |mut archive: Archive<&[u8]>| {
        let start = archive.line_offset(90)?;
        archive.seek(SeekFrom::Start(start))?;
        Ok(std::io::read_to_string(archive.take(20))?)
    };
    [
        open().and_then(|archive| archive.locate(b"17")).map(|offsets| format!("{offsets:?}")),
        open().and_then(|archive| archive.matching_lines(&query)).map(|lines| format!("{lines:?}")),
        open().and_then(|archive| archive.searcher().count_lines(&query)).map(|report| format!("{report:?}")),
        open().and_then(line),
    ]
    .map(Result::ok)
}

#[test]
fn a_damaged_block_gives_the_right_answer_or_an_error() {
    let mut rng = fastrand::Rng::with_seed(18);
    let text: String = (0..200).map(|line| format!("line {} of a log\n", line * 7)).collect();
    let granularity =
        Granularity { geometry: Geometry { lanes: 16, segment_runs: 64 }, sample_shift: Some(6) };
    let encoded =
        block::encode(text.as_bytes(), Recipe::new(Goal::Searchable(granularity)), &mut Workspace::default())
            .unwrap();
    let mut archive = Vec::new();
    let mut writer = Writer::default();
    writer.write(UnplacedFrame::new(text.as_bytes(), encoded), &mut archive).unwrap();
    writer.finish(&mut archive).unwrap();
    let right = answers(&archive);
    assert!(right.iter().all(Option::is_some));
    let mut errors = 0;
    each_way(250, || {
        let mut damaged = archive.clone();
        damaged[rng.usize(..archive.len())] ^= rng.u8(1..);
        for (answer, right) in answers(&damaged).iter().zip(&right) {
            assert!(answer.is_none() || answer == right);
            errors += usize::from(answer.is_none());
        }
    });
    assert!(errors > 500);
}
