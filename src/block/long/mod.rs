//! The long method: a block of up to 1 GiB without its [far repeats](crate::transform::repeats::far).
//!
//! The kept text is cut into *parts* of the level's usual size. Each is coded by one of the other methods, as if
//! it were a block. So nothing is sorted that is larger than usual, and threads code the parts side by side.
//!
//! ```text
//! text      [ release 1     ][ release 2, mostly the same ][ release 3, likewise ]
//! kept      [ release 1     ][ changes ][ changes ]
//! payload = directory, part, part, ..., list of repeats
//! ```
//!
//! The text, the kept text and the payload could each be as large as the block. To need little more memory than
//! one of them, both directions work in place, and [release](crate::buffer::release) each part once it is used.
//!
//! [`write`] makes the payload, this file decodes it, and [`lookup`] answers searches.

mod directory;
pub(super) mod lookup;
pub(crate) mod write;

use directory::Directory;

use super::{PartLimit, Workspace, repeat_list};
use crate::buffer::{self, footprint};
use crate::error::{Result, require};
use crate::pipeline::share_among;
use crate::transform::repeats::{self, Repeat, far};
use crate::wire::Fields;

/// About the most memory that decoding a block of `len` bytes takes: first the amount for the block, text
/// included, and then the amount for each thread. Neither includes the payload.
pub(crate) fn memory_to_decode(limit: PartLimit, len: usize) -> (u64, u64) {
    let part = limit.bytes().min(len);
    let list = len / far::MIN_DROPPED * (size_of::<Repeat>() + 3);
    (footprint(len) + list as u64, Workspace::to_decode(part) + footprint(part))
}

/// Fills `text` from `payload`, on up to [`Workspace::part_threads`] threads.
pub(super) fn decode(
    limit: PartLimit,
    payload: &[u8],
    text: &mut [u8],
    workspace: &mut Workspace,
) -> Result<()> {
    let directory = Directory::read(limit, payload, text.len())?;
    let payloads = directory.parts.iter().map(|part| &payload[part.payload.clone()]).collect();
    decode_parts(&directory, payloads, drop, text, workspace)?;
    restore(&directory, &payload[directory.list.clone()], text)
}

/// Like [`decode`], but the payload's memory is released as the text's is filled.
pub(crate) fn decode_and_release(
    limit: PartLimit,
    payload: &mut [u8],
    text: &mut [u8],
    workspace: &mut Workspace,
) -> Result<()> {
    let directory = Directory::read(limit, &*payload, text.len())?;
    let mut rest = &mut payload[directory.parts[0].payload.start..];
    let payloads =
        directory.parts.iter().filter_map(|part| rest.split_off_mut(..part.payload.len())).collect();
    decode_parts(&directory, payloads, buffer::release, text, workspace)?;
    restore(&directory, rest, text)
}

/// Decodes the kept text into the end of `text`, and hands each of `payloads` to `used` afterwards.
fn decode_parts<P: AsRef<[u8]> + Send>(
    directory: &Directory,
    payloads: Vec<P>,
    used: fn(P),
    text: &mut [u8],
    workspace: &mut Workspace,
) -> Result<()> {
    // Each thread gets a workspace of its own, so what earlier blocks left in this one is given up.
    *workspace = Workspace { part_threads: workspace.part_threads, ..Workspace::default() };
    let start = text.len() - directory.kept_len();
    let mut kept = &mut text[start..];
    let texts = directory.parts.iter().filter_map(|part| kept.split_off_mut(..part.summary.len));
    let parts = directory.parts.iter().zip(payloads).zip(texts);
    let decoded = share_among(workspace.part_threads, parts, |workspace, ((part, payload), text)| {
        super::decode(part.method, payload.as_ref(), text, workspace)?;
        used(payload);
        part.summary.check(text)
    });
    decoded.into_iter().collect()
}

/// Puts the repeats of `list` back into the kept text, and checks what searches rely on.
fn restore(directory: &Directory, list: &[u8], text: &mut [u8]) -> Result<()> {
    let repeats = read_list(list, text.len())?;
    repeats::restore(&repeats, text, directory.kept_len())?;
    require(far::have_margins(&repeats, text), "a far repeat lacks its margins")?;
    directory.summary.check(text)
}

fn read_list(list: &[u8], len: usize) -> Result<Vec<Repeat>> {
    let mut fields = Fields::new(list);
    let repeats = repeat_list::read(&mut fields, len / far::MIN_DROPPED)?;
    require(fields.rest.is_empty(), "bytes follow the list of repeats").map(|()| repeats)
}
