//! Streams of blocks, skippable frames and parity, which may be forged or damaged, through every reader and repair.
//!
//! Input: the reader; two forgeries; three edits of the finished archive; the frames and the ends of streams.
#![no_main]

use std::io::{Cursor, Read};

use bwz::{Archive, Decoder, Decompressor, Repair, Result, Status};
use bwz_fuzz::{Edit, Input, OUTPUT_LIMIT, Writer, options};

const MAX_UNITS: usize = 12;

struct Written {
    archive: Vec<u8>,
    text: Vec<u8>,
    /// Whether every group has at least two parity shards, which mend any hole of up to a shard's size.
    is_protected: bool,
    is_padded: bool,
}

fn write(mut writer: Writer, input: &mut Input) -> Written {
    let parity = usize::from(input.byte() % 4);
    let (mut text, mut is_padded) = (Vec::new(), false);
    for _ in 0..MAX_UNITS {
        let unit = input.byte();
        match (unit % 8, input.counted()) {
            (0, _) => break,
            (1..=3, block @ [_, ..]) => {
                writer.stored(block);
                text.extend(block);
            }
            (4, content) => writer.skippable(unit / 8, content),
            (5, _) if parity > 0 => writer.parity(parity),
            (6, _) if writer.has_text() => writer.end_stream(parity, true),
            (7, padding) => {
                writer.end_stream(parity, false);
                writer.pad(padding.len());
                is_padded |= !padding.is_empty();
            }
            _ => {}
        }
    }
    Written { archive: writer.finish(parity), text, is_protected: parity >= 2, is_padded }
}

/// Decompresses with the push API, from pieces of `size` bytes.
fn push(archive: &[u8], size: usize) -> Result<Vec<u8>> {
    let mut decompressor = Decompressor::with_options(&options());
    let (mut text, mut room, mut used) = (Vec::new(), vec![0; 3 * size], 0);
    loop {
        let piece = &archive[used..archive.len().min(used + size)];
        let step = match size % 2 == 1 && used + size < archive.len() {
            true => decompressor.decompress_ahead(piece, &mut room)?,
            false => decompressor.decompress(piece, &mut room)?,
        };
        used += step.consumed;
        text.extend(&room[..step.written]);
        assert_eq!(decompressor.total_in(), used as u64);
        if step.status == Status::NeedsInput && used == archive.len() {
            return decompressor.finish().map(|()| text);
        }
    }
}

fn read_all(reader: impl Read) -> Result<Vec<u8>> {
    let mut text = Vec::new();
    reader.take(OUTPUT_LIMIT).read_to_end(&mut text)?;
    Ok(text)
}

fn repair(archive: &[u8]) -> Result<Vec<u8>> {
    let mut repaired = Vec::new();
    Repair::new(Cursor::new(archive.to_vec()), &options())?.write_to(&mut repaired).map(|()| repaired)
}

fn run(mut input: Input) {
    let (reader, setting) = (input.byte(), input.byte());
    let forgeries = [(); 2].map(|()| (input.byte() % 32, input.edit()));
    let edits = [(); 3].map(|()| input.edit());
    let written = write(Writer::forging(forgeries.into()), &mut input);
    let mut archive = written.archive.clone();
    edits.iter().for_each(|edit| edit.apply(&mut archive));

    let is_forged = forgeries.iter().any(|&(_, edit)| edit != Edit::Nothing);
    let decoded = bwz::decompress_with(&archive, &options()).ok();
    assert!(is_forged || archive != written.archive || decoded.as_ref() == Some(&written.text));
    let agrees = |read: Result<Vec<u8>>| assert!(decoded.as_ref().is_none_or(|text| read.unwrap() == *text));
    let open = || Archive::from_bytes(&archive, &options().memory_limit(16 << 20));
    match reader % 8 {
        0 => assert!(push(&archive, 1 + usize::from(setting)).ok() == decoded),
        1 if setting > 127 => {
            agrees(Archive::with_options(Cursor::new(archive.clone()), &options()).and_then(read_all))
        }
        1 => agrees(open().and_then(read_all)),
        2 | 3 => agrees(read_all(Decoder::with_options(
            &archive[..],
            &options().recover(true).fill(setting > 127),
        ))),
        4 => {
            let mut copy = Vec::new();
            if open().and_then(|archive| archive.copy_with_parity(2.0, &mut copy)).is_ok() {
                agrees(bwz::decompress_with(&copy, &options()));
            }
        }
        _ => {
            let repaired = repair(&archive);
            let must_be_mended = match edits {
                [Edit::Flip { .. }, Edit::Nothing, Edit::Nothing] => true,
                [Edit::Overwrite { .. }, Edit::Nothing, Edit::Nothing] => written.is_protected,
                _ => false,
            };
            if must_be_mended && !is_forged && !written.is_padded {
                assert!(
                    bwz::decompress_with(repaired.as_ref().unwrap(), &options()).unwrap() == written.text
                );
            }
            if let Ok(repaired) = repaired {
                agrees(bwz::decompress_with(&repaired, &options()));
            }
        }
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| run(Input(data)));
