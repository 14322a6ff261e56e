//! Every search against a plain scan, with blocks and segments so small that matches, lines and
//! context cross their edges all the time.

use std::io::Cursor;

use super::Query;
use crate::block::indexed::{Geometry, Grain};
use crate::block::{self, Recipe, Workspace};
use crate::format::{Coded, Writer};
use crate::{Archive, Options};

/// Blocks of random sizes and methods, in several joined streams.
fn archive_of(mut text: &[u8], rng: &mut fastrand::Rng, workspace: &mut Workspace) -> Archive {
    let (mut bytes, mut writer, longest) =
        (Vec::new(), Writer::default(), [5, 100, 20_000][rng.usize(..3)].max(text.len() / 20));
    while !text.is_empty() {
        let block = text.split_off(..rng.usize(1..=longest).min(text.len())).unwrap();
        let grain = Grain {
            geometry: Geometry { lanes: 16, segment_runs: 16 },
            sample_shift: [None, Some(4), Some(4)][rng.usize(..3)],
        };
        let recipe = if rng.u8(..5) == 0 { Recipe::Fast } else { Recipe::Searchable(grain) };
        writer
            .write(Coded::new(block, block::encode(block, recipe, workspace).unwrap()), &mut bytes)
            .unwrap();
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
    let (mut rng, mut workspace) = (fastrand::Rng::with_seed(15), Workspace::default());
    for _ in 0..50 {
        let text = random_text(&mut rng);
        let archive = archive_of(&text, &mut rng, &mut workspace);
        let patterns: Vec<Vec<u8>> = (0..6).map(|_| random_pattern(&text, &mut rng)).collect();
        for (pattern, count) in patterns.iter().zip(archive.searcher().count(&patterns).unwrap().counts) {
            let expected: Vec<u64> =
                (0..text.len()).filter(|&at| text[at..].starts_with(pattern)).map(|at| at as u64).collect();
            assert_eq!((count, archive.count(pattern).unwrap()), (expected.len() as u64, count));
            assert_eq!(archive.locate(pattern).unwrap(), expected);
        }
    }
}

#[test]
fn lines_and_context_agree_with_a_scan() {
    let (mut rng, mut workspace) = (fastrand::Rng::with_seed(16), Workspace::default());
    for _ in 0..100 {
        let text = random_text(&mut rng);
        let archive = archive_of(&text, &mut rng, &mut workspace);
        let lines: Vec<&[u8]> = text.split_inclusive(|&byte| byte == b'\n').collect();
        for _ in 0..8 {
            let mut pattern = random_pattern(&text, &mut rng);
            pattern.retain(|&byte| byte != b'\n');
            let (invert, most) = (rng.u8(..6) == 0, [2, usize::MAX, usize::MAX][rng.usize(..3)]);
            let (before, after) = if rng.bool() { (0, 0) } else { (rng.usize(..3), rng.usize(..3)) };
            let query =
                Query::literal([&pattern]).context(before as u64, after as u64).max_count(most as u64);
            let found = archive.matching_lines(&if invert { query.invert() } else { query }).unwrap();

            let selected: Vec<usize> = (0..lines.len())
                .filter(|&i| memchr::memmem::find(lines[i], &pattern).is_some() != invert)
                .take(most)
                .collect();
            let is_selected = |i: usize| selected.binary_search(&i).is_ok();
            let (mut expected, mut offset) = (Vec::new(), 0);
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
            assert!(
                found.iter().map(|line| (line.number, line.offset, &*line.text, line.selected)).eq(expected),
                "{pattern:?}"
            );
        }
    }
}
