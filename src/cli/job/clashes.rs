//! Files of one run that would get in each other's way, as `x.bwz` and `x.bz2` do when both are
//! restored to `x`.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};

use super::{Action, Job, names};
use crate::cli::input::{self, Listed};
use crate::cli::{output, report, system};

/// The same path for `x`, `./x` and `d/../x`, even if some of their folders are yet to be made.
fn canonical(path: &Path) -> PathBuf {
    let folder = output::folder_of(path);
    let place = match path.file_name() {
        Some(name) => folder.canonicalize().unwrap_or_else(|_| canonical(folder)).join(name),
        None => path.to_owned(),
    };
    if system::NAMES_IGNORE_CASE { place.to_string_lossy().to_lowercase().into() } else { place }
}

/// Whether two paths are one entry of one folder, and not just links to one file.
pub(super) fn is_same_name(one: &Path, other: &Path) -> bool {
    canonical(one) == canonical(other)
}

/// Turns into an error each file whose output would replace another input or output of this run. Of several
/// files that share an output, the first is allowed, except with `--output-dir`, where all are refused.
///
/// Returns whether one file's output has the name of another listed file. The files must then be done in
/// order.
pub(super) fn refuse(job: &Job, listed: &mut [Result<Listed>]) -> bool {
    let has_output_dir = job.target.output_dir.is_some();
    let in_place = job.action.works_in_place();
    // Without these, an output that exists is refused when its turn comes, so nothing can be lost.
    if !(job.target.force || has_output_dir || in_place)
        || job.action == Action::Test
        || job.writes_stdout()
        || listed.len() < 2
    {
        return false;
    }
    let mut inputs = HashMap::new();
    // For each output, the numbers of the files that want it.
    let mut outputs: HashMap<PathBuf, Vec<usize>> = HashMap::new();
    for (number, entry) in listed.iter().enumerate() {
        if let Some(file) = entry.as_ref().ok().filter(|file| !input::is_stdin(&file.path)) {
            inputs.insert(canonical(&file.path), file.path.clone());
            outputs.entry(canonical(&job.default_target(file))).or_default().push(number);
        }
    }
    let mut order_matters = false;
    for (output, mut wanting) in outputs {
        // An archive that is converted or repaired in place is its own output. No other file may take that name.
        let is_own = |&number: &usize| {
            in_place && listed[number].as_ref().is_ok_and(|file| canonical(&file.path) == output)
        };
        if let Some(at) = wanting.iter().position(is_own) {
            wanting.remove(at);
        }
        order_matters |= inputs.contains_key(&output) && !wanting.is_empty();
        let is_input = inputs.get(&output).is_some_and(|other| is_input_of(job, other));
        if !is_input && wanting.len() == 1 {
            continue;
        }
        wanting.retain(|&number| listed[number].as_ref().is_ok_and(|file| is_input_of(job, &file.path)));
        let allows_first = !is_input && (!has_output_dir || wanting.len() == 1);
        for number in wanting.into_iter().skip(allows_first.into()) {
            if let Ok(file) = &listed[number] {
                listed[number] = Err(anyhow!(
                    "{}: its output, {}, is another input or output",
                    report::name(&file.path),
                    report::name(job.default_target(file))
                ));
            }
        }
    }
    order_matters
}

/// Whether the job would really read `path`. A shell pattern such as `*` also names the outputs of an earlier
/// run, which the job will refuse as inputs, and which `-f` may therefore overwrite.
fn is_input_of(job: &Job, path: &Path) -> bool {
    let has_suffix = names::original(path, job.suffixes()).is_some();
    path.exists()
        && match job.action {
            Action::Compress(_) => !(job.as_bzip2 && has_suffix),
            Action::Convert(_) | Action::Repair => true,
            _ if has_suffix || job.recover || !path.is_file() => true,
            _ => input::open(path).map_or(true, |file| input::format_of(&file).is_some()),
        }
}
