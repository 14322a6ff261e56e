//! `bwz grep`, by known answers.

mod files;
mod formats;
mod oracles;
mod traps;

use crate::search::archives;
use crate::support::*;

/// Runs grep on `text`, with arguments that hold no spaces.
fn grep(locale: &str, arguments: &str, text: &[u8]) -> Ran {
    let arguments: Vec<&str> = ["grep"].into_iter().chain(arguments.split(' ')).collect();
    Folder::with(&[]).in_locale(locale).run(BWZ, &arguments, &bwz::compress(text).unwrap())
}

#[test]
fn known_answers() {
    let folder = Folder::with(&[
        ("d/a.bwz", &bwz::compress("Été\r\nfoo bar\n\nfood".as_bytes()).unwrap()),
        ("d/plain", b"foo"),
        ("d/e/b", &bwz::compress(b"foo\0").unwrap()),
    ]);
    assert_eq!(folder.bwz("grep -nb -B1 food d/a.bwz").text(), "3-15-\n4:16:food\n");
    assert_eq!(folder.bwz("grep -o fo|food d/a.bwz").text(), "fo\nfood\n");
    assert_eq!(folder.bwz("grep -rhw foo d").ends(0, "b: binary file matches"), b"foo bar\n");
    assert_eq!(folder.bwz("grep -rc foo").text().replace('\\', "/"), "d/a.bwz:2\nd/e/b:1\n");
    assert_eq!(folder.bwz("grep --errors 1 -n fod d/a.bwz").text(), "2:foo bar\n4:food\n");
    assert_eq!(folder.bwz("grep -q foo missing d/a.bwz").status, 0);
    assert_eq!(folder.bwz("grep -i été d/a.bwz").status, 1);
    assert_eq!(folder.in_locale("en_US.UTF-8").bwz("grep -i éT[É] d/a.bwz").text(), "Été\r\n");
}

#[test]
fn patterns_match_characters_in_a_utf8_locale_and_bytes_in_others() {
    for (arguments, text, as_characters, as_bytes) in [
        ("gr[üu]n", "grün", true, false),
        ("gr.n", "grün", true, false),
        ("[é]", "naïve", false, true),
        ("-w caf", "café", false, true),
        (r"-x \w[[:lower:]]{3}", "Éßïж", true, false),
        ("-iF ÉTÉ", "été", true, false),
        (r"-i (ü)\1", "üÜ", true, false),
        (r"-P ^\p{L}.$", "жж", true, false),
    ] {
        let matches = |locale| grep(locale, arguments, text.as_bytes()).status == 0;
        assert_eq!((matches("C.UTF-8"), matches("C")), (as_characters, as_bytes), "{arguments}");
    }
    assert_eq!(grep("C.UTF-8", "-o ^.", "über".as_bytes()).text(), "ü\n");
}

#[test]
fn marks_and_emoji_selectors_are_no_part_of_a_word() {
    let text = "\u{26a0}\u{fe0f}Warning: cafe\u{301} éWarning".as_bytes();
    for (pattern, expected) in
        [(r"\bW\w+", "Warning\n"), (r"\<caf.\>", "cafe\n"), (r"\BW.", "Wa\n"), (r"(f)\1?e\b", "fe\n")]
    {
        assert_eq!(grep("C.UTF-8", &format!("-o {pattern}"), text).text(), expected, "{pattern}");
    }
}

#[test]
fn invalid_utf8_matches_no_class_and_is_binary() {
    let text = b"caf\xe9\ncafe\n";
    assert_eq!(grep("C.UTF-8", "-c caf.", text).text(), "1\n");
    assert_eq!(grep("C.UTF-8", "caf", text).ends(0, "binary file matches"), b"cafe\n");
    assert_eq!(grep("C.UTF-8", "-a caf", text).ok(), text);
    assert_eq!(grep("C", "caf.", text).ok(), text);
    assert_eq!(grep("C.UTF-8", r"-ao ^a|(.)\1", b"\xffa\xa9\xa9bb").text(), "bb\n");
}

#[test]
fn flags_as_in_gnu_grep() {
    let text = b"a=1\n1\nabab\n(a)+\nx 12\nA\n";
    for (arguments, expected) in [
        ("-e=1", "a=1\n"),
        ("-G (a)+", "(a)+\n"),
        (r"-Go \(ab\)\1", "abab\n"),
        (r"-Po (?<=x\s)\d+", "12\n"),
        ("-n1 abab", "2-1\n3:abab\n4-(a)+\n"),
        ("-0 --group-separator=~ =|A", "a=1\n~\nA\n"),
        ("-0 --no-group-separator =|A", "a=1\nA\n"),
        ("-i --no-ignore-case A", "A\n"),
        ("-HZ --label=in A", "in\0A\n"),
        ("-lZ A", "(standard input)\0"),
        ("-zo 1.1", "1\n1\0"),
        ("-cU [:0-9:]", "3\n"),
    ] {
        assert_eq!(grep("C", arguments, text).text(), expected, "{arguments}");
    }
    grep("C", "a[1-3-5]c", text).ends(2, "invalid range");
    for skip in ["-I", "--binary-files=without-match", "-a -I"] {
        assert_eq!(grep("C", &format!("{skip} -c a"), b"a\0").ends(1, ""), b"0\n");
    }
    assert_eq!(grep("C", "-I --binary-files=text a", b"a\0").ok(), b"a\0\n");
}

#[test]
fn endless_backtracking_is_a_clear_error() {
    let line = [&[b'a'; 60][..], b"cb"].concat();
    grep("C", r"^(a|aa)*\1b", &line).ends(2, "limit for backtracking");
    let text = [b"aab\naaab\n", &line[..], b"\naab\n"].concat();
    assert_eq!(grep("C", r"^(a|aa)*\1b", &text).ends(2, "limit for backtracking"), b"aab\naaab\n");
}

#[test]
fn perls_word_boundaries_take_long_lines() {
    let text = format!("her 1\n{}\né her\n", "word here ".repeat(1000));
    for arguments in [r"-P .*\bher\b", "-P [[:<:]]her[[:>:]]"] {
        assert_eq!(grep("C.UTF-8", arguments, text.as_bytes()).text(), "her 1\né her\n");
    }
}

#[test]
fn the_parts_of_a_long_line_are_found_in_one_pass() {
    let line = format!("é {}end", "id=12345, ".repeat(100_000));
    for arguments in [r"-oP id=\d+|end", r"-o -e id=[0-9]+ -e (e)n\1?d"] {
        assert_eq!(grep("C.UTF-8", arguments, line.as_bytes()).text().lines().count(), 100_001);
    }
}

#[test]
fn carriage_returns_get_a_hint_or_a_flag() {
    let text = b"job done\r\nnot yet\r\n".repeat(300);
    for archive in archives(&text, 1000).iter().chain([&text]) {
        let folder = Folder::with(&[("a", archive)]);
        for pattern in ["done$", "absent$", "-xF done"] {
            assert_eq!(folder.bwz(&format!("grep {pattern} a")).ends(1, "use --crlf"), b"");
        }
        assert_eq!(folder.bwz("grep -m1 --crlf done$ a").text(), "job done\r\n");
        assert_eq!(folder.bwz("grep -m1 --crlf -o d.* a").text(), "done\n");
        assert_eq!(folder.bwz("grep done a").err + &folder.bwz("grep -s done$ a").err, "");
    }
    assert_eq!(grep("C", "-c o", b"one\rtwo\r").ends(0, "CR alone"), b"1\n");
    assert_eq!(grep("C", "done$", b"10%\r100%\ndone\n").err, "");
}

fn utf16(text: &str, bytes_of: fn(u16) -> [u8; 2]) -> Vec<u8> {
    "\u{feff}".encode_utf16().chain(text.encode_utf16()).flat_map(bytes_of).collect()
}

#[test]
fn a_pattern_file_means_the_same_however_it_was_saved() {
    for list in [
        b"\xef\xbb\xbfa\nb\xc3\xa9\n".to_vec(),
        "a\r\nbé\r\n".into(),
        "a\rbé\r".into(),
        utf16("a\r\nbé\r\n", u16::to_le_bytes),
        utf16("a\nbé", u16::to_be_bytes),
    ] {
        let folder = Folder::with(&[("list", &list), ("text", "a\nc\nbé\n".as_bytes())]);
        assert_eq!(folder.bwz("grep -xf list text").text(), "a\nbé\n");
        assert_eq!(folder.bwz("count -f list text").text(), "1\ta\n1\tbé\n");
    }
}

#[test]
fn utf16_is_searched_and_printed_as_utf8() {
    for bytes_of in [u16::to_le_bytes, u16::to_be_bytes] {
        let text = utf16(&format!("grün\n{}grün 2", "other\n".repeat(500)), bytes_of);
        for file in archives(&text, 999).iter().chain([&text]) {
            let folder = Folder::with(&[("a", file)]);
            assert_eq!(folder.bwz("grep -n ^grün a").text(), "1:grün\n502:grün 2\n");
            assert_eq!(folder.pipe("grep -v other", file).text(), "grün\ngrün 2\n");
            assert_eq!(folder.pipe("count grün", file).text(), "2\n");
            assert_eq!(folder.bwz("locate grün a").ends(0, "UTF-8 form"), b"0\n3006\n");
            assert_eq!(folder.bwz("grep -U grün a").status, 1);
        }
    }
}

#[test]
fn a_long_list_of_literals_is_searched_within_the_memory_limit() {
    let id = |number: u32| format!("id-{:08x}\n", number.wrapping_mul(0x9e37_79b9));
    let list: String = (0..20_000).map(id).collect();
    let text: String = (19_000..40_000).map(id).collect();
    let folder = Folder::with(&[("list", list.as_bytes()), ("text", text.to_uppercase().as_bytes())]);
    assert_eq!(folder.bwz("grep -ciFf list text").text(), "1000\n");
    for command in ["grep -Ff", "count -f"] {
        folder
            .bwz(&format!("{command} list text --memory-limit 1500K"))
            .ends(2, "over the memory limit: needs");
        folder
            .bwz(&format!("{command} list text --memory-limit 200K"))
            .ends(2, "list: over the memory limit");
    }
}
