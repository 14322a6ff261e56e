//! What `list` and `extract` share: opening an archive by its index, or by one that was saved for it.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;

use anyhow::{Context, Result};
use bwz::{Archive, Format, Options};

use crate::cli::output::Output;
use crate::cli::system::{self, Attributes, Blocking, FileInfo};
use crate::cli::{input, report};

/// Of what is no archive, this many bytes are enough to say what it is.
const FOREIGN_START: u64 = 16;

/// The archive in `file`, if it is a `.bz2` that has a saved index. Warns of one that cannot be used.
pub fn by_saved_index(
    path: &Path,
    mut file: &File,
    options: &Options,
    quiet: bool,
) -> Result<Option<Archive>> {
    let index_path = Archive::index_path(path);
    if input::is_stdin(path) || input::format_of(file) != Some(Format::Bz2) || !index_path.is_file() {
        return Ok(None);
    }
    let open = || Archive::with_index(file.try_clone()?, File::open(&index_path)?, options);
    let archive = open().inspect_err(|error| {
        if !quiet {
            let name = report::name(&index_path);
            report::say(format_args!("{name}: {error}; bwz list --save-index makes a new one"));
        }
    });
    file.rewind()?;
    Ok(archive.ok())
}

/// The archive in `file`, and its size. A `.bz2` is decoded, and a pipe is copied to a temporary file.
pub fn by_any_means(mut file: File, options: &Options) -> Result<(Archive, u64)> {
    if !system::is_regular(&file) || file.stream_position()? > 0 {
        let (format, stream) = input::sniff(Blocking(file))?;
        file = tempfile::tempfile().context("cannot make a temporary copy")?;
        let wanted = if format.is_some() { u64::MAX } else { FOREIGN_START };
        io::copy(&mut stream.take(wanted), &mut file).context("cannot make a temporary copy")?;
    }
    let size = file.metadata()?.len();
    Ok((Archive::with_options(file, options)?, size))
}

/// Writes the index of the archive at `path`, with the archive's own permissions.
pub fn save_index(archive: &Archive, path: &Path) -> Result<()> {
    let info = FileInfo::at(path)?;
    let mut output = Output::create(Some(&Archive::index_path(path)), false, true, &info)?;
    archive.save_index(&mut output)?;
    output.commit(Some(&Attributes::of(&File::open(path)?)?), false).map(drop)
}
