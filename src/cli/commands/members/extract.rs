//! `bwz extract --member`, with and without `--as-tar`.

use std::ffi::OsString;
use std::io::{BufWriter, Write};

use anyhow::{Context, Result, anyhow, bail, ensure};
use bwz::tar::UnpackedFile;

use super::{Tar, components};
use crate::cli::commands::grep::globs::Glob;
use crate::cli::job::pour;
use crate::cli::output::Output;
use crate::cli::report;

/// Members that lie closer together than this are read in one go, with all that lies between them.
const MAX_GAP: u64 = 4 << 20;

/// Prints the content of the file at `path` in the tar.
pub fn print_content(tar: Tar, path: &OsString, out: &mut Output) -> Result<()> {
    let Tar { mut original, members, fault } = tar;
    let path = path.as_encoded_bytes();
    let Some(member) = members.find(path) else {
        fault.map_or(Ok(()), Err)?;
        let hint = if path.iter().any(|byte| b"*?[".contains(byte)) { "; a glob needs --as-tar" } else { "" };
        bail!("{}: no such member{hint}", report::escaped(path));
    };
    original.read_ahead_to(member.content_range().end);
    let mut print = || -> Result<_> { Ok(pour(member.open(&mut original)?, out)?) };
    print().with_context(|| report::escaped(path))?;
    // A later member of the same name may have been lost.
    Ok(fault.map_or(Ok(()), Err)?)
}

/// What one `--member` selects with `--as-tar`: the paths that it matches, and all that is in those folders.
struct Pattern {
    path: Vec<u8>,
    glob: Option<Glob>,
    has_matched: bool,
}

impl Pattern {
    fn new(pattern: &[u8]) -> Self {
        let path = normalized(pattern);
        let glob = path.iter().any(|byte| br"*?[\".contains(byte)).then(|| Glob::for_member(&path));
        Self { path, glob, has_matched: false }
    }

    /// A name that has brackets or stars in it also matches itself.
    fn matches(&mut self, path: &[u8]) -> bool {
        let is_within =
            matches!(path.strip_prefix(&self.path[..]), Some([] | [b'/', ..])) || self.path.is_empty();
        let matches = is_within || self.glob.as_ref().is_some_and(|glob| glob.matches_bytes(path));
        self.has_matched |= matches;
        matches
    }
}

fn normalized(path: &[u8]) -> Vec<u8> {
    Vec::from_iter(components(path)).join(&b'/')
}

/// Prints a tar of the members that the `globs` select.
pub fn print_tar(tar: Tar, globs: &[OsString], out: &mut Output) -> Result<()> {
    ensure!(!out.is_terminal(), "will not write a tar to a terminal; pipe it to tar -x");
    let Tar { mut original, members, fault } = tar;
    let mut patterns = Vec::from_iter(globs.iter().map(|glob| Pattern::new(glob.as_encoded_bytes())));
    let selected = members.unpacked(|member| {
        let path = normalized(member.name());
        patterns.iter_mut().map(|pattern| pattern.matches(&path)).filter(|&matches| matches).count() > 0
    });
    let unmatched = patterns.iter().zip(globs).find(|(pattern, _)| !pattern.has_matched);
    if let Some((_, glob)) = unmatched {
        let missing = || anyhow!("{}: no such member", report::name(glob));
        return Err(fault.map_or_else(missing, Into::into));
    }

    let mut out = BufWriter::with_capacity(1 << 16, out);
    let mut ahead = selected.iter().map(|file| file.member.extent()).peekable();
    let mut promised = 0;
    for file in selected.iter() {
        if file.member.extent().end > promised {
            promised = file.member.extent().end;
            while let Some(next) = ahead.next_if(|next| next.start < promised + MAX_GAP) {
                promised = next.end;
            }
            original.read_ahead_to(promised);
        }
        file.copy(&mut original, &mut out).with_context(|| report::escaped(file.member.name()))?;
    }
    out.write_all(&UnpackedFile::END_OF_TAR)?;
    out.flush()?;
    Ok(fault.map_or(Ok(()), Err)?)
}
