//! What `list` and `extract` share: opening an archive by its index, or by one that was saved for it.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use bwz::{Archive, Format, Options};

use crate::cli::output::Output;
use crate::cli::system::{self, Attributes, Blocking, FileInfo};
use crate::cli::{input, report};

/// Of what is no archive, this many bytes are enough to say what it is.
const FOREIGN_START: u64 = 16;

/// How a saved index starts.
const INDEX_MAGIC: &[u8] = b"BWZI";

/// The flag that says where a saved index is.
#[derive(clap::Args, Default)]
pub struct SavedIndex {
    /// The saved index of a .bz2 is this file, and not the one beside the archive
    #[arg(long = "saved-index", id = "saved_index", value_name = "FILE")]
    pub path: Option<PathBuf>,
}

impl SavedIndex {
    /// Where the index of the `archive` is. Standard input has nothing beside it.
    pub fn of(&self, archive: &Path) -> Option<PathBuf> {
        self.path.clone().or_else(|| (!input::is_stdin(archive)).then(|| Archive::index_path(archive)))
    }
}

/// The archive in `file`, if it has an index of its own or a saved one. Warns of a saved index that cannot be
/// used.
pub fn by_index(
    path: &Path,
    mut file: &File,
    saved: &SavedIndex,
    options: &Options,
    quiet: bool,
) -> Result<Option<Archive>> {
    let index = saved.of(path);
    let warn = |why: &dyn Display| {
        if let Some(index) = index.as_ref().filter(|_| !quiet) {
            report::say(format_args!("{}: {why}", report::name(index)));
        }
    };
    let Some(format) = input::format_of(file) else {
        if saved.path.is_some() {
            warn(&"the saved index is not used, as the input is not an archive in a regular file");
        }
        return Ok(None);
    };
    let opened = Archive::by_index(file.try_clone()?, index.as_deref(), options);
    file.rewind()?;
    match opened {
        Err(error @ bwz::Error::UnusableIndex { .. }) => {
            warn(&format_args!("{error}; bwz list --save-index makes a new one"));
        }
        Ok(None) if format == Format::Bz2 && saved.path.is_some() => {
            warn(&"there is no saved index here; bwz list --save-index makes one");
        }
        opened => return Ok(opened?),
    }
    Ok(None)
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
pub fn save_index(archive: &Archive, path: &Path, saved: &SavedIndex) -> Result<()> {
    let index = saved.of(path).context("--save-index needs a file to put it beside")?;
    // A slip on the command line must not replace an archive, or any other file, by an index.
    if saved.path.is_some() && index.is_file() {
        let mut start = Vec::new();
        File::open(&index)?.take(INDEX_MAGIC.len() as u64).read_to_end(&mut start)?;
        ensure!(INDEX_MAGIC.starts_with(&start), "{} exists, and is not a saved index", report::name(&index));
    }
    let info = FileInfo::at(path)?;
    let mut output = Output::create(Some(&index), false, true, &info)?;
    archive.save_index(&mut output)?;
    output.commit(Some(&Attributes::of(&File::open(path)?)?), false).map(drop)
}
