//! How a block's method is chosen: what each level tries, and in what order.
//!
//! 1. [`Recipe::cut`] lets the [`survey`] end blocks early, unless a block size or `--index` was given.
//! 2. [`encode_or_store`] stores a block that is all noise, or that the next two steps do not shrink.
//! 3. Unless `--index` was given, [`encode_in_place`] filters the [spans](span) of machine code, wrapped lines and
//!    numbers, where a trial shows a gain, and sets parts that are noise aside.
//! 4. [`encode_unfiltered`] codes what is left, by the level's [`Goal`]:
//!
//! | Goal | Levels | Tries, in this order |
//! |---|---|---|
//! | `Searchable` | any, with `--index` | The indexed method, always |
//! | `Fast` | 1 to 6 | The indexed method. Where bzip2 would beat that, records. Failing those, a small block gets `mix1` if that is much smaller |
//! | `Small` | 7 to 9 | Records. Unless they clearly win, the sort too, without rare repeats, and the smaller result is kept |
//!
//! A method that is newer than the recipe's [`Version`] is never tried. The measurements behind each
//! decision are in [`trial`], and in `records::trial` for records.

use super::filtered::Filtered;
use super::indexed::{self, Granularity};
use super::mixed::{self, Sorted};
use super::rare_repeats::Reduced;
use super::records::{Layout, Room};
use super::survey::{self, Table};
use super::{Coder, Method, Text, Version, Workspace, records, trial};
use crate::entropy::mixing::Strength;
use crate::error::Result;
use crate::transform::filter::Filter;
use crate::transform::filter::span::{self, Span};
use crate::transform::repeats::rare::Effort;

/// A shorter text, or one with a smaller payload, is not indexed unasked: the indexed method's tables
/// would be a large share of it, and scanning it is quick anyway.
pub(super) const MIN_INDEXED: usize = 192 << 10;
const MIN_INDEXED_PAYLOAD: usize = 40 << 10;

/// Shorter records are not made searchable. What a search needs would add several percent to their size,
/// and decoding them is quick anyway.
const MIN_SEARCHABLE_RECORDS: usize = 64 << 10;

/// From this length on, the fast levels always index a block, for the sake of speed and search.
const ALWAYS_INDEXED: usize = 1 << 20;

/// A shorter block is mixed if that takes at most this percentage of its indexed size, as it does on
/// binary records.
const MIXING_PAYS: usize = 75;

/// Where mixing takes at most this percentage of the indexed size, the indexed method is larger than
/// bzip2, as it is on small logs and on sorted numbers. Records are then tried in its place.
const INDEX_BEATS_BZIP2: usize = 93;

/// The records that the fast levels write.
const FAST_RECORDS: Method = Method::Records(Strength::Light, Layout::Searchable);

/// At level 7, records may grow by this percentage for strings that decode quickly. That halves the time of
/// a search that finds nothing.
const QUICK_SEARCH_PERCENT: usize = 1;

/// In a stream no longer than this, a search takes a few milliseconds however its blocks are indexed.
const SHORT_STREAM: u64 = 8 << 20;

/// Filters must cover one byte in this many of a block. Less would save little, and it would cost the
/// block its place in version 1 of the format, and an index that can tell where a hit is.
const MIN_FILTERED_SHARE: usize = 32;

/// That share for noise, which is higher because storing it saves mainly time.
const MIN_NOISE_SHARE: usize = 16;

/// That share for a filter that is applied to a whole block, because the format's version has no spans.
const MIN_WHOLE_SHARE: usize = 8;

/// How many runs of a column are coded to estimate its mixed size: at the fast levels, and for a comparison
/// with records.
const ROUGH_ESTIMATE: usize = 1 << 13;
const QUICK_ESTIMATE: usize = 1 << 15;

/// What a compression level aims at.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Goal {
    /// Speed, and blocks that can be searched.
    Fast,
    /// Search above all: every block is indexed, this finely.
    Searchable(Granularity),
    /// Size, by context mixing of this strength.
    Small(Strength),
}

/// What the survey has learnt about a block's place in its stream. Only [`Goal::Fast`] heeds it.
#[derive(Clone, Copy, Debug)]
enum Setting {
    /// It is the whole stream so far, or there was no survey.
    Alone,
    /// It is one of several. Mixing one small block of many would save little, and every search would
    /// wait for it.
    AmongOthers,
    /// It is a long block in a stream of at most [`SHORT_STREAM`] bytes. Larger segments will do there,
    /// which saves 0.4 to 1%.
    InShortStream,
    /// It is a small block of a sorted table of numbers.
    SortedNumbers,
}

/// All that decides a block's method, beside its text.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Recipe {
    pub goal: Goal,
    /// The newest version of the format whose methods may be written.
    pub newest: Version,
    setting: Setting,
}

impl Recipe {
    pub const fn new(goal: Goal) -> Self {
        Self { goal, newest: Version::NEWEST, setting: Setting::Alone }
    }

    fn allows(self, method: Method) -> bool {
        method.version() <= self.newest
    }

    /// Cuts `text` into blocks, and gives each its recipe. `stream_len` is the length of the stream up to
    /// the end of `text`.
    pub fn cut(self, text: &[u8], stream_len: u64) -> Vec<(&[u8], Self)> {
        let is_fast = matches!(self.goal, Goal::Fast);
        if is_fast && text.len() < MIN_INDEXED {
            return vec![(text, self)];
        }
        let with_recipe = |(block, table): (_, Option<Table>)| {
            let setting = match <[u8]>::len(block) {
                _ if table == Some(Table::Numeric) => Setting::SortedNumbers,
                len if len > ALWAYS_INDEXED && stream_len <= SHORT_STREAM => Setting::InShortStream,
                len if len as u64 == stream_len => Setting::Alone,
                _ => Setting::AmongOthers,
            };
            (block, Self { setting, ..self })
        };
        // Levels 7 to 9 code a sorted table as records, so they need no small blocks for it.
        survey::cut(text, is_fast).into_iter().map(with_recipe).collect()
    }
}

/// Codes a text of 1 to [`MAX_LEN`](super::MAX_LEN) bytes, or stores it if coding would not shrink it.
pub(crate) fn encode_or_store(
    mut text: Text,
    recipe: Recipe,
    workspace: &mut Workspace,
) -> Result<(Method, Vec<u8>)> {
    if !survey::is_noise(&text) {
        let (method, payload) = encode_in_place(&mut text, recipe, workspace)?;
        if payload.len() < text.len() {
            return Ok((method, payload));
        }
        if matches!(method, Method::Filtered(..) | Method::Mixed(_, Some(_))) {
            // The filters have written over the text, which decoding gives back.
            super::decode(method, &payload, text.writable(), workspace)?;
        }
    }
    // Adding one to each byte hides the markers of an archive stored inside this one from recovery.
    Ok((Method::Stored, text.iter().map(|byte| byte.wrapping_add(1)).collect()))
}

/// Like [`encode_or_store`], but the payload may be longer than the text.
#[cfg(any(test, feature = "unstable-stages"))]
pub(crate) fn encode(text: &[u8], recipe: Recipe, workspace: &mut Workspace) -> Result<(Method, Vec<u8>)> {
    encode_in_place(&mut Text::Kept(text), recipe, workspace)
}

/// If the method has a filter or noise, `text` is left as garbage.
fn encode_in_place(text: &mut Text, recipe: Recipe, workspace: &mut Workspace) -> Result<(Method, Vec<u8>)> {
    let has_spans = recipe.allows(Method::Filtered(Coder::Indexed, None));
    if matches!((recipe.goal, has_spans), (Goal::Searchable(_), _) | (Goal::Fast, false)) {
        return encode_unfiltered(text, recipe, workspace);
    }
    let mut spans = span::find(text, matches!(recipe.goal, Goal::Fast), |span| {
        trial::filter_pays(span, text, workspace)
    })?;
    if let (Goal::Small(strength), false) = (recipe.goal, has_spans) {
        let whole = encode_with_one_filter(text, &spans, strength, workspace)?;
        return whole.map_or_else(|| encode_unfiltered(text, recipe, workspace), Ok);
    }
    if span::covered(&spans) < text.len() / MIN_FILTERED_SHARE {
        spans.clear();
    }
    let min_noise = text.len() / MIN_NOISE_SHARE;
    match Filtered::new(text, spans, min_noise, &mut workspace.transform.column)? {
        Some(filtered) => {
            encode_unfiltered(filtered.inner_text, recipe, workspace).map(|inner| filtered.wrap(inner))
        }
        None => encode_unfiltered(text, recipe, workspace),
    }
}

/// Levels 7 to 9 before version 3, where a block can have one filter, for its whole text. `None` if none
/// of those has enough of the `spans`.
fn encode_with_one_filter(
    text: &[u8],
    spans: &[Span],
    strength: Strength,
    workspace: &mut Workspace,
) -> Result<Option<(Method, Vec<u8>)>> {
    let main = span::main_kind(spans.iter()).filter(|&(_, covered)| covered >= text.len() / MIN_WHOLE_SHARE);
    let filter = main.and_then(|(kind, _)| Filter::of_kind(kind));
    let Some(filtered) = filter.and_then(|filter| filter.apply(text)) else { return Ok(None) };
    Ok(Some((Method::Mixed(strength, filter), Sorted::new(&filtered, filter, workspace)?.write(strength))))
}

/// Codes a text that has no spans to filter, or that has been through its filters.
fn encode_unfiltered(text: &[u8], recipe: Recipe, workspace: &mut Workspace) -> Result<(Method, Vec<u8>)> {
    match recipe.goal {
        Goal::Searchable(granularity) => index(text, granularity, workspace),
        Goal::Fast => encode_fast(text, recipe, workspace),
        Goal::Small(strength) => encode_small(text, strength, recipe, workspace),
    }
}

fn index(text: &[u8], granularity: Granularity, workspace: &mut Workspace) -> Result<(Method, Vec<u8>)> {
    Ok((Method::Indexed, indexed::encode(text, granularity, workspace)?))
}

/// Levels 1 to 6.
fn encode_fast(text: &[u8], recipe: Recipe, workspace: &mut Workspace) -> Result<(Method, Vec<u8>)> {
    let granularity = match recipe.setting {
        Setting::SortedNumbers => return encode_short(text, recipe, workspace),
        Setting::Alone if text.len() < ALWAYS_INDEXED => return encode_short(text, recipe, workspace),
        Setting::Alone | Setting::AmongOthers => Granularity::DEFAULT,
        Setting::InShortStream => Granularity::COARSE,
    };
    let (method, payload) = index(text, granularity, workspace)?;
    // The trial would sort all of a short block again, which doubles the time for a sorted table.
    if text.len() >= ALWAYS_INDEXED
        && trial::bzip2_codes_numbers_better(text, payload.len(), workspace)?
        && let Some(records) = fast_records(text, recipe, 0, workspace)?
        && records.len() < payload.len()
    {
        return Ok((FAST_RECORDS, records));
    }
    Ok((method, payload))
}

/// Levels 1 to 6 for a short text, in which the indexed method's tables weigh more.
fn encode_short(text: &[u8], recipe: Recipe, workspace: &mut Workspace) -> Result<(Method, Vec<u8>)> {
    let bwt = mixed::transform(text, workspace)?;
    let samples = bwt.samples.clone();
    let indexed =
        (text.len() >= MIN_INDEXED).then(|| indexed::encode_column(text, bwt, Granularity::DEFAULT));
    let indexed = indexed.filter(|payload| payload.len() >= MIN_INDEXED_PAYLOAD);
    let column = workspace.transform.last_column();
    let mixed_size = indexed.as_ref().map_or(0, |_| trial::mixed_size(column, ROUGH_ESTIMATE));
    let mixing_gains = |percent: usize, indexed: &[u8]| 100 * mixed_size <= percent * indexed.len();
    let (size_to_beat, sorted) = match indexed {
        Some(payload) if !mixing_gains(INDEX_BEATS_BZIP2, &payload) => return Ok((Method::Indexed, payload)),
        Some(payload) if !mixing_gains(MIXING_PAYS, &payload) => (mixed_size, (Method::Indexed, payload)),
        _ => {
            let payload = mixed::write_column(column, &samples, false, Strength::Light);
            (payload.len(), (Method::Mixed(Strength::Light, None), payload))
        }
    };
    let records = fast_records(text, recipe, size_to_beat, workspace)?;
    Ok(records
        .filter(|payload| payload.len() <= sorted.1.len())
        .map_or(sorted, |payload| (FAST_RECORDS, payload)))
}

/// The payload of [`FAST_RECORDS`], if the recipe allows those and the text suits them. It may grow to
/// `affordable_size` for the sake of faster searches.
fn fast_records(
    text: &[u8],
    recipe: Recipe,
    affordable_size: usize,
    workspace: &mut Workspace,
) -> Result<Option<Vec<u8>>> {
    if text.len() < MIN_SEARCHABLE_RECORDS || !recipe.allows(FAST_RECORDS) {
        return Ok(None);
    }
    Ok(records::attempt(text, Strength::Light, Layout::Searchable, Room::UpTo(affordable_size), workspace)?
        .map(|attempt| attempt.payload))
}

/// Levels 7 to 9: records or the mixing method, whichever is smaller.
fn encode_small(
    text: &[u8],
    strength: Strength,
    recipe: Recipe,
    workspace: &mut Workspace,
) -> Result<(Method, Vec<u8>)> {
    let is_searchable = text.len() >= MIN_SEARCHABLE_RECORDS && recipe.newest >= Version::V3;
    let layout = if is_searchable { Layout::Searchable } else { Layout::Plain };
    let as_records = Method::Records(strength, layout);
    let attempt = if recipe.allows(as_records) {
        let percent = if strength == Strength::Light { QUICK_SEARCH_PERCENT } else { 0 };
        records::attempt(text, strength, layout, Room::Percent(percent), workspace)?
    } else {
        None
    };
    let records = match attempt {
        Some(attempt) if attempt.surely_wins => return Ok((as_records, attempt.payload)),
        attempt => attempt.map(|attempt| attempt.payload),
    };
    let effort = if strength == Strength::Light { Effort::QUICK } else { Effort::THOROUGH };
    let reduced = Reduced::new(text, recipe.allows(Method::Repeats(strength)).then_some(effort), workspace)?;
    let mixed = || reduced.write(strength);
    let Some(records) = records else { return Ok(mixed()) };
    // A quick estimate can be a quarter too high, so only coding the column settles a closer race.
    let is_close = 4 * records.len() > 3 * reduced.estimate(QUICK_ESTIMATE);
    let smaller = is_close.then(mixed).filter(|(_, payload)| payload.len() <= records.len());
    Ok(smaller.unwrap_or((as_records, records)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_method_is_newer_than_the_recipe_allows() {
        let table: String = (0..7000).map(|i| format!("{},{}\n", 1_000_000 + 7 * i, i % 13)).collect();
        for newest in [Version::V1, Version::V2, Version::V3] {
            let recipe = Recipe { newest, ..Recipe::new(Goal::Small(Strength::Light)) };
            let (method, _) = encode(table.as_bytes(), recipe, &mut Workspace::default()).unwrap();
            assert_eq!(method.version(), newest);
        }
    }

    #[test]
    fn a_few_counters_do_not_get_a_whole_table_filtered() {
        let mut rng = fastrand::Rng::with_seed(9);
        let usual: Vec<[u32; 3]> = (0..50).map(|_| [0x0403_0201, rng.u32(..), rng.u32(..)]).collect();
        let counters = 2200..3260;
        let record = |i: u32| {
            if counters.contains(&i) { [7 * i, 1000 + 13 * i, 77 * i] } else { usual[rng.usize(..50)] }
        };
        let table: Vec<u8> = (0..5460).flat_map(record).flat_map(u32::to_le_bytes).collect();
        let workspace = &mut Workspace::default();
        let (_, chosen) = encode(&table, Recipe::new(Goal::Small(Strength::Light)), workspace).unwrap();
        assert!(100 * chosen.len() <= 101 * mixed::encode(&table, Strength::Light, workspace).unwrap().len());
    }

    #[test]
    fn a_filter_never_makes_a_block_notably_larger() {
        let mut rng = fastrand::Rng::with_seed(8);
        // These lines are equally long, as wrapped ones are, but their breaks are good context.
        let mut row = |i| format!("{i:08} {:>12} {:6}\n", ["north", "south"][rng.usize(..2)], rng.u16(..));
        let rows: String = (0..4000).map(&mut row).collect();
        // These repeats are long, but have so many copies that sorting them is cheaper.
        let templates: Vec<u8> = (0..7000).map(|_| rng.lowercase() as u8).collect();
        let page = |i: usize| [&templates[i % 7 * 300..][..900], &[rng.u8(..)]].concat();
        let pages: Vec<u8> = (0..200).flat_map(page).collect();
        let workspace = &mut Workspace::default();
        // Version 1 has no records, which would hide what the filters do.
        let recipe = Recipe { newest: Version::V1, ..Recipe::new(Goal::Small(Strength::Medium)) };
        for text in [rows.into_bytes(), pages] {
            let unfiltered = mixed::encode(&text, Strength::Medium, workspace).unwrap();
            let (_, chosen) = encode(&text, recipe, workspace).unwrap();
            assert!(100 * chosen.len() <= 101 * unfiltered.len());
        }
    }
}
