//! Matching a tree in one line, in linear time. The one exception is a tree with word boundaries in a line
//! with [joiners](alphabet::has_joiner), which is left to backtracking.

use std::ops::Range;
use std::sync::OnceLock;

use regex_automata::nfa::thompson::WhichCaptures;
use regex_automata::{Anchored, Input, MatchKind, meta};
use regex_syntax::hir::{Hir, Look};

use super::alphabet::{self, Alphabet};
use super::backtrack::Backtracker;
use super::shared::{Finder, SIZE_LIMIT, invalid};
use super::spec::Extent;
use crate::error::Result;

const TOO_LARGE: &str = "it is too large";

fn build(tree: &Hir, kind: MatchKind) -> Option<meta::Regex> {
    let config = meta::Config::new()
        .match_kind(kind)
        .which_captures(WhichCaptures::Implicit)
        .utf8_empty(false)
        .nfa_size_limit(Some(SIZE_LIMIT))
        .hybrid_cache_capacity(SIZE_LIMIT / 8);
    meta::Builder::new().configure(config).build_from_hir(tree).ok()
}

pub(super) fn compile(tree: &Hir) -> Result<meta::Regex> {
    build(tree, MatchKind::LeftmostFirst).ok_or_else(|| invalid(TOO_LARGE))
}

/// Limits a tree to whole lines or to whole words. The test for words knows only ASCII, so in a UTF-8
/// locale a match must be tested again.
pub(super) fn limit(tree: Hir, extent: Extent) -> Hir {
    let (before, after) = match extent {
        Extent::Any => return tree,
        Extent::Word => (Look::WordStartHalfAscii, Look::WordEndHalfAscii),
        Extent::Line => (Look::Start, Look::End),
    };
    Hir::concat(vec![Hir::look(before), tree, Hir::look(after)])
}

/// The checker for regular expressions. Many searches never call it, so each of its engines is compiled
/// when it is first used.
pub(super) struct Automaton {
    tree: Hir,
    alphabet: Alphabet,
    extent: Extent,
    /// Finds where the leftmost match starts. The end that it gives is that of the first alternative.
    first: OnceLock<Option<meta::Regex>>,
    /// Finds the furthest end from there, which is the one that POSIX wants.
    longest: OnceLock<Option<meta::Regex>>,
    /// For lines with joiners. It holds `None` if the tree has bytes that are not valid UTF-8.
    for_joiners: OnceLock<Option<Backtracker>>,
}

impl Automaton {
    pub fn new(tree: Hir, alphabet: Alphabet, extent: Extent) -> Self {
        Self {
            tree,
            alphabet,
            extent,
            first: OnceLock::new(),
            longest: OnceLock::new(),
            for_joiners: OnceLock::new(),
        }
    }

    /// Whether each match must be tested for word characters beyond ASCII on either side, which [`limit`]
    /// does not see.
    fn wants_utf8_words(&self) -> bool {
        self.alphabet.utf8 && self.extent == Extent::Word
    }

    fn backtracker_for(&self, line: &[u8]) -> Option<&Backtracker> {
        let is_needed =
            self.tree.properties().look_set().contains_word_unicode() && alphabet::has_joiner(line);
        let compile = || Backtracker::of_posix(&self.tree, self.alphabet, self.extent).ok();
        is_needed.then(|| self.for_joiners.get_or_init(compile).as_ref())?
    }

    fn compiled<'a>(
        &self,
        cell: &'a OnceLock<Option<meta::Regex>>,
        kind: MatchKind,
    ) -> Result<&'a meta::Regex> {
        cell.get_or_init(|| build(&limit(self.tree.clone(), self.extent), kind))
            .as_ref()
            .ok_or_else(|| invalid(TOO_LARGE))
    }

    pub fn is_match(&self, line: &[u8]) -> Result<bool> {
        if let Some(backtracker) = self.backtracker_for(line) {
            return backtracker.is_match(line);
        } else if self.wants_utf8_words() && !line.is_ascii() {
            return Ok(self.find(line, 0)?.is_some());
        }
        Ok(self.compiled(&self.first, MatchKind::LeftmostFirst)?.is_match(line))
    }

    pub fn finder<'a>(&'a self, line: &'a [u8]) -> Finder<'a> {
        match self.backtracker_for(line) {
            Some(backtracker) => backtracker.finder(line),
            None => Box::new(move |from| self.find(line, from)),
        }
    }

    /// The leftmost, longest match that starts at `from` or later.
    fn find(&self, line: &[u8], mut from: usize) -> Result<Option<Range<usize>>> {
        let first = self.compiled(&self.first, MatchKind::LeftmostFirst)?;
        let longest = self.compiled(&self.longest, MatchKind::All)?;
        let may_start = |start| !self.wants_utf8_words() || alphabet::word_may_start(line, start, true);
        let may_end = |end| !self.wants_utf8_words() || alphabet::word_may_end(line, end, true);
        while from <= line.len()
            && let Some(start) = first.search(&Input::new(line).range(from..)).map(|found| found.start())
        {
            let end_within = |limit: usize| {
                let rest = Input::new(line).range(start..limit).anchored(Anchored::Yes);
                longest.search_half(&rest).map(|end| end.offset())
            };
            // If the longest match ends within a word, a shorter one from the same start may not.
            let shorter = |&end: &usize| (end > start && !may_end(end)).then(|| end_within(end - 1))?;
            if may_start(start)
                && let Some(end) =
                    std::iter::successors(end_within(line.len()), shorter).find(|&end| may_end(end))
            {
                return Ok(Some(start..end));
            }
            from = start + 1;
        }
        Ok(None)
    }
}
