//! Which files run side by side.
//!
//! A large file keeps all the threads busy by itself. A small one has a single block, so neighbours that
//! are small get one thread each:
//!
//! ```text
//! files   a b c BIG d e      batches   [a b c] [BIG] [d e]
//! ```
//!
//! Either way, the results come in the order of the files.

use std::cell::LazyCell;
use std::path::Path;

use bwz::{Options, Workers};
use rayon::prelude::*;

use super::file::Task;
use super::{Action, Job};
use crate::cli::input::Listed;
use crate::cli::system::FileInfo;

/// Inputs up to these sizes are about one block.
const SMALL_ORIGINAL: u64 = 2 << 20;
const SMALL_ARCHIVE: u64 = 256 << 10;

/// A small archive can still hold a large block. One that needs more than this is done again, alone.
const SMALL_MEMORY: u64 = 32 << 20;

/// Below this size a file is compressed on one thread anyway, and counting the cores would add a tenth to its time.
const TINY_ORIGINAL: u64 = 64 << 10;

/// Small files done between two reports.
const BATCH: usize = 256;

/// A file, and its size if it is a regular one.
pub(super) type Sized = (Option<u64>, Listed);

/// What one file may use.
#[derive(Clone)]
pub(super) struct Allowance {
    pub options: Options,
    /// The memory limit in `options`, unless that is the default.
    pub memory: Option<u64>,
}

/// Runs the job on each file, and hands the results to `report`. With `in_turn`, no two files overlap.
pub(super) fn run(job: &Job, files: &[Sized], options: Options, in_turn: bool, mut report: impl FnMut(Task)) {
    let resources = &job.common.resources;
    let is_tiny = matches!((job.action, files), (Action::Compress(_), [(Some(1..TINY_ORIGINAL), _)]));
    let options = if is_tiny { options.threads(1) } else { options };
    let alone = Allowance { options, memory: resources.memory_limit };

    // Names for one file cannot be removed or replaced at once: each change alters what the others see.
    let is_shared =
        |path: &Path| path.is_symlink() || FileInfo::at(path).is_ok_and(|info| info.has_other_links());
    let changes_inputs = job.target.removes() || job.action.works_in_place();
    let in_turn =
        in_turn || files.len() < 2 || changes_inputs && files.iter().any(|(_, file)| is_shared(&file.path));
    let threads = LazyCell::new(|| Workers::new(resources.threads()).threads().min(BATCH).min(files.len()));
    // The largest file that shares the threads, and the memory that each such file gets.
    let sharing = match job.action {
        _ if in_turn => None,
        // Unpacking is serial, so it pays to overlap any file that is a small part of the whole.
        Action::Convert(_) => {
            let total: u64 = files.iter().filter_map(|file| file.0).sum();
            let part = total / (2 * Workers::new(resources.threads()).threads() as u64);
            Some((part.max(SMALL_ARCHIVE), resources.memory() / *threads as u64))
        }
        _ if resources.memory_limit.is_some() => None,
        Action::Compress(_) => Some((SMALL_ORIGINAL, SMALL_MEMORY)),
        Action::Decompress | Action::Test | Action::Repair => Some((SMALL_ARCHIVE, SMALL_MEMORY)),
    };
    let is_small = |file: &Sized| file.0.zip(sharing).is_some_and(|(size, (largest, _))| size <= largest);
    let pool = LazyCell::new(|| rayon::ThreadPoolBuilder::new().num_threads(*threads).build().ok());
    for batch in files.chunk_by(|a, b| is_small(a) && is_small(b)).flat_map(|alike| alike.chunks(BATCH)) {
        let Some(((_, memory), pool)) =
            sharing.filter(|_| batch.len() > 1).and_then(|sharing| Some(sharing).zip(pool.as_ref()))
        else {
            batch.iter().for_each(|(_, file)| report(Task::run(job, file, &alone)));
            continue;
        };
        let share = Allowance {
            options: alone.options.clone().threads(1).memory_limit(memory),
            memory: Some(memory),
        };
        let tasks: Vec<Task> = pool.install(|| {
            batch.par_iter().with_max_len(1).map(|(_, file)| Task::run(job, file, &share)).collect()
        });
        for (task, (_, file)) in tasks.into_iter().zip(batch) {
            report(if task.over_memory_limit { Task::run(job, file, &alone) } else { task });
        }
    }
}
