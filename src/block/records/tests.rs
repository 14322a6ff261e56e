use super::notation::Notation;
use super::*;
use crate::error::Error;

/// The integers of a column's fields, and how many shapes they have.
fn integers(fields: &[&str]) -> (Vec<i64>, usize) {
    let fields: Vec<&[u8]> = fields.iter().map(|field| field.as_bytes()).collect();
    let notation = Notation::learn(&fields);
    let mut shapes = interner::Interner::default();
    let integers = fields.iter().map(|field| {
        let mut shape = Vec::new();
        let integer = notation.parse(field, &mut shape).unwrap();
        assert!(shape::is_valid(&shape));
        assert_eq!(shape::write(&shape, integer, &mut [0; _]), *field);
        shapes.intern(&shape);
        integer
    });
    (integers.collect(), shapes.len())
}

#[test]
fn the_fields_of_a_column_share_a_shape() {
    assert_eq!(integers(&["7", "-12", "300"]), (vec![7, -12, 300], 1));
    assert_eq!(integers(&["007", "012", "300"]), (vec![7, 12, 300], 1));
    assert_eq!(integers(&["1.25", "-1.5", "2"]), (vec![125, -150, 200], 1));
    assert_eq!(integers(&["1,25 kg", "1,5 kg", "2,0 kg"]), (vec![125, 150, 200], 1));
    assert_eq!(integers(&["0x0f", "0x10", "0xff"]), (vec![15, 16, 255], 1));
    assert_eq!(integers(&["01:02:03", "01:59:59", "02:00:00"]), (vec![3723, 7199, 7200], 1));
}

#[test]
fn midnight_is_a_second_after_the_day_before() {
    let (integers, shapes) = integers(&["2024-02-30T23:59:59Z", "2024-02-31T00:00:00Z"]);
    assert_eq!((integers[1] - integers[0], shapes), (1, 1));
}

/// Why a part of `len` bytes with these strings is refused, if its code says "template 0" again and again.
fn refusal(strings: &[u8], len: usize) -> String {
    use super::column::{Column, Kind, NOTHING};
    use super::model::FieldModel;
    use crate::entropy::mixing::Encoder;
    let mut model = FieldModel::new(Encoder::new(Vec::new()), len, Strength::Light);
    model.add_column(&Column { kind: Kind::PLAIN_WORDS, keys: [NOTHING; 2] });
    (0..2 * len).for_each(|_| _ = model.code_word(0, false, 0));
    let error =
        read::read(strings, &model.into_coder().finish(), Strength::Light, &mut vec![0; len]).unwrap_err();
    assert!(matches!(error, Error::Corrupt { .. }));
    error.to_string()
}

#[test]
fn malformed_strings_are_refused_with_their_cause() {
    let random_columns = [&b"\x12\0\xff\xff"[..], &b"\x02\xff\xff".repeat(17)].concat();
    for (strings, cause) in [
        (&b"\x01\0\xff\xff\0"[..], "more fields or words"),
        (b"\x01\0\xff\xffabc\0", "do not match the block's size"),
        (b"\x01\0\xff\xff\x02\x07\0", "a field has no column"),
        (b"\x01\0\xff\xff\x01\x09\0", "malformed"),
        (b"\x01\0\xff\xffabc", "runs past the end"),
        (b"\x01\x01\xff\xffabc\0", "not plain words"),
        (b"\x01\x08\xff\xff", "no known kind"),
        (&random_columns, "too many columns"),
    ] {
        assert!(refusal(strings, 100).contains(cause), "{}", refusal(strings, 100));
    }
}

#[test]
fn damage_is_an_error_or_gives_a_text_of_the_same_length() {
    let mut rng = fastrand::Rng::with_seed(22);
    let line = |i: u32| {
        format!("{i:04},{:x},{},-{}.5,\u{1}\n", rng.u64(1 << 63..), ["on", "off"][rng.usize(..2)], i * i)
    };
    let text: String = (0..60).map(line).collect();
    assert_eq!(forced::round_trip(text.as_bytes(), |_, _| ()).unwrap().unwrap(), text.as_bytes());
    let refused = (0..400).filter(|_| {
        let damage = |strings: &mut Vec<u8>, code: &mut Vec<u8>| {
            let bytes = if rng.bool() { strings } else { code };
            let at = rng.usize(..bytes.len());
            bytes[at] = rng.u8(..) >> rng.u8(..8);
        };
        forced::round_trip(text.as_bytes(), damage).unwrap().is_err()
    });
    assert!(refused.count() > 200);
}

#[test]
fn a_text_of_new_words_alone_is_beyond_the_allowance() {
    let mut rng = fastrand::Rng::with_seed(23);
    let text: Vec<u8> = (0..30_000).map(|i| if i % 30 == 29 { b'\n' } else { rng.u8(b'a'..=b'z') }).collect();
    assert!(forced::encode(&text).unwrap().is_none());
}
