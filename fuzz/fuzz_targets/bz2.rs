//! The `.bz2` decoder against bzip2's own library: the same output, or both refuse.
#![no_main]

use std::io::{self, Read};

use bwz::{Decoder, Error, Format, Options};
use bwz_fuzz::{sample_texts, write_seeds};

const LIMIT: u64 = 2 << 20;

fn seeds() -> Vec<Vec<u8>> {
    let options = Options::new().format(Format::Bz2).level(1);
    sample_texts().iter().map(|text| bwz::compress_with(text, &options).unwrap()).collect()
}

/// As the bzip2 program reads: stream after stream, ignoring a tail that does not start like one.
fn oracle(mut archive: &[u8]) -> Option<Vec<u8>> {
    let mut text = Vec::new();
    while Format::detect(archive).is_some() && archive.starts_with(b"BZ") && text.len() as u64 <= LIMIT {
        let mut decoder = bzip2::bufread::BzDecoder::new(archive);
        decoder.by_ref().take(LIMIT + 1).read_to_end(&mut text).ok()?;
        archive = decoder.into_inner();
    }
    (archive.is_empty() || !b"BZh".starts_with(archive)).then_some(text)
}

libfuzzer_sys::fuzz_target!(init: write_seeds(seeds), |data: &[u8]| {
    if Format::detect(data) != Some(Format::Bz2) {
        return;
    }
    let options = Options::new().threads(1).output_limit(LIMIT).like_bzip2(true);
    match bwz::decompress_with(data, &options) {
        Err(Error::OutputLimit { .. }) => {}
        Ok(text) => assert!(oracle(data) == Some(text)),
        Err(_) => {
            assert!(oracle(data).is_none_or(|text| text.len() as u64 > LIMIT));
            let options = options.like_bzip2(false).recover(true);
            let _ = io::copy(&mut Decoder::with_options(data, &options), &mut io::sink());
        }
    }
});
