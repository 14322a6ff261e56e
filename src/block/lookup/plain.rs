//! The simplest block that answers by parts, for testing search: a stored block, cut at even steps.

use std::cell::Cell;

use super::{Literal, PartSummary, Parts};
use crate::block::{self, Method, Payload, Workspace};
use crate::error::Result;

thread_local! {
    /// While this is set, a stored block answers by parts of that length.
    pub(crate) static PART_LEN: Cell<Option<usize>> = const { Cell::new(None) };
}

pub(super) struct PlainParts {
    texts: Vec<Vec<u8>>,
    summaries: Vec<PartSummary>,
}

impl PlainParts {
    pub fn open(payload: &impl Payload) -> Result<Option<Self>> {
        let Some(part_len) = PART_LEN.get() else { return Ok(None) };
        let mut text = vec![0; payload.size()];
        block::decode(Method::Stored, &payload.read(0..text.len())?, &mut text, &mut Workspace::default())?;
        let texts = text.chunks(part_len).map(<[u8]>::to_vec).collect();
        Ok(Some(Self { texts, summaries: text.chunks(part_len).map(PartSummary::of).collect() }))
    }
}

impl Parts for PlainParts {
    fn summaries(&self) -> &[PartSummary] {
        &self.summaries
    }

    fn may_hold(&self, literals: &[Literal], _: &mut Workspace) -> Result<Vec<bool>> {
        Ok(self.texts.iter().map(|text| literals.iter().any(|literal| literal.occurs_in(text))).collect())
    }

    fn decode(&self, number: usize, text: &mut [u8]) -> Result<()> {
        text.copy_from_slice(&self.texts[number]);
        Ok(())
    }
}
