//! What repeats in a text: the longest repeats, shared substrings and palindromes.
//!
//! Each function takes several texts, such as the records of a FASTA file, and finds nothing that
//! spans two of them. Results come longest first, and then by their first position.

mod intervals;
mod palindromes;
mod tandem;

use std::cmp::Reverse;
use std::collections::BTreeSet;

pub use intervals::{common, repeats};
pub use palindromes::{dna_palindromes, palindromes};
pub use tandem::tandem_repeats;

use super::Position;

/// How many findings are wanted, and how short they may be.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Limits {
    top: usize,
    min_len: usize,
}

impl Limits {
    /// The `count` longest.
    pub fn top(count: usize) -> Self {
        Self { top: count, min_len: 1 }
    }

    /// None shorter than `len`.
    pub fn min_len(self, len: usize) -> Self {
        Self { min_len: len.max(1), ..self }
    }
}

/// A substring of interest.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// Its length.
    pub len: usize,
    /// Where it occurs, ascending.
    pub positions: Vec<Position>,
    /// For a tandem repeat, the length of the unit that repeats.
    pub period: Option<usize>,
}

/// The best findings so far: each a length, a first position, and whatever else it needs.
struct Best<T> {
    limits: Limits,
    kept: BTreeSet<(Reverse<usize>, Position, T)>,
}

impl<T: Ord> Best<T> {
    fn new(limits: Limits) -> Self {
        Self {
            limits: Limits { min_len: if limits.top == 0 { usize::MAX } else { limits.min_len }, ..limits },
            kept: BTreeSet::new(),
        }
    }

    /// Whether a finding of this length could still be among the best.
    #[inline]
    fn wants(&self, len: usize) -> bool {
        len >= self.limits.min_len
    }

    fn offer(&mut self, len: usize, first: Position, more: T) {
        if self.wants(len) {
            self.kept.insert((Reverse(len), first, more));
            if self.kept.len() > self.limits.top {
                self.kept.pop_last();
                self.limits.min_len = self.kept.last().map_or(usize::MAX, |last| last.0.0);
            }
        }
    }

    fn into_findings(self, finding: impl Fn(usize, Position, T) -> Finding) -> Vec<Finding> {
        self.kept.into_iter().map(|(Reverse(len), first, more)| finding(len, first, more)).collect()
    }
}
