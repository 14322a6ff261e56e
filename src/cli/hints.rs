//! Hints for command lines that are valid, but probably not what was meant. They go to standard error, and
//! change neither the output nor the status.
//!
//! ```text
//! bwz -19 a.log      levels go from 1 to 9, so -19 means -9
//! ```

use std::ffi::OsString;
use std::path::Path;

/// Words that other archivers take as commands, and what does that here.
const COMMAND_WORDS: [(&[&str], &str); 9] = [
    (&["cat", "zcat", "show", "print"], "bwz -dc"),
    (&["d", "x", "e", "unpack", "uncompress", "unzip", "expand", "decode"], "bwz decompress"),
    (&["a", "c", "pack", "zip", "create", "encode"], "bwz compress"),
    (&["l", "ls", "info", "stat"], "bwz list"),
    (&["t", "check", "verify"], "bwz test"),
    (&["search", "find"], "bwz grep"),
    (&["convert", "recompress"], "bwz --convert"),
    (&["repair", "fix"], "bwz --repair"),
    (&["recover"], "bwz decompress --recover"),
];

/// For the first of several files, if it is missing and its name reads like a command.
pub fn for_missing_file(path: &Path) -> Option<String> {
    let word = path.to_str()?;
    let (_, command) = COMMAND_WORDS.iter().find(|(words, _)| words.contains(&word))?;
    let is_missing = path.symlink_metadata().is_err();
    is_missing
        .then(|| format!("{word} is not a command, so it is taken for a file; did you mean '{command}'?"))
}

/// For a level of two digits, as zstd has. Each digit is a flag here, and the last one counts.
pub fn for_long_level(arguments: impl Iterator<Item = OsString>) -> Option<String> {
    arguments.take_while(|word| word != "--").find_map(|word| {
        // The digits after `-T` or `-o` are that flag's value.
        let flags = word.to_str()?.strip_prefix('-')?.split(['-', 'T', 'o']).next()?;
        let digits = flags.split(|flag: char| !flag.is_ascii_digit()).find(|digits| digits.len() > 1)?;
        Some(format!("levels go from 1 to 9, so -{digits} means -{}", &digits[digits.len() - 1..]))
    })
}

/// For `--long 1G` or `--parity 5`. Their values are optional, so a word after a space is taken for a file.
pub fn for_detached_value(arguments: impl Iterator<Item = OsString>) -> Option<String> {
    let words: Vec<OsString> = arguments.take_while(|word| word != "--").collect();
    words.windows(2).find_map(|pair| {
        let (flag, value) = (pair[0].to_str()?, pair[1].to_str()?);
        let is_meant_as_value = matches!(flag, "--long" | "--parity")
            && value.starts_with(|first: char| first.is_ascii_digit())
            && Path::new(value).symlink_metadata().is_err();
        is_meant_as_value.then(|| format!("{value} is taken for a file; did you mean '{flag}={value}'?"))
    })
}

/// For `--index` at a level whose own coder it replaces.
pub fn for_indexed_level(level: u32) -> Option<String> {
    (level >= 7).then(|| {
        format!("with --index, -{level} sets only the block size; leave out --index for the smallest archive")
    })
}
