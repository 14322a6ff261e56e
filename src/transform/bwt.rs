//! The Burrows-Wheeler transform, as archives use it. `plain.rs` has the same steps without the tuning.
//!
//! End the text with a *sentinel* `$` that is smaller than every byte, and sort its suffixes.
//! Each sorted suffix is a *row*. The *last column* holds the byte before each row's suffix:
//!
//! ```text
//! row  suffix   last column
//!  0   $        a
//!  1   a$       n
//!  2   ana$     n
//!  3   anana$   b
//!  4   banana$  $   <- the sentinel row
//!  5   na$      a
//!  6   nana$    a
//! ```
//!
//! Bytes that precede similar suffixes end up side by side, which is what makes the column easy
//! to compress. The `$` is left out (`annbaa`), and its row is stored instead.
//!
//! Background: Burrows and Wheeler, 1994; see `docs/sources.md`.

pub(crate) use super::counts::{first_rows, histogram};
use super::sort;
use crate::buffer::Buffer;
use crate::error::Result;

/// The rows of the suffixes that start at every `1 << shift`-th position.
///
/// Each is a place where inverting can start, and a landmark that gives a row its position.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Samples {
    pub shift: u32,
    pub rows: Vec<u32>,
}

impl Samples {
    /// The row of the whole text, whose last column is `$`.
    pub fn sentinel_row(&self) -> u32 {
        self.rows[0]
    }
}

/// Where `row` stands in a column without its `$`; also, how many of its bytes lie above `row`.
#[inline(always)]
pub(crate) fn column_index(row: u32, sentinel_row: u32) -> u32 {
    row - u32::from(row > sentinel_row)
}

/// The transform of a text.
pub(crate) struct Bwt<'a> {
    pub last_column: &'a [u8],
    pub samples: Samples,
    /// What held the suffix array: at least a word for each byte, free for the next stage.
    pub spare: &'a mut [u32],
}

/// The memory that a block's transform or its inverse works in.
#[derive(Default)]
pub(crate) struct Workspace {
    /// The suffix array, or the LF table.
    pub rows: Buffer,
    pub column: Buffer,
}

impl Workspace {
    /// Both buffers, at the sizes that sorting a text of `len` bytes needs: a little more than a word for each
    /// byte, and a byte for each row.
    pub fn for_text(&mut self, len: usize) -> Result<(&mut [u32], &mut [u8])> {
        Ok((self.rows.words(sort::words_needed(len))?, self.column.reset(len + 1)?))
    }

    /// The last column from the latest call of [`transform`].
    pub fn last_column(&self) -> &[u8] {
        &self.column[1..]
    }
}

/// Transforms a text that is not empty, sampling positions `first`, `first + (1 << shift)` and so on.
///
/// `first` is 0, except for `.bz2`, which wants the row of one other position.
pub(crate) fn transform<'a>(
    text: &[u8],
    first: usize,
    shift: u32,
    workspace: &'a mut Workspace,
) -> Result<Bwt<'a>> {
    let (spare, column) = workspace.for_text(text.len())?;
    let positions: Vec<u32> = (first as u32..text.len() as u32).step_by(1 << shift).collect();
    let rows = sort::sort(text, &positions, spare, column)?;
    Ok(Bwt { last_column: &column[1..], samples: Samples { shift, rows }, spare })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::transform::{inverse, plain};

    #[test]
    fn textbook_columns() {
        for (text, expected) in [
            ("banana", "annb$aa"),
            ("mississippi", "ipssm$pissii"),
            ("acataggagacatacga", "agg$tgtccaaacagaaa"),
            ("PANAMABANANAS", "SMNPBNNAAAAA$A"),
            ("AGAGCGAGAGCGCGC", "C$GGGGGGGCAACACA"),
            ("AGCTATA", "AT$TGAAC"),
        ] {
            let mut workspace = Workspace::default();
            let bwt = transform(text.as_bytes(), 0, 1, &mut workspace).unwrap();
            let mut column = bwt.last_column.to_vec();
            column.insert(bwt.samples.sentinel_row() as usize, b'$');
            assert_eq!(column, expected.as_bytes());
        }
    }

    #[test]
    fn samples_of_banana() {
        let mut workspace = Workspace::default();
        assert_eq!(transform(b"banana", 0, 1, &mut workspace).unwrap().samples.rows, [4, 6, 5]);
        assert_eq!(transform(b"banana", 3, 30, &mut workspace).unwrap().samples.rows, [2]);
    }

    #[test]
    fn both_directions_agree_with_the_plain_transform() {
        let mut rng = fastrand::Rng::with_seed(1);
        let essay = include_bytes!("../../corpus/essay.txt");
        // The short texts go to libsais, and the long ones to our own sort.
        for len in (1..60).chain([40_000, 70_000]) {
            let words = std::iter::repeat_with(|| &essay[rng.usize(..essay.len() - 9)..][..9]);
            let text: Vec<u8> = words.flatten().copied().take(len).collect();
            let suffixes = plain::sort_suffixes(&text);
            let column = plain::last_column(&text, &suffixes);

            let mut workspace = Workspace::default();
            let shift = len.ilog2() / 2;
            let bwt = transform(&text, 0, shift, &mut workspace).unwrap();
            assert!(bwt.last_column.iter().eq(column.iter().flatten()));
            let sampled = bwt.samples.rows.iter().map(|&row| suffixes[row as usize]);
            assert!(sampled.eq((0..len).step_by(1 << shift)));

            let mut table = vec![0; len];
            let first_rows = inverse::fill_table(bwt.last_column, &mut table);
            for row in (0..=len).step_by(1 + len / 50).filter(|&row| column[row].is_some()) {
                let entry = table[column_index(row as u32, bwt.samples.sentinel_row()) as usize];
                assert_eq!((entry >> 8) as usize + 1, plain::lf(&column, row));
            }
            let mut inverted = vec![0; len];
            inverse::walk(&table, &first_rows, &bwt.samples, &mut inverted);
            assert!(inverted == text);
        }
    }
}
