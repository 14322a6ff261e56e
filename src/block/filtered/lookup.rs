//! Ruling literals out of a filtered block by the index of its inner text.
//!
//! Each filter says which strings it leaves unchanged. The longest part of a literal that all the
//! block's filters leave is its *survivor*. If the survivor is neither in the index nor in the noise,
//! the block lacks the literal. Otherwise the block is decoded and scanned, so answers are exact.
//!
//! ```text
//! literal   Zymogenic      after x86   Zymogenic      after ARM64   Zymoge      after numbers   nothing
//! ```

use std::sync::Arc;

use super::header::{Header, Sections};
use super::noise::{self, DISGUISE, OVERLAP};
use crate::block::indexed::OpenBlock;
use crate::block::lookup::{Letter, Literal, PartSummary, Parts, Section};
use crate::block::{Method, Payload, Workspace};
use crate::error::Result;
use crate::transform::filter::span::{Kind, Survival};

/// A filtered block whose inner method is indexed. To a search it is a single part.
pub(in crate::block) struct FilteredParts<P> {
    payload: Arc<P>,
    header: Header,
    sections: Sections,
    inner_len: usize,
}

impl<P: Payload> FilteredParts<P> {
    pub fn open(method: Method, payload: Arc<P>, len: usize) -> Result<Self> {
        let (header, sections) = Header::read(method, &*payload, len)?;
        Ok(Self { payload, inner_len: header.inner_len(len), header, sections })
    }

    /// The survivor of each of the `literals`. `None` if one of them has none.
    fn survivors(&self, literals: &[Literal]) -> Option<Vec<Literal>> {
        let filters = self.header.spans.iter().map(|filtered| &filtered.span.filter);
        let one_of_each = Kind::ALL.map(|kind| filters.clone().find(|filter| filter.kind() == kind));
        let rules: Vec<Survival> =
            one_of_each.iter().flatten().map(|filter| filter.survival()).collect::<Option<_>>()?;
        let survivor = |literal: &Literal| {
            let letters = rules.iter().try_fold(&literal.letters[..], surviving_letters)?;
            Some(Literal { letters: letters.to_vec() })
        };
        literals.iter().map(survivor).collect()
    }

    /// Whether one of the `literals` may lie in the noise, or reach further into it than [`OVERLAP`].
    ///
    /// The test is coarse: it looks for a run of bytes that all occur in some literal, in any order, and that
    /// is as long as the shortest literal. Such runs are rare in noise, and each other byte lets the scan
    /// skip ahead.
    fn noise_may_hold(&self, literals: &[Literal]) -> Result<bool> {
        let mut is_wanted = [false; 256];
        for byte in literals.iter().flat_map(|literal| &literal.letters).flat_map(bytes_of) {
            is_wanted[usize::from(byte.wrapping_add(DISGUISE))] = true;
        }
        let is_wanted = |byte: &u8| is_wanted[usize::from(*byte)];
        let shortest = literals.iter().map(|literal| literal.letters.len()).min().unwrap_or(usize::MAX);

        let section = self.payload.read(self.sections.noise.clone())?;
        let mut stored = noise::unsealed(&section)?;
        for range in &self.header.noise_ranges {
            let mut own;
            (own, stored) = stored.split_at(range.len());
            if own[..=OVERLAP].iter().all(is_wanted) || own[own.len() - OVERLAP - 1..].iter().all(is_wanted) {
                return Ok(true);
            }
            while let Some(window) = own.get(..shortest) {
                let Some(unwanted) = window.iter().rposition(|byte| !is_wanted(byte)) else {
                    return Ok(true);
                };
                own = &own[unwanted + 1..];
            }
        }
        Ok(false)
    }
}

fn bytes_of(letter: &Letter) -> impl Iterator<Item = u8> {
    letter.forms().flat_map(|form| form.bytes()).copied()
}

/// The longest run of `letters` that a filter with this `rule` leaves unchanged. A letter has at least
/// one byte, so counting letters for bytes errs on the safe side.
fn surviving_letters<'a>(letters: &'a [Letter], rule: &Survival) -> Option<&'a [Letter]> {
    let runs = letters.split(|letter| bytes_of(letter).any(rule.is_fragile));
    let longest = runs.max_by_key(|run| run.len()).filter(|run| run.len() >= rule.min_len)?;
    Some(&longest[..longest.len() - rule.unsafe_tail])
}

impl<P: Payload + Send + Sync> Parts for FilteredParts<P> {
    fn summaries(&self) -> &[PartSummary] {
        self.header.summary.as_slice()
    }

    fn may_hold(&self, literals: &[Literal], workspace: &mut Workspace) -> Result<Vec<bool>> {
        let Some(survivors) = self.survivors(literals) else { return Ok(vec![true]) };
        let inner = Section { payload: &*self.payload, range: self.sections.inner.clone() };
        let in_index =
            OpenBlock::with(&inner, self.inner_len, workspace, |index| index.may_hold(&survivors))?;
        Ok(vec![in_index || self.noise_may_hold(&survivors)?])
    }
}
