//! Limits on memory, against the peak that the kernel reports.
#![cfg(target_os = "linux")]

use bwz::{Format, Options};

use crate::support::*;

/// The peaks of one command differ by up to this many MiB, as more or fewer pages of the program are mapped.
const JITTER: f64 = 1.0;

/// The most that the program takes before it works on any block, as the limit does not count it.
fn idle_peak(folder: &Folder) -> f64 {
    folder.write("tiny", b"x");
    peak(folder, "-c tiny").1 + JITTER
}

/// The run, and its peak memory in MiB.
fn peak(folder: &Folder, arguments: &str) -> (Ran, f64) {
    let ran = folder.sh(&format!("/usr/bin/time -qf %M -o peak bwz {arguments} >/dev/null"));
    (ran, String::from_utf8(folder.read("peak")).unwrap().trim().parse::<f64>().unwrap() / 1024.0)
}

/// The MiB that a refusal names.
#[track_caller]
fn needed(refused: &Ran) -> f64 {
    let needed = refused.err.split("needs ").nth(1).and_then(|rest| rest.split(' ').next()?.parse().ok());
    needed.unwrap_or_else(|| panic!("{}", refused.err))
}

#[test]
#[ignore = "needs GNU time"]
fn the_amount_that_a_refusal_names_is_enough_and_is_kept_to() {
    let text = [prose(6 << 20, 1), noise(2 << 20, 2)].concat();
    let bz2 = Options::new().format(Format::Bz2);
    let folder = Folder::with(&[
        ("text", &text),
        ("text.bwz", &pack(&text, Options::new().level(3))),
        // These blocks leave most of a huge page unfilled.
        ("odd.bwz", &pack(&prose(5 << 20, 3), Options::new().block_size(2060 << 10))),
        ("zeros.bz2", &pack(&vec![0; 45_000_000], bz2)),
    ]);
    let idle = idle_peak(&folder);
    let writing = ["-3c text", "-c --format bz2 text"];
    let reading =
        ["-t text.bwz", "grep -ac the text.bwz", "-t odd.bwz", "grep -ac e odd.bwz", "-t zeros.bz2"];
    for work in writing.into_iter().chain(reading) {
        let (refused, used) = peak(&folder, &format!("{work} --memory-limit 8M"));
        let needed = needed(&refused);
        assert!(used <= idle + 8.0, "{work}: {used} MiB to refuse");
        for limit in [needed, 3.0 * needed] {
            let (ran, used) = peak(&folder, &format!("{work} -T8 --memory-limit {limit}M"));
            ran.ok();
            assert!(used <= idle + limit, "{work}: {used} MiB under a limit of {limit}");
        }
    }
}

/// Runs `work` under the limit that its own refusal names, and checks the peak. Returns that limit.
#[track_caller]
fn keeps_to_what_it_names(folder: &Folder, idle: f64, work: &str) -> f64 {
    let limit = needed(&peak(folder, &format!("{work} --memory-limit 1M")).0);
    let (ran, used) = peak(folder, &format!("{work} --memory-limit {limit}M"));
    ran.ok();
    assert!(used <= idle + limit, "{work}: {used} MiB under a limit of {limit}");
    limit
}

#[test]
#[ignore = "slow, and needs GNU time"]
fn slow_every_level_keeps_to_the_amount_that_it_names_on_every_kind_of_data() {
    let len = 18 << 20;
    let near_noise: Vec<u8> = noise(len, 2).iter().map(|byte| byte % 200).collect();
    let rows =
        noise(len / 4, 3).into_iter().flat_map(|byte| [b'0' + byte % 10, b',', b'0' + byte / 26, b'\n']);
    let folder = Folder::with(&[
        ("noise", &noise(len, 1)),
        ("near-noise", &near_noise),
        ("text", &prose(len, 4)),
        ("records", &rows.collect::<Vec<u8>>()),
    ]);
    let idle = idle_peak(&folder);
    // Levels 8 and 9 get smaller blocks than usual, so that the input fills two.
    let levels =
        ["-1", "-2", "-3", "-4", "-5", "-6", "--index", "-7", "-8 --block-size 9M", "-9 --block-size 9M"];
    for file in ["noise", "near-noise", "text", "records"] {
        for level in levels {
            keeps_to_what_it_names(&folder, idle, &format!("{level} -fo packed {file}"));
            keeps_to_what_it_names(&folder, idle, "-t packed");
        }
    }
}

#[test]
#[ignore = "slow, and needs GNU time"]
fn slow_long_blocks_take_little_more_than_their_size_even_for_noise_in_a_pipe() {
    // Two long blocks whose payloads are nearly as large as their texts, and then text without far repeats.
    let (half, copied) = (noise(62 << 20, 5), 2 << 20);
    let block = [&half[..], &half[..copied]].concat();
    let folder = Folder::with(&[("text", &[&block[..], &block, &half].concat())]);
    let idle = idle_peak(&folder);
    for work in
        ["-1 --long=64M -fo packed text", "-1 --long=64M --verify -c <text", "-t packed", "-t <packed"]
    {
        let limit = keeps_to_what_it_names(&folder, idle, work);
        assert!(limit <= 1.3 * 64.0 + 20.0, "{work}: {limit}");
    }
}

#[test]
#[ignore = "needs GNU time"]
fn a_search_of_plain_text_keeps_to_the_limit() {
    let folder = Folder::with(&[("text", &prose(16 << 20, 1)), ("line", &vec![b'e'; 16 << 20])]);
    let idle = idle_peak(&folder);
    for (file, limit) in [("text", 4.0), ("text", 10.0), ("line", 40.0)] {
        let (ran, used) = peak(&folder, &format!("grep -c e {file} -T8 --memory-limit {limit}M"));
        ran.ok();
        assert!(used <= idle + limit, "{file}: {used} MiB under a limit of {limit}");
    }
}

#[test]
#[ignore = "needs GNU time"]
fn long_lists_of_patterns_keep_to_the_limit() {
    let mut rng = fastrand::Rng::with_seed(4);
    let mut list =
        |count, end: &str| (0..count).map(|_| format!("{:016x}{end}\n", rng.u64(..))).collect::<String>();
    let folder = Folder::with(&[
        ("literals", list(100_000, "").as_bytes()),
        ("expressions", list(2000, r"\w").as_bytes()),
        ("text", &prose(200_000, 1)),
    ])
    .in_locale("C.UTF-8");
    let idle = idle_peak(&folder);
    for work in ["grep -iFf literals", "count -f literals", "grep -if expressions"] {
        let (refused, used) = peak(&folder, &format!("{work} text --memory-limit 8M"));
        assert!(used <= idle + 8.0, "{work}: {used} MiB to refuse");
        // The patterns are refused before the text is seen, and its block comes on top.
        let limit = needed(&refused) + 1.0;
        let (ran, used) = peak(&folder, &format!("{work} text --memory-limit {limit}M"));
        ran.ends(1, "");
        assert!(used <= idle + limit, "{work}: {used} MiB under a limit of {limit}");
    }
}

#[test]
fn a_small_address_space_means_fewer_threads() {
    let folder = Folder::with(&[("text", &prose(6 << 20, 3))]);
    for kib in [300_000, 800_000] {
        let script = "bwz -T32 --block-size 128K --index <text | bwz -dT32 | cmp - text";
        folder.sh(&format!("ulimit -v {kib}; {script}")).ok();
    }
}

#[test]
fn a_thread_with_32_kib_of_stack_compresses_and_decompresses() {
    use std::io::Read;
    let table: String = (0..3000).map(|row| format!("{},GET,{}\n", 1_000_000 + 7 * row, row % 13)).collect();
    let texts = [b"tiny".to_vec(), table.into_bytes(), prose(40_000, 5), fibonacci(50_000)];
    let work = move || {
        for (format, level) in
            [Format::Bwz, Format::Bz2].into_iter().flat_map(|f| (1..=9).map(move |l| (f, l)))
        {
            // With two threads, short blocks still stay with the caller.
            let options = Options::new().format(format).level(level).threads(1 + level as usize % 2);
            let options = options.index(format == Format::Bwz && level == 2);
            for text in &texts {
                let archive = bwz::compress_with(text, &options).unwrap();
                let mut decoded = Vec::new();
                bwz::Decoder::with_options(&archive[..], &options).read_to_end(&mut decoded).unwrap();
                let step =
                    bwz::Decompressor::with_options(&options).decompress(&archive, &mut decoded).unwrap();
                assert!(decoded == *text && step.written == text.len());
            }
        }
    };
    std::thread::Builder::new().stack_size(32 << 10).spawn(work).unwrap().join().unwrap();
}
