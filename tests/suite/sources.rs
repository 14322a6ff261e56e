//! How an archive's source is read: how much of it, and what happens when it fails.

use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use bwz::{Archive, Decoder, Options, ReadAt};

use crate::support::*;

/// Counts the bytes that are read from it.
struct Counted(Cursor<Vec<u8>>, Arc<AtomicUsize>);

impl Read for Counted {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.read(out).inspect(|&count| _ = self.1.fetch_add(count, Relaxed))
    }
}

impl Seek for Counted {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

#[test]
fn a_full_decode_reads_each_byte_once() {
    let text = prose(900_000, 1);
    let bytes = pack(&text, Options::new().block_size(300_000).index(true));
    let read = Arc::<AtomicUsize>::default();
    let mut archive = Archive::new(Counted(Cursor::new(bytes.clone()), Arc::clone(&read))).unwrap();
    read.store(0, Relaxed);
    assert!(io::read_to_string(&mut archive).unwrap().as_bytes() == text);
    // Each header is read with a few bytes to spare, since its size is not fixed.
    assert!(read.load(Relaxed) < bytes.len() + 200);
}

#[test]
fn an_archive_that_shrinks_while_it_is_read_says_so() {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(&pack(&prose(300_000, 2), Options::new())).and_then(|()| file.rewind()).unwrap();
    let mut decoder = Decoder::from_file(file.try_clone().unwrap(), &Options::new()).unwrap();
    let mut archive = Archive::new(file.try_clone().unwrap()).unwrap();
    file.set_len(1000).unwrap();
    for error in [
        archive.count(b"the").unwrap_err().to_string(),
        archive.read_to_end(&mut Vec::new()).unwrap_err().to_string(),
        decoder.read_to_end(&mut Vec::new()).unwrap_err().to_string(),
    ] {
        assert!(error.contains("the file shrank while it was being read"), "{error}");
    }
}

/// A remote source that counts its requests and their bytes. It gives nothing from offset `cut` on.
#[derive(Clone)]
struct Remote {
    bytes: Arc<[u8]>,
    cut: usize,
    counts: Arc<[AtomicUsize; 2]>,
}

impl Remote {
    fn new(bytes: Vec<u8>) -> Self {
        Self { cut: bytes.len(), bytes: bytes.into(), counts: Arc::default() }
    }

    /// The requests and the bytes since the last call.
    fn take_counts(&self) -> [usize; 2] {
        [0, 1].map(|index| self.counts[index].swap(0, Relaxed))
    }
}

impl ReadAt for Remote {
    fn size(&self) -> io::Result<u64> {
        Ok(self.bytes.len() as u64)
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        self.counts[0].fetch_add(1, Relaxed);
        self.counts[1].fetch_add(buffer.len(), Relaxed);
        self.bytes.get(offset as usize..self.cut).unwrap_or_default().read(buffer)
    }

    fn is_remote(&self) -> bool {
        true
    }
}

#[test]
fn a_remote_source_gets_few_requests() {
    let text = prose(4 << 20, 3);
    let remote = Remote::new(pack(&text, Options::new().block_size(2 << 20).index(true)));
    let open = || Archive::from_source(remote.clone(), &Options::new()).unwrap();

    let archive = open();
    assert_eq!(archive.count(b"eaeaeaeaeaeaea").unwrap(), 0);
    assert!(remote.take_counts()[1] < remote.bytes.len() / 3);
    assert_eq!(archive.reopen(remote.clone()).unwrap().count(b"eaeaeaeaeaeaea").unwrap(), 0);
    assert_eq!(remote.take_counts(), [0, 0]);

    let long = &text[1000..1100];
    assert_eq!(open().count(long).unwrap(), occurrences(&text, long).len() as u64);
    assert!(remote.take_counts()[0] <= 2 * 20);

    assert!(io::read_to_string(open()).unwrap().as_bytes() == text);
    assert!(remote.take_counts()[0] <= 2 * 2);
}

#[test]
fn a_short_remote_read_is_an_error() {
    let whole = Remote::new(pack(&prose(300_000, 2), Options::new()));
    let cut = Remote { cut: whole.cut / 2, ..whole.clone() };
    let mut archive = Archive::from_source(whole, &Options::new()).unwrap().reopen(cut.clone()).unwrap();
    for error in [
        Archive::by_index(cut, None, &Options::new()).unwrap_err(),
        archive.read_to_end(&mut Vec::new()).unwrap_err().into(),
    ] {
        assert!(!error.is_bad_data() && error.to_string().contains("a read gave nothing"), "{error}");
    }
}
