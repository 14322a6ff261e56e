//! The sort by chains against `libsais`.

use super::*;

/// Whether the sort by chains took the text on. If so, its result has been checked.
fn agrees(text: &[u8], work: &mut Vec<u32>) -> bool {
    [(0, 30), (text.len() / 2, 30), (0, 4)].into_iter().all(|(first, shift)| {
        let verdict = compare_sorts(text, first, shift, work);
        assert_ne!(verdict, Some(false), "{:?}", &text[..text.len().min(100)]);
        verdict.is_some()
    })
}

#[test]
fn every_short_string() {
    let mut work = Vec::new();
    for (alphabet, longest) in [(&[0, 255][..], 12), (&[0, 254, 255], 8)] {
        for len in 1..=longest {
            for number in 0..alphabet.len().pow(len) {
                let digit = |place| alphabet[number / alphabet.len().pow(place) % alphabet.len()];
                assert!(agrees(&(0..len).map(digit).collect::<Vec<u8>>(), &mut work));
            }
        }
    }
}

#[test]
fn random_texts_with_runs_and_repeats() {
    let mut work = Vec::new();
    let mut rng = fastrand::Rng::with_seed(8);
    let mut taken = 0;
    for _ in 0..3000 {
        let (top, longest_run) = (rng.u8(..) >> rng.u8(..8), 1 << rng.usize(..8));
        let (flip, len) = (rng.u8(..2) * 255, rng.usize(1..3000));
        let mut text = Vec::new();
        while text.len() < len {
            text.extend(std::iter::repeat_n(rng.u8(..=top) ^ flip, rng.usize(1..=longest_run)));
            if rng.u8(..20) == 0 {
                text.extend_from_within(rng.usize(..text.len())..);
            }
        }
        taken += usize::from(agrees(&text[..len], &mut work));
    }
    assert!(taken > 2500, "{taken}");
}

#[test]
fn long_runs_and_repeats_are_taken_and_periodic_texts_are_not() {
    let (mut work, mut rng) = (Vec::new(), fastrand::Rng::with_seed(9));
    let noise: Vec<u8> = (0..100_000).map(|_| rng.u8(..)).collect();
    let table = [&noise[..], &b"\0\0\0\x01".repeat(300), &noise[..9]].concat();
    for text in [vec![0; 100_000], vec![255; 100_000], noise.repeat(3), table] {
        assert!(agrees(&text, &mut work));
    }
    let (mut before, mut fibonacci) = (b"b".to_vec(), b"a".to_vec());
    while fibonacci.len() < 100_000 {
        (before, fibonacci) = (fibonacci.clone(), [fibonacci, before].concat());
    }
    assert!(agrees(&fibonacci[..300], &mut work));
    for text in [fibonacci, b"ab".repeat(50_000), [&noise[..], &b"ab".repeat(20_000)].concat()] {
        assert!(!agrees(&text, &mut work));
    }
}

#[test]
fn positions_past_24_bits() {
    let mut rng = fastrand::Rng::with_seed(10);
    let mut text = Vec::new();
    while text.len() <= 1 << 24 {
        text.extend(std::iter::repeat_n(rng.u8(..3), rng.usize(1..40)));
    }
    assert_eq!(compare_sorts(&text, 0, 16, &mut Vec::new()), Some(true));
}
