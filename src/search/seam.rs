//! Finding matches that lie across a *seam*, where one block ends and the next begins.
//!
//! No block's index knows of such a match. But a block that can be searched without decoding also stores its
//! first and last [`EDGE`] bytes. The end of one block joined to the start of the next shows every match
//! of up to `EDGE + 1` bytes that crosses their seam.
//!
//! ```text
//! ... connection ref│used by peer ...     "refused" is in neither block, but in the joined edges
//! ```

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
    /// At least `reach` bytes from each end of `text`, or all of a shorter text.
    pub fn of(text: &[u8], reach: usize) -> Self {
        let len = text.len().min(reach.max(EDGE));
        Self { head: text[..len].to_vec(), tail: text[text.len() - len..].to_vec(), block_len: text.len() }
    }

    /// The edges that an indexed block's directory stores.
    pub fn of_index(index: &Index) -> Self {
        let (head, tail) = index.edges();
        Self { head: head.to_vec(), tail: tail.to_vec(), block_len: index.len() }
    }

    pub fn of_part(part: PartSummary) -> Self {
        Self { head: part.head, tail: part.tail, block_len: part.len }
    }
}

/// Follows the blocks in order, and keeps the bytes before the next seam.
#[derive(Default)]
pub(super) struct Seam {
    /// The last bytes of the blocks so far. They come from several blocks if those are very short.
    recent: Vec<u8>,
    /// The first bytes of the original, for [`Report::first_bytes`](super::Report::first_bytes).
    pub first_bytes: Vec<u8>,
}

impl Seam {
    /// Moves past the block with these `edges`. Returns the text on both sides of the seam at the block's
    /// start, with up to `reach` bytes before the seam, and the seam's position in that text.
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
