//! Searching a text in another form than it was stored in: UTF-16 as UTF-8, or with NULs as newlines.
//!
//! No index knows the other form. So the archive is decoded, its text passes through a converting
//! reader, and the result is searched as plain text.
//!
//! Only its first bytes show that a text is UTF-16, and decoding a block just to see them would slow
//! every search. So a search starts as usual, and its [`Utf16Guard`] stops it if they are a byte-order
//! mark. The search then starts again on the converted text. A pipe cannot be read twice, so a
//! [`Recorder`] keeps its bytes until the guard has decided.

use std::cell::Cell;
use std::io::{self, BufRead, Cursor, Read};

use super::pattern::swap_line_ends;
use super::{Report, Searcher};
use crate::error::Result;
use crate::input::{READ_SIZE, Source, Store};
use crate::stream::Decoder;

const LITTLE_ENDIAN_MARK: [u8; 2] = [0xff, 0xfe];
const BIG_ENDIAN_MARK: [u8; 2] = [0xfe, 0xff];

/// Stops a search whose text turns out to be UTF-16. The search asks it after each block, before it reports
/// anything from that block.
#[derive(Default)]
pub(super) struct Utf16Guard {
    stops_utf16: bool,
    /// The text is known not to be UTF-16.
    is_passed: Cell<bool>,
}

impl Utf16Guard {
    /// Whether the search may go on, given the `first_bytes` of the text. If not, the search must return
    /// its report at once.
    pub fn admits(&self, first_bytes: &[u8]) -> bool {
        let stops = self.stops_utf16 && is_utf16(first_bytes);
        self.is_passed.set(!stops && first_bytes.len() >= LITTLE_ENDIAN_MARK.len());
        !stops
    }
}

fn is_utf16(first_bytes: &[u8]) -> bool {
    first_bytes.starts_with(&LITTLE_ENDIAN_MARK) || first_bytes.starts_with(&BIG_ENDIAN_MARK)
}

/// Runs `search`, and if the searcher is to decode UTF-16 and meets it, runs it again on the UTF-8.
pub(super) fn as_utf8(
    searcher: Searcher,
    mut search: impl FnMut(Searcher, &Utf16Guard) -> Result<Report>,
) -> Result<Report> {
    let guard = Utf16Guard { stops_utf16: searcher.decodes_utf16, ..Utf16Guard::default() };
    if !guard.stops_utf16 {
        return search(searcher, &guard);
    }
    let Searcher { source, options, .. } = searcher;
    let plain = source.plain;
    let seekable = source.as_seekable().cloned();
    let mut recorder = None;
    let slot = &mut recorder;
    let source = source.map(|reader| slot.insert(Recorder { reader, recorded: Vec::new(), guard: &guard }));
    let report = search(Searcher::from_source(source, &options).boxed(), &guard)?;
    let Some(recorder) = recorder.filter(|_| is_utf16(&report.first_bytes)) else { return Ok(report) };

    let mut again = match seekable {
        Some(file) => Searcher::from_source(Source::in_store(&Store::Seekable(file)), &options).boxed(),
        None => Searcher::new(Cursor::new(recorder.recorded).chain(recorder.reader), &options),
    };
    again.source.plain = plain;
    let converted = converted(again, |text| Utf16 {
        text,
        pending: Vec::new(),
        big_endian: None,
        out: Cursor::default(),
    });
    Ok(Report { from_utf16: true, ..search(converted, &Utf16Guard::default())? })
}

/// A search of the same text with its NULs and newlines exchanged.
pub(super) fn with_line_ends_swapped(searcher: Searcher) -> Searcher {
    converted(searcher, Swapped)
}

/// A search of what `convert` makes of the text.
fn converted<'a, R: Read + 'a>(
    searcher: Searcher<'a>,
    convert: impl FnOnce(Decoder<Box<dyn Read + 'a>>) -> R,
) -> Searcher<'a> {
    // The threads decode an archive, which is slower than scanning its text. For plain input they scan.
    let alone = searcher.options.clone().threads(1);
    let (to_decode, to_search) =
        if searcher.source.plain { (alone, searcher.options) } else { (searcher.options, alone) };
    Searcher::new(convert(Decoder::from_source(searcher.source, &to_decode)), &to_search).uncompressed()
}

/// Keeps a copy of what is read from a stream, until the guard knows that the text is not UTF-16.
struct Recorder<'a, R> {
    reader: R,
    recorded: Vec<u8>,
    guard: &'a Utf16Guard,
}

impl<R: Read> Read for Recorder<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(out)?;
        if self.guard.is_passed.get() {
            self.recorded = Vec::new();
        } else {
            self.recorded.extend(&out[..count]);
        }
        Ok(count)
    }
}

/// Gives the bytes of a reader with NULs and newlines exchanged.
struct Swapped<R>(R);

impl<R: Read> Read for Swapped<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.read(out).inspect(|&count| swap_line_ends(&mut out[..count]))
    }
}

/// Gives UTF-16 that starts with a byte-order mark as UTF-8 without one. Half a character becomes U+FFFD.
struct Utf16<R> {
    text: R,
    /// The start of a character whose end has not been read.
    pending: Vec<u8>,
    big_endian: Option<bool>,
    out: Cursor<String>,
}

impl<R: BufRead> Utf16<R> {
    /// Converts the next bytes of the text into `self.out`. Returns whether the text has ended.
    fn convert(&mut self) -> io::Result<bool> {
        let bytes = self.text.fill_buf()?;
        let count = bytes.len().min(2 * READ_SIZE);
        self.pending.extend(&bytes[..count]);
        self.text.consume(count);
        let ended = count == 0;
        if self.big_endian.is_none() && self.pending.len() >= BIG_ENDIAN_MARK.len() {
            self.big_endian = Some(self.pending.drain(..BIG_ENDIAN_MARK.len()).eq(BIG_ENDIAN_MARK));
        }

        let unit = if self.big_endian == Some(true) { u16::from_be_bytes } else { u16::from_le_bytes };
        let mut units: Vec<u16> = self.pending.as_chunks().0.iter().copied().map(unit).collect();
        let is_first_half = |unit: &mut u16| (0xd800..0xdc00).contains(unit);
        units.pop_if(|unit| !ended && is_first_half(unit));
        self.pending.drain(..2 * units.len());
        let mut out = String::from_utf16_lossy(&units);
        if ended && self.pending.pop().is_some() {
            out.push(char::REPLACEMENT_CHARACTER);
        }
        self.out = Cursor::new(out);
        Ok(ended)
    }
}

impl<R: BufRead> Read for Utf16<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.out.fill_buf()?.is_empty() && !self.convert()? {}
        self.out.read(out)
    }
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow;

    use crate::Options;
    use crate::search::{Query, Searcher};

    fn lines(searcher: Searcher, query: &Query) -> Vec<(u64, String)> {
        let mut lines = Vec::new();
        let keep = |line: crate::search::Line| {
            lines.push((line.number, String::from_utf8(line.text.to_vec()).unwrap()));
            ControlFlow::Continue(())
        };
        searcher.decode_utf16().lines(query, keep).unwrap();
        lines
    }

    #[test]
    fn utf16_is_searched_as_utf8_wherever_blocks_cut_it() {
        for bytes_of in [u16::to_le_bytes, u16::to_be_bytes] {
            let mut text: Vec<u8> = "\u{feff}a\nb 🐟\ngrün".encode_utf16().flat_map(bytes_of).collect();
            text.push(b'x');
            for block_size in [1, 3, 4, 100] {
                let archive = crate::compress_with(&text, &Options::new().block_size(block_size)).unwrap();
                let searcher = || Searcher::new(&archive[..], &Options::new());
                let found = lines(searcher(), &Query::regex(["^a$"]).invert().detect_binary());
                assert_eq!(found, [(2, "b 🐟".into()), (3, "grün\u{fffd}".into())]);
                let report = searcher().decode_utf16().count(&["🐟", "\0"]).unwrap();
                assert!(report.counts == [1, 0] && report.from_utf16);
                assert_eq!(searcher().count(&["🐟"]).unwrap().counts, [0]);
            }
        }
    }

    #[test]
    fn nuls_can_end_lines() {
        let archive = crate::compress_with(b"a\nb\0b\0c\nb", &Options::new().block_size(3)).unwrap();
        let found = |pattern| {
            lines(Searcher::new(&archive[..], &Options::new()), &Query::regex([pattern]).null_data())
        };
        assert_eq!(found("^b"), [(2, "b".into())]);
        assert_eq!(found(r"[ac]\sb$"), [(1, "a\nb".into()), (3, "c\nb".into())]);
    }
}
