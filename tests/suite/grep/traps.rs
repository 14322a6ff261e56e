//! Where a search could go wrong without a word: it must give the right result, an error or a hint.

use super::grep;
use crate::support::*;

#[test]
fn perls_syntax_in_a_posix_pattern_gets_a_hint_and_keeps_its_result() {
    let text = b"X\nix\n7\nd\n";
    assert_eq!(grep("C", "(?i)x", text).ends(0, "hint: (?i) needs -P"), b"ix\n");
    assert_eq!(grep("C", r"\d", text).ends(0, r"hint: \d is no digit"), b"d\n");
    grep("C", r"-G a\tb", text).ends(1, r"hint: \t has Perl's meaning");
    grep("C", "(?:7)", text).ends(1, "only with -P");
    for arguments in [r"-P \d", r"-F \d", r"-s \d", r"\\d", r"\(?i\)", r"\w"] {
        assert_eq!(grep("C", arguments, text).err, "", "{arguments}");
    }
}

#[test]
fn an_original_that_is_compressed_itself_is_named() {
    let bzip2 = pack(b"hit\n", bwz::Options::new().format(bwz::Format::Bz2));
    for (original, format) in
        [(&b"\x1f\x8b\x08\0\0\0\0\0\0\x03"[..], "gzip"), (&bzip2, "bzip2"), (b"PK\x03\x04\x14\0\0\0", "zip")]
    {
        let folder = Folder::with(&[("a.bwz", &bwz::compress(original).unwrap())]);
        for command in ["grep", "grep -c", "count", "locate"] {
            folder.bwz(&format!("{command} hit a.bwz")).ends(1, &format!("its original is {format} data"));
        }
        assert_eq!(folder.bwz("grep -s hit a.bwz").err, "");
    }
    assert_eq!(grep("C", "hit", b"BZh9 is how a bzip2 file starts\n").err, "");
}

#[test]
fn perl_patterns_give_the_result_of_pcre2_or_an_error() {
    let text = "コーヒー\na\n:\nb{start}\nu0061\n".as_bytes();
    for (pattern, expected) in [
        (r"\p{Katakana}+", "コーヒー\n"),
        (r"\p{sc=Katakana}.\P{^Kana}\p{scx:Hira}", "コーヒー\n"),
        (r"\N{U+61}", "a\n"),
        (r"[\o{141}]\N{0}", "a\n"),
        (r"\p{L&}", "a\n"),
        (r"b\b{start}", "b{start}\n"),
    ] {
        assert_eq!(grep("C.UTF-8", &format!("-xP {pattern}"), text).text(), expected, "{pattern}");
    }
    for pattern in
        ["[:digit:]", "[[:foo:]]", "[[.a.]]", r"\N{a}", r"[\N]", r"\u0061", r"\p{Nope}", "a{2}{2}", "(?~a)"]
    {
        grep("C.UTF-8", &format!("-P {pattern}"), text).ends(2, "invalid pattern");
    }
}

#[test]
fn a_whole_word_has_no_word_character_before_it_even_after_another_match() {
    assert_eq!(grep("C", "-owF -e a -e :", b"a:\n").text(), "a\n");
}

#[test]
fn the_older_names_of_flags_work() {
    for when in ["yes", "force", "ALWAYS"] {
        assert!(grep("C", &format!("--color={when} a"), b"a\n").text().contains("\x1b[01;31m"), "{when}");
    }
    for when in ["no", "none", "tty", "if-tty"] {
        assert_eq!(grep("C", &format!("--color={when} -y A"), b"a\n").text(), "a\n");
    }
}

#[test]
#[cfg(unix)]
fn max_count_leaves_the_rest_of_standard_input() {
    let folder = Folder::with(&[("plain", b"0\na1\nb\na2\nc\na3")]);
    for (flags, expected) in [
        ("-m1", "a1\nb\na2\nc\na3"),
        ("-m2 -c", "2\nc\na3"),
        ("-m1 -A1", "a1\nb\nb\na2\nc\na3"),
        ("-m2 -v", "b\nc\na3"),
        ("-m3", "a1\na2\na3\n"),
        ("-m9 -c", "3\n"),
    ] {
        let script = format!("(read first; bwz grep {flags} a; cat) <plain");
        assert_eq!(folder.sh(&script).text(), expected, "{flags}");
    }
}
