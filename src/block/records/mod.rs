//! The records filter, for logs and tables.
//!
//! To the transform, a timestamp or a counter is noise between two contexts. So each *record*, usually a
//! line, is taken apart into its variable *fields* and a *template* with a *placeholder* for each. Fields
//! that mean the same form a *column*, in a table's sense and not the transform's:
//!
//! ```text
//! 09:59:58 user=ann     template 0: "⟨1⟩ user=⟨2⟩"   column 1: 35998   column 2: word 0, "ann"
//! 09:59:59 user=bob     template 0                              + 1              word 1, "bob"
//! 10:00:00 user=ann     template 0                              + 1              word 0
//! ```
//!
//! The [`model`] predicts each number on the right from the fields before it, and a range coder turns them
//! into the *code*. The templates and words in quotes are needed only once. Those [`strings`] are sorted
//! like any other text.
//!
//! | Step | Modules |
//! |---|---|
//! | Find records and fields | [`scan`] |
//! | Split a field into a shape and an integer | [`notation`], [`shape`] |
//! | Choose from an excerpt how to predict each column | [`plan`] |
//! | Decide whether all this pays | [`trial`] |
//! | Code a *part* of the block, and decode it | [`mod@write`], [`read`], with [`dictionary`] and [`output`] |
//! | Put the parts into a payload, in one of two [`Layout`]s | [`payload`], with [`ranges`] and [`random_words`] |
//! | Rule out that a part holds a literal | [`search`] |
//!
//! Background: Rodrigues, Luo and Yuan, 2021; see `docs/sources.md`.

mod column;
mod dictionary;
#[cfg(any(test, feature = "unstable-stages"))]
pub(crate) mod forced;
mod interner;
mod model;
mod notation;
mod output;
mod payload;
mod plan;
mod random_words;
mod ranges;
mod read;
mod scan;
mod search;
mod shape;
mod strings;
mod trial;
mod write;

use payload::MIN_PART;
pub(crate) use payload::searchable::OpenRecords;
use plan::Plan;

use super::{Workspace, mixed};
use crate::entropy::mixing::{Strength, with_default_rounding};
use crate::error::{Error, Result};
use crate::pipeline::share;

const MISMATCH: &str = "the records do not match the block's size";

/// Strings that the mixing method codes in fewer bytes than this are decoded before the indexed method has
/// set up its tables.
const SLOW_STRINGS: usize = 1024;

/// The indexed method's tables and checksums add at least this many bytes to the strings.
const INDEX_OVERHEAD: usize = 400;

/// How far a payload may grow for the sake of faster searches.
#[derive(Clone, Copy)]
pub(super) enum Room {
    /// To this size.
    UpTo(usize),
    /// By this share of its size.
    Percent(usize),
}

/// How records are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layout {
    /// Words come in the order in which the records need them. A search must decode the whole block.
    Plain,
    /// Each column's words come together, and apart from the code. A search reads them to skip parts.
    Searchable,
}

impl Layout {
    /// A column's number is stored in one byte, whose highest values name other sources.
    fn max_columns(self) -> usize {
        usize::from(if self == Self::Plain { column::BEFORE_LATEST } else { column::POSITION })
    }
}

fn too_many() -> Error {
    Error::corrupt("a block has more fields or words than its size allows")
}

/// How many more fields and words a part may hold. The format limits both by the length of the part's text,
/// so that a decoder's strings and dictionaries together are no larger than the text.
struct Allowance {
    /// A record's template counts as a field.
    fields: usize,
    words: usize,
}

impl Allowance {
    fn new(len: usize) -> Self {
        Self { fields: len, words: len / 16 + 256 }
    }

    /// The most bytes that the strings of a part of `len` bytes may take.
    fn strings(len: usize) -> usize {
        len / 2 + 4096
    }

    /// The most bytes that the random words of such a part may unpack to, in the searchable layout.
    fn random_words(len: usize) -> usize {
        len + 4096
    }

    /// Counts a field. `None` if the part may hold no more.
    fn add_field(&mut self) -> Option<()> {
        self.fields.checked_sub(1).map(|left| self.fields = left)
    }

    fn add_word(&mut self) -> Option<()> {
        self.words.checked_sub(1).map(|left| self.words = left)
    }
}

/// A text that has been coded as records.
pub(super) struct Attempt {
    pub payload: Vec<u8>,
    /// Whether the payload is so small that the other methods need not be tried.
    pub surely_wins: bool,
}

/// Codes `text` as records, unless an excerpt shows that they would not pay. Its strings are coded by the
/// indexed method, which is larger but decodes faster, if the payload has `room` for that.
pub(super) fn attempt(
    text: &[u8],
    strength: Strength,
    layout: Layout,
    room: Room,
    workspace: &mut Workspace,
) -> Result<Option<Attempt>> {
    let Some(trial) = with_default_rounding(|| trial::run(text, layout, workspace))? else { return Ok(None) };
    let payload = encode(text, &trial.plan, strength, room, workspace)?;
    Ok(payload.map(|payload| Attempt { surely_wins: trial.surely_wins(text, payload.len()), payload }))
}

/// Cuts `text` into parts. More parts give work to more threads, but cost size, because each starts with an
/// untrained model and empty dictionaries.
fn parts<'a>(mut text: &'a [u8], plan: &Plan, strength: Strength) -> Vec<&'a [u8]> {
    let (lone_part_fields, part_fields) = match strength {
        Strength::Light => (1 << 17, 1 << 20),
        Strength::Medium => (1 << 18, 1 << 21),
        Strength::Full => (1 << 18, 1 << 22),
    };
    let fields = plan.fields_in(text.len());
    let count = if fields <= lone_part_fields { 1 } else { fields.div_ceil(part_fields).next_multiple_of(2) };
    let mut parts = Vec::new();
    for left in (2..=count.min(text.len() / (2 * MIN_PART))).rev() {
        let part;
        (part, text) = text.split_at(scan::next_record(text, text.len() / left));
        parts.push(part);
    }
    parts.push(text);
    parts
}

fn encode(
    text: &[u8],
    plan: &Plan,
    strength: Strength,
    room: Room,
    workspace: &mut Workspace,
) -> Result<Option<Vec<u8>>> {
    let texts = parts(text, plan, strength);
    let written = share(&texts, |text| with_default_rounding(|| write::write(plan, text, strength)));
    let parts = texts.into_iter().zip(written).map(|(text, part)| Some((text, part?)));
    let Some(parts) = parts.collect::<Option<Vec<_>>>() else { return Ok(None) };
    let strings = parts.iter().map(|(_, part)| &part.strings[..]).collect::<Vec<_>>().concat();
    let sorted_strings = mixed::encode(&strings, strength, workspace)?;
    Ok(Some(match plan.layout {
        Layout::Plain => payload::plain::write(&parts, &sorted_strings),
        Layout::Searchable => {
            let small = payload::searchable::write(&parts, &sorted_strings);
            let affordable_size = match room {
                Room::UpTo(size) => size,
                Room::Percent(percent) => small.len() + small.len() / 100 * percent,
            };
            if small.len() + INDEX_OVERHEAD > affordable_size || sorted_strings.len() < SLOW_STRINGS {
                return Ok(Some(small));
            }
            let quick =
                payload::searchable::write(&parts, &payload::searchable::index_strings(&strings, workspace)?);
            if quick.len() <= affordable_size { quick } else { small }
        }
    }))
}

/// Fills `text`, which is not empty.
pub(super) fn decode(
    payload: &[u8],
    strength: Strength,
    layout: Layout,
    text: &mut [u8],
    workspace: &mut Workspace,
) -> Result<()> {
    match layout {
        Layout::Plain => payload::plain::decode(payload, strength, text, workspace),
        Layout::Searchable => OpenRecords::open(payload, strength, text.len())?.decode_all(text, workspace),
    }
}

#[cfg(test)]
mod tests;
