//! The rows and cells of CSV, TSV and their kin.

use super::{Field, MAX_QUOTED};

/// A record ends after this many cells, even within a line. No spreadsheet has more.
const MAX_CELLS: usize = 1 << 14;

/// The format has too few columns for a wider table, so all cells from this one on share a column.
pub(super) const FIRST_SHARED_CELL: usize = 240;

/// In a matrix, all cells from this one on share a column. The cells before it may be labels.
pub(super) const FIRST_MATRIX_CELL: usize = 4;

const DELIMITERS: [u8; 4] = *b"\t,;|";

/// The rows that are looked at in each region.
const ROWS: usize = 12;

/// The delimiter that cuts most rows of these regions into equally many cells.
pub(super) fn delimiter(regions: &[&[u8]], line_end: u8) -> Option<u8> {
    let tables = DELIMITERS
        .into_iter()
        .filter_map(|delimiter| Some((delimiter, width(regions, [delimiter, line_end])?)));
    // A semicolon, a tab or a bar counts double, because a table with those may have even more decimal
    // commas.
    let best = tables.max_by_key(|&(delimiter, width)| if delimiter == b',' { width } else { 2 * width });
    best.map(|(delimiter, _)| delimiter)
}

/// The number of cells that two thirds of the rows have, if that is more than one.
pub(super) fn width(regions: &[&[u8]], separators @ [delimiter, _]: [u8; 2]) -> Option<usize> {
    let mut widths = Vec::new();
    let mut cells = Vec::new();
    for region in regions {
        // Most text has no such byte, and is not worth reading row by row.
        if memchr::memchr(delimiter, region).is_none() {
            widths.extend([1; ROWS]);
            continue;
        }
        let mut start = 0;
        for _ in 0..ROWS {
            let row_start = start;
            cells.clear();
            start = row(region, start, separators, &mut cells);
            let line = &region[row_start..start];
            let is_json = matches!(line, [b'{' | b'[', ..] | [b' ', b'{', ..]);
            let has_tuples = delimiter == b','
                && [&b"),("[..], b"), ("].iter().any(|between| memchr::memmem::find(line, between).is_some());
            // A comma that ends a line, as in an indented object, starts no cell.
            let is_item = matches!(&cells[..], [_, last] if last.range.is_empty());
            widths.push(if is_json || has_tuples || is_item || cells.len() == MAX_CELLS {
                1
            } else {
                cells.len()
            });
            if start == region.len() {
                break;
            }
        }
    }
    widths.sort_unstable();
    let commonest = widths.chunk_by(usize::eq).max_by_key(|same| same.len())?;
    (commonest[0] > 1 && 3 * commonest.len() >= 2 * widths.len()).then_some(commonest[0])
}

/// Appends the cells of the row at `at`, each named by its number, and returns its end.
pub(super) fn row(
    text: &[u8],
    mut at: usize,
    [delimiter, line_end]: [u8; 2],
    fields: &mut Vec<Field>,
) -> usize {
    for cell in 0..MAX_CELLS {
        let start = at;
        // A doubled quote closes the cell and opens it again.
        while text.get(at) == Some(&b'"')
            && let Some(len) = memchr::memchr(b'"', &text[at + 1..text.len().min(at + MAX_QUOTED)])
        {
            at += len + 2;
        }
        at += text[at..].iter().take_while(|&&byte| byte != delimiter && byte != line_end).count();
        let is_last = text.get(at) != Some(&delimiter);
        let end = at - usize::from(is_last && text[start..at].ends_with(b"\r"));
        fields.push(Field { range: start..end, name: cell as u64 });
        at = text.len().min(at + 1);
        if is_last {
            break;
        }
    }
    at
}
