//! "The filtered methods".

use super::{Bytes, block, filters, unseal};

pub fn decode(payload: &[u8], len: usize) -> Vec<u8> {
    let mut input = Bytes(payload);
    let mut header = Bytes(unseal(input.counted()));
    let inner_method = header.fixed(1);
    if inner_method == 1 {
        assert_eq!(header.varint(), len);
        let _counts = (header.varint(), header.varint());
        header.take(2 * len.min(32));
    }
    let mut spans = Vec::new();
    for _ in 0..header.varint() {
        let (gap, len, saved, filter) = (header.varint(), header.varint(), header.varint(), header.fixed(1));
        let mut settings = Vec::new();
        if filter == 5 {
            settings.push(header.varint());
        } else if filter == 6 {
            settings.extend([header.fixed(1), header.fixed(1), header.fixed(1)]);
            for _ in 0..settings[2] / 4 * 2 {
                settings.extend([header.varint(), header.fixed(1)]);
            }
        }
        spans.push((gap, len - saved, saved, filter, settings));
    }
    let ranges: Vec<(usize, usize)> =
        (0..header.varint()).map(|_| (header.varint(), header.varint())).collect();
    assert!(header.0.is_empty());

    let stored: usize = ranges.iter().map(|&(_, len)| len).sum();
    let mut noise = Bytes(unseal(input.take(stored + 4)));
    let saved: usize = spans.iter().map(|span| span.2).sum();
    let inner = block(inner_method, input.0, len - saved - stored + 8 * ranges.len());
    let mut inner = Bytes(&inner);
    let mut filtered: Vec<u8> = Vec::new();
    for (gap, len) in ranges {
        filtered.extend(inner.take(gap));
        let bytes: Vec<u8> = noise.take(len).iter().map(|byte| byte.wrapping_sub(1)).collect();
        assert_eq!(inner.take(8), [&bytes[..4], &bytes[len - 4..]].concat());
        filtered.extend(bytes);
    }
    filtered.extend(inner.0);

    let mut filtered = Bytes(&filtered);
    let mut text: Vec<u8> = Vec::new();
    for (gap, filtered_len, _, filter, settings) in spans {
        text.extend(filtered.take(gap));
        let bytes = filtered.take(filtered_len).to_vec();
        text.extend(match filter {
            1 => filters::x86(bytes, text.len()),
            5 => arm64(bytes, text.len() + settings[0]),
            6 => numbers(&bytes, &settings),
            _ => filters::invert(filter, bytes),
        });
    }
    [&text, filtered.0].concat()
}

fn arm64(mut text: Vec<u8>, first_address: usize) -> Vec<u8> {
    for at in (0..text.len().saturating_sub(3)).filter(|at| (first_address + at).is_multiple_of(4)) {
        let address = first_address + at;
        let mut word = Bytes(&text[at..]).fixed(4);
        if word >> 26 == 0b100101 {
            word = (word & 0xfc00_0000) + word.wrapping_sub(address / 4) % (1 << 26);
        } else if word & 0x9f00_0000 == 0x9000_0000 {
            let pages =
                ((word >> 5) % (1 << 19) * 4 + (word >> 29) % 4).wrapping_sub(address / 4096) % (1 << 21);
            word = word & 0x9f00_001f | (pages % 4) << 29 | (pages / 4) << 5;
        }
        text[at..at + 4].copy_from_slice(&(word as u32).to_le_bytes());
    }
    text
}

fn numbers(filtered: &[u8], settings: &[usize]) -> Vec<u8> {
    let [width, channels, flags, ref taps @ ..] = *settings else { panic!("too few settings") };
    let signed = |value: i64| value << (64 - 8 * width) >> (64 - 8 * width);
    let (whole, rest) = filtered.split_at(filtered.len() - filtered.len() % (width * channels));
    let (mut values, mut text) = (Vec::<i64>::new(), Vec::new());
    let mut miss = 0;
    for tile in whole.chunks(60_000 * width * channels) {
        let count = tile.len() / width / channels;
        for (tuple, channel) in (0..count * channels).map(|number| (number / channels, number % channels)) {
            let bytes = (0..width).rev().map(|byte| tile[(byte * channels + channel) * count + tuple]);
            let code = bytes.fold(0, |code, byte| code << 8 | u64::from(byte));
            let residual = if code % 2 == 0 { (code / 2) as i64 } else { -1 - (code / 2) as i64 };
            let back = |lag: usize| values.len().checked_sub(lag).map_or(0, |at| values[at]);
            let term = |tap: &[usize]| {
                signed(back(tap[0]).wrapping_sub(back(channels))).wrapping_mul(i64::from(tap[1] as i8))
            };
            let sum = taps.chunks(2).map(term).fold(4, i64::wrapping_add);
            let prediction = if taps.is_empty() { 0 } else { back(channels).wrapping_add(sum.div_euclid(8)) };
            miss = if flags & 2 != 0 && channel > 0 { residual.wrapping_add(miss) } else { residual };
            let value = prediction.wrapping_add(miss);
            let mut bytes = value.to_le_bytes()[..width].to_vec();
            if flags & 1 != 0 {
                bytes.reverse();
            }
            text.extend(bytes);
            values.push(value);
        }
    }
    [&text, rest].concat()
}
