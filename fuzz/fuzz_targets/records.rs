//! The records filter in both directions: any text is restored, damage is at worst an error, and a search
//! never rules out a literal that the decoded text has.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&[way, ref edits @ ..], text @ [_, ..])) = data.split_first_chunk::<7>() else { return };
    // Copies with their digits moved on give the planner enough records to find columns in.
    let copy = |shift: u8| {
        text.iter()
            .map(move |&byte| if byte.is_ascii_digit() { b'0' + (byte - b'0' + shift) % 10 } else { byte })
    };
    let text: Vec<u8> = (0..=way % 32).flat_map(|copies| copy(copies * copies.min(3))).collect();
    let is_damaged = way >= 128;
    let literals: Vec<&[u8]> = edits
        .iter()
        .map(|&edit| {
            let start = usize::from(edit) * text.len() / 256;
            &text[start..text.len().min(start + 1 + usize::from(edit % 80))]
        })
        .collect();
    let damage = |sections: [&mut Vec<u8>; 4]| {
        for &[high, low, change] in edits.as_chunks().0.iter().filter(|_| is_damaged) {
            let bytes = &mut *sections[usize::from(high / 64)];
            let at = usize::from(u16::from_be_bytes([high % 64, low])) % bytes.len().max(1);
            bytes.get_mut(at).into_iter().for_each(|byte| *byte ^= change);
        }
    };
    match bwz::stages::through_records(&text, way & 32 != 0, damage, &literals) {
        Some(Ok((restored, may_hold))) => {
            assert!(is_damaged || restored == text);
            for (literal, may_hold) in literals.iter().zip(may_hold) {
                assert!(may_hold || !restored.windows(literal.len()).any(|window| window == *literal));
            }
        }
        Some(Err(error)) => assert!(is_damaged, "{error}"),
        None => {}
    }
    if way / 32 == 3 {
        // Long enough for the trial that decides for or against records.
        let text = text.repeat((17usize << 10).div_ceil(text.len()));
        bwz::compress_with(&text, &bwz::Options::new().level(9).threads(1).verify(true)).unwrap();
    }
});
