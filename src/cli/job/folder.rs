//! `--output-dir`. With `-r logs --output-dir out`, `logs/web/a.log` becomes `out/logs/web/a.log.bwz`,
//! as `cp -r` would lay it out. A file that is named goes straight into `out`.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::cli::input::Listed;
use crate::cli::system::{self, Attributes};
use crate::cli::{output, report};

/// Makes `root` and the folders from there down to `target`, the output of `file`. Below `root`, a symbolic
/// link could lead anywhere, so it is refused. With `durable`, new folders have reached the disk on return.
pub(super) fn prepare(root: &Path, target: &Path, file: &Listed, durable: bool) -> Result<()> {
    // A private folder guards the files in it. So each new folder is paired with the input's folder that it
    // stands for, its *model*, and takes that one's access rights.
    let models = file.path.ancestors().map(Some).take(file.relative.components().count());
    let folders = target.ancestors().zip(models.chain(std::iter::repeat(None))).skip(1);
    let folders: Vec<_> = folders.filter(|(folder, _)| !folder.as_os_str().is_empty()).collect();
    for (folder, model) in folders.into_iter().rev() {
        let name = report::name(folder);
        let is_inside = folder.starts_with(root) && folder != root;
        ensure!(
            !(is_inside && folder.is_symlink()),
            "{name} is a symbolic link, and may lead out of --output-dir"
        );
        if !folder.is_dir() {
            create(folder, model, durable).with_context(|| format!("cannot create the folder {name}"))?;
        }
    }
    Ok(())
}

fn create(folder: &Path, model: Option<&Path>, durable: bool) -> io::Result<()> {
    let created = match model {
        Some(model) => Attributes::create_folder_like(model, folder),
        None => fs::create_dir(folder),
    };
    // Another thread may have created the folder meanwhile.
    created.or_else(|error| if folder.is_dir() { Ok(()) } else { Err(error) })?;
    match File::open(folder) {
        Ok(opened) if durable => system::sync_name(&opened, output::folder_of(folder)),
        _ => Ok(()),
    }
}
