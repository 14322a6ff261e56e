//! Filters: reversible rewrites that expose repeats which the sort would otherwise miss.
//!
//! | Filter | For | Does |
//! |---|---|---|
//! | [`x86`], [`arm64`] | machine code | Turns distances to functions and data into addresses |
//! | [`unwrap`] | FASTA, base64 | Removes line breaks |
//! | [`numbers`] | sound, images, grids | Subtracts a prediction from each number |
//! | [`matches`] | archives of bwz 1.0 and 1.1 | Puts long repeats back |
//!
//! All but the last suit one kind of content, and apply to the [spans](span) of a block that have it.

mod arm64;
mod matches;
mod numbers;
pub(crate) mod span;
pub(crate) mod splice;
mod targets;
pub(crate) mod unwrap;
pub(crate) mod x86;

use span::{Kind, SpanFilter};

use crate::error::Result;

const CHANGED_LENGTH: &str = "the filter changes the length";

/// A filter that a mixing method applies to its whole text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Filter {
    X86,
    Unwrap,
    Matches,
}

impl Filter {
    /// The filter that does to a whole text what a span's filter of this `kind` does, if there is one.
    pub fn of_kind(kind: Kind) -> Option<Self> {
        match kind {
            Kind::X86 => Some(Self::X86),
            Kind::Unwrap => Some(Self::Unwrap),
            Kind::Arm64 | Kind::Numbers => None,
        }
    }

    /// The filtered text, which is never longer. `None` if the filter finds nothing to do.
    pub fn apply(self, text: &[u8]) -> Option<Vec<u8>> {
        let as_one_span = |filter: &dyn SpanFilter| {
            let mut out = vec![0; text.len()];
            let len = filter.apply(text, 0, &mut out)?;
            out.truncate(len);
            Some(out)
        };
        match self {
            Self::X86 => as_one_span(&x86::X86),
            Self::Unwrap => as_one_span(&unwrap::Unwrap),
            // It is only read: `transform::repeats` has taken its place.
            Self::Matches => None,
        }
    }

    /// Fills `text` from the filtered text in its last `filtered_len` bytes.
    pub fn invert(self, text: &mut [u8], filtered_len: usize) -> Result<()> {
        match self {
            Self::X86 => x86::X86.invert(text, 0, filtered_len),
            Self::Unwrap => unwrap::Unwrap.invert(text, 0, filtered_len),
            Self::Matches => matches::invert(text, filtered_len),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn round_trips(filter: Filter, text: &[u8]) -> bool {
        let Some(filtered) = filter.apply(text) else { return false };
        let mut restored = [&vec![0xaa; text.len() - filtered.len()][..], &filtered].concat();
        filter.invert(&mut restored, filtered.len()).unwrap();
        assert_eq!(restored, text);
        filtered != text
    }

    #[test]
    fn x86_round_trips_overlapping_opcodes() {
        let mut rng = fastrand::Rng::with_seed(6);
        let texts = (0..3000).map(|_| {
            (0..rng.usize(..80)).map(|_| [0xe8, 0x8d, 0x05, 0, 0xff, rng.u8(..)][rng.usize(..6)]).collect()
        });
        assert!(texts.filter(|text: &Vec<u8>| round_trips(Filter::X86, text)).count() > 1000);
    }

    #[test]
    fn unwrap_round_trips_ragged_lines_and_mixed_endings() {
        let mut rng = fastrand::Rng::with_seed(7);
        let mut changed = 0;
        for _ in 0..1000 {
            let mut text = Vec::new();
            for _ in 0..rng.usize(..8) {
                let width = rng.usize(..60);
                let ending = ["\n", "\r\n", "\r", ""][rng.usize(..4)];
                for _ in 0..rng.usize(..30) {
                    text.extend((0..width).map(|_| if rng.u8(..) == 0 { b'\r' } else { rng.u8(b'A'..b'E') }));
                    text.extend(ending.bytes());
                }
            }
            changed += usize::from(round_trips(Filter::Unwrap, &text));
        }
        assert!(changed > 400, "{changed}");
    }

    #[test]
    fn inverting_noise_is_an_error_or_harmless() {
        let mut rng = fastrand::Rng::with_seed(8);
        let refused = (0..20_000).filter(|_| {
            let mut text: Vec<u8> = (0..rng.usize(1..40)).map(|_| rng.u8(..) >> rng.u8(..8)).collect();
            let filtered_len = rng.usize(1..=text.len());
            [Filter::Unwrap, Filter::Matches][rng.usize(..2)].invert(&mut text, filtered_len).is_err()
        });
        assert!(refused.count() > 15_000);
    }
}
