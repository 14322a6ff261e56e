//! A tar whose headers have right checksums, and a table of members that may or may not describe it.
//!
//! Input: two edits of the tar; the table's listings, and an edit of the table; the headers and their contents.
#![no_main]

use std::io::{self, Cursor, Read, Write};

use bwz::Archive;
use bwz::stages::TableCheck;
use bwz::tar::{Headers, MemberKind, Members, UnpackedFile};
use bwz_fuzz::{Input, Writer, options, put_counted, write_seeds};

const RECORD: usize = 512;
const MAX_HEADERS: usize = 8;
const TABLE_OF_MEMBERS: u8 = 1;

/// The offsets of a header's fields.
const SIZE: usize = 124;
const CHECKSUM: usize = 148;
const TYPE: usize = 156;
const LINK_TARGET: usize = 157;
const MAGIC: usize = 257;

/// Appends a header and its content. An edit before the checksum reaches the fields that are not set here.
fn put_member(input: &mut Input, tar: &mut Vec<u8>) {
    let (kind, magic) = (input.byte(), [&b"ustar  "[..], b"ustar\x0000", b""][usize::from(input.byte() % 3)]);
    let (name, target, content) = (input.counted(), input.counted(), input.counted());
    let size = format!("{:o}", content.len());
    let mut header = vec![0; RECORD];
    for (at, field) in
        [(0, name), (LINK_TARGET, target), (SIZE, size.as_bytes()), (TYPE, &[kind]), (MAGIC, magic)]
    {
        header[at..][..field.len()].copy_from_slice(field);
    }
    input.edit().apply(&mut header);
    input.edit().apply(&mut header);
    header.resize(RECORD, 0);
    header[CHECKSUM..TYPE].fill(b' ');
    let sum: u32 = header.iter().map(|&byte| u32::from(byte)).sum();
    header[CHECKSUM..TYPE].copy_from_slice(format!("{sum:06o}\0 ").as_bytes());
    // Type 0 without a name stands for the zeros at a tar's end.
    tar.extend(if kind == 0 && name.is_empty() { vec![0; RECORD] } else { header });
    tar.extend(content);
    tar.resize(tar.len().next_multiple_of(RECORD), 0);
}

fn seeds() -> Vec<Vec<u8>> {
    let member = |kind: u8, fields: [&str; 3], edits: &[u8]| {
        let mut bytes = vec![kind, 0];
        fields.iter().for_each(|field| put_counted(&mut bytes, field.as_bytes()));
        [&bytes, edits].concat()
    };
    let unedited = |kind, fields| member(kind, fields, &[0; 6]);
    let extensions = [
        (b'L', "long/name\0"),
        (b'K', "long/target\0"),
        (b'g', "13 comment=a\n"),
        (b'x', "12 path=./a\n14 linkpath=b\n10 size=5\n"),
        (b'x', "21 GNU.sparse.name=a\n25 GNU.sparse.realsize=9\n21 GNU.sparse.size=9\n"),
    ];
    // The edits give a sparse file its real size, and say that its map goes on.
    let sparse = member(b'S', ["a", "", ""], b"\x01\xe3\x01\x37\x01\xe2\x01\x01");
    let file = unedited(b'0', ["a", "", "hello"]);
    let extended =
        extensions.map(|(kind, content)| [unedited(kind, ["", "", content]), file.clone()].concat());
    let firsts = extended.into_iter().chain([[sparse, unedited(0, ["", "", ""])].concat(), file.clone()]);
    let seed = |first: Vec<u8>| {
        let mut seed = vec![0; 6];
        put_counted(&mut seed, b"\0a\0\0\x05\x01b\0\x02\0a\0\x01a\0\0\x05");
        [seed, vec![0; 3], first, unedited(b'1', ["b", "a", ""]), file.clone()].concat()
    };
    firsts.map(seed).collect()
}

/// Checks what is read from the headers of a sound tar.
fn check_members(tar: &[u8], members: &Members) {
    for member in members.iter().filter(|member| member.kind() == MemberKind::File) {
        assert_eq!(
            io::copy(&mut member.open(Cursor::new(tar)).unwrap(), &mut io::sink()).unwrap(),
            member.size()
        );
    }
    let mut copy = Vec::new();
    members.unpacked(|_| true).iter().for_each(|file| file.copy(Cursor::new(tar), &mut copy).unwrap());
    copy.extend(UnpackedFile::END_OF_TAR);
    assert!(Headers::new(&copy[..]).all(|member| member.is_ok()));
}

fn run(mut input: Input) {
    let edits = [input.edit(), input.edit()];
    let (listings, in_table) = (input.counted(), input.edit());
    let mut tar = Vec::new();
    while !input.0.is_empty() && tar.len() < MAX_HEADERS * RECORD {
        put_member(&mut input, &mut tar);
    }
    edits.iter().for_each(|edit| edit.apply(&mut tar));
    if tar.is_empty() {
        return;
    }
    let (members, fault) = Members::read(&mut Headers::new(&tar[..]));
    assert!(members.iter().eq(Headers::new(&tar[..]).map_while(Result::ok)));
    if fault.is_none() {
        check_members(&tar, &members);
    }

    // One stored chunk, whose two lengths are varints of two bytes.
    let len = [listings.len() as u8 | 0x80, listings.len() as u8 >> 7];
    let mut table = [&[0][..], &len, &crc32fast::hash(listings).to_le_bytes(), &len].concat();
    table.extend(listings.iter().map(|byte| byte.wrapping_add(1)));
    in_table.apply(&mut table);
    let mut writer = Writer::default();
    writer.stored(&tar);
    writer.skippable(TABLE_OF_MEMBERS, &table);
    // An odd number of bytes of listings stands for two such archives that are joined.
    let copies = 1 + listings.len() % 2;
    let (bytes, whole) = (writer.finish(0).repeat(copies), tar.repeat(copies));
    let mut archive = Archive::from_bytes(&bytes, &options()).unwrap();
    let Ok(listed) = archive.members() else { return };

    let mut check = TableCheck::new(&listed);
    if check.write_all(&whole).is_ok() && check.finish().is_ok() {
        assert!(listed.iter().eq(Headers::new(&whole[..]).map(Result::unwrap)));
    }
    listed.unpacked(|_| true).iter().for_each(|file| _ = file.copy(Cursor::new(&whole), io::sink()));
    for member in listed.clone().into_iter().take(2) {
        _ = archive.open_member(member.name()).map(|mut content| content.read_to_end(&mut Vec::new()));
    }
}

libfuzzer_sys::fuzz_target!(init: write_seeds(seeds), |data: &[u8]| run(Input(data)));
