//! Looking for a tar in what is being compressed, to give it a [table of members](crate::tar::table).
//!
//! Headers must be parsed in order, and workers may read their texts from the file themselves. So the table's
//! writer is handed from job to job. Each job scans its text before it codes it, which costs no copy and touches
//! only the headers. Jobs start in order, so one waits at most until the job before it has read its text.
//!
//! ```text
//! job 1    read  scan  code ...
//! job 2     read      scan  code ...
//! ```

use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Mutex, PoisonError};

use crate::block::{Recipe, Version, Workspace};
use crate::tar::table::TableWriter;

/// The scan of one stream's text.
pub(super) struct MemberScan {
    /// Where the latest turn leaves the writer, or nothing if the stream gets no table. The mutex only keeps the
    /// public compressors `Sync`.
    latest: Mutex<Receiver<TableWriter>>,
    texts: usize,
    /// The blocks so far. A text that is coded with far repeats counts as one for each of its parts, since
    /// decoding it takes as long as that.
    pub blocks: usize,
}

/// One job's turn with the writer. If it is dropped unused, the stream gets no table.
pub(super) struct Turn {
    from: Receiver<TableWriter>,
    to: SyncSender<TableWriter>,
    is_first: bool,
}

impl MemberScan {
    pub fn new(recipe: Recipe) -> Self {
        let (to, latest) = sync_channel(1);
        if recipe.newest >= Version::V3 {
            to.send(TableWriter::default()).expect("the receiver exists");
        }
        Self { latest: latest.into(), texts: 0, blocks: 0 }
    }

    /// The turn for the stream's next text.
    pub fn next_turn(&mut self) -> Turn {
        let (to, latest) = sync_channel(1);
        let from = std::mem::replace(self.latest.get_mut().unwrap_or_else(PoisonError::into_inner), latest);
        self.texts += 1;
        Turn { from, to, is_first: self.texts == 1 }
    }

    /// The table, if the stream gets one. A single block is listed quickly enough by decoding it.
    pub fn finish(self) -> Option<Vec<u8>> {
        let writer = self.latest.into_inner().ok()?.try_recv().ok();
        writer.filter(|_| self.blocks > 1)?.finish()
    }
}

impl Turn {
    /// Waits for the turn before, and scans `text`.
    pub fn scan(self, text: &[u8], workspace: &mut Workspace) {
        let writer = self.from.recv().ok().and_then(|writer| writer.scan(text, workspace));
        // A first text may be the stream's only block, and then its table would be coded in vain.
        let writer =
            if self.is_first { writer } else { writer.and_then(|writer| writer.flush_at_end(workspace)) };
        if let Some(writer) = writer {
            // This fails only if the compressor has been dropped.
            let _ = self.to.send(writer);
        }
    }
}
