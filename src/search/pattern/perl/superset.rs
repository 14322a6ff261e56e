//! A Perl pattern as a tree that an automaton can match, by leaving out what only backtracking can do.
//! `(?<=id=)\d++x` becomes `[0-9]+x`.

use fancy_regex::{Assertion, BacktrackingControlVerb, Expr};
use regex_syntax::hir::{Hir, Look, Repetition};

use crate::error::Result;
use crate::search::pattern::relaxed;
use crate::search::pattern::shared::invalid;

/// A tree that matches wherever the translated `expression` does, and maybe elsewhere too.
pub fn superset(expression: &str, utf8: bool) -> Result<Hir> {
    let parsed = if utf8 { Expr::parse_tree(expression) } else { Expr::parse_tree_with_flags(expression, 0) };
    let parsed = parsed.map_err(invalid)?.expr;
    let ends_early = |part: &Expr| *part == Expr::BacktrackingControlVerb(BacktrackingControlVerb::Accept);
    Ok(if parsed.has_descendant_or_self(ends_early) { Hir::empty() } else { superset_of(&parsed, utf8) })
}

fn superset_of(expr: &Expr, utf8: bool) -> Hir {
    let all = |parts: &[Expr]| parts.iter().map(|part| superset_of(part, utf8)).collect();
    match expr {
        Expr::Assertion(Assertion::StartText) => Hir::look(Look::Start),
        Expr::Assertion(Assertion::EndText) => Hir::look(Look::End),
        Expr::Empty | Expr::Assertion(_) | Expr::LookAround(..) | Expr::KeepOut => Hir::empty(),
        Expr::Concat(parts) => Hir::concat(all(parts)),
        Expr::Alt(choices) => Hir::alternation(all(choices)),
        Expr::Group(inside) => superset_of(inside, utf8),
        Expr::AtomicGroup(inside) => superset_of(inside, utf8),
        Expr::Repeat { child, lo, hi, .. } if lo <= hi => Hir::repetition(Repetition {
            min: u32::try_from(*lo).unwrap_or(u32::MAX),
            max: u32::try_from(*hi).ok().filter(|&max| max < u32::MAX),
            greedy: true,
            sub: superset_of(child, utf8).into(),
        }),
        Expr::LiteralBytes { bytes } => Hir::literal(&bytes[..]),
        Expr::Any { .. } | Expr::Literal { .. } | Expr::Delegate { .. } => {
            let mut text = String::new();
            expr.to_str(&mut text, 0);
            let mut parser = regex_syntax::ParserBuilder::new().unicode(utf8).utf8(false).build();
            parser.parse(&text).unwrap_or_else(|_| relaxed::anything())
        }
        _ => relaxed::anything(),
    }
}
