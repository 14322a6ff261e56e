//! The stages of the encoder that a short text would not get to: the sort, records, and the search for repeats.
#![no_main]

use bwz::stages;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&[way, setting], unit @ [_, ..])) = data.split_first_chunk() else { return };
    match way % 3 {
        0 => {
            let text = Vec::from_iter(unit.iter().map(|byte| byte >> (setting % 8)));
            assert!(stages::sorts_agree(
                &text.repeat(1 + usize::from(setting / 64)),
                u32::from(way % 16) * 2
            ));
        }
        1 => {
            // Copies with their digits moved on give the planner enough records to find columns in.
            let moved =
                |byte: u8, by: u8| if byte.is_ascii_digit() { b'0' + (byte - b'0' + by) % 10 } else { byte };
            let copy = |number: u8| unit.iter().map(move |&byte| moved(byte, number * number.min(3)));
            let (text, searchable) = (Vec::from_iter((0..=setting % 32).flat_map(copy)), way >= 128);
            let Some(sections) = stages::write_records(&text, searchable) else { return };
            let literal = &text[text.len() / 2..text.len().min(text.len() / 2 + 1 + usize::from(way % 80))];
            let read = stages::read_records(
                sections.each_ref().map(Vec::as_slice),
                searchable,
                text.len(),
                &[literal],
            );
            assert!(read.is_ok_and(|(restored, may_hold)| restored == text && may_hold[0]));
        }
        _ => {
            // Copies that each start a little later give repeats at several distances.
            let copies =
                (0..2 + usize::from(setting % 8)).flat_map(|copy| &unit[(copy * copy).min(unit.len())..]);
            let text = Vec::from_iter(copies.copied());
            let restored = stages::through_repeats(&text, way >= 128, |_| ());
            assert!(restored.is_none_or(|restored| restored.unwrap() == text));
        }
    }
});
