//! "The records filter", down to "Shapes"; and "Searchable records".

use std::collections::HashMap;

use super::fields::{Column, Model, Value};
use super::{Bits, Bytes, indexed, mix, newlines, unseal};

/// The least and the greatest number of a shape, if it has any.
type Bounds = Option<(i128, i128)>;

/// `strength` is 0, 1 or 2 for mix1, mix2 or mix3.
pub fn decode(payload: &[u8], len: usize, strength: usize) -> Vec<u8> {
    let mut input = Bytes(payload);
    let mut parts: Vec<(usize, usize, &[u8])> = Vec::new();
    while parts.iter().map(|part| part.0).sum::<usize>() < len {
        parts.push((input.varint(), input.varint(), input.counted()));
    }
    let strings = mix::decode(input.0, parts.iter().map(|part| part.1).sum(), [3, 5, 8][strength], 0);
    let mut strings = Bytes(&strings);
    parts
        .iter()
        .flat_map(|&(n, size, code)| part(n, Bytes(strings.take(size)), code, strength, None))
        .collect()
}

pub fn decode_searchable(payload: &[u8], len: usize, strength: usize) -> Vec<u8> {
    let mut input = Bytes(payload);
    let mut lexicon = Bytes(unseal(input.counted()));
    let (mut parts, mut total, mut strings_size) = (Vec::new(), 0, 0);
    while total < len {
        let counts = [(); 3].map(|()| lexicon.varint());
        let edges = lexicon.take(2 * counts[0].min(32));
        let (size, code) = (lexicon.varint(), unseal(input.take(lexicon.varint())));
        parts.push((counts, edges, size, code, (Bits(lexicon.counted(), 0), Bytes(lexicon.counted()))));
        (total, strings_size) = (total + counts[0], strings_size + size);
    }
    let strings = match lexicon.0 {
        [0, payload @ ..] => indexed::decode(payload, strings_size),
        payload => mix::decode(payload, strings_size, [3, 5, 8][strength], 0),
    };
    let mut strings = Bytes(&strings);
    let texts = parts.into_iter().map(|([n, lines, rare], edges, size, code, sections)| {
        let text = part(n, Bytes(strings.take(size)), code, strength, Some(sections));
        let nuls = text.iter().filter(|&&byte| byte == 0).count();
        let crlf = usize::from(text.windows(2).any(|two| two == b"\r\n"));
        assert_eq!(
            (lines, rare),
            (newlines(&text), 4 * nuls + 2 * crlf + usize::from(text.contains(&b'\r')))
        );
        assert_eq!(edges, [&text[..n.min(32)], &text[n - n.min(32)..]].concat());
        text
    });
    texts.flatten().collect()
}

fn bounds(bits: &mut Bits) -> Bounds {
    if bits.bits(1) == 0 {
        return (bits.bits(1) == 1).then_some((i128::MIN, i128::MAX));
    }
    let [shift, sign, width] = [6, 1, 6].map(|count| bits.bits(count));
    let magnitude = (0..width).fold(0, |high, _| 2 * high + bits.bits(1) as i128);
    let low = if sign == 1 { -1 - magnitude } else { magnitude };
    Some((low << shift, ((low + bits.bits(8) as i128 + 1) << shift) - 1))
}

/// The list of a column of random words.
fn unpack(input: &mut Bytes) -> Vec<u8> {
    let size = input.varint();
    if size == 0 {
        return Vec::new();
    }
    let mut bits = Bits(input.counted(), 0);
    let alphabet: Vec<u8> = (0..=255).filter(|_| bits.bits(1) == 1).collect();
    let count = bits.bits(6) + 1;
    let slots_of = |_| {
        let mut squares = Vec::new();
        while squares.len() < alphabet.len() {
            let len = bits.golomb(2) + 1;
            squares.extend(vec![bits.bits(8).pow(2) as u64; len]);
        }
        let used = |count: usize| squares[..count].iter().filter(|&&square| square > 0).count() as u64;
        let sum = |count: usize| squares[..count].iter().sum::<u64>();
        let all = squares.len();
        let end = |count: usize| (used(count) + (2048 - used(all)) * sum(count) / sum(all)) as usize;
        (0..all).map(|i| end(i)..end(i + 1)).collect::<Vec<_>>()
    };
    let tables: Vec<_> = (0..count).map(slots_of).collect();
    let mut input = Bytes(input.counted());
    let mut states = [input.fixed(4), input.fixed(4)];
    let mut list: Vec<u8> = Vec::new();
    for i in 0..size {
        let q = list.iter().rev().take_while(|&&byte| byte != 0).take(count - 1).count();
        let x = &mut states[i % 2];
        let (slots, &byte) =
            tables[q].iter().zip(&alphabet).find(|(slots, _)| slots.contains(&(*x % 2048))).unwrap();
        *x = slots.len() * (*x / 2048) + *x % 2048 - slots.start;
        if *x < 1 << 16 {
            *x = *x << 16 | input.fixed(2);
        }
        list.push(byte);
    }
    assert!(states == [1 << 16; 2] && input.0.is_empty());
    list
}

struct Part<'a> {
    model: Model<'a>,
    strings: Bytes<'a>,
    dictionaries: Vec<Vec<Vec<u8>>>,
    shapes: Vec<(Vec<u8>, Bounds)>,
    /// The bounds of each shape that is a word, by its column and ID.
    bounds: HashMap<(usize, usize), Bounds>,
    text: Vec<u8>,
}

/// `searchable` has the ranges and the random words of a searchable part.
fn part(
    n: usize,
    mut strings: Bytes,
    code: &[u8],
    strength: usize,
    searchable: Option<(Bits, Bytes)>,
) -> Vec<u8> {
    let count = strings.varint();
    let columns = (0..count).map(|_| Column::read(&mut strings)).collect();
    let (settings, code) = code.split_at(if searchable.is_some() { 2 } else { 0 });
    let code = [code, &[0; 4]].concat();
    let mut part = Part {
        model: Model::new(&code, columns, n, strength),
        strings,
        dictionaries: vec![Vec::new(); count],
        shapes: vec![(vec![0x80], Some((i128::MIN, i128::MAX))); count],
        bounds: HashMap::new(),
        text: Vec::new(),
    };
    if let Some((mut ranges, mut random)) = searchable {
        (part.model.bits, part.model.odds) = (settings[0].into(), settings[1].into());
        part.model.position = Some(0);
        for c in 0..count {
            let kind = part.model.columns[c].kind;
            let list =
                if matches!(kind, 2 | 3) { unpack(&mut random) } else { part.strings.counted().to_vec() };
            let strings = list.split_inclusive(|&byte| byte == 0);
            part.dictionaries[c] = strings.map(|string| string[..string.len() - 1].to_vec()).collect();
            if kind >= 4 {
                part.shapes[c].1 = bounds(&mut ranges);
                let shapes =
                    part.dictionaries[c].iter().enumerate().filter(|(_, word)| word.starts_with(&[2]));
                part.bounds.extend(shapes.map(|(id, _)| ((c, id), bounds(&mut ranges))));
            }
        }
    }
    while part.text.len() < n {
        part.model.position = part.model.position.map(|_| 0);
        part.field(0);
    }
    assert!(part.text.len() == n && part.strings.0.is_empty() && part.model.range.is_at_end());
    part.text
}

impl Part<'_> {
    fn field(&mut self, c: usize) {
        let is_words = self.model.columns[c].kind < 4;
        let id = match if is_words { Value::Word(self.model.word(c)) } else { self.model.value(c) } {
            Value::Number(number) => {
                let (shape, bounds) = &self.shapes[c];
                assert!(bounds.is_some_and(|(least, greatest)| (least..=greatest).contains(&number.into())));
                return self.text.extend(shaped(shape, number));
            }
            Value::Word(id) => id,
        };
        if id == self.dictionaries[c].len() {
            let string = self.new_string(c);
            self.dictionaries[c].push(string);
        }
        let word = self.dictionaries[c][id].clone();
        if !is_words && word.starts_with(&[2]) {
            self.shapes[c] =
                (word[1..].to_vec(), self.bounds.get(&(c, id)).copied().unwrap_or(self.shapes[c].1));
            return self.field(c);
        }
        let mut word = Bytes(&word);
        while !word.0.is_empty() {
            match word.fixed(1) {
                1 => self.text.push(word.fixed(1) as u8 - 3),
                2 => {
                    self.model.position = self.model.position.map(|position| position + 1);
                    self.field(word.fixed(1))
                }
                byte => self.text.push(byte as u8),
            }
        }
    }

    fn new_string(&mut self, c: usize) -> Vec<u8> {
        let is_random = matches!(self.model.columns[c].kind, 2 | 3);
        let byte =
            |position| if is_random { self.model.byte(c, position) } else { self.strings.fixed(1) as u8 };
        (0..).map(byte).take_while(|&byte| byte != 0).collect()
    }
}

fn shaped(shape: &[u8], number: i64) -> Vec<u8> {
    let mut rest = number.unsigned_abs();
    let mut all_took_zero = true;
    let mut field = String::new();
    for &byte in shape.iter().rev() {
        let radix = match byte {
            0x81 | 0x82 => 10,
            0x85.. => [16, 16, 13, 32, 24, 60, 32, 24][usize::from(byte - 0x85)],
            _ => 1,
        };
        let value = rest % radix;
        rest /= radix;
        all_took_zero &= byte != 0x82 || value == 0;
        let written = match byte {
            ..0x80 => char::from(byte).into(),
            0x80 => format!("{}{}", if number < 0 { "-" } else { "" }, std::mem::take(&mut rest)),
            0x82..=0x84 if all_took_zero => String::new(),
            0x83 => ".".into(),
            0x84 => ",".into(),
            0x85 => format!("{value:x}"),
            0x86 => format!("{value:X}"),
            0x87..=0x8a => format!("{value:02}"),
            _ => value.to_string(),
        };
        field.insert_str(0, &written);
    }
    field.into_bytes()
}
