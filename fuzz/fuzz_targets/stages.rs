//! The sort against libsais, and each filter and its inverse.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&[choice, growth], text @ [_, ..])) = data.split_first_chunk() else { return };
    if choice < 128 {
        assert!(bwz::stages::filters_invert(text, usize::from(growth) << (choice % 4)));
    } else {
        let text: Vec<u8> = text.iter().map(|byte| byte >> (growth % 8)).collect();
        assert!(bwz::stages::sorts_agree(
            &text.repeat(1 + usize::from(growth / 64)),
            u32::from(choice % 16) * 2
        ));
    }
});
