//! Choosing the needles of an expression: literals of which every match must hold one.
//!
//! | Expression | Needles |
//! |---|---|
//! | letters in a row | those letters |
//! | `A\|B` | those of `A` and those of `B`, if both have any |
//! | `A+` | those of `A` |
//! | `AB` | those of `A` or those of `B`, whichever are likely to be rarer |
//! | `A*`, or a large class | none |

use regex_syntax::hir::{Class, Hir, HirKind};

use crate::block::indexed::EDGE;
use crate::block::lookup::{Form, Letter};

/// A literal of at most `EDGE + 1` bytes, so that an occurrence across a [seam](crate::search::seam) lies
/// wholly within the edges that the blocks store.
pub(super) struct Needle {
    pub letters: Vec<Letter>,
    /// Wherever the needle occurs, the expression that it came from matches.
    pub is_sufficient: bool,
}

impl Needle {
    /// A needle of as many of the first `letters` as fit. `None` if there are no letters. `are_sufficient`
    /// says that all the letters together make the expression match.
    pub fn new(mut letters: Vec<Letter>, are_sufficient: bool) -> Option<Self> {
        let mut len = 0;
        let too_far = letters.iter().position(|letter| {
            len += letter.max_len();
            len > EDGE + 1
        });
        letters.truncate(too_far.unwrap_or(usize::MAX));
        // A NUL may count as the end of a line, and then nothing matches across it.
        let has_nul = letters.iter().flat_map(Letter::forms).any(|form| form.bytes() == [0]);
        (!letters.is_empty())
            .then_some(Self { letters, is_sufficient: are_sufficient && too_far.is_none() && !has_nul })
    }
}

/// Needles of which every match of `hir` holds one.
pub(super) fn of(hir: &Hir) -> Option<Vec<Needle>> {
    if let Some(letters) = letters(hir) {
        return Some(vec![Needle::new(letters, hir.properties().look_set().is_empty())?]);
    }
    let mut needles = match hir.kind() {
        HirKind::Alternation(choices) => {
            return Some(choices.iter().map(of).collect::<Option<Vec<_>>>()?.into_iter().flatten().collect());
        }
        HirKind::Capture(group) => return of(&group.sub),
        HirKind::Repetition(repetition) if repetition.min > 0 => of(&repetition.sub)?,
        HirKind::Concat(parts) => {
            let is_complex = |part: &Hir| letters(part).is_none();
            let in_a_row =
                |parts: &[Hir]| Needle::new(parts.iter().flat_map(letters).flatten().collect(), false);
            let simple = parts.split(is_complex).filter_map(in_a_row).map(|needle| vec![needle]);
            let nested = parts.iter().filter(|part| is_complex(part)).filter_map(of);
            // A set of needles is as common as its shortest, so take the set whose shortest is longest.
            simple.chain(nested).max_by_key(|needles| {
                (needles.iter().map(|needle| needle.letters.len()).min(), usize::MAX - needles.len())
            })?
        }
        _ => return None,
    };
    needles.iter_mut().for_each(|needle| needle.is_sufficient = false);
    Some(needles)
}

/// `hir` as a fixed number of letters, if it is that simple. Assertions such as `^` are left out.
pub(super) fn letters(hir: &Hir) -> Option<Vec<Letter>> {
    let letter = match hir.kind() {
        HirKind::Empty | HirKind::Look(_) => return Some(Vec::new()),
        HirKind::Literal(literal) => {
            return Some(literal.0.iter().copied().map(Letter::of_byte).collect());
        }
        HirKind::Concat(parts) => {
            return Some(parts.iter().map(letters).collect::<Option<Vec<_>>>()?.concat());
        }
        HirKind::Class(Class::Bytes(class)) => {
            Letter::new(class.iter().flat_map(|range| range.start()..=range.end()).map(Form::of_byte))
        }
        HirKind::Class(Class::Unicode(class)) => {
            Letter::new(class.iter().flat_map(|range| range.start()..=range.end()).map(Form::of_char))
        }
        _ => None,
    };
    Some(vec![letter?])
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each needle, with a dot between letters, and `!` after it if it is whole.
    fn shown(expression: &str) -> Option<Vec<String>> {
        let show_letter = |letter: &Letter| {
            String::from_utf8(letter.forms().flat_map(Form::bytes).copied().collect()).unwrap()
        };
        let show = |needle: &Needle| {
            let letters: Vec<String> = needle.letters.iter().map(show_letter).collect();
            letters.join(".") + if needle.is_sufficient { "!" } else { "" }
        };
        of(&regex_syntax::parse(expression).unwrap()).map(|needles| needles.iter().map(show).collect())
    }

    #[test]
    fn the_most_telling_literals_are_chosen() {
        assert_eq!(shown("(?:foo|bar)[a-z]+ quux").unwrap(), [" .q.u.u.x"]);
        assert_eq!(shown("foo|ba[rz]|x$").unwrap(), ["f.o.o!", "b.a.rz!", "x"]);
        assert_eq!(shown("(?i)^é1$").unwrap(), ["Éé.1"]);
        assert_eq!(shown("(?:abc)+x*").unwrap(), ["a.b.c"]);
        assert_eq!((shown("a*"), shown("foo|[a-z]"), shown("")), (None, None, None));
    }
}
