//! bzip2's transform, which sorts a block's rotations and has no sentinel.
//!
//! If the block is first turned to its least rotation, its suffixes sort just as its rotations do,
//! so the suffix sort serves. `banana` turns to `abanan`, whose last column is `nnbaaa`.

use crate::error::Result;
use crate::simd::{prefetch, window};
use crate::transform::{bwt, inverse};

/// The last column, and the *start row*: that of the block itself.
pub(super) fn transform<'a>(block: &[u8], workspace: &'a mut bwt::Workspace) -> Result<(&'a [u8], u32)> {
    let twice = block.repeat(2);
    let turn = least_rotation(&twice);
    let bwt =
        bwt::transform(&twice[turn..turn + block.len()], (block.len() - turn) % block.len(), 30, workspace)?;
    Ok((bwt.last_column, bwt.samples.rows[0] - 1))
}

/// Two candidates are compared until they differ; the loser, and all it was compared over, are out.
fn least_rotation(twice: &[u8]) -> usize {
    let len = twice.len() / 2;
    // Only rotations that start with the least eight bytes can win.
    let prefix = |start: usize| if len < 8 { 0 } else { u64::from_be_bytes(window(twice, start, 0)) };
    let least = (0..len).map(prefix).min().unwrap_or(0);
    let candidate = |from: usize| (from..len).find(|&start| prefix(start) == least).unwrap_or(len);
    let mut best = candidate(0);
    let mut rival = candidate(best + 1);
    while rival < len {
        match (0..len).find(|&i| twice[best + i] != twice[rival + i]) {
            None => break,
            Some(i) if twice[best + i] < twice[rival + i] => rival = candidate(rival + i + 1),
            Some(i) => (best, rival) = (rival, candidate((best + i).max(rival) + 1)),
        }
    }
    best
}

/// Rows from one mark to the next. More marks keep the chains busy; fewer are less to join.
const MARK_SPACING: usize = 1024;

/// Chains followed at once.
const CHAINS: usize = 48;

/// A stretch of the walk from one marked row to the next, so a stretch of text, backwards.
#[derive(Default)]
struct Piece {
    mark: usize,
    row: usize,
    bytes: Vec<u8>,
}

/// Replaces the last column with the block. `start_row` is within it.
///
/// The format stores no rows but the start. To follow many chains anyway, every so-manyth row is
/// *marked*, each mark is walked until it meets another, and the pieces are joined afterwards.
pub(super) fn invert(column: &mut [u8], start_row: usize, table: &mut [u32]) {
    inverse::fill_table(column, table);
    let phase = start_row % MARK_SPACING;
    let mut pieces: Vec<Piece> =
        (phase..column.len()).step_by(MARK_SPACING).map(|_| Piece::default()).collect();
    let mut unwalked = (0..pieces.len()).map(|mark| Piece {
        mark,
        row: mark * MARK_SPACING + phase,
        bytes: Vec::with_capacity(2 * MARK_SPACING),
    });
    let mut chains: Vec<Piece> = unwalked.by_ref().take(CHAINS).collect();
    while !chains.is_empty() {
        let mut any_ended = false;
        for chain in &mut chains {
            let entry = table[chain.row];
            chain.bytes.push(entry as u8);
            chain.row = (entry >> 8) as usize;
            prefetch(table, chain.row);
            any_ended |= chain.row % MARK_SPACING == phase;
        }
        if any_ended {
            for ended in chains.extract_if(.., |chain| chain.row % MARK_SPACING == phase) {
                let mark = ended.mark;
                pieces[mark] = ended;
            }
            chains.extend(unwalked.by_ref().take(CHAINS - chains.len()));
        }
    }

    // LF is a permutation, so the pieces lead back to the start.
    let (mut row, mut len) = (start_row, 0);
    while len == 0 || row != start_row {
        let piece = &pieces[row / MARK_SPACING];
        column[len..len + piece.bytes.len()].copy_from_slice(&piece.bytes);
        (row, len) = (piece.row, len + piece.bytes.len());
    }
    column[..len].reverse();
    // A periodic block comes round early, and repeats.
    while len < column.len() {
        let more = len.min(column.len() - len);
        column.copy_within(..more, len);
        len += more;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_short_string_sorts_as_its_rotations_do() {
        let mut workspace = bwt::Workspace::default();
        for (len, number) in (1..=12).flat_map(|len| (0..1 << len).map(move |number| (len, number))) {
            let block: Vec<u8> = (0..len).map(|bit| (number >> bit & 1) as u8).collect();
            let mut rotations: Vec<Vec<u8>> =
                (0..len).map(|turn| [&block[turn..], &block[..turn]].concat()).collect();
            rotations.sort();
            let (column, start_row) = transform(&block, &mut workspace).unwrap();
            assert!(column.iter().eq(rotations.iter().map(|rotation| &rotation[len - 1])));
            assert_eq!(rotations[start_row as usize], block);
            let mut restored = column.to_vec();
            invert(&mut restored, start_row as usize, &mut vec![0; len]);
            assert_eq!(restored, block);
        }
    }
}
