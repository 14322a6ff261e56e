//! Blocks whose coder and repeats the caller chooses, so that tests and fuzzers can reach them with tiny texts.

use super::indexed::{self, Granularity};
use super::long::write::{CodedPart, LongBlock};
use super::lookup::PartSummary;
use super::{Coder, Method, Workspace, mixed, repeat_list};
use crate::entropy::mixing::Strength;
use crate::error::Result;
use crate::transform::repeats::Repeat;

/// Codes `text`, which is not empty, without any filter or trial.
pub(crate) fn encode(text: &[u8], coder: Coder) -> Result<(Method, Vec<u8>)> {
    let workspace = &mut Workspace::default();
    Ok(match coder {
        Coder::Indexed => (Method::Indexed, indexed::encode(text, Granularity::FINE, workspace)?),
        Coder::Mixed(strength) => (Method::Mixed(strength, None), mixed::encode(text, strength, workspace)?),
    })
}

/// A block of rare repeats. Neither the `repeats` nor the `kept` text is empty, but they need not fit together.
pub(crate) fn rare_repeats(repeats: &[Repeat], kept: &[u8]) -> Result<(Method, Vec<u8>)> {
    let mut payload = Vec::new();
    repeat_list::write(repeats, &mut payload);
    payload.extend(encode(kept, Coder::Mixed(Strength::Light))?.1);
    Ok((Method::Repeats(Strength::Light), payload))
}

/// A long block for `text`, whether or not its `repeats` and the `parts` of its kept text give that.
pub(crate) fn long<'a>(
    text: &[u8],
    repeats: Vec<Repeat>,
    parts: impl Iterator<Item = &'a [u8]>,
    coder: Coder,
) -> Result<(Method, Vec<u8>)> {
    let parts = parts.map(|part| {
        encode(part, coder).map(|(method, payload)| CodedPart {
            method,
            payload,
            summary: PartSummary::of(part),
        })
    });
    Ok(LongBlock::new(text, repeats, text.len()).join(parts.collect::<Result<_>>()?))
}
