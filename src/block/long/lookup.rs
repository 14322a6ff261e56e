//! Ruling literals out of a long block without decoding it.
//!
//! Each repeat keeps its first and last [`MARGIN`] bytes, so a short literal that is in the text is also in
//! the kept text. So the block asks each of its parts, and looks at the seams between them. To a search the
//! whole block is a single part, since a hit in the kept text may have copies anywhere after it.

use std::slice;
use std::sync::Arc;

use super::directory::{Directory, Part};
use crate::block::lookup::{Letter, Literal, Lookup, PartSummary, Parts, Section};
use crate::block::{PartLimit, Payload, Workspace};
use crate::error::Result;
use crate::transform::repeats::far::MARGIN;

/// The longest string that is sure to be in the kept text if it is in the text.
const MAX_LITERAL_LEN: usize = MARGIN + 1;

pub(in crate::block) struct LongParts {
    /// A trait object, because each part is opened as a [`Section`] of this payload. With a type parameter,
    /// the compiler would have to instantiate sections of sections without end.
    payload: Arc<dyn Payload + Send + Sync>,
    directory: Directory,
}

impl LongParts {
    pub fn open(limit: PartLimit, payload: Arc<dyn Payload + Send + Sync>, len: usize) -> Result<Self> {
        Ok(Self { directory: Directory::read(limit, &*payload, len)?, payload })
    }

    /// `false` if none of `literals`, which have at most [`MAX_LITERAL_LEN`] bytes, is in the kept text.
    fn kept_may_hold(&self, literals: &[Literal], workspace: &mut Workspace) -> Result<bool> {
        let parts = &self.directory.parts;
        if may_cross_seams(parts.iter().map(|part| &part.summary), literals) {
            return Ok(true);
        }
        for part in parts {
            if self.part_may_hold(part, literals, workspace)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn part_may_hold(&self, part: &Part, literals: &[Literal], workspace: &mut Workspace) -> Result<bool> {
        let section = Arc::new(Section { payload: Arc::clone(&self.payload), range: part.payload.clone() });
        match Lookup::open(part.method, section, part.summary.len, workspace)? {
            Lookup::Index(mut index) => {
                let may_hold = index.may_hold(literals);
                *workspace = index.close();
                may_hold
            }
            Lookup::Parts(inner) => Ok(may_cross_seams(inner.summaries().iter(), literals)
                || inner.may_hold(literals, workspace)?.contains(&true)),
            Lookup::Opaque => Ok(true),
        }
    }
}

impl Parts for LongParts {
    fn summaries(&self) -> &[PartSummary] {
        slice::from_ref(&self.directory.summary)
    }

    /// A literal longer than [`MAX_LITERAL_LEN`] need not be whole in the kept text. Its prefix and its
    /// suffix of that length must both be there, so those are looked up.
    fn may_hold(&self, literals: &[Literal], workspace: &mut Workspace) -> Result<Vec<bool>> {
        let (mut starts, mut ends, mut any_is_cut) = (Vec::new(), Vec::new(), false);
        for Literal { letters } in literals {
            let (first, last) = (fitting(letters.iter()), fitting(letters.iter().rev()));
            starts.push(Literal { letters: letters[..first].to_vec() });
            ends.push(Literal { letters: letters[letters.len() - last..].to_vec() });
            any_is_cut |= first < letters.len();
        }
        Ok(vec![
            self.kept_may_hold(&starts, workspace)?
                && (!any_is_cut || self.kept_may_hold(&ends, workspace)?),
        ])
    }
}

/// How many of `letters` fit in [`MAX_LITERAL_LEN`] bytes, even if each takes its longest form.
fn fitting<'a>(letters: impl Iterator<Item = &'a Letter>) -> usize {
    let ends = letters.scan(0, |end, letter| {
        *end += letter.max_len();
        Some(*end)
    });
    ends.take_while(|&end| end <= MAX_LITERAL_LEN).count()
}

/// Whether one of `literals` lies near a seam between two of these parts, which follow each other.
fn may_cross_seams<'a>(summaries: impl Iterator<Item = &'a PartSummary>, literals: &[Literal]) -> bool {
    // The last bytes of the parts so far. They come from several parts if those are tiny.
    let mut before: Vec<u8> = Vec::new();
    for summary in summaries {
        let around = [&before[..], &summary.head].concat();
        if !before.is_empty() && literals.iter().any(|literal| literal.occurs_in(&around)) {
            return true;
        }
        before.extend(&summary.tail);
        before.drain(..before.len().saturating_sub(MARGIN));
    }
    false
}
