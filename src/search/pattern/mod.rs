//! Patterns, compiled: finding the lines that match in decoded text.
//!
//! Each pattern is parsed into a *tree*, which is the `regex-syntax` crate's `Hir`. The trees are joined and
//! [`relaxed`] into one expression that a fast automaton can run over whole blocks. Most patterns need no
//! relaxing, and that automaton's answer is final. Otherwise a *checker* decides each line that it finds.
//!
//! | Step | Files |
//! |---|---|
//! | What is asked | [`spec`] |
//! | Parsing | [`posix`] with [`brackets`], [`perl`]; both by an [`alphabet`] of bytes or characters |
//! | Choosing the engines | [`compile`] |
//! | Scanning | [`matcher`], with the [`relaxed`] expression |
//! | Checkers | [`automaton`], [`backtrack`], [`approximate`], and [`list`] with [`sorted_literals`] |
//!
//! A long list of literals has no relaxed expression, so its checker sees every line that has passed the
//! [needles'](super::needles) prefilter.

mod alphabet;
mod approximate;
mod automaton;
mod backtrack;
mod brackets;
mod compile;
mod list;
mod matcher;
mod perl;
mod posix;
mod relaxed;
mod shared;
mod sorted_literals;
mod spec;

pub(super) use matcher::Matcher;
pub(super) use spec::{Case, Extent, Spec, Syntax, swap_line_ends};
