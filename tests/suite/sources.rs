//! How an archive's source is read: how much of it, and what happens when it fails.

use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use bwz::{Archive, Decoder, Options};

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
