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
    use super::model::{Effort, FieldModel};
    use crate::entropy::mixing::Encoder;
    let mut model =
        FieldModel::new(Encoder::new(Vec::new()), Effort::plain(len, Strength::Light), Layout::Plain);
    model.add_column(&Column { kind: Kind::PLAIN_WORDS, keys: [NOTHING; 2] });
    (0..2 * len).for_each(|_| _ = model.code_word(0, false, 0));
    let error = payload::plain::decode_part(
        strings,
        &model.into_coder().finish(),
        Strength::Light,
        &mut vec![0; len],
    )
    .unwrap_err();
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
    for layout in [Layout::Plain, Layout::Searchable] {
        assert_eq!(
            forced::round_trip(text.as_bytes(), layout, |_| (), &[]).unwrap().unwrap().0,
            text.as_bytes()
        );
        let refused = (0..400).filter(|_| {
            let damage = |sections: [&mut Vec<u8>; 4]| {
                let mut sections: Vec<_> = sections.into_iter().filter(|bytes| !bytes.is_empty()).collect();
                let bytes = sections.swap_remove(rng.usize(..sections.len()));
                let at = rng.usize(..bytes.len());
                bytes[at] = rng.u8(..) >> rng.u8(..8);
            };
            forced::round_trip(text.as_bytes(), layout, damage, &[b",on,-4", b"absent"]).unwrap().is_err()
        });
        assert!(refused.count() > 200);
    }
}

/// A log of one line a second, with enough fields for two parts.
fn two_part_log() -> String {
    let mut rng = fastrand::Rng::with_seed(26);
    let line = |i: u32| {
        let (clock, id) = (format!("{:02}:{:02}:{:02}", i / 3600, i / 60 % 60, i % 60), rng.u64(..));
        let user = ["ann", "bob", "Zoë", "sky"][rng.usize(..4)];
        format!(
            "2024-03-01T{clock}Z user={user} from 10.0.{}.{} id={id:016x} took {}\n",
            i % 3,
            i % 7,
            rng.u8(..)
        )
    };
    (0..28_000).map(line).collect()
}

#[test]
fn a_search_skips_the_parts_that_lack_its_literals() {
    use crate::block::lookup::{Form, Letter, Literal, Parts};
    let text = two_part_log();
    let payload = forced::encode(text.as_bytes(), Layout::Searchable).unwrap().unwrap();
    let block = OpenRecords::open(&payload[..], Strength::Light, text.len()).unwrap();
    let parts_with = |literals: &[Literal]| block.may_hold(literals, &mut Workspace::default()).unwrap();
    let exact = |literal: &str| Literal::exact(literal.as_bytes());
    let last_id = &text[text.rfind("id=").unwrap() + 3..][..16];
    for (literal, expected) in [
        ("2024-03-01T01:1", [true, false]),
        ("T06:30:", [false, true]),
        ("2024-03-02", [false, false]),
        (last_id, [false, true]),
        (&last_id[3..], [false, true]),
        ("user=bob from 10.0.2.6 ", [true, true]),
        ("10.0.3.1", [false, false]),
        ("user=eve", [false, false]),
        ("bob took", [false, false]),
        ("took 256", [false, false]),
        ("\n2024-03-01T07", [false, true]),
    ] {
        assert_eq!(parts_with(&[exact(literal)]), expected, "{literal}");
    }

    let mut list: Vec<Literal> = (1..2000u64)
        .map(|i| exact(&format!("{:016x}", fastrand::Rng::with_seed(1000 + i).u64(..))))
        .collect();
    assert_eq!(parts_with(&list), [false, false]);
    list.push(exact(last_id));
    assert_eq!(parts_with(&list), [false, true]);

    let any_case = |literal: &str| {
        let forms =
            |char: char| char.to_lowercase().chain(char.to_uppercase()).chain((char == 'S').then_some('ſ'));
        Literal {
            letters: literal.chars().filter_map(|char| Letter::new(forms(char).map(Form::of_char))).collect(),
        }
    };
    assert_eq!(parts_with(&[any_case("USER=ZOË")]), [true, true]);
    assert_eq!(parts_with(&[any_case("USER=SOB")]), [false, false]);
}

#[test]
fn a_text_of_new_words_alone_is_beyond_the_allowance() {
    let mut rng = fastrand::Rng::with_seed(23);
    let text: Vec<u8> = (0..30_000).map(|i| if i % 30 == 29 { b'\n' } else { rng.u8(b'a'..=b'z') }).collect();
    assert!(forced::encode(&text, Layout::Searchable).unwrap().is_none());
}
