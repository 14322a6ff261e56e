//! Making a long block: take the repeats out in place, let the caller code the kept text, and join the results.

use super::directory::Directory;
use crate::block::lookup::PartSummary;
use crate::block::{Method, PartLimit, repeat_list};
use crate::buffer;
use crate::error::{Error, Result};
use crate::transform::repeats::{self, Repeat, far};

/// The repeats must drop at least one byte in this many. For less, ordinary blocks are better: each can be
/// searched, extracted and recovered on its own.
const MIN_SHARE: usize = 1024;

/// An upper bound on a part's entry in the directory. The repeats must also make up for these entries, so
/// that the payload is never longer than the text.
const PART_OVERHEAD: usize = 128;

/// An upper bound on the rest of the directory, together with a list of one repeat.
const FIXED_OVERHEAD: usize = 256;

/// A part of the kept text, once it is coded.
pub(crate) struct CodedPart {
    pub method: Method,
    pub payload: Vec<u8>,
    pub summary: PartSummary,
}

/// The far repeats of a text that is worth a long block.
pub(crate) struct LongBlock {
    limit: PartLimit,
    summary: PartSummary,
    repeats: Vec<Repeat>,
}

impl LongBlock {
    /// About the most memory that finding the repeats of `len` bytes takes, beside the text and the coding of
    /// its parts.
    pub fn memory(len: usize) -> u64 {
        far::memory(len)
    }

    /// Finds the repeats of `text`, for parts of at most `part_len` bytes. `None` if there are too few.
    pub fn plan(text: &[u8], part_len: usize) -> Result<Option<Self>> {
        let repeats = far::find(text)?;
        let least = text.len() / MIN_SHARE + text.len().div_ceil(part_len) * PART_OVERHEAD + FIXED_OVERHEAD;
        Ok((repeats::dropped_len(&repeats) >= least).then(|| Self::new(text, repeats, part_len)))
    }

    /// For `text` without these `repeats`, in parts of at most `part_len` bytes.
    pub fn new(text: &[u8], repeats: Vec<Repeat>, part_len: usize) -> Self {
        Self { limit: PartLimit::at_least(part_len.min(text.len())), summary: PartSummary::of(text), repeats }
    }

    /// Checks the repeats against the text, which must be done before they are taken out of it.
    pub fn verify_repeats(&self, text: &[u8]) -> Result<()> {
        if far::are_true(&self.repeats, text) { Ok(()) } else { Err(Error::VerificationFailed) }
    }

    /// Moves the kept text to the front of `text`, releases the rest, and returns the kept text.
    pub fn take_out<'a>(&self, text: &'a mut [u8]) -> &'a mut [u8] {
        let mut len = 0;
        for range in repeats::kept_ranges(&self.repeats, text.len()) {
            text.copy_within(range.clone(), len);
            len += range.len();
        }
        let (kept, rest) = text.split_at_mut(len);
        buffer::release(rest);
        kept
    }

    /// The block's method and payload, given the `parts` of the kept text in order.
    pub fn join(&self, parts: Vec<CodedPart>) -> (Method, Vec<u8>) {
        let entries = parts.iter().map(|part| (part.method, part.payload.len(), &part.summary));
        let mut payload = Directory::write(&self.summary, entries);
        let mut list = Vec::new();
        repeat_list::write(&self.repeats, &mut list);
        payload.reserve_exact(parts.iter().map(|part| part.payload.len()).sum::<usize>() + list.len());
        for mut part in parts {
            buffer::append_and_release(&mut payload, &mut part.payload);
        }
        payload.extend(list);
        (Method::Long(self.limit), payload)
    }

    /// Checks that `payload` reads back with these repeats, and with parts for all the text that they leave.
    pub fn verify_payload(&self, payload: &[u8]) -> Result<()> {
        let len = self.summary.len;
        let is_same = Directory::read(self.limit, payload, len).is_ok_and(|directory| {
            directory.kept_len() + repeats::dropped_len(&self.repeats) == len
                && super::read_list(&payload[directory.list], len).is_ok_and(|read| read == self.repeats)
        });
        if is_same { Ok(()) } else { Err(Error::VerificationFailed) }
    }
}
