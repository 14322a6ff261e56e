//! Looking for a tar in what is being compressed, to give it a [table of members](crate::tar::table).
//!
//! Headers must be parsed in order, and workers may read their blocks from the file themselves. So while the
//! input may be a tar, each worker hands its text back with its result, and the text is scanned when that
//! result is written. This costs no copy, and touches only the headers.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::block::{Recipe, Version};
use crate::buffer::Buffer;
use crate::tar::table::{self, TableWriter};

/// The scan of one stream's text.
pub(super) struct MemberScan {
    /// `None` once it is certain that the stream gets no table.
    writer: Option<TableWriter>,
    blocks: usize,
    pub wanted: TextsWanted,
}

/// Tells the workers whether the scan still wants their texts.
#[derive(Clone)]
pub(super) struct TextsWanted(Arc<AtomicBool>);

impl TextsWanted {
    /// Most inputs are no tars, which the first text shows before any block has been compressed.
    pub fn note_first(&self, text: &[u8]) {
        self.0.fetch_and(table::may_start_tar(text), Ordering::Relaxed);
    }

    pub fn keep(&self, text: Buffer) -> Option<Buffer> {
        self.0.load(Ordering::Relaxed).then_some(text)
    }
}

impl MemberScan {
    pub fn new(recipe: Recipe) -> Self {
        let is_allowed = recipe.newest >= Version::V3;
        Self {
            writer: is_allowed.then(TableWriter::default),
            blocks: 0,
            wanted: TextsWanted(Arc::new(is_allowed.into())),
        }
    }

    /// Takes the stream's next text, which was cut into so many `blocks`, unless its worker has dropped it.
    pub fn add(&mut self, text: Option<Buffer>, blocks: usize) {
        self.blocks += blocks;
        self.writer = self.writer.take().zip(text).and_then(|(writer, text)| writer.scan(&text));
        self.wanted.0.fetch_and(self.writer.is_some(), Ordering::Relaxed);
    }

    /// Like [`Self::add`], before a text is coded with far repeats. It counts as a block for each part, since
    /// decoding it takes as long as that.
    pub fn add_long(&mut self, text: &[u8], parts: usize) {
        self.blocks += parts;
        self.writer = self.writer.take().and_then(|writer| writer.scan(text));
    }

    /// The table, if the stream gets one. A single block is listed quickly enough by decoding it.
    pub fn finish(self) -> Option<Vec<u8>> {
        self.writer.filter(|_| self.blocks > 1)?.finish()
    }
}
