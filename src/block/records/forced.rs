//! The records filter without its trial, so that tests and fuzzers can send any text through it.

use super::payload::{plain, searchable};
use super::plan::{Excerpt, Plan};
use super::scan::{Parser, Syntax};
use super::{Layout, search, write};
use crate::block::Workspace;
use crate::block::lookup::Literal;
use crate::entropy::mixing::Strength;
use crate::error::Result;

/// A plan that has not seen the last quarter of `text`, so that the writer also meets unplanned fields.
fn plan(text: &[u8], layout: Layout) -> Plan<'_> {
    let regions: [&[u8]; 2] = text[..text.len() - text.len() / 4].split_at(text.len() / 2).into();
    let syntax = Syntax::table(&regions).unwrap_or(Syntax::Free);
    Plan::new(Excerpt::new(&regions, Parser::new(syntax, &regions), layout))
}

/// The payload of the light method. `None` if the text needs more than the format allows.
pub(crate) fn encode(text: &[u8], layout: Layout) -> Result<Option<Vec<u8>>> {
    super::encode(text, &plan(text, layout), Strength::Light, usize::MAX, &mut Workspace::default())
}

/// Writes `text` as one part, lets `damage` change its strings, code, ranges and random words, and reads
/// it again. Returns the text that was read, and whether a search would allow it to hold each of `literals`.
pub(crate) fn round_trip(
    text: &[u8],
    layout: Layout,
    damage: impl FnOnce([&mut Vec<u8>; 4]),
    literals: &[&[u8]],
) -> Option<Result<(Vec<u8>, Vec<bool>)>> {
    let mut part = write::write(&plan(text, layout), text, Strength::Light)?;
    damage([&mut part.strings, &mut part.code, &mut part.ranges, &mut part.random_words]);
    let mut restored = vec![0xaa; text.len()];
    let answers = match layout {
        Layout::Plain => plain::decode_part(&part.strings, &part.code, Strength::Light, &mut restored)
            .map(|()| vec![true; literals.len()]),
        Layout::Searchable => {
            searchable::dictionaries(&part.strings, &part.ranges, &part.random_words, text.len()).and_then(
                |dictionaries| {
                    let may_hold = |literal: &&[u8]| {
                        search::may_hold(&dictionaries, &[Literal::exact(literal)], text.len())
                    };
                    let answers = literals.iter().map(may_hold).collect();
                    searchable::decode_code(dictionaries, &part.code, &mut restored).map(|()| answers)
                },
            )
        }
    };
    Some(answers.map(|answers| (restored, answers)))
}
