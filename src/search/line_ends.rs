//! Noticing carriage returns, which explain why a search can miss lines that seem to match.

/// How a text ends its lines. A search goes by newlines whatever this says.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum LineEnds {
    /// With newlines alone, if at all.
    #[default]
    Lf,
    /// It has CRs and at most one newline, so it is searched as one long line.
    Cr,
    /// Some end with a CR and a newline. `$` matches before the CR only with [`Query::crlf`](super::Query::crlf).
    CrLf,
}

impl LineEnds {
    /// The line ends that one block seems to have, judged by itself.
    pub(super) fn of_block(has_cr: bool, has_crlf: bool) -> Self {
        match (has_cr, has_crlf) {
            (_, true) => Self::CrLf,
            (true, _) => Self::Cr,
            _ => Self::Lf,
        }
    }

    /// The line ends of a whole text, given the `greatest` of its blocks' results. CRs in a text that has
    /// several newlines are taken for something else, such as a progress bar.
    pub(super) fn of_text(greatest: Self, newlines: u64) -> Self {
        if greatest == Self::Cr && newlines > 1 { Self::Lf } else { greatest }
    }
}
