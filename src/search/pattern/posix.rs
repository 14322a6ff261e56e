//! Reading basic and extended regular expressions as GNU grep does.
//!
//! The two have the same operators. A basic one writes `( ) { } | + ?` after a backslash, and has `*`,
//! `^` and `$` as ordinary characters where they would make no sense: `\(*a\|b$\)+` is the extended
//! `(\*a|b$)\+`. The result is a tree for one line, without the line's end.

use regex_syntax::hir::{Capture, ClassUnicode, Hir, Look, Repetition};

use super::alphabet::{self, Alphabet};
use super::shared::Parsed;
use super::{backtrack, brackets};

/// The greatest count in braces, as in GNU grep.
const MAX_REPEAT: u32 = 32767;

/// The most levels of groups and repetitions. Code that follows the tree uses the stack for each.
const MAX_DEPTH: usize = 250;
const TOO_DEEP: &str = "it is nested too deeply";

/// Whether the pattern has no operators, and so matches only itself.
pub(super) fn is_literal(pattern: &[u8], extended: bool) -> bool {
    let operators: &[u8] = if extended { br"\.[*^$+?{|()" } else { br"\.[*^$" };
    !pattern.iter().any(|byte| operators.contains(byte))
}

/// The tree, and whether it holds back-references.
pub(super) fn parse(pattern: &[u8], extended: bool, alphabet: Alphabet) -> Parsed<(Hir, bool)> {
    let mut parser =
        Parser { rest: pattern, extended, alphabet, groups: 0, closed: Vec::new(), refers_back: false };
    let (tree, _) = parser.choices(0)?;
    Ok((tree, parser.refers_back))
}

struct Parser<'a> {
    rest: &'a [u8],
    extended: bool,
    alphabet: Alphabet,
    /// How many groups have been opened.
    groups: u32,
    /// The groups that a back-reference here may name.
    closed: Vec<u32>,
    refers_back: bool,
}

/// A tree, and its levels of groups and repetitions.
type Measured = (Hir, usize);

impl<'a> Parser<'a> {
    /// The rest of the pattern after `operator`, if that comes next. The operator is one that a basic
    /// expression writes with a backslash.
    fn after(&self, operator: u8) -> Option<&'a [u8]> {
        let rest = if self.extended { self.rest } else { self.rest.strip_prefix(b"\\")? };
        rest.strip_prefix(&[operator])
    }

    fn take_operator(&mut self, operator: u8) -> bool {
        self.after(operator).map(|rest| self.rest = rest).is_some()
    }

    fn take_byte(&mut self, byte: u8) -> bool {
        self.rest.strip_prefix(&[byte]).map(|rest| self.rest = rest).is_some()
    }

    /// Parses alternatives, up to the end of the pattern or of the current group. `open` is the number of
    /// groups that enclose them.
    fn choices(&mut self, open: usize) -> Parsed<Measured> {
        let mut choices = Vec::new();
        let mut depth = 0;
        let closed_before = self.closed.len();
        let mut closed_here = Vec::new();
        loop {
            let (choice, inner_depth) = self.sequence(open)?;
            choices.push(choice);
            depth = depth.max(inner_depth);
            // One alternative cannot refer to a group in another.
            closed_here.extend(self.closed.drain(closed_before..));
            if !self.take_operator(b'|') {
                self.closed.append(&mut closed_here);
                return Ok((Hir::alternation(choices), depth));
            }
        }
    }

    fn sequence(&mut self, open: usize) -> Parsed<Measured> {
        let mut parts = Vec::new();
        let mut depth = 0;
        if self.extended {
            // GNU grep ignores a repetition with nothing before it, as in `*a`.
            while self.repetition()?.is_some() {}
        } else if self.take_byte(b'^') {
            parts.push(Hir::look(Look::Start));
        }
        while !(self.rest.is_empty() || self.after(b'|').is_some() || open > 0 && self.after(b')').is_some())
        {
            let (mut part, mut inner_depth) = self.atom(open)?;
            while let Some((min, max)) = self.repetition()? {
                part = Hir::repetition(Repetition { min, max, greedy: true, sub: part.into() });
                inner_depth += 1;
            }
            parts.push(part);
            depth = depth.max(inner_depth);
        }
        if depth > MAX_DEPTH { Err(TOO_DEEP) } else { Ok((Hir::concat(parts), depth)) }
    }

    fn atom(&mut self, open: usize) -> Parsed<Measured> {
        if self.take_operator(b'(') {
            return self.group(open + 1);
        } else if !self.extended && self.after(b')').is_some() {
            return Err("unmatched \\)");
        }
        let atom = if self.take_byte(b'.') {
            self.set(ClassUnicode::empty(), true)
        } else if self.take_byte(b'[') {
            brackets::take(&mut self.rest, self.alphabet)?
        } else if self.take_byte(b'\\') {
            self.escape()?
        } else if self.extended && self.take_byte(b'^') {
            Hir::look(Look::Start)
        } else if self.take_byte(b'$') {
            let is_last = self.rest.is_empty() || self.after(b'|').or(self.after(b')')).is_some();
            if self.extended || is_last { Hir::look(Look::End) } else { Hir::literal(*b"$") }
        } else {
            self.letter()?
        };
        Ok((atom, 0))
    }

    fn letter(&mut self) -> Parsed<Hir> {
        Ok(self.alphabet.letter(self.alphabet.take(&mut self.rest).ok_or("trailing backslash")?))
    }

    fn set(&self, mut members: ClassUnicode, negated: bool) -> Hir {
        if negated {
            members.negate();
        }
        alphabet::expression(members, self.alphabet.utf8)
    }

    fn group(&mut self, open: usize) -> Parsed<Measured> {
        if open > MAX_DEPTH {
            return Err(TOO_DEEP);
        }
        self.groups += 1;
        let index = self.groups;
        let (inside, depth) = self.choices(open)?;
        if !self.take_operator(b')') {
            return Err("unmatched (");
        }
        // A group gets a node only if a back-reference may name it, since nodes hide literals from needles.
        let is_wanted = index <= 9 && self.rest.windows(2).any(|pair| pair == [b'\\', b'0' + index as u8]);
        if !is_wanted {
            return Ok((inside, depth + 1));
        }
        self.closed.push(index);
        Ok((Hir::capture(Capture { index, name: None, sub: inside.into() }), depth + 1))
    }

    /// What follows a backslash, if it is not an operator.
    fn escape(&mut self) -> Parsed<Hir> {
        let boundary = |of_chars, of_bytes| Hir::look(if self.alphabet.utf8 { of_chars } else { of_bytes });
        let special = match self.rest.first() {
            Some(&digit @ b'1'..=b'9') if self.closed.contains(&(digit - b'0').into()) => {
                self.refers_back = true;
                backtrack::reference((digit - b'0').into())
            }
            Some(b'1'..=b'9') => return Err("invalid back-reference"),
            Some(&name @ (b'w' | b'W')) => self.set(self.alphabet.word(), name == b'W'),
            Some(&name @ (b's' | b'S')) => {
                self.set(self.alphabet.named(b"space").expect("it is a class"), name == b'S')
            }
            Some(b'b') => boundary(Look::WordUnicode, Look::WordAscii),
            Some(b'B') => boundary(Look::WordUnicodeNegate, Look::WordAsciiNegate),
            Some(b'<') => boundary(Look::WordStartUnicode, Look::WordStartAscii),
            Some(b'>') => boundary(Look::WordEndUnicode, Look::WordEndAscii),
            Some(b'`') => Hir::look(Look::Start),
            Some(b'\'') => Hir::look(Look::End),
            _ => return self.letter(),
        };
        self.rest = &self.rest[1..];
        Ok(special)
    }

    /// If a repetition such as `*` or `{2,5}` comes next, takes it and gives its least and greatest count.
    fn repetition(&mut self) -> Parsed<Option<(u32, Option<u32>)>> {
        if self.take_byte(b'*') {
            return Ok(Some((0, None)));
        } else if self.take_operator(b'+') {
            return Ok(Some((1, None)));
        } else if self.take_operator(b'?') {
            return Ok(Some((0, Some(1))));
        }
        let Some(inside) = self.after(b'{') else { return Ok(None) };
        let len = inside.iter().take_while(|&&byte| byte.is_ascii_digit() || byte == b',').count();
        let Some(rest) = inside[len..].strip_prefix(if self.extended { &b"}"[..] } else { b"\\}" }) else {
            // In an extended expression, such a brace is an ordinary character.
            return if self.extended { Ok(None) } else { Err("unmatched \\{") };
        };
        self.rest = rest;
        counts(&String::from_utf8_lossy(&inside[..len])).map(Some).ok_or("invalid count in { }")
    }
}

/// The numbers in `2`, `2,5`, `2,` or `,5`.
fn counts(text: &str) -> Option<(u32, Option<u32>)> {
    let number = |digits: &str| digits.parse().ok().filter(|&count| count <= MAX_REPEAT);
    let (least, most) = text.split_once(',').unwrap_or((text, text));
    let least = if text.starts_with(',') { 0 } else { number(least)? };
    let most = if most.is_empty() { None } else { Some(number(most).filter(|&most| most >= least)?) };
    Some((least, most))
}

#[cfg(test)]
mod tests {
    use super::super::spec::Case;
    use super::*;

    fn tree(pattern: &str, extended: bool) -> Parsed<Hir> {
        parse(pattern.as_bytes(), extended, Alphabet { utf8: false, case: Case::Exact }).map(|(tree, _)| tree)
    }

    #[test]
    fn corners_of_extended_expressions() {
        for (pattern, meaning) in [
            ("*a+?", "(?:a+)?"),
            ("(a){,2})", r"a{0,2}\)"),
            (r"[^]\]", r"[^\]\\]"),
            ("a{", r"a\{"),
            ("[:0-9:]", "[0-:]"),
            ("[a-c-]", r"[a-c\-]"),
        ] {
            let expected =
                regex_syntax::ParserBuilder::new().unicode(false).utf8(false).build().parse(meaning);
            assert_eq!(tree(pattern, true).unwrap(), expected.unwrap(), "{pattern}");
        }
        let deep = "(".repeat(100_000);
        for bad in [
            "(a",
            "[a",
            "[z-a]",
            "a[1-3-5]c",
            "a{2,1}",
            "a{}",
            r"(a)\2",
            r"(a)|\1",
            "[[:word:]]",
            "[:space:]",
            "\\",
            &deep,
        ] {
            assert!(tree(bad, true).is_err(), "{bad}");
        }
    }

    #[test]
    fn basic_expressions_have_extended_twins() {
        for (basic, extended) in [
            (r"\(*a\|b$\)+", r"(\*a|b$)\+"),
            (r"^*a^$b$", r"^\*a\^\$b$"),
            (r"\(a\)\{2,\}\1\?{", r"(a){2,}\1?\{"),
        ] {
            assert_eq!(tree(basic, false).unwrap(), tree(extended, true).unwrap(), "{basic}");
        }
    }
}
