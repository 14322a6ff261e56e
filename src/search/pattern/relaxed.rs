//! The *relaxed* form of a pattern: a simpler expression that matches in every line where the pattern does,
//! and never across lines. It is a prefilter that runs over whole blocks at full speed, and only the lines
//! that it finds are checked.
//!
//! `\<(\w)\1` is relaxed to "no ASCII word character before, then an ASCII word character or any
//! other than ASCII, then anything". Most patterns lose nothing in being relaxed, and need no check.

use regex_syntax::hir::{Class, ClassBytes, ClassBytesRange, Hir, HirKind, Look, Repetition};

use super::alphabet;
use super::spec::{Spec, swap_line_ends};

/// A class with more ranges than this beyond ASCII is slow to compile, so it is relaxed to hold every
/// character beyond ASCII.
const MAX_RANGES: usize = 32;

/// In which lines a match of the relaxed form proves a match of the pattern. Ordered from fewest to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Exactness {
    Never,
    InAsciiLines,
    Always,
}

/// The relaxed form of `tree`. Lowers `exactness` wherever it relaxes something. Back-references are the
/// exception: a pattern with those always has a checker, so the caller has lowered it already.
pub(super) fn of(tree: &Hir, spec: &Spec, exactness: &mut Exactness) -> Hir {
    match tree.kind() {
        HirKind::Empty => Hir::empty(),
        HirKind::Literal(literal) => {
            let mut bytes = literal.0.to_vec();
            if spec.null_data {
                swap_line_ends(&mut bytes);
            }
            if bytes.contains(&b'\n') { Hir::fail() } else { Hir::literal(bytes) }
        }
        HirKind::Class(class) => of_class(class, spec, exactness),
        HirKind::Look(Look::Start) => Hir::look(Look::StartLF),
        HirKind::Look(Look::End) => Hir::look(if spec.crlf { Look::EndCRLF } else { Look::EndLF }),
        HirKind::Look(look) => of_boundary(*look, exactness),
        HirKind::Repetition(repetition) => {
            Hir::repetition(repetition.with(of(&repetition.sub, spec, exactness)))
        }
        HirKind::Capture(group) => of(&group.sub, spec, exactness),
        HirKind::Concat(parts) => Hir::concat(parts.iter().map(|part| of(part, spec, exactness)).collect()),
        HirKind::Alternation(choices) => {
            Hir::alternation(choices.iter().map(|choice| of(choice, spec, exactness)).collect())
        }
    }
}

fn of_class(class: &Class, spec: &Spec, exactness: &mut Exactness) -> Hir {
    let (mut set, of_chars) = match class {
        Class::Unicode(set) => (set.clone(), true),
        Class::Bytes(bytes) => (
            alphabet::set_of(bytes.iter().flat_map(|range| range.start()..=range.end()).map(char::from)),
            false,
        ),
    };
    if spec.null_data {
        let has_newline = alphabet::contains(&set, '\n');
        set.difference(&alphabet::set_of(['\0']));
        set.union(&alphabet::set_of(has_newline.then_some('\0')));
    }
    set.difference(&alphabet::set_of(['\n']));
    if of_chars && set.ranges().iter().filter(|range| !range.end().is_ascii()).count() > MAX_RANGES {
        set.union(&alphabet::range('\u{80}', char::MAX));
        *exactness = Exactness::InAsciiLines.min(*exactness);
    }
    alphabet::expression(set, of_chars)
}

/// Relaxes a word boundary, since the fast automaton knows only ASCII words. A word can start only where no
/// word character is before it, and then no ASCII one is before it either. Likewise for its end.
fn of_boundary(look: Look, exactness: &mut Exactness) -> Hir {
    let none_before = Hir::look(Look::WordStartHalfAscii);
    let none_after = Hir::look(Look::WordEndHalfAscii);
    let weaker = match look {
        Look::WordStartUnicode | Look::WordStartHalfUnicode => none_before,
        Look::WordEndUnicode | Look::WordEndHalfUnicode => none_after,
        Look::WordUnicode => Hir::alternation(vec![none_before, none_after]),
        Look::WordUnicodeNegate => Hir::empty(),
        _ => return Hir::look(look),
    };
    *exactness = Exactness::Never;
    weaker
}

/// Any number of any bytes: the relaxed form of whatever an automaton cannot follow.
pub(super) fn anything() -> Hir {
    let byte = Hir::class(Class::Bytes(ClassBytes::new([ClassBytesRange::new(0, u8::MAX)])));
    Hir::repetition(Repetition { min: 0, max: None, greedy: true, sub: byte.into() })
}
