//! `--sort` and `--sortr`: the order in which files are searched.
//!
//! | Key | Order |
//! |---|---|
//! | `name` | `app.log`, `app.log.1`, `app.log.10.gz`, `app.log.2.gz` |
//! | `version` | `app.log`, `app.log.1`, `app.log.2.gz`, `app.log.10.gz` |
//! | `modified` | the oldest first |

use std::path::Path;

use crate::cli::job::names;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Key {
    #[value(alias = "path")]
    Name,
    Version,
    Modified,
}

#[derive(Clone, Copy)]
pub struct Order {
    pub key: Key,
    pub reversed: bool,
}

impl Order {
    /// Sorts `items` by their paths. Those that tie in version or time go by name.
    pub fn sort<T>(self, items: &mut [T], path_of: impl Fn(&T) -> Option<&Path>) {
        items.sort_by(|a, b| path_of(a).cmp(&path_of(b)));
        match self.key {
            Key::Name => {}
            Key::Version => items.sort_by_cached_key(|item| path_of(item).map(version)),
            Key::Modified => items.sort_by_cached_key(|item| path_of(item)?.metadata().ok()?.modified().ok()),
        }
        if self.reversed {
            items.reverse();
        }
    }
}

/// A run of digits or of other bytes in a name.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Run {
    /// Without leading zeros. Comparing the lengths first orders numbers of any size.
    Number {
        len: usize,
        digits: Vec<u8>,
    },
    Text(Vec<u8>),
}

/// The runs of each component of a path. A compressor's extension is left out, so that a log keeps its
/// place when it is compressed.
fn version(path: &Path) -> Vec<Vec<Run>> {
    let is_packed = names::is_compressed(path) || names::is_archive(path);
    let path = if is_packed { path.with_extension("") } else { path.into() };
    let run = |bytes: &[u8]| match bytes {
        [b'0'..=b'9', ..] => {
            let digits: Vec<u8> = bytes.iter().copied().skip_while(|&digit| digit == b'0').collect();
            Run::Number { len: digits.len(), digits }
        }
        _ => Run::Text(bytes.into()),
    };
    let are_alike = |a: &u8, b: &u8| a.is_ascii_digit() == b.is_ascii_digit();
    path.iter().map(|name| name.as_encoded_bytes().chunk_by(are_alike).map(run).collect()).collect()
}
