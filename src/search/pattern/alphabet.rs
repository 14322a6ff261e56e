//! What a pattern's letters mean: bytes or UTF-8 characters, in one case or in all.
//!
//! A set is kept as a `ClassUnicode` even if it is a set of bytes, which then stand for the first 256
//! characters. The classes are those of the GNU C library's UTF-8 locales.

use std::sync::LazyLock;

use regex_syntax::hir::{Class, ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange, Hir, HirKind};

use super::spec::Case;

/// The spaces that keep words together. They count as punctuation.
const NO_BREAK: &str = r"\u{a0}\u{2007}\u{202f}";

/// Capitals that have a small form whose capital is another, such as the Kelvin sign. GNU grep takes
/// two letters to be alike if they have the same capital, so these are like nothing else.
const LONE_CAPITALS: [char; 5] = ['\u{3f4}', '\u{1e9e}', '\u{2126}', '\u{212a}', '\u{212b}'];

/// One literal byte or character of a pattern. Where patterns are read as characters, a `Byte` is either
/// ASCII or not valid UTF-8.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Symbol {
    Byte(u8),
    Char(char),
}

impl Symbol {
    pub fn value(self) -> char {
        match self {
            Self::Byte(byte) => byte.into(),
            Self::Char(char) => char,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Alphabet {
    pub utf8: bool,
    pub case: Case,
}

impl Alphabet {
    /// Takes the next symbol from the front of `rest`. To ignore the case of a letter beyond ASCII, it must
    /// be read as a character, whatever the locale is.
    pub fn take(self, rest: &mut &[u8]) -> Option<Symbol> {
        let &byte = rest.first()?;
        let reads_chars = !byte.is_ascii() && (self.utf8 || self.case == Case::Unicode);
        let char = reads_chars.then(|| first_char(rest)).flatten();
        *rest = &rest[char.map_or(1, char::len_utf8)..];
        Some(char.map_or(Symbol::Byte(byte), Symbol::Char))
    }

    /// The tree that matches one symbol, in all its cases if case is ignored.
    pub fn letter(self, letter: Symbol) -> Hir {
        match letter {
            Symbol::Byte(byte) if self.case == Case::Exact || !byte.is_ascii_alphabetic() => {
                Hir::literal([byte])
            }
            _ => {
                let of_chars = self.utf8 || matches!(letter, Symbol::Char(_));
                expression(self.fold(set_of([letter.value()]), of_chars), of_chars)
            }
        }
    }

    pub fn literal(self, mut text: &[u8]) -> Hir {
        Hir::concat(std::iter::from_fn(|| self.take(&mut text)).map(|letter| self.letter(letter)).collect())
    }

    /// Adds the other cases of the members of `set`, if case is ignored. `of_chars` says whether the set
    /// holds characters or bytes.
    pub fn fold(self, mut set: ClassUnicode, of_chars: bool) -> ClassUnicode {
        if self.case == Case::Exact {
            return set;
        }
        let folds_all = self.case == Case::Unicode && of_chars;
        let mut foldable = if folds_all { set_of(LONE_CAPITALS) } else { range('\u{80}', char::MAX) };
        foldable.negate();
        let mut folded = set.clone();
        folded.intersect(&foldable);
        // The capital of the dotless i is I, though Unicode does not fold the two.
        if folds_all && ['i', 'I', 'ı'].into_iter().any(|char| contains(&set, char)) {
            folded.union(&set_of(['i', 'ı']));
        }
        folded.case_fold_simple();
        folded.intersect(&foldable);
        set.union(&folded);
        set
    }

    /// The class that is written `[:name:]`.
    pub fn named(self, name: &[u8]) -> Option<ClassUnicode> {
        let ignores_case = self.case != Case::Exact && matches!(name, b"upper" | b"lower");
        let name = if ignores_case { "alpha" } else { str::from_utf8(name).ok()? };
        let space = format!(r"[\t-\r\p{{Z}}--{NO_BREAK}]");
        let graph = format!(r"[^\p{{Cc}}\p{{Cn}}{space}]");
        let chars = match name {
            "alnum" => r"\p{Alphabetic}\d".into(),
            "alpha" => r"\p{Alphabetic}\d--0-9".into(),
            "blank" => format!(r"\t\p{{Zs}}--{NO_BREAK}"),
            "cntrl" => r"\p{Cc}\p{Zl}\p{Zp}".into(),
            "digit" | "xdigit" => format!("[:{name}:]"),
            "graph" => graph,
            "lower" => r"\p{Lowercase}ǅǈǋǲ".into(),
            "print" => format!(r"{graph}\p{{Zs}}"),
            "punct" => format!(r"{graph}--\p{{Alphabetic}}\d"),
            "space" => space,
            "upper" => r"\p{Uppercase}\p{Lt}".into(),
            _ => return None,
        };
        Some(parse_set(&if self.utf8 { format!("[{chars}]") } else { format!("[[:{name}:]]") }))
    }

    /// The class that is written `\w`.
    pub fn word(self) -> ClassUnicode {
        if self.utf8 { WORD_CHARS.clone() } else { parse_set("[[:word:]]") }
    }
}

static WORD_CHARS: LazyLock<ClassUnicode> = LazyLock::new(|| parse_set(r"[\p{Alphabetic}\d_]"));

/// The *joiners*: combining marks, the selector after an emoji, and the like. The automata's word
/// boundaries take them for word characters, and GNU's do not.
static JOINERS: LazyLock<ClassUnicode> = LazyLock::new(|| parse_set(r"[\w--\p{Alphabetic}\d_]"));

pub(super) fn has_joiner(line: &[u8]) -> bool {
    let is_joiner = |char: char| !char.is_ascii() && contains(&JOINERS, char);
    !line.is_ascii() && line.utf8_chunks().any(|chunk| chunk.valid().chars().any(is_joiner))
}

fn parse_set(text: &str) -> ClassUnicode {
    match regex_syntax::parse(text).map(Hir::into_kind) {
        Ok(HirKind::Class(Class::Unicode(set))) => set,
        _ => unreachable!("{text} is a class"),
    }
}

pub(super) fn range(first: char, last: char) -> ClassUnicode {
    ClassUnicode::new([ClassUnicodeRange::new(first, last)])
}

pub(super) fn set_of(chars: impl IntoIterator<Item = char>) -> ClassUnicode {
    ClassUnicode::new(chars.into_iter().map(|char| ClassUnicodeRange::new(char, char)))
}

pub(super) fn contains(set: &ClassUnicode, char: char) -> bool {
    let next = set.ranges().partition_point(|range| range.end() < char);
    set.ranges().get(next).is_some_and(|range| range.start() <= char)
}

/// An expression for any one member of a set of characters, or else of bytes.
pub(super) fn expression(set: ClassUnicode, of_chars: bool) -> Hir {
    let bytes = |range: &ClassUnicodeRange| {
        Some(ClassBytesRange::new(range.start().try_into().ok()?, range.end().try_into().unwrap_or(u8::MAX)))
    };
    Hir::class(if of_chars {
        Class::Unicode(set)
    } else {
        Class::Bytes(ClassBytes::new(set.iter().filter_map(bytes)))
    })
}

/// The letter's capital, if that is one letter; or else the letter itself.
pub(super) fn capital(char: char) -> char {
    let mut capitals = char.to_uppercase();
    if capitals.len() == 1 { capitals.next().unwrap_or(char) } else { char }
}

fn first_char(bytes: &[u8]) -> Option<char> {
    bytes[..bytes.len().min(4)].utf8_chunks().next()?.valid().chars().next()
}

fn last_char(bytes: &[u8]) -> Option<char> {
    let last = bytes[bytes.len().saturating_sub(4)..].utf8_chunks().last()?;
    last.valid().chars().next_back().filter(|_| last.invalid().is_empty())
}

fn is_word_char(char: char) -> bool {
    if char.is_ascii() { char.is_ascii_alphanumeric() || char == '_' } else { contains(&WORD_CHARS, char) }
}

fn splits_a_char(line: &[u8], at: usize) -> bool {
    (1..=at.min(3)).any(|back| first_char(&line[at - back..]).is_some_and(|char| char.len_utf8() > back))
}

/// Whether a whole word may start at `at`. A byte that is not valid UTF-8 is no part of a word.
pub(super) fn word_may_start(line: &[u8], at: usize, utf8: bool) -> bool {
    let before = last_char(&line[..at]).filter(|char| utf8 || char.is_ascii());
    !(before.is_some_and(is_word_char) || utf8 && splits_a_char(line, at))
}

/// Whether a whole word may end just before `at`.
pub(super) fn word_may_end(line: &[u8], at: usize, utf8: bool) -> bool {
    !first_char(&line[at..]).filter(|char| utf8 || char.is_ascii()).is_some_and(is_word_char)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn letters_are_alike_if_their_capitals_are() {
        let folded = |char| -> String {
            let set = Alphabet { utf8: true, case: Case::Unicode }.fold(set_of([char]), true);
            set.iter().flat_map(|range| range.start()..=range.end()).collect()
        };
        assert_eq!(
            ['é', 'k', 's', 'I', 'ß', 'ς', '\u{212a}'].map(folded),
            ["Éé", "Kk", "Ssſ", "Iiı", "ß", "Σςσ", "\u{212a}"]
        );
    }
}
