//! A view of an archive with changes laid over it. Only the pages that change are held in memory.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;

use crate::error::Result;
use crate::input::Seekable;
use crate::memory::Budget;

const PAGE: usize = 4096;

/// The most bytes that [`Patched::find`] reads at once.
const SCAN_SIZE: usize = 64 << 10;

/// How a repair found the right bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Means {
    /// A checksum, or else the rest of the archive, pointed to one wrong byte.
    Checksum,
    /// The archive's parity restored them.
    Parity,
}

/// Bytes of an archive that a [`Repair`](crate::Repair) has put right.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mend {
    /// From the first wrong or missing byte to the last, as offsets in the archive.
    pub range: Range<u64>,
    /// How they were found.
    pub means: Means,
}

impl fmt::Display for Mend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Range { start, end } = self.range;
        match self.means {
            Means::Checksum => write!(f, "mended the byte at offset {start}"),
            Means::Parity => write!(f, "mended bytes {start}..{end} from parity"),
        }
    }
}

pub(crate) struct Patched {
    source: Seekable,
    /// The pages that have changed, by their offsets.
    pages: BTreeMap<u64, Vec<u8>>,
    /// The archive's length, which grows when a lost end is restored.
    pub len: u64,
    pub mends: Vec<Mend>,
    budget: Budget,
}

impl Patched {
    pub fn new(source: Seekable, budget: Budget) -> Self {
        Self { len: source.len, source, pages: BTreeMap::new(), mends: Vec::new(), budget }
    }

    /// The memory that the changes take.
    pub fn held(&self) -> u64 {
        self.pages.len() as u64 * PAGE as u64
    }

    /// Fails unless the memory limit leaves `size` bytes beside the changes.
    pub(super) fn require_memory(&self, size: usize) -> Result<()> {
        self.budget.left_after(self.held() + size as u64).map(drop)
    }

    /// Fills `buffer` from `offset`. Whatever lies past the end reads as zeros.
    pub fn fill(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let end = offset + buffer.len() as u64;
        let (present, missing) =
            buffer.split_at_mut((end.min(self.source.len).saturating_sub(offset)) as usize);
        self.source.fill(offset, present)?;
        missing.fill(0);
        for (&start, page) in self.pages.range(offset - offset % PAGE as u64..end) {
            let shared = offset.max(start)..end.min(start + PAGE as u64);
            let from = |base: u64| (shared.start - base) as usize..(shared.end - base) as usize;
            buffer[from(offset)].copy_from_slice(&page[from(start)]);
        }
        Ok(())
    }

    /// The `len` bytes at `offset`, or as many as there are.
    pub(super) fn read(&self, offset: u64, len: usize) -> Result<Vec<u8>> {
        let len = self.len.saturating_sub(offset).min(len as u64) as usize;
        self.require_memory(len)?;
        let mut bytes = vec![0; len];
        self.fill(offset, &mut bytes).map(|()| bytes)
    }

    /// The first offset from `start` on at which `search` finds something. `search` is given pieces of the
    /// archive that overlap, so a match of up to `longest` bytes lies wholly within one of them.
    pub(super) fn find(
        &self,
        mut start: u64,
        longest: usize,
        search: impl Fn(&[u8]) -> Option<usize>,
    ) -> Result<Option<u64>> {
        // The pieces start small, so that finding many things close together stays linear.
        let mut size = 4 * longest;
        while start < self.len {
            if let Some(at) = search(&self.read(start, size + longest - 1)?) {
                return Ok(Some(start + at as u64));
            }
            start += size as u64;
            size = SCAN_SIZE.min(8 * size);
        }
        Ok(None)
    }

    /// Replaces the bytes at `offset` by `right`, and records a [`Mend`] for any that were wrong or missing.
    pub(super) fn put(&mut self, mut offset: u64, mut right: &[u8], means: Means) -> Result<()> {
        let mut page = vec![0; PAGE];
        while !right.is_empty() {
            let (start, within) = (offset - offset % PAGE as u64, (offset % PAGE as u64) as usize);
            let part;
            (part, right) = right.split_at(right.len().min(PAGE - within));
            self.fill(start, &mut page)?;
            let mut wrong = (offset..offset + part.len() as u64)
                .filter(|&at| at >= self.len || page[(at - start) as usize] != part[(at - offset) as usize]);
            if let Some(first) = wrong.next() {
                let range = first..wrong.next_back().unwrap_or(first) + 1;
                self.require_memory(PAGE)?;
                page[within..][..part.len()].copy_from_slice(part);
                self.pages.insert(start, page.clone());
                self.len = self.len.max(range.end);
                self.note(range, means);
            }
            offset += part.len() as u64;
        }
        Ok(())
    }

    fn note(&mut self, range: Range<u64>, means: Means) {
        match self.mends.last_mut() {
            // Some bytes in a hole are right by chance, and do not make it two holes.
            Some(last)
                if (last.means, means) == (Means::Parity, Means::Parity)
                    && (last.range.end..last.range.end + PAGE as u64).contains(&range.start) =>
            {
                last.range.end = range.end
            }
            _ => self.mends.push(Mend { range, means }),
        }
    }
}
