//! Ways to sort repetitive text.

pub(super) mod duplicates;
pub(super) mod names;
pub(super) mod probes;
pub(super) mod proxies;
