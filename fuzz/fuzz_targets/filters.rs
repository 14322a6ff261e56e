//! Filtered blocks with any spans and noise. Each is restored and searched, and damage is at worst an error.
//!
//! Input: how to search, and for what; two edits; the choice of spans; a text, and how often it is repeated.
#![no_main]

use bwz::stages;
use bwz_fuzz::{Block, Edit, Input, one_span, put_counted, sample_texts, write_seeds};

/// Enough for three spans.
const MAX_LEN: usize = 8 << 10;

fn seeds() -> Vec<Vec<u8>> {
    let code = b"\xe8\x10\0\0\0\x48\x8d\x05\xf0\xff\xff\xff\x01\0\0\x94\x21\0\0\xb0".to_vec();
    let texts = [&sample_texts()[..3], &[code]].concat();
    let seed = |text: &[u8], number: u8| {
        let mut seed = vec![222, 96 + number, 0, 0, 0, 0, 0, 0];
        put_counted(&mut seed, &one_span(text, number % 4, number >= 4));
        [&seed, &[0][..], text].concat()
    };
    texts.iter().flat_map(|text| (0..8).map(|number| seed(text, number))).collect()
}

fn run(mut input: Input) {
    // Only an indexed block is searched, since any other is just decoded for that.
    let is_indexed = input.is_indexed();
    let (way, place) = (input.byte(), input.byte());
    let (in_filtered_text, in_payload) = (input.edit(), input.edit());
    let (choices, copies) = (input.counted(), input.byte());
    let mut text = input.0.repeat(1 + usize::from(copies));
    text.truncate(MAX_LEN);
    if text.is_empty() {
        return;
    }
    assert!(stages::filters_invert(input.0, place.into()));

    let damage = |filtered: &mut [u8]| {
        let mut damaged = filtered.to_vec();
        in_filtered_text.apply(&mut damaged);
        filtered.iter_mut().zip(damaged).for_each(|(byte, damaged)| *byte = damaged);
    };
    let (method, mut payload) = stages::as_filtered(&text, is_indexed, choices, damage).unwrap();
    in_payload.apply(&mut payload);
    let decoded =
        Block { method, len: text.len(), payload }.decode_and_search(way * u8::from(is_indexed), place);
    if [in_filtered_text, in_payload] == [Edit::Nothing; 2] {
        assert!(decoded.unwrap() == text);
    }
}

libfuzzer_sys::fuzz_target!(
    init: {
        write_seeds(seeds);
        stages::skip_checksums();
    },
    |data: &[u8]| run(Input(data))
);
