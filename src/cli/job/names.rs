//! The suffixes of archives.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use bwz::Format;

use crate::cli::system;

/// Each suffix, and what replaces it in the original's name.
pub type Suffixes = [(&'static str, &'static str)];

pub const ALL: &Suffixes =
    &[(".bwz", ""), (".tbwz", ".tar"), (".bz2", ""), (".bz", ""), (".tbz2", ".tar"), (".tbz", ".tar")];
pub const BZIP2: &Suffixes = ALL.split_at(2).1;

/// The suffixes of the other formats that `--convert` reads.
const CONVERTIBLE: &Suffixes = &[
    (".gz", ""),
    (".tgz", ".tar"),
    (".xz", ""),
    (".txz", ".tar"),
    (".lzma", ""),
    (".zst", ""),
    (".zstd", ""),
    (".tzst", ".tar"),
];

/// The extensions of compressed formats that bwz cannot unpack.
const OTHER_COMPRESSORS: [&str; 5] = ["bz3", "lz", "lz4", "zip", "7z"];

pub fn with_suffix(path: impl AsRef<OsStr>, suffix: &str) -> PathBuf {
    let mut name = path.as_ref().to_owned();
    name.push(suffix);
    name.into()
}

/// `name` without `suffix`, if it ends so. Case is ignored on systems whose file names ignore it.
pub fn without_suffix<'a>(name: &'a [u8], suffix: &str) -> Option<&'a [u8]> {
    let (stem, end) = name.split_at(name.len().checked_sub(suffix.len())?);
    let suffix = suffix.as_bytes();
    (end == suffix || system::NAMES_IGNORE_CASE && end.eq_ignore_ascii_case(suffix)).then_some(stem)
}

/// The original's name, if `path` has one of the suffixes.
pub fn original(path: &Path, suffixes: &Suffixes) -> Option<PathBuf> {
    suffixes.iter().find_map(|(suffix, replacement)| {
        let stem = without_suffix(path.as_os_str().as_encoded_bytes(), suffix)?;
        let has_name = stem.last().is_some_and(|&last| !std::path::is_separator(last.into()));
        has_name.then(|| with_suffix(&*system::path_from_bytes(stem), replacement))
    })
}

/// The name of the archive of the original at `path`.
pub fn archive(path: &Path, format: Format) -> PathBuf {
    with_suffix(path, if format == Format::Bz2 { ".bz2" } else { ".bwz" })
}

/// The name that the archive at `path` has in `format`. One that is named for that format keeps its name.
pub fn converted(path: &Path, format: Format) -> PathBuf {
    if is_archive(path) && original(path, BZIP2).is_some() == (format == Format::Bz2) {
        return path.into();
    }
    archive(original(path, ALL).or_else(|| original(path, CONVERTIBLE)).as_deref().unwrap_or(path), format)
}

pub fn is_convertible(path: &Path) -> bool {
    is_archive(path) || original(path, CONVERTIBLE).is_some()
}

pub fn is_archive(path: &Path) -> bool {
    original(path, ALL).is_some()
}

pub fn is_compressed(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default().as_encoded_bytes();
    is_convertible(path)
        || OTHER_COMPRESSORS.iter().any(|known| without_suffix(extension, known) == Some(b""))
}

/// Whether the name is that of a tar, compressed or not.
pub fn is_tar(path: &Path) -> bool {
    let ends_in = |path: &Path, suffix| without_suffix(path.as_os_str().as_encoded_bytes(), suffix).is_some();
    [".tar", ".tbwz", ".tbz2", ".tbz", ".tgz", ".txz", ".tzst"]
        .into_iter()
        .any(|suffix| ends_in(path, suffix))
        || is_compressed(path) && ends_in(&path.with_extension(""), ".tar")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn originals() {
        let originals = ["a.txt.bwz", "d/a.tbz2", "d/.bwz", "a.gz"].map(|name| original(name.as_ref(), ALL));
        assert_eq!(originals, [Some("a.txt".into()), Some("d/a.tar".into()), None, None]);
        assert_eq!(original("a.bwz".as_ref(), BZIP2), None);
    }
}
