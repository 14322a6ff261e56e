//! `bwz list --members`

use std::io::{self, BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result};
use bwz::tar::{Headers, Member, MemberKind};
use serde_json::json;

use super::{Original, shown, warn_of_trailing_bytes};
use crate::cli::commands::list::Args;
use crate::cli::job::names;
use crate::cli::output::{self, Output};
use crate::cli::report::{self, Status};

pub fn run(args: &Args) -> Result<Status> {
    let files = args.common.list(|path| names::is_archive(path) && names::is_tar(path))?;
    let names_archives = files.len() > 1 || args.common.recursive;
    let out = output::printer()?;
    let mut listing =
        Listing { args, is_terminal: out.get_ref().is_terminal(), out, names_archives, is_empty: true };
    let mut worst = Status::Success;
    for file in files {
        let listed = file.and_then(|file| listing.add(&file.path).with_context(|| report::name(&file.path)));
        listing.out.flush()?;
        if let Err(error) = listed {
            worst = worst.max(report::failure(&error));
        }
    }
    if args.json {
        listing.out.write_all(if listing.is_empty { b"[]\n" } else { b"\n]\n" })?;
    }
    listing.out.flush()?;
    Ok(worst)
}

/// Prints each member as it comes, so that any number of them takes little memory.
struct Listing<'a> {
    args: &'a Args,
    out: BufWriter<Output>,
    is_terminal: bool,
    /// Each line starts with the name of its archive.
    names_archives: bool,
    is_empty: bool,
}

impl Listing<'_> {
    fn add(&mut self, path: &Path) -> Result<()> {
        let common = &self.args.common;
        let mut original = Original::open(path, &self.args.saved_index, &common.resources)?;
        if let Some(members) = original.table()? {
            return Ok(members.iter().try_for_each(|member| self.print(path, &member))?);
        }
        original.read_ahead_to(u64::MAX);
        let mut headers = Headers::seeking(&mut original);
        for member in &mut headers {
            self.print(path, &member?)?;
        }
        if !common.quiet {
            self.out.flush()?;
            warn_of_trailing_bytes(&headers, path);
        }
        Ok(())
    }

    fn print(&mut self, path: &Path, member: &Member) -> io::Result<()> {
        let is_first = std::mem::replace(&mut self.is_empty, false);
        if self.args.json {
            return write!(self.out, "{}\n  {}", if is_first { "[" } else { "," }, to_json(path, member));
        }
        let verbose = self.args.common.verbose;
        if verbose {
            write!(self.out, "{:>12}  ", member.size())?;
        }
        if self.names_archives {
            write!(self.out, "{}:", report::name(path))?;
        }
        self.out.write_all(&shown(member.name(), self.is_terminal))?;
        if let Some(target) = member.link_target().filter(|_| verbose) {
            self.out.write_all(if member.kind() == MemberKind::HardLink { b" link to " } else { b" -> " })?;
            self.out.write_all(&shown(target, self.is_terminal))?;
        }
        self.out.write_all(b"\n")
    }
}

fn to_json(path: &Path, member: &Member) -> serde_json::Value {
    let mut object = json!({
        "file": path.to_string_lossy(),
        "type": member.kind().name(),
        "size": member.size(),
        "offset": member.content_range().start,
    });
    for (key, name) in [("name", Some(member.name())), ("link_target", member.link_target())] {
        let Some(name) = name else { continue };
        object[key] = String::from_utf8_lossy(name).into();
        // JSON's strings cannot hold other bytes.
        if str::from_utf8(name).is_err() {
            object[format!("{key}_bytes")] = name.into();
        }
    }
    object
}
