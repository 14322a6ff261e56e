//! Taking ranges of noise out of a text, to be stored as they are, and putting them back.
//!
//! The first and the last [`OVERLAP`] bytes of each range also stay in the text. So a string that
//! reaches only a little way into the noise is still whole there, and a search can find it in the index.
//!
//! ```text
//! text    name.gz|ABCDEFGHIJKL|next file
//! inner   name.gz|ABCD    IJKL|next file       noise   ABCDEFGHIJKL
//! ```

use std::ops::Range;

use crate::error::{Result, require};
use crate::wire::{seal, unseal};

pub(super) const OVERLAP: usize = 4;

/// As in a stored block, each byte of noise is stored plus this. That hides the markers of an archive
/// inside this one from recovery.
pub(super) const DISGUISE: u8 = 1;

/// The size of the payload's section for these `ranges`, with its checksum.
pub(super) fn stored_size(ranges: &[Range<usize>]) -> usize {
    ranges.iter().map(Range::len).sum::<usize>() + size_of::<u32>()
}

/// How much shorter the text is without these `ranges`.
pub(super) fn removed_len(ranges: &[Range<usize>]) -> usize {
    ranges.iter().map(|range| range.len() - 2 * OVERLAP).sum()
}

/// The stored bytes of a `section`, still disguised.
pub(super) fn unsealed(section: &[u8]) -> Result<&[u8]> {
    unseal(section, "the block's stored bytes")
}

/// Returns the payload's section for the `ranges` of `text`, and what is left of the text.
pub(super) fn take_out<'a>(text: &'a mut [u8], ranges: &[Range<usize>]) -> (Vec<u8>, &'a [u8]) {
    let mut section = Vec::with_capacity(stored_size(ranges));
    for range in ranges {
        section.extend(text[range.clone()].iter().map(|byte| byte.wrapping_add(DISGUISE)));
    }
    seal(&mut section, 0);
    let mut removed = 0;
    for (number, range) in ranges.iter().enumerate() {
        removed += range.len() - 2 * OVERLAP;
        let end = ranges.get(number + 1).map_or(text.len(), |next| next.start + OVERLAP);
        text.copy_within(range.end - OVERLAP..end, range.end - OVERLAP - removed);
    }
    (section, &text[..text.len() - removed])
}

/// Fills `text` from the inner text at its end, and from the `section` for these `ranges`.
pub(super) fn put_back(text: &mut [u8], ranges: &[Range<usize>], section: &[u8]) -> Result<()> {
    let mut stored = unsealed(section)?;
    // The inner text from position `done` on lies `gap` bytes to the right of where it belongs.
    let (mut done, mut gap) = (0, removed_len(ranges));
    for range in ranges {
        text.copy_within(done + gap..range.start + gap, done);
        let overlaps = text[range.start + gap..][..2 * OVERLAP].to_vec();
        let (own, restored) = (&stored[..range.len()], &mut text[range.clone()]);
        restored.iter_mut().zip(own).for_each(|(byte, stored)| *byte = stored.wrapping_sub(DISGUISE));
        require(
            restored.starts_with(&overlaps[..OVERLAP]) && restored.ends_with(&overlaps[OVERLAP..]),
            "the stored bytes do not match the text around them",
        )?;
        stored = &stored[range.len()..];
        (done, gap) = (range.end, gap + 2 * OVERLAP - range.len());
    }
    Ok(())
}
