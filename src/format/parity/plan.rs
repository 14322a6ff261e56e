//! Choosing a group's shards.
//!
//! Many small parity shards mend more separate holes than a few large ones. But smaller shards need more
//! CRCs, and every parity frame repeats them all. So a group gets as many parity shards as keep that overhead
//! within [`OVERHEAD_SHARE`]:
//!
//! | Group, at 2% | Parity shards | Each |
//! |---|---|---|
//! | 5 MB | 9 | 11 kB |
//! | 32 MiB | 26 | 25 kB |

use super::{SHARD_UNIT, Shape};

/// A hole of this size is covered wherever it falls, however small the group.
const SECTOR: usize = 4096;

/// A hole can touch this many shards more than it fills: one at each of its ends.
const EDGE_SHARDS: usize = 2;

/// What a group may spend on CRCs and headers, beside the parity shards, as a share of its size.
const OVERHEAD_SHARE: f64 = 0.0042;

/// The most parity shards that are considered. More would exceed [`OVERHEAD_SHARE`] for any group that is
/// written.
const MAX_PARITY_SHARDS: usize = 400;

/// The most that a parity frame adds to the index, and the most that its header takes. An entry has at most 7
/// bytes, and the spare one allows for the longer count of the entries.
pub(super) const MAX_ENTRY_SIZE: usize = 8;
const MAX_HEADER_SIZE: usize = 33;

/// The shape for a group of `len` bytes, whose parity shards add up to at least `percent` of `len`. It leaves
/// room for the index entries of the parity frames, since a stream's last group covers the index. `None` if
/// `len` is too large for one group.
pub(super) fn shape(len: usize, percent: f64) -> Option<Shape> {
    let parity_size = (len as f64 * percent / 100.0).ceil() as usize;
    let with_count = |parity_shards: usize| {
        let least = parity_size.div_ceil(parity_shards).max(SECTOR.div_ceil(parity_shards - EDGE_SHARDS));
        let shard_size = least.next_multiple_of(SHARD_UNIT);
        Shape {
            shard_size,
            data_shards: (len + parity_shards * MAX_ENTRY_SIZE).div_ceil(shard_size),
            parity_shards,
        }
    };
    let shapes = (EDGE_SHARDS + 1..=MAX_PARITY_SHARDS).map(with_count).filter(|shape| shape.is_valid());
    let allowed = parity_size + (len as f64 * OVERHEAD_SHARE) as usize;
    // A small group cannot cover a sector within its share, and takes the cheapest shape that does.
    shapes.clone().rfind(|&shape| cost(shape) <= allowed).or_else(|| shapes.min_by_key(|&shape| cost(shape)))
}

/// The most that a group's parity adds to the archive.
fn cost(shape: Shape) -> usize {
    shape.parity_shards * (MAX_HEADER_SIZE + shape.content_size() + MAX_ENTRY_SIZE)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_shape_covers_a_sector_and_large_groups_keep_to_their_share() {
        for percent in [0.1, 2.0, 7.5, 100.0] {
            for len in std::iter::successors(Some(1), |len| Some(len + len / 3 + 1))
                .take_while(|&len| len < 130 << 20)
            {
                let shape = shape(len, percent).unwrap();
                assert!(
                    (shape.parity_shards - EDGE_SHARDS) * shape.shard_size >= SECTOR
                        && shape.data_size() >= len
                );
                assert!((shape.parity_shards * shape.shard_size) as f64 >= len as f64 * percent / 100.0);
                let share = 100.0 * cost(shape) as f64 / len as f64;
                assert!(len < 5_000_000 || share <= percent + 0.45, "{len} at {percent}: {shape:?}");
            }
        }
        assert_eq!([5_000_000, 32 << 20].map(|len| shape(len, 2.0).unwrap().parity_shards), [9, 26]);
    }
}
