//! One block: from its text to its *payload* by one of these methods, and back.
//!
//! | Method | Stages | For |
//! |---|---|---|
//! | [`indexed`] | transform, runs, move-to-front, rANS | speed and search |
//! | [`mixed`] | filter, transform, context mixing | size, and small blocks |
//! | [`records`] | columns of fields, and the above for their strings | logs and tables |
//! | [`filtered`] | filters on spans of the text, noise stored, and one of the above for the rest | code, numbers, tars |
//! | [`rare_repeats`] | repeats with few copies dropped, and `mixed` for the rest | size |
//! | [`long`] | far repeats dropped, and any of these for each part of the rest | `--long` |
//! | stored | none | noise |
//!
//! [`choice`] says which of them each level tries, and in what order. [`method`] has their bytes on disk.

mod choice;
pub(crate) mod filtered;
#[cfg(any(test, feature = "unstable-stages"))]
pub(crate) mod forced;
pub(crate) mod indexed;
pub(crate) mod long;
pub(crate) mod lookup;
mod method;
mod mixed;
pub(crate) mod rare_repeats;
pub(crate) mod records;
mod repeat_list;
mod samples;
pub(crate) mod survey;
mod text;
mod trial;

use std::borrow::Cow;
use std::ops::{DerefMut, Range};

#[cfg(any(test, feature = "unstable-stages"))]
pub(crate) use choice::encode;
pub(crate) use choice::{Goal, Recipe, encode_or_store};
pub(crate) use method::{Coder, Method, PartLimit, Version};
pub(crate) use text::Text;

use crate::buffer::{Buffer, footprint};
use crate::error::{Error, Result, require};
use crate::transform::bwt;

/// The most bytes of text in a block.
pub(crate) const MAX_LEN: usize = 1 << 30;

/// The memory that a thread reuses from block to block.
#[derive(Default)]
pub(crate) struct Workspace {
    pub transform: bwt::Workspace,
    /// How many threads the memory limit allows to decode the parts of a long block. 0 counts as 1.
    pub part_threads: usize,
    /// The rANS decoding table.
    tokens: Buffer,
    decoders: indexed::DecoderPool,
    /// A payload that is read from a file to be decoded.
    pub payload: Buffer,
}

impl Workspace {
    /// What a workspace takes whatever the block's length, mostly for the coders' tables.
    const FIXED: u64 = 4 << 20;

    /// About the most that encoding a block of `len` bytes takes, beside its text and payload. It must hold for a
    /// text that hardly shrinks.
    pub fn to_encode(len: usize) -> u64 {
        // The sort takes a little over a word for each byte, and `--index` most of a fifth byte for its counts.
        let sort = footprint(len.saturating_mul(5));
        // The filtered text is a copy only if the original must be kept, as for verifying.
        let (column, filtered_text, segments) = (footprint(len), footprint(len), len as u64);
        sort + column + filtered_text + segments + 2 * Self::FIXED
    }

    /// About the most that decoding a block of `len` bytes takes, beside its text and payload.
    pub fn to_decode(len: usize) -> u64 {
        let lf_table = footprint(len.saturating_mul(size_of::<u32>()));
        lf_table + len as u64 / 4 + Self::FIXED
    }
}

/// A payload that can be read in parts, as a search does.
pub(crate) trait Payload {
    fn size(&self) -> usize;
    /// Fails if `range` is not within the payload.
    fn read(&self, range: Range<usize>) -> Result<Cow<'_, [u8]>>;
    /// Whether each read may be a request to a server, so that fewer reads are worth more work.
    fn is_remote(&self) -> bool {
        false
    }
}

pub(crate) const OUTSIDE_PAYLOAD: &str = "a section lies outside its block";

impl Payload for [u8] {
    fn size(&self) -> usize {
        self.len()
    }

    fn read(&self, range: Range<usize>) -> Result<Cow<'_, [u8]>> {
        self.get(range).map(Cow::Borrowed).ok_or(Error::corrupt(OUTSIDE_PAYLOAD))
    }
}

/// Fills `text`, which is not empty. The caller checks the result against its checksum.
pub(crate) fn decode(
    method: Method,
    payload: &[u8],
    text: &mut [u8],
    workspace: &mut Workspace,
) -> Result<()> {
    decode_to(method, payload, text.len(), || Ok(text), workspace).map(drop)
}

/// Like [`decode`], into the last `len` bytes of what `get_room` returns.
///
/// The indexed method asks for that room only once its LF table is built. By then the text of the block before
/// has usually been written out, and its buffer can be used again.
pub(crate) fn decode_to<R: DerefMut<Target = [u8]>>(
    method: Method,
    payload: &[u8],
    len: usize,
    get_room: impl FnOnce() -> Result<R>,
    workspace: &mut Workspace,
) -> Result<R> {
    let fill = |mut room: R, decode: &mut dyn FnMut(&mut [u8]) -> Result<()>| {
        let start = room.len() - len;
        decode(&mut room[start..]).map(|()| room)
    };
    match method {
        Method::Indexed => {
            indexed::OpenBlock::with(payload, len, workspace, |block| block.decode_to(get_room))
        }
        Method::Filtered(..) => filtered::decode(method, payload, len, get_room, workspace),
        Method::Stored => fill(get_room()?, &mut |text| {
            text.iter_mut().zip(payload).for_each(|(byte, stored)| *byte = stored.wrapping_sub(1));
            require(payload.len() == len, "a stored block has the wrong size")
        }),
        Method::Repeats(strength) => {
            fill(get_room()?, &mut |text| rare_repeats::decode(payload, strength, text, workspace))
        }
        Method::Long(limit) => fill(get_room()?, &mut |text| long::decode(limit, payload, text, workspace)),
        Method::Mixed(strength, filter) => {
            fill(get_room()?, &mut |text| mixed::decode(payload, strength, filter, text, workspace))
        }
        Method::Records(strength, layout) => {
            fill(get_room()?, &mut |text| records::decode(payload, strength, layout, text, workspace))
        }
    }
}

/// The transform of a block's text, if the payload holds that.
pub(crate) fn read_column(
    method: Method,
    payload: &[u8],
    len: usize,
) -> Result<Option<(Vec<u8>, bwt::Samples)>> {
    match method {
        Method::Indexed => {
            indexed::OpenBlock::open(payload, len, &mut Workspace::default())?.transform().map(Some)
        }
        Method::Mixed(strength, None) => {
            let mut column = vec![0; len];
            mixed::read_column(payload, strength, &mut column).map(|samples| Some((column, samples)))
        }
        Method::Repeats(_) | Method::Long(_) => Ok(None),
        Method::Stored | Method::Filtered(..) | Method::Mixed(_, Some(_)) | Method::Records(..) => Ok(None),
    }
}

pub(crate) fn count_newlines(text: &[u8]) -> usize {
    memchr::memchr_iter(b'\n', text).count()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::block::indexed::{Geometry, Granularity};
    use crate::entropy::mixing::Strength;

    fn recipes(rng: &mut fastrand::Rng) -> [Recipe; 2] {
        let lanes = 16 << rng.usize(..2);
        let geometry = Geometry { lanes, segment_runs: lanes * rng.usize(1..5) };
        [
            Goal::Searchable(Granularity { geometry, sample_shift: Some(rng.u32(4..8)) }),
            Goal::Small([Strength::Light, Strength::Medium, Strength::Full][rng.usize(..3)]),
        ]
        .map(Recipe::new)
    }

    fn random_runs(rng: &mut fastrand::Rng, runs: usize) -> Vec<u8> {
        let top = rng.u8(..) >> rng.u8(..8);
        let longest = [1, 1, 5, 3000][rng.usize(..4)];
        (0..runs).flat_map(|_| vec![rng.u8(..=top); rng.usize(1..=longest)]).take(20_000).collect()
    }

    #[test]
    fn every_short_length_round_trips_into_dirty_buffers() {
        let mut rng = fastrand::Rng::with_seed(12);
        let mut workspace = Workspace::default();
        for runs in 1..=300 {
            let text = random_runs(&mut rng, runs);
            for recipe in recipes(&mut rng) {
                let (method, payload) = encode(&text, recipe, &mut workspace).unwrap();
                assert_eq!(Method::from_byte(method.to_byte()).unwrap(), method);
                let mut decoded = vec![rng.u8(..); text.len()];
                decode(method, &payload, &mut decoded, &mut workspace).unwrap();
                assert!(decoded == text, "{recipe:?} {runs}");
            }
        }
    }
}
