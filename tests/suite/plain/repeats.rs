//! "Repeats".

use super::{Bits, Bytes, block, mix, newlines, unseal};

/// The gap, the length and the distance of each repeat.
fn list(input: &mut Bytes) -> Vec<[usize; 3]> {
    let count = input.varint();
    let [gaps, lengths, distances] = [(); 3].map(|()| mix::segment(count, Bytes(input.counted()), 5));
    let mut bits = Bits(input.counted(), 0);
    let mut number = |token: u8| match usize::from(token) {
        token @ ..8 => token,
        token => ((4 + token % 4) << (token / 4 - 1)) + bits.bits(token / 4 - 1),
    };
    let mut recent = vec![0; 8];
    let repeat = |index: usize| {
        let (gap, length) = (number(gaps[index]), number(lengths[index]));
        let distance = match distances[index] {
            token @ ..8 => recent[usize::from(token)],
            token @ ..124 => number(token - 8),
            token => match number(token - 124) {
                change if change % 2 == 0 => recent[0] + change / 2,
                change => recent[0] - change / 2,
            },
        };
        recent.remove(recent.iter().position(|&known| known == distance).unwrap_or(7));
        recent.insert(0, distance);
        [gap, length, distance]
    };
    (0..count).map(repeat).collect()
}

fn restore(list: &[[usize; 3]], mut kept: Bytes) -> Vec<u8> {
    let mut text = Vec::new();
    for &[gap, length, distance] in list {
        text.extend(kept.take(gap));
        (0..length).for_each(|_| text.push(text[text.len() - distance]));
    }
    [&text, kept.0].concat()
}

pub fn decode_rare(payload: &[u8], len: usize, tables: usize) -> Vec<u8> {
    let mut input = Bytes(payload);
    let list = list(&mut input);
    let dropped: usize = list.iter().map(|[_, length, _]| length).sum();
    restore(&list, Bytes(&mix::decode(input.0, len - dropped, tables, 0)))
}

/// The length, the two counts and the edges.
fn summary<'a>(input: &mut Bytes<'a>) -> ([usize; 3], &'a [u8]) {
    let numbers = [input.varint(), input.varint(), input.varint()];
    (numbers, input.take(2 * numbers[0].min(32)))
}

fn check(summary: ([usize; 3], &[u8]), text: &[u8]) {
    let nuls = text.iter().filter(|&&byte| byte == 0).count();
    let has_crlf = text.windows(2).any(|pair| pair == b"\r\n");
    let rare = 4 * nuls + 2 * usize::from(has_crlf) + usize::from(text.contains(&b'\r'));
    let edge = text.len().min(32);
    assert_eq!(summary.0, [text.len(), newlines(text), rare]);
    assert_eq!(summary.1, [&text[..edge], &text[text.len() - edge..]].concat());
}

pub fn decode_long(payload: &[u8], limit: usize) -> Vec<u8> {
    let mut input = Bytes(payload);
    let mut directory = Bytes(unseal(input.counted()));
    let whole = summary(&mut directory);
    let mut kept = Vec::new();
    while !directory.0.is_empty() {
        let (method, size, summary) = (directory.fixed(1), directory.varint(), summary(&mut directory));
        let part = block(method, input.take(size), summary.0[0]);
        assert!(part.len() <= 1 << (20 + limit));
        check(summary, &part);
        kept.extend(part);
    }
    let list = list(&mut input);
    let text = restore(&list, Bytes(&kept));
    let mut end = 0;
    for [gap, length, distance] in list {
        let start = end + gap;
        end = start + length;
        assert!((start - 32..end + 32).all(|at| text[at] == text[at - distance]));
    }
    assert!(input.0.is_empty());
    check(whole, &text);
    text
}
