//! Matches that cross from one block into the next.
//!
//! No block's index knows of them. But each block gives up its first and last few bytes cheaply,
//! and joining those shows every short match across the seam.

use crate::block::indexed::EDGE;
use crate::block::lookup::PartSummary;
use crate::stream::Index;

/// The first and the last bytes of a block: equally many, and perhaps the whole block.
pub(super) struct Edges {
    pub head: Vec<u8>,
    pub tail: Vec<u8>,
    pub block_len: usize,
}

impl Edges {
    /// At least `reach` bytes from each end of `text`.
    pub fn of(text: &[u8], reach: usize) -> Self {
        let len = text.len().min(reach.max(EDGE));
        Self { head: text[..len].to_vec(), tail: text[text.len() - len..].to_vec(), block_len: text.len() }
    }

    /// Those that a block's directory keeps.
    pub fn of_index(index: &Index) -> Self {
        let (head, tail) = index.edges();
        Self { head: head.to_vec(), tail: tail.to_vec(), block_len: index.len() }
    }

    pub fn of_part(part: PartSummary) -> Self {
        Self { head: part.head, tail: part.tail, block_len: part.len }
    }
}

/// The end of the text so far.
#[derive(Default)]
pub(super) struct Seam {
    recent: Vec<u8>,
    pub first_bytes: Vec<u8>,
}

impl Seam {
    /// Passes a block. Returns the text around its start, and where in that the block starts.
    pub fn cross(&mut self, edges: &Edges, reach: usize) -> (Vec<u8>, usize) {
        self.first_bytes.extend(edges.head.iter().take(EDGE - self.first_bytes.len()));
        let around = ([&self.recent[..], &edges.head].concat(), self.recent.len());
        if edges.tail.len() < edges.block_len {
            self.recent.clear();
        }
        self.recent.extend(&edges.tail);
        self.recent.drain(..self.recent.len().saturating_sub(reach));
        around
    }
}
