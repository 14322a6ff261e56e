//! `--files-from`: the names of the inputs, read from a file.
//!
//! ```text
//! "a.log\r\nb c.log\r\n"   or, with --null,   "a.log\0b c.log\0"   ─▶   a.log, b c.log
//! ```

use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::system::{self, Blocking};
use super::{input, report};

/// The longest list, which is some millions of names.
const MAX_SIZE: u64 = 256 << 20;

/// The names in the list at `path`, which are separated by NULs or else by line ends.
pub fn read(path: &Path, by_nul: bool) -> Result<Vec<PathBuf>> {
    let read = || {
        let file = input::open(path)?;
        let too_long = format!("the list of files is too long: the limit is {}", report::size(MAX_SIZE));
        ensure!(system::FileInfo::of(&file)?.len() <= MAX_SIZE, too_long);
        let mut list = Vec::new();
        Blocking(file).take(MAX_SIZE + 1).read_to_end(&mut list)?;
        ensure!(list.len() as u64 <= MAX_SIZE, too_long);
        parse(&list, by_nul)
    };
    read().with_context(|| report::name(path))
}

fn parse(list: &[u8], by_nul: bool) -> Result<Vec<PathBuf>> {
    let list = if by_nul { list.into() } else { input::decode_utf16(list) };
    let names: Vec<&[u8]> = if by_nul {
        list.split(|&byte| byte == 0).collect()
    } else {
        ensure!(!list.contains(&0), "the list of files has a NUL; use --null if those separate its names");
        let lines = input::without_bom(&list).split(|&byte| byte == b'\n');
        lines.map(|line| line.strip_suffix(b"\r").unwrap_or(line)).collect()
    };
    // In a list, `-` is a file like any other.
    let path = |name: &[u8]| system::path_from_bytes(if name == b"-" { b"./-" } else { name }).into_owned();
    Ok(names.into_iter().filter(|name| !name.is_empty()).map(path).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_as_programs_and_editors_save_them() {
        let expected = ["a b", "./-"].map(PathBuf::from);
        for list in [&b"a b\n-"[..], b"\xef\xbb\xbfa b\r\n\r\n-\r\n", b"\xff\xfea\0 \0b\0\r\0\n\0-\0"] {
            assert_eq!(parse(list, false).unwrap(), expected);
        }
        assert_eq!(parse(b"a\nb\r\0c\0", true).unwrap(), ["a\nb\r", "c"].map(PathBuf::from));
        assert!(parse(b"a\0b\0", false).is_err());
    }
}
