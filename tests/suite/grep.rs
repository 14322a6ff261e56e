//! `bwz grep`, by known answers and against GNU grep and tre-agrep.

use bwz::Options;

use crate::search::archives;
use crate::support::*;

#[test]
fn known_answers() {
    let folder = Folder::with(&[
        ("d/a.bwz", &bwz::compress("Été\r\nfoo bar\n\nfood".as_bytes()).unwrap()),
        ("d/plain", b"foo"),
        ("d/e/b", &bwz::compress(b"foo\0").unwrap()),
    ]);
    assert_eq!(folder.bwz("grep -nb -B1 food d/a.bwz").text(), "3-15-\n4:16:food\n");
    assert_eq!(folder.bwz("grep -o fo|food d/a.bwz").text(), "fo\nfood\n");
    assert_eq!(folder.bwz("grep -rw foo d").ends(0, "d/e/b: binary file matches"), b"d/a.bwz:foo bar\n");
    assert_eq!(folder.sh("cd d; bwz grep -rc foo").text(), "a.bwz:2\ne/b:1\n");
    assert_eq!(folder.bwz("grep --errors 1 -n fod d/a.bwz").text(), "2:foo bar\n4:food\n");
    assert_eq!(folder.bwz("grep -q foo missing d/a.bwz").status, 0);
    assert_eq!(folder.sh("LC_ALL=en_US.UTF-8 bwz grep -i 'éT[É]' d/a.bwz").text(), "Été\r\n");
    assert_eq!(folder.bwz("grep -i été d/a.bwz").status, 1);
}

/// Runs the oracle on plain files and bwz on archives of the same names.
struct Pair {
    plain: Folder,
    packed: Folder,
}

impl Pair {
    fn new(text: &[u8], archive: &[u8]) -> Self {
        let patterns = ("patterns", &b"ab\nc$\n"[..]);
        Self {
            plain: Folder::with(&[("a", text), ("b", b"ab\nc\n"), patterns]),
            packed: Folder::with(&[("a", archive), ("b", &bwz::compress(b"ab\nc\n").unwrap()), patterns]),
        }
    }

    #[track_caller]
    fn agree(&self, arguments: &[&str]) {
        let syntax = if arguments.contains(&"-F") { "-F" } else { "-E" };
        let (theirs, ours) = (
            self.plain.run("grep", &[&[syntax], arguments].concat(), b""),
            self.packed.run(BWZ, &[&["grep"], arguments].concat(), b""),
        );
        let summary = |ran: &Ran| {
            (ran.status, ran.err.contains("binary file matches"), ran.out.escape_ascii().to_string())
        };
        assert_eq!(summary(&ours), summary(&theirs), "{arguments:?} {}", ours.err);
    }
}

#[rustfmt::skip]
const PATTERNS: [&str; 36] = [
    "ab", "abc a", "Q", "zzz", "", "^", "^$", "a$", "^ab|c$", "a|ab|abc", "(a|ab)(c|bcd)?", "b*", "a+?b", "a{2}", "a{,2}b", "b{2,}", "a{", "a)",
    "[^ab]", "[]a]", "[a-c]{3}", "[[:upper:]_]", r"[\n]", r"\w+", r"\W", r"a\s", r"\<a", r"b\>", r"\bc\b", r"a\.", "a.c", ".", "c.$", "(|a)b", "Q.*a", "ab\nca",
];

#[rustfmt::skip]
const FLAGS: [&str; 26] = [
    "-F", "-i", "-w", "-x", "-v", "-c", "-l", "-L", "-q", "-n", "-b", "-o", "-H", "-h", "-m0", "-m2", "-A1", "-B2", "-C1", "-C0", "-a", "--color=always",
    "-ebc", "-fpatterns", "b", "-n",
];

#[test]
#[ignore = "needs GNU grep"]
fn output_is_that_of_gnu_grep() {
    let mut rng = fastrand::Rng::with_seed(1);
    for round in 0..24 {
        let alphabet =
            &[&b"a"[..], b"b", b"ab", b"c", b" ", b"A", b"_", b".", b"\n", b"abc a", b"\r\n", b"\xe9", b"\0"]
                [..[9, 12, 13][round % 3]];
        let unit: Vec<u8> =
            (0..rng.usize(..150)).flat_map(|_| alphabet[rng.usize(..alphabet.len())]).copied().collect();
        let text = [&unit.repeat(12)[..], b"Q", &unit.repeat(rng.usize(..12))].concat();
        let pair = Pair::new(&text, &archives(&text, rng.usize(700..1500))[round / 3 % 4]);
        for _ in 0..60 {
            let mut arguments: Vec<&str> =
                (0..rng.usize(..4)).map(|_| FLAGS[rng.usize(..FLAGS.len())]).collect();
            arguments.extend(["-e", PATTERNS[rng.usize(..PATTERNS.len())], "a"]);
            pair.agree(&arguments);
        }
    }
}

#[test]
#[ignore = "needs GNU grep"]
fn a_late_nul_turns_binary_where_gnu_grep_does() {
    for nul in [90_000, 98_400, 200_000] {
        let mut text = sample("server.log");
        text[nul] = 0;
        let pair = Pair::new(&text, &pack(&text, Options::new().index(true).block_size(9000)));
        for flags in ["-n", "-c", "-a"] {
            pair.agree(&[flags, "quota", "a"]);
        }
    }
}

#[test]
#[ignore = "needs tre-agrep"]
fn errors_select_the_lines_that_tre_agrep_does() {
    let (text, mut rng) = ([prose(20_000, 2), b"\n".to_vec()].concat(), fastrand::Rng::with_seed(2));
    let pair = Pair::new(&text, &archives(&text, 3000)[0]);
    for _ in 0..40 {
        let mut pattern = text[rng.usize(..19_000)..][..rng.usize(3..20)].to_vec();
        for _ in 0..rng.usize(..3) {
            let at = rng.usize(..pattern.len());
            pattern[at] = rng.u8(b'a'..=b'z');
        }
        let (pattern, errors) =
            (String::from_utf8(pattern).unwrap().replace('\n', " "), rng.usize(..4).to_string());
        let flag = ["-n", "-i", "-c"][rng.usize(..3)];
        let theirs = pair.plain.run("tre-agrep", &["-k", flag, "-E", &errors, "-e", &pattern, "a"], b"");
        let ours = pair.packed.run(BWZ, &["grep", flag, "--errors", &errors, "-e", &pattern, "a"], b"");
        assert!(ours == theirs, "{flag} {errors} {pattern:?}");
    }
}
