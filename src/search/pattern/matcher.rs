//! Compiled patterns at work: one automaton finds candidate lines, and the checkers confirm them.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::ops::Range;

use super::approximate::Approximate;
use super::automaton::Automaton;
use super::backtrack::Backtracker;
use super::list::List;
use super::relaxed::Exactness;
use super::shared::Finder;
use super::spec::swap_line_ends;
use regex_automata::{Input, meta};

use crate::error::Result;
use crate::search::needles::Needles;

/// A text of this length is scanned with a cache of automaton states of its own. Making one takes time, but
/// it needs no lock, as the shared one does.
const PRIVATE_CACHE_LEN: usize = 64 << 10;

/// Decides for one line, without its end, whether some of the patterns match in it.
pub(super) enum Checker {
    Automaton(Automaton),
    Backtracker(Backtracker),
    List(List),
    Approximate(Approximate),
}

impl Checker {
    /// Finds where the matches in `line` lie. `None` for an approximate pattern, whose matches have no
    /// definite ends.
    fn finder<'a>(&'a self, line: &'a [u8]) -> Option<Finder<'a>> {
        Some(match self {
            Self::Automaton(automaton) => automaton.finder(line),
            Self::Backtracker(backtracker) => backtracker.finder(line),
            Self::List(list) => {
                let all = list.find_all(line);
                Box::new(move |from| Ok(all.get(all.partition_point(|found| found.start < from)).cloned()))
            }
            Self::Approximate(_) => return None,
        })
    }
}

pub(in crate::search) struct Matcher {
    /// Matches in every matching line, and never across a newline. `None` for a long list of literals.
    pub(super) relaxed: Option<meta::Regex>,
    pub(super) exactness: Exactness,
    pub(super) checkers: Vec<Checker>,
    pub(super) crlf: bool,
    pub(super) null_data: bool,
    /// Literals of which every match holds one, if the patterns have such.
    pub needles: Option<Needles>,
}

impl Matcher {
    /// Whether any pattern matches in `line`, which is given without its newline. Fails if backtracking
    /// reaches its limit.
    pub fn is_match(&self, line: &[u8]) -> Result<bool> {
        Ok(self.relaxed.as_ref().is_none_or(|relaxed| relaxed.is_match(line)) && self.confirms(line)?)
    }

    /// The ranges of the matching lines of `text`, with their newlines. `text` must consist of whole lines.
    pub fn lines<'a>(&'a self, text: &'a [u8]) -> impl Iterator<Item = Result<Range<usize>>> + 'a {
        let mut cache =
            self.relaxed.as_ref().filter(|_| text.len() >= PRIVATE_CACHE_LEN).map(meta::Regex::create_cache);
        let mut from = 0;
        std::iter::from_fn(move || {
            loop {
                let rest = Input::new(text).range(from..).earliest(true);
                let hit = match (&self.relaxed, &mut cache) {
                    (Some(relaxed), Some(cache)) => relaxed.search_half_with(cache, &rest)?.offset(),
                    (Some(relaxed), None) => relaxed.search_half(&rest)?.offset(),
                    (None, _) => from,
                };
                let start =
                    memchr::memrchr(b'\n', &text[from..hit]).map_or(from, |newline| from + newline + 1);
                from = hit + memchr::memchr(b'\n', &text[hit..])? + 1;
                match self.confirms(&text[start..from - 1]) {
                    Ok(false) => {}
                    confirmed => return Some(confirmed.map(|_| start..from)),
                }
            }
        })
    }

    /// Whether a line in which the relaxed expression matches is a matching line.
    #[inline]
    fn confirms(&self, line: &[u8]) -> Result<bool> {
        match self.exactness {
            Exactness::Always => Ok(true),
            Exactness::InAsciiLines if line.is_ascii() => Ok(true),
            _ => self.check(line),
        }
    }

    fn check(&self, line: &[u8]) -> Result<bool> {
        let mut line = Cow::from(self.without_cr(line));
        if self.null_data {
            swap_line_ends(line.to_mut());
        }
        for checker in &self.checkers {
            let matches = match checker {
                Checker::Automaton(automaton) => automaton.is_match(&line)?,
                Checker::Backtracker(backtracker) => backtracker.is_match(&line)?,
                Checker::List(list) => list.is_match(&line),
                Checker::Approximate(pattern) => pattern.occurs_in(&line),
            };
            if matches {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn without_cr<'a>(&self, line: &'a [u8]) -> &'a [u8] {
        line.strip_suffix(b"\r").filter(|_| self.crlf).unwrap_or(line)
    }

    /// The non-empty matches in `line`, which is as in the original: its line ends are not swapped.
    pub fn parts(&self, line: &[u8]) -> Result<Vec<Range<usize>>> {
        let line = self.without_cr(line);
        let finders = self.checkers.iter().filter_map(|checker| checker.finder(line));
        // Each checker's next match is kept, and is sought again only once the scan has passed its start.
        let mut next = finders.map(|find| Ok((find(0)?, find))).collect::<Result<Vec<_>>>()?;
        let mut parts = Vec::new();
        let mut from = 0;
        while from < line.len() {
            for (found, find) in &mut next {
                if found.as_ref().is_some_and(|found| found.start < from) {
                    *found = find(from)?;
                }
            }
            let candidates = next.iter().filter_map(|(found, _)| found.clone());
            let Some(best) = candidates.min_by_key(|found| (found.start, Reverse(found.end))) else { break };
            // A `\K` in a look-behind can move a match's start to before `from`.
            let part = best.start.max(from)..best.end;
            from = part.end.max(part.start + 1);
            parts.extend((!part.is_empty()).then_some(part));
        }
        Ok(parts)
    }
}
