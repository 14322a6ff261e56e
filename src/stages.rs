//! Single stages, for `bwz explain`, the benchmarks and the fuzzers. Any release may change these.

/// Each run of a last column as its byte, its length and, unless it is its byte's last, its rank.
pub fn runs_and_ranks(last_column: &[u8]) -> Vec<(u8, usize, Option<usize>)> {
    crate::block::indexed::segment::describe(last_column)
}
