//! The mixing methods for a text without its [rare repeats](crate::transform::repeats::rare).
//!
//! ```text
//! payload = list of repeats, then the payload of the kept text by the plain mixing method
//! ```

use super::mixed::{self, Sorted};
use super::{Method, Workspace, repeat_list, trial};
use crate::buffer::Buffer;
use crate::entropy::mixing::Strength;
use crate::error::{Result, require};
use crate::transform::repeats::{self, rare};
use crate::wire::Fields;

/// A text that has been sorted without its rare repeats, and is yet to be coded.
pub(crate) struct Reduced<'a> {
    /// The coded list, which is empty if no repeats were dropped.
    list: Vec<u8>,
    sorted: Sorted<'a>,
}

impl<'a> Reduced<'a> {
    /// Sorts `text`, after dropping its rare repeats if they are `wanted` and there are enough of them.
    pub fn new(text: &[u8], wanted: Option<rare::Effort>, workspace: &'a mut Workspace) -> Result<Self> {
        let repeats = match wanted {
            Some(effort) => rare::find(text, effort, &mut workspace.transform)?,
            None => Vec::new(),
        };
        let mut list = Vec::new();
        if repeats.is_empty() {
            return Ok(Self { list, sorted: Sorted::new(text, None, workspace)? });
        }
        repeat_list::write(&repeats, &mut list);
        let mut kept = Buffer::default();
        let kept_len = text.len() - repeats::dropped_len(&repeats);
        for range in repeats::kept_ranges(&repeats, text.len()) {
            kept.extend(&text[range], kept_len)?;
        }
        drop(repeats);
        Ok(Self { list, sorted: Sorted::new(&kept, None, workspace)? })
    }

    /// About the size of the payload, from coding this many `runs` of the column.
    pub fn estimate(&self, runs: usize) -> usize {
        self.list.len() + trial::mixed_size(self.sorted.column, runs)
    }

    /// Codes the column, and returns the block's method and payload.
    pub fn write(&self, strength: Strength) -> (Method, Vec<u8>) {
        let mut payload = self.sorted.write(strength);
        payload.splice(..0, self.list.iter().copied());
        (
            if self.list.is_empty() { Method::Mixed(strength, None) } else { Method::Repeats(strength) },
            payload,
        )
    }
}

pub(super) fn decode(
    payload: &[u8],
    strength: Strength,
    text: &mut [u8],
    workspace: &mut Workspace,
) -> Result<()> {
    let mut fields = Fields::new(payload);
    let repeats = repeat_list::read(&mut fields, text.len() / rare::MIN_LEN)?;
    let dropped = repeats.iter().fold(0usize, |sum, repeat| sum.saturating_add(repeat.len as usize));
    require(dropped < text.len(), "the repeats are longer than their block")?;
    mixed::decode(fields.rest, strength, None, &mut text[dropped..], workspace)?;
    repeats::restore(&repeats, text, text.len() - dropped)
}
