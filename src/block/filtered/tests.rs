//! Blocks with random spans and noise: they decode, damage is harmless, and no search misses a literal.

use std::sync::Arc;

use super::*;
use crate::block::lookup::{Literal, Parts, Section};
use crate::wire::{Fields, seal};

/// Wrapped lines, with bytes that the filters for machine code react to.
fn random_text(rng: &mut fastrand::Rng) -> Vec<u8> {
    let alphabet = b"abcdefghijklmnopqrstuvwxyz%5=\x00\xff\xe8\x8d\x94\xb0\r";
    let mut text = Vec::new();
    for _ in 0..rng.usize(1..30) {
        let width = rng.usize(..50);
        for _ in 0..rng.usize(1..40) {
            text.extend((0..width).map(|_| alphabet[rng.usize(..alphabet.len())]).chain(*b"\n"));
        }
    }
    text
}

fn random_block(rng: &mut fastrand::Rng) -> (Vec<u8>, Method, Vec<u8>) {
    let text = random_text(rng);
    let (method, payload) =
        forced::encode(&text, Coder::Indexed, &mut |limit| rng.usize(..limit), |_| ()).unwrap();
    (text, method, payload)
}

#[test]
fn any_spans_round_trip_and_a_damaged_header_is_an_error_or_harmless() {
    let mut rng = fastrand::Rng::with_seed(28);
    let workspace = &mut Workspace::default();
    let mut refused = 0;
    for _ in 0..100 {
        let (text, method, payload) = random_block(&mut rng);
        assert_eq!(Method::from_byte(method.to_byte()).unwrap(), method);
        let mut decoded = vec![0xaa; text.len()];
        crate::block::decode(method, &payload, &mut decoded, workspace).unwrap();
        assert!(decoded == text);

        let mut fields = Fields::new(&payload);
        let sealed = fields.counted().unwrap();
        for _ in 0..5 {
            let mut header = sealed[..sealed.len() - 4].to_vec();
            // The spans and the ranges of noise are at the end.
            let at = header.len() - 1 - rng.usize(..header.len().min(30));
            header[at] ^= 1 << rng.u8(..8);
            seal(&mut header, 0);
            let mut damaged = Vec::new();
            crate::wire::put_counted(&mut damaged, &header);
            damaged.extend(fields.rest);
            refused += usize::from(crate::block::decode(method, &damaged, &mut decoded, workspace).is_err());
        }
    }
    assert!(refused > 300, "{refused}");
}

#[test]
fn a_lookup_misses_no_literal_and_rules_most_others_out() {
    let mut rng = fastrand::Rng::with_seed(29);
    let workspace = &mut Workspace::default();
    let mut ruled_out = 0;
    for _ in 0..40 {
        let (text, method, payload) = random_block(&mut rng);
        let payload = Arc::new(Section { range: 0..payload.len(), payload: Arc::<[u8]>::from(payload) });
        let (header, _) = Header::read(method, &*payload, text.len()).unwrap();
        let block = FilteredParts::open(method, payload, text.len()).unwrap();
        let mut may_hold = |bytes: &[u8]| block.may_hold(&[Literal::exact(bytes)], workspace).unwrap()[0];

        let spans = header.spans.iter().map(|filtered| &filtered.span.range);
        let edges = spans.chain(&header.noise_ranges).flat_map(|range| [range.start, range.end]);
        let anywhere: Vec<usize> = (0..20).map(|_| rng.usize(..text.len())).collect();
        for near in edges.chain(anywhere) {
            for _ in 0..3 {
                let start = near.saturating_sub(rng.usize(..10)).min(text.len() - 1);
                let literal = &text[start..text.len().min(start + rng.usize(1..14))];
                assert!(may_hold(literal), "{literal:?} at {start}");
            }
        }
        ruled_out += usize::from(!may_hold(b"abracadabra"));
    }
    assert!(ruled_out > 20, "{ruled_out}");
}
