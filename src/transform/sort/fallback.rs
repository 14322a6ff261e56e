//! Sorting with the `libsais` library, which builds a whole suffix array in linear time.
//!
//! It takes about three times as long as our own sort on ordinary text. It gets the blocks that are too
//! small, too large or too repetitive for that sort, and the tests use it as their oracle.

use std::io;

use libsais::SuffixArrayConstruction;

use super::output::Output;
use crate::error::{Error, Result};
use crate::pipeline::share;
use crate::simd::prefetch;

/// How many rows ahead the text is prefetched.
const LOOKAHEAD: usize = 48;

/// Idle threads take this many rows at a time.
const BATCH: usize = 1 << 18;

/// The definition, directly: build the suffix array and take the byte before each suffix.
pub(super) fn sort(text: &[u8], work: &mut [u32], output: &mut Output) -> Result<()> {
    let suffixes = suffix_array(text, work)?;
    output.column[0] = text[text.len() - 1];
    let tracked = &output.tracked;
    let batches = suffixes.chunks(BATCH).zip(output.column[1..].chunks_mut(BATCH)).zip((1..).step_by(BATCH));
    let found = share(batches, |((suffixes, column), first_row)| {
        let mut found = Vec::new();
        for (i, (&position, byte)) in suffixes.iter().zip(column).enumerate() {
            if let Some(&ahead) = suffixes.get(i + LOOKAHEAD) {
                prefetch(text, ahead as usize);
            }
            *byte = text[position.saturating_sub(1) as usize];
            found.extend(tracked.find(position).map(|index| (index, first_row + i as u32)));
        }
        found
    });
    for (index, row) in found.into_iter().flatten() {
        output.rows[index] = row;
    }
    Ok(())
}

/// The positions of the suffixes of `text` in sorted order, without the empty one, at the start of `work`.
pub(crate) fn suffix_array<'a>(text: &[u8], work: &'a mut [u32]) -> Result<&'a [u32]> {
    if !text.is_empty() {
        SuffixArrayConstruction::for_text(text)
            .in_borrowed_buffer::<i32>(bytemuck::cast_slice_mut(work))
            .single_threaded()
            .run()
            .map_err(libsais_failed)?;
    }
    Ok(&work[..text.len()])
}

/// With valid arguments, libsais fails only when it cannot allocate.
pub(crate) fn libsais_failed(cause: libsais::LibsaisError) -> Error {
    Error::Io(io::Error::new(io::ErrorKind::OutOfMemory, format!("suffix sorting failed: {cause}")))
}

/// `libsais`'s own transform, for the benchmarks to compare with.
#[cfg(feature = "unstable-stages")]
pub(crate) fn libsais_bwt(text: &[u8], column: &mut [u8], work: &mut [u32]) -> Result<()> {
    let construction = libsais::BwtConstruction::for_text(text).in_borrowed_buffer(column);
    construction
        .with_borrowed_temporary_array_buffer::<i32>(bytemuck::cast_slice_mut(work))
        .single_threaded()
        .run()
        .map(drop)
        .map_err(libsais_failed)
}
