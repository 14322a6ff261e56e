//! A part of records, from its raw sections. If it decodes, a search must not rule out any string of its text.
//!
//! Input: the layout; where the string is; the text's length; the strings, code, ranges and random words.
#![no_main]

use bwz::stages::{read_records, write_records};
use bwz_fuzz::{Input, sample_texts, write_seeds};

const MAX_LEN: usize = 1 << 12;

/// Stands between the sections. Unlike a length, it lets the fuzzer insert and remove bytes freely.
const SEPARATOR: &[u8] = b"\xfe--\xfe";

fn seeds() -> Vec<Vec<u8>> {
    let seed = |text: &[u8], searchable: bool| {
        let front = [[searchable.into(), 99], (text.len() as u16 - 1).to_le_bytes()];
        Some([front.concat(), write_records(text, searchable)?.join(SEPARATOR)].concat())
    };
    sample_texts().iter().flat_map(|text| [seed(text, false), seed(text, true)]).flatten().collect()
}

fn run(mut input: Input) {
    let (way, place, len) = (input.byte(), input.byte(), 1 + input.number() % MAX_LEN);
    let sections = [(); 4].map(|()| {
        let end = input.0.windows(SEPARATOR.len()).position(|window| window == SEPARATOR);
        (input.bytes(end.unwrap_or(usize::MAX)), input.bytes(SEPARATOR.len())).0
    });
    let searchable = way % 2 == 1;
    let Ok((text, _)) = read_records(sections, searchable, len, &[b"-1.5 the"]) else { return };
    if searchable {
        let literal = |number: usize| {
            let start = (usize::from(place) * len / 256 + 7 * number) % len;
            &text[start..len.min(start + 1 + usize::from(way / 2) + number)]
        };
        let (_, may_hold) = read_records(sections, searchable, len, &[0, 1, 2, 3].map(literal)).unwrap();
        assert!(!may_hold.contains(&false));
    }
}

libfuzzer_sys::fuzz_target!(init: write_seeds(seeds), |data: &[u8]| run(Input(data)));
