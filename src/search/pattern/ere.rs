//! Rewriting GNU's extended regular expressions in the `regex` crate's syntax, over bytes.
//!
//! The two look alike and differ in many corners: `a+?` is lazy there, `[\n]` is a newline, `a{` is
//! an error. Nothing that comes out of here can match a newline.

type Result<T> = std::result::Result<T, &'static str>;

const CLASSES: [&str; 12] = [
    "alnum", "alpha", "blank", "cntrl", "digit", "graph", "lower", "print", "punct", "space", "upper",
    "xdigit",
];

/// The greatest count in braces, as in GNU grep.
const MAX_REPEAT: usize = 32767;

/// Takes one byte, or with `unicode` one character, and writes it as an escape.
/// Returns that and its value, and whether it is a character beyond ASCII.
fn take_char(rest: &mut &[u8], unicode: bool) -> (String, u32, bool) {
    let first = rest[..rest.len().min(4)].utf8_chunks().next().and_then(|chunk| chunk.valid().chars().next());
    match first.filter(|char| unicode && !char.is_ascii()) {
        Some(char) => {
            *rest = &rest[char.len_utf8()..];
            (format!(r"\x{{{:x}}}", char as u32), char as u32, true)
        }
        None => {
            let byte = rest.split_off_first().copied().unwrap_or(0);
            (format!(r"\x{byte:02x}"), u32::from(byte), false)
        }
    }
}

fn take_literal(rest: &mut &[u8], unicode: bool) -> String {
    match take_char(rest, unicode) {
        (escape, _, true) => format!("(?u:{escape})"),
        (escape, ..) => escape,
    }
}

/// An expression for exactly these bytes. With `unicode`, its characters can be case-folded.
pub(super) fn quote(mut literal: &[u8], unicode: bool) -> String {
    std::iter::from_fn(|| (!literal.is_empty()).then(|| take_literal(&mut literal, unicode))).collect()
}

pub(super) fn translate(mut rest: &[u8], unicode: bool) -> Result<String> {
    let (mut out, mut open_groups) = (String::new(), Vec::new());
    // Where the thing that a repetition would apply to starts in `out`.
    let mut atom: Option<usize> = None;
    while let Some(&byte) = rest.first() {
        if let Some(repetition) = take_repetition(&mut rest)? {
            if let Some(start) = atom {
                out.insert_str(start, "(?:");
                out += &format!("){repetition}");
            }
            continue;
        }
        atom = Some(out.len());
        if !b"()|^$.[\\".contains(&byte) || byte == b')' && open_groups.is_empty() {
            out += &take_literal(&mut rest, unicode);
            continue;
        }
        rest = &rest[1..];
        match byte {
            b'(' => open_groups.extend(atom.take()),
            b')' => atom = open_groups.pop(),
            b'|' => atom = None,
            _ => {}
        }
        match byte {
            b'(' => out += "(?:",
            b'[' => out += &take_bracket(&mut rest, unicode)?,
            b'\\' => out += &take_escape(&mut rest, unicode)?,
            _ => out.push(char::from(byte)),
        }
    }
    if open_groups.is_empty() { Ok(out) } else { Err("unmatched (") }
}

/// A brace that does not start a valid count is an ordinary character.
fn take_repetition(rest: &mut &[u8]) -> Result<Option<String>> {
    let (repetition, len) = match rest {
        [operator @ (b'*' | b'+' | b'?'), ..] => (char::from(*operator).to_string(), 1),
        [b'{', inside @ ..] => {
            let len = inside.iter().take_while(|&&byte| byte.is_ascii_digit() || byte == b',').count();
            if inside.get(len) != Some(&b'}') {
                return Ok(None);
            }
            let counts = String::from_utf8_lossy(&inside[..len]);
            let (least, most) = counts.split_once(',').unwrap_or((&counts, &counts));
            let number = |digits: &str| {
                digits.parse().ok().filter(|&count: &usize| count <= MAX_REPEAT).ok_or("invalid count in { }")
            };
            let least = if least.is_empty() && len > 0 { 0 } else { number(least)? };
            if !most.is_empty() && number(most)? < least {
                return Err("invalid count in { }");
            }
            (format!("{{{least},{most}}}"), len + 2)
        }
        _ => return Ok(None),
    };
    *rest = &rest[len..];
    Ok(Some(repetition))
}

fn take_escape(rest: &mut &[u8], unicode: bool) -> Result<String> {
    let special = match rest.first().ok_or("trailing backslash")? {
        b'1'..=b'9' => return Err("back-references are not supported"),
        b'w' => r"\w",
        b'W' => r"[^\w\n]",
        b's' => r"[\s&&[^\n]]",
        b'S' => r"\S",
        b'b' => r"\b",
        b'B' => r"\B",
        b'<' => r"\b{start}",
        b'>' => r"\b{end}",
        b'`' => "^",
        b'\'' => "$",
        _ => return Ok(take_literal(rest, unicode)),
    };
    *rest = &rest[1..];
    Ok(special.into())
}

/// The rest of a bracket expression, after its `[`.
fn take_bracket(rest: &mut &[u8], unicode: bool) -> Result<String> {
    let negated = rest.strip_prefix(b"^").map(|after| *rest = after).is_some();
    let (start, mut members, mut wide) = (*rest, String::new(), false);
    while members.is_empty() || !rest.starts_with(b"]") {
        if let Some(name) = take_delimited(rest, b':')? {
            let class = CLASSES
                .iter()
                .find(|class| class.as_bytes() == name)
                .ok_or("invalid character class name")?;
            members += &format!("[:{class}:]");
            continue;
        }
        let first = take_member(rest, unicode)?;
        members += &first.0;
        wide |= first.2;
        if rest.starts_with(b"-") && !rest.starts_with(b"-]") {
            *rest = &rest[1..];
            let last = take_member(rest, unicode)?;
            if last.1 < first.1 {
                return Err("invalid range end");
            }
            members += &format!("-{}", last.0);
            wide |= last.2;
        }
    }
    if let [b':', _, .., b':'] = start[..start.len() - rest.len()] {
        return Err("character class syntax is [[:space:]], not [:space:]");
    }
    *rest = &rest[1..];
    Ok(format!(r"(?{}u:[[{}{members}]&&[^\n]])", if wide { "" } else { "-" }, if negated { "^" } else { "" }))
}

/// One character, plain or as `[.c.]` or `[=c=]`.
fn take_member(rest: &mut &[u8], unicode: bool) -> Result<(String, u32, bool)> {
    for delimiter in [b'.', b'='] {
        if let Some(mut name) = take_delimited(rest, delimiter)? {
            return if name.len() == 1 {
                Ok(take_char(&mut name, false))
            } else {
                Err("invalid collation character")
            };
        }
    }
    if rest.is_empty() { Err("unmatched [") } else { Ok(take_char(rest, unicode)) }
}

/// The name in `[:name:]`, if that comes next with this delimiter.
fn take_delimited<'a>(rest: &mut &'a [u8], delimiter: u8) -> Result<Option<&'a [u8]>> {
    let Some(inside) = rest.strip_prefix(&[b'[', delimiter]) else { return Ok(None) };
    let len = memchr::memmem::find(inside, &[delimiter, b']']).ok_or("unmatched [")?;
    *rest = &inside[len + 2..];
    Ok(Some(&inside[..len]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn corners() {
        let translated = |pattern: &str| translate(pattern.as_bytes(), false);
        assert_eq!(translated("*a+?").unwrap(), r"(?:(?:\x61)+)?");
        assert_eq!(translated("(a){,2})").unwrap(), r"(?:(?:\x61)){0,2}\x29");
        assert_eq!(translated(r"[^]\]").unwrap(), r"(?-u:[[^\x5d\x5c]&&[^\n]])");
        assert_eq!(translated("a{").unwrap(), r"\x61\x7b");
        for bad in ["(a", "[a", "[z-a]", "a{2,1}", "a{}", r"(a)\1", "[[:word:]]", "[:space:]", "\\"] {
            assert!(translated(bad).is_err(), "{bad}");
        }
    }
}
