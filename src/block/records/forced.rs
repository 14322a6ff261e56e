//! The records filter without its trial, so that tests and fuzzers can send any text through it.

use super::plan::{Excerpt, Plan};
use super::scan::{Parser, Syntax};
use super::{read, write};
use crate::block::Workspace;
use crate::entropy::mixing::Strength;
use crate::error::Result;

/// A plan that has not seen the last quarter of `text`, so that the writer also meets unplanned fields.
fn plan(text: &[u8]) -> Plan<'_> {
    let (first, second) = text[..text.len() - text.len() / 4].split_at(text.len() / 2);
    let syntax = Syntax::table(&[first, second]).unwrap_or(Syntax::Free);
    Plan::new(Excerpt::new(&[first, second], Parser::new(syntax)))
}

/// The payload of the light method. `None` if the text needs more than the format allows.
pub(crate) fn encode(text: &[u8]) -> Result<Option<Vec<u8>>> {
    super::encode(text, &plan(text), Strength::Light, &mut Workspace::default())
}

/// Writes `text` as one part, lets `damage` change its strings and its code, and reads it again.
pub(crate) fn round_trip(
    text: &[u8],
    damage: impl FnOnce(&mut Vec<u8>, &mut Vec<u8>),
) -> Option<Result<Vec<u8>>> {
    let mut part = write::write(&plan(text), text, Strength::Light)?;
    damage(&mut part.strings, &mut part.code);
    let mut restored = vec![0xaa; text.len()];
    Some(read::read(&part.strings, &part.code, Strength::Light, &mut restored).map(|()| restored))
}
