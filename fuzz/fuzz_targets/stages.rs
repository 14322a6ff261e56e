//! The sort against libsais, each filter and its inverse, and filtered blocks.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&[choice, growth], text @ [_, ..])) = data.split_first_chunk() else { return };
    if choice < 64 {
        // Spans of every filter, and noise. Then the same with a byte changed, most often in its header.
        let Some((choices, text @ [_, ..])) = text.split_at_checked(64) else { return };
        let text = text.repeat(1 + usize::from(choice));
        let mut archive = bwz::stages::as_filtered(&text, choices).unwrap();
        let options = bwz::Options::new().threads(1).memory_limit(256 << 20).output_limit(1 << 22);
        assert!(bwz::decompress_with(&archive, &options).unwrap() == text);
        let count = |archive: &[u8]| {
            bwz::Archive::with_options(std::io::Cursor::new(archive.to_vec()), &options)?
                .count(&text[text.len() / 2..][..text.len().div_ceil(2).min(9)])
        };
        assert!(count(&archive).unwrap() > 0);
        let at = usize::from(growth) % archive.len();
        archive[at] ^= choices[63];
        let _ = (bwz::decompress_with(&archive, &options), count(&archive));
    } else if choice < 128 {
        assert!(bwz::stages::filters_invert(text, usize::from(growth) << (choice % 4)));
    } else {
        let text: Vec<u8> = text.iter().map(|byte| byte >> (growth % 8)).collect();
        assert!(bwz::stages::sorts_agree(
            &text.repeat(1 + usize::from(growth / 64)),
            u32::from(choice % 16) * 2
        ));
    }
});
