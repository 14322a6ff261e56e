//! Which files grep searches, and in what order it prints them.

use crate::support::*;

fn tree() -> Folder {
    let archive = bwz::compress(b"hit\n").unwrap();
    Folder::with(&[
        ("d/a.bwz", &archive),
        ("d/b.log", b"hit\n"),
        ("d/e/c", &archive),
        ("d/e/f.txt", b"hit\n"),
    ])
}

/// The names that `grep -l` prints.
fn listed(ran: Ran) -> String {
    // Windows' separator is a backslash, which count escapes.
    ran.text().replace(r"\\", "/").replace('\\', "/").replace('\n', " ")
}

#[test]
fn recursion_takes_archives_and_counts_the_rest() {
    let folder = tree();
    let ran = folder.bwz("grep -rl hit d");
    assert!(ran.err.contains("passed over 2 files") && ran.err.contains("--all"), "{ran:?}");
    assert_eq!(listed(ran), "d/a.bwz d/e/c ");
    let ran = folder.bwz("grep -rl --all hit");
    assert_eq!(ran.err, "");
    assert_eq!(listed(ran), "d/a.bwz d/b.log d/e/c d/e/f.txt ");
}

#[test]
fn the_last_glob_that_matches_decides() {
    let folder = tree();
    for (flags, expected) in [
        ("--include=*.log --include ?", "d/b.log d/e/c "),
        ("--exclude=*.*", "d/e/c "),
        ("--include=*.* --exclude=[ab]*", "d/e/f.txt "),
        ("--exclude=*.* --include=a*", "d/a.bwz d/e/c "),
        ("--exclude-dir=e/", "d/a.bwz d/b.log "),
    ] {
        assert_eq!(listed(folder.bwz(&format!("grep -rl --all {flags} hit d"))), expected, "{flags}");
    }
    assert_eq!(listed(folder.bwz("grep -l --exclude=e/c hit d/e/c d/b.log")), "d/b.log ");
}

#[test]
#[cfg(unix)]
fn only_capital_r_follows_links() {
    let folder = tree();
    folder.sh("mkdir top; ln -s ../d/e top/link; ln -s . top/loop").ok();
    folder.bwz("grep -rl hit top").ends(1, "");
    assert_eq!(folder.bwz("grep -Rl hit top").ends(0, "top/loop: warning: recursive"), b"top/link/c\n");
}

#[test]
#[cfg(unix)]
fn a_dangling_link_is_an_error_only_if_the_globs_want_it() {
    let folder = tree();
    folder.sh("ln -s nowhere d/gone.txt; ln -s . d/loop").ok();
    let ran = folder.bwz("grep -Rl --all --include=*.log --exclude-dir=loop hit d");
    assert_eq!((ran.err.clone(), listed(ran)), ("".into(), "d/b.log ".into()));
    folder.bwz("grep -Rl --all --include=*.txt hit d").ends(2, "gone.txt");
}

#[test]
fn files_are_sorted_as_asked() {
    let folder = Folder::with(&[]);
    for (age, name) in ["d/a.10.bwz", "d/a", "d/a.2", "d/a.1"].into_iter().enumerate() {
        folder.write(name, &bwz::compress(b"hit\n").unwrap());
        let time = std::time::UNIX_EPOCH + std::time::Duration::from_secs(1_000_000_000 - 10 * age as u64);
        std::fs::File::options().write(true).open(folder.path(name)).unwrap().set_modified(time).unwrap();
    }
    for (arguments, expected) in [
        ("--sort name hit d", "d/a d/a.1 d/a.10.bwz d/a.2 "),
        ("--sort version hit d", "d/a d/a.1 d/a.2 d/a.10.bwz "),
        ("--sort name --sortr version hit d", "d/a.10.bwz d/a.2 d/a.1 d/a "),
        ("--sortr name --sort modified hit d", "d/a.1 d/a.2 d/a d/a.10.bwz "),
        ("--sort version hit d/a.10.bwz d/a.2", "d/a.2 d/a.10.bwz "),
    ] {
        assert_eq!(listed(folder.bwz(&format!("grep -rl {arguments}"))), expected, "{arguments}");
    }
}

#[test]
fn count_takes_the_files_that_grep_takes() {
    let folder = tree();
    assert_eq!(listed(folder.bwz("count -r hit d")), "d/a.bwz:1 d/e/c:1 ");
    folder.bwz("count -r absent d").ends(1, "passed over 2 files");
    assert_eq!(listed(folder.bwz("count -r --all hit d/e")), "d/e/c:1 d/e/f.txt:1 ");
}

#[test]
fn no_messages_hides_missing_files_but_not_damage() {
    let folder = Folder::with(&[("d/a", b"hit\n"), ("cut", &bwz::compress(b"hit\n").unwrap()[..20])]);
    let ran = folder.bwz("grep -sh hit missing d d/a");
    assert_eq!((ran.status, &*ran.err, &*ran.out), (2, "", &b"hit\n"[..]));
    folder.bwz("grep -s hit cut").ends(2, "truncated");
}

#[test]
fn the_output_is_never_searched() {
    let folder = tree();
    let out = std::fs::File::create(folder.path("d/out")).unwrap();
    let ran = folder.command(BWZ).args(["grep", "-rh", "--all", "hit"]).stdout(out).output().unwrap();
    assert!(String::from_utf8(ran.stderr).unwrap().contains("out: input file is also the output"));
    assert_eq!(folder.read("d/out"), b"hit\n".repeat(4));
}

#[test]
fn many_files_are_printed_in_order_however_many_threads_search_them() {
    let folder = Folder::with(&[]);
    let mut groups = Vec::new();
    let mut counts = String::new();
    let names: Vec<String> = (0..120).map(|number| format!("{number:03}")).collect();
    for (number, name) in names.iter().enumerate() {
        // One prints too much to be held back.
        let hits = if number == 50 { 300_000 } else { number % 3 };
        let text = format!("hit {name}\n").repeat(hits);
        folder.write(
            name,
            &if number % 4 == 1 { bwz::compress(text.as_bytes()).unwrap() } else { text.clone().into() },
        );
        groups.extend((hits > 0).then_some(text));
        counts += &format!("{name}:{hits}\n");
    }
    for threads in [1, 4] {
        assert!(folder.bwz(&format!("grep -T{threads} -rh --all -A1 hit")).text() == groups.join("--\n"));
        assert_eq!(folder.bwz(&format!("count -T{threads} hit {}", names.join(" "))).text(), counts);
    }
}
