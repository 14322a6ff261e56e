//! The plain layout, which version 2 of the format has. It can only be decoded whole.
//!
//! ```text
//! payload = for each part its length, the size of its strings and its code; then all strings, sorted
//! ```
//!
//! A part's strings stand in the order in which its records need them, so only the code tells which
//! column a string belongs to. Random words are in the code itself.

use super::super::dictionary::Dictionaries;
use super::super::model::Effort;
use super::super::{Allowance, Layout, MISMATCH, read};
use super::{MIN_PART, Sections};
use crate::block::{Workspace, mixed};
use crate::buffer::Buffer;
use crate::entropy::mixing::{Strength, with_default_rounding};
use crate::error::{Result, require};
use crate::pipeline::share;
use crate::wire::{Fields, put_counted, put_varint};

/// The payload of these `parts`, each with its text. `sorted_strings` is all their strings, coded.
pub(in super::super) fn write(parts: &[(&[u8], Sections<Vec<u8>>)], sorted_strings: &[u8]) -> Vec<u8> {
    let mut payload = Vec::new();
    for (text, part) in parts {
        put_varint(&mut payload, text.len() as u64);
        put_varint(&mut payload, part.strings.len() as u64);
        put_counted(&mut payload, &part.code);
    }
    payload.extend(sorted_strings);
    payload
}

pub(in super::super) fn decode(
    payload: &[u8],
    strength: Strength,
    mut text: &mut [u8],
    workspace: &mut Workspace,
) -> Result<()> {
    let mut fields = Fields::new(payload);
    let mut parts = Vec::new();
    let mut strings_len = 0;
    while !text.is_empty() {
        let len = fields.at_most(text.len())?;
        require(len >= MIN_PART.min(text.len()), MISMATCH)?;
        let own_strings = strings_len..strings_len + fields.at_most(Allowance::strings(len))?;
        strings_len = own_strings.end;
        let part;
        (part, text) = text.split_at_mut(len);
        parts.push((own_strings, fields.counted()?, part));
    }
    let mut strings = Buffer::default();
    mixed::decode(fields.rest, strength, None, strings.reset(strings_len)?, workspace)?;
    let restored =
        share(parts, |(own_strings, code, text)| decode_part(&strings[own_strings], code, strength, text));
    restored.into_iter().collect()
}

pub(in super::super) fn decode_part(
    strings: &[u8],
    code: &[u8],
    strength: Strength,
    text: &mut [u8],
) -> Result<()> {
    let mut unread = Fields::new(strings);
    let dictionaries = Dictionaries::new(&mut unread, text.len(), Layout::Plain)?;
    with_default_rounding(|| {
        read::read(dictionaries, Some(unread), code, Effort::plain(text.len(), strength), text)
    })
}
