//! Which files run side by side.
//!
//! A large file keeps all the threads busy by itself. A small one has a single block, so small files are
//! tried [ahead](crate::cli::ahead) of their turn, on one thread each. If they all go to standard output,
//! each one's output is held in memory until its turn.
//!
//! ```text
//! files    a b c BIG d e
//! tries    a b c     d e       one thread each
//! caller         BIG           all the threads
//! ```
//!
//! Either way, the results come in the order of the files.

use std::path::Path;

use bwz::Options;

use super::file::Task;
use super::{Action, Job};
use crate::cli::ahead::{Ahead, Limits};
use crate::cli::flags::Resources;
use crate::cli::input::Listed;
use crate::cli::report::Status;
use crate::cli::system::FileInfo;

/// Inputs up to these sizes are about one block.
const SMALL_ORIGINAL: u64 = 2 << 20;
const SMALL_ARCHIVE: u64 = 256 << 10;

/// Up to this size, a file also counts as small if there are enough others to keep every thread busy.
const SMALL_AMONG_MANY: u64 = 4 << 20;

/// Below this size a file is compressed on one thread anyway, and counting the cores would add a tenth to its time.
const TINY_ORIGINAL: u64 = 64 << 10;

/// The results that may wait for each thread, if they hold only messages.
const LONG_BACKLOG: usize = 256;

/// A file, and its size if it is a regular one.
pub(super) type SizedFile = (Option<u64>, Listed);

/// What one file may use.
pub(super) struct Allowance {
    pub options: Options,
    /// The memory limit in `options`, unless that is the default.
    pub memory: Option<u64>,
    /// The file's turn has not come, so it must not write to standard output yet.
    pub is_ahead: bool,
}

/// Runs the job on each file, and hands the results to `report`. With `in_turn`, no two files overlap.
pub(super) fn run(
    job: &'static Job,
    files: &'static [SizedFile],
    options: Options,
    in_turn: bool,
    mut report: impl FnMut(Task),
) {
    let resources = &job.common.resources;
    let is_tiny = matches!((job.action, files), (Action::Compress(_), [(Some(1..TINY_ORIGINAL), _)]));
    let options = if is_tiny { options.threads(1) } else { options };
    let alone = Allowance { options: options.clone(), memory: resources.memory_limit, is_ahead: false };
    if in_turn || !can_overlap(job, files) {
        return files.iter().for_each(|(_, file)| report(Task::run(job, file, &alone)));
    }

    let resources = resources.resolved();
    let (largest, limits) = tries(job, files, &resources);
    let try_ahead = move |&(size, file): &&'static SizedFile, allowed: &Resources| {
        size.filter(|&size| size <= largest)?;
        let options = options.clone().threads(1).memory_limit(allowed.memory());
        let task = Task::run(job, file, &Allowance { options, memory: allowed.memory_limit, is_ahead: true });
        // A small archive can hold a large block, or more text than may be held. And what a damaged one
        // gives before the damage must be printed too.
        let gives_up = task.over_memory_limit || job.prints_all() && task.status != Status::Success;
        (!gives_up).then_some(task)
    };
    for ((_, file), tried) in Ahead::new(files.iter().collect(), &resources, limits, try_ahead) {
        report(tried.map_or_else(|| Task::run(job, file, &alone), Task::print_held));
    }
}

fn can_overlap(job: &Job, files: &[SizedFile]) -> bool {
    // Names for one file cannot be removed or replaced at once: each change alters what the others see.
    let is_shared =
        |path: &Path| path.is_symlink() || FileInfo::at(path).is_ok_and(|info| info.has_other_links());
    let changes_inputs = job.target.removes() || job.action.works_in_place();
    files.len() > 1
        && !(job.action == Action::Repair && job.prints_all())
        && !(changes_inputs && files.iter().any(|(_, file)| is_shared(&file.path)))
}

/// The size of the largest file that is tried ahead, and what the tries may take.
fn tries(job: &Job, files: &[SizedFile], resources: &Resources) -> (u64, Limits) {
    let shares = 2 * resources.threads() as u64;
    let small_part = files.iter().filter_map(|file| file.0).sum::<u64>() / shares;
    let among_many = small_part.min(SMALL_AMONG_MANY);
    let mut limits = Limits::USUAL;
    if !job.prints_all() {
        limits.backlog = LONG_BACKLOG;
    }
    let largest = match job.action {
        Action::Compress(_) => among_many.max(SMALL_ORIGINAL),
        // Unpacking is serial, so it pays to overlap any file that is a small part of the whole.
        Action::Convert(_) if !job.prints_all() => {
            limits.memory = limits.memory.max(resources.memory() / shares);
            small_part.max(SMALL_ARCHIVE)
        }
        _ => among_many.max(SMALL_ARCHIVE),
    };
    (largest, limits)
}
