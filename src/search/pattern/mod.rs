//! Patterns, compiled: finding the lines that match in plain text, and naming the literals that an
//! index can look for instead.
//!
//! Each pattern is read into a tree ([`posix`], [`perl`]). One automaton for the [`relaxed`] of all the
//! trees scans whole blocks. Where an relaxed says less than its pattern, a *checker* then decides each
//! line that was found. A long [`list`] of literals has no relaxed, so its checker sees every line.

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
