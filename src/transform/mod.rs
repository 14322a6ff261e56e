//! Reversible rearrangements of bytes. None of them makes data smaller; they make it predictable.
//!
//! Read `plain.rs` first. The other modules are the tuned forms of its steps, and the filters.

pub(crate) mod anchors;
pub(crate) mod bwt;
pub(crate) mod counts;
pub(crate) mod filter;
pub(crate) mod inverse;
pub(crate) mod mtf;
#[cfg(any(test, feature = "unstable-stages"))]
pub mod plain;
mod quicksort;
pub(crate) mod repeats;
pub(crate) mod runs;
pub(crate) mod sort;
