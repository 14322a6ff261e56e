//! `--convert`, and the warnings that lead to it.
#![cfg(feature = "other-formats")]

use bwz::{Format, Options};

use crate::packers::*;
use crate::support::*;

fn bz2(text: &[u8]) -> Vec<u8> {
    pack(text, Options::new().format(Format::Bz2))
}

fn original(folder: &Folder, name: &str) -> Vec<u8> {
    bwz::decompress(&folder.read(name)).unwrap()
}

#[test]
fn a_folder_of_every_format_is_converted_by_content() {
    let text = sample("essay.txt");
    let old = [gzip(&text), [xz(&text[..9]), xz(&text[9..])].concat(), zstd(&text), bz2(&text), gzip(&text)];
    let names = ["d/a.log.gz", "d/b.txz", "d/sub/c.gz", "d/e.tbz2", "d/f"];
    let new = bwz::compress(&text).unwrap();
    let folder = Folder::with(&[("d/plain.txt", &text), ("d/done.bwz", &new), ("d/x.zip", b"PK\x03\x04\0")]);
    names.iter().zip(&old).for_each(|(name, bytes)| folder.write(name, bytes));
    let saved = old.concat().len() as i64 - 5 * new.len() as i64;
    folder
        .bwz("--convert -r --rm d")
        .ends(0, &format!("5 converted, 3 skipped, 0 failed; saved {saved} bytes"));
    for name in ["d/a.log.bwz", "d/b.tar.bwz", "d/sub/c.bwz", "d/e.tar.bwz", "d/f.bwz", "d/done.bwz"] {
        assert!(folder.read(name) == new, "{name}");
    }
    assert!(names.iter().all(|name| !folder.path(name).exists()) && folder.read("d/plain.txt") == text);
    folder.bwz("--convert d/plain.txt").ends(2, "nothing to convert");
}

#[test]
fn it_takes_the_flags_of_compress_and_works_through_pipes() {
    let text = sample("essay.txt");
    let folder = Folder::with(&[("d/a.gz", &gzip(&text))]);
    folder.bwz("compress --convert --format bz2 -r d --output-dir out").ok();
    assert!(folder.read("out/d/a.bz2") == bz2(&text));
    let expected = pack(&text, Options::new().block_size(1000));
    assert!(folder.pipe("--convert --block-size 1000", &xz(&text)).ok() == expected);
    assert!(bwz::decompress(&folder.pipe("--convert --flush-timeout 1", &bz2(&text)).ok()).unwrap() == text);
    folder.bwz("-d --convert d/a.gz").ends(1, "does not go with -d");
}

#[test]
fn a_bwz_is_replaced_only_with_force_and_rm_keeps_the_result() {
    let text = sample("essay.txt");
    let old = pack(&text, Options::new().block_size(500));
    let folder = Folder::with(&[("a.bwz", &old), ("b.bwz", &old), ("b.gz", &gzip(b"other"))]);
    folder.bwz("--convert --rm a.bwz").ends(1, "use -f");
    assert!(folder.read("a.bwz") == old);
    folder.bwz("--convert -f --rm ./a.bwz b.gz b.bwz").ends(1, "b.gz: its output, b.bwz, is another input");
    assert_eq!(folder.names(), ["a.bwz", "b.bwz", "b.gz"]);
    assert!(["a.bwz", "b.bwz"].iter().all(|name| folder.read(name) == bwz::compress(&text).unwrap()));
}

#[test]
fn inputs_that_would_share_an_output_lose_nothing() {
    let folder = Folder::with(&[("a.gz", &gzip(b"one")), ("a.xz", &xz(b"two"))]);
    folder.bwz("--convert -f --rm a.gz a.xz").ends(1, "1 converted, 0 skipped, 1 failed");
    assert_eq!(
        (folder.names(), original(&folder, "a.bwz")),
        (vec!["a.bwz".into(), "a.xz".into()], b"one".to_vec())
    );
}

#[test]
fn a_damaged_or_cut_input_gives_no_output() {
    let text = sample("essay.txt");
    for packer in [gzip, xz, zstd, bz2, |text: &[u8]| bwz::compress(text).unwrap()] {
        let whole = packer(&text);
        let mut second_is_damaged = whole.repeat(2);
        second_is_damaged[whole.len()] ^= 0x40;
        for bad in
            [&whole[..whole.len() - 1], &whole[..whole.len() / 2], &whole[..2], &second_is_damaged, &[0; 99]]
        {
            let folder = Folder::with(&[("d/a.gz", bad)]);
            folder.bwz("--convert --rm -r d").ends(2, "0 converted, 0 skipped, 1 failed");
            assert!(folder.path("d").read_dir().unwrap().count() == 1 && folder.read("d/a.gz") == bad);
        }
    }
}

#[test]
fn an_input_with_trailing_bytes_is_kept() {
    for packer in [gzip, xz, zstd, bz2] {
        let folder = Folder::with(&[("a.gz", &[&packer(b"text")[..], b"a signature"].concat())]);
        folder.bwz("--convert --rm a.gz").ends(0, "trailing bytes");
        assert_eq!((folder.names().len(), original(&folder, "a.bwz")), (2, b"text".to_vec()));
    }
    let signed = [&bz2(b"text")[..], b"a signature"].concat();
    let folder = Folder::with(&[("a.bz2", &signed)]);
    folder.bwz("--convert -f --format bz2 a.bz2").ends(1, "not replaced");
    assert_eq!((folder.names().len(), folder.read("a.bz2")), (1, signed));
}

#[test]
#[cfg(unix)]
fn the_mode_and_the_time_are_kept() {
    let folder = Folder::with(&[("a.gz", &gzip(b"text"))]);
    let script = "chmod 640 a.gz; touch -d @1000000000 a.gz; bwz --convert a.gz; bwz --convert -f a.bwz; stat -c '%a %Y' a.bwz";
    assert_eq!(folder.sh(script).text(), "640 1000000000\n");
}

#[test]
fn a_refusal_names_enough_memory_for_both_sides() {
    let text = prose(1_200_000, 1);
    for packer in [gzip, xz, bz2] {
        let folder = Folder::with(&[("a.gz", &packer(&text))]);
        let refusal = folder.bwz("--convert -1 --memory-limit 5M a.gz");
        let needed = refusal.err.split("needs ").nth(1).and_then(|rest| rest.split(' ').next()).unwrap();
        folder.bwz(&format!("--convert -1 --memory-limit {needed}M a.gz")).ok();
        assert!(refusal.status == 1 && original(&folder, "a.bwz") == text);
    }
}

#[test]
fn compressing_old_archives_points_to_convert() {
    let folder = Folder::with(&[("old/a.gz", &gzip(b"one")), ("old/b.xz", &xz(b"two")), ("old/c", b"three")]);
    folder.bwz("-r --rm old").ends(0, "passed over 2 files that are compressed already; --convert");
    folder.bwz("--rm old/a.gz").ends(0, "is gzip data, which is compressed again as it is; --convert");
    assert_eq!(original(&folder, "old/a.gz.bwz"), gzip(b"one"));
}

#[test]
fn checking_a_folder_without_archives_says_so() {
    let folder = Folder::with(&[("old/a.gz", &gzip(b"one"))]);
    folder.bwz("test -r old").ends(0, "passed over them all");
    assert_eq!(folder.bwz("test -qr old").err, "");
    folder.bwz("--convert -r old").ok();
    assert_eq!(folder.bwz("test -r old").err, "");
}

#[test]
fn advice_for_another_format_is_to_convert_it_and_not_to_recover_it() {
    let folder = Folder::with(&[("a.gz", &gzip(b"one")), ("b.bwz", b"its start is gone")]);
    folder.bwz("-d a.gz").ends(2, "bwz --convert turns it into");
    let repair = folder.bwz("--repair a.gz");
    assert!(repair.status == 2 && !repair.err.contains("--recover"), "{repair:?}");
    folder.bwz("--repair b.bwz").ends(2, "--recover saves");
}
