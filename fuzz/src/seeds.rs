//! First inputs, for the targets whose valid inputs a fuzzer would not find by itself.

use std::path::Path;

/// Adds `seeds` to the folder that `BWZ_FUZZ_CORPUS` names, if it is set.
pub fn write_seeds(seeds: impl FnOnce() -> Vec<Vec<u8>>) {
    let Some(folder) = std::env::var_os("BWZ_FUZZ_CORPUS") else { return };
    for (number, seed) in seeds().iter().enumerate() {
        std::fs::write(Path::new(&folder).join(format!("seed-{number}")), seed).unwrap();
    }
}

/// Short texts: prose, wrapped lines, long runs, and records with each kind of field.
pub fn sample_texts() -> Vec<Vec<u8>> {
    let random =
        |i: u64| (i + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29).wrapping_mul(i * 2 + 77);
    let lines = |count: u64, line: &dyn Fn(u64) -> String| String::from_iter((0..count).map(line));
    let texts = [
        "the banana\n".into(),
        "to be or not to be,\r\nthat is\0 the question\n".repeat(5),
        lines(5, &|i| format!("{:024o}\n", random(i))),
        ["a".repeat(2500), "the\n".repeat(300)].concat(),
        lines(30, &|i| {
            format!("{},{:.2},{}\n", 990 + i, i as f64 / 7.0 - 2.0, ["on", "off"][i as usize % 2])
        }),
        lines(24, &|i| {
            format!("2024-03-{:02}T23:{:02}:{:02}Z at=0x{:04x}\n", 9 + i / 9, i, i * 7 % 60, 64 * i)
        }),
        lines(24, &|i| {
            format!("Mar {:2} {}:00:{:02} U+{:04X} \x01{}\n", 8 + i / 6, i % 12, i, i * 9, i * i / 4)
        }),
        lines(40, &|i| format!("{{\"id\":\"{:016x}\",\"n\":{}}}\n", random(i), random(i) as i64 >> i)),
        lines(60, &|i| format!("{};{};{}\n", i % 3, 1000 * (i % 3) + i, f64::from(i as u8) / 4.0)),
    ];
    texts.map(String::into_bytes).into()
}

/// The choices with which [`bwz::stages::as_filtered`] gives all of a text the filter with this `number`, and sets
/// some noise aside if `has_noise`.
pub fn one_span(text: &[u8], number: u8, has_noise: bool) -> Vec<u8> {
    let span = [1, 0, text.len() as u16, 0, number.into()];
    // Stereo sound with two taps. The other filters take what they need of it.
    let settings = [2, 2, 4, 2, 8, 4, 250];
    let noise = [has_noise.into(), 1, 40, 0];
    [&span[..], &settings, &noise].concat().into_iter().flat_map(u16::to_le_bytes).collect()
}
