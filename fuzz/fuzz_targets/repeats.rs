//! Rare repeats and long blocks with any list of repeats, against a plain decoder.
//!
//! Input: how to search, and for what; the method; an edit; the repeats; a kept text, and how often it is repeated.
#![no_main]

use bwz::stages;
use bwz_fuzz::{Block, Edit, Input};

const MAX_LEN: usize = 4 << 10;

/// A number of any size below 2^30, and most often a small one.
fn number([digits, scale]: [u8; 2]) -> u32 {
    u32::from(digits) << scale.saturating_sub(233) | u32::from(scale % 4) << 8
}

/// Takes each distance for a position, counted from just before the text. Small numbers then probe its limit.
fn count_from_start(repeats: &mut [[u32; 3]]) {
    let mut written = 0;
    for [gap, len, distance] in repeats {
        *distance = (written + *gap + 1).saturating_sub(*distance).min(MAX_LEN as u32);
        written = (written + *gap + *len).min(MAX_LEN as u32);
    }
}

/// The text that `repeats` make of the `kept` one, if they fit.
fn restore(repeats: &[[u32; 3]], mut kept: &[u8]) -> Option<Vec<u8>> {
    let mut text = Vec::new();
    for [gap, len, distance] in repeats.iter().map(|repeat| repeat.map(|number| number as usize)) {
        text.extend(kept.split_off(..gap)?);
        let start = text.len().checked_sub(distance).filter(|_| distance > 0)?;
        (start..start + len).for_each(|at| text.push(text[at]));
    }
    text.extend(kept);
    Some(text)
}

fn run(mut input: Input) {
    let is_indexed = input.is_indexed();
    let (way, place, method, edit) = (input.byte(), input.byte(), input.byte(), input.edit());
    let mut numbers = Vec::from_iter(input.counted().as_chunks().0.iter().copied().map(number));
    let (repeats, copies) = (numbers.as_chunks_mut().0, input.byte());
    if method & 64 != 0 {
        count_from_start(repeats);
    }
    let mut kept = input.0.repeat(1 + usize::from(copies));
    kept.truncate(MAX_LEN);
    if repeats.is_empty() || kept.is_empty() {
        return;
    }
    let dropped: u64 = repeats.iter().map(|&[_, len, _]| u64::from(len)).sum();
    let len = kept.len() + dropped.min(MAX_LEN as u64) as usize;
    let expected = if dropped <= MAX_LEN as u64 { restore(repeats, &kept) } else { None };
    let text = expected.clone().unwrap_or_else(|| vec![0; len]);

    let is_long = method >= 128;
    let parts = kept.chunks(kept.len().div_ceil(1 + usize::from(method % 3)));
    let coded = match is_long {
        true => stages::as_long(&text, is_indexed, repeats, parts),
        false => stages::as_rare_repeats(repeats, &kept),
    };
    let (method, mut payload) = coded.unwrap();
    edit.apply(&mut payload);
    let decoded = Block { method, len, payload }.decode_and_search(way * u8::from(is_long), place).ok();
    if edit == Edit::Nothing {
        // A long block also needs its margins.
        let may_be_refused = is_long || repeats.len() > len / 8;
        assert!(decoded == expected || decoded.is_none() && may_be_refused);
    }
}

libfuzzer_sys::fuzz_target!(init: stages::skip_checksums(), |data: &[u8]| run(Input(data)));
