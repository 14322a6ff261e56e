//! One coded block, and the rule that every search of a block that decodes must agree with its text.

use std::io::{Read, Seek, SeekFrom};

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
    /// a block that does not decode is searched too. The other bits of `way` and `place` choose the search.
    pub fn decode_and_search(&self, way: u8, place: u8) -> Result<Vec<u8>> {
        bwz::stages::force_way(place);
        let decoded = self.decode();
        if way < 128 {
            return decoded;
        }
        // For want of a text, the header gets a count of newlines that the fuzzer can steer.
        let stand_in =
            |_| (0..self.len).map(|at| if at < place.into() { b'\n' } else { b"the"[at % 3] }).collect();
        let text = decoded.as_ref().cloned().unwrap_or_else(stand_in);
        let mut writer = Writer::default();
        writer.block(self.method, &text, &self.payload);
        let bytes = writer.finish(0);
        let mut archive = match Archive::from_bytes(&bytes, &options()) {
            Err(bwz::Error::NewerMethod { .. }) => return decoded,
            opened => opened.unwrap(),
        };

        let start = usize::from(place) * text.len() / 256;
        let len = [1, 2, 3, 5, 9, 20, 33, 70][usize::from(way / 8 % 8)];
        let mut pattern = text[start..text.len().min(start + len)].to_vec();
        pattern[0] ^= place & 4;
        let agrees = match way % 8 {
            0 => bwz::decompress_with(&bytes, &options()).map(|whole| whole == text),
            kind => search(&mut archive, &text, &pattern, start, kind),
        };
        // A last column that is the transform of no text still decodes to something, and only the text's checksum
        // guards against that. Building an FM-index from the column does tell.
        assert!(
            decoded.is_err() || matches!(agrees, Ok(true)) || archive.fm_index(0, 8).is_err(),
            "{agrees:?}"
        );
        decoded
    }
}

/// Whether one `kind` of search for `pattern`, or reading from `start`, gives what the `text` itself does.
fn search(archive: &mut Archive<&[u8]>, text: &[u8], pattern: &[u8], start: usize, kind: u8) -> Result<bool> {
    let holds = |text: &[u8], at: usize| text[at..].starts_with(pattern);
    let hits = Vec::from_iter((0..text.len() as u64).filter(|&at| holds(text, at as usize)));
    let lines = text.split(|&byte| byte == b'\n').filter(|line| (0..line.len()).any(|at| holds(line, at)));
    let (query, is_within_line) = (Query::literal([pattern]), !pattern.contains(&b'\n'));
    Ok(match kind {
        1 => archive.locate(pattern)? == hits,
        2 if is_within_line => archive.matching_lines(&query)?.iter().map(|line| &line.text[..]).eq(lines),
        3 if is_within_line => archive.searcher().count_lines(&query)?.counts == [lines.count() as u64],
        4 => {
            let mut read = vec![0; pattern.len()];
            archive.seek(SeekFrom::Start(start as u64))?;
            archive.read_exact(&mut read)?;
            text[start..].starts_with(&read)
        }
        5 => archive.fm_index(0, 8)?.count(pattern) == hits.len(),
        _ => archive.count(pattern)? == hits.len() as u64,
    })
}
