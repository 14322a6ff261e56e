//! Rare repeats and long blocks in both directions: any text is restored, and damage is at worst an error.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&[way, ref edits @ ..], unit @ [_, ..])) = data.split_first_chunk::<7>() else { return };
    // Copies of the input that each start a little later give repeats at several distances.
    let copies = (0..2 + usize::from(way % 8)).flat_map(|copy| &unit[(copy * copy).min(unit.len())..]);
    let text: Vec<u8> = copies.copied().collect();
    let (is_long, is_damaged) = (way & 64 != 0, way >= 128);
    let restored = bwz::stages::through_repeats(&text, is_long, |payload| {
        for &[high, low, change] in edits.as_chunks().0.iter().filter(|_| is_damaged) {
            let at = usize::from(u16::from_be_bytes([high, low])) % payload.len();
            payload[at] ^= change;
        }
    });
    assert!(is_damaged || restored.is_none_or(|restored| restored.is_ok_and(|restored| restored == text)));
});
