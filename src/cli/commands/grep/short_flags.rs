//! Two forms of GNU grep's short flags that the argument parser would misread: `-3` for `-C 3`, and
//! `-e=1` for the pattern `=1`. They are rewritten as long flags before it sees them.

use std::ffi::{OsStr, OsString};

use clap::{Arg, Args as _, Command};

use super::Args;
use crate::cli::system;

/// `arguments` are those after the word `grep`.
pub fn expand_short_flags(arguments: Vec<OsString>) -> Vec<OsString> {
    let may_need_it = |argument: &OsString| {
        cluster(argument).is_some_and(|flags| flags.iter().any(|&byte| byte == b'=' || byte.is_ascii_digit()))
    };
    if !arguments.iter().any(may_need_it) {
        return arguments;
    }
    let command = Args::augment_args(Command::new("grep"));
    let takes_value = |flag: &&Arg| flag.get_action().takes_values() && !flag.is_require_equals_set();
    let valued: Vec<&Arg> = command.get_arguments().filter(takes_value).collect();

    let mut expanded = Vec::new();
    let mut rest = arguments.into_iter();
    while let Some(argument) = rest.next() {
        let value_follows = if let Some(flags) = cluster(&argument) {
            split(flags, &valued, &mut expanded)
        } else if argument == "--" {
            expanded.extend([argument].into_iter().chain(rest.by_ref()));
            false
        } else {
            let name = argument.to_str().and_then(|argument| argument.strip_prefix("--"));
            let takes_value = name.is_some() && valued.iter().any(|flag| flag.get_long() == name);
            expanded.push(argument);
            takes_value
        };
        expanded.extend(rest.by_ref().take(value_follows.into()));
    }
    expanded
}

/// The letters of an argument such as `-in3`.
fn cluster(argument: &OsStr) -> Option<&[u8]> {
    argument
        .as_encoded_bytes()
        .strip_prefix(b"-")
        .filter(|flags| flags.first().is_some_and(|&first| first != b'-'))
}

/// Writes a cluster of `flags` as single ones. `valued` are the flags that take a value. Returns whether
/// the next argument is the value of the last flag.
fn split(mut flags: &[u8], valued: &[&Arg], expanded: &mut Vec<OsString>) -> bool {
    let mut push = |flag: &str, value: &[u8]| {
        expanded.push(OsString::from_iter([flag.as_ref(), system::path_from_bytes(value).as_os_str()]))
    };
    while let [letter, after @ ..] = flags {
        let digits = flags.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let flag = valued.iter().find(|flag| flag.get_short() == Some(char::from(*letter)));
        match letter {
            b'0'..=b'9' => push("--context=", &flags[..digits]),
            b'e' if !after.is_empty() => push("--regexp=", after),
            b'f' if !after.is_empty() => push("--file=", after),
            _ if flag.is_none() && letter.is_ascii_alphabetic() => push("-", &[*letter]),
            _ => push("-", flags),
        }
        if flag.is_some() || !letter.is_ascii_alphanumeric() {
            return flag.is_some() && after.is_empty();
        }
        flags = &flags[digits.max(1)..];
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_flags_are_expanded() {
        for (typed, meant) in [
            ("-in12v -e=1 -f=x a", "-i -n --context=12 -v --regexp==1 --file==x a"),
            (
                "-e -1 -m -1 -A2 -T=4 --label -2 --color -3",
                "-e -1 -m -1 -A2 -T=4 --label -2 --color --context=3",
            ),
            ("-1 - -- -2", "--context=1 - -- -2"),
        ] {
            let expanded = expand_short_flags(typed.split(' ').map(OsString::from).collect());
            assert_eq!(expanded.join(" ".as_ref()), meant);
        }
    }
}
