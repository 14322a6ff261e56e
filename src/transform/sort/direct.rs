//! The three steps of the usual sort, in one workspace.
//!
//! The workspace is an array of 64-bit *slots*. Its start first holds the LMS suffixes in their buckets, and
//! then their chains in sorted order. Inducing uses the rest of it for queues.

use super::buckets::Buckets;
use super::induce::{self, Representative};
use super::lms::Lms;
use super::order::{self, Budget};
use super::output::Output;
use super::tracked::Tracked;

/// Fills `output`. Each of `representatives`, which are in sorted order, is in `lms` and stands for others
/// that are not. Returns `false` if the budget for comparing ran out.
pub(super) fn sort(
    text: &[u8],
    lms: Lms,
    representatives: &[Representative],
    work: &mut [u32],
    output: &mut Output,
) -> bool {
    let slots: &mut [u64] = bytemuck::cast_slice_mut(work);
    let buckets = Buckets::fill(text, &lms, slots);
    drop(lms);
    let more_tracked =
        (!representatives.is_empty()).then(|| also_tracking(text, &output.tracked, representatives));
    let tracked = more_tracked.as_ref().unwrap_or(&output.tracked);
    let ordered = order::order_buckets(text, tracked, &buckets, slots, &Budget::for_text(text.len()));
    if ordered {
        induce::induce(text, &buckets.by_first_byte, representatives, slots, output);
    }
    ordered
}

/// `tracked`, and the position just before each representative. Ordering then leaves each representative a
/// chain that holds its own position, by which inducing finds it.
fn also_tracking(text: &[u8], tracked: &Tracked, representatives: &[Representative]) -> Tracked {
    let mut positions = tracked.positions().to_vec();
    positions.extend(representatives.iter().map(|representative| representative.position - 1));
    positions.sort();
    Tracked::new(text.len(), &positions)
}
