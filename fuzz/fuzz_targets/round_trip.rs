//! Compressing with any options, at once and in pieces, then decompressing and counting.
#![no_main]

use bwz::search::Searcher;
use bwz::{Compressor, Format, Options, Status};

/// Compresses with the push API, from and into pieces of `size` bytes.
fn push(mut text: &[u8], options: &Options, size: usize) -> Vec<u8> {
    let mut compressor = Compressor::with_options(options).unwrap();
    let (mut archive, mut room) = (Vec::new(), vec![0; size]);
    loop {
        let step = match text {
            [] => compressor.finish(&mut room).unwrap(),
            _ => compressor.compress(&text[..size.min(text.len())], &mut room).unwrap(),
        };
        text = &text[step.consumed..];
        archive.extend(&room[..step.written]);
        if step.status == Status::StreamEnd {
            return archive;
        }
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&[level, flags, blocks], text)) = data.split_first_chunk() else { return };
    let text = text.repeat(if flags & 0xf0 == 0xf0 { 40 } else { 1 });
    let mut options = Options::new()
        .level(1 + u32::from(level % 9))
        .threads(1 + usize::from(flags & 1))
        .verify(flags & 2 != 0);
    options = match flags >> 2 & 3 {
        0 => options.format(Format::Bz2),
        1 => options,
        index => options.index(index == 3).block_size(1 + text.len() / (1 + usize::from(blocks % 6))),
    };
    let archive = bwz::compress_with(&text, &options).unwrap();
    assert!(bwz::decompress_with(&archive, &options).unwrap() == text);
    assert!(level < 128 || push(&text, &options, usize::from(level - 127)) == archive);
    if let Some(pattern) = text.get(text.len() / 2..).and_then(|rest| rest.get(..1 + usize::from(blocks / 6)))
    {
        let expected = text.windows(pattern.len()).filter(|&window| window == pattern).count();
        assert_eq!(
            Searcher::new(&archive[..], &options).count(&[pattern]).unwrap().counts,
            [expected as u64]
        );
    }
});
