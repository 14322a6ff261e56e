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
    super::encode(
        text,
        &plan(text, layout),
        Strength::Light,
        super::Room::UpTo(usize::MAX),
        &mut Workspace::default(),
    )
}

/// The strings, code, ranges and random words of `text` as one part.
pub(crate) fn write_part(text: &[u8], layout: Layout) -> Option<[Vec<u8>; 4]> {
    let part = write::write(&plan(text, layout), text, Strength::Light)?;
    Some([part.strings, part.code, part.ranges, part.random_words])
}

/// Reads a part of `len` bytes from its sections. Returns its text, and whether a search would allow it to hold
/// each of `literals`.
pub(crate) fn read_part(
    [strings, code, ranges, random_words]: [&[u8]; 4],
    layout: Layout,
    len: usize,
    literals: &[&[u8]],
) -> Result<(Vec<u8>, Vec<bool>)> {
    let mut text = vec![0xaa; len];
    if layout == Layout::Plain {
        plain::decode_part(strings, code, Strength::Light, &mut text)?;
        return Ok((text, vec![true; literals.len()]));
    }
    let dictionaries = searchable::dictionaries(strings, ranges, random_words, len)?;
    // A search for many literals has a quicker test, which the copies bring in.
    let may_hold = |literal: &&[u8]| {
        let copies = vec![Literal::exact(literal); 8];
        search::may_hold(&dictionaries, &copies[..1], len) && search::may_hold(&dictionaries, &copies, len)
    };
    let answers = literals.iter().map(may_hold).collect();
    searchable::decode_code(dictionaries, code, &mut text).map(|()| (text, answers))
}

/// [`write_part`] and then [`read_part`], between which `damage` may change the sections.
#[cfg(test)]
pub(super) fn round_trip(
    text: &[u8],
    layout: Layout,
    damage: impl FnOnce([&mut Vec<u8>; 4]),
    literals: &[&[u8]],
) -> Option<Result<(Vec<u8>, Vec<bool>)>> {
    let mut sections = write_part(text, layout)?;
    damage(sections.each_mut());
    Some(read_part(sections.each_ref().map(Vec::as_slice), layout, text.len(), literals))
}
