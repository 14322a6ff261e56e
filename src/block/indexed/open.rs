//! An indexed block, opened for queries. It decodes no more than they need, and keeps what it has.

use std::ops::{Deref, DerefMut, Range};
use std::sync::Arc;

use super::cost::{Costs, Way};
use super::directory::Directory;
use super::edges;
use super::lazy::LazyIndex;
use super::lf::{LfMapping, WithScratch};
use super::phrases::{self, Phrases};
use super::runs::{RunArrays, Runs};
use super::segment_decoder::WHOLE;
use super::segment_reader::{SegmentReader, State};
use super::stretches::Stretches;
use crate::block::{Payload, Workspace};
use crate::entropy::rans;
use crate::error::{Error, Result, require};
use crate::index::backward::BackwardSearch;
use crate::pipeline::share;
use crate::ranges::Ranges;
use crate::simd::vectorized;
use crate::transform::bwt::Samples;
use crate::transform::inverse::{self, Layout};

/// An indexed block with its directory read, and whatever queries have decoded so far. `P` is a reference
/// to the payload, or an `Arc`.
pub(crate) struct OpenBlock<P> {
    payload: P,
    pub(super) directory: Directory,
    /// Holds the rANS decoding table, and the runs or the LF table once they are built.
    workspace: Workspace,
    /// Whether the rANS decoding table has been written to the workspace.
    has_tokens: bool,
    phrases: Phrases,
    /// The cache of decoded segments.
    states: Vec<State>,
    /// See [`LazyIndex::partial_decodes`].
    partial_decodes: usize,
    /// Whether the current search needs the text around its hits, as grep does and a count does not.
    may_want_text: bool,
    pub(super) costs: Costs,
    /// The sample section, which is read when it is first needed.
    stretches: Option<Arc<Stretches>>,
}

impl<P: Deref<Target: Payload + Sync>> OpenBlock<P> {
    /// Reads the directory of a block of `len` bytes. The block takes over the workspace's memory,
    /// and [`Self::close`] gives it back.
    pub fn open(payload: P, len: usize, workspace: &mut Workspace) -> Result<Self> {
        let directory = Directory::read(&*payload, len)?;
        workspace.tokens.words(rans::DECODING_WORDS)?;
        Ok(Self {
            payload,
            workspace: std::mem::take(workspace),
            states: vec![State::Untouched; directory.segments.len()],
            has_tokens: false,
            phrases: Phrases::default(),
            partial_decodes: 0,
            may_want_text: false,
            costs: Costs::new(&directory),
            stretches: None,
            directory,
        })
    }

    pub fn close(self) -> Workspace {
        self.workspace
    }

    /// Opens a block for the duration of `query`.
    pub fn with<T>(
        payload: P,
        len: usize,
        workspace: &mut Workspace,
        query: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let mut block = Self::open(payload, len, workspace)?;
        let answer = query(&mut block);
        *workspace = block.close();
        answer
    }

    /// The length of the text.
    pub fn len(&self) -> usize {
        self.directory.len()
    }

    /// The first and the last few bytes of the text.
    pub fn edges(&self) -> (&[u8], &[u8]) {
        let edges = &self.directory.summary.edges;
        edges.split_at(edges.len() / 2)
    }

    /// How often `byte` occurs, which the directory alone can tell.
    pub fn count_of(&self, byte: u8) -> usize {
        self.directory.bucket(byte).len()
    }

    /// Prepares the quickest way to run backward searches for this number of `patterns`. Returns `false`
    /// if decoding the text and scanning it would be quicker. `may_want_text` says whether hits will be
    /// followed by reads of the text.
    pub fn prepare_search(&mut self, patterns: usize, may_want_text: bool) -> Result<bool> {
        self.may_want_text = may_want_text;
        self.partial_decodes = self.costs.most_partial_decodes(patterns, may_want_text);
        let Some(way) = self.costs.to_search(patterns, may_want_text) else { return Ok(false) };
        self.prepare(way, None).map(|()| true)
    }

    pub(super) fn is_remote(&self) -> bool {
        self.payload.is_remote()
    }

    /// To be called once a search is likely to have hits. If reading their text is going to need all the
    /// runs, they are decoded now, and the rest of the search uses them instead of single segments.
    pub fn expect_hits(&mut self) -> Result<()> {
        if self.may_want_text && self.costs.hits_need_runs() { self.prepare(Way::Runs, None) } else { Ok(()) }
    }

    /// How many steps of backward search this number of `patterns` may take before scanning the text is
    /// the better choice.
    pub fn most_search_steps(&self, patterns: usize) -> usize {
        self.costs.most_search_steps(patterns)
    }

    /// Builds what `way` needs, unless it is there already.
    ///
    /// A step along a phrase skips rows. If phrases have to be found and `stops` is given, they are cut
    /// so that no step skips one of those rows or a sampled row. With `None` they are not cut, which is
    /// quicker and is enough to decode the whole text.
    pub(super) fn prepare(&mut self, way: Way, stops: Option<&Ranges>) -> Result<()> {
        if self.costs.prepared == Way::Segments && way != Way::Segments {
            let size = if way == Way::Phrases || self.costs.decodes_by_phrases() {
                phrases::memory_size
            } else {
                RunArrays::size
            };
            let (segments, memory) = self.segments_and_memory(size(&self.directory))?;
            RunArrays::new(memory, segments.directory).fill(&segments)?;
            self.states.fill(State::Untouched);
            self.costs.prepared = Way::Runs;
        }
        if way > self.costs.prepared {
            let mut stops = stops.cloned();
            if let Some(stops) = &mut stops {
                stops.extend(self.stretches()?.rows().iter().cloned());
            }
            self.phrases = Phrases::find(&mut self.workspace.transform.rows, &self.directory, stops.as_ref());
            self.costs.prepared = Way::Phrases;
        }
        Ok(())
    }

    /// Drops the phrases, because they were cut for one set of stops and may skip the rows of another.
    /// They have overwritten part of the runs, so those are dropped too.
    pub(super) fn forget_phrases(&mut self) {
        if self.costs.prepared == Way::Phrases {
            self.costs.prepared = Way::Segments;
        }
    }

    /// Calls `work` on batches of at most `most` of the `items`, with the LF mapping that has been
    /// prepared. Idle threads take batches too, unless segments are decoded on demand.
    pub(super) fn in_batches<I: Send, T: Send>(
        &mut self,
        items: &mut [I],
        most: usize,
        work: impl Fn(&mut dyn LfMapping, &mut [I]) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let batches = items.chunks_mut(inverse::batch_size(items.len(), most));
        let memory = &self.workspace.transform.rows[..];
        let results = match self.costs.prepared {
            Way::Segments => batches.map(|batch| work(&mut self.lazy_index(), batch)).collect(),
            Way::Runs => {
                let runs = Runs::new(memory, &self.directory);
                share(batches, |batch| work(&mut WithScratch::new(runs), batch))
            }
            Way::Phrases => {
                let moves = self.phrases.move_table(memory, &self.directory);
                share(batches, |batch| work(&mut WithScratch::new(moves), batch))
            }
        };
        results.into_iter().collect()
    }

    /// The block's sample section.
    pub fn stretches(&mut self) -> Result<Arc<Stretches>> {
        let stretches = match self.stretches.take() {
            Some(stretches) => stretches,
            None => Stretches::read(&*self.payload, &self.directory)?.into(),
        };
        Ok(self.stretches.insert(stretches).clone())
    }

    /// Writes the rANS table, which a search for bytes that the block lacks never needs.
    fn prepare_tokens(&mut self) {
        if !std::mem::replace(&mut self.has_tokens, true) {
            self.directory.summary.tables.for_decoding(bytemuck::cast_slice_mut(&mut self.workspace.tokens));
        }
    }

    fn lazy_index(&mut self) -> LazyIndex<'_, P::Target> {
        self.prepare_tokens();
        LazyIndex {
            payload: &*self.payload,
            directory: &self.directory,
            tokens: bytemuck::cast_slice(&self.workspace.tokens),
            states: &mut self.states,
            decoders: &self.workspace.decoders,
            partial_decodes: &mut self.partial_decodes,
        }
    }

    /// A reader for the segments, and `size` bytes of the workspace to decode them into. Any runs that
    /// were in that memory are lost.
    fn segments_and_memory(&mut self, size: usize) -> Result<(SegmentReader<'_, P::Target>, &mut [u8])> {
        self.prepare_tokens();
        self.costs.prepared = Way::Segments;
        let segments = SegmentReader {
            payload: &*self.payload,
            directory: &self.directory,
            tokens: bytemuck::cast_slice(&self.workspace.tokens),
            states: &self.states,
            decoders: &self.workspace.decoders,
        };
        // The buffer is made large enough for an LF table even if less is needed. Untouched pages cost
        // nothing, and the next block can then reuse the buffer whichever way it is decoded.
        let memory = self.workspace.transform.rows.words(size.div_ceil(4).max(self.directory.len()))?;
        Ok((segments, &mut bytemuck::cast_slice_mut(memory)[..size]))
    }

    /// Writes the whole text. The caller checks it against its checksum.
    pub fn decode(&mut self, text: &mut [u8]) -> Result<()> {
        self.decode_to(|| Ok(text)).map(drop)
    }

    /// Like [`Self::decode`], into the end of what `get_room` returns. That is called as late as possible.
    pub fn decode_to<R: DerefMut<Target = [u8]>>(
        &mut self,
        get_room: impl FnOnce() -> Result<R>,
    ) -> Result<R> {
        let stretches = self.stretches()?;
        let (len, by_phrases) = (self.len(), self.costs.decodes_by_phrases());
        if by_phrases {
            self.prepare(Way::Phrases, None)?;
        } else {
            let (segments, memory) = self.segments_and_memory(len.saturating_mul(4))?;
            fill_table(&segments, bytemuck::cast_slice_mut(memory))?;
        }
        let mut room = get_room()?;
        let start = room.len() - len;
        let text = &mut room[start..];
        if by_phrases {
            let extracted = self.extract(0..stretches.count(), text);
            self.forget_phrases();
            extracted?;
        } else {
            let table = bytemuck::cast_slice(&self.workspace.transform.rows[..4 * len]);
            inverse::walk(table, &self.directory.first_rows, &stretches.samples, text);
        }
        // Decoding does not use the stored newline counts and edges. But searches trust them, so a test
        // of the archive must find out if they are wrong.
        require(
            stretches.agree_with(0, text) && self.directory.summary.edges == edges(text),
            "the block's index does not match its text",
        )?;
        Ok(room)
    }

    /// The whole last column, without its `$`, and the sampled rows.
    pub fn transform(&mut self) -> Result<(Vec<u8>, Samples)> {
        let samples = self.stretches()?.samples.clone();
        let mut column = Vec::with_capacity(self.len());
        let index = self.lazy_index();
        for number in 0..index.states.len() {
            index.segments().with(number, WHOLE, |runs| {
                runs.iter().for_each(|(byte, len)| column.resize(column.len() + len as usize, byte));
            })?;
        }
        Ok((column, samples))
    }
}

/// Writes each segment's runs straight into its part of the LF table. The column is never built.
fn fill_table<P: Payload + Sync + ?Sized>(segments: &SegmentReader<P>, mut table: &mut [u32]) -> Result<()> {
    let layout = Layout::for_len(table.len());
    let all = &segments.directory.segments;
    let parts = all.iter().filter_map(|segment| table.split_off_mut(..segment.column.len()));
    let filled = segments.map(parts, |number, runs, part| {
        let first_lf = segments.directory.first_lf(&all[number]);
        vectorized!(|simd| layout.write_runs(simd, part, first_lf, runs.iter()))
    });
    filled.map(drop)
}

impl<P: Deref<Target: Payload + Sync>> BackwardSearch for OpenBlock<P> {
    type Error = Error;

    fn all_rows(&self) -> Range<u32> {
        0..self.len() as u32 + 1
    }

    fn find(&mut self, pattern: &[u8]) -> Result<Range<u32>> {
        let is_possible =
            pattern.iter().all(|&byte| self.count_of(byte) > 0) && !self.probe_rules_out(pattern)?;
        if is_possible { self.prepend_all(pattern, self.all_rows()) } else { Ok(0..0) }
    }

    fn prepend(&mut self, byte: u8, rows: Range<u32>) -> Result<Range<u32>> {
        let bucket = self.directory.bucket(byte);
        if bucket.is_empty() || rows == self.all_rows() {
            return Ok(bucket);
        }
        if self.costs.prepared == Way::Runs {
            vectorized!(|_simd| Runs::new(&self.workspace.transform.rows, &self.directory).prepend(byte, rows))
        } else {
            self.lazy_index().prepend(byte, rows)
        }
    }
}
