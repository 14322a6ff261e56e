//! Which files `grep` and `count` search, and in what order.

use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use walkdir::{DirEntry, WalkDir};

use super::globs::Globs;
use super::order::Order;
use crate::cli::job::names;
use crate::cli::{input, report};

/// The flags that choose files.
#[derive(Default)]
pub struct Rules<'a> {
    pub recursive: bool,
    pub follows_links: bool,
    /// In folders, take every file and not only archives.
    pub all: bool,
    pub globs: Option<&'a Globs>,
    pub order: Option<Order>,
    pub no_messages: bool,
}

impl Rules<'_> {
    fn admit_file(&self, name: &Path) -> bool {
        self.globs.is_none_or(|globs| globs.admit_file(name))
    }

    fn admit_folder(&self, name: &Path) -> bool {
        self.globs.is_none_or(|globs| globs.admit_folder(name))
    }

    /// Whether the walk failed at a link that the globs leave out anyway: one that dangles, or a loop.
    fn excuse(&self, error: &walkdir::Error) -> bool {
        let Some(path) = error.path().filter(|path| error.depth() > 0 && path.is_symlink()) else {
            return false;
        };
        let name = path.file_name().unwrap_or_default().as_ref();
        if path.is_dir() { !self.admit_folder(name) } else { !self.admit_file(name) }
    }
}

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
    pub fn new(rules: &Rules, paths: &[PathBuf]) -> Self {
        let mut choice = Self::default();
        match paths {
            [] if rules.recursive => choice.walk(rules, None),
            [] => choice.add_named("-".as_ref()),
            _ => {}
        }
        for path in paths {
            if input::is_stdin(path) {
                choice.add_named(path);
            } else if rules.recursive && path.is_dir() {
                if rules.admit_folder(path) {
                    choice.walk(rules, Some(path));
                }
            } else if rules.admit_file(path) || !path.exists() {
                choice.add_named(path);
            }
        }
        if let Some(order) = rules.order {
            order.sort(&mut choice.files, |file| file.as_ref().ok().map(|file| &*file.path));
        }
        choice
    }

    fn add_named(&mut self, path: &Path) {
        self.files.push(Ok(Chosen { path: path.into(), walked: false }));
    }

    /// Without a `top`, it walks the current folder, and leaves `./` out of the names.
    fn walk(&mut self, rules: &Rules, top: Option<&Path>) {
        let shown =
            |path: &Path| path.strip_prefix(".").ok().filter(|_| top.is_none()).unwrap_or(path).to_owned();
        let is_admitted = |entry: &DirEntry| match entry.file_name().as_ref() {
            name if entry.file_type().is_dir() => entry.depth() == 0 || rules.admit_folder(name),
            name => rules.admit_file(name),
        };
        let top = top.unwrap_or(".".as_ref());
        let walk = WalkDir::new(top).follow_links(rules.follows_links).sort_by_file_name();
        for entry in walk.into_iter().filter_entry(is_admitted) {
            match entry {
                Ok(entry) if !entry.file_type().is_file() => {}
                Ok(entry) if rules.all || is_archive(entry.path()) => {
                    self.files.push(Ok(Chosen { path: shown(entry.path()), walked: true }))
                }
                Ok(_) => self.passed_over += 1,
                Err(error) if rules.excuse(&error) => {}
                Err(error) => {
                    let name = report::name(shown(error.path().unwrap_or(top)));
                    match error.into_io_error() {
                        Some(error) => self.files.push(Err(anyhow!(error).context(name))),
                        None if rules.no_messages => {}
                        None => report::say(format_args!("{name}: warning: recursive directory loop")),
                    }
                }
            }
        }
    }
}

/// Says that so many files were [passed over](Choice::passed_over), if any were.
pub fn report_passed_over(count: u64) {
    match count {
        0 => {}
        1 => report::say("passed over 1 file that is not a .bwz or .bz2 archive; --all searches it too"),
        _ => report::say(format_args!(
            "passed over {count} files that are not .bwz or .bz2 archives; --all searches them too"
        )),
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
