//! Finding a literal with a few errors, by Myers's bit-parallel edit distance (1999).
//!
//! The table of distances between the pattern's prefixes and the text changes by at most one from
//! cell to cell. So a column of it is two bit masks, and the next column takes a few word operations.

/// Pieces shorter than this would be found on nearly every line.
const MIN_PIECE: usize = 2;

/// Cuts `pattern` into `errors + 1` pieces. So many errors cannot touch them all, so every match holds one
/// piece unchanged. If the pieces would be too short, it gives one empty piece, which every line holds.
pub(super) fn pieces(pattern: &[u8], errors: usize) -> impl Iterator<Item = &[u8]> {
    let (pattern, count) =
        if errors < pattern.len() / MIN_PIECE { (pattern, errors + 1) } else { (&pattern[..0], 1) };
    (0..count).map(move |piece| &pattern[piece * pattern.len() / count..(piece + 1) * pattern.len() / count])
}

pub(super) struct Approximate {
    len: usize,
    errors: usize,
    /// For each 64 bytes of the pattern, where each byte value occurs in them.
    occurrences: Vec<[u64; 256]>,
}

impl Approximate {
    pub fn new(pattern: &[u8], errors: usize, ignore_case: bool) -> Self {
        let mut occurrences = vec![[0; 256]; pattern.len().div_ceil(64)];
        for (i, &byte) in pattern.iter().enumerate() {
            let forms =
                if ignore_case { [byte.to_ascii_lowercase(), byte.to_ascii_uppercase()] } else { [byte; 2] };
            forms.into_iter().for_each(|form| occurrences[i / 64][usize::from(form)] |= 1 << (i % 64));
        }
        Self { len: pattern.len(), errors, occurrences }
    }

    pub fn occurs_in(&self, line: &[u8]) -> bool {
        match self.occurrences.len() {
            _ if self.len <= self.errors => true,
            1 => self.search(line, &mut [(u64::MAX, 0)]),
            words => self.search(line, &mut vec![(u64::MAX, 0); words]),
        }
    }

    /// Whether the pattern ends anywhere in `line` with few enough errors. `column` is the current column
    /// of the table: for each 64 rows, a mask of those whose distance is one more than in the row above,
    /// and a mask of those where it is one less.
    #[inline(always)]
    fn search(&self, line: &[u8], column: &mut [(u64, u64)]) -> bool {
        let mut distance = self.len;
        let last_row = (self.len - 1) % 64;
        line.iter().any(|&byte| {
            // The rows where the distance grew or shrank since the last column. Row 0 never does.
            let (mut grew, mut shrank) = (0, 0);
            for ((rises, falls), occurrences) in column.iter_mut().zip(&self.occurrences) {
                let grew_above = grew >> 63;
                let shrank_above = shrank >> 63;
                let equal = occurrences[usize::from(byte)] | shrank_above;
                let same_as_diagonal = ((equal & *rises).wrapping_add(*rises) ^ *rises) | equal | *falls;
                (grew, shrank) = (*falls | !(same_as_diagonal | *rises), *rises & same_as_diagonal);
                let (grew, shrank): (u64, u64) = (grew << 1 | grew_above, shrank << 1 | shrank_above);
                (*rises, *falls) = (shrank | !(same_as_diagonal | grew), grew & same_as_diagonal);
            }
            distance = distance + (grew >> last_row & 1) as usize - (shrank >> last_row & 1) as usize;
            distance <= self.errors
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn least_distance(pattern: &[u8], line: &[u8]) -> usize {
        let mut row = vec![0; line.len() + 1];
        for (i, &wanted) in pattern.iter().enumerate() {
            let mut diagonal = std::mem::replace(&mut row[0], i + 1);
            for (j, &byte) in line.iter().enumerate() {
                let best = (diagonal + usize::from(byte != wanted)).min(row[j] + 1).min(row[j + 1] + 1);
                diagonal = std::mem::replace(&mut row[j + 1], best);
            }
        }
        row.into_iter().min().unwrap()
    }

    #[test]
    fn agrees_with_the_plain_table() {
        let mut rng = fastrand::Rng::with_seed(14);
        for _ in 0..2000 {
            let [pattern, line] =
                [150, 200].map(|most| (0..rng.usize(..most)).map(|_| rng.u8(..3)).collect::<Vec<u8>>());
            let distance = least_distance(&pattern, &line);
            assert!(Approximate::new(&pattern, distance, false).occurs_in(&line));
            assert!(pieces(&pattern, distance).any(|piece| memchr::memmem::find(&line, piece).is_some()));
            assert!(distance == 0 || !Approximate::new(&pattern, distance - 1, false).occurs_in(&line));
        }
    }
}
