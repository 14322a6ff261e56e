//! Taking a field apart into one integer and a *shape*, which says how to write it.
//!
//! A shape is like a format string: it is the field with *specifiers* in place of its digits. Each
//! specifier has a radix, so that a clock counts in seconds and the next second is always the next integer:
//!
//! ```text
//! field       shape                        integer
//! -12.50 kg   ⟨rest⟩.⟨10⟩⟨10⟩ kg           -1250
//! 01:02:03    ⟨24⟩:⟨60⟩:⟨60⟩               3723
//! ```
//!
//! No calendar is needed: every month has 32 days, and the names of days and months are part of the shape.

use std::ops::Range;

use super::output::STRIDE;

/// The longest shape.
pub(super) const MAX_SHAPE: usize = 64;

/// Room for what any shape writes: two bytes for each specifier, and one whole integer.
pub(super) type Written = [u8; 2 * MAX_SHAPE + 20];

/// The bytes that are specifiers. In a shape, every byte below them stands for itself.
pub(super) mod specifier {
    /// All that is left of the integer, in decimal, with its sign.
    pub const REST: u8 = 0x80;
    pub const DIGIT: u8 = 0x81;
    /// A digit that is left out if it and all optional digits after it are 0.
    pub const OPTIONAL_DIGIT: u8 = 0x82;
    /// A point or a comma that is left out if all optional digits are.
    pub const OPTIONAL_POINT: u8 = 0x83;
    pub const OPTIONAL_COMMA: u8 = 0x84;
    pub const LOWER_HEX: u8 = 0x85;
    pub const UPPER_HEX: u8 = 0x86;
    /// Two decimal digits each.
    pub const MONTH: u8 = 0x87;
    pub const DAY: u8 = 0x88;
    pub const HOUR: u8 = 0x89;
    pub const SIXTY: u8 = 0x8a;
    /// A day and an hour without a leading zero.
    pub const SHORT_DAY: u8 = 0x8b;
    pub const SHORT_HOUR: u8 = 0x8c;
}

/// The shape of a plain integer, which every column starts with.
pub(super) const INTEGER: &[u8] = &[specifier::REST];

pub(super) const LOWER_DIGITS: &[u8; 16] = b"0123456789abcdef";
pub(super) const UPPER_DIGITS: &[u8; 16] = b"0123456789ABCDEF";

/// How many values a specifier has. It is 1 for a byte that writes no digit.
#[inline(always)]
pub(super) fn radix(byte: u8) -> u64 {
    match byte {
        specifier::DIGIT | specifier::OPTIONAL_DIGIT => 10,
        specifier::LOWER_HEX | specifier::UPPER_HEX => 16,
        specifier::MONTH => 13,
        specifier::DAY | specifier::SHORT_DAY => 32,
        specifier::HOUR | specifier::SHORT_HOUR => 24,
        specifier::SIXTY => 60,
        _ => 1,
    }
}

/// Whether `shape` is one that [`write()`] takes.
pub(super) fn is_valid(shape: &[u8]) -> bool {
    shape.len() <= MAX_SHAPE
        && shape.iter().all(|byte| (b' '..=specifier::SHORT_HOUR).contains(byte))
        && shape.iter().filter(|&&byte| byte == specifier::REST).count() <= 1
}

/// Writes `number` in a valid shape, from right to left.
pub(super) fn write<'a>(shape: &[u8], number: i64, written: &'a mut Written) -> &'a [u8] {
    let mut start = written.len();
    let mut put = |byte: u8| {
        start -= 1;
        written[start] = byte;
    };
    let mut rest = number.unsigned_abs();
    let mut omitting = true;
    for &byte in shape.iter().rev() {
        let mut take = |radix: u64| {
            let digit = rest % radix;
            rest /= radix;
            digit as u8
        };
        match byte {
            ..specifier::REST => put(byte),
            specifier::REST => {
                put(b'0' + take(10));
                while rest > 0 {
                    put(b'0' + (rest % 10) as u8);
                    rest /= 10;
                }
                if number < 0 {
                    put(b'-');
                }
            }
            specifier::DIGIT => put(b'0' + take(10)),
            specifier::OPTIONAL_DIGIT => {
                let digit = take(10);
                omitting &= digit == 0;
                if !omitting {
                    put(b'0' + digit);
                }
            }
            specifier::OPTIONAL_POINT | specifier::OPTIONAL_COMMA if omitting => {}
            specifier::OPTIONAL_POINT => put(b'.'),
            specifier::OPTIONAL_COMMA => put(b','),
            specifier::LOWER_HEX => put(LOWER_DIGITS[usize::from(take(16))]),
            specifier::UPPER_HEX => put(UPPER_DIGITS[usize::from(take(16))]),
            _ => {
                let value = take(radix(byte));
                put(b'0' + value % 10);
                if value >= 10 || byte < specifier::SHORT_DAY {
                    put(b'0' + value / 10);
                }
            }
        }
    }
    &written[start..]
}

/// Writes the numbers of one column. It keeps the latest, because a number often repeats the one above.
pub(super) struct Formatter {
    /// The room after the field lets the output copy it in one [`STRIDE`].
    written: [u8; size_of::<Written>() + STRIDE],
    /// The latest number, and where its field starts in `written`.
    latest: Option<(i64, usize)>,
}

impl Default for Formatter {
    fn default() -> Self {
        Self { written: [0; _], latest: None }
    }
}

impl Formatter {
    /// Some bytes, and the range of them that is `number` in `shape`.
    #[inline(always)]
    pub fn write(&mut self, shape: &[u8], number: i64) -> (&[u8], Range<usize>) {
        const END: usize = size_of::<Written>();
        let start = match self.latest {
            Some((latest, start)) if latest == number => start,
            _ => END - write(shape, number, self.written.first_chunk_mut().expect("it is longer")).len(),
        };
        self.latest = Some((number, start));
        (&self.written, start..END)
    }

    /// Must be called when the shape changes.
    pub fn forget(&mut self) {
        self.latest = None;
    }
}
