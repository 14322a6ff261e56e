//! A block of any method, from its raw payload. Its checksums all count as right.
//!
//! Input: how to search, and for what; the method; the text's length; the payload.
#![no_main]

use bwz::{Options, stages};
use bwz_fuzz::{Block, Input, one_span, sample_texts, write_seeds};

const MAX_LEN: usize = 1 << 13;

fn seeds() -> Vec<Vec<u8>> {
    let mut blocks = Vec::new();
    for text in sample_texts() {
        let archives = [
            stages::finely_indexed(&text, text.len(), 16).ok(),
            stages::finely_indexed(&text, text.len(), 32).ok(),
            bwz::compress_with(&text, &Options::new().level(8)).ok(),
            bwz::compress_with(&text, &Options::new().level(9)).ok(),
            stages::as_records(&text, false).unwrap(),
            stages::as_records(&text, true).unwrap(),
        ];
        blocks.extend(archives.iter().flatten().flat_map(|archive| Block::all_of(archive)));

        let (len, copies) = (text.len(), text.repeat(2 + 600 / text.len()));
        let repeat = [len + 32, copies.len() - len - 64, len].map(|number| number as u32);
        let parts = [&copies[..len + 32], &copies[copies.len() - 32..]];
        let coded = (0..8)
            .map(|n| (len, stages::as_filtered(&text, n >= 4, &one_span(&text, n % 4, n >= 3), |_| ())))
            .chain([
                (copies.len(), stages::as_rare_repeats(&[repeat], &parts.concat())),
                (copies.len(), stages::as_long(&copies, false, &[repeat], parts.into_iter())),
                (copies.len(), stages::as_long(&copies, true, &[repeat], parts.into_iter())),
            ]);
        blocks.extend(
            coded.map(|(len, coded)| coded.map(|(method, payload)| Block { method, len, payload }).unwrap()),
        );
    }
    let seeds_of = |block: &Block| {
        block.decode().unwrap();
        let rest = [&[block.method][..], &(block.len as u16 - 1).to_le_bytes(), &block.payload].concat();
        // Each kind of search, in each way of reading an index. A mutation seldom hits these two bytes.
        (0..32).map(move |number: u8| [&[144 + number / 4, 96 + number % 4][..], &rest].concat())
    };
    blocks.iter().flat_map(seeds_of).collect()
}

libfuzzer_sys::fuzz_target!(
    init: {
        write_seeds(seeds);
        stages::skip_checksums();
    },
    |data: &[u8]| {
        let mut input = Input(data);
        let (way, place, method) = (input.byte(), input.byte(), input.byte());
        let block = Block { method, len: 1 + input.number() % MAX_LEN, payload: input.0.to_vec() };
        _ = block.decode_and_search(way, place);
    }
);
