//! Ruling a literal out with as few segments as can be, for a block whose segments are costly to fetch.
//!
//! A step of backward search reads a segment that holds rows of the byte just matched. An ID that the
//! block lacks mostly runs out of rows within four bytes, so searching from its end reads three or four
//! segments. But any four of its bytes would do, and the directory says where each byte's rows are. So the
//! window whose bytes share the fewest segments is tried first.
//!
//! ```text
//! literal    C  z  Z  9  r  Y  1  g  N  A  T  o
//! segment    2  9  4  1  8  4  1  6  3  2  3  7       "gNAT" reads segments 3 and 2 alone
//! ```

use std::ops::Deref;

use super::OpenBlock;
use crate::block::Payload;
use crate::error::Result;
use crate::index::backward::BackwardSearch;
use crate::transform::bwt::column_index;

/// The bytes in a window. Of the 15 million strings of four letters or digits, a block of random IDs has
/// a few in a hundred.
const WINDOW: usize = 4;

/// Windows are sought among this many bytes at a literal's end.
const MAX_LEN: usize = 64;

impl<P: Deref<Target: Payload + Sync>> OpenBlock<P> {
    /// Whether the payload is remote, and one window of `literal` shows that the text lacks it.
    pub fn probe_rules_out(&mut self, literal: &[u8]) -> Result<bool> {
        if !self.is_remote() || literal.len() <= WINDOW {
            return Ok(false);
        } else if literal.iter().any(|&byte| self.count_of(byte) == 0) {
            return Ok(true);
        }
        let windows = literal[literal.len().saturating_sub(MAX_LEN)..].windows(WINDOW);
        // Of windows that cost the same, one with rare bytes is the likeliest to be absent.
        let best = windows.min_by_key(|window| {
            let rarity: u32 = window.iter().map(|&byte| self.count_of(byte).ilog2()).sum();
            (self.segments_to_search(window), rarity)
        });
        best.map_or(Ok(false), |window| Ok(self.prepend_all(window, self.all_rows())?.is_empty()))
    }

    /// About how many segments a backward search for `window` reads. Its first byte is only ranked.
    fn segments_to_search(&self, window: &[u8]) -> usize {
        let segment_of =
            |row| self.directory.segment_at(column_index(row, self.directory.summary.sentinel_row));
        let ends = window[1..]
            .iter()
            .map(|&byte| self.directory.bucket(byte))
            .flat_map(|rows| [rows.start, rows.end]);
        let mut segments = Vec::from_iter(ends.map(segment_of));
        segments.sort_unstable();
        segments.dedup();
        segments.len()
    }
}
