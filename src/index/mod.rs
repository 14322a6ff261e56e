//! Text indexes in memory, for any bytes.
//!
//! All of them sort the suffixes of a text that ends in a *sentinel* `$`, which is smaller than
//! every byte and is not the byte `$`. A text of `n` bytes has `n + 1` *rows*; row 0 is the empty
//! suffix. Positions count from 0, and ranges are half-open.
//!
//! ```
//! use bwz::index::{FmIndex, SuffixArray};
//!
//! assert_eq!(SuffixArray::new(b"banana")?.positions(), [6, 5, 3, 1, 0, 4, 2]);
//! let index = FmIndex::new(b"banana")?;
//! assert_eq!(index.find(b"ana"), 2..4);
//! assert_eq!(index.locate(b"ana"), [1, 3]);
//! # Ok::<(), bwz::Error>(())
//! ```
//!
//! Constructors fail on a text longer than [`max_len`]. Methods that take a row or a position panic
//! if it is out of range, as indexing a slice does.
//!
//! `docs/sources.md` lists the works behind this.

mod analysis;
mod approximate;
pub(crate) mod backward;
mod bidirectional;
mod bit_vector;
mod collection;
mod column;
mod fm;
mod suffix_array;
mod wavelet;

pub use analysis::{Finding, Limits, common, dna_palindromes, palindromes, repeats, tandem_repeats};
pub use approximate::ApproximateMatch;
pub use bidirectional::{Bidirectional, Span};
pub use bit_vector::BitVector;
pub use collection::{Collection, Position};
pub use fm::FmIndex;
pub use suffix_array::SuffixArray;
pub use wavelet::WaveletTree;

use crate::error::{Error, Result};

/// Rows are 31-bit numbers, and the sort needs a little room beyond them.
const MAX_ROWS: usize = 2_000_000_000;

/// The most memory that building any of these takes for each byte of text.
const BYTES_PER_BYTE: u64 = 14;

/// The longest text that can be indexed here: two billion bytes, or what fits in memory at 14
/// bytes for each.
pub fn max_len() -> usize {
    (crate::memory::default_memory_limit() / BYTES_PER_BYTE).min(MAX_ROWS as u64) as usize
}

pub(crate) fn check_len(len: usize) -> Result<()> {
    if len <= max_len() { Ok(()) } else { Err(Error::TooLarge { limit: max_len() as u64 }) }
}
