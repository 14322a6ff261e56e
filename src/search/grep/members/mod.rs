//! Ruling out the members of a tar that a query cannot match, so that `grep --members` reads only the others.
//!
//! The workers go through the archive's blocks. In each, they find the *candidates*: the places where a
//! needle lies or, failing that, may lie. They also decode the members that hold candidates, while the block's
//! index is open. The caller then asks about each member in turn, and searches those that remain as files.
//!
//! ```text
//! members      [ a ][  b  ][ c ][      d      ][ e ]
//! blocks       [        1        ][      2      ][  3 ...
//! candidates           ^                                     only b is decoded
//! ```

mod scout;

use std::collections::VecDeque;
use std::sync::Arc;

pub use scout::MAX_HELD_MEMBER;
use scout::{Extent, Scout, Scouted, within};

use super::examine::Examiner;
use crate::block::Workspace;
use crate::block::indexed::EDGE;
use crate::error::Result;
use crate::input::Source;
use crate::search::Query;
use crate::search::seam::Seam;
use crate::stream::{Archive, Blocks};
use crate::tar::Member;

/// What a [`MemberFilter`] says about a member.
pub enum Verdict {
    /// No line of it is selected.
    NoMatch,
    /// It may match, and this is its content.
    Content(Vec<u8>),
    /// It may match, and is too large to hold.
    Unread,
}

/// Says which members of a tar a query may match.
pub struct MemberFilter<'a> {
    scout: Arc<Scout>,
    blocks: Blocks<&'a [u8], Scouted>,
    /// The blocks that have come and may hold a part of the next member, and the offset where they end.
    recent: VecDeque<Scouted>,
    end: u64,
    seam: Seam,
    workspace: Workspace,
}

impl<'a> MemberFilter<'a> {
    /// A filter for these `members` of the `archive`'s tar, in their order. `None` if it has `.bz2` blocks.
    pub fn new(
        archive: &Archive<&'a [u8]>,
        members: impl Iterator<Item = Member>,
        query: &Query,
    ) -> Result<Option<Self>> {
        if archive.blocks().iter().any(|block| block.method() == "bzip2") {
            return Ok(None);
        }
        let scout = Arc::new(Scout {
            examiner: Examiner {
                query: query.clone(),
                matcher: Arc::clone(query.matcher()?),
                only_counts: true,
            },
            blocks: archive.blocks().iter().map(|block| (block.stored().start, block.original())).collect(),
            members: members.map(|member| Extent::of(&member)).collect(),
        });
        let shared = Arc::clone(&scout);
        let task = move |block, workspace: &mut Workspace| shared.scout(block, workspace);
        let blocks = Blocks::new(Source::in_store(&archive.store), &archive.options, task);
        Ok(Some(Self {
            scout,
            blocks,
            recent: VecDeque::new(),
            end: 0,
            seam: Seam::default(),
            workspace: Workspace::default(),
        }))
    }

    /// The verdict on the next of the members that the filter was made for.
    pub fn judge(&mut self, member: &Member) -> Result<Verdict> {
        let extent = Extent::of(member);
        self.recent.retain(|block| block.range.end > extent.headers_start);
        let mut may_match = self.recent.iter().any(|block| block.may_match(&extent.content));
        while self.end < extent.content.end && (extent.is_held() || !may_match) {
            // In a tar that is cut short, reading the member gives what there is, and then the error.
            let Some(block) = self.next_block()? else { return Ok(Verdict::Unread) };
            may_match |= block.may_match(&extent.content);
            if !extent.is_held() || block.range.start <= extent.headers_start {
                self.recent.clear();
            }
            self.recent.push_back(block);
        }
        if !may_match {
            return Ok(Verdict::NoMatch);
        } else if !extent.is_held() {
            return Ok(Verdict::Unread);
        }
        let mut bytes = Vec::new();
        for block in &mut self.recent {
            let range = within(&block.range, extent.with_headers());
            block.text.fetch(range.clone(), &mut self.workspace)?;
            bytes.extend(&block.text.around(range.start).1[..range.len()]);
        }
        member.check_headers(&bytes)?;
        bytes.drain(..(extent.content.start - extent.headers_start) as usize);
        Ok(Verdict::Content(bytes))
    }

    fn next_block(&mut self) -> Result<Option<Scouted>> {
        let Some(mut block) = self.blocks.next()? else { return Ok(None) };
        let (around, _) = self.seam.cross(&block.edges, EDGE);
        block.has_needle_at_seam = self.scout.needles().is_none_or(|needles| needles.occur_in(&around));
        self.end = block.range.end;
        Ok(Some(block))
    }
}
