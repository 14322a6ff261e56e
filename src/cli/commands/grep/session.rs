//! Going through grep's files in order, and all that is said about each on standard error.

use std::io::{BufWriter, Write};
use std::sync::Arc;

use anyhow::{Context, Result};
use bwz::search::LineEnds;

use super::choice::{self, Chosen};
use super::file::{Outcome, Search};
use super::held::HeldOutput;
use super::hints;
use crate::cli::ahead::{self, Ahead};
use crate::cli::commands::searching;
use crate::cli::content::Content;
use crate::cli::output::Output;
use crate::cli::report::{self, Status};

/// What lasts from one file to the next: the output, and what has been printed on it.
pub struct Session<'a> {
    pub search: &'a Arc<Search>,
    pub out: BufWriter<Output>,
    /// An earlier file has printed a group of lines, so the next group needs a separator.
    pub follows_group: bool,
    /// The hints that are still to be given, each for the first file with those line ends.
    pub hints: Vec<(LineEnds, &'static str)>,
    /// The hint about `--members` has been given.
    pub has_named_tar: bool,
}

impl Session<'_> {
    pub fn search_all(mut self, files: Vec<Result<Chosen>>) -> Result<Status> {
        let args = &self.search.args;
        let shared = Arc::clone(self.search);
        let files = Ahead::new(files, &args.resources, ahead::Limits::USUAL, move |file, allowed| {
            shared.try_ahead(file.as_ref().ok().filter(|_| !shared.args.members)?, allowed)
        });
        let mut matched = false;
        let mut failed = false;
        for (file, tried) in files {
            let found = file.and_then(|file| {
                if args.members { self.search_members(&file) } else { self.search_file(&file, tried) }
            });
            self.out.flush()?;
            match found {
                Ok(true) if args.quiet => return Ok(Status::Success),
                Ok(found) => matched |= found,
                Err(error) if args.no_messages && choice::is_about_access(&error) => failed = true,
                Err(error) => failed |= report::failure(&error) != Status::Success,
            }
        }
        Ok(searching::status(matched, failed))
    }

    /// Searches one file and prints its results, or only prints them if it has been `tried` ahead of its
    /// turn. Returns whether any line was selected.
    pub fn search_file(&mut self, file: &Chosen, tried: Option<(HeldOutput, Outcome)>) -> Result<bool> {
        let search = self.search;
        let name = || report::escaped(search.name(file));
        let mut printer = search.printer(file, &mut self.out, self.follows_group);
        let outcome = match tried {
            Some((held, outcome)) => printer.replay(&held).map(|()| outcome).map_err(Into::into),
            None => Content::open(&file.path)
                .and_then(|content| search.run(file, content, &search.args.resources, &mut printer)),
        };
        self.follows_group = printer.follows_group;
        let outcome = outcome.with_context(name)?;
        self.out.flush()?;
        let matched = self.conclude(search.name(file), &outcome)?;
        if !(search.args.no_messages || matched && search.args.quiet) {
            if !outcome.is_plain {
                searching::hint_at_compression(name, &outcome.first_bytes);
            }
            let is_tar =
                outcome.is_binary && !search.args.members && hints::is_tar(&file.path, &outcome.first_bytes);
            if is_tar && !std::mem::replace(&mut self.has_named_tar, true) {
                report::say(format_args!("{}: {}", name(), hints::TAR_HINT));
            }
        }
        Ok(matched)
    }

    /// Says what is to be said after the lines of the file or member with this `name`. Returns whether any
    /// line was selected.
    pub fn conclude(&mut self, name: &[u8], outcome: &Outcome) -> Result<bool> {
        self.follows_group |= outcome.matched;
        let hint = self.hints.extract_if(.., |(line_ends, _)| *line_ends == outcome.line_ends).next();
        let hint = hint.filter(|_| !(outcome.matched && self.search.args.quiet)).map(|(_, hint)| hint);
        for message in outcome.withheld.then_some("binary file matches").into_iter().chain(hint) {
            self.out.flush()?;
            report::say(format_args!("{}: {message}", report::escaped(name)));
        }
        Ok(outcome.matched)
    }
}
