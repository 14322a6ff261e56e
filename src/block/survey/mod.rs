//! Cheap looks at a text before it is sorted, which decide where its blocks end.
//!
//! | Module | Asks |
//! |---|---|
//! | [`noise`] | Is sorting in vain, for the whole block or for parts of it? |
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
pub(super) use noise::noise_ranges;
pub(super) use sorted::Table;

use super::choice::MIN_INDEXED;

/// The shortest block that a cut may leave, and the length of a sorted table's blocks. Each block adds to
/// the time of a search, and shorter ones would not repay that.
const MIN_BLOCK: usize = 512 << 10;

/// The text is tested for being a sorted table in *regions* of this size. Every level's block size is a
/// multiple of it, so all levels cut a table in the same places.
const REGION: usize = 1 << 20;

/// Cuts `text` into blocks, and says of each whether it is part of a sorted table. Those are looked for
/// only `with_tables`.
pub(super) fn cut(text: &[u8], with_tables: bool) -> Vec<(&[u8], Option<Table>)> {
    let mut blocks = Vec::new();
    for (text, table) in if with_tables { tables(text) } else { vec![(text, None)] } {
        if table.is_none() {
            blocks.extend(changes::cut(text).into_iter().map(|block| (block, None)));
            continue;
        }
        // A short remainder goes with the block before it.
        let count = ((text.len() + MIN_BLOCK / 2) / MIN_BLOCK).max(1);
        let (full, last) = text.split_at((count - 1) * MIN_BLOCK);
        blocks.extend(full.chunks(MIN_BLOCK).chain([last]).map(|block| (block, table)));
    }
    blocks
}

/// Divides `text` into sorted tables and what lies between them.
fn tables(mut text: &[u8]) -> Vec<(&[u8], Option<Table>)> {
    let regions = text.chunks(REGION).filter(|region| region.len() >= MIN_INDEXED);
    let kinds: Vec<Option<Table>> = regions.map(sorted::table).collect();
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
