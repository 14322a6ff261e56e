//! Running a pattern through all the numbers that a shape writes, without listing them.
//!
//! The digits go by from the left. A number between 1375 and 1420 starts with `1`. Then it has `3` and
//! must go on with 75 or more, or it has `4` and must go on with 20 or less. So at most three sets of
//! states are needed: for the numbers that so far equal the least, for those that equal the greatest, and
//! for those that are already strictly between, whose further digits are free.
//!
//! This is what lets the start of a timestamp rule out the parts from other times.

use std::ops::Range;

use super::super::dictionary::Shape;
use super::super::shape::{self, specifier};
use super::pattern::{Pattern, States};

/// A specifier or a plain byte, and the values that the least and the greatest number give it.
#[derive(Clone, Copy)]
struct Digit {
    specifier: u8,
    least: u8,
    greatest: u8,
}

/// The states after any number of the shape's range.
pub(super) fn after_any(pattern: &Pattern, states: States, shape: &Shape) -> States {
    let (&least, &greatest) = (shape.numbers.start(), shape.numbers.end());
    let after = |from: i64, to: i64| {
        let magnitudes = if to < 0 { [to, from] } else { [from, to] }.map(i64::unsigned_abs);
        if from > to {
            0
        } else {
            after_digits(pattern, states, &digits(&shape.specifiers, magnitudes, to < 0))
        }
    };
    after(least, greatest.min(-1)) | after(least.max(0), greatest)
}

/// Splits the least and the greatest magnitude as [`shape::write`] does, and so from right to left.
fn digits(specifiers: &[u8], [mut least, mut greatest]: [u64; 2], is_negative: bool) -> Vec<Digit> {
    let mut digits = Vec::with_capacity(specifiers.len() + 20);
    let mut take = |specifier: u8, least: &mut u64, greatest: &mut u64| {
        let radix = shape::radix(specifier);
        digits.push(Digit { specifier, least: (*least % radix) as u8, greatest: (*greatest % radix) as u8 });
        (*least, *greatest) = (*least / radix, *greatest / radix);
    };
    for &byte in specifiers.iter().rev() {
        if byte != specifier::REST {
            take(byte, &mut least, &mut greatest);
            continue;
        }
        take(specifier::DIGIT, &mut least, &mut greatest);
        while greatest > 0 {
            // The smaller numbers may lack this digit.
            let specifier = if least == 0 { specifier::OPTIONAL_DIGIT } else { specifier::DIGIT };
            take(specifier, &mut least, &mut greatest);
        }
        if is_negative {
            take(b'-', &mut least, &mut greatest);
        }
    }
    if least != greatest {
        // The shape drops high digits that differ, so the digits that it keeps can be any.
        for digit in &mut digits {
            (digit.least, digit.greatest) = (0, shape::radix(digit.specifier) as u8 - 1);
        }
    }
    digits
}

fn after_digits(pattern: &Pattern, states: States, digits: &[Digit]) -> States {
    let (mut as_least, mut as_greatest, mut between) = (states, states, 0);
    let mut have_parted = false;
    for &Digit { specifier, least, greatest } in digits.iter().rev() {
        let after = |states: States, values: Range<u8>| {
            let values = if states == 0 { 0..0 } else { values };
            values.fold(0, |all, value| all | after_value(pattern, states, specifier, value))
        };
        let radix = shape::radix(specifier) as u8;
        between = if have_parted {
            after(between, 0..radix) | after(as_least, least + 1..radix) | after(as_greatest, 0..greatest)
        } else {
            after(as_least, least + 1..greatest)
        };
        as_least = after(as_least, least..least + 1);
        as_greatest = after(as_greatest, greatest..greatest + 1);
        have_parted |= least != greatest;
    }
    as_least | as_greatest | between
}

/// The states after `specifier` has written `value`. What is optional may always be left out here, which
/// allows a few texts that no number has.
#[inline(always)]
fn after_value(pattern: &Pattern, states: States, specifier: u8, value: u8) -> States {
    let after = |text: &[u8]| pattern.after(states, text);
    match specifier {
        ..=0x7f => after(&[specifier]),
        specifier::OPTIONAL_POINT => states | after(b"."),
        specifier::OPTIONAL_COMMA => states | after(b","),
        specifier::OPTIONAL_DIGIT if value == 0 => states | after(b"0"),
        specifier::UPPER_HEX => after(&[shape::UPPER_DIGITS[usize::from(value)]]),
        specifier::DIGIT | specifier::OPTIONAL_DIGIT | specifier::LOWER_HEX => {
            after(&[shape::LOWER_DIGITS[usize::from(value)]])
        }
        specifier::SHORT_DAY | specifier::SHORT_HOUR if value < 10 => after(&[b'0' + value]),
        _ => after(&[b'0' + value / 10, b'0' + value % 10]),
    }
}

#[cfg(test)]
mod tests {
    use super::super::pattern::START;
    use super::*;
    use crate::block::lookup::Literal;

    fn may_write(shape: &Shape, literal: &[u8]) -> bool {
        let pattern = Pattern::all_of(&Literal::exact(literal), |_| true).remove(0);
        pattern.is_found(after_any(&pattern, START, shape))
    }

    #[test]
    fn a_clock_writes_only_the_times_in_its_range() {
        let specifiers = [specifier::HOUR, b':', specifier::SIXTY, b':', specifier::SIXTY];
        let shape = Shape { specifiers: specifiers.into(), numbers: 9 * 3600 + 1800..=11 * 3600 + 60 };
        let times = ["09:29:", "09:30:", "10:59:59", "11:01:00", "11:01:01", "12:00:", "10:60"];
        let expected = [false, true, true, true, false, false, false];
        assert_eq!(times.map(|time| may_write(&shape, time.as_bytes())), expected);
    }

    #[test]
    fn whatever_any_shape_writes_is_found() {
        let mut rng = fastrand::Rng::with_seed(25);
        for _ in 0..5000 {
            let byte =
                |_| if rng.u8(..4) == 0 { b'x' } else { rng.u8(specifier::REST..=specifier::SHORT_HOUR) };
            let specifiers: Vec<u8> = (0..5).map(byte).collect();
            let least = rng.i64(..) >> rng.u8(..64);
            let numbers = least..=least.saturating_add(rng.i64(0..) >> rng.u8(..64));
            if shape::is_valid(&specifiers) {
                let field = shape::write(&specifiers, rng.i64(numbers.clone()), &mut [0; _]).to_vec();
                let shape = Shape { specifiers: specifiers.into(), numbers };
                assert!(may_write(&shape, &field), "{:x?} {:?}", shape.specifiers, shape.numbers);
            }
        }
    }
}
