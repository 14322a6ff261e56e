//! A block-sorting compressor whose archives can be searched without unpacking them.
//!
//! ```
//! let archive = bwz::compress(b"how much wood would a woodchuck chuck")?;
//! assert_eq!(bwz::decompress(&archive)?, b"how much wood would a woodchuck chuck");
//!
//! let archive = bwz::Archive::new(std::io::Cursor::new(archive))?;
//! assert_eq!(archive.count(b"wood")?, 2);
//! # Ok::<(), bwz::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | compress or decompress a slice | [`compress`], [`decompress`] |
//! | do so as a stream | [`Encoder`], [`Decoder`] |
//! | do so without I/O, a slice at a time | [`Compressor`], [`Decompressor`] |
//! | set the level, format, threads or limits | [`Options`] |
//! | seek in an archive, or search it | [`Archive`] |
//! | search a pipe or a truncated archive | [`search::Searcher`] |
//! | mend a damaged archive | [`Repair`] |
//! | list the files in a tar, or read one | [`tar`] |
//! | index a text in memory | [`index`] |
//!
//! Everything that reads recognises both `.bwz` and `.bz2`. Without the default `cli` feature, the
//! crate builds none of the command line's dependencies.

// From the bottom up: each module uses only those above it.
mod error;
mod hash;
mod magic;
mod simd;

mod ranges;
mod system;
mod wire;

mod memory;

mod pipeline;

mod buffer;
mod input;

mod transform;

mod entropy;

pub mod index;

mod bz2;

mod block;

mod format;
pub mod tar;

mod stream;

pub mod search;

#[cfg(feature = "unstable-stages")]
#[doc(hidden)]
pub mod stages;

pub use error::{Error, Place, Result};
pub use format::repair::{Means, Mend};
pub use input::{Live, ReadAt};
pub use memory::default_memory_limit;
pub use stream::{
    Archive, BlockInfo, Compressor, Decoder, Decompressor, Encoder, Format, Loss, Options, Repair, Status,
    Step, Workers, compress, compress_with, decompress, decompress_into, decompress_with,
};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct ReadmeExamples;
