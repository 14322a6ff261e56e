//! Which files grep searches.

use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use walkdir::{DirEntry, WalkDir};

use super::Args;
use crate::cli::job::names;
use crate::cli::{input, report};

pub struct Chosen {
    pub path: PathBuf,
    /// The file was found by walking a folder, and not named on the command line.
    pub walked: bool,
}

#[derive(Default)]
pub struct Choice {
    pub files: Vec<Result<Chosen>>,
    /// The number of files in folders that are left out only because they are not archives.
    pub passed_over: u64,
}

impl Choice {
    pub fn new(args: &Args, paths: &[PathBuf]) -> Self {
        let recursive = args.recursive || args.dereference_recursive;
        let mut choice = Self::default();
        match paths {
            [] if recursive => choice.walk(args, None),
            [] => choice.add_named("-".as_ref()),
            _ => {}
        }
        for path in paths {
            if input::is_stdin(path) {
                choice.add_named(path);
            } else if recursive && path.is_dir() {
                if args.globs.admit_folder(path) {
                    choice.walk(args, Some(path));
                }
            } else if args.globs.admit_file(path) || !path.exists() {
                choice.add_named(path);
            }
        }
        choice
    }

    fn add_named(&mut self, path: &Path) {
        self.files.push(Ok(Chosen { path: path.into(), walked: false }));
    }

    /// Without a `top`, it walks the current folder, and leaves `./` out of the names.
    fn walk(&mut self, args: &Args, top: Option<&Path>) {
        let shown =
            |path: &Path| path.strip_prefix(".").ok().filter(|_| top.is_none()).unwrap_or(path).to_owned();
        let is_admitted = |entry: &DirEntry| match entry.file_name().as_ref() {
            name if entry.file_type().is_dir() => entry.depth() == 0 || args.globs.admit_folder(name),
            name => args.globs.admit_file(name),
        };
        let top = top.unwrap_or(".".as_ref());
        let walk = WalkDir::new(top).follow_links(args.dereference_recursive).sort_by_file_name();
        for entry in walk.into_iter().filter_entry(is_admitted) {
            match entry {
                Ok(entry) if !entry.file_type().is_file() => {}
                Ok(entry) if args.all || is_archive(entry.path()) => {
                    self.files.push(Ok(Chosen { path: shown(entry.path()), walked: true }))
                }
                Ok(_) => self.passed_over += 1,
                Err(error) => {
                    let name = report::name(shown(error.path().unwrap_or(top)));
                    match error.into_io_error() {
                        Some(error) => self.files.push(Err(anyhow!(error).context(name))),
                        None if args.no_messages => {}
                        None => report::say(format_args!("{name}: warning: recursive directory loop")),
                    }
                }
            }
        }
    }
}

/// Whether a file is an archive by its name or its first bytes. One that cannot be opened counts as an
/// archive, so that the search reports the error.
fn is_archive(path: &Path) -> bool {
    names::is_archive(path) || input::open(path).map_or(true, |file| input::format_of(&file).is_some())
}

/// Whether `-s` hides this error. It hides the system's errors, such as a missing file, but not damage in a
/// file.
pub fn is_about_access(error: &anyhow::Error) -> bool {
    let system_error = match report::library_error(error) {
        Some(bwz::Error::Io(error)) => Some(error),
        _ => error.downcast_ref::<io::Error>(),
    };
    system_error
        .is_some_and(|error| error.raw_os_error().is_some() || error.kind() == io::ErrorKind::IsADirectory)
}
