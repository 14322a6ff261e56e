//! The `Read`, `Write` and `Seek` adapters.

use std::io::{self, BufRead, Cursor, Read, Seek, SeekFrom, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bwz::{Archive, Decoder, Encoder, Error, Format, Options};

use crate::support::*;

fn many_blocks(text: &[u8]) -> [Vec<u8>; 2] {
    [
        pack(text, Options::new().block_size(70_000).index(true)),
        pack(text, Options::new().format(Format::Bz2).level(1)),
    ]
}

#[test]
fn a_file_that_the_workers_read_gives_the_same_archive() {
    let text = prose(3_400_000, 5);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("text");
    // A short last block, a long one, none, and blocks that are too short for the workers.
    for (len, block_size, threads) in [
        (3_400_000, 1_100_000, 3),
        (2_400_000, 1_300_000, 1),
        (2_200_000, 1_100_000, 2),
        (1_100_000, 400_000, 2),
    ] {
        std::fs::write(&path, &text[..len]).unwrap();
        let mut file = std::fs::File::open(&path).unwrap();
        let options = Options::new().block_size(block_size).workers(&bwz::Workers::new(threads));
        let mut encoder = Encoder::with_options(Vec::new(), &options).unwrap();
        encoder.copy_file(&file).unwrap();
        assert_eq!([encoder.total_in(), file.stream_position().unwrap()], [len as u64; 2]);
        assert!(encoder.finish().unwrap() == pack(&text[..len], options));
    }
}

#[test]
fn a_decoder_reads_a_file_from_wherever_it_stands() {
    let text = prose(700_000, 6);
    for archive in many_blocks(&text) {
        for (skipped, damaged) in [(0, false), (3, false), (0, true)] {
            let mut bytes = [&b"abc"[..skipped], &archive].concat();
            bytes[archive.len() / 2] ^= u8::from(damaged);
            let mut file = tempfile::tempfile().unwrap();
            file.write_all(&bytes).and_then(|()| file.seek(SeekFrom::Start(skipped as u64))).unwrap();
            let mut decoder = Decoder::from_file(file, &Options::new().threads(2)).unwrap();
            let mut read = Vec::new();
            assert_eq!(decoder.read_to_end(&mut read).is_err(), damaged);
            assert!(text.starts_with(&read));
            assert!(damaged || (read.len(), decoder.total_in()) == (text.len(), archive.len() as u64));
        }
    }
}

#[test]
fn a_file_that_shrinks_under_the_workers_is_an_error() {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(&vec![7; 3 << 20]).and_then(|()| file.rewind()).unwrap();
    let same_file = file.try_clone().unwrap();
    let options = Options::new().level(1).threads(1).progress(move |_| same_file.set_len(10).unwrap());
    let error = Encoder::with_options(io::sink(), &options).unwrap().copy_file(&file).unwrap_err();
    assert!(error.to_string().contains("the file shrank"), "{error}");
}

#[test]
fn the_types_can_cross_threads() {
    fn crosses<T: Send + Sync>(_: &T) {}
    let mut encoder = Encoder::new(Vec::new());
    encoder.write_all(b"x").unwrap();
    crosses(&encoder);
    let archive = std::thread::spawn(|| encoder.finish().unwrap()).join().unwrap();
    crosses(&Decoder::new(&archive[..]));
    let archive = Archive::new(Cursor::new(archive)).unwrap();
    assert_eq!(std::thread::scope(|scope| scope.spawn(|| archive.count(b"x").unwrap()).join().unwrap()), 1);
}

#[test]
fn flushing_anywhere_and_dropping_give_a_valid_archive() {
    for format in [Format::Bwz, Format::Bz2] {
        let mut archive = Vec::new();
        let mut encoder = Encoder::with_options(&mut archive, &Options::new().format(format)).unwrap();
        for piece in [&b""[..], b"one ", b"", b"two"] {
            encoder.flush().unwrap();
            assert_eq!(encoder.write(piece).unwrap(), piece.len());
        }
        drop(encoder);
        assert_eq!(bwz::decompress(&archive).unwrap(), b"one two");
    }
}

#[test]
fn an_abandoned_archive_keeps_what_was_flushed_and_reads_as_truncated() {
    let (mut archive, mut text) = (Vec::new(), Vec::new());
    let mut encoder = Encoder::new(&mut archive);
    encoder.write_all(b"so far").and_then(|()| encoder.flush()).unwrap();
    encoder.abandon();
    let mut decoder = Decoder::new(&archive[..]);
    assert!(matches!(decoder.read_to_end(&mut text).map_err(Error::from), Err(Error::Truncated { .. })));
    assert_eq!(text, b"so far");
    assert_eq!(decoder.read(&mut [0]).unwrap_err().kind(), io::ErrorKind::UnexpectedEof);
}

#[test]
fn an_encoder_whose_writer_failed_does_not_finish() {
    let mut room = [0; 40];
    let mut encoder = Encoder::with_options(&mut room[..], &Options::new().block_size(100)).unwrap();
    assert_eq!(encoder.write_all(&noise(1000, 1)).unwrap_err().kind(), io::ErrorKind::WriteZero);
    assert!(encoder.finish().is_err());
}

/// Gives a byte at a time, and is interrupted before each.
struct Stutter<'a>(&'a [u8], bool);

impl Read for Stutter<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.1 = !self.1;
        if self.1 { Err(io::ErrorKind::Interrupted.into()) } else { (&mut self.0).take(1).read(out) }
    }
}

#[test]
fn empty_reads_and_interruptions_change_nothing() {
    let text = prose(250_000, 2);
    for archive in many_blocks(&text) {
        let mut decoder = Decoder::new(Stutter(&archive, false));
        let mut decoded = vec![0; 10];
        assert_eq!(decoder.read(&mut []).unwrap(), 0);
        decoder.read_exact(&mut decoded).unwrap();
        assert_eq!(decoder.read(&mut []).unwrap(), 0);
        decoder.read_to_end(&mut decoded).unwrap();
        assert!(decoded == text);
    }
}

#[test]
fn dropping_a_decoder_leaves_no_thread() {
    // A worker's thread-locals are dropped only when it ends.
    thread_local!(static HELD: std::cell::OnceCell<Arc<()>> = const { std::cell::OnceCell::new() });
    let witness = Arc::new(());
    let caller = std::thread::current().id();
    let shared = Arc::downgrade(&witness);
    let options = Options::new().threads(4).progress(move |_| {
        if std::thread::current().id() != caller {
            HELD.with(|held| _ = held.get_or_init(|| shared.upgrade().unwrap()));
        }
    });
    let [archive, _] = many_blocks(&prose(900_000, 3));
    for input in [&[][..], b"junk", &archive[..archive.len() / 2], &archive] {
        let mut decoder = Decoder::with_options(input, &options);
        let started = decoder.fill_buf().is_ok();
        assert_eq!(Arc::strong_count(&witness) > 1, started);
        drop(decoder);
        assert_eq!(Arc::strong_count(&witness), 1);
    }
}

struct Counted<R>(R, Arc<AtomicU64>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.read(out).inspect(|&count| _ = self.1.fetch_add(count as u64, Ordering::Relaxed))
    }
}

impl<R: Seek> Seek for Counted<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

#[test]
fn a_stalled_reader_stops_the_reading_ahead() {
    for archive in many_blocks(&prose(100_000, 4)) {
        let endless = archive.repeat(300);
        let read = Arc::default();
        let mut decoder =
            Decoder::with_options(Counted(&endless[..], Arc::clone(&read)), &Options::new().threads(8));
        decoder.fill_buf().unwrap();
        assert!(read.load(Ordering::Relaxed) < 30 * archive.len() as u64);
    }
}

#[test]
fn searches_read_little_of_an_indexed_archive() {
    let mut text = prose(6 << 20, 5);
    text[4_000_000..][..8].copy_from_slice(b"\nQuagga\n");
    let archive = pack(&text, Options::new().index(true));
    let read = Arc::<AtomicU64>::default();
    let size = archive.len() as u64;
    let archive = Archive::new(Counted(Cursor::new(archive), Arc::clone(&read))).unwrap();
    assert_eq!(archive.count(b"the last").unwrap(), occurrences(&text, b"the last").len() as u64);
    assert!(read.swap(0, Ordering::Relaxed) < size / 10);
    let lines = archive.matching_lines(&bwz::search::Query::regex(["q?uagg."]).ignore_ascii_case()).unwrap();
    assert_eq!(
        (lines[0].offset, lines[0].number),
        (4_000_001, occurrences(&text[..4_000_001], b"\n").len() as u64 + 1)
    );
    assert!(read.load(Ordering::Relaxed) < size * 3 / 4);
}

#[test]
fn seeking_agrees_with_the_original() {
    let text = prose(330_000, 6);
    let mut rng = fastrand::Rng::with_seed(6);
    let line_starts = occurrences(&text, b"\n");
    for archive in many_blocks(&text) {
        let mut archive = Archive::new(Cursor::new(archive)).unwrap();
        for _ in 0..30 {
            let start = rng.usize(..text.len() + 10);
            let len = rng.usize(..150_000);
            let mut part = Vec::new();
            archive.read_ahead_to(rng.u64(..400_000));
            assert_eq!(archive.seek(SeekFrom::End(start as i64 - text.len() as i64)).unwrap(), start as u64);
            archive.by_ref().take(len as u64).read_to_end(&mut part).unwrap();
            assert!(part == text[start.min(text.len())..(start + len).min(text.len())]);
            let line = rng.usize(..line_starts.len());
            assert_eq!(archive.line_offset(line as u64 + 2).unwrap(), line_starts[line] as u64 + 1);
        }
        assert!(archive.seek(SeekFrom::Current(-1_000_000)).is_err());
    }
}

#[test]
fn the_output_limit_is_exact() {
    for archive in many_blocks(&prose(250_000, 7)) {
        let limited = |limit| bwz::decompress_with(&archive, &Options::new().output_limit(limit));
        assert_eq!(limited(250_000).unwrap().len(), 250_000);
        assert!(matches!(limited(249_999), Err(Error::OutputLimit { limit: 249_999, .. })));
    }
}

#[test]
fn the_adapters_lend_their_ends_and_count_their_bytes() {
    let text = prose(5000, 8);
    let mut encoder = Encoder::new(Vec::new());
    encoder.get_mut().extend(b"head");
    encoder.write_all(&text).unwrap();
    encoder.end_stream().unwrap();
    assert_eq!((encoder.total_in(), encoder.total_out() + 4), (5000, encoder.get_ref().len() as u64));
    let archive = encoder.finish().unwrap();
    assert!(archive[4..] == bwz::compress(&text).unwrap());

    let mut decoder = Decoder::new(Cursor::new(&archive));
    decoder.get_mut().set_position(4);
    decoder.read_exact(&mut [0; 70]).unwrap();
    assert_eq!((decoder.total_in() + 4, decoder.total_out()), (decoder.get_ref().position(), 70));
    assert_eq!(decoder.into_inner().position(), archive.len() as u64);
}

#[test]
fn borrowed_bytes_are_read_and_searched_in_place() {
    let text = prose(250_000, 9);
    for bytes in many_blocks(&text) {
        let mut archive = Archive::from_bytes(&bytes, &Options::new()).unwrap();
        let searcher = archive.send_searcher();
        let report = std::thread::scope(|scope| scope.spawn(|| searcher.count(&["the"])).join().unwrap());
        assert_eq!(report.unwrap().counts, [occurrences(&text, b"the").len() as u64]);
        archive.seek(SeekFrom::Start(123_456)).unwrap();
        assert!(io::read_to_string(archive).unwrap().as_bytes() == &text[123_456..]);

        let mut room = vec![0; text.len()];
        assert_eq!(bwz::decompress_into(&bytes, &mut room, &Options::new()).unwrap(), text.len());
        assert!(room == text);
        let refused = bwz::decompress_into(&bytes, &mut room[1..], &Options::new());
        assert!(matches!(refused, Err(Error::OutputLimit { limit: 249_999, .. })));
    }
}

#[test]
fn a_visitors_error_ends_the_search() {
    let archive = Archive::new(Cursor::new(bwz::compress(b"a\na\na\n").unwrap())).unwrap();
    let mut visited = Vec::new();
    let failed = archive.searcher().try_locate(b"a", |offset| {
        visited.push(offset);
        if offset == 2 { Err(io::Error::other("full")) } else { Ok(std::ops::ControlFlow::Continue(())) }
    });
    assert_eq!((failed.unwrap_err().to_string(), visited), ("full".into(), vec![0, 2]));
}

#[test]
fn plain_text_is_searched_like_an_archive() {
    let text = prose(1_300_000, 10);
    for threads in [1, 3] {
        let searcher = bwz::search::Searcher::new(&text[..], &Options::new().threads(threads));
        let counts = searcher.uncompressed().count(&["e t"]).unwrap().counts;
        assert_eq!(counts, [occurrences(&text, b"e t").len() as u64]);
    }
}

#[test]
fn many_encoders_share_a_few_workers() {
    let seen = Arc::new(std::sync::Mutex::new(std::collections::HashSet::new()));
    let noted = Arc::clone(&seen);
    let options = Options::new().block_size(70_000).index(true);
    let shared = options.clone().workers(&bwz::Workers::new(3));
    let shared = shared.progress(move |_| _ = noted.lock().unwrap().insert(std::thread::current().id()));
    let texts: Vec<Vec<u8>> = (0..10).map(|seed| prose(140_000, seed)).collect();
    let mut encoders: Vec<_> =
        texts.iter().map(|_| Encoder::with_options(Vec::new(), &shared).unwrap()).collect();
    for half in [0..70_000, 70_000..140_000] {
        encoders
            .iter_mut()
            .zip(&texts)
            .for_each(|(encoder, text)| encoder.write_all(&text[half.clone()]).unwrap());
    }
    for (encoder, text) in encoders.into_iter().zip(&texts) {
        assert!(encoder.finish().unwrap() == pack(text, options.clone()));
    }
    assert!(seen.lock().unwrap().len() <= 3);
}
