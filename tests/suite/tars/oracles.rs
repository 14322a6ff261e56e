//! Tars from GNU tar, bsdtar and Python's `tarfile`, against what those programs and GNU grep make of them.

use super::*;

/// Makes a tree in `src`, with long, odd and non-UTF-8 names, and links of both kinds.
const TREE: &str = r#"
    set -e; mkdir -p src/d; cd src
    long=$(printf 'folder%.0s' 1 2 3 4 5 6 7 8 9 10)
    mkdir -p $long/$long
    seq 3000 > $long/$long/numbers.txt
    printf 'caf\n17\n' > "$(printf 'caf\351 x')"
    printf '17 lines\n' > "$(printf 'd/two\nlines')"
    printf '\0 17\n' > d/binary; : > d/empty
    printf 'no end 17' > d/a.txt; ln d/a.txt d/b.log; ln d/a.txt z.log; ln -s d/a.txt soft
"#;

const WRITERS: [&str; 7] = [
    "tar --format=gnu -cf ../t.tar .",
    "tar --format=pax --pax-option=comment=all -cf ../t.tar .",
    "tar --format=ustar -cf ../t.tar .",
    "bsdtar --format=pax -cf ../t.tar .",
    "bsdtar --format=gnutar -cf ../t.tar .",
    r#"python3 -c 'import tarfile; t = tarfile.open("../t.tar", "w"); t.add("."); t.close()'"#,
    // Appended to, and then joined to another.
    "tar -cf ../1.tar .; echo new 17 > d/empty; tar -rf ../1.tar ./d/empty; tar -cf ../2.tar ./soft; cat ../[12].tar > ../t.tar",
];

#[track_caller]
fn assert_same(folder: &Folder, ours: &str, theirs: &str) {
    let [ours_out, theirs_out] = [ours, theirs].map(|script| folder.sh(script).ok());
    assert_eq!(ours_out.escape_ascii().to_string(), theirs_out.escape_ascii().to_string(), "{ours}");
}

#[test]
#[ignore = "needs GNU tar, bsdtar, Python and GNU grep"]
fn every_writers_tar_is_listed_extracted_and_searched_as_by_the_usual_tools() {
    for writer in WRITERS {
        let folder = Folder::with(&[]);
        folder.sh(&format!("{TREE}\n{writer}; cd ..; mkdir all; tar -xif t.tar -C all")).ok();
        folder.sh("bwz --block-size 4K -o table t.tar && bwz -o none t.tar").ok();
        assert!(has_table(&folder.read("table")), "{writer}");
        for archive in ["table", "none"] {
            assert_same(
                &folder,
                &format!("bwz list --members {archive}"),
                "tar -tif t.tar --quoting-style=literal",
            );
            for path in ["z.log", "d/b.log", "d/empty", r"$(printf 'caf\351 x')"] {
                assert_same(
                    &folder,
                    &format!(r#"bwz extract {archive} --member "{path}""#),
                    &format!(r#"cat "all/{path}""#),
                );
            }
            for query in ["-n 17", "-c '^17'", "-l --include='*.log' '7$'", "-L 17", "-ab --exclude-dir=d 17"]
            {
                let ours = format!("bwz grep --members {query} {archive} | sort");
                assert_same(&folder, &ours, &format!("cd all; grep -r {query} . | sort"));
            }
        }
        for unpack in [
            "tar -x",
            "bsdtar -xf -",
            r#"python3 -c 'import sys, tarfile; tarfile.open(None, "r|", sys.stdin.buffer).extractall()'"#,
        ] {
            let into = |name, globs| {
                format!(
                    "rm -rf {name}; mkdir {name}; bwz extract table --as-tar {globs} | (cd {name}; {unpack})"
                )
            };
            folder.sh(&format!("{}; diff -r --no-dereference all again", into("again", "--member ."))).ok();
            let links = into("some", "--member '*.log'")
                + "; cd some; test z.log -ef d/b.log; find . -type f | sort; cat z.log";
            assert_eq!(
                folder.sh(&format!("set -e; {links}")).text(),
                "./d/b.log\n./z.log\nno end 17",
                "{writer} {unpack}"
            );
        }
    }
}

#[test]
#[ignore = "needs GNU tar"]
fn a_sparse_file_is_listed_and_copied_and_otherwise_refused_by_name() {
    for format in [
        "--format=gnu",
        "--format=pax --sparse-version=0.0",
        "--format=pax --sparse-version=0.1",
        "--format=pax",
    ] {
        let folder = Folder::with(&[("after", b"hit\n")]);
        let holes = "for i in $(seq 40); do echo hit | dd of=holes bs=64K seek=$i status=none; done";
        folder
            .sh(&format!(
                "{holes}; ln holes twin; tar -S {format} -c holes twin after | bwz --block-size 64K > t"
            ))
            .ok();
        let listed = "     2621444  holes\n           0  twin link to holes\n           4  after\n";
        assert_eq!(folder.bwz("list --members -v t").text(), listed, "{format}");
        folder.bwz("extract --member holes t").ends(1, "holes: it is a sparse file");
        assert_eq!(folder.bwz("grep --members hit t").ends(2, "cannot be searched: holes"), b"after:hit\n");
        folder.sh("mkdir out; bwz extract t --as-tar --member twin | tar -xC out && cmp holes out/twin").ok();
    }
}

#[test]
#[ignore = "needs GNU tar"]
fn tar_compresses_and_unpacks_through_bwz() {
    let folder = Folder::with(&[("d/a", &prose(1_200_000, 3)), ("d/b", b"b\n")]);
    folder.sh("tar -I 'bwz -1' -cf t.tar.bwz d && mkdir out && tar -I bwz -xf t.tar.bwz -C out && diff -r d out/d").ok();
    assert!(has_table(&folder.read("t.tar.bwz")));
}
