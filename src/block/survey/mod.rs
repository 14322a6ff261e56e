//! Cheap looks at a text before it is sorted, which decide where its blocks end.
//!
//! | Module | Asks |
//! |---|---|
//! | [`noise`] | Is sorting in vain? |
//! | [`changes`] | Where does the content change? |
//! | [`sorted`] | Is it a sorted table, which wants small blocks? |
//! | [`rsyncable`] | Where can a block end, so that it still does after an edit? |
//!
//! All count in integers, so that every machine cuts in the same places.

mod changes;
mod noise;
pub(crate) mod rsyncable;
mod sorted;

pub(crate) use noise::is_noise;
use sorted::Table;

use super::indexed::Granularity;
use super::{MIN_INDEXED, Recipe};

/// The least block that a cut may leave. Below it, more blocks cost a search more than they save.
const MIN_BLOCK: usize = 512 << 10;

/// Each *region* of this size is a sorted table or not. Every level's block size is a multiple of
/// it, so all levels cut a table in the same places.
const REGION: usize = 1 << 20;

/// Fewer regions of a table than this, amid other text, are not worth parting that text for.
const MIN_TABLE_REGIONS: usize = 4;

/// In a stream no longer than this, a search takes a few milliseconds however its blocks are indexed.
const SHORT_STREAM: u64 = 8 << 20;

/// Cuts `text` into blocks, and says how to code each. `stream_len` is the length of the stream up
/// to the end of `text`.
pub(crate) fn cut(text: &[u8], recipe: Recipe, stream_len: u64) -> Vec<(&[u8], Recipe)> {
    if !matches!(recipe, Recipe::Fast) || text.len() < MIN_INDEXED {
        return changes::cut(text, recipe).into_iter().map(|block| (block, recipe)).collect();
    }
    let mut blocks = Vec::new();
    for (text, table) in tables(text) {
        let Some(table) = table else {
            let others = changes::cut(text, recipe).into_iter();
            blocks.extend(others.map(|block| (block, fast_recipe(block.len(), stream_len))));
            continue;
        };
        // A short remainder goes with the block before it.
        let count = ((text.len() + MIN_BLOCK / 2) / MIN_BLOCK).max(1);
        let (full, last) = text.split_at((count - 1) * MIN_BLOCK);
        blocks.extend(full.chunks(MIN_BLOCK).chain([last]).map(|block| match table {
            Table::Numeric => (block, Recipe::Numeric),
            Table::Other => (block, fast_recipe(block.len(), stream_len)),
        }));
    }
    blocks
}

/// Divides `text` into sorted tables and what lies between them.
fn tables(mut text: &[u8]) -> Vec<(&[u8], Option<Table>)> {
    let regions = text.chunks(REGION).filter(|region| region.len() >= MIN_INDEXED);
    let mut kinds: Vec<Option<Table>> = regions.map(sorted::table).collect();
    if kinds.iter().flatten().count() < MIN_TABLE_REGIONS.min(kinds.len().div_ceil(2)) {
        kinds.fill(None);
    }
    let mut tables = Vec::new();
    let mut alike = kinds.chunk_by(Option::eq).peekable();
    while let Some(regions) = alike.next() {
        let table;
        (table, text) =
            text.split_at(if alike.peek().is_some() { regions.len() * REGION } else { text.len() });
        tables.push((table, regions[0]));
    }
    tables
}

/// How the fast levels code a block of `len` bytes, which is long enough to be indexed.
fn fast_recipe(len: usize, stream_len: u64) -> Recipe {
    if len > REGION && stream_len <= SHORT_STREAM {
        Recipe::Searchable(Granularity::COARSE)
    } else if len as u64 == stream_len {
        Recipe::Fast
    } else {
        // Mixing one small block of many would save little, and every search would wait for it.
        Recipe::Searchable(Granularity::DEFAULT)
    }
}
