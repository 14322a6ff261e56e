//! Whole archives of either format.
//!
//! All reading takes one path. The public types only differ in where its bytes or blocks come from.
//!
//! ```text
//! Decoder, searches ─▶ pull ───┐
//! Decompressor ────────────────┴▶ feed ─▶ splitter ─▶ block ─┐
//! Archive, by its index ────────────────────────────▶ block ─┴▶ driver ─▶ results, in order
//!
//! Encoder ─▶ Compressor ─▶ writing
//! ```
//!
//! | File | Job |
//! |---|---|
//! | `pull` | Reads from a source whenever the feed needs input and a read would not hold up a result |
//! | `feed` | Buffers the input, and keeps results, damage and errors in the archive's order |
//! | `splitter` | Finds the blocks in the input, whatever the format of each stream |
//! | `driver` | Runs one task on each block, on as many threads as the memory limit allows |
//! | `text` | Decodes only the parts of a block that a search or a seek asks for |
//! | `writing` | Collects input into blocks, has the workers compress them, and frames the results |
//! | `coding` | What a worker does with one collected text, with or without far repeats |

mod archive;
mod block;
mod coding;
mod compressor;
mod decoder;
mod decompressor;
mod detect;
mod driver;
mod encoder;
mod feed;
mod member_scan;
mod options;
mod pull;
mod repair;
mod splitter;
mod step;
mod text;
mod workers;
mod writing;

use std::io::{self, Write};

pub use archive::{Archive, BlockInfo};
pub(crate) use block::Block;
pub use compressor::Compressor;
pub use decoder::{Decoder, Loss};
pub use decompressor::Decompressor;
pub use detect::Format;
pub use encoder::Encoder;
pub use options::Options;
pub(crate) use pull::Blocks;
pub use repair::Repair;
pub use step::{Status, Step};
pub(crate) use text::{Index, Part, Text};
pub use workers::Workers;

use crate::error::Result;
use crate::input::{Source, Store};

/// Compresses `data` with the default options.
///
/// ```
/// let text = "to be or not to be ".repeat(100);
/// let archive = bwz::compress(text.as_bytes())?;
/// assert!(archive.len() < 150);
/// # Ok::<(), bwz::Error>(())
/// ```
pub fn compress(data: &[u8]) -> Result<Vec<u8>> {
    compress_with(data, &Options::new())
}

/// Compresses `data` with the given options.
pub fn compress_with(data: &[u8], options: &Options) -> Result<Vec<u8>> {
    let mut encoder = Encoder::with_options(Vec::new(), options)?;
    encoder.write_all(data)?;
    encoder.finish()
}

/// Decompresses a `.bwz` or `.bz2` archive, or several joined.
///
/// A small archive can hold a very large original. For untrusted input, use [`decompress_with`]
/// and [`Options::output_limit`].
///
/// ```
/// let archive = bwz::compress(b"banana")?;
/// assert_eq!(bwz::decompress(&archive)?, b"banana");
/// assert!(matches!(bwz::decompress(&archive[..20]), Err(bwz::Error::Truncated { .. })));
/// # Ok::<(), bwz::Error>(())
/// ```
pub fn decompress(archive: &[u8]) -> Result<Vec<u8>> {
    decompress_with(archive, &Options::new())
}

/// Decompresses with the given threads and limits.
pub fn decompress_with(archive: &[u8], options: &Options) -> Result<Vec<u8>> {
    let mut blocks =
        Blocks::decoded(Source::in_store(&Store::Borrowed(archive)), &options.clone().recover(false));
    let mut data = Vec::new();
    while let Some(text) = blocks.next()? {
        data.try_reserve(text.len()).map_err(io::Error::from)?;
        data.extend_from_slice(&text);
    }
    Ok(data)
}

/// Decompresses to the front of `output`, and returns the original's length.
///
/// If the original does not fit, the error is [`Error::OutputLimit`](crate::Error::OutputLimit).
///
/// ```
/// let archive = bwz::compress(b"banana")?;
/// let mut room = [0; 10];
/// let len = bwz::decompress_into(&archive, &mut room, &bwz::Options::new())?;
/// assert_eq!(&room[..len], b"banana");
/// assert!(bwz::decompress_into(&archive, &mut room[..5], &bwz::Options::new()).is_err());
/// # Ok::<(), bwz::Error>(())
/// ```
pub fn decompress_into(archive: &[u8], output: &mut [u8], options: &Options) -> Result<usize> {
    let limit = options.output_limit.unwrap_or(u64::MAX).min(output.len() as u64);
    let options = options.clone().recover(false).output_limit(limit);
    let mut blocks = Blocks::decoded(Source::in_store(&Store::Borrowed(archive)), &options);
    let mut len = 0;
    while let Some(text) = blocks.next()? {
        output[len..][..text.len()].copy_from_slice(&text);
        len += text.len();
    }
    Ok(len)
}
