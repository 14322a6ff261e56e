//! "Filters".

use super::Bytes;

pub fn invert(filter: usize, filtered: Vec<u8>) -> Vec<u8> {
    match filter {
        0 => filtered,
        1 => x86(filtered, 0),
        _ => edit(filter == 2, Bytes(&filtered)),
    }
}

pub fn x86(mut text: Vec<u8>, start: usize) -> Vec<u8> {
    let mut at = 0;
    while at + 1 < text.len() {
        let call = text[at] == 0xe8;
        let lea = text[at] == 0x8d && text[at + 1] & 0b1100_0111 == 0b101;
        at += if lea { 2 } else { 1 };
        if call || lea {
            let Some(operand) = text.get_mut(at..at + 4) else { break };
            let value = i32::from_le_bytes(operand.try_into().unwrap());
            if (-1 << 26..1 << 26).contains(&value) {
                operand.copy_from_slice(&((value - (start + at) as i32) << 5 >> 5).to_le_bytes());
            }
            at += 4;
        }
    }
    text
}

fn edit(unwrap: bool, mut kept: Bytes) -> Vec<u8> {
    let mut edits = Bytes(kept.counted());
    let mut text = Vec::new();
    let mut distance = 0;
    while !edits.0.is_empty() {
        text.extend(kept.take(edits.varint()));
        let (second, third) = (edits.varint(), edits.varint());
        if unwrap {
            (0..third)
                .for_each(|_| text.extend([kept.take(second / 2), &b"\r\n"[1 - second % 2..]].concat()));
        } else {
            distance = if third == 0 { distance } else { third };
            (0..second + 192).for_each(|_| text.push(text[text.len() - distance]));
        }
    }
    [&text, kept.0].concat()
}
