//! Round trips, sizes, and the container's promises.

use std::io::Write;

use bwz::{Encoder, Error, Format, Options};

use crate::plain;
use crate::support::*;

#[track_caller]
fn round_trip(text: &[u8], options: Options) -> Vec<u8> {
    let archive = pack(text, options.clone());
    assert!(bwz::decompress(&archive).unwrap() == text, "{} bytes, {options:?}", text.len());
    archive
}

fn kinds() -> [Options; 4] {
    [Options::new(), Options::new().index(true), Options::new().level(9), Options::new().format(Format::Bz2)]
}

#[test]
fn every_length_up_to_300() {
    for len in 0..=300 {
        for options in kinds() {
            round_trip(&prose(len, len as u64), options.clone());
            round_trip(&vec![len as u8; len], options);
        }
    }
}

#[test]
fn lengths_around_blocks_samples_and_methods() {
    for edge in [512, 8192, 32 << 10, 64 << 10, 192 << 10] {
        for len in [edge - 1, edge, edge + 1, 2 * edge] {
            round_trip(&prose(len, 1), Options::new().block_size(edge));
            round_trip(&prose(len, 2), Options::new().index(true));
        }
    }
    for len in [(1 << 20) - 1, 1 << 20, (1 << 20) + 1, 2 << 20] {
        assert_eq!(
            blocks_of(&round_trip(&prose(len, 3), Options::new().level(1))).len(),
            len.div_ceil(1 << 20)
        );
    }
}

/// The sentinel is then in the last row, and a walker that goes on from it leaves the block's tables.
#[test]
fn a_repetitive_text_that_is_its_own_greatest_suffix() {
    let text = ["\u{feff}".as_bytes(), &b"a line\n\n\n".repeat(120_000)].concat();
    for len in ((1 << 20)..).step_by(32).take(3) {
        round_trip(&text[..len], Options::new().index(true));
    }
}

#[test]
fn runs_around_the_size_of_a_segment() {
    // Each further byte adds about a run, so these pass through one and two full segments.
    let text: Vec<u8> = noise(7000, 4).iter().map(|byte| byte % 32).collect();
    for len in (3400..3480).chain(6830..6910) {
        assert_eq!(blocks_of(&round_trip(&text[..len], Options::new().index(true)))[0].method(), "indexed");
    }
}

#[test]
fn noise_hardly_grows() {
    for len in [0, 1, 100, 5000, 70_000, 3 << 20] {
        for level in [1, 6, 9] {
            assert!(round_trip(&noise(len, 5), Options::new().level(level)).len() < len + len / 1000 + 64);
        }
    }
}

#[test]
fn degenerate_texts_shrink() {
    let len = 3 << 20;
    for text in [vec![0; len], b"ab".repeat(len / 2), fibonacci(len), noise(len / 24, 6).repeat(24)] {
        for options in kinds() {
            assert!(round_trip(&text, options).len() < len / 3);
        }
    }
}

#[test]
fn random_texts_with_random_options_also_by_the_plain_decoder() {
    let mut rng = fastrand::Rng::with_seed(7);
    for _ in 0..60 {
        let text = random_text(&mut rng, 600).repeat(rng.usize(1..20));
        let options = Options::new()
            .level(rng.u32(1..=9))
            .index(rng.bool())
            .block_size(rng.usize(300..9000))
            .verify(true);
        assert!(plain::decode(&round_trip(&text, options)) == text);
    }
}

#[test]
fn the_samples_have_these_sizes_and_methods() {
    let mut table = String::new();
    for name in SAMPLES {
        for (label, options) in ["default", "index", "9", "bz2"].into_iter().zip(kinds()) {
            let archive = round_trip(&sample(name), options);
            let block = &blocks_of(&archive)[0];
            table += &format!(
                "{name}\t{label}\t{}\t{}\t{}\n",
                archive.len(),
                block.method(),
                block.filter().unwrap_or("-")
            );
            assert!(label == "bz2" || plain::decode(&archive) == sample(name));
        }
    }
    let committed = std::fs::read_to_string(in_repo("tests/sizes.tsv")).unwrap_or_default();
    assert!(table == committed, "if the change is meant, tests/sizes.tsv becomes:\n{table}");
}

#[test]
fn the_bytes_do_not_depend_on_threads_or_write_sizes() {
    let text = [prose(700_000, 12), vec![7; 1000], noise(100_000, 13)].concat();
    for options in [
        Options::new().block_size(200_000),
        Options::new().level(7).block_size(300_000),
        Options::new().format(Format::Bz2).level(1),
    ] {
        let expected = round_trip(&text, options.clone().threads(1));
        for (threads, piece) in [(2, 1), (8, 70_001)] {
            // Unlike `threads`, `workers` can outnumber the cores.
            let options = options.clone().workers(&bwz::Workers::new(threads));
            let mut encoder = Encoder::with_options(Vec::new(), &options).unwrap();
            text.chunks(piece).for_each(|piece| encoder.write_all(piece).unwrap());
            assert!(encoder.finish().unwrap() == expected);
        }
    }
}

/// The values of `BWZ_SIMD` that this CPU can run. The program ignores any other, so for each of those
/// a line on standard error, which the harness does not capture, says that it goes untested.
fn backends() -> Vec<&'static str> {
    #[cfg(target_arch = "x86_64")]
    let vectors =
        [("avx2", is_x86_feature_detected!("avx2")), ("avx512", is_x86_feature_detected!("avx512vbmi"))];
    #[cfg(not(target_arch = "x86_64"))]
    let vectors = [("neon", cfg!(target_arch = "aarch64"))];
    let mut backends = vec!["portable"];
    for (name, is_present) in vectors {
        if is_present {
            backends.push(name);
        } else {
            let line = format!("skipped the {name} backend, which this CPU lacks\n");
            std::io::stderr().write_all(line.as_bytes()).unwrap();
        }
    }
    backends
}

#[test]
fn the_bytes_do_not_depend_on_the_instruction_set_or_the_kind_of_input() {
    let text = [sample("server.log"), sample("calls.bin")].concat();
    let backends = backends();
    for flags in ["", "--index", "-9", "--format bz2"] {
        let expected = Folder::with(&[]).pipe(flags, &text).ok();
        for simd in &backends {
            let folder =
                Folder::with(&[("in", &text), ("expected", &expected)]).with_variable("BWZ_SIMD", simd);
            assert!(folder.bwz(&format!("-c {flags} in")).ok() == expected);
            assert!(folder.bwz("-dc expected").ok() == text);
        }
    }
}

#[test]
fn the_largest_block_size_and_one_more() {
    round_trip(b"banana", Options::new().block_size(1 << 30));
    for options in
        [Options::new().block_size((1 << 30) + 1), Options::new().block_size(0), Options::new().level(10)]
    {
        assert!(matches!(bwz::compress_with(b"", &options), Err(Error::InvalidInput(_))));
    }
    Folder::with(&[]).bwz("compress --block-size 1073741825").ends(1, "the most 1 GiB");
}

#[test]
#[ignore = "needs 8 GB of memory and a minute"]
fn slow_a_full_block_of_the_largest_size() {
    let mut text = vec![b'.'; 1 << 30];
    text.chunks_mut(1 << 20)
        .zip(0..)
        .for_each(|(part, seed)| part[..2000].copy_from_slice(&prose(2000, seed)));
    assert_eq!(blocks_of(&round_trip(&text, Options::new().block_size(1 << 30))).len(), 1);
}

#[test]
fn joined_and_padded_archives_are_one() {
    let joined = [
        pack(b"one ", Options::new()),
        pack(b"", Options::new()),
        vec![0; 7],
        pack(b"two", Options::new().level(9)),
        vec![0; 10_240],
    ]
    .concat();
    assert_eq!(bwz::decompress(&joined).unwrap(), b"one two");
    assert_eq!(plain::decode(&joined), b"one two");
    assert_eq!(blocks_of(&joined).iter().map(|block| block.original()).collect::<Vec<_>>(), [0..4, 4..7]);
}

#[test]
fn every_file_of_the_corpus_round_trips_through_the_program() {
    let folders = [in_repo("corpus").into_os_string()].into_iter().chain(std::env::var_os("BWZ_CORPUS"));
    let mut open: Vec<std::path::PathBuf> = folders.map(Into::into).collect();
    while let Some(path) = open.pop() {
        if path.is_dir() {
            open.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
            continue;
        }
        let text = std::fs::read(&path).unwrap();
        let folder = Folder::with(&[("f", &text)]);
        folder.bwz("compress f").ok();
        folder.bwz("decompress -o back f.bwz").ok();
        assert!(folder.read("back") == text && folder.names() == ["back", "f", "f.bwz"], "{path:?}");
        for flags in ["-1", "-9", "--index", "--format bz2"] {
            assert!(folder.pipe("-d", &folder.pipe(flags, &text).ok()).ok() == text, "{path:?} {flags}");
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_standard_corpora_are_smaller_than_with_bzip2() {
    for (name, bzip2, strong) in [("canterbury", 542_710, 457_000), ("calgary", 866_501, 797_000)] {
        let files: Vec<Vec<u8>> = in_repo("../shared/corpora")
            .join(name)
            .read_dir()
            .unwrap()
            .map(|entry| std::fs::read(entry.unwrap().path()).unwrap())
            .collect();
        let total = |level| {
            files.iter().map(|text| round_trip(text, Options::new().level(level)).len()).sum::<usize>()
        };
        assert!(total(6) < bzip2 && total(9) <= strong, "{name}");
        for text in &files {
            assert!(
                pack(text, Options::new()).len() * 100
                    <= Folder::with(&[]).run("bzip2", &["-9"], text).ok().len() * 103
            );
        }
    }
}
