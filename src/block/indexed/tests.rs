//! The ways of reading a block, on blocks large and repetitive enough for phrases, and on blocks whose
//! checksums are right although they are the transform of no text.

use super::cost::{FORCED, Way};
use super::*;
use crate::index::backward::BackwardSearch;
use crate::ranges::Ranges;

const WAYS: [Option<Way>; 4] = [Some(Way::Segments), Some(Way::Runs), Some(Way::Phrases), None];

fn log(lines: usize, rng: &mut fastrand::Rng) -> Vec<u8> {
    let kinds =
        ["GET /index.html", "POST /a/path/that/is/longer/than/any/phrase/can/be", "", "aaaaaaaaaaaaaaaaaaaa"];
    let line = |_| format!("{{\"id\":{},\"request\":\"{}\"}}\n", rng.u16(..), kinds[rng.usize(..4)]);
    (0..lines).map(line).collect::<String>().into()
}

#[test]
fn phrases_and_the_table_give_the_same_text() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut workspace = Workspace::default();
    let texts = [
        log(300, &mut rng),
        log(2000, &mut rng),
        log(12_000, &mut rng),
        vec![7; 70_000],
        b"abc".repeat(9000),
    ];
    for text in texts {
        for granularity in [Granularity::DEFAULT, Granularity::FINE] {
            let payload = encode(&text, granularity, &mut workspace).unwrap();
            for way in [Some(Way::Phrases), None] {
                FORCED.set(Some(way));
                let mut decoded = vec![rng.u8(..); text.len()];
                decode(&payload, &mut decoded, &mut workspace).unwrap();
                assert!(decoded == text, "{way:?} {}", text.len());
            }
        }
    }
}

#[test]
fn every_way_finds_the_same_positions_lines_and_stretches() {
    let mut rng = fastrand::Rng::with_seed(4);
    let mut workspace = Workspace::default();
    let text = log(1500, &mut rng);
    let payload = encode(&text, Granularity::FINE, &mut workspace).unwrap();
    for way in [Way::Segments, Way::Runs, Way::Phrases] {
        FORCED.set(Some(Some(way)));
        let mut block = OpenBlock::open(&payload[..], text.len(), &mut workspace).unwrap();
        // The second has its rows in long runs, which phrases would pass over.
        for pattern in [":12", "dex.ht"].into_iter().take(if way == Way::Segments { 1 } else { 2 }) {
            let rows = block.find(pattern.as_bytes()).unwrap();
            let hits = Ranges::from_iter(Some(rows.start as usize..rows.end as usize));
            let positions: Vec<usize> = memchr::memmem::find_iter(&text, pattern).collect();
            assert_eq!(block.locate(&hits, 1).unwrap().unwrap(), positions);
            let wanted: Ranges =
                positions.iter().take(50).map(|&position| position..position + 700).collect();
            let mut decoded = Ranges::default();
            let mut read = vec![0; text.len()];
            assert!(block.fetch(&wanted, &mut decoded, &mut read).unwrap());
            assert!(wanted.numbers().all(|position| position >= text.len() || decoded.contains(position)));
            assert!(decoded.iter().all(|range| read[range.clone()] == text[range.clone()]));
            let lines = block.count_lines(&hits).unwrap().unwrap();
            assert_eq!(lines.inner + usize::from(lines.in_head), positions.len());
        }
        let mut decoded = vec![0; text.len()];
        block.decode(&mut decoded).unwrap();
        assert!(decoded == text);
    }
}

#[test]
fn closer_samples_add_at_most_a_hundredth() {
    let text = log(40_000, &mut fastrand::Rng::with_seed(2));
    let mut workspace = Workspace::default();
    let payload = encode(&text, Granularity::DEFAULT, &mut workspace).unwrap();
    let mut block = OpenBlock::open(&payload[..], text.len(), &mut workspace).unwrap();
    assert!(block.counts_newlines().unwrap());
    let stretches = block.stretches().unwrap();
    let rows_alone = text.len().div_ceil(1 << crate::block::samples::shift_for_walking(text.len())) * 21 / 8;
    assert!(block.directory.samples.len() - rows_alone <= payload.len() / 100, "{}", stretches.samples.shift);
}

/// Exchanging two bytes of the column splits the one cycle of LF, or leads it elsewhere.
#[test]
fn a_column_that_is_no_transform_fails_and_never_hangs() {
    let mut rng = fastrand::Rng::with_seed(3);
    let text = log(400, &mut rng);
    let mut workspace = Workspace::default();
    for way in WAYS.into_iter().cycle().take(60) {
        FORCED.set(Some(way));
        let bwt = bwt::transform(&text, 0, 9, &mut workspace.transform).unwrap();
        let mut column = bwt.last_column.to_vec();
        while column == bwt.last_column {
            column.swap(rng.usize(..text.len()), rng.usize(..text.len()));
        }
        let payload = encode_column(&text, bwt::Bwt { last_column: &column, ..bwt }, Granularity::FINE);
        let mut block = OpenBlock::open(&payload[..], text.len(), &mut workspace).unwrap();
        let rows = block.find(b"id").unwrap();
        let hits = Ranges::from_iter(Some(rows.start as usize..rows.end as usize));
        let positions = block.locate(&hits, 0).unwrap_or_default().unwrap_or_default();
        assert!(positions.iter().all(|&position| position < text.len()));
        let _ = block.count_lines(&hits);
        let mut read = vec![0; text.len()];
        let fetched = block.fetch(&Ranges::from_iter(Some(0..text.len())), &mut Ranges::default(), &mut read);
        assert!(!matches!(fetched, Ok(true)), "{way:?}");
        assert!(block.decode(&mut read).is_err() || read != text);
    }
}
