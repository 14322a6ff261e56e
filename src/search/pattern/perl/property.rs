//! Unicode properties, as PCRE2 reads the name in `\p{name}`.
//!
//! A script's name there also covers the characters that the script shares with others. `ー` belongs to no
//! one script, but `\p{Katakana}` and `\p{Hiragana}` both match it. `\p{sc=Katakana}` does not.

pub const UNKNOWN: &str = r"unknown property in \p{ }, or the locale is not UTF-8";

/// The characters that have the property, in a form that can stand in brackets.
pub fn members(name: &str) -> Option<String> {
    let is_significant = |char: &char| !matches!(char, ' ' | '_' | '-');
    let name = name.chars().filter(is_significant).collect::<String>().to_ascii_lowercase();
    let if_known = |members: String| regex_syntax::parse(&members).is_ok().then_some(members);
    let with_shared = |script: &str| if_known(format!(r"\p{{sc={script}}}\p{{scx={script}}}"));
    match name.split_once([':', '=']) {
        Some(("sc" | "script", script)) => if_known(format!(r"\p{{sc={script}}}")),
        Some(("scx" | "scriptextensions", script)) => with_shared(script),
        Some(_) => None,
        None => match &*name {
            "l&" | "lc" => Some(r"\p{Lu}\p{Ll}\p{Lt}".into()),
            "xan" => Some(r"\p{L}\p{N}".into()),
            "xsp" | "xps" => Some(r"\p{Z}\t-\r\x{85}\x{180e}".into()),
            "xwd" => Some(r"\p{L}\p{N}_".into()),
            _ => with_shared(&name).or_else(|| if_known(format!(r"\p{{{name}}}"))),
        },
    }
}
