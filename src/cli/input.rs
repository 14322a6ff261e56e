//! Finding, opening and reading input files. `-` is standard input.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Cursor, IsTerminal, Read, Seek};
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, ensure};
use bwz::Format;

use super::report;
use super::system::{self, FileInfo};

pub fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub fn open(path: &Path) -> Result<File> {
    let file = if is_stdin(path) { system::stdin() } else { File::open(path) };
    // Some systems open a folder, and some refuse to.
    let is_folder = match &file {
        Ok(file) => FileInfo::of(file)?.is_dir(),
        Err(_) => path.is_dir(),
    };
    ensure!(!is_folder, io::Error::from(io::ErrorKind::IsADirectory));
    Ok(file?)
}

/// Opens a file that should hold an archive.
pub fn open_compressed(path: &Path) -> Result<File> {
    let file = open(path)?;
    ensure!(!file.is_terminal(), "will not read compressed data from a terminal (see bwz --help)");
    Ok(file)
}

/// The format of a regular file that is at its start, without moving from there.
pub fn format_of(mut file: &File) -> Option<Format> {
    let mut start = [0; 4];
    let seekable = system::is_regular(file) && file.stream_position().is_ok_and(|at| at == 0);
    let is_read = seekable && file.read_exact(&mut start).is_ok();
    (seekable && file.rewind().is_ok() && is_read).then(|| Format::detect(&start))?
}

/// The format of any stream, and the whole stream again.
pub fn sniff<R: Read>(mut reader: R) -> io::Result<(Option<Format>, impl Read)> {
    let mut start = Vec::new();
    reader.by_ref().take(4).read_to_end(&mut start)?;
    Ok((Format::detect(&start), Cursor::new(start).chain(reader)))
}

/// A file to work on.
pub struct Listed {
    pub path: PathBuf,
    /// It was found in a folder, and not named.
    pub walked: bool,
    /// The end of its path: from the name of the folder that it was found in, or else its own name.
    pub relative: PathBuf,
}

fn last_name(path: &Path) -> &Path {
    Path::new(path.file_name().unwrap_or_default())
}

/// The named files, or else standard input. With `recursive`, a folder stands for the regular files
/// in it that pass `wanted`, by name; symbolic links in it are not followed.
pub fn list(paths: &[PathBuf], recursive: bool, wanted: impl Fn(&Path) -> bool) -> Vec<Result<Listed>> {
    let paths = if paths.is_empty() { vec!["-".into()] } else { system::expand_wildcards(paths) };
    list_exactly(&paths, recursive, wanted)
}

/// Like [`list`], but no path is a wildcard, and no paths are no files.
pub fn list_exactly(
    paths: &[PathBuf],
    recursive: bool,
    wanted: impl Fn(&Path) -> bool,
) -> Vec<Result<Listed>> {
    let mut listed = Vec::new();
    for path in paths.iter().map(PathBuf::as_path) {
        if !recursive || is_stdin(path) || !path.is_dir() {
            listed.push(Ok(Listed { path: path.into(), walked: false, relative: last_name(path).into() }));
            continue;
        }
        for entry in walkdir::WalkDir::new(path).sort_by_file_name() {
            match entry {
                Ok(entry) if entry.file_type().is_file() && wanted(entry.path()) => {
                    let below = entry.path().strip_prefix(path).unwrap_or(last_name(entry.path()));
                    let relative = last_name(path).join(below);
                    listed.push(Ok(Listed { path: entry.into_path(), walked: true, relative }))
                }
                Ok(_) => {}
                Err(error) => {
                    let name = report::name(error.path().unwrap_or(path));
                    listed
                        .push(Err(anyhow!(error.into_io_error().unwrap_or(io::ErrorKind::Other.into()))
                            .context(name)));
                }
            }
        }
    }
    listed
}

/// Whether `start` is the byte-order mark of UTF-16.
pub fn is_utf16(start: &[u8]) -> bool {
    start.starts_with(b"\xff\xfe") || start.starts_with(b"\xfe\xff")
}

/// The text in UTF-8, if a byte-order mark says that it is UTF-16.
pub fn decode_utf16(text: &[u8]) -> Cow<'_, [u8]> {
    if !is_utf16(text) {
        return text.into();
    }
    let unit = if text[0] == 0xff { u16::from_le_bytes } else { u16::from_be_bytes };
    let units: Vec<u16> = text.as_chunks().0.iter().copied().map(unit).collect();
    String::from_utf16_lossy(&units).into_bytes().into()
}

pub fn without_bom(text: &[u8]) -> &[u8] {
    text.strip_prefix(b"\xef\xbb\xbf").unwrap_or(text)
}
