//! Our sorts against `libsais`.

use super::*;

/// Whether the sorts by comparing and by names took the text on. If so, the result has been checked.
fn agree(text: &[u8], work: &mut Vec<u32>) -> [bool; 2] {
    let mut taken = [true; 2];
    for (first, shift) in [(0, 30), (text.len() / 2, 30), (0, 4)] {
        for (taken, verdict) in taken.iter_mut().zip(compare_sorts(text, first, shift, work).unwrap()) {
            assert_ne!(verdict, Some(false), "{:?}", &text[..text.len().min(100)]);
            *taken &= verdict.is_some();
        }
    }
    taken
}

/// Starting from a zero, replaces every byte with its rule until there are `len`.
fn grow(rules: &[impl AsRef<[u8]>], len: usize) -> Vec<u8> {
    let mut text = vec![0];
    while text.len() < len {
        text = text.iter().flat_map(|&byte| rules[usize::from(byte)].as_ref()).copied().take(len).collect();
    }
    text
}

#[test]
fn every_short_string() {
    let mut work = Vec::new();
    for (alphabet, longest) in [(&[0, 255][..], 12), (&[0, 254, 255], 8)] {
        for len in 1..=longest {
            for number in 0..alphabet.len().pow(len) {
                let digit = |place| alphabet[number / alphabet.len().pow(place) % alphabet.len()];
                let text: Vec<u8> = (0..len).map(digit).collect();
                assert_eq!(agree(&text, &mut work), [true, Lms::find(&text).count() > 0]);
            }
        }
    }
}

#[test]
fn random_texts_with_runs_and_repeats() {
    let mut work = Vec::new();
    let mut rng = fastrand::Rng::with_seed(8);
    let mut taken = [0; 2];
    for _ in 0..3000 {
        let top = rng.u8(..) >> rng.u8(..8);
        let longest_run = 1 << rng.usize(..8);
        let flip = rng.u8(..2) * 255;
        let len = rng.usize(1..3000);
        let mut text = Vec::new();
        while text.len() < len {
            text.extend(std::iter::repeat_n(rng.u8(..=top) ^ flip, rng.usize(1..=longest_run)));
            if rng.u8(..20) == 0 {
                text.extend_from_within(rng.usize(..text.len())..);
            }
        }
        let verdicts = agree(&text[..len], &mut work);
        taken = [0, 1].map(|way| taken[way] + usize::from(verdicts[way]));
    }
    assert!(taken[0] > 2500 && taken[1] > 1500, "{taken:?}");
}

#[test]
fn long_runs_and_repeats_are_compared_and_periodic_texts_are_named() {
    let mut work = Vec::new();
    let mut rng = fastrand::Rng::with_seed(9);
    let noise: Vec<u8> = (0..100_000).map(|_| rng.u8(..)).collect();
    let periodic = |text: &[u8]| names::is_nearly_periodic(text, &Lms::find(text));
    let table = [&noise[..], &b"\0\0\0\x01".repeat(300), &noise[..9]].concat();
    for text in [vec![0; 100_000], vec![255; 100_000], noise.repeat(3), noise[..4096].repeat(64), table] {
        assert!(agree(&text, &mut work)[0] && !periodic(&text));
    }
    let (fibonacci, thue_morse) = (grow(&[&[0, 1][..], &[0]], 300_000), grow(&[[0, 1], [1, 0]], 300_000));
    assert_eq!(agree(&fibonacci[..300], &mut work), [true; 2]);
    for text in [fibonacci, thue_morse, b"ab".repeat(50_000), b"the same old       line\n".repeat(9000)] {
        assert!(agree(&text, &mut work)[1] && periodic(&text));
    }
    assert_eq!(agree(&[&noise[..], &b"ab".repeat(20_000)].concat(), &mut work), [true, false]);
    assert_eq!(
        agree(&[&noise[..9000], &grow(&[&[0, 1][..], &[0]], 900_000)].concat(), &mut work),
        [false; 2]
    );
}

#[test]
fn names_within_names() {
    let mut work = Vec::new();
    let mut rng = fastrand::Rng::with_seed(14);
    let mut named = 0;
    for _ in 0..30 {
        let letters = rng.u8(2..6);
        let mut rule = |_| (0..rng.usize(2..12)).map(|_| rng.u8(..letters)).collect::<Vec<u8>>();
        let mut text = grow(&(0..letters).map(&mut rule).collect::<Vec<_>>(), 120_000);
        for _ in 0..rng.usize(..20) {
            text[rng.usize(..120_000)] = rng.u8(..);
        }
        named += usize::from(agree(&text, &mut work)[1]);
    }
    assert!(named > 25, "{named}");
}

#[test]
fn names_run_out_after_256() {
    for (different, named) in [(255, true), (256, false)] {
        // Each of these is an LMS substring, and the end of the text is one more.
        let substring = |number: usize| [0, 100 + (number / 16) as u8, 1 + (number % 16) as u8];
        let text: Vec<u8> = [9].into_iter().chain((0..different).flat_map(substring)).chain([0, 1]).collect();
        assert_eq!(agree(&text, &mut Vec::new()), [true, named]);
    }
}

/// Lines that are alike but for a number, and now and then a word.
fn log(rng: &mut fastrand::Rng, len: usize) -> Vec<u8> {
    let mut text = Vec::new();
    while text.len() < len {
        let verdict = if rng.u8(..50) == 0 { "refused" } else { "accepted" };
        let line =
            format!("id={}        connection {verdict} by the policy for outside hosts\n", rng.u32(..));
        text.extend(line.repeat(rng.usize(1..4)).bytes());
    }
    text
}

#[test]
fn the_samples_of_a_log_are_found_by_way_of_proxies() {
    let text = log(&mut fastrand::Rng::with_seed(17), 400_000);
    let lms = Lms::find(&text);
    let probes = probes::if_repetitive(&text, &lms);
    for (first, shift) in [(0, 9), (77, 13)] {
        let samples: Vec<u32> = (first as u32..text.len() as u32).step_by(1 << shift).collect();
        assert_ne!(proxies::plan(&text, &lms, &probes, &samples), samples);
        assert_eq!(compare_sorts(&text, first, shift, &mut Vec::new()).unwrap()[0], Some(true));
    }
}

#[test]
fn one_different_chain_keeps_suffixes_from_being_a_class() {
    let mut rng = fastrand::Rng::with_seed(20);
    let mut work = Vec::new();
    for _ in 0..20 {
        let len = rng.usize(150_000..250_000);
        let mut text = log(&mut rng, len).split_off(rng.usize(..99));
        // The text may begin and end anywhere in a line, and a few of its bytes differ.
        text.truncate(len - 99);
        for _ in 0..rng.usize(..6) {
            text[rng.usize(..len - 99)] = rng.u8(..) >> rng.u8(..8);
        }
        assert_eq!(compare_sorts(&text, rng.usize(..999), 14, &mut work).unwrap()[0], Some(true));

        let mut lms = Lms::find(&text);
        let probes = probes::if_repetitive(&text, &lms);
        let all = lms.count();
        let representatives = duplicates::collapse(
            &text,
            &mut lms,
            &probes,
            &tracked::Tracked::new(text.len(), &[]),
            &mut work,
        );
        let gone: u32 = representatives.iter().map(|representative| representative.copies - 1).sum();
        assert!(lms.count() + gone as usize == all && gone as usize > all / 8);
    }
}

#[test]
fn a_line_that_repeats_between_others_is_compared() {
    let mut rng = fastrand::Rng::with_seed(21);
    let mut work = Vec::new();
    for (line, copies, shift) in
        [("no route\n", 3000, 13), ("connection reset by peer, retrying\n", 30, 9), ("ok\n", 300, 12)]
    {
        let mut text = Vec::new();
        while text.len() < 400_000 {
            text.extend(format!("{} {}", rng.u64(..), line.repeat(copies - rng.usize(..3))).bytes());
        }
        assert_eq!(compare_sorts(&text, 0, shift, &mut work).unwrap()[0], Some(true), "{line}");
    }
}

#[test]
fn threads_that_share_a_text_give_the_same_column() {
    let mut rng = fastrand::Rng::with_seed(18);
    let len = 2_200_000;
    // Where nearly half the suffixes are LMS, there are hardly any pages to lend to other threads.
    let zigzag = |at: usize| if at.is_multiple_of(2) || at < len / 5 { rng.u8(..2) } else { rng.u8(2..) };
    let texts = [(0..len).map(zigzag).collect(), log(&mut rng, len)];
    let mut pipeline = crate::pipeline::Pipeline::<Vec<u32>, _>::new(5);
    for text in texts {
        pipeline.submit(len, move |work| compare_sorts(&text, 0, 12, work).unwrap()[0]);
        assert_eq!(pipeline.next(), Some(Some(true)));
    }
}

#[test]
fn positions_past_24_bits() {
    let mut rng = fastrand::Rng::with_seed(10);
    let mut text = Vec::new();
    while text.len() <= 1 << 24 {
        text.extend(std::iter::repeat_n(rng.u8(..3), rng.usize(1..40)));
    }
    assert_eq!(compare_sorts(&text, 0, 16, &mut Vec::new()).unwrap()[0], Some(true));
}
