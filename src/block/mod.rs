//! One block: from its text to its *payload* by one of four methods, and back.
//!
//! | Method | Stages | For |
//! |---|---|---|
//! | [`indexed`] | transform, runs, move-to-front, rANS | speed and search |
//! | [`mixed`] | filter, transform, context mixing | size, and small blocks |
//! | [`records`] | columns of fields, and the above for their strings | logs and tables |
//! | stored | none | noise |

pub(crate) mod indexed;
mod mixed;
pub(crate) mod records;
mod samples;
pub(crate) mod survey;

use std::borrow::Cow;
use std::ops::Range;

use indexed::Granularity;

use crate::buffer::{Buffer, footprint};
use crate::entropy::mixing::Strength;
use crate::error::{Error, Result, require};
use crate::transform::bwt;
use crate::transform::filter::Filter;

/// The longest block.
pub(crate) const MAX_LEN: usize = 1 << 30;

/// Below these sizes the tables of the indexed method cost too much, and scanning is quick anyway.
const MIN_INDEXED: usize = 192 << 10;
const MIN_INDEXED_PAYLOAD: usize = 40 << 10;

/// From this size on, speed and search come first.
const ALWAYS_INDEXED: usize = 1 << 20;

/// Below it, mixing is used where it takes at most this percentage of the size, as on binary records.
const MIXING_PAYS: usize = 75;

/// The same for sorted numbers. Their recencies and lengths are regular, which the indexed method's raw
/// bits cannot use. Where mixing gains more than this, that method is larger than bzip2.
const MIXING_PAYS_FOR_NUMBERS: usize = 93;

/// The runs that are coded to estimate what mixing would give.
const QUICK_ESTIMATE_RUNS: usize = 1 << 15;

/// How a payload is coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    Stored,
    Indexed,
    Mixed(Strength, Option<Filter>),
    /// Since version 2 of the format.
    Records(Strength),
}

/// Each method's byte on disk. The low four bits name the coder, and the high four the filter.
const METHODS: [(u8, Method); 17] = [
    (0x00, Method::Stored),
    (0x01, Method::Indexed),
    (0x02, Method::Mixed(Strength::Light, None)),
    (0x03, Method::Mixed(Strength::Medium, None)),
    (0x04, Method::Mixed(Strength::Full, None)),
    (0x12, Method::Mixed(Strength::Light, Some(Filter::X86))),
    (0x13, Method::Mixed(Strength::Medium, Some(Filter::X86))),
    (0x14, Method::Mixed(Strength::Full, Some(Filter::X86))),
    (0x22, Method::Mixed(Strength::Light, Some(Filter::Unwrap))),
    (0x23, Method::Mixed(Strength::Medium, Some(Filter::Unwrap))),
    (0x24, Method::Mixed(Strength::Full, Some(Filter::Unwrap))),
    (0x32, Method::Mixed(Strength::Light, Some(Filter::Matches))),
    (0x33, Method::Mixed(Strength::Medium, Some(Filter::Matches))),
    (0x34, Method::Mixed(Strength::Full, Some(Filter::Matches))),
    (0x42, Method::Records(Strength::Light)),
    (0x43, Method::Records(Strength::Medium)),
    (0x44, Method::Records(Strength::Full)),
];

impl Method {
    pub fn to_byte(self) -> u8 {
        METHODS.iter().find(|(_, method)| *method == self).expect("every method has a byte").0
    }

    pub fn from_byte(byte: u8) -> Result<Self> {
        let known = METHODS.iter().find(|(known, _)| *known == byte);
        known.map(|&(_, method)| method).ok_or(Error::corrupt("unknown block method"))
    }
}

/// What a compression level asks for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Recipe {
    /// Indexed, except for small blocks.
    Fast,
    /// For a small block of sorted numbers: indexed, unless that would be larger than bzip2.
    Numeric,
    /// Always indexed.
    Searchable(Granularity),
    /// Mixed, with filters.
    Small(Strength),
}

/// The memory that a thread reuses from block to block.
#[derive(Default)]
pub(crate) struct Workspace {
    pub transform: bwt::Workspace,
    /// The rANS decoding table.
    tokens: Buffer,
    pairs: indexed::SparePairs,
}

impl Workspace {
    /// What a workspace takes whatever the block's length, mostly for the coders' tables.
    const FIXED: u64 = 4 << 20;

    /// About the most that encoding a block of `len` bytes takes, beside its text and payload.
    pub fn to_encode(len: usize) -> u64 {
        6 * len as u64 + Self::FIXED
    }

    /// The same for decoding.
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

/// Codes a text of 1 to [`MAX_LEN`] bytes. The payload may be longer; see [`encode_or_store`].
pub(crate) fn encode(text: &[u8], recipe: Recipe, workspace: &mut Workspace) -> Result<(Method, Vec<u8>)> {
    match recipe {
        Recipe::Searchable(granularity) => {
            Ok((Method::Indexed, indexed::encode(text, granularity, workspace)?))
        }
        Recipe::Small(strength) => encode_small(text, strength, workspace),
        Recipe::Fast if text.len() >= ALWAYS_INDEXED => {
            encode(text, Recipe::Searchable(Granularity::DEFAULT), workspace)
        }
        Recipe::Fast => index_or_mix(text, MIXING_PAYS, workspace),
        Recipe::Numeric => index_or_mix(text, MIXING_PAYS_FOR_NUMBERS, workspace),
    }
}

/// Indexes a text, unless it is tiny or mixing would take at most `percent` of the size.
fn index_or_mix(text: &[u8], percent: usize, workspace: &mut Workspace) -> Result<(Method, Vec<u8>)> {
    let bwt = mixed::transform(text, workspace)?;
    let samples = bwt.samples.clone();
    let indexed =
        (text.len() >= MIN_INDEXED).then(|| indexed::encode_column(text, bwt, Granularity::DEFAULT));
    let column = workspace.transform.last_column();
    let is_good = |payload: &Vec<u8>| {
        payload.len() >= MIN_INDEXED_PAYLOAD
            && 100 * mixed::estimate(column, 1 << 13) > percent * payload.len()
    };
    Ok(match indexed.filter(is_good) {
        Some(payload) => (Method::Indexed, payload),
        None => (
            Method::Mixed(Strength::Light, None),
            mixed::write_column(column, &samples, false, Strength::Light),
        ),
    })
}

/// Codes a text as records or by the mixing method, whichever is smaller.
fn encode_small(text: &[u8], strength: Strength, workspace: &mut Workspace) -> Result<(Method, Vec<u8>)> {
    let records = match records::attempt(text, strength, workspace)? {
        Some(attempt) if attempt.surely_wins => return Ok((Method::Records(strength), attempt.payload)),
        attempt => attempt.map(|attempt| attempt.payload),
    };
    let sorted = mixed::sort_filtered(text, strength, workspace)?;
    let mixed = || (Method::Mixed(strength, sorted.filter), sorted.write(strength));
    let Some(records) = records else { return Ok(mixed()) };
    // A quick estimate can be a quarter too high, so only coding the column settles a closer race.
    let is_close = 4 * records.len() > 3 * mixed::estimate(&sorted.column, QUICK_ESTIMATE_RUNS);
    let smaller = is_close.then(mixed).filter(|(_, payload)| payload.len() <= records.len());
    Ok(smaller.unwrap_or((Method::Records(strength), records)))
}

/// Like [`encode`], but stores a text that coding would not shrink.
pub(crate) fn encode_or_store(
    text: &[u8],
    recipe: Recipe,
    workspace: &mut Workspace,
) -> Result<(Method, Vec<u8>)> {
    if !survey::is_noise(text) {
        let (method, payload) = encode(text, recipe, workspace)?;
        if payload.len() < text.len() {
            return Ok((method, payload));
        }
    }
    // Adding one hides the markers of an archive stored inside this one from recovery.
    Ok((Method::Stored, text.iter().map(|byte| byte.wrapping_add(1)).collect()))
}

/// Fills `text`, which is not empty. The caller checks the result against its checksum.
pub(crate) fn decode(
    method: Method,
    payload: &[u8],
    text: &mut [u8],
    workspace: &mut Workspace,
) -> Result<()> {
    match method {
        Method::Stored => {
            text.iter_mut().zip(payload).for_each(|(byte, stored)| *byte = stored.wrapping_sub(1));
            require(payload.len() == text.len(), "a stored block has the wrong size")
        }
        Method::Indexed => indexed::decode(payload, text, workspace),
        Method::Mixed(strength, filter) => mixed::decode(payload, strength, filter, text, workspace),
        Method::Records(strength) => records::decode(payload, strength, text, workspace),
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
        Method::Stored | Method::Mixed(_, Some(_)) | Method::Records(_) => Ok(None),
    }
}

pub(crate) fn count_newlines(text: &[u8]) -> usize {
    memchr::memchr_iter(b'\n', text).count()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::block::indexed::Geometry;

    fn recipes(rng: &mut fastrand::Rng) -> [Recipe; 2] {
        let lanes = 16 << rng.usize(..2);
        let geometry = Geometry { lanes, segment_runs: lanes * rng.usize(1..5) };
        [
            Recipe::Searchable(Granularity { geometry, sample_shift: Some(rng.u32(4..8)) }),
            Recipe::Small([Strength::Light, Strength::Medium, Strength::Full][rng.usize(..3)]),
        ]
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
