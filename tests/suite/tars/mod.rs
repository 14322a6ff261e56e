//! The members of a tar: `list --members`, `extract --member` and `grep --members`, by known answers.

mod library;
#[cfg(unix)]
mod oracles;

use bwz::{Format, Options};
use tar::{Builder, EntryType, Header};

use crate::support::*;

/// A tar of members that are each a name, a type, and the content or the target of a link.
fn tar_of(members: &[(&str, EntryType, &[u8])]) -> Vec<u8> {
    let mut builder = Builder::new(Vec::new());
    for &(name, kind, content) in members {
        let mut header = Header::new_gnu();
        header.set_entry_type(kind);
        header.set_mode(0o755);
        if kind.is_hard_link() || kind.is_symlink() {
            header.set_size(0);
            builder.append_link(&mut header, name, str::from_utf8(content).unwrap()).unwrap();
        } else {
            header.set_size(content.len() as u64);
            builder.append_data(&mut header, name, content).unwrap();
        }
    }
    builder.into_inner().unwrap()
}

fn example() -> Vec<u8> {
    tar_of(&[
        ("d/", EntryType::Directory, b""),
        ("d/a.txt", EntryType::Regular, b"old hit\n"),
        ("d/link.log", EntryType::Link, b"d/a.txt"),
        ("d/hit.bin", EntryType::Regular, b"\0hit"),
        ("soft", EntryType::Symlink, b"d/a.txt"),
        ("e/b.txt", EntryType::Regular, b"one\nhit at the end"),
        ("empty", EntryType::Regular, b""),
        ("d/a.txt", EntryType::Regular, b"hit, new\nno\n"),
    ])
}

fn with_table(tar: &[u8]) -> Vec<u8> {
    pack(tar, Options::new().block_size(1500))
}

fn has_table(archive: &[u8]) -> bool {
    bwz::Archive::from_bytes(archive, &Options::new()).unwrap().member_table().unwrap().is_some()
}

/// Calls `test` with a way to run a command on `tar`, for each form in which it can come.
fn in_each_form(tar: &[u8], test: impl Fn(&dyn Fn(&str) -> Ran)) {
    let forms = [
        with_table(tar),
        pack(tar, Options::new().block_size(1500).format_version(2)),
        pack(tar, Options::new().format(Format::Bz2)),
        tar.to_vec(),
        #[cfg(feature = "other-formats")]
        crate::packers::gzip(tar),
    ];
    for (number, form) in forms.iter().enumerate() {
        let folder = Folder::with(&[("t", form)]);
        test(&|command| folder.bwz(&format!("{command} t")));
        if number % 4 == 0 {
            test(&|command| folder.pipe(command, form));
        }
    }
}

#[test]
fn members_are_listed() {
    in_each_form(&example(), |run| {
        let names = "d/\nd/a.txt\nd/link.log\nd/hit.bin\nsoft\ne/b.txt\nempty\nd/a.txt\n";
        assert_eq!(run("list --members").text(), names);
        let verbose = "           8  d/a.txt\n           0  d/link.log link to d/a.txt\n";
        assert!(run("list --members -v").text().contains(verbose));
        let json: serde_json::Value = serde_json::from_slice(&run("list --members --json").ok()).unwrap();
        assert_eq!((&json[1]["size"], &json[1]["offset"]), (&8.into(), &1024.into()));
        assert_eq!((&json[4]["type"], &json[4]["link_target"]), (&"symbolic link".into(), &"d/a.txt".into()));
    });
}

#[test]
fn a_member_is_what_unpacking_would_leave() {
    in_each_form(&example(), |run| {
        assert_eq!(run("extract --member ./d/a.txt").text(), "hit, new\nno\n");
        assert_eq!(run("extract --member d/link.log").text(), "old hit\n");
        run("extract --member soft").ends(1, "soft: it is a symbolic link to \"d/a.txt\"");
        run("extract --member d/*").ends(1, "d/*: no such member; a glob needs --as-tar");
    });
}

#[test]
fn chosen_members_come_as_a_tar() {
    in_each_form(&example(), |run| {
        let folder = Folder::with(&[("part", &run("extract --as-tar --member *.log --member e").ok())]);
        assert_eq!(folder.bwz("list --members part").text(), "d/link.log\ne/b.txt\n");
        assert_eq!(folder.bwz("extract --member d/link.log part").text(), "old hit\n");
        assert_eq!(run("extract --as-tar --member e --member a.txt").ends(1, "a.txt: no such member"), b"");
    });
}

#[test]
fn each_member_is_searched_as_a_file() {
    in_each_form(&example(), |run| {
        let expected = "d/link.log:1:old hit\ne/b.txt:2:hit at the end\nd/a.txt:1:hit, new\n";
        assert_eq!(
            run("grep --members -n hit").ends(0, "d/hit.bin: binary file matches"),
            expected.as_bytes()
        );
        assert_eq!(run("grep --members -c --include=*.txt ^one|end$").text(), "e/b.txt:2\nd/a.txt:0\n");
        assert_eq!(run("grep --members -L --exclude-dir=d .").text(), "empty\n");
        assert_eq!(run("grep --members -a ustar|txt").ends(1, ""), b"");
    });
}

#[test]
fn grep_names_the_flag_for_a_tar_and_the_tar_for_several() {
    let folder =
        Folder::with(&[("d/t.bwz", &with_table(&example())), ("d/log.bwz", &with_table(b"a new line\n"))]);
    assert_eq!(folder.bwz("grep -c new d/t.bwz").ends(0, "hint: it is a tar; --members"), b"1\n");
    let found = folder.bwz("grep -r --members new d").text().replace('\\', "/");
    assert_eq!(found, "d/log.bwz:a new line\nd/t.bwz:d/a.txt:hit, new\n");
    folder.bwz("grep --members new d/log.bwz").ends(2, "not a tar");
    folder.bwz("list --members d/log.bwz").ends(2, "not a tar");
}

#[test]
fn a_cut_tar_gives_what_it_has_and_then_an_error() {
    let tar =
        tar_of(&[("a", EntryType::Regular, b"hit\n"), ("b", EntryType::Regular, &b"hit 2\n".repeat(900))]);
    in_each_form(&tar[..1536 + 12], |run| {
        assert_eq!(run("list --members").ends(2, "it ends within a member"), b"a\nb\n");
        assert_eq!(
            run("grep --members hit").ends(2, "it ends within a member"),
            b"a:hit\nb:hit 2\nb:hit 2\n"
        );
        assert_eq!(run("extract --member a").ends(2, "it ends within a member"), b"hit\n");
    });
}

#[test]
fn only_a_sound_tar_of_several_blocks_gets_a_table() {
    let tar = example();
    let mut damaged = tar.clone();
    damaged[512] ^= 1;
    let followed = [&tar[..], &[b'x'; 512]].concat();
    for odd in [&tar[..tar.len() - 1100], &damaged, &followed, &[0; 5000], &prose(5000, 1)] {
        let archive = with_table(odd);
        assert!(!has_table(&archive) && bwz::decompress(&archive).unwrap() == odd);
    }
    let folder = Folder::with(&[("tar", &tar), ("damaged", &damaged), ("followed", &followed)]);
    assert_eq!(folder.bwz("list --members damaged").ends(2, "offset 512 of the original: a header"), b"d/\n");
    folder.bwz("list --members followed").ends(0, "ignored trailing bytes");

    let archive = folder.bwz("-c --block-size 1500 tar").ok();
    assert!(has_table(&archive) && bwz::decompress(&archive).unwrap() == tar);
    assert_eq!(folder.pipe("--block-size 1500 -T1", &tar).ok(), archive);
    assert!(!has_table(&folder.bwz("-c tar").ok()));
    assert!(!has_table(&folder.bwz("-c --block-size 1500 --format-version 2 tar").ok()));
}

#[test]
fn a_table_that_disagrees_with_the_headers_is_an_error() {
    // The tars are equally long, so the blocks of one go with the table of the other.
    let [right, wrong] = ["a", "b"].map(|name| with_table(&tar_of(&[(name, EntryType::Regular, b"hit\n")])));
    let last_stream = |archive: &[u8]| *occurrences(archive, b"BWZ\x1a\x03").last().unwrap();
    let folder = Folder::with(&[
        ("right", &right),
        ("t", &[&right[..last_stream(&right)], &wrong[last_stream(&wrong)..]].concat()),
    ]);
    folder.bwz("test right").ok();
    for command in ["test", "extract --member b", "extract --as-tar --member b", "grep --members hit"] {
        assert_eq!(folder.bwz(&format!("{command} t")).ends(2, "the table of members disagrees"), b"");
    }
}

#[test]
fn searching_by_the_index_finds_what_reading_every_member_finds() {
    let mut rng = fastrand::Rng::with_seed(29);
    let log = sample("server.log");
    let contents = Vec::from_iter((0..150).map(|number| {
        let len = rng.usize(..[300, 3000, 20_000][number % 3]);
        let mut content = log[rng.usize(..log.len() - len)..][..len].to_vec();
        content
            .splice(len / 2..len / 2, format!("<id{number}>").bytes().chain((number % 7 == 0).then_some(0)));
        (format!("f{}", number % 140), content)
    }));
    let tar = tar_of(&Vec::from_iter(
        contents.iter().map(|(name, content)| (&**name, EntryType::Regular, &content[..])),
    ));
    // The first block ends within a word that is searched for.
    let block_size = occurrences(&tar, b"<id41>")[0] + 3;
    let folder = Folder::with(&[("tar", &tar)]);
    folder.bwz(&format!("--block-size {block_size} --index tar -o fine")).ok();
    folder.bwz(&format!("--block-size {block_size} -7 tar -o small")).ok();
    for query in
        ["-nb <id41>", "-ic <ID(3|77|143)>", "-C1 <id1.>.*0$", "-l f1", "-vc e", "-aoz id9.", "-Ic id7"]
    {
        let expected = folder.bwz(&format!("grep --members {query} tar"));
        assert!(expected.status == 0 || query == "-l f1", "{query}");
        for archive in ["fine", "small"] {
            assert_eq!(
                folder.bwz(&format!("grep --members {query} {archive}")),
                expected,
                "{query} {archive}"
            );
        }
    }
}

#[test]
fn a_search_reads_no_more_of_a_block_than_its_index_needs() {
    let filler = prose(400_000, 2);
    let tar = tar_of(&[("filler", EntryType::Regular, &filler), ("a", EntryType::Regular, b"a ~ here\n")]);
    let folder = Folder::with(&[("tar", &tar)]);
    let mut archive = folder.bwz("-c --block-size 200000 --index tar").ok();
    let first = span(blocks_of(&archive)[0].stored());
    archive[first.end - 100] ^= 1;
    folder.write("t", &archive);
    assert_eq!(folder.bwz("grep --members ~ t").text(), "a:a ~ here\n");
    assert_eq!(folder.bwz("extract --member a t").text(), "a ~ here\n");
    folder.bwz("extract --member filler t").ends(2, "damaged");
}
