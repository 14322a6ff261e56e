//! Where results go. A file appears under its name only when it is complete.

use std::fs::{self, File, FileTimes, Metadata, Permissions};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::TempPath;

use super::process::{self, Temporaries};
use super::report;

/// Standard output, without the line buffering of `io::stdout`.
fn raw_stdout() -> io::Result<File> {
    Ok(io::stdout().as_fd().try_clone_to_owned()?.into())
}

/// Standard output for many small writes. Flush it at the end.
pub fn printer() -> Result<BufWriter<Output>> {
    Ok(BufWriter::with_capacity(1 << 16, Output::stdout()?))
}

pub fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

/// A private file beside the target, which is removed unless it is committed.
struct Pending {
    temporary: TempPath,
    target: PathBuf,
    overwrite: bool,
}

pub struct Output {
    file: File,
    name: String,
    /// `None` for standard output, a device or a pipe, which are written directly.
    pending: Option<Pending>,
    pub written: u64,
}

const EXISTS: &str = "already exists; use -f to overwrite it";

impl Output {
    pub fn stdout() -> Result<Self> {
        Ok(Self { file: raw_stdout()?, name: "standard output".into(), pending: None, written: 0 })
    }

    /// Output to `target`, or else to standard output, that is sure not to be the file `input`.
    /// A device or pipe is written to only if the user `named` it.
    pub fn create(target: Option<&Path>, named: bool, overwrite: bool, input: &Metadata) -> Result<Self> {
        let existing = target.map_or_else(|| raw_stdout()?.metadata(), fs::metadata).ok();
        let name = target.map_or("standard output".into(), report::name);
        let is_input = existing.as_ref().is_some_and(|existing| {
            is_same_file(existing, input)
                && !existing.file_type().is_char_device()
                && !existing.file_type().is_socket()
        });
        ensure!(!is_input, "the output, {name}, is the input itself");
        let Some(target) = target else { return Self::stdout() };

        if let Some(existing) = &existing {
            ensure!(!existing.is_dir(), "{name} is a directory");
            // Such as /dev/stdout, which must not be replaced even if it leads to a regular file.
            if named && target.is_symlink() && is_same_file(existing, &raw_stdout()?.metadata()?) {
                return Self::stdout();
            } else if named && !existing.is_file() {
                ensure!(overwrite || !existing.file_type().is_block_device(), "{name} {EXISTS}");
                let file = File::options()
                    .write(true)
                    .open(target)
                    .with_context(|| format!("cannot open {name}"))?;
                return Ok(Self { file, name, pending: None, written: 0 });
            }
        }
        match target.symlink_metadata() {
            Ok(_) => ensure!(overwrite, "{name} {EXISTS}"),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => return Err(error).context(format!("cannot create {name}")),
        }
        let created = Temporaries::update(|temporaries| {
            let created =
                tempfile::Builder::new().prefix(".bwz-").suffix(".tmp").tempfile_in(folder_of(target));
            created.inspect(|file| temporaries.add(file.path()))
        });
        // The crate's message would name the temporary file, which means nothing to the user.
        let (file, temporary) = created
            .map_err(|error| io::Error::from(error.kind()))
            .with_context(|| format!("cannot create {name}"))?
            .into_parts();
        Ok(Self {
            file,
            name,
            pending: Some(Pending { temporary, target: target.into(), overwrite }),
            written: 0,
        })
    }

    pub fn is_terminal(&self) -> bool {
        self.file.is_terminal()
    }

    /// Whether [`Self::commit`] leaves a file that can stand in for the input.
    pub fn is_file(&self) -> bool {
        self.pending.is_some()
    }

    /// Gives the file the attributes of `original`, and then its name.
    /// With `durable`, both have reached the disk on return.
    pub fn commit(mut self, original: Option<&Metadata>, durable: bool) -> Result<()> {
        let Some(Pending { temporary, target, overwrite }) = self.pending.take() else { return Ok(()) };
        let path = temporary.to_path_buf();
        let finish = || -> io::Result<()> {
            self.copy_attributes(original);
            if durable {
                self.file.sync_all()?;
            }
            process::close_checked(self.file.try_clone()?)?;
            if overwrite { temporary.persist(&target) } else { temporary.persist_noclobber(&target) }?;
            if durable { File::open(folder_of(&target))?.sync_all() } else { Ok(()) }
        };
        let result = finish();
        Temporaries::update(|temporaries| temporaries.remove(&path));
        result.with_context(|| format!("cannot write {}", self.name))
    }

    /// Not every user or file system can set these. Each is set if it can be; the data is sound anyway.
    fn copy_attributes(&self, original: Option<&Metadata>) {
        let mut mode = process::default_mode();
        if let Some(original) = original {
            let owned = fchown(&self.file, Some(original.uid()), Some(original.gid())).is_ok();
            if !owned {
                let _ = fchown(&self.file, None, Some(original.gid()));
            }
            // Set-user-ID must not pass to another owner.
            mode = original.mode() & if owned { 0o7777 } else { 0o777 };
            if let (Ok(accessed), Ok(modified)) = (original.accessed(), original.modified()) {
                let _ = self.file.set_times(FileTimes::new().set_accessed(accessed).set_modified(modified));
            }
        }
        let _ = self.file.set_permissions(Permissions::from_mode(mode));
    }
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self
            .file
            .write(bytes)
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
            Temporaries::update(move |temporaries| {
                temporaries.remove(&temporary);
                drop(temporary);
            });
        }
    }
}
