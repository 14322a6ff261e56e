//! Care with files and processes, in the ways that need a Unix system to test.
#![cfg(unix)]

use std::ffi::OsStr;
use std::fs::{self, File, Permissions};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::time::{Duration, UNIX_EPOCH};

use crate::process::start;
use crate::support::*;

fn mode(folder: &Folder, name: &str) -> u32 {
    folder.path(name).metadata().unwrap().mode() & 0o7777
}

#[test]
fn nothing_is_overwritten_without_force() {
    let folder = Folder::with(&[("a", b"new"), ("a.bwz", b"old")]);
    folder.bwz("compress a").ends(1, "a.bwz already exists");
    folder.sh("ln -s nowhere b && bwz -o b a").ends(1, "b already exists");
    assert_eq!(folder.read("a.bwz"), b"old");
    folder.bwz("compress -f a").ok();
    assert_eq!(folder.bwz("-dc a.bwz").ok(), b"new");
}

#[test]
fn a_failed_write_leaves_only_the_input() {
    let folder = Folder::with(&[("a", &noise(100_000, 1))]);
    folder.sh("ulimit -f 10; bwz --rm a").ends(1, "cannot write a.bwz");
    if cfg!(target_os = "linux") {
        folder.sh("bwz -c --rm a > /dev/full").ends(1, "No space left");
        folder.bwz("--rm -o /dev/full a").ends(1, "No space left");
    }
    folder.bwz("-o missing/a.bwz a").ends(1, "cannot create missing/a.bwz");
    assert_eq!(folder.names(), ["a"]);
}

#[test]
fn rm_removes_the_input_only_when_a_file_holds_it() {
    let folder = Folder::with(&[("a", b"text")]);
    folder.bwz("--rm -o /dev/null a").ends(0, "not removed");
    folder.bwz("--rm -c a").ends(0, "not removed");
    folder.sh("ln a hard && bwz --rm hard").ends(1, "hard links");
    folder.sh("rm hard && ln -s a soft && bwz --rm soft").ends(1, "symbolic link");
    folder.sh("rm soft && bwz --rm a").ok();
    assert_eq!(folder.names(), ["a.bwz"]);
    folder.bwz("-d --rm a.bwz").ok();
    assert!(folder.names() == ["a"] && folder.read("a") == b"text");
}

#[test]
#[ignore = "needs strace"]
fn rm_syncs_the_output_and_its_folder_first() {
    let folder = Folder::with(&[("a", b"text")]);
    let trace = folder.sh("strace -qq -e trace=fsync,/rename,/unlink bwz --rm a 2>&1").text();
    assert_eq!(
        trace.lines().map(|line| &line[..5]).collect::<Vec<_>>(),
        ["fsync", "renam", "fsync", "unlin"],
        "{trace}"
    );
}

#[test]
fn the_output_is_never_the_input() {
    let folder = Folder::with(&[("a", b"text")]);
    for script in
        ["bwz -fo a a", "ln -s a s; bwz -fo s a", "ln a a.bwz; bwz -f a", "bwz -c a >> a", "bwz -fo a < a"]
    {
        folder.sh(script).ends(1, "is the input itself");
    }
    assert_eq!(folder.read("a"), b"text");
}

#[test]
fn mode_and_time_are_kept_even_when_the_owner_cannot_be() {
    let folder = Folder::with(&[("a", b"text")]);
    let then = UNIX_EPOCH + Duration::new(1_000_000_000, 123_000);
    File::open(folder.path("a")).unwrap().set_modified(then).unwrap();
    fs::set_permissions(folder.path("a"), Permissions::from_mode(0o640)).unwrap();
    let mut command = folder.command(BWZ);
    let original = folder.path("a").metadata().unwrap();
    if original.uid() == 0 {
        fs::copy(BWZ, folder.path("program")).unwrap();
        fs::set_permissions(folder.path(""), Permissions::from_mode(0o777)).unwrap();
        // Through a shell, which retries while another test's fork still holds the copy open.
        command = folder.command("sh");
        command
            .args(["-c", "for i in 1 2 3 4 5; do ./program \"$0\" && exit; sleep 1; done; false"])
            .uid(65534)
            .gid(original.gid());
    }
    assert!(command.arg("a").status().unwrap().success());
    folder.bwz("-do back a.bwz").ok();
    for name in ["a.bwz", "back"] {
        assert_eq!(
            (mode(&folder, name), folder.path(name).metadata().unwrap().modified().unwrap()),
            (0o640, then)
        );
    }
}

#[test]
fn output_is_private_while_written_and_then_follows_the_umask() {
    let folder = Folder::with(&[("secret", b"text")]);
    let (child, temporary) = start(&folder, "umask 002; exec bwz -o out");
    assert_eq!(mode(&folder, &temporary), 0o600);
    assert!(child.wait_with_output().unwrap().status.success());
    folder.sh("chmod 600 secret; umask 000; bwz secret").ok();
    assert_eq!((mode(&folder, "out"), mode(&folder, "secret.bwz")), (0o664, 0o600));
}

#[test]
fn tar_uses_it_both_ways() {
    let folder = Folder::with(&[("d/a", &sample("essay.txt"))]);
    folder
        .sh("tar -I bwz -cf d.tar.bwz d && bwz -t d.tar.bwz && mkdir out && tar -I bwz -xf d.tar.bwz -C out")
        .ok();
    assert!(folder.read("out/d/a") == sample("essay.txt"));
}

#[test]
fn a_closed_pipe_stops_it_quietly() {
    let folder = Folder::with(&[("a.bwz", &bwz::compress(&prose(1 << 20, 3)).unwrap())]);
    for script in ["bwz -dc a.bwz", "bwz grep e a.bwz", "bwz locate e a.bwz", "yes | bwz -1"] {
        let ran = folder.sh(&format!("{script} | head -c1"));
        assert_eq!((ran.out.len(), &*ran.err), (1, ""));
    }
}

#[test]
fn pipes_and_links_work_with_c() {
    let folder = Folder::with(&[("a", b"text")]);
    assert_eq!(folder.sh("mkfifo p; cat a > p & bwz -c p | bwz -d").ok(), b"text");
    assert_eq!(folder.sh("ln -s a s; bwz -c s | bwz -d").ok(), b"text");
    assert_eq!(folder.sh("bwz -fo /dev/stdout a > out; bwz -d < out").ok(), b"text");
    folder.bwz("p").ends(1, "not a regular file");
}

#[test]
#[cfg(target_os = "linux")]
fn awkward_names_work_and_are_escaped() {
    let folder = Folder::with(&[]);
    for (name, shown) in [
        (&b"caf\xe9"[..], r"caf\xe9"),
        (b"-v", "-v"),
        (b"a\n\x1b[2Jb", r"a\n\x1b[2Jb"),
        (&[b'n'; 250], "nnnn"),
    ] {
        let archive = OsStr::from_bytes(&[name, b".bwz"].concat()).to_owned();
        let name = OsStr::from_bytes(name);
        folder.write(name, b"text");
        folder.run(BWZ, &["--rm".as_ref(), "-v".as_ref(), "--".as_ref(), name], b"").ends(0, shown);
        folder.run(BWZ, &["decompress".as_ref(), "--".as_ref(), &*archive], b"").ok();
        assert_eq!(folder.read(name), b"text");
    }
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs script, from util-linux"]
fn compressed_data_never_meets_a_terminal() {
    let folder = Folder::with(&[("a", b"text")]);
    for arguments in ["-c a", "-cf a", "-o /dev/tty a", "-d"] {
        let ran = folder.run("script", &["-qec", &format!("bwz {arguments}"), "/dev/null"], b"");
        assert!(ran.status == 1 && String::from_utf8_lossy(&ran.out).contains("a terminal"), "{ran:?}");
    }
}

#[test]
fn r_walks_folders_and_skips_links_and_archives() {
    let archive = bwz::compress(b"inner").unwrap();
    let folder = Folder::with(&[
        ("d/a", b"a"),
        ("d/e/b", b"b"),
        ("d/c.gz", b"c"),
        ("d/renamed", &archive),
        ("outside/f", b"f"),
    ]);
    folder.bwz("compress d").ends(1, "use -r");
    let listing = "find d outside -type f | sort | tr '\\n' ' '";
    assert_eq!(
        folder.sh(&format!("ln -s ../outside d/l; ln -s a d/m; bwz -r --rm d && {listing}")).text(),
        "d/a.bwz d/c.gz d/e/b.bwz d/renamed outside/f "
    );
    assert_eq!(
        folder.sh(&format!("bwz -dr --rm d && {listing}")).text(),
        "d/a d/c.gz d/e/b d/renamed outside/f "
    );
}

#[test]
fn rm_leaves_a_pipe_and_small_archives_may_hold_large_blocks() {
    let archive = bwz::compress(&vec![0; 8 << 20]).unwrap();
    let folder = Folder::with(&[("a.bwz", &archive), ("b.bwz", &archive)]);
    folder
        .sh("mkfifo p; echo text > p & bwz --rm -o out p && test -p p && bwz -d a.bwz b.bwz")
        .ends(0, "not removed");
    assert_eq!(folder.read("b").len(), 8 << 20);
}

#[test]
fn rm_takes_several_names_of_one_file() {
    let folder = Folder::with(&[("a", &prose(300_000, 5))]);
    folder.sh("ln -s a s; for n in b c d; do ln a $n; done; bwz -T4 -f --rm s a b c d").ok();
    assert_eq!(folder.names(), ["a.bwz", "b.bwz", "c.bwz", "d.bwz", "s.bwz"]);
}

#[test]
fn a_link_to_a_device_or_a_descriptor_is_written_through() {
    let folder = Folder::with(&[("a", b"text"), ("out", &bwz::compress(b"first ").unwrap())]);
    folder.sh("ln -s /dev/null null; ln -s /dev/fd/7 seven; ln -s seven again; ln -s /dev/stderr err").ok();
    folder.bwz("-f a -o null").ok();
    folder.sh("bwz -f a -o again 7>> out && bwz a -o err 2>> out").ok();
    folder.bwz("-f --rm a -o seven").ends(1, "cannot open seven");
    assert_eq!(folder.bwz("-dc out").ok(), b"first texttext");
    assert!(["null", "seven", "again", "err"].iter().all(|name| folder.path(name).is_symlink()));
}

#[test]
#[ignore = "needs strace"]
fn rm_goes_on_where_syncing_is_unsupported_but_not_where_it_fails() {
    for (fault, left) in [
        ("EINVAL:when=2", &["a.bwz"][..]),
        ("EOPNOTSUPP", &["a.bwz"]),
        ("EIO:when=1", &["a"]),
        ("EIO:when=2", &["a", "a.bwz"]),
    ] {
        let folder = Folder::with(&[("a", b"text")]);
        let ran = folder.sh(&format!("strace -o /dev/null -e inject=fsync:error={fault} bwz --rm a"));
        assert_eq!(folder.names(), left, "{fault}");
        assert_eq!(ran.status, i32::from(left.contains(&"a")), "{fault}");
    }
}

/// A command prefix that takes these of root's powers away.
fn without(powers: &str) -> String {
    format!("setpriv --clear-groups --bounding-set {powers}")
}

#[test]
#[ignore = "needs root, and setpriv"]
fn rm_works_in_a_folder_that_cannot_be_read() {
    let folder = Folder::with(&[("d/a", b"text")]);
    let user = without("-dac_override,-dac_read_search");
    folder.sh(&format!("chown 1 d; chmod 733 d; ! {user} ls d && {user} bwz --rm d/a")).ok();
    assert_eq!(folder.sh("ls -A d").text(), "a.bwz\n");
}

#[test]
#[ignore = "needs root, and setpriv"]
fn a_group_that_cannot_be_kept_gets_no_more_than_others() {
    for (before, after) in [(0o640, 0o600), (0o664, 0o644), (0o604, 0o600), (0o2755, 0o755)] {
        let folder = Folder::with(&[("a", b"text")]);
        folder.sh(&format!("chgrp 4321 a; chmod {before:o} a; {} bwz a", without("-chown"))).ok();
        assert_eq!(mode(&folder, "a.bwz"), after);
    }
}

#[test]
#[ignore = "needs root, and setpriv"]
fn a_file_is_given_away_last() {
    let folder = Folder::with(&[("d/a", b"text")]);
    folder.sh("chown 1 d; chmod 1777 d; chown 1234:4321 d/a; chmod 640 d/a; touch -d @1000000000 d/a").ok();
    let script = format!("{} bwz d/a && stat -c '%u %g %a %Y' d/a.bwz", without("-fowner"));
    assert_eq!(folder.sh(&script).text(), "1234 4321 640 1000000000\n");
    assert_eq!(folder.sh("chmod 6750 d/a; bwz -f d/a; stat -c %a d/a.bwz").text(), "6750\n");
}

#[test]
fn many_files_reach_one_output_in_their_order() {
    // One text is too long to be held back, and the zeros of another become holes.
    let mut texts: Vec<Vec<u8>> = (0..40).map(|seed| prose(100 + 997 * (seed % 7), seed as u64)).collect();
    (texts[9], texts[30]) = (vec![b'a'; 9 << 20], vec![0; 1 << 20]);
    let folder = Folder::with(&[]);
    for (number, text) in texts.iter().enumerate() {
        folder.write(format!("{number:02}.bwz"), &pack(text, bwz::Options::new().level(1)));
    }
    folder.sh("bwz -dc -T4 ??.bwz >all && bwz --convert -c -T4 ??.bwz | bwz -d >converted").ok();
    assert!(folder.read("all") == texts.concat() && folder.read("converted") == texts.concat());

    let archive = folder.read("20.bwz");
    folder.write("20.bwz", &archive[..archive.len() - 1]);
    let printed =
        ["-T1", "-T4"].map(|threads| folder.sh(&format!("bwz -dc {threads} ??.bwz")).ends(2, "20.bwz"));
    assert!(printed[0] == printed[1] && printed[0].ends_with(&texts[21..].concat()));
}
