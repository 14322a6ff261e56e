//! The budget, tested by the steps that are charged and not by time.

use super::*;
use crate::pipeline::Pipeline;
use crate::transform::sort::lms::Lms;

/// Whether ordering finishes with `threads`, and the steps that it is charged for each byte.
fn order_with(threads: usize, text: Vec<u8>, sample_spacing: usize) -> (bool, f64) {
    let mut pipeline = Pipeline::<(), _>::new(threads);
    pipeline.submit(text.len(), move |()| {
        let samples: Vec<u32> = (0..text.len() as u32).step_by(sample_spacing).collect();
        let mut slots = vec![0; text.len() / 2 + 1];
        let buckets = Buckets::fill(&text, &Lms::find(&text), &mut slots);
        let budget = Budget::for_text(text.len());
        let allowed = budget.left();
        let finished =
            order_buckets(&text, &Tracked::new(text.len(), &samples), &buckets, &mut slots, &budget);
        (finished, (allowed - budget.left()) as f64 / text.len() as f64)
    });
    pipeline.next().unwrap()
}

#[test]
fn threads_share_one_budget() {
    let mut rng = fastrand::Rng::with_seed(22);
    let mut text = Vec::new();
    while text.len() < 2 << 20 {
        let line: Vec<u8> = (0..329).map(|_| rng.u8(b'a'..=b'z')).collect();
        text.extend(line.repeat(rng.usize(1..3000)));
    }
    for threads in [1, 8] {
        let (finished, steps) = order_with(threads, text.clone(), 64);
        assert!(!finished && (5.9..6.3).contains(&steps), "{threads} threads: {steps}");
    }
}

#[test]
fn edited_copies_are_charged_and_stay_within_the_budget() {
    let mut rng = fastrand::Rng::with_seed(23);
    let bits: Vec<u8> = (0..900_000).map(|_| rng.u8(b'0'..=b'1')).collect();
    let mut copies = bits[..300_000].repeat(3);
    (0..10).for_each(|_| copies[rng.usize(..900_000)] ^= 1);
    let ((_, unrepeated), (finished, repeated)) = (order_with(1, bits, 64), order_with(1, copies, 64));
    assert!(finished && repeated > unrepeated, "{unrepeated} {repeated}");
}

#[test]
fn reading_long_chains_is_charged() {
    // There is one LMS suffix in each 4,000 bytes, so keys cost next to nothing.
    let text: Vec<u8> = (0..100).flat_map(|number| [vec![200; 3998], vec![0, 1 + number]].concat()).collect();
    let (finished, steps) = order_with(1, text, 1 << 30);
    assert!(finished && steps > 0.9 / CHAIN_BYTES_PER_STEP as f64, "{steps}");
}
