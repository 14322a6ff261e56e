//! Recognising sorted tables, which want small blocks.
//!
//! The transform forgets the order of lines. In `1041,a` `1042,b` `1043,c`, the rows that start with
//! `42,` are preceded by `10` only as long as the block ends before line 1142. So each doubling of a
//! sorted table's block costs a little over one bit a line. Most text gains more than that from the
//! repeats that a larger block holds. A table of short lines with few distant repeats does not: in large
//! blocks, the Unicode tables are 11% larger, and a CSV of serial numbers 42%.

use std::cmp::Ordering;

use crate::transform::anchors;

/// The lines that are compared with their neighbours come from this many bursts of this many bytes.
const BURSTS: usize = 4;
const BURST: usize = 2 << 10;

/// With fewer lines than this in all bursts, they are too long for their order to matter.
const MIN_LINES: usize = 24;

/// A table that is not numeric has lines of at most `MAX_LINE` bytes on average, and at least one digit
/// in `DIGIT_SHARE` bytes.
const MAX_LINE: usize = 64;
const DIGIT_SHARE: usize = 5;

/// The sorted word must be among this many at the start of a line.
const WORDS: usize = 16;

/// Distant repeats are sought in the first `PROBE` bytes. A repeat counts if it has `REPEAT_LEN` bytes
/// beyond the text that all lines share, and if its nearest copy is more than `DISTANT` bytes back. One
/// position in `ANCHOR_RATE` is checked.
const PROBE: usize = 512 << 10;
const REPEAT_LEN: usize = 16;
const DISTANT: usize = 32 << 10;
const ANCHOR_RATE: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::block) enum Table {
    /// Mostly digits, or JSON in which only the digits vary. These may be mixed instead of indexed, which
    /// saves 24% of a CSV of serial numbers and 5% of such JSON.
    Numeric,
    /// Short lines with some digits, such as the Unicode tables.
    Other,
}

/// The kind of sorted table that `text` is, if small blocks suit it. `text` has at least `BURSTS * BURST`
/// bytes.
pub(super) fn table(text: &[u8]) -> Option<Table> {
    let bursts =
        text.chunks_exact(text.len() / BURSTS).map(|share| &share[(share.len() - BURST) / 2..][..BURST]);
    let neighbours: Vec<[&[u8]; 2]> = bursts.flat_map(neighbouring_lines).collect();
    if neighbours.len() < MIN_LINES {
        return None;
    }
    let count = |is_counted: fn(&u8) -> bool| {
        neighbours.iter().flat_map(|[line, _]| *line).filter(|byte| is_counted(byte)).count()
    };
    let len = count(|_| true) + neighbours.len();
    let digits = count(u8::is_ascii_digit);
    let alike = neighbours.iter().filter(|[line, next]| {
        line.iter().filter(|byte| is_text(byte)).eq(next.iter().filter(|byte| is_text(byte)))
    });
    let only_numbers_vary = 10 * alike.count() >= 9 * neighbours.len();
    let is_json = neighbours.iter().all(|[line, _]| matches!(line.trim_ascii_start(), [b'{' | b'[', ..]));
    let table = if 2 * digits >= len || is_json && only_numbers_vary {
        Table::Numeric
    } else if DIGIT_SHARE * digits >= len && len <= MAX_LINE * neighbours.len() {
        Table::Other
    } else {
        return None;
    };
    let shared_len = if only_numbers_vary { count(is_text) / neighbours.len() } else { 0 };
    let line_len = len / neighbours.len();
    (has_sorted_word(&neighbours) && has_few_repeats(text, REPEAT_LEN + shared_len, line_len))
        .then_some(table)
}

/// Whether a byte is no part of a number, nor what separates the cells of a table.
fn is_text(byte: &u8) -> bool {
    !byte.is_ascii_digit() && !b"-.,;\t".contains(byte)
}

/// Each whole line of a burst, paired with the next. In a burst without newlines, the items of a JSON
/// array count as lines. A sorted array on one line would otherwise be 21% larger.
fn neighbouring_lines(burst: &[u8]) -> Vec<[&[u8]; 2]> {
    let end = [b'\n', b'}', b']'].into_iter().find(|&end| memchr::memchr(end, burst).is_some());
    let mut lines = Vec::new();
    let mut start = None;
    for at in memchr::memchr_iter(end.unwrap_or(b'\n'), burst) {
        let line = start.replace(at + 1).map(|start| &burst[start..at]);
        lines.extend(line.map(|line| line.strip_prefix(b",").unwrap_or(line)));
    }
    lines.array_windows().copied().collect()
}

/// Whether some column is sorted: the n-th word often changes from line to line, and nearly always in the
/// same direction. Small blocks would add 9% to a table of numbers in random order.
fn has_sorted_word(neighbours: &[[&[u8]; 2]]) -> bool {
    let mut rises = [0; WORDS];
    let mut falls = [0; WORDS];
    for lines in neighbours {
        let [words, next_words] = lines
            .map(|line| line.split(|byte| !byte.is_ascii_alphanumeric()).filter(|word| !word.is_empty()));
        for (position, (word, next)) in words.zip(next_words).take(WORDS).enumerate() {
            // Comparing the lengths first puts 9 before 10.
            match (word.len(), word).cmp(&(next.len(), next)) {
                Ordering::Less => rises[position] += 1,
                Ordering::Greater => falls[position] += 1,
                Ordering::Equal => {}
            }
        }
    }
    rises.into_iter().zip(falls).any(|(rises, falls): (usize, usize)| {
        rises.max(falls) >= 8 * rises.min(falls) + neighbours.len() / 16
    })
}

/// Whether `text` has fewer distant repeats of `len` bytes than it has lines of `line_len` bytes. A
/// sorted table with many, such as a timetable of flights, would be 35% larger in small blocks. The
/// search stops as soon as it has found too many.
fn has_few_repeats(text: &[u8], len: usize, line_len: usize) -> bool {
    let probe = &text[..text.len().min(PROBE)];
    let is_distant_repeat = |&(earlier, later): &(usize, usize)| {
        later - earlier > DISTANT && text[later..].starts_with(&text[earlier..text.len().min(earlier + len)])
    };
    let mut repeats = anchors::repeats::<REPEAT_LEN>(probe, ANCHOR_RATE).filter(is_distant_repeat);
    repeats.nth(probe.len() / line_len / ANCHOR_RATE).is_none()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn table_of(line: impl FnMut(usize) -> String) -> Option<Table> {
        table((100_000..120_000).map(line).collect::<String>().as_bytes())
    }

    #[test]
    fn a_sorted_word_makes_a_table_unless_other_cells_repeat() {
        let mut rng = fastrand::Rng::with_seed(24);
        assert_eq!(table_of(|i| format!("{},{i}\n", rng.u16(..))), Some(Table::Numeric));
        assert_eq!(
            table_of(|i| format!("{{\"serial\": {}, \"weight\": {}}}, ", 500_000 - i, rng.u8(..))),
            Some(Table::Numeric)
        );
        assert_eq!(
            table_of(|i| format!("U+{i:X}\tk{}\t{}\n", rng.alphabetic(), rng.u8(..))),
            Some(Table::Other)
        );
        assert_eq!(table_of(|_| format!("{},{}\n", rng.u16(..), rng.u16(..))), None);
        assert_eq!(
            table_of(|i| format!("{i},{}\n", fastrand::Rng::with_seed(rng.u64(..3000)).u64(..))),
            None
        );
    }
}
