//! Shortcuts for repetitive text, on which comparing suffixes is slow. None of them changes the result.
//!
//! | Text | Trouble | Shortcut |
//! |---|---|---|
//! | A log | Thousands of suffixes begin with the same fixed words | [`duplicates`] sorts one of them for all |
//! | A log | A sampled position among such suffixes forces them all into exact order | [`proxies`] tracks a position with a rare context in its place |
//! | Nearly periodic | Every suffix shares a long prefix with many others | [`names`] sorts a shorter text, recursively |
//!
//! [`probes`] tells from a few suffixes whether a text is like a log, so that other text pays almost nothing
//! for the first two.

pub(super) mod duplicates;
pub(super) mod names;
pub(super) mod probes;
pub(super) mod proxies;
