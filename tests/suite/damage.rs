//! Damaged archives: each is refused with its cause, and recovery saves what it can.

use std::io::Read;

use bwz::{Decoder, Error, Format, Options};

use crate::support::*;

/// A text, and an archive of it with a block of every method.
fn small_archive() -> (Vec<u8>, Vec<u8>) {
    let text = [prose(150, 1).repeat(8), noise(40, 2), prose(200, 3)];
    let options =
        [Options::new().index(true).block_size(600), Options::new(), Options::new().level(9).block_size(100)];
    (text.concat(), text.iter().zip(options).flat_map(|(text, options)| pack(text, options)).collect())
}

/// Each one's offset and length.
type Losses = Vec<(u64, Option<u64>)>;

/// What a decoder gives before it ends, and how it ends.
fn read(archive: &[u8], options: Options) -> (Vec<u8>, Result<Losses, Error>) {
    let mut decoder = Decoder::with_options(archive, &options);
    let mut text = Vec::new();
    let end = decoder.read_to_end(&mut text).map_err(Error::from);
    (text, end.map(|_| decoder.losses().iter().map(|loss| (loss.offset, loss.len)).collect()))
}

fn flipped(archive: &[u8], at: usize, bits: u8) -> Vec<u8> {
    let mut damaged = archive.to_vec();
    damaged[at] ^= bits;
    damaged
}

#[test]
fn every_flipped_bit_is_refused_and_no_unverified_byte_gets_out() {
    let (text, archive) = small_archive();
    for bit in 0..8 * archive.len() {
        let (decoded, end) = read(&flipped(&archive, bit / 8, 1 << (bit % 8)), Options::new().threads(1));
        assert!(end.is_err_and(|error| error.is_bad_data()) && text.starts_with(&decoded), "bit {bit}");
    }
}

#[test]
fn every_cut_is_truncation() {
    let text = prose(900, 4);
    for archive in
        [pack(&text, Options::new().block_size(300)), pack(&text, Options::new().format(Format::Bz2))]
    {
        for len in 1..archive.len() {
            let (decoded, end) = read(&archive[..len], Options::new());
            assert!(
                matches!(end, Err(Error::Truncated { .. })) && text.starts_with(&decoded),
                "{len}: {end:?}"
            );
            assert!(bwz::Archive::new(std::io::Cursor::new(archive[..len].to_vec())).is_err());
        }
    }
}

#[test]
fn a_search_is_right_or_an_error() {
    let (text, archive) = small_archive();
    let expected = occurrences(&text, b"the").len() as u64;
    let counts = (0..archive.len()).filter_map(|at| {
        bwz::search::Searcher::new(&flipped(&archive, at, 4)[..], &Options::new()).count(&["the"]).ok()
    });
    let counts: Vec<u64> = counts.map(|report| report.counts[0]).collect();
    assert!(counts.iter().all(|&count| count == expected) && counts.len() < archive.len() / 4);
}

#[test]
fn one_damaged_byte_costs_at_most_one_block_and_the_loss_is_named() {
    let (text, archive) = small_archive();
    let blocks = blocks_of(&archive);
    for (at, bits) in (0..archive.len()).flat_map(|at| [(at, 1), (at, 0x80), (at, archive[at].max(1))]) {
        let (decoded, losses) = read(&flipped(&archive, at, bits), Options::new().threads(1).recover(true));
        let lost = blocks
            .iter()
            .find(|block| block.stored().contains(&(at as u64)))
            .map_or(0..0, |block| span(block.original()));
        assert!(decoded == [&text[..lost.start], &text[lost.end..]].concat(), "byte {at}");
        let losses = losses.unwrap();
        let named: Vec<_> = losses
            .iter()
            .filter(|loss| loss.1 != Some(0))
            .map(|&(offset, len)| span(offset..offset + len.unwrap()))
            .collect();
        assert!(
            !losses.is_empty() && named == Vec::from_iter((!lost.is_empty()).then_some(lost)),
            "byte {at}: {losses:?}"
        );
    }
}

#[test]
fn blocks_that_are_dropped_doubled_or_swapped() {
    let text = prose(4000, 5);
    let archive = pack(&text, Options::new().block_size(1000));
    let frames: Vec<&[u8]> = blocks_of(&archive).iter().map(|block| &archive[span(block.stored())]).collect();
    let index = &archive[5 + frames.concat().len()..];
    for (order, saved) in [
        (&[0, 2, 3][..], &[0, 2, 3][..]),
        (&[0, 1, 2], &[0, 1, 2]),
        (&[0, 1, 1, 2, 3], &[0, 1, 2, 3]),
        (&[0, 2, 1, 3], &[0, 2, 1, 3]),
    ] {
        let damaged =
            [&archive[..5], &order.iter().map(|&block| frames[block]).collect::<Vec<_>>().concat(), index]
                .concat();
        let folder = Folder::with(&[("a.bwz", &damaged)]);
        folder.bwz("test a.bwz").ends(2, "damaged");
        assert!(
            folder.bwz("decompress -c --recover a.bwz").ends(2, "recovered")
                == saved
                    .iter()
                    .flat_map(|&block| &text[1000 * block..][..1000])
                    .copied()
                    .collect::<Vec<u8>>()
        );
    }
}

#[test]
fn recovery_survives_missing_and_extra_bytes_and_archives_inside_archives() {
    let text = [noise(1000, 6), pack(&noise(700, 7), Options::new()), noise(2000, 8)].concat();
    let archive = pack(&text, Options::new().block_size(1000));
    let second = span(blocks_of(&archive)[1].stored());
    for (from, to, extra) in [
        (second.start + 99, second.start + 300, 0),
        (second.start + 99, second.start + 99, 5000),
        (second.start, second.start + 9, 9),
    ] {
        let (decoded, losses) = read(
            &[&archive[..from], &noise(extra, 9), &archive[to..]].concat(),
            Options::new().recover(true),
        );
        assert!(decoded == [&text[..1000], &text[2000..]].concat());
        assert_eq!(losses.unwrap(), [(1000, Some(1000))]);
    }
    assert_eq!(read(&archive, Options::new().recover(true)).1.unwrap(), []);
}

#[test]
fn recovery_claims_no_more_than_it_knows() {
    let recover = Options::new().recover(true);
    assert_eq!(read(&prose(500, 1), recover.clone()).1.unwrap(), [(0, None)]);

    let archive = pack(&prose(2000, 1), Options::new());
    let mut decoder = Decoder::with_options(&archive[..archive.len() / 2], &recover);
    decoder.read_to_end(&mut Vec::new()).unwrap();
    let causes: Vec<String> = decoder.losses().iter().map(|loss| loss.cause.to_string()).collect();
    assert!(causes[0].contains("block 1") && !causes[1].contains("block"), "{causes:?}");
}

#[test]
fn recovery_keeps_its_output_and_the_archive() {
    let text = prose(3000, 10);
    let archive = pack(&text, Options::new().block_size(1000));
    let blocks = blocks_of(&archive);
    let second_end = blocks[1].stored().end as usize;
    let folder = Folder::with(&[
        ("a.bwz", &flipped(&flipped(&archive, second_end - 9, 1), second_end - 8, 1)),
        ("b.bwz", &archive[..blocks[2].stored().start as usize]),
    ]);
    folder.bwz("decompress --recover --rm a.bwz").ends(2, "lost bytes 1000..2000");
    folder.bwz("decompress --recover b.bwz").ends(2, "lost bytes from 2000 on");
    assert!(folder.read("a") == [&text[..1000], &text[2000..]].concat() && folder.read("b") == text[..2000]);
    assert_eq!(folder.names(), ["a", "a.bwz", "b", "b.bwz"]);
}

#[test]
fn bz2_recovery_loses_one_block() {
    let text = prose(350_000, 11);
    let archive = pack(&text, Options::new().format(Format::Bz2).level(1));
    let blocks = blocks_of(&archive);
    let (second, lost) = (span(blocks[1].stored()), span(blocks[1].original()));
    for (at, lost) in [
        (0, 0..0),
        (3, 0..0),
        (second.start + 2, lost.clone()),
        (second.start + 500, lost),
        (archive.len() - 2, 0..0),
        (archive.len() - 8, 0..0),
    ] {
        let (decoded, losses) = read(&flipped(&archive, at, 0x40), Options::new().recover(true));
        assert!(
            decoded == [&text[..lost.start], &text[lost.end..]].concat() && losses.unwrap().len() == 1,
            "byte {at}"
        );
    }
}

#[test]
fn each_error_names_the_file_the_place_and_the_cause() {
    let archive = pack(&prose(2_000_000, 12), Options::new().block_size(70_000).index(true));
    let second = blocks_of(&archive)[1].stored().start as usize;
    for (bytes, message) in [
        (b"plain text".to_vec(), "a: not a bwz or bzip2 archive".into()),
        (Vec::new(), "an empty file".into()),
        (b"\x1f\x8b\x08".to_vec(), "it looks like gzip".into()),
        (b"\xfd7zXZ\0\0".to_vec(), "it looks like xz".into()),
        (b"\x28\xb5\x2f\xfd".to_vec(), "it looks like zstd".into()),
        (flipped(&archive, 4, 5), "format version 4, which needs a newer version".into()),
        (flipped(&archive, 4, 2), "the stream's version does not match what it holds".into()),
        (archive[..second + 100].to_vec(), format!("a: truncated in block 2 at offset {second}")),
        (
            flipped(&archive, second + 100, 1),
            format!("a: damaged in block 2 at offset {second}: wrong checksum"),
        ),
        ([&archive, &b"tail"[..]].concat(), format!("trailing data at offset {}", archive.len())),
    ] {
        let folder = Folder::with(&[("a", &bytes)]);
        folder.bwz("test -T8 a").ends(2, &message);
        folder.bwz("decompress -T8 -o out a").ends(2, &message);
        assert_eq!(folder.names(), ["a"]);
    }
    let folder = Folder::with(&[("a", &[&archive, &b"tail"[..]].concat())]);
    assert_eq!(folder.bwz("-dc a").ends(2, "trailing data").len(), 2_000_000);
    folder.bwz("test --memory-limit 1M a").ends(1, "a: over the memory limit: needs 5 MiB");
}

#[test]
#[cfg(target_os = "linux")]
fn a_tiny_file_that_claims_a_huge_block_is_refused() {
    let mut header = b"\xb1\x0c\x4b\xd7\x01\x80\x80\x80\x80\x04\x01\0\0".to_vec();
    header.extend([0, crc32fast::hash(b"x")].map(u32::to_le_bytes).as_flattened());
    header.extend(crc32fast::hash(&header).to_le_bytes());
    let folder = Folder::with(&[("a.bwz", &[&b"BWZ\x1a\x01"[..], &header, b"x"].concat())]);
    folder.sh("ulimit -v 1000000; bwz test a.bwz").ends(1, "over the memory limit: needs 5381 MiB");
    folder.sh("ulimit -v 1000000; bwz count x a.bwz").ends(2, "over the memory limit");
}

#[test]
fn compressed_data_after_a_bz2_is_never_passed_over() {
    let stream = pack(b"text\n", Options::new().format(Format::Bz2));
    let damaged_bwz = flipped(&bwz::compress(b"text").unwrap(), 1, 1);
    for tail in [flipped(&stream, 0, 1), damaged_bwz, b"\x1f\x8b\x08 gzip".to_vec()] {
        let folder = Folder::with(&[("a", &[&stream[..], &tail].concat())]);
        for command in ["count text", "grep text", "list", "extract --offset 0", "-dcq", "test -q"] {
            folder.bwz(&format!("{command} a")).ends(2, "trailing data");
        }
    }
}

#[test]
fn archives_of_both_formats_are_read_in_any_order() {
    let texts = [prose(150_000, 14), b"\nQuagga\n".to_vec(), prose(900, 15)];
    let text = texts.concat();
    for order in 0..8 {
        let parts = texts.iter().enumerate().map(|(part, text)| {
            let format = [Format::Bwz, Format::Bz2][order >> part & 1];
            [pack(text, Options::new().format(format).level(1)), vec![0; order % 3 * 300]].concat()
        });
        let archive = parts.collect::<Vec<_>>().concat();
        let folder = Folder::with(&[("a", &archive)]);
        for command in ["-dcq a", "-dcq --recover a", "extract --offset 0 a", "extract --split 1/1 a"] {
            assert!(folder.bwz(command).ok() == text, "{command}, order {order}");
        }
        assert_eq!(folder.bwz("locate Quagga a").text(), "150001\n");
        assert_eq!(folder.pipe("grep -b uagg", &archive).text(), "150001:Quagga\n");
        assert!(folder.bwz("list a").text().contains(&text.len().to_string()));
    }
}

#[test]
fn recovery_crosses_from_one_format_to_the_other() {
    let texts = [prose(700, 16), prose(800, 17), prose(900, 18)];
    for formats in [[Format::Bwz, Format::Bz2, Format::Bwz], [Format::Bz2, Format::Bwz, Format::Bz2]] {
        let parts = [0, 1, 2].map(|part| pack(&texts[part], Options::new().format(formats[part])));
        let archive = parts.concat();
        for at in parts[0].len()..parts[0].len() + parts[1].len() {
            let (decoded, losses) = read(&flipped(&archive, at, 0x10), Options::new().recover(true));
            let is_whole = decoded == texts.concat();
            assert!(is_whole || decoded == [&texts[0][..], &texts[2]].concat(), "byte {at}");
            assert!(is_whole || !losses.unwrap().is_empty(), "byte {at}");
        }
    }
}

#[test]
fn an_unknown_method_under_a_right_checksum_asks_for_a_newer_bwz() {
    let mut archive = bwz::compress(b"x").unwrap();
    // The header is the marker, five numbers of one byte and three checksums. The index starts with
    // its marker and the size of its entries.
    let header = 5..26;
    let index = 27..archive.len() - 1;
    (archive[header.start + 4], archive[index.start + 5]) = (0x0f, 0x0f);
    Folder::with(&[]).pipe("test", &archive).ends(2, "wrong checksum");
    for sealed in [header, index] {
        let crc = crc32fast::hash(&archive[sealed.start..sealed.end - 4]);
        archive[sealed.end - 4..sealed.end].copy_from_slice(&crc.to_le_bytes());
    }
    let folder = Folder::with(&[("a", &archive)]);
    for command in ["test", "list", "count x", "extract --offset 0"] {
        folder.bwz(&format!("{command} a")).ends(2, "method 15 (0x0f), which needs a newer bwz");
    }
}

#[test]
fn test_checks_the_edges_that_searches_trust() {
    let mut archive = pack(&prose(5000, 13), Options::new().index(true));
    let block = span(blocks_of(&archive)[0].stored());
    // The header ends with its own checksum. The directory's size takes the next two bytes.
    let payload = (block.start + 20..)
        .find(|&end| crc32fast::hash(&archive[block.start..end - 4]).to_le_bytes() == archive[end - 4..end])
        .unwrap();
    let directory = payload + 2
        ..payload + 2 + usize::from(archive[payload] & 127) + 128 * usize::from(archive[payload + 1]);
    archive[directory.start + 20] ^= 1;
    for (covered, at) in [
        (directory.start..directory.end - 4, directory.end - 4),
        (payload..block.end, payload - 8),
        (block.start..payload - 4, payload - 4),
    ] {
        let crc = crc32fast::hash(&archive[covered]);
        archive[at..at + 4].copy_from_slice(&crc.to_le_bytes());
    }
    Folder::with(&[]).pipe("test", &archive).ends(2, "index does not match its text");
}

#[test]
#[cfg(unix)]
fn under_bzip2s_names_another_archive_is_trailing_bytes_but_is_not_removed() {
    let stream = pack(b"text\n", Options::new().format(Format::Bz2));
    for tail in [bwz::compress(b"more").unwrap(), [&[0; 9], &stream[..]].concat()] {
        let folder = Folder::with(&[("a.bz2", &[&stream[..], &tail].concat())]);
        folder.sh(&format!("ln -s {BWZ} bunzip2 && ./bunzip2 a.bz2")).ends(0, "ignored trailing bytes");
        assert!(folder.read("a") == b"text\n" && folder.names() == ["a", "a.bz2", "bunzip2"]);
    }
}

#[test]
fn a_sparse_file_too_large_to_list_is_a_fault_and_its_tar_gets_no_table() {
    let mut header = tar::Header::new_gnu();
    header.set_entry_type(tar::EntryType::GNUSparse);
    header.set_size(0);
    // 2^63 in base 256, which is more than a varint holds.
    header.as_gnu_mut().unwrap().realsize = *b"\x80\0\0\0\x80\0\0\0\0\0\0\0";
    header.set_cksum();
    let tar = [&header.as_bytes()[..], &[0; 1024]].concat();
    let (_, fault) = bwz::tar::Members::read(&mut bwz::tar::Headers::new(&tar[..]));
    assert!(matches!(fault, Some(Error::InvalidTar { offset: 0, .. })), "{fault:?}");
    let archive = bwz::compress_with(&tar, &Options::new().block_size(512)).unwrap();
    assert!(bwz::Archive::from_bytes(&archive, &Options::new()).unwrap().member_table().unwrap().is_none());
}
