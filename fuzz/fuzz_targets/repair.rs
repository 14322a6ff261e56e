//! Repair, on a fresh archive with parity in which some bytes are changed. Fuzz builds skip the checksums of
//! headers and skippable frames, so the changes reach the fields of the parity frames.
#![no_main]

use std::io::{self, Cursor};
use std::sync::LazyLock;

use bwz::{Options, Repair};

static ARCHIVE: LazyLock<Vec<u8>> = LazyLock::new(|| {
    bwz::compress_with(b"to be or not to be", &Options::new().parity(2.0).block_size(7).threads(1)).unwrap()
});

libfuzzer_sys::fuzz_target!(|edits: &[u8]| {
    let mut archive = ARCHIVE.clone();
    let (edits, cut) = edits.as_chunks();
    for &[high, low, change] in edits {
        archive[usize::from(u16::from_be_bytes([high, low])) % ARCHIVE.len()] ^= change;
    }
    archive.truncate(archive.len() - cut.iter().map(|&len| usize::from(len) * 8).sum::<usize>());
    let options = Options::new().threads(1).memory_limit(64 << 20).output_limit(1 << 18);
    let _ = Repair::new(Cursor::new(archive), &options).and_then(|repair| repair.write_to(io::sink()));
});
