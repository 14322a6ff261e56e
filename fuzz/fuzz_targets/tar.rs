//! A tar's headers and its table of members: they must agree, and neither may cause a panic.
#![no_main]

use std::io::Cursor;

use bwz::tar::{Headers, MemberKind, Members, UnpackedFile};
use bwz::{Archive, Options};

const RECORD: usize = 512;
const CHECKSUM: std::ops::Range<usize> = 148..156;

/// Gives each record that has a name the checksum of a header, which a fuzzer would never find.
fn with_checksums(data: &[u8]) -> Vec<u8> {
    let mut tar = data.to_vec();
    for record in tar.chunks_exact_mut(RECORD).filter(|record| record[0] != 0 && record[CHECKSUM.start] == 0)
    {
        record[CHECKSUM].fill(b' ');
        let sum: u32 = record.iter().map(|&byte| u32::from(byte)).sum();
        record[CHECKSUM].copy_from_slice(format!("{sum:06o}\0 ").as_bytes());
    }
    tar
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    bwz::stages::read_member_entries(data);

    let tar = with_checksums(data);
    let (members, fault) = Members::read(&mut Headers::new(&tar[..]));
    let options = Options::new().threads(1).block_size(700);
    let archive = bwz::compress_with(&tar, &options).unwrap();
    assert!(bwz::decompress_with(&archive, &options).unwrap() == tar);
    if let Some(table) = Archive::from_bytes(&archive, &options).unwrap().member_table().unwrap() {
        assert!(fault.is_none() && table.iter().eq(members.iter()));
    }
    if fault.is_none() {
        for member in members.iter().filter(|member| member.kind() == MemberKind::File) {
            let copied = std::io::copy(&mut member.open(Cursor::new(&tar)).unwrap(), &mut std::io::sink());
            assert_eq!(copied.unwrap(), member.size());
        }
        let mut copy = Vec::new();
        members.unpacked(|_| true).iter().for_each(|file| file.copy(Cursor::new(&tar), &mut copy).unwrap());
        copy.extend(UnpackedFile::END_OF_TAR);
        assert!(Headers::new(&copy[..]).all(|member| member.is_ok()));
    }
});
