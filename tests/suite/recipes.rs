//! The recipes in `docs/install.md`, run as they are written there. That for logrotate is in `grep/formats.rs`.
#![cfg(target_os = "linux")]

use crate::support::*;

const TEXT: &[u8] = b"fine\nERROR here\n";

/// The first shell block under this heading.
fn recipe(heading: &str) -> String {
    let docs = std::fs::read_to_string(in_repo("docs/install.md")).unwrap();
    let (_, section) = docs.split_once(&format!("### {heading}\n")).unwrap();
    section.split("```").nth(1).unwrap().strip_prefix("sh\n").unwrap().into()
}

/// A home folder with an archive whose name needs quoting, a plain file, `bwzcat` and `packaging`.
fn home() -> Folder {
    let archive = bwz::compress(TEXT).unwrap();
    let folder =
        Folder::with(&[("logs/a b.bwz", &archive), ("logs/plain", b"ERROR there\n"), ("bare", &archive)]);
    std::os::unix::fs::symlink(in_repo("packaging"), folder.path("packaging")).unwrap();
    std::os::unix::fs::symlink(BWZ, folder.path("bwzcat")).unwrap();
    let path = folder.path("");
    folder.with_variable("HOME", path.to_str().unwrap())
}

/// The output of a script, each of whose commands must succeed.
fn run(home: &Folder, script: &str) -> String {
    home.sh(&format!("set -e; PATH=$HOME:$PATH; unset LESSOPEN MAGIC XDG_DATA_HOME\n{script}")).text()
}

#[test]
#[ignore = "needs file"]
fn file_names_archives_and_still_knows_other_data() {
    let home = home();
    home.write("new", &pack(TEXT, bwz::Options::new().parity(2.0)));
    run(&home, &recipe("file"));
    let described = run(&home, "file -b bare new; file -b --mime-type bare logs/plain");
    let expected =
        "bwz compressed data, version 1\nbwz compressed data, version 3\napplication/x-bwz\ntext/plain\n";
    assert_eq!(described, expected);
}

#[test]
#[ignore = "needs shared-mime-info and gio"]
fn desktops_know_archives_by_name_and_by_content() {
    let home = home();
    home.write("a.tar.bwz", &home.read("bare"));
    run(&home, &recipe("File managers"));
    for (name, kind) in [("logs/a b.bwz", "bwz"), ("bare", "bwz"), ("a.tar.bwz", "bwz-compressed-tar")] {
        let info = run(&home, &format!("gio info -a standard::content-type '{name}'"));
        assert!(info.contains(&format!("content-type: application/x-{kind}\n")), "{info}");
    }
}

#[test]
#[ignore = "needs less, with Debian's lesspipe"]
fn less_shows_archives_and_plain_files() {
    let home = home();
    for with_lesspipe in ["", "eval \"$(SHELL=/bin/sh lesspipe)\""] {
        let script = format!("{}{with_lesspipe}\nless 'logs/a b.bwz'; less logs/plain", recipe("less"));
        assert_eq!(run(&home, &script), "fine\nERROR here\nERROR there\n");
    }
}

#[test]
#[ignore = "needs rg"]
fn rg_searches_archives_and_plain_files() {
    let found = run(&home(), &recipe("ripgrep"));
    let mut found: Vec<&str> = found.lines().collect();
    found.sort();
    assert_eq!(found, ["logs/a b.bwz:ERROR here", "logs/plain:ERROR there"]);
}

#[test]
#[ignore = "needs git"]
fn git_diff_compares_the_originals() {
    let home = home();
    run(&home, &format!("git init -q .\n{}git add logs", recipe("git diff")));
    home.write("logs/a b.bwz", &bwz::compress(b"fine\nmended\n").unwrap());
    let diff = run(&home, "git diff");
    assert!(diff.ends_with(" fine\n-ERROR here\n+mended\n"), "{diff}");
}
