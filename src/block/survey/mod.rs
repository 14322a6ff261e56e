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
pub(super) use sorted::Table;

use super::choice::MIN_INDEXED;

/// The shortest block that a cut may leave, and the length of a sorted table's blocks. Each block adds to
/// the time of a search, and shorter ones would not repay that.
const MIN_BLOCK: usize = 512 << 10;

/// The text is tested for being a sorted table in *regions* of this size. Every level's block size is a
/// multiple of it, so all levels cut a table in the same places.
const REGION: usize = 1 << 20;

/// Fewer regions of a table than this, amid other text, are not worth parting that text for.
const MIN_TABLE_REGIONS: usize = 4;

/// What to look for beside changes of content.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    /// Sorted tables, which get small blocks.
    pub tables: bool,
    /// Places where one filter stops suiting the text, since a block has only one.
    pub filters: bool,
}

/// Cuts `text` into blocks, and says of each whether it is part of a sorted table.
pub(super) fn cut(text: &[u8], wanted: Wanted) -> Vec<(&[u8], Option<Table>)> {
    let mut blocks = Vec::new();
    for (text, table) in if wanted.tables { tables(text) } else { vec![(text, None)] } {
        if table.is_none() {
            blocks.extend(changes::cut(text, wanted.filters).into_iter().map(|block| (block, None)));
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
