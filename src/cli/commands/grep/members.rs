//! `--members`: searching each file in a tar as `grep -r` would search the unpacked tree.
//!
//! The members are listed first, because a later one replaces an earlier one of the same name, and a hard
//! link gives an earlier one another name. In an archive with an index, a [`MemberFilter`] then rules out
//! most of them on the workers. Each of the others is searched as a plain file.

use std::io::Read;

use anyhow::{Context, Result, bail, ensure};
use bwz::search::Searcher;
use bwz::stages::{MAX_HELD_MEMBER, MemberFilter, Verdict};
use bwz::tar::{Member, MemberKind, UnpackedFile};

use super::choice::Chosen;
use super::printer::Printer;
use super::session::Session;
use crate::cli::commands::members::{self, Original, Tar};
use crate::cli::commands::seeking::SavedIndex;
use crate::cli::report;
use crate::cli::system::FileInfo;

impl Session<'_> {
    /// Searches the members of one file. Returns whether any line was selected.
    pub fn search_members(&mut self, file: &Chosen) -> Result<bool> {
        let search = self.search;
        let list = || {
            if let Some((output, input)) = search.output.as_ref().zip(FileInfo::at(&file.path).ok()) {
                ensure!(!input.is_same_file(output), "input file is also the output");
            }
            let original =
                Original::open_for_seeking(&file.path, &SavedIndex::default(), &search.args.resources)?;
            Tar::list(original, &file.path, search.args.no_messages)
        };
        let name = || report::escaped(search.name(file));
        match list().with_context(name)? {
            // A folder may hold other archives beside its tars.
            Tar { fault: Some(bwz::Error::NotATar), .. } if file.walked => self.search_file(file, None),
            tar => self.search_tar(file, tar).with_context(name),
        }
    }

    fn search_tar(&mut self, file: &Chosen, Tar { mut original, members, fault }: Tar) -> Result<bool> {
        let search = self.search;
        let selected = members.unpacked(|member| search.args.globs.admit_member(member.name()));
        let regular =
            selected.iter().map(|file| file.member).filter(|member| member.kind() == MemberKind::File);
        let mut filter = original
            .archive()
            .map_or(Ok(None), |archive| MemberFilter::new(archive, regular, &search.query))?;

        let (mut matched, mut sparse) = (false, Vec::new());
        for UnpackedFile { member, names, .. } in selected.iter() {
            if member.kind() != MemberKind::File {
                sparse.extend((member.kind() == MemberKind::SparseFile).then(|| report::escaped(&names[0])));
                continue;
            }
            let context = || report::escaped(member.name());
            let mut verdict = filter.as_mut().map_or(Ok(Verdict::Unread), |filter| filter.judge(&member))?;
            if matches!(verdict, Verdict::Unread) && names.len() > 1 && member.size() <= MAX_HELD_MEMBER {
                let mut content = Vec::new();
                open(&member, &mut original)?.read_to_end(&mut content).with_context(context)?;
                verdict = Verdict::Content(content);
            }
            for name in &names {
                matched |=
                    self.search_member(file, name, &member, &verdict, &mut original).with_context(context)?;
                if matched && search.args.quiet {
                    return Ok(true);
                }
            }
        }
        fault.map_or(Ok(()), Err)?;
        if !sparse.is_empty() {
            bail!("sparse files cannot be searched: {}", sparse.join(", "));
        }
        Ok(matched)
    }

    /// Searches the content of `member` as the file `name` in the tar `file`.
    fn search_member(
        &mut self,
        file: &Chosen,
        name: &[u8],
        member: &Member,
        verdict: &Verdict,
        original: &mut Original,
    ) -> Result<bool> {
        let search = self.search;
        let args = &search.args;
        let names_tar = args.with_filename || search.has_many_operands || file.walked;
        let name = if names_tar { &[search.name(file), b":", name].concat() } else { name };
        let shown = members::shown(name, search.style.is_terminal);
        let mut printer = Printer::new(
            args,
            &search.query,
            search.style,
            &mut self.out,
            &shown,
            !args.no_filename,
            self.follows_group,
        );
        // Starting threads would take longer than searching a small member does.
        let is_small = member.size() <= MAX_HELD_MEMBER;
        let options = if is_small { args.resources.options().threads(1) } else { args.resources.options() };
        let content: Box<dyn Read> = match verdict {
            Verdict::NoMatch => return Ok(printer.end(0).map(|()| false)?),
            Verdict::Content(content) => Box::new(&content[..]),
            Verdict::Unread => open(member, original)?,
        };
        let outcome = search.select(Searcher::new(content, &options).uncompressed(), None, &mut printer);
        self.follows_group = printer.follows_group;
        self.conclude(name, &outcome?)
    }
}

fn open<'a>(member: &Member, original: &'a mut Original) -> Result<Box<dyn Read + 'a>> {
    original.read_ahead_to(member.content_range().end);
    Ok(Box::new(member.open(original)?))
}
