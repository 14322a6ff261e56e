//! Where results go. A file appears under its name only when it is complete.

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Seek, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::TempPath;

use super::system::{self, Attributes, Blocking, FileInfo};
use super::{report, sparse};

/// Standard output for many small writes. Flush it at the end.
pub fn printer() -> Result<BufWriter<Output>> {
    Ok(BufWriter::with_capacity(1 << 16, Output::stdout()?))
}

/// A private file beside the target, which is removed unless it is committed.
struct Pending {
    temporary: TempPath,
    target: PathBuf,
    overwrite: bool,
}

/// The most bytes that an [`Output`] may hold back.
const MAX_HELD: usize = 8 << 20;

#[derive(Default)]
struct Held {
    bytes: Vec<u8>,
    /// Whether holes can be left is known only when the bytes are released.
    wants_holes: bool,
}

pub struct Output {
    file: Blocking,
    name: String,
    /// `None` for standard output, a device or a pipe, which are written directly.
    pending: Option<Pending>,
    /// If holes are to be left: the length that the file had at first.
    sparse_from: Option<u64>,
    /// What has been written, if it is held back until [`Self::release`].
    held: Option<Held>,
    pub written: u64,
}

const EXISTS: &str = "already exists; use -f to overwrite it";

impl Output {
    fn direct(file: File, name: String) -> Self {
        Self { file: Blocking(file), name, pending: None, sparse_from: None, held: None, written: 0 }
    }

    pub fn stdout() -> Result<Self> {
        Ok(Self::direct(system::stdout()?, "standard output".into()))
    }

    /// Output to `target`, or else to standard output, that is sure not to be the file `input`.
    /// A device, a pipe or an open descriptor is written to only if the user `named` it.
    pub fn create(target: Option<&Path>, named: bool, overwrite: bool, input: &FileInfo) -> Result<Self> {
        let existing = target.map_or_else(|| FileInfo::of(&system::stdout()?), FileInfo::at).ok();
        let name = target.map_or("standard output".into(), report::name);
        let is_input =
            existing.as_ref().is_some_and(|existing| existing.is_same_file(input) && !existing.is_two_way());
        ensure!(!is_input, "the output, {name}, is the input itself");
        let Some(target) = target else { return Self::stdout() };
        ensure!(!existing.as_ref().is_some_and(|existing| existing.is_dir()), "{name} is a directory");

        if named {
            let mut opened = system::open_descriptor(target);
            if let Some(special) = existing.filter(|existing| opened.is_none() && !existing.is_file()) {
                ensure!(overwrite || !special.is_disk(), "{name} {EXISTS}");
                opened = Some(File::options().write(true).open(target));
            }
            if let Some(opened) = opened {
                return Ok(Self::direct(opened.with_context(|| format!("cannot open {name}"))?, name));
            }
        }
        match target.symlink_metadata() {
            Ok(_) => ensure!(overwrite, "{name} {EXISTS}"),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => return Err(error).context(format!("cannot create {name}")),
        }
        Self::beside(target, overwrite)
    }

    /// Output that takes the place of the file at `path`, or of the one that a link there leads to.
    pub fn replacing(path: &Path) -> Result<Self> {
        Self::beside(&if path.is_symlink() { path.canonicalize()? } else { path.into() }, true)
    }

    /// A temporary file that is to take the name `target`.
    fn beside(target: &Path, overwrite: bool) -> Result<Self> {
        let (name, folder) = (report::name(target), folder_of(target));
        let made =
            tempfile::Builder::new().prefix(".bwz-").suffix(".tmp").make_in(folder, system::create_temporary);
        let (file, temporary) = match made {
            // The target itself may well be writable, so the bare error would mislead.
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
                let folder = report::name(folder);
                let cause =
                    format!("it is first written as a new file, which the folder {folder} does not allow");
                return Err(error).context(format!("cannot create {name}: {cause}"));
            }
            made => made.with_context(|| format!("cannot create {name}"))?.into_parts(),
        };
        let pending = Pending { temporary, target: target.into(), overwrite };
        Ok(Self {
            file: Blocking(file),
            name,
            pending: Some(pending),
            sparse_from: None,
            held: None,
            written: 0,
        })
    }

    /// From now on, keeps what is written in memory, and fails if that is more than [`MAX_HELD`] bytes.
    pub fn holding(mut self) -> Self {
        self.held = Some(Held::default());
        self
    }

    pub fn is_holding(&self) -> bool {
        self.held.is_some()
    }

    /// Writes what has been held back.
    pub fn release(mut self) -> io::Result<()> {
        let Held { bytes, wants_holes } = self.held.take().unwrap_or_default();
        self.written = 0;
        if wants_holes {
            self.leave_holes();
        }
        self.write_all(&bytes)
    }

    /// Leaves holes for long runs of zeros, if the output is the end of a regular file.
    /// Anywhere else, old bytes would show through them.
    pub fn leave_holes(&mut self) {
        if let Some(held) = &mut self.held {
            held.wants_holes = true;
            return;
        }
        let mut file = &self.file.0;
        let len = FileInfo::of(file).ok().filter(|info| info.is_file()).map(|info| info.len());
        self.sparse_from =
            len.filter(|&len| file.stream_position().ok() == Some(len) && system::allow_holes(file));
    }

    pub fn is_terminal(&self) -> bool {
        self.file.0.is_terminal()
    }

    /// For an output that is to take compressed data.
    pub fn refuse_terminal(&self) -> Result<()> {
        ensure!(!self.is_terminal(), "will not write compressed data to a terminal (see bwz --help)");
        Ok(())
    }

    /// What has been written, from its start, if it went to a file. Nothing may be written afterwards.
    pub fn reread(&self) -> io::Result<Option<File>> {
        let from_start = || self.file.0.try_clone().and_then(|mut file| file.rewind().map(|()| file));
        self.is_file().then(from_start).transpose()
    }

    /// Whether [`Self::commit`] leaves a file that can stand in for the input.
    pub fn is_file(&self) -> bool {
        self.pending.is_some()
    }

    /// Gives the file the attributes of its `original`, or else those that the shell's `>` would, and then its
    /// name. With `durable`, both have reached the disk on return. Returns warnings about the attributes.
    pub fn commit(mut self, original: Option<&Attributes>, durable: bool) -> Result<Vec<&'static str>> {
        let Some(Pending { temporary, target, overwrite }) = self.pending.take() else {
            return Ok(Vec::new());
        };
        let path = temporary.to_path_buf();
        let file = &self.file.0;
        let finish = || -> io::Result<_> {
            let warnings = original.map(|original| original.copy_to(file)).unwrap_or_default();
            if original.is_none()
                && let Ok(usual) = as_by_redirection(&target)
            {
                usual.grant_access(file);
            }
            if durable {
                system::sync(file)?;
            }
            system::close_checked(file.try_clone()?)?;
            system::publish(temporary, &target, overwrite)?;
            original.inspect(|original| original.copy_last(file));
            if durable {
                system::sync_name(file, folder_of(&target))?;
            }
            Ok(warnings)
        };
        let result = finish();
        system::forget_temporary(&path);
        result.with_context(|| format!("cannot write {}", self.name))
    }
}

/// The attributes that `> target` would leave: those of the file that is there, or else those of a new one.
fn as_by_redirection(target: &Path) -> io::Result<Attributes> {
    if target.is_file() {
        Attributes::of(&File::open(target)?)
    } else {
        Attributes::of_new_file(folder_of(target))
    }
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = match (&mut self.held, self.sparse_from) {
            (Some(held), _) if held.bytes.len() + bytes.len() > MAX_HELD => {
                Err(io::ErrorKind::StorageFull.into())
            }
            (Some(held), _) => held.bytes.write(bytes),
            (None, Some(start)) => sparse::write(&self.file.0, start + self.written, bytes),
            (None, None) => self.file.write(bytes),
        };
        let count = count
            .map_err(|error| io::Error::new(error.kind(), format!("cannot write {}: {error}", self.name)))?;
        self.written += count as u64;
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        if let Some(Pending { temporary, .. }) = self.pending.take() {
            let path = temporary.to_path_buf();
            drop(temporary);
            system::forget_temporary(&path);
        }
    }
}
