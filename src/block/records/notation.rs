//! Finding the [shape](super::shape) and the integer of a field.
//!
//! One field does not show how its column is written. `7.5` may be 750 hundredths with a zero left
//! out, and `1024` may be hexadecimal. So a column's *notation* is learnt from an excerpt first, and
//! then nearly all its fields get the same shape.

use super::shape::{self, MAX_SHAPE, specifier};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Notation {
    /// If the column's digits are hexadecimal, the specifier for their case.
    hex: Option<u8>,
    /// The width to which integers are padded with zeros, or 0.
    width: usize,
    /// If the column drops the zeros at the end of a fraction, the most digits that a fraction has: 2 for
    /// `1.25` and `1.5`. Otherwise 0.
    scale: usize,
    /// Whether a whole number still has one digit after its point, as in `7.0`.
    keeps_a_digit: bool,
    decimal_comma: bool,
}

/// A shape and its integer, as they grow from left to right.
struct Builder<'a> {
    shape: &'a mut Vec<u8>,
    number: i64,
}

impl Builder<'_> {
    #[inline]
    fn specifier(&mut self, specifier: u8, value: u8) -> Option<()> {
        self.shape.push(specifier);
        self.number =
            self.number.checked_mul(shape::radix(specifier) as i64)?.checked_add(i64::from(value))?;
        Some(())
    }

    #[inline]
    fn digits(&mut self, digits: &[u8]) -> Option<()> {
        digits.iter().try_for_each(|digit| self.specifier(specifier::DIGIT, digit - b'0'))
    }

    /// Moves the bytes before the next digit of `text` to the shape, where they stand for themselves.
    #[inline]
    fn literal(&mut self, text: &mut &[u8]) {
        while let [byte, rest @ ..] = *text
            && !byte.is_ascii_digit()
        {
            self.shape.push(*byte);
            *text = rest;
        }
    }
}

#[inline]
fn take_digits<'a>(text: &mut &'a [u8]) -> &'a [u8] {
    let digits;
    (digits, *text) = text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count());
    digits
}

/// The value of one or two digits, if it is below the radix of `specifier`.
fn two_digits(digits: &[u8], specifier: u8) -> Option<u8> {
    let value = match *digits {
        [ones] => ones - b'0',
        [tens, ones] => 10 * (tens - b'0') + (ones - b'0'),
        _ => return None,
    };
    (u64::from(value) < shape::radix(specifier)).then_some(value)
}

/// Whether `text` starts with a colon and the minutes or seconds of a clock.
pub(super) fn starts_with_sixty(text: &[u8]) -> bool {
    matches!(text, [b':', b'0'..=b'5', b'0'..=b'9', rest @ ..] if !rest.first().is_some_and(u8::is_ascii_digit))
}

/// Whether `text` starts like `2024-02-29` or `2024/02/29`.
pub(super) fn starts_with_date(text: &[u8]) -> bool {
    matches!(
        text,
        [
            b'1' | b'2',
            b'0'..=b'9',
            b'0'..=b'9',
            b'0'..=b'9',
            b'-' | b'/' | b'.',
            b'0' | b'1',
            b'0'..=b'9',
            b'-' | b'/' | b'.',
            b'0'..=b'3',
            b'0'..=b'9',
            ..
        ]
    )
}

/// The whole part of the last number in a field, and its point or comma and fraction if it has one: `v2
/// 13.50 kg` gives `13`, `.` and `50`.
fn last_number(field: &[u8]) -> (&[u8], Option<(u8, &[u8])>) {
    let is_other = |byte: &u8| !byte.is_ascii_digit();
    let field = &field[..field.iter().rposition(u8::is_ascii_digit).map_or(0, |last| last + 1)];
    let last = field.rsplit(is_other).next().unwrap_or_default();
    match &field[..field.len() - last.len()] {
        [before @ .., point @ (b'.' | b',')] => {
            (before.rsplit(is_other).next().unwrap_or_default(), Some((*point, last)))
        }
        _ => (last, None),
    }
}

impl Notation {
    /// The notation that most of a column's `fields` follow.
    pub fn learn(fields: &[&[u8]]) -> Self {
        let numbers: Vec<_> =
            fields.iter().map(|field| last_number(field)).filter(|(whole, _)| !whole.is_empty()).collect();
        let fractions: Vec<(u8, &[u8])> = numbers.iter().filter_map(|&(_, fraction)| fraction).collect();
        let count = |test: fn(u8, &[u8]) -> bool| {
            fractions.iter().filter(|(point, digits)| test(*point, digits)).count()
        };
        let untrimmed = count(|_, digits| digits.len() > 1 && digits.ends_with(b"0"));
        let mut lens: Vec<usize> = fractions.iter().map(|(_, digits)| digits.len()).collect();
        lens.sort_unstable();
        // A few long fractions, such as 0.30000000000000004, must not set the scale for all.
        let scale = lens.get(lens.len() - lens.len().div_ceil(32)).copied().unwrap_or(0);
        let varies = lens.first() != Some(&scale) || fractions.len() < numbers.len();
        let padded = numbers.iter().find(|(whole, _)| matches!(whole, [b'0', _, ..]));
        Self {
            hex: [specifier::LOWER_HEX, specifier::UPPER_HEX]
                .into_iter()
                .find(|&hex| is_hexadecimal(fields, hex)),
            width: padded.map_or(0, |(whole, _)| whole.len()),
            scale: if varies && 50 * untrimmed <= fractions.len() { scale } else { 0 },
            keeps_a_digit: count(|_, digits| digits == b"0") > numbers.len() - fractions.len(),
            decimal_comma: 2 * count(|point, _| point == b',') > fractions.len(),
        }
    }

    /// Appends the shape of `field` to `shape`, and returns the field's integer. `None` if the field is not
    /// a number, or does not fit in 63 bits.
    pub fn parse(&self, field: &[u8], shape: &mut Vec<u8>) -> Option<i64> {
        if field.len() > MAX_SHAPE || !field.iter().all(|byte| (b' '..=b'~').contains(byte)) {
            return None;
        }
        let start = shape.len();
        let mut builder = Builder { shape, number: 0 };
        if let Some(hex) = self.hex {
            let (before, digits) = field.split_at(field.len() - hex_digits(field, hex));
            builder.shape.extend(before);
            digits.first()?;
            digits
                .iter()
                .try_for_each(|&digit| builder.specifier(hex, char::from(digit).to_digit(16)? as u8))?;
        } else if starts_with_date(field)
            || (1..field.len()).any(|at| field[at] == b':' && starts_with_sixty(&field[at..]))
        {
            self.timestamp(field, &mut builder)?;
        } else {
            self.quantity(field, &mut builder)?;
        }
        Some(builder.number).filter(|_| builder.shape.len() - start <= MAX_SHAPE)
    }

    /// Parses a number with any text around it. Further digits, as in `555-0100`, extend the integer.
    fn quantity(&self, mut text: &[u8], builder: &mut Builder) -> Option<()> {
        let field = text;
        builder.literal(&mut text);
        let before = &field[..field.len() - text.len()];
        let whole = take_digits(&mut text);
        let padded = *whole.first()? == b'0' && whole.len() > 1 || whole.len() == self.width;
        let sign = builder.shape.len().wrapping_sub(1);
        if padded {
            builder.digits(whole)?;
        } else {
            builder.shape.push(specifier::REST);
            builder.number = whole
                .iter()
                .try_fold(0i64, |sum, digit| sum.checked_mul(10)?.checked_add(i64::from(digit - b'0')))?;
        }
        self.fraction(&mut text, builder)?;
        while !text.is_empty() {
            builder.literal(&mut text);
            builder.digits(take_digits(&mut text))?;
        }
        // A hyphen is a minus sign unless it follows a word, as in `node-7`. It also stays in the shape of
        // `-0`, since the integer 0 has no sign.
        let signed =
            before.strip_suffix(b"-").is_some_and(|word| !word.last().is_some_and(u8::is_ascii_alphanumeric));
        if signed && !padded && builder.number > 0 {
            builder.shape.remove(sign);
            builder.number = -builder.number;
        }
        Some(())
    }

    /// Parses a date, a clock or both.
    fn timestamp(&self, mut text: &[u8], builder: &mut Builder) -> Option<()> {
        if starts_with_date(text) {
            builder.digits(&text[..4])?;
            builder.shape.push(text[4]);
            builder.specifier(specifier::MONTH, two_digits(&text[5..7], specifier::MONTH)?)?;
            text = &text[7..];
        }
        while !text.is_empty() {
            builder.literal(&mut text);
            let digits = take_digits(&mut text);
            let short = digits.len() == 1;
            if starts_with_sixty(text)
                && let Some(hour) = two_digits(digits, specifier::HOUR)
            {
                builder.specifier(if short { specifier::SHORT_HOUR } else { specifier::HOUR }, hour)?;
                while starts_with_sixty(text) {
                    builder.shape.push(b':');
                    builder.specifier(specifier::SIXTY, two_digits(&text[1..3], specifier::SIXTY)?)?;
                    text = &text[3..];
                }
                self.fraction(&mut text, builder)?;
                // A time zone or a year after the clock seldom changes, so it stays in the shape.
                builder.shape.extend(std::mem::take(&mut text));
            } else if let Some(day) = two_digits(digits, specifier::DAY) {
                builder.specifier(if short { specifier::SHORT_DAY } else { specifier::DAY }, day)?;
            } else {
                builder.shape.extend(digits);
            }
        }
        Some(())
    }

    /// Parses the fraction, if any, that follows a whole number. Where the column drops trailing zeros,
    /// they are put back as optional digits, so that `1.5` and `1.25` get the same shape.
    fn fraction(&self, text: &mut &[u8], builder: &mut Builder) -> Option<()> {
        let (point, digits) = match **text {
            [point @ (b'.' | b','), b'0'..=b'9', ..] => {
                *text = &text[1..];
                (Some(point), take_digits(text))
            }
            _ => (None, &[][..]),
        };
        if point.is_none() && self.scale == 0 {
            return Some(());
        }
        let (usual_point, optional_point) = if self.decimal_comma {
            (b',', specifier::OPTIONAL_COMMA)
        } else {
            (b'.', specifier::OPTIONAL_POINT)
        };
        let kept = usize::from(self.keeps_a_digit);
        let trimmed = self.scale > 0
            && (kept..=self.scale).contains(&digits.len())
            && !digits[kept..].ends_with(b"0")
            && point.is_none_or(|point| point == usual_point)
            && builder.number.checked_ilog10().unwrap_or(0) as usize + self.scale < 18;
        if !trimmed {
            builder.shape.extend(point);
            return builder.digits(digits);
        }
        builder.shape.push(if self.keeps_a_digit { usual_point } else { optional_point });
        builder.digits(&digits[..kept])?;
        (kept..self.scale).try_for_each(|i| {
            builder.specifier(specifier::OPTIONAL_DIGIT, digits.get(i).map_or(0, |digit| digit - b'0'))
        })
    }
}

/// How many hexadecimal digits `field` ends in.
fn hex_digits(field: &[u8], hex: u8) -> usize {
    let letters = if hex == specifier::LOWER_HEX { b'a'..=b'f' } else { b'A'..=b'F' };
    field.iter().rev().take_while(|byte| byte.is_ascii_digit() || letters.contains(byte)).count()
}

/// Whether nearly all fields end in several hexadecimal digits, and some of those end in a letter.
fn is_hexadecimal(fields: &[&[u8]], hex: u8) -> bool {
    let fitting = fields.iter().filter(|field| hex_digits(field, hex) >= field.len().div_ceil(2).max(2));
    let lettered = fitting.clone().filter(|field| field.iter().rev().take(2).any(u8::is_ascii_alphabetic));
    10 * fitting.count() >= 9 * fields.len() && 10 * lettered.count() > fields.len()
}
