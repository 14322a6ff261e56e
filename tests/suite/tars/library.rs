//! Members through the library.

use std::io::{Cursor, Read, Seek, SeekFrom};

use bwz::tar::{Headers, Member};
use bwz::{Archive, Error};

use super::*;

fn open(archive: &[u8]) -> Archive<&[u8]> {
    Archive::from_bytes(archive, &Options::new().threads(1)).unwrap()
}

fn by_headers(tar: &[u8]) -> Vec<Member> {
    Headers::new(tar).collect::<Result<_, _>>().unwrap()
}

#[test]
fn a_member_is_read_and_seeks_within_itself() {
    let archive = with_table(&example());
    let mut archive = open(&archive);
    let mut member = archive.open_member("e/b.txt").unwrap();
    assert_eq!(member.seek(SeekFrom::End(-3)).unwrap(), 15);
    assert_eq!(std::io::read_to_string(&mut member).unwrap(), "end");
    assert!(member.seek(SeekFrom::Current(-19)).is_err());
    let missing = archive.open_member("e/c.txt").unwrap_err();
    assert!(matches!(missing, Error::Io(error) if error.kind() == std::io::ErrorKind::NotFound));
}

#[test]
fn joined_archives_use_their_tables_only_if_all_have_one() {
    let (first, second) = (example(), tar_of(&[("z", EntryType::Regular, &[1; 3000])]));
    let expected = by_headers(&[&first[..], &second].concat());
    assert_eq!(expected.last().unwrap().name(), b"z");
    for (second, is_covered) in [(with_table(&second), true), (bwz::compress(&second).unwrap(), false)] {
        let joined = [with_table(&first), second].concat();
        assert_eq!(has_table(&joined), is_covered);
        assert_eq!(Vec::from_iter(open(&joined).members().unwrap().iter()), expected);
    }
}

#[test]
fn a_member_that_the_header_does_not_describe_is_an_error() {
    let listed = &by_headers(&tar_of(&[("a", EntryType::Regular, b"one")]))[0];
    for other in [("b", EntryType::Regular, &b"one"[..]), ("a", EntryType::Regular, b"four")] {
        let error = listed.open(Cursor::new(tar_of(&[other]))).unwrap_err();
        assert!(error.is_bad_data() && error.to_string().contains("disagrees"), "{error}");
    }
}

#[test]
fn damage_anywhere_gives_the_right_members_or_an_error() {
    let archive = with_table(&example());
    let expected = by_headers(&example());
    let mut errors = 0;
    for at in blocks_of(&archive).last().unwrap().stored().end as usize..archive.len() {
        let mut damaged = archive.clone();
        damaged[at] ^= 0x10;
        match Archive::from_bytes(&damaged, &Options::new().threads(1))
            .and_then(|mut archive| archive.members())
        {
            Ok(members) => assert_eq!(Vec::from_iter(members.iter()), expected),
            Err(_) => errors += 1,
        }
    }
    assert!(errors > 50);
}

#[test]
fn the_frozen_table_lists_what_its_headers_say() {
    let archive = std::fs::read(in_repo("tests/frozen/members.bwz")).unwrap();
    let table = open(&archive).member_table().unwrap().unwrap();
    assert_eq!(Vec::from_iter(table.iter()), by_headers(&bwz::decompress(&archive).unwrap()));
    let kinds = std::collections::BTreeSet::from_iter(table.iter().map(|member| member.kind().name()));
    assert_eq!(kinds.len(), 6);
    let mut content = String::new();
    open(&archive).open_member("hard").unwrap().read_to_string(&mut content).unwrap();
    assert_eq!(content, "hello\n");
}
