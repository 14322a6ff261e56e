//! `--include`, `--exclude` and `--exclude-dir`, and the globs of `extract --member`.
//!
//! A glob becomes a basic regular expression, whose brackets mean the same: `*.[!a]` is `.*\.[^a]`.

use std::ffi::OsString;
use std::path::Path;

use bwz::search::Query;
use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};

use crate::cli::commands::members::components;

const INCLUDE: &str = "include";
const EXCLUDE: &str = "exclude";
const EXCLUDE_DIR: &str = "exclude-dir";

pub struct Globs {
    /// The globs for files in the order given, each with `true` for `--include` and `false` for `--exclude`.
    files: Vec<(Glob, bool)>,
    folders: Vec<Glob>,
}

impl Globs {
    /// Whether to search a file. The last glob that matches its name decides. If none matches, the file is
    /// searched unless the first glob was an `--include`.
    pub fn admit_file(&self, name: &Path) -> bool {
        self.admit_file_if(|glob| glob.matches(name))
    }

    /// Whether to search a tar's member, as if its path had been found by walking the unpacked tree.
    pub fn admit_member(&self, path: &[u8]) -> bool {
        let mut parts = components(path);
        let name = parts.next_back().unwrap_or_default();
        self.admit_file_if(|glob| glob.matches_bytes(name))
            && !self.folders.iter().any(|glob| parts.clone().any(|folder| glob.matches_bytes(folder)))
    }

    fn admit_file_if(&self, matches: impl Fn(&Glob) -> bool) -> bool {
        let deciding = self.files.iter().rev().find(|(glob, _)| matches(glob));
        deciding.map_or_else(
            || self.files.first().is_none_or(|(_, includes)| !includes),
            |&(_, includes)| includes,
        )
    }

    pub fn admit_folder(&self, name: &Path) -> bool {
        !self.folders.iter().any(|glob| glob.matches(name.components().as_path()))
    }
}

/// `*` and `?` match slashes too.
pub struct Glob {
    of_bytes: Query,
    of_chars: Query,
}

impl Glob {
    /// Matches a whole name, or all of it after some slash.
    fn new(glob: &[u8]) -> Self {
        Self::between(br"\(.*/\)\?", glob, b"")
    }

    /// Matches a whole path, or all of it before some slash.
    pub fn for_member(glob: &[u8]) -> Self {
        Self::between(b"", glob, br"\(/.*\)\?")
    }

    /// `before` and `after` are basic regular expressions.
    fn between(before: &[u8], mut glob: &[u8], after: &[u8]) -> Self {
        let mut expression = before.to_vec();
        while let Some(&byte) = glob.split_off_first() {
            match byte {
                b'*' => expression.extend(b".*"),
                b'?' => expression.push(b'.'),
                b'[' if let Some(inside) = bracketed(glob) => {
                    expression.push(b'[');
                    expression.push(if inside[0] == b'!' { b'^' } else { inside[0] });
                    expression.extend(&inside[1..]);
                    glob = &glob[inside.len()..];
                }
                _ => {
                    let escaped = if byte == b'\\' { glob.split_off_first() } else { None };
                    let byte = escaped.copied().unwrap_or(byte);
                    expression.extend(br"\.[*^$".contains(&byte).then_some(b'\\'));
                    expression.push(byte);
                }
            }
        }
        expression.extend(after);
        let of_bytes = Query::basic_regex([expression]).whole_lines();
        Self { of_chars: of_bytes.clone().utf8(), of_bytes }
    }

    fn matches(&self, name: &Path) -> bool {
        let slash = |&byte: &u8| if std::path::is_separator(byte.into()) { b'/' } else { byte };
        self.matches_bytes(&Vec::from_iter(name.as_os_str().as_encoded_bytes().iter().map(slash)))
    }

    /// As in the shell, a glob that is not valid matches nothing.
    pub fn matches_bytes(&self, name: &[u8]) -> bool {
        let query = if str::from_utf8(name).is_ok() { &self.of_chars } else { &self.of_bytes };
        query.matches(name).is_ok_and(|parts| !parts.is_empty())
    }
}

/// The rest of a bracket expression after its `[`, with its `]`. `None` if it has no end.
fn bracketed(glob: &[u8]) -> Option<&[u8]> {
    let first = usize::from(matches!(glob.first()?, b'!' | b'^'));
    let mut at = first;
    while at == first || *glob.get(at)? != b']' {
        let class_len =
            glob.get(at..)?.strip_prefix(b"[:").and_then(|name| memchr::memmem::find(name, b":]"));
        at += class_len.map_or(1, |len| len + "[::]".len());
    }
    Some(&glob[..=at])
}

impl clap::FromArgMatches for Globs {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = |id| {
            let values = matches.get_many::<OsString>(id).into_iter().flatten();
            matches
                .indices_of(id)
                .into_iter()
                .flatten()
                .zip(values)
                .map(move |(place, glob)| (place, glob, id))
        };
        let mut files: Vec<_> = given(INCLUDE).chain(given(EXCLUDE)).collect();
        files.sort();
        let without_last_slash = |glob| Path::new(glob).components().as_path().as_os_str().as_encoded_bytes();
        Ok(Self {
            files: files
                .iter()
                .map(|&(_, glob, id)| (Glob::new(glob.as_encoded_bytes()), id == INCLUDE))
                .collect(),
            folders: given(EXCLUDE_DIR).map(|(_, glob, _)| Glob::new(without_last_slash(glob))).collect(),
        })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|globs| *self = globs)
    }
}

impl clap::Args for Globs {
    fn augment_args(command: Command) -> Command {
        let flag = |id, help: &'static str| {
            let flag = Arg::new(id).long(id).value_name("GLOB").help(help).help_heading("Files");
            flag.action(ArgAction::Append).value_parser(value_parser!(OsString)).allow_hyphen_values(true)
        };
        command.args([
            flag(INCLUDE, "Search only files whose names match"),
            flag(EXCLUDE, "Skip files whose names match"),
            flag(EXCLUDE_DIR, "Skip folders whose names match").hide_short_help(true),
        ])
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn globs_match_as_in_the_shell() {
        for (glob, matching, other) in [
            ("*.log", "d/a.log", "a.log.1"),
            ("gr?n", "grün", "grn"),
            ("[!a[:digit:]]]", "b]", "1]"),
            ("[]x]", "]", "[]x]"),
            (r"\*[(+", "*[(+", "a[(+"),
            ("d/a", "up/d/a", "bad/a"),
        ] {
            let matches = |name: &str| Glob::new(glob.as_bytes()).matches(name.as_ref());
            assert!(matches(matching) && !matches(other), "{glob}");
        }
    }
}
