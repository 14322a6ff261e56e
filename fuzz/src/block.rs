//! One coded block, and the rule that every search of a block that decodes must agree with its text.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use bwz::search::Query;
use bwz::{Archive, Result};

use crate::{Writer, options};

pub struct Block {
    pub method: u8,
    /// The length of its text, which is not 0.
    pub len: usize,
    pub payload: Vec<u8>,
}

impl Block {
    /// The blocks of a sound archive.
    pub fn all_of(archive: &[u8]) -> Vec<Self> {
        let opened = Archive::from_bytes(archive, &bwz::Options::new()).unwrap();
        let block = |block: &bwz::BlockInfo| {
            // The marker and the method are followed by four varints and three checksums.
            let frame = &archive[block.stored().start as usize..block.stored().end as usize];
            let varints_end = (5..).filter(|&at| frame[at] < 0x80).nth(3).unwrap() + 1;
            let len = (block.original().end - block.original().start) as usize;
            Self { method: frame[4], len, payload: frame[varints_end + 12..].to_vec() }
        };
        opened.blocks().iter().map(block).collect()
    }

    pub fn decode(&self) -> Result<Vec<u8>> {
        bwz::stages::decode_block(self.method, &self.payload, self.len)
    }

    /// Decodes the block, and searches it unless `way` is below 128. A search reads less than decoding does, so
    /// a block that does not decode is searched too. `place` says where in the text the pattern is taken from.
    pub fn decode_and_search(&self, way: u8, place: u8) -> Result<Vec<u8>> {
        let decoded = self.decode();
        if way >= 128 {
            let text = decoded.as_ref().cloned().unwrap_or_else(|_| {
                // The header's count of newlines must be right for some searches to get far.
                (0..self.len).map(|at| if at < place.into() { b'\n' } else { b"the"[at % 3] }).collect()
            });
            let start = usize::from(place) * text.len() / 256;
            let len = [1, 2, 3, 5, 9, 20, 33, 70][usize::from(way / 8 % 8)];
            let mut writer = Writer::default();
            writer.block(self.method, &text, &self.payload);
            let bytes = writer.finish(0);
            let mut archive = Archive::from_bytes(&bytes, &options()).unwrap();
            let agrees = search(&mut archive, &text, start..text.len().min(start + len), way % 8);
            // A last column that is the transform of no text still decodes to something, as only the text's
            // checksum guards against that. Building an FM-index from it does tell.
            assert!(
                decoded.is_err() || matches!(agrees, Ok(true)) || archive.fm_index(0, 8).is_err(),
                "{agrees:?}"
            );
        }
        decoded
    }
}

/// Whether one kind of search for a `range` of `text` finds what a scan does.
fn search(archive: &mut Archive<&[u8]>, text: &[u8], range: Range<usize>, kind: u8) -> Result<bool> {
    let (start, pattern) = (range.start, &text[range]);
    let holds = |text: &[u8], at: usize| text[at..].starts_with(pattern);
    let hits = || Vec::from_iter((0..text.len() as u64).filter(|&at| holds(text, at as usize)));
    Ok(match kind {
        0..=2 => archive.count(pattern)? == hits().len() as u64,
        3 | 4 => archive.locate(pattern)? == hits(),
        5 if !pattern.contains(&b'\n') => {
            let lines = text.split(|&byte| byte == b'\n');
            let expected = lines.filter(|line| (0..line.len()).any(|at| holds(line, at)));
            archive.matching_lines(&Query::literal([pattern]))?.iter().map(|line| &line.text[..]).eq(expected)
        }
        6 => {
            let mut read = vec![0; pattern.len()];
            archive.seek(SeekFrom::Start(start as u64))?;
            archive.read_exact(&mut read)?;
            read == pattern
        }
        _ => archive.fm_index(0, 8)?.count(pattern) == hits().len(),
    })
}
