//! Block sorting, written for reading. Start here.
//!
//! These are the steps of Burrows and Wheeler (1994; see `docs/sources.md`), in their order and with no
//! thought for speed. `bwz explain` prints from them, and the tuned code is tested against them.
//! `docs/architecture.md` leads from each step to its tuned twin.
//!
//! ```text
//! text                b a n a n a $
//! 1. sorted suffixes  6 5 3 1 0 4 2        $, a$, ana$, anana$, banana$, na$, nana$
//! 2. last column      a n n b $ a a        the symbol before each of those
//! 3. move to front    0 2 0 2   2 0        a byte that has just been seen gets a small number
//! 4. runs             (0,1) (2,2) (2,1) (2,2)
//! 5. the way back     rows 4 0 1 5 2 6 3   which spell the text backwards
//! ```
//!
//! Sorting puts similar suffixes side by side, and similar suffixes tend to follow the same byte: in
//! English, most suffixes that start with `he ` follow a `t`. So the last column has long runs and few
//! surprises. Steps 3 and 4 turn that into small numbers, which an entropy coder stores in few bits.
//!
//! An archive differs in two small ways. It takes steps 3 and 4 from the column's end, for a reason that
//! `block/indexed/segment_encoder.rs` gives. And its walk starts at row 0, where the `$` row always leads.

use std::ops::Range;

/// A byte, or `None` for the *sentinel* `$`, which ends the text. `None` sorts before every byte.
pub type Symbol = Option<u8>;

/// Step 1. The positions of the text's suffixes, in sorted order: the *suffix array*.
///
/// Each entry is a *row*. Row 0 is the suffix that holds only the sentinel. Slices compare as if a
/// sentinel followed them, so none has to be added.
pub fn sort_suffixes(text: &[u8]) -> Vec<usize> {
    let mut suffixes: Vec<usize> = (0..=text.len()).collect();
    suffixes.sort_by_key(|&position| &text[position..]);
    suffixes
}

/// Step 2. The symbol before each row's suffix. This is the Burrows-Wheeler transform.
///
/// Think of the text as a ring, so that the sentinel comes before the whole text. If each row is
/// written out once around the ring, these symbols are the last column of that table.
pub fn last_column(text: &[u8], suffixes: &[usize]) -> Vec<Symbol> {
    suffixes.iter().map(|&position| text[..position].last().copied()).collect()
}

/// Step 3. Each byte's *recency*: its place in `list`, to whose front it then moves.
///
/// The list must hold every byte that occurs. A byte that repeats the one before it has recency 0.
pub fn move_to_front(bytes: &[u8], mut list: Vec<u8>) -> Vec<usize> {
    let mut recencies = Vec::new();
    for &byte in bytes {
        let recency = list.iter().position(|&listed| listed == byte).expect("the list holds every byte");
        list.remove(recency);
        list.insert(0, byte);
        recencies.push(recency);
    }
    recencies
}

/// Step 4. A *pair* for each run of equal bytes: the recency of its first byte, and its length.
///
/// The zeros that follow a recency are the rest of its run, so they need only be counted.
pub fn code_runs(recencies: &[usize]) -> Vec<(usize, usize)> {
    recencies.chunk_by(|_, &next| next == 0).map(|run| (run[0], run.len())).collect()
}

/// Undoes steps 4 and 3, given the `list` that step 3 began with.
pub fn decode_runs(pairs: &[(usize, usize)], mut list: Vec<u8>) -> Vec<u8> {
    let mut bytes = Vec::new();
    for &(recency, length) in pairs {
        let byte = list.remove(recency);
        list.insert(0, byte);
        bytes.extend(std::iter::repeat_n(byte, length));
    }
    bytes
}

/// *C*: the first row whose suffix starts with `symbol`. The rows are sorted, and the column holds
/// each symbol of the text once, so that is the number of smaller symbols in it.
pub fn first_row(column: &[Symbol], symbol: Symbol) -> usize {
    column.iter().filter(|&&other| other < symbol).count()
}

/// *Rank*: how often `symbol` occurs in the column above `row`.
pub fn rank(column: &[Symbol], symbol: Symbol, row: usize) -> usize {
    column[..row].iter().filter(|&&other| other == symbol).count()
}

/// *LF*, from last to first: the row of the suffix that starts one position to the left of `row`'s.
///
/// That suffix is the row's last symbol, say `a`, followed by the row's own suffix. Suffixes that start
/// with `a` are in the order of what follows the `a`. So the third `a` of the last column leads to the
/// third row that starts with `a`.
pub fn lf(column: &[Symbol], row: usize) -> usize {
    let symbol = column[row];
    first_row(column, symbol) + rank(column, symbol, row)
}

/// The rows that LF visits, starting at the *sentinel row*, which has `$` in the last column. That is
/// the row of the whole text, and the one number that an archive must store beside the column's bytes.
pub fn walk(column: &[Symbol]) -> Vec<usize> {
    let sentinel_row = column.iter().position(Option::is_none);
    std::iter::successors(sentinel_row, |&row| Some(lf(column, row))).take(column.len()).collect()
}

/// Step 5. The text. Each step of the walk moves one position to the left, so the last column at
/// its rows spells the sentinel and then the text, backwards.
pub fn invert(column: &[Symbol]) -> Vec<u8> {
    walk(column).into_iter().rev().filter_map(|row| column[row]).collect()
}

/// The rows whose suffixes start with `pattern`, by *backward search* (Ferragina and Manzini, 2000).
///
/// Of the rows that start with `na`, those with `a` in the last column lead under LF to the rows that
/// start with `ana`. LF keeps their order, so it is enough to follow the two ends of the range.
pub fn find(column: &[Symbol], pattern: &[u8]) -> Range<usize> {
    let mut rows = 0..column.len();
    for &byte in pattern.iter().rev() {
        let step = |row| first_row(column, Some(byte)) + rank(column, Some(byte), row);
        rows = step(rows.start)..step(rows.end);
    }
    rows
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_worked_example() {
        let suffixes = sort_suffixes(b"banana");
        assert_eq!(suffixes, [6, 5, 3, 1, 0, 4, 2]);
        let column = last_column(b"banana", &suffixes);
        assert_eq!(column, b"annb$aa".map(|byte| (byte != b'$').then_some(byte)));
        let recencies = move_to_front(b"annbaa", b"abn".to_vec());
        assert_eq!(recencies, [0, 2, 0, 2, 2, 0]);
        assert_eq!(code_runs(&recencies), [(0, 1), (2, 2), (2, 1), (2, 2)]);
        assert_eq!(walk(&column), [4, 0, 1, 5, 2, 6, 3]);
        assert_eq!(find(&column, b"ana"), 2..4);
    }

    #[test]
    fn every_step_is_undone() {
        let mut rng = fastrand::Rng::with_seed(1);
        let list = b"\0$ab\xff";
        for len in 0..200 {
            let text: Vec<u8> = (0..len).map(|_| list[rng.usize(..=len % list.len())]).collect();
            let pairs = code_runs(&move_to_front(&text, list.to_vec()));
            assert_eq!(decode_runs(&pairs, list.to_vec()), text);
            assert_eq!(invert(&last_column(&text, &sort_suffixes(&text))), text);
        }
    }
}
