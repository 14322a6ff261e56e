use super::*;

fn series(layout: Layout, weights: [i8; 2]) -> Numbers {
    let tap = |tuples: usize, weight| Tap { lag: tuples * layout.channels, weight };
    Numbers { layout, taps: Some([tap(2, weights[0]), tap(3, weights[1])]), chained: false }
}

#[test]
fn the_worked_example() {
    let filter = series(Layout { width: 2, big_endian: false, channels: 1 }, [-8, 0]);
    let mut out = [0; 8];
    filter.apply([1000u16, 1010, 1021, 1029].map(u16::to_le_bytes).as_flattened(), 0, &mut out);
    assert_eq!(out, [0xd0, 0xbb, 0x02, 0x05, 0x07, 0x07, 0, 0]);
}

#[test]
fn every_layout_round_trips_across_tiles() {
    let mut rng = fastrand::Rng::with_seed(30);
    for width in WIDTHS {
        let layout = Layout { width, big_endian: rng.bool(), channels: rng.usize(1..=2) };
        let filter = Numbers { chained: rng.bool(), ..series(layout, [rng.i8(..), rng.i8(..)]) };
        let mut text = vec![0; (TILE + 9) * layout.tuple() + width / 2];
        rng.fill(&mut text);
        let mut out = vec![0; text.len()];
        filter.apply(&text, 0, &mut out);
        assert!(out != text);
        filter.invert(&mut out, 0, text.len()).unwrap();
        assert!(out == text, "{filter:?}");
    }
}

/// The settings that are found for `array` after `offset` bytes of something else, and where they start.
fn found(array: &[u8], offset: usize) -> (usize, Numbers) {
    let text = [&vec![b'-'; offset][..], array].concat();
    let span =
        propose(&text, candidates(&text, std::iter::once(0..text.len()).collect(), MAX_TUPLE), MAX_TUPLE)
            .remove(0);
    let mut settings = Vec::new();
    span.filter.write_settings(&mut settings);
    (span.range.start, Numbers::read(&mut Fields::new(&settings)).unwrap())
}

#[test]
fn the_layout_is_found_at_any_offset() {
    let mut rng = fastrand::Rng::with_seed(31);
    for (width, big_endian, channels) in
        [(2, false, 2), (2, true, 1), (3, false, 2), (4, true, 1), (8, false, 1)]
    {
        let mut values = [0i64; 2];
        let mut array = Vec::new();
        for channel in (0..channels).cycle().take(60_000 / width) {
            let step = 1 << (8 * width - 7).min(44);
            values[channel] = values[channel].wrapping_add(rng.i64(-step..step));
            let mut bytes = values[channel].to_le_bytes()[..width].to_vec();
            if big_endian {
                bytes.reverse();
            }
            array.extend(bytes);
        }
        let offset = rng.usize(..100);
        let (start, filter) = found(&array, offset);
        assert_eq!((start % width, filter.layout), (offset % width, Layout { width, big_endian, channels }));
    }
}

#[test]
fn the_row_of_an_image_is_found() {
    let mut rng = fastrand::Rng::with_seed(32);
    let mut row: Vec<u8> = (0..3 * 211)
        .scan([0u8, 90, 170], |colour, at| {
            colour[at % 3] = colour[at % 3].wrapping_add(rng.u8(..15)).wrapping_sub(7);
            Some(colour[at % 3])
        })
        .collect();
    let mut image = Vec::new();
    for _ in 0..100 {
        let light = rng.u8(..9).wrapping_sub(4);
        row.iter_mut().for_each(|value| *value = value.wrapping_add(light));
        image.extend(&row);
    }
    assert_eq!(found(&image, 15).1.taps.map(|taps| taps[0].lag), Some(3 * 211));
}
