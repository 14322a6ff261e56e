//! `--output-dir`. With `-r logs --output-dir out`, `logs/web/a.log` becomes `out/logs/web/a.log.bwz`,
//! as `cp -r` would lay it out. A file that is named goes straight into `out`.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::cli::{output, report, system};

/// Makes `root` and the folders from there down to the file `target`. Below `root`, a symbolic link
/// could lead anywhere, so it is refused. With `durable`, new folders have reached the disk on return.
pub(super) fn prepare(root: &Path, target: &Path, durable: bool) -> Result<()> {
    let folders: Vec<&Path> =
        target.ancestors().skip(1).filter(|path| !path.as_os_str().is_empty()).collect();
    for folder in folders.into_iter().rev() {
        let name = report::name(folder);
        let is_inside = folder.starts_with(root) && folder != root;
        ensure!(
            !(is_inside && folder.is_symlink()),
            "{name} is a symbolic link, and may lead out of --output-dir"
        );
        if !folder.is_dir() {
            create(folder, durable).with_context(|| format!("cannot create the folder {name}"))?;
        }
    }
    Ok(())
}

fn create(folder: &Path, durable: bool) -> io::Result<()> {
    // Another thread may have been first.
    fs::create_dir(folder).or_else(|error| if folder.is_dir() { Ok(()) } else { Err(error) })?;
    match File::open(folder) {
        Ok(opened) if durable => system::sync_name(&opened, output::folder_of(folder)),
        _ => Ok(()),
    }
}
