//! "The records filter", down to "Shapes".

use super::fields::{Column, Model, Value};
use super::{Bytes, mix};

/// `strength` is 0, 1 or 2 for mix1, mix2 or mix3.
pub fn decode(payload: &[u8], len: usize, strength: usize) -> Vec<u8> {
    let mut input = Bytes(payload);
    let mut parts: Vec<(usize, usize, &[u8])> = Vec::new();
    while parts.iter().map(|part| part.0).sum::<usize>() < len {
        parts.push((input.varint(), input.varint(), input.counted()));
    }
    let strings = mix::decode(input.0, parts.iter().map(|part| part.1).sum(), [3, 5, 8][strength], 0);
    let mut strings = Bytes(&strings);
    parts.iter().flat_map(|&(n, size, code)| part(n, Bytes(strings.take(size)), code, strength)).collect()
}

struct Part<'a> {
    model: Model<'a>,
    strings: Bytes<'a>,
    dictionaries: Vec<Vec<Vec<u8>>>,
    shapes: Vec<Vec<u8>>,
    text: Vec<u8>,
}

fn part(n: usize, mut strings: Bytes, code: &[u8], strength: usize) -> Vec<u8> {
    let count = strings.varint();
    let columns = (0..count).map(|_| Column::read(&mut strings)).collect();
    let code = [code, &[0; 4]].concat();
    let mut part = Part {
        model: Model::new(&code, columns, n, strength),
        strings,
        dictionaries: vec![Vec::new(); count],
        shapes: vec![vec![0x80]; count],
        text: Vec::new(),
    };
    while part.text.len() < n {
        part.field(0);
    }
    assert!(part.text.len() == n && part.strings.0.is_empty() && part.model.range.is_at_end());
    part.text
}

impl Part<'_> {
    fn field(&mut self, c: usize) {
        let is_words = self.model.columns[c].kind < 4;
        let id = match if is_words { Value::Word(self.model.word(c)) } else { self.model.value(c) } {
            Value::Number(number) => return self.text.extend(shaped(&self.shapes[c], number)),
            Value::Word(id) => id,
        };
        if id == self.dictionaries[c].len() {
            let string = self.new_string(c);
            self.dictionaries[c].push(string);
        }
        let word = self.dictionaries[c][id].clone();
        if !is_words && word.starts_with(&[2]) {
            self.shapes[c] = word[1..].to_vec();
            return self.field(c);
        }
        let mut word = Bytes(&word);
        while !word.0.is_empty() {
            match word.fixed(1) {
                1 => self.text.push(word.fixed(1) as u8 - 3),
                2 => self.field(word.fixed(1)),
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
