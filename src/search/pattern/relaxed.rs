//! The relaxed of a pattern: a simpler one that matches in every line where the pattern does, and never
//! across lines. It runs over whole blocks at full speed, and only the lines that it finds are checked.
//!
//! The relaxed of `\<(\w)\1` is "no ASCII word character before, then an ASCII word character or any
//! other than ASCII, then anything". Most patterns are their own relaxed, and need no check.

use regex_syntax::hir::{Class, ClassBytes, ClassBytesRange, Hir, HirKind, Look, Repetition};

use super::alphabet;
use super::spec::{Spec, swap_line_ends};

/// A class with more ranges than this is slow to compile, so its relaxed has all that is not ASCII.
const MAX_RANGES: usize = 32;

/// Where a match of the relaxed is sure to be a match of the pattern. Ordered from least to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Exactness {
    Never,
    InAsciiLines,
    Always,
}

/// The relaxed of `tree`. Lowers `exactness` for what it leaves out, back-references excepted.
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

/// The fast automaton knows only ASCII words. Where no word character is, no ASCII one is either.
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

/// Any number of any bytes: the relaxed of what an automaton cannot follow.
pub(super) fn anything() -> Hir {
    let byte = Hir::class(Class::Bytes(ClassBytes::new([ClassBytesRange::new(0, u8::MAX)])));
    Hir::repetition(Repetition { min: 0, max: None, greedy: true, sub: byte.into() })
}
