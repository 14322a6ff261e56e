//! The suffixes of archives.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use crate::cli::system;

/// Each suffix, and what replaces it in the original's name.
pub type Suffixes = [(&'static str, &'static str)];

pub const ALL: &Suffixes =
    &[(".bwz", ""), (".tbwz", ".tar"), (".bz2", ""), (".bz", ""), (".tbz2", ".tar"), (".tbz", ".tar")];
pub const BZIP2: &Suffixes = ALL.split_at(2).1;

const OTHER_COMPRESSORS: [&str; 12] =
    ["gz", "tgz", "xz", "txz", "zst", "tzst", "bz3", "lz", "lz4", "lzma", "zip", "7z"];

pub fn with_suffix(path: impl AsRef<OsStr>, suffix: &str) -> PathBuf {
    let mut name = path.as_ref().to_owned();
    name.push(suffix);
    name.into()
}

/// The suffix may be in capitals, where the system takes that for the same name.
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

pub fn is_archive(path: &Path) -> bool {
    original(path, ALL).is_some()
}

pub fn is_compressed(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default().as_encoded_bytes();
    is_archive(path) || OTHER_COMPRESSORS.iter().any(|known| without_suffix(extension, known) == Some(b""))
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
