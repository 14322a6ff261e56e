//! A slow, plain decoder that follows `docs/format.md` and shares no code with bwz.
//! It is for sound archives, and panics on any other.

mod fields;
mod filtered;
mod filters;
mod indexed;
mod mix;
mod records;
mod repeats;

pub struct Bytes<'a>(pub &'a [u8]);

impl<'a> Bytes<'a> {
    fn take(&mut self, len: usize) -> &'a [u8] {
        self.0.split_off(..len).unwrap()
    }

    fn fixed(&mut self, len: usize) -> usize {
        self.take(len).iter().rev().fold(0, |value, &byte| value << 8 | usize::from(byte))
    }

    fn varint(&mut self) -> usize {
        let byte = self.fixed(1);
        if byte < 128 { byte } else { byte - 128 + 128 * self.varint() }
    }

    fn counted(&mut self) -> &'a [u8] {
        let len = self.varint();
        self.take(len)
    }

    /// What has been taken since `self` was `start`.
    fn since(&self, start: &'a [u8]) -> &'a [u8] {
        &start[..start.len() - self.0.len()]
    }
}

pub struct Bits<'a>(&'a [u8], usize);

impl Bits<'_> {
    fn bits(&mut self, count: usize) -> usize {
        self.1 += count;
        (self.1 - count..self.1)
            .fold(0, |value, at| value << 1 | usize::from(self.0[at / 8] >> (7 - at % 8) & 1))
    }

    fn golomb(&mut self, order: usize) -> usize {
        let zeros = std::iter::repeat_with(|| self.bits(1)).take_while(|&bit| bit == 0).count();
        (1 << (zeros + order)) + self.bits(zeros + order) - (1 << order)
    }

    /// The shift and the rows.
    fn samples(&mut self, len: usize) -> (usize, Vec<usize>) {
        let shift = self.bits(5);
        (shift, (0..len.div_ceil(1 << shift)).map(|_| self.bits(log(len) + 1)).collect())
    }
}

fn log(value: usize) -> usize {
    value.ilog2() as usize
}

fn crc(bytes: &[u8]) -> usize {
    let step = |crc: u32, &byte: &u8| {
        (0..8).fold(crc ^ u32::from(byte), |crc, _| crc >> 1 ^ (0xedb8_8320 * (crc & 1)))
    };
    !bytes.iter().fold(!0, step) as usize
}

fn unseal(sealed: &[u8]) -> &[u8] {
    let (body, stored) = sealed.split_at(sealed.len() - 4);
    assert_eq!(Bytes(stored).fixed(4), crc(body));
    body
}

fn newlines(text: &[u8]) -> usize {
    text.iter().filter(|&&byte| byte == b'\n').count()
}

fn invert(column: &[u8], (shift, rows): &(usize, Vec<usize>)) -> Vec<u8> {
    let mut next = [1; 257];
    column.iter().for_each(|&byte| next[usize::from(byte) + 1] += 1);
    (1..257).for_each(|byte| next[byte] += next[byte - 1] - 1);
    let mut steps = Vec::new();
    for &byte in column {
        steps.push((byte, next[usize::from(byte)]));
        next[usize::from(byte)] += 1;
    }
    steps.insert(rows[0], (b'$', 0));
    let mut text = vec![0; column.len()];
    let mut row = 0;
    for position in (0..column.len()).rev() {
        (text[position], row) = steps[row];
        assert!(position % (1 << shift) != 0 || rows[position >> shift] == row);
    }
    text
}

pub fn decode(archive: &[u8]) -> Vec<u8> {
    let mut input = Bytes(archive);
    let mut original = Vec::new();
    while !input.0.is_empty() {
        let (mut text, is_continued) = stream(&mut input, 0);
        if is_continued {
            text.extend(stream(&mut input, text.len()).0);
        }
        original.extend(text);
        input.take(input.0.iter().take_while(|&&byte| byte == 0).count());
    }
    original
}

/// The text of a stream whose offsets start at `base`, and whether another stream continues it.
fn stream(input: &mut Bytes, base: usize) -> (Vec<u8>, bool) {
    assert_eq!(input.take(4), b"BWZ\x1a");
    let version = input.fixed(1);
    assert!(matches!(version, 1..=3));
    let (mut original, mut entries) = (Vec::new(), Vec::<u8>::new());
    while input.0.starts_with(b"\xb1\x0c\x4b\xd7") {
        let start = input.0;
        input.take(4);
        let method = input.fixed(1);
        let len = input.varint();
        let size = input.varint();
        let lines = input.varint();
        entries.extend(&input.since(start)[4..]);
        let offset = input.varint();
        let text_crc = input.fixed(4);
        let payload_crc = input.fixed(4);
        let _ = input.fixed(4);
        unseal(input.since(start));
        let payload = input.take(size);
        assert_eq!((crc(payload), offset), (payload_crc, base + original.len()));
        if len == 0 {
            assert_eq!((version, lines), (3, 0));
            continue;
        }
        assert!(version >= oldest_version(method));
        let text = block(method, payload, len);
        assert_eq!((text.len(), newlines(&text), crc(&text)), (len, lines, text_crc));
        original.extend(text);
    }
    let start = input.0;
    assert_eq!((input.take(4), input.counted()), (&b"\x1d\xe8\xf5\x62"[..], &entries[..]));
    let total = input.0;
    assert_eq!(input.varint(), base + original.len());
    let is_continued = matches!(input.since(total), [_, .., 0]);
    assert_eq!(input.fixed(4), crc(&original));
    let (size, _) = (input.fixed(4), input.fixed(4));
    unseal(input.since(start));
    assert_eq!((input.fixed(1), input.since(start).len()), (0x5a, size));
    (original, is_continued)
}

fn oldest_version(method: usize) -> usize {
    match (method / 16, method % 16) {
        (0..=3, 0..=4) => 1,
        (4, 2..=4) => 2,
        _ => 3,
    }
}

fn block(method: usize, payload: &[u8], len: usize) -> Vec<u8> {
    match method {
        0 => payload.iter().map(|byte| byte.wrapping_sub(1)).collect(),
        1 => indexed::decode(payload, len),
        0x82..=0x84 => records::decode_searchable(payload, len, method - 0x82),
        0x42..=0x44 => records::decode(payload, len, method - 0x42),
        0x72..=0x74 => repeats::decode_rare(payload, len, [3, 5, 8][method - 0x72]),
        _ if method % 16 == 5 => repeats::decode_long(payload, method / 16),
        _ if method % 16 >= 9 => filtered::decode(payload, len),
        _ => mix::decode(payload, len, [3, 5, 8][method % 16 - 2], method / 16),
    }
}
