//! Choosing the engine that matches each pattern, and building the [`Matcher`].
//!
//! | Patterns | Checker |
//! |---|---|
//! | More than [`MAX_UNLISTED`] literals | one [`List`] for all |
//! | With back-references, or Perl's | a [`Backtracker`] for each |
//! | Approximate | an [`Approximate`] for each |
//! | All others | one [`Automaton`] for all |

use regex_syntax::hir::Hir;

use super::alphabet::Alphabet;
use super::approximate::{self, Approximate};
use super::automaton::{self, Automaton};
use super::backtrack::Backtracker;
use super::list::List;
use super::matcher::{Checker, Matcher};
use super::relaxed::{self, Exactness};
use super::shared::invalid;
use super::spec::{Case, Extent, Spec, Syntax};
use super::{perl, posix};
use crate::error::{Error, Result};
use crate::search::needles::Needles;

/// More literals than this are matched as a list. Fewer are found faster by a regular expression, which
/// scans with vector instructions.
const MAX_UNLISTED: usize = 64;

/// The memory that the trees and automata take for each byte of an expression, as measured on long lists.
const MEMORY_PER_BYTE: u64 = 1200;

/// The further memory for a class such as `\w` in a UTF-8 locale, where it has some 800 ranges.
const MEMORY_PER_CLASS: u64 = 32 << 10;

/// The patterns that have been parsed so far, grouped by the engine that will match them.
#[derive(Default)]
struct Compiled {
    /// The trees that an automaton can match.
    regular: Vec<Hir>,
    /// For the patterns that have checkers of their own: trees that match at least where they do.
    supersets: Vec<Hir>,
    checkers: Vec<Checker>,
}

impl Spec {
    pub fn compile(&self) -> Result<Matcher> {
        let (listed, others) = self.split();
        let mut compiled = Compiled::default();
        others.into_iter().try_for_each(|pattern| self.add(pattern, &mut compiled))?;
        let Compiled { regular, mut supersets, mut checkers } = compiled;

        let mut exactness = match () {
            _ if self.crlf || !checkers.is_empty() || !listed.is_empty() => Exactness::Never,
            _ if self.utf8 && self.extent == Extent::Word => Exactness::InAsciiLines,
            _ => Exactness::Always,
        };
        if !regular.is_empty() {
            let tree = Hir::alternation(regular);
            checkers.push(Checker::Automaton(Automaton::new(tree.clone(), self.alphabet(), self.extent)));
            supersets.push(tree);
        }
        let (relaxed, needles) = if listed.is_empty() {
            // A Perl pattern can look around its match or drop a part of it, so its superset may cover other
            // bytes than it does. Only its checker can then test for whole words or lines.
            let any = Hir::alternation(supersets);
            let tree = relaxed::of(
                &if self.syntax == Syntax::Perl { any } else { automaton::limit(any, self.extent) },
                self,
                &mut exactness,
            );
            (Some(automaton::compile(&tree)?), Needles::of(&tree, exactness == Exactness::Always))
        } else {
            checkers.insert(0, Checker::List(List::new(&listed, self)));
            let alphabet = self.alphabet();
            let decides = self.extent == Extent::Any && self.case != Case::Unicode && !self.crlf;
            let has_needles = supersets.is_empty() && !self.null_data;
            let needles = || Needles::of_literals(&listed, |character| alphabet.literal(character), decides);
            (None, has_needles.then(needles).flatten())
        };
        Ok(Matcher { relaxed, exactness, checkers, crlf: self.crlf, null_data: self.null_data, needles })
    }

    fn alphabet(&self) -> Alphabet {
        Alphabet { utf8: self.utf8, case: self.case }
    }

    /// About the most bytes that [`Self::compile`] takes.
    pub fn memory(&self) -> u64 {
        let (listed, others) = self.split();
        Needles::memory_for(&listed)
            + listed.into_iter().map(List::memory).sum::<u64>()
            + others.iter().map(|pattern| self.memory_of_expression(pattern)).sum::<u64>()
    }

    fn memory_of_expression(&self, pattern: &[u8]) -> u64 {
        let starts_class = |start: &&[u8]| matches!(start, [b'\\', b'w' | b'W' | b'p' | b'P'] | [b'[', b':']);
        let classes = if self.utf8 { pattern.windows(2).filter(starts_class).count() } else { 0 };
        MEMORY_PER_BYTE * pattern.len() as u64 + MEMORY_PER_CLASS * classes as u64
    }

    /// The literals that are matched as a list, which are none unless there are many; and all other
    /// patterns.
    fn split(&self) -> (Vec<&[u8]>, Vec<&[u8]>) {
        let is_literal = |pattern: &&[u8]| match self.syntax {
            Syntax::Literal => true,
            Syntax::Basic => posix::is_literal(pattern, false),
            Syntax::Extended | Syntax::Perl => posix::is_literal(pattern, true),
            Syntax::Approximate(_) => false,
        };
        let patterns =
            self.patterns.split_inclusive(|&byte| byte == b'\n').map(|line| &line[..line.len() - 1]);
        let are_enough = patterns.clone().filter(is_literal).nth(MAX_UNLISTED).is_some();
        patterns.partition(|pattern| are_enough && is_literal(pattern))
    }

    /// Parses one pattern, and adds its tree and any checker of its own to `compiled`.
    fn add(&self, pattern: &[u8], compiled: &mut Compiled) -> Result<()> {
        let alphabet = self.alphabet();
        // The backtracker reads either bytes or characters throughout. Ignoring case beyond ASCII needs
        // characters, whatever the locale is.
        let unmixed = Alphabet { utf8: self.utf8 || self.case == Case::Unicode, ..alphabet };
        let (superset, checker) = match self.syntax {
            Syntax::Literal => {
                compiled.regular.push(alphabet.literal(pattern));
                return Ok(());
            }
            Syntax::Basic | Syntax::Extended => {
                let parse = |alphabet| {
                    posix::parse(pattern, self.syntax == Syntax::Extended, alphabet).map_err(invalid)
                };
                if let (tree, false) = parse(alphabet)? {
                    compiled.regular.push(tree);
                    return Ok(());
                }
                let (tree, _) = parse(unmixed)?;
                let checker = Checker::Backtracker(Backtracker::of_posix(&tree, unmixed, self.extent)?);
                (tree, checker)
            }
            Syntax::Perl => {
                let flag = if self.case == Case::Exact { "" } else { "(?i)" };
                let expression = flag.to_owned() + &perl::translate(pattern, unmixed.utf8)?;
                let superset = perl::superset(&expression, unmixed.utf8)?;
                (
                    superset,
                    Checker::Backtracker(Backtracker::of_perl(&expression, unmixed.utf8, self.extent)?),
                )
            }
            Syntax::Approximate(_) if self.extent != Extent::Any => {
                return Err(Error::InvalidInput(
                    "approximate patterns cannot be limited to whole words or lines".into(),
                ));
            }
            Syntax::Approximate(errors) => {
                let ignores_case = self.case != Case::Exact;
                let bytes =
                    Alphabet { utf8: false, case: if ignores_case { Case::Ascii } else { Case::Exact } };
                let pieces = approximate::pieces(pattern, errors).map(|piece| bytes.literal(piece));
                (
                    Hir::alternation(pieces.collect()),
                    Checker::Approximate(Approximate::new(pattern, errors, ignores_case)),
                )
            }
        };
        compiled.supersets.push(superset);
        compiled.checkers.push(checker);
        Ok(())
    }
}
