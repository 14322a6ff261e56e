//! Bracket expressions, such as `[^a-z[:digit:]_]`. In them a backslash is an ordinary character, and
//! so is a `]` that comes first.

use regex_syntax::hir::{ClassUnicode, Hir};

use super::alphabet::{self, Alphabet, Symbol};
use super::shared::Parsed;

const BAD_RANGE: &str = "invalid range end";

/// Takes the rest of a bracket expression, after its `[`.
pub(super) fn take(rest: &mut &[u8], alphabet: Alphabet) -> Parsed<Hir> {
    let negated = rest.strip_prefix(b"^").map(|after| *rest = after).is_some();
    let start = *rest;
    let mut members = ClassUnicode::empty();
    let mut classes = ClassUnicode::empty();
    let mut of_chars = alphabet.utf8;
    let mut has_range = false;
    let starts_range = |rest: &[u8]| rest.starts_with(b"-") && !rest.starts_with(b"-]");
    while rest.len() == start.len() || !rest.starts_with(b"]") {
        if rest.len() < start.len() && starts_range(rest) {
            // As in `[1-3-5]`: a range or a class comes before the `-`, and neither can start a range.
            return Err(BAD_RANGE);
        } else if let Some(name) = take_delimited(rest, b':')? {
            classes.union(&alphabet.named(name).ok_or("invalid character class name")?);
            continue;
        }
        let first = take_member(rest, alphabet)?;
        let mut last = first;
        if starts_range(rest) {
            *rest = &rest[1..];
            let ends_in_class = rest.starts_with(b"[:");
            last = take_member(rest, alphabet)?;
            if ends_in_class || last.value() < first.value() {
                return Err(BAD_RANGE);
            }
            has_range = true;
        }
        of_chars |= [first, last].iter().any(|letter| matches!(letter, Symbol::Char(_)));
        // A byte that is not valid UTF-8 is no character, so no set of characters has it.
        let is_invalid = |letter| matches!(letter, Symbol::Byte(0x80..) if alphabet.utf8);
        if !is_invalid(first) && !is_invalid(last) {
            members.union(&alphabet::range(first.value(), last.value()));
        }
    }
    if let [b':', name @ .., b':'] = &start[..start.len() - rest.len()]
        && name.iter().any(|&byte| byte != b':')
        && !has_range
        && classes.ranges().is_empty()
    {
        return Err("character class syntax is [[:space:]], not [:space:]");
    }
    *rest = &rest[1..];
    let mut set = alphabet.fold(members, of_chars);
    set.union(&classes);
    if negated {
        set.negate();
    }
    Ok(alphabet::expression(set, of_chars))
}

/// One letter, plain or as `[.c.]` or `[=c=]`.
fn take_member(rest: &mut &[u8], alphabet: Alphabet) -> Parsed<Symbol> {
    for delimiter in [b'.', b'='] {
        if let Some(mut name) = take_delimited(rest, delimiter)? {
            return alphabet.take(&mut name).filter(|_| name.is_empty()).ok_or("invalid collation character");
        }
    }
    alphabet.take(rest).ok_or("unmatched [")
}

/// The name in `[:name:]`, if that comes next with this delimiter.
fn take_delimited<'a>(rest: &mut &'a [u8], delimiter: u8) -> Parsed<Option<&'a [u8]>> {
    let Some(inside) = rest.strip_prefix(&[b'[', delimiter]) else { return Ok(None) };
    let len = memchr::memmem::find(inside, &[delimiter, b']']).ok_or("unmatched [")?;
    *rest = &inside[len + 2..];
    Ok(Some(&inside[..len]))
}
