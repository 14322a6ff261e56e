//! The decoders of gzip, xz, lzma and zstd, behind one interface that takes and fills buffers, and does no
//! I/O.
//!
//! The crates' own readers drop the bytes that they unpacked in a read that fails, so a search would miss
//! the lines just before the damage. A [`Step`] has both the bytes and the failure.

use std::io;

use flate2::{Decompress, FlushDecompress};
use liblzma::stream::{Action, Stream};
use zstd::stream::raw::{DParameter, Decoder, Operation};

use super::Other;
use super::unpack::Step;

const GZIP_WINDOW_LOG: u8 = 15;

/// zstd's windows are powers of two within these bounds.
const MIN_WINDOW_LOG: u32 = 10;
const MAX_WINDOW_LOG: u32 = if usize::BITS < 64 { 30 } else { 31 };

/// The decoder of one member: a gzip member, an xz or lzma stream, or a zstd frame.
pub enum MemberDecoder {
    Gzip(Box<Decompress>),
    Lzma(Stream),
    Zstd(Decoder<'static>),
}

impl MemberDecoder {
    /// A member whose window needs more than `memory` bytes fails with [`io::ErrorKind::OutOfMemory`].
    pub fn new(format: Other, memory: u64) -> io::Result<Self> {
        let memory = memory.max(1);
        Ok(match format {
            Other::Gzip => Self::Gzip(Box::new(Decompress::new_gzip(GZIP_WINDOW_LOG))),
            Other::Xz => Self::Lzma(Stream::new_stream_decoder(memory, 0)?),
            Other::Lzma => Self::Lzma(Stream::new_lzma_decoder(memory)?),
            Other::Zstd => {
                let mut decoder = Decoder::new()?;
                let window_log = memory.ilog2().clamp(MIN_WINDOW_LOG, MAX_WINDOW_LOG);
                decoder.set_parameter(DParameter::WindowLogMax(window_log))?;
                Self::Zstd(decoder)
            }
        })
    }

    pub fn step(&mut self, packed: &[u8], out: &mut [u8]) -> Step {
        let since = |before: u64, now: u64| (now - before) as usize;
        match self {
            Self::Gzip(decoder) => {
                let (read, written) = (decoder.total_in(), decoder.total_out());
                let status = decoder.decompress(packed, out, FlushDecompress::None);
                Step {
                    read: since(read, decoder.total_in()),
                    written: since(written, decoder.total_out()),
                    has_ended: status
                        .map(|status| status == flate2::Status::StreamEnd)
                        .map_err(io::Error::from),
                }
            }
            Self::Lzma(decoder) => {
                let (read, written) = (decoder.total_in(), decoder.total_out());
                let has_ended = match decoder.process(packed, out, Action::Run) {
                    Err(liblzma::stream::Error::MemLimit) => Err(io::ErrorKind::OutOfMemory.into()),
                    status => status
                        .map(|status| status == liblzma::stream::Status::StreamEnd)
                        .map_err(io::Error::from),
                };
                Step {
                    read: since(read, decoder.total_in()),
                    written: since(written, decoder.total_out()),
                    has_ended,
                }
            }
            Self::Zstd(decoder) => {
                // A zstd call that fails does not report the bytes that it wrote. So decoding and draining
                // are separate calls: one has no input, and the other no room for output.
                let status = decoder.run_on_buffers(&[], out).and_then(|given| {
                    if given.bytes_written > 0 { Ok(given) } else { decoder.run_on_buffers(packed, &mut []) }
                });
                match status {
                    Ok(status) => Step {
                        read: status.bytes_read,
                        written: status.bytes_written,
                        has_ended: Ok(status.remaining == 0),
                    },
                    // The crate passes on the library's message, and not its code.
                    Err(error) if error.to_string().contains("too much memory") => {
                        Step { read: 0, written: 0, has_ended: Err(io::ErrorKind::OutOfMemory.into()) }
                    }
                    Err(error) => Step { read: 0, written: 0, has_ended: Err(error) },
                }
            }
        }
    }
}
