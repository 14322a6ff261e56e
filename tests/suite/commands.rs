//! Flags, `list`, `explain`, and the generated manual.

use bwz::Options;
use serde_json::{Value, json};

use crate::support::*;

#[test]
fn usage_errors_exit_1_and_write_nothing() {
    let folder = Folder::with(&[("a", b"a"), ("b", b"b")]);
    for arguments in [
        "--nonsense",
        "-0 a",
        "compress -T x a",
        "compress --block-size 0 a",
        "compress -o c a b",
        "-c -o c a",
        "--format bz2 --index a",
        "--recover a",
        "extract a",
    ] {
        folder.bwz(arguments).ends(1, "");
    }
    assert_eq!(folder.names(), ["a", "b"]);
}

#[test]
fn flags_work_as_in_gzip() {
    let text = sample("essay.txt");
    let folder = Folder::with(&[("a", &text)]);
    assert_eq!(folder.bwz("-1 -c a -9 -kk").ok(), pack(&text, Options::new().level(9)));
    assert_eq!(folder.bwz("compress -9 -6 --verify -c a").ok(), pack(&text, Options::new()));
    folder.bwz("-v a").ends(0, "a: compressed, 2.2 KiB -> ");
    folder.bwz("a.bwz").ends(1, "already has the suffix");
    folder.bwz("-tv a.bwz").ends(0, "a.bwz: ok");
    ["b.tbwz", "c"].into_iter().for_each(|copy| folder.write(copy, &folder.read("a.bwz")));
    folder.bwz("-d b.tbwz c").ends(0, "its output is c.out");
    assert!(folder.read("b.tar") == text && folder.read("c.out") == text);
}

#[test]
fn list_reads_only_the_index() {
    let mut archive = [
        pack(&prose(20_000, 1), Options::new().index(true).block_size(10_000)),
        pack(&sample("genomes.fa"), Options::new().level(7)),
    ]
    .concat();
    archive[10..2000].fill(0);
    let folder = Folder::with(&[("a.bwz", &archive)]);
    let original = 20_000 + sample("genomes.fa").len();
    let table = folder.bwz("list -v a.bwz").text();
    let rows: Vec<Vec<&str>> = table.lines().map(|line| line.split_whitespace().collect()).collect();
    let ratio = format!("{:.2}", original as f64 / archive.len() as f64);
    assert_eq!(
        rows[1],
        [
            &*archive.len().to_string(),
            &original.to_string(),
            &ratio,
            "3",
            "mixed",
            "indexed,mix1+unwrap",
            "670",
            "a.bwz"
        ]
    );
    assert_eq!([rows[2][3], rows[3][3], rows[4][3]], ["fast", "fast", "scan"]);

    let listed: Value = serde_json::from_slice(&folder.pipe("-lv --json", &archive).ok()).unwrap();
    assert_eq!(
        (&listed[0]["original_size"], &listed[0]["block_list"][2]["original_offset"]),
        (&json!(original), &json!(20_000))
    );
    folder.pipe("list", &archive[..archive.len() - 1]).ends(2, "damaged");
    folder.pipe("list", b"plain").ends(2, "not a bwz");
}

#[test]
fn explain_shows_the_textbook_values() {
    let folder = Folder::with(&[]);
    let shown = folder.bwz("explain banana").text();
    for part in [
        "    3     1     3  anana$b   b\n",
        "BWT): annb$aa\n",
        "Recencies: 0 2 0 2 2 0\n",
        "Text: banana\n",
        "$ 0, a 1, b 4, n 5\n",
        "backwards: 4 0 1 5 2 6 3\n",
        "  a          1     2\n  n          2     -\n",
    ] {
        assert!(shown.contains(part), "{part}\n{shown}");
    }
    let shown = folder.pipe("explain --find cata", b"acataggagacatacga").text();
    assert!(
        shown
            .split("rows ")
            .skip(1)
            .map(|rest| rest.lines().next().unwrap())
            .eq(["0..18", "1..9", "16..18", "7..9", "9..11"])
    );
    assert!(shown.ends_with("Positions: 1 10\n"));
    assert!(folder.bwz("explain a$ --find b").text().contains(r"BWT): \$a$"));
    folder.pipe("explain", &[b'a'; 1001]).ends(1, "limit is 1000");
}

#[test]
fn help_is_short_and_names_the_way_to_the_rarer_flags() {
    let folder = Folder::with(&[]);
    for (command, rare) in [("compress", "--block-size"), ("grep", "--group-separator")] {
        let short = folder.bwz(&format!("{command} --help")).text();
        assert!(
            short.lines().count() <= 70
                && short.contains("'bwz help")
                && !short.contains(&format!("   {rare}")),
            "{short}"
        );
        assert!(folder.bwz(&format!("help {command}")).text().contains(&format!("   {rare}")));
        assert!(folder.bwz(&format!("man {command}")).text().contains(&rare.replace('-', r"\-")));
    }
}

#[test]
fn the_overview_fits_a_screen_and_names_only_real_flags() {
    let folder = Folder::with(&[]);
    let (overview, full) = (folder.bwz("--help").text(), folder.bwz("help").text());
    assert_eq!(folder.bwz("-d -h").text(), overview);
    assert!(overview.lines().count() <= 30 && overview.lines().all(|line| line.len() <= 80), "{overview}");
    let (_, options) = overview.split_once("Options:").unwrap();
    for flag in options.split([' ', ',', '\n', '\'']).filter(|word| word.starts_with('-')) {
        let ran = folder.bwz(flag);
        assert!(!ran.err.contains("unexpected argument"), "{}", ran.err);
    }
    folder.bwz("--no-such-flag").ends(1, "unexpected argument");
    assert!(["--no-sparse", "--fill", "--recover"].iter().all(|flag| full.contains(&format!("   {flag}"))));
}

#[test]
fn every_command_has_examples_completions_and_a_manual() {
    let folder = Folder::with(&[]);
    let (overview, help) = (folder.bwz("--help").text(), folder.bwz("help").text());
    let manual = folder.bwz("man").text();
    let completions = folder.bwz("completions bash").text();
    let listed =
        help.lines().skip_while(|&line| line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let commands: Vec<&str> = listed
        .filter_map(|line| line.split_whitespace().next())
        .filter(|&command| command != "help")
        .collect();
    assert_eq!(commands.len(), 14);
    for command in commands {
        assert!(overview.split([' ', ',', '\n']).any(|word| word == command), "{command}");
        assert!(
            folder.bwz(&format!("{command} --help")).text().contains(&format!("Examples:\n  bwz {command}")),
            "{command}"
        );
        assert!(manual.contains(&format!("BWZ {}", command.to_uppercase())) && completions.contains(command));
    }
}

#[test]
fn a_list_names_the_files_to_compress_test_and_decompress() {
    let folder = Folder::with(&[("a b", b"one"), ("d/c", b"two"), ("list", b"\xef\xbb\xbfa b\r\nd\r\n")]);
    folder.bwz("compress -r --rm --files-from list").ok();
    folder.pipe("test --null --files-from -", b"a b.bwz\0missing\0").ends(1, "missing: ");
    folder.pipe("decompress --rm --files-from - d/c.bwz", b"a b.bwz").ok();
    assert_eq!((folder.read("a b"), folder.read("d/c")), (b"one".to_vec(), b"two".to_vec()));
    assert_eq!(folder.pipe("--files-from -", b"").ok(), b"", "an empty list is not standard input");
    folder.pipe("--files-from -", b"a\0b\0").ends(1, "use --null");
}

#[test]
fn list_ends_with_totals_if_asked() {
    let archives = [&b"one\n"[..], b"two\nthree\n"].map(|text| bwz::compress(text).unwrap());
    let folder = Folder::with(&[("a.bwz", &archives[0]), ("b.bwz", &archives[1])]);
    let size = archives.concat().len();
    let table = folder.bwz("-l --totals a.bwz b.bwz").text();
    let last: Vec<&str> = table.lines().last().unwrap().split_whitespace().collect();
    assert_eq!([0, 1, 3, 6, 7].map(|field| last[field]), [&size.to_string(), "14", "2", "3", "(totals)"]);
    let json: serde_json::Value =
        serde_json::from_slice(&folder.bwz("list --totals --json -r .").ok()).unwrap();
    assert_eq!(
        (&json["totals"]["compressed_size"], &json["archives"][1]["lines"]),
        (&size.into(), &2.into())
    );
}

#[test]
#[cfg(unix)]
fn the_names_unbwz_and_bwzcat_decompress() {
    let archive = bwz::compress(b"text").unwrap();
    let folder = Folder::with(&[("a.bwz", &archive), ("test", &archive)]);
    folder.sh(&format!("ln -s {BWZ} unbwz; ln -s {BWZ} bwzcat")).ok();
    assert_eq!(
        folder.sh("./bwzcat test a.bwz && ./unbwz < a.bwz && ./unbwz a.bwz && cat a").text(),
        "text".repeat(4)
    );
}

#[test]
fn hints_change_neither_output_nor_status() {
    let folder = Folder::with(&[("f", b"text")]);
    assert_eq!(folder.bwz("-c19 f").ends(0, "-19 means -9"), folder.bwz("-c9 f").ok());
    assert_eq!(folder.bwz("-c9 --index f").ends(0, "only the block size"), folder.bwz("-qc9 --index f").ok());
    folder.bwz("cat f").ends(1, "did you mean 'bwz -dc'?");
    assert_eq!(folder.names(), ["f", "f.bwz"]);
    folder.bwz("-c --parity 5 f").ends(1, "did you mean '--parity=5'?");
    folder.write("5", b"a file after all");
    assert_eq!(folder.bwz("-c --parity 5").err, "");
    assert_eq!(folder.bwz("-c9T12 f").err + &folder.bwz("-c --index f").err, "");
}
