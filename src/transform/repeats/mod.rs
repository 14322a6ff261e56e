//! Taking repeats out of a text before it is sorted, and putting them back.
//!
//! The transform scatters a repeat's bytes over the whole column, and the coder pays a little for each of them.
//! It also sees no further than its block. So some repeats are better stored as in LZ77, by a distance and a
//! length. The bytes that remain are the *kept text*.
//!
//! ```text
//! text        to be or not to be, that is
//! kept text   to be or not , that is         and one repeat: gap 13, length 5, distance 13
//! ```
//!
//! | Module | Finds | For |
//! |---|---|---|
//! | [`rare`] | repeats with few copies, where the sort would pay most for them | levels 7 to 9 |
//! | [`far`] | all long repeats, in a text of many blocks' length | `--long` |
//!
//! Background: Bentley and McIlroy, 1999; see `docs/sources.md`.

mod copies;
pub(crate) mod far;
mod matching;
pub(crate) mod rare;
mod repeat;

pub(crate) use repeat::{RECENT, Recent, Repeat, dropped_len, kept_ranges, restore};
