//! What a search may ask of a block that is still coded: may it hold these literals, and if so, where?
//!
//! [`Lookup::open`] says how each method answers. Search knows no method by name.
//!
//! | Answer | The block tells | Search then decodes |
//! |---|---|---|
//! | [`Lookup::Index`] | every occurrence, by its FM-index | the lines around them |
//! | [`Lookup::Parts`] | which of its *parts* cannot hold a literal | the other parts |
//! | [`Lookup::Opaque`] | nothing | the whole block |
//!
//! Search treats each part like a small block of its own. It numbers the lines after a skipped part by
//! that part's [`PartSummary`], and finds a literal that lies across two parts or two blocks in the
//! bytes that the summaries keep from their ends. So a block answers only for what lies within a part.
//!
//! ```text
//! parts         [ 09:00 to 09:59 ][ 10:00 to 10:59 ][ 11:00 to 11:59 ]
//! "10:15"?             no               maybe               no           one part is decoded
//! ```

mod by_index;
mod literal;
#[cfg(test)]
pub(crate) mod plain;
mod summary;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

pub(crate) use literal::{Form, Letter, Literal};
pub(crate) use summary::PartSummary;

use super::filtered::FilteredParts;
use super::indexed::OpenBlock;
use super::long::lookup::LongParts;
use super::records::{Layout, OpenRecords};
use super::{Coder, Method, OUTSIDE_PAYLOAD, Payload, Workspace};
use crate::error::{Result, require};

/// A block's way of answering. `P` is its payload.
pub(crate) enum Lookup<P> {
    Index(Box<OpenBlock<Arc<P>>>),
    Parts(Arc<dyn Parts>),
    Opaque,
}

impl<P: Payload + Send + Sync + 'static> Lookup<P> {
    /// Reads the few bytes that every question needs, of a block whose text has `len` bytes.
    /// An index takes over the workspace's memory until it is closed.
    pub fn open(method: Method, payload: Arc<P>, len: usize, workspace: &mut Workspace) -> Result<Self> {
        Ok(match method {
            Method::Indexed => Self::Index(Box::new(OpenBlock::open(payload, len, workspace)?)),
            Method::Records(strength, Layout::Searchable) => {
                Self::Parts(Arc::new(OpenRecords::open(payload, strength, len)?))
            }
            Method::Filtered(Coder::Indexed, _) => {
                Self::Parts(Arc::new(FilteredParts::open(method, payload, len)?))
            }
            Method::Long(limit) => Self::Parts(Arc::new(LongParts::open(limit, payload, len)?)),
            #[cfg(test)]
            Method::Stored if let Some(parts) = plain::PlainParts::open(&*payload)? => {
                Self::Parts(Arc::new(parts))
            }
            _ => Self::Opaque,
        })
    }
}

/// A block that can rule out parts of its text without decoding them.
///
/// The frame's checksums cover only a whole payload and a whole text. So whatever these methods read
/// must be [sealed](crate::wire::seal), and decoding the whole block must
/// [check](PartSummary::check) the summaries.
pub(crate) trait Parts: Send + Sync {
    /// The parts in order, which together are the text. A block that decodes only as a whole is one part.
    fn summaries(&self) -> &[PartSummary];

    /// For each part, `false` if none of the `literals` lies wholly within it. `true` is always allowed,
    /// and is the right answer where finding out would take as long as decoding.
    fn may_hold(&self, literals: &[Literal], workspace: &mut Workspace) -> Result<Vec<bool>>;

    /// Fills `text`, which has the length of the part with this `number`. Several threads may call it
    /// at once. A block of one part is decoded through its frame, and need not implement this.
    fn decode(&self, _number: usize, _text: &mut [u8]) -> Result<()> {
        require(false, "the block has more parts than its method allows")
    }
}

/// A range of a payload that is a payload itself, such as the indexed block within a filtered one.
pub(crate) struct Section<P> {
    pub payload: P,
    pub range: Range<usize>,
}

impl<P: std::ops::Deref<Target: Payload>> Payload for Section<P> {
    fn size(&self) -> usize {
        self.range.len()
    }

    fn read(&self, range: Range<usize>) -> Result<Cow<'_, [u8]>> {
        require(range.start <= range.end && range.end <= self.size(), OUTSIDE_PAYLOAD)?;
        self.payload.read(self.range.start + range.start..self.range.start + range.end)
    }
}
