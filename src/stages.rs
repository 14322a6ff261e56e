//! Single stages, for `bwz explain`, the benchmarks and the fuzzers. Any release may change these.

use std::cell::RefCell;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use crate::block::indexed::{self, Geometry, Granularity};
use crate::block::long::write::{CodedPart, LongBlock};
use crate::block::lookup::PartSummary;
use crate::block::rare_repeats::Reduced;
use crate::block::{self, Coder, Goal, Method, Recipe, Workspace, records, survey};
use crate::buffer::Buffer;
use crate::entropy::mixing::{self, Strength};
use crate::error::{Result, SKIPS_CHECKSUMS};
use crate::format::{UnplacedFrame, Writer};
pub use crate::search::grep::members::{MAX_HELD_MEMBER, MemberFilter, Verdict};
pub use crate::tar::verify::TableCheck;
use crate::transform::filter::Filter;
pub use crate::transform::plain;
use crate::transform::repeats::Repeat;
use crate::transform::repeats::rare::Effort;
use crate::transform::{bwt, inverse, runs, sort};

/// A block's method, as the format numbers it, and its payload.
pub type CodedBlock = (u8, Vec<u8>);

/// From now on, a build with `--cfg fuzzing` takes every checksum of a `.bwz` for right.
pub fn skip_checksums() {
    SKIPS_CHECKSUMS.store(true, Ordering::Relaxed);
}

/// Has a build with `--cfg fuzzing` read indexed blocks in one of four ways, wherever it can. The cost model
/// would always decode a tiny block whole.
#[cfg_attr(not(fuzzing), expect(unused_variables))]
pub fn force_way(number: u8) {
    #[cfg(fuzzing)]
    {
        use indexed::cost::{FORCED, Way};
        FORCED.set(Some([Way::Segments, Way::Runs, Way::Phrases].get(usize::from(number % 4)).copied()));
    }
}

/// Decodes a block of `len` bytes, which is not 0. Like a worker, each thread reuses one workspace.
pub fn decode_block(method: u8, payload: &[u8], len: usize) -> Result<Vec<u8>> {
    thread_local!(static WORKSPACE: RefCell<Workspace> = RefCell::default());
    let (method, mut text) = (Method::from_byte(method)?, vec![0xaa; len]);
    WORKSPACE.with_borrow_mut(|workspace| block::decode(method, payload, &mut text, workspace)).map(|()| text)
}

/// Whether our sorts give what `libsais` gives. They may also give up, which counts as agreeing.
pub fn sorts_agree(text: &[u8], sample_shift: u32) -> bool {
    sort::compare_sorts(text, 0, sample_shift, &mut Vec::new())
        .is_ok_and(|verdicts| !verdicts.contains(&Some(false)))
}

/// An archive of indexed blocks with tiny segments, which no option asks for.
pub fn finely_indexed(text: &[u8], block_size: usize, lanes: usize) -> Result<Vec<u8>> {
    let recipe = Recipe::new(Goal::Searchable(Granularity {
        geometry: Geometry { lanes, segment_runs: 2 * lanes },
        sample_shift: Some(4),
    }));
    let mut archive = Vec::new();
    let mut writer = Writer::default();
    let mut workspace = Workspace::default();
    for block in text.chunks(block_size) {
        writer
            .write(UnplacedFrame::new(block, block::encode(block, recipe, &mut workspace)?), &mut archive)?;
    }
    writer.finish(&mut archive).map(|()| archive)
}

/// Whether every filter restores `data`. Each is also made to invert `data` as if it were filtered
/// text, with `growth` bytes to fill, which may fail but must not panic.
pub fn filters_invert(data: &[u8], growth: usize) -> bool {
    [Filter::X86, Filter::Unwrap, Filter::Matches].into_iter().all(|filter| {
        let invert = |filtered: &[u8], len: usize| {
            let mut text = [&vec![0; len - filtered.len()], filtered].concat();
            filter.invert(&mut text, filtered.len()).map(|()| text)
        };
        let _ = invert(data, data.len() + growth);
        filter.apply(data).is_none_or(|filtered| invert(&filtered, data.len()).is_ok_and(|text| text == data))
    })
}

/// A block with arbitrary filters on arbitrary spans. `choices` decides which, and `damage` may change the
/// filtered text.
pub fn as_filtered(
    text: &[u8],
    is_indexed: bool,
    choices: &[u8],
    damage: impl FnOnce(&mut [u8]),
) -> Result<CodedBlock> {
    let mut choices = choices.as_chunks().0.iter().map(|&pair| usize::from(u16::from_le_bytes(pair)));
    let choose = &mut |limit| choices.next().unwrap_or(0) % limit;
    block::filtered::forced::encode(text, coder(is_indexed), choose, damage).map(numbered)
}

/// A block of rare repeats. Each of `repeats` is a gap, a length and a distance, and need not fit the `kept` text.
pub fn as_rare_repeats(repeats: &[[u32; 3]], kept: &[u8]) -> Result<CodedBlock> {
    block::forced::rare_repeats(&list(repeats), kept).map(numbered)
}

/// The same for a long block, which claims to hold `text`, and has its kept text in these `parts`.
pub fn as_long<'a>(
    text: &[u8],
    is_indexed: bool,
    repeats: &[[u32; 3]],
    parts: impl Iterator<Item = &'a [u8]>,
) -> Result<CodedBlock> {
    block::forced::long(text, list(repeats), parts, coder(is_indexed)).map(numbered)
}

fn list(repeats: &[[u32; 3]]) -> Vec<Repeat> {
    repeats.iter().map(|&[gap, len, distance]| Repeat { gap, len, distance }).collect()
}

fn coder(is_indexed: bool) -> Coder {
    if is_indexed { Coder::Indexed } else { Coder::Mixed(Strength::Light) }
}

fn numbered((method, payload): (Method, Vec<u8>)) -> CodedBlock {
    (method.to_byte(), payload)
}

/// An archive of one block that is coded as records, whether that pays or not. `None` if the format
/// does not allow it.
pub fn as_records(text: &[u8], searchable: bool) -> Result<Option<Vec<u8>>> {
    let layout = records_layout(searchable);
    let Some(payload) = records::forced::encode(text, layout)? else { return Ok(None) };
    let mut archive = Vec::new();
    let mut writer = Writer::new(Recipe::new(Goal::Small(Strength::Light)));
    writer
        .write(UnplacedFrame::new(text, (Method::Records(Strength::Light, layout), payload)), &mut archive)?;
    writer.finish(&mut archive).map(|()| Some(archive))
}

/// The sections of `text` as records: its strings, code, ranges and random words.
pub fn write_records(text: &[u8], searchable: bool) -> Option<[Vec<u8>; 4]> {
    records::forced::write_part(text, records_layout(searchable))
}

/// The text of `len` bytes that such `sections` give, and whether a search would look in it for each of `literals`.
pub fn read_records(
    sections: [&[u8]; 4],
    searchable: bool,
    len: usize,
    literals: &[&[u8]],
) -> Result<(Vec<u8>, Vec<bool>)> {
    records::forced::read_part(sections, records_layout(searchable), len, literals)
}

fn records_layout(searchable: bool) -> records::Layout {
    if searchable { records::Layout::Searchable } else { records::Layout::Plain }
}

/// Codes `text` as a long block, or else without its rare repeats, lets `damage` change the payload, and decodes
/// that. `None` if the text has too few repeats.
pub fn through_repeats(
    text: &[u8],
    is_long: bool,
    damage: impl FnOnce(&mut Vec<u8>),
) -> Option<Result<Vec<u8>>> {
    let mut workspace = Workspace::default();
    let mut restored = text.to_vec();
    let (method, mut payload) = if is_long {
        let part_len = text.len().div_ceil(3);
        let long = LongBlock::plan(text, part_len).ok()??;
        let parts = long.take_out(&mut restored).chunks(part_len).map(|part| {
            let (method, payload) = block::encode(part, Recipe::new(Goal::Fast), &mut workspace).ok()?;
            Some(CodedPart { method, payload, summary: PartSummary::of(part) })
        });
        long.join(parts.collect::<Option<_>>()?)
    } else {
        let coded = Reduced::new(text, Some(Effort::THOROUGH), &mut workspace).ok()?.write(Strength::Light);
        Some(coded).filter(|(method, _)| matches!(method, Method::Repeats(_)))?
    };
    damage(&mut payload);
    restored.fill(0);
    Some(block::decode(method, &payload, &mut restored, &mut workspace).map(|()| restored))
}

/// Times the stages of one block on one thread, each at its best of `rounds`. `text` is not empty.
pub fn time(text: &[u8], rounds: usize) -> Result<Vec<(&'static str, Duration)>> {
    let mut input = Buffer::default();
    let mut output = Buffer::default();
    let mut workspace = Workspace::default();
    input.extend(text, text.len())?;
    let (text, output) = (&input[..], output.reset(text.len())?);
    let mut best: Vec<(&'static str, Duration)> = Vec::new();
    for _ in 0..rounds {
        let mut started = Instant::now();
        let mut lap = |name: &'static str| {
            let took = std::mem::replace(&mut started, Instant::now()).elapsed();
            match best.iter_mut().find(|stage| stage.0 == name) {
                Some(stage) => stage.1 = stage.1.min(took),
                None if name.is_empty() => {}
                None => best.push((name, took)),
            }
        };
        std::hint::black_box((Recipe::new(Goal::Fast).cut(text, u64::MAX), survey::is_noise(text)));
        lap("survey");
        sort::libsais_bwt(text, output, workspace.transform.rows.words(text.len() + 1024)?)?;
        lap("libsais's BWT");
        let bwt = bwt::transform(text, 0, 15, &mut workspace.transform)?;
        lap("our BWT");
        let column = bwt.last_column.to_vec();
        let samples = bwt.samples.clone();
        lap("");
        let payload = indexed::encode_column(text, bwt, Granularity::DEFAULT);
        lap("runs, recencies and rANS");
        block::decode(Method::Indexed, &payload, output, &mut workspace)?;
        lap("decode, walk included");
        let table = workspace.transform.rows.words(text.len())?;
        let first_rows = inverse::fill_table(&column, table);
        lap("");
        inverse::walk(table, &first_rows, &samples, output);
        lap("walk");
        for (name, strength) in [("mix1", Strength::Light), ("mix3", Strength::Full)] {
            std::hint::black_box(
                runs::cut(&column, 1 << 21)
                    .into_iter()
                    .map(|segment| mixing::encode(segment, strength).len())
                    .sum::<usize>(),
            );
            lap(name);
        }
    }
    Ok(best)
}
