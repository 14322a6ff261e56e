//! The contexts of the [model of runs](super::model): what each predicts, and how its counts are tuned.
//!
//! Several contexts see the same thing and differ only in how fast they forget. After `aaabbb`, counts with
//! a short span expect `b`, and those with a long span expect `a` as much.
//!
//! The numbers were fitted by coordinate descent on text, source, markup, tables, DNA and machine code.

use super::mixer::Tuning;

/// One `T` for each context of a run's symbol. Every context also includes the current node of the
/// [tree](super::tree).
#[derive(Clone, Copy)]
pub(super) struct SymbolContexts<T> {
    /// The symbols of the last several runs come again, since nearby rows start alike.
    pub lately: T,
    /// Symbols keep their frequencies over hundreds of runs.
    pub overall: T,
    /// The latest symbol is followed by what has lately followed it.
    pub after_symbol: T,
    /// The two latest symbols are followed by what has lately followed them.
    pub after_two_symbols: T,
    /// The symbols of the last two or three runs come again.
    pub just_now: T,
    /// The latest symbol is followed by what usually follows it.
    pub after_symbol_overall: T,
    /// The symbol before the latest returns, more so if two have been taking turns or a short run
    /// has interrupted a long one.
    pub alternation: T,
    /// A symbol that has occurred nearby at all is far likelier than one that has not.
    pub present: T,
}

impl<T> SymbolContexts<T> {
    /// The most useful first, as the format orders them.
    #[inline(always)]
    pub fn in_order(self) -> [T; 8] {
        [
            self.lately,
            self.overall,
            self.after_symbol,
            self.after_two_symbols,
            self.just_now,
            self.after_symbol_overall,
            self.alternation,
            self.present,
        ]
    }
}

pub(super) const SYMBOL_TUNINGS: SymbolContexts<Tuning> = SymbolContexts {
    lately: Tuning { span: 8.0, gain: 32.0, blur: 0.0, weight: 0.36 },
    overall: Tuning { span: 140.0, gain: 15.0, blur: 0.0, weight: 0.05 },
    after_symbol: Tuning { span: 17.0, gain: 5.5, blur: 0.0, weight: 0.25 },
    after_two_symbols: Tuning { span: 5.0, gain: 2.0, blur: 0.0, weight: 0.15 },
    just_now: Tuning { span: 2.5, gain: 3.0, blur: 0.0, weight: 0.35 },
    after_symbol_overall: Tuning { span: 300.0, gain: 5.0, blur: 0.0, weight: 0.1 },
    alternation: Tuning { span: 60.0, gain: 6.5, blur: 0.0, weight: 0.18 },
    present: Tuning { span: 80.0, gain: 115.0, blur: 0.0, weight: 0.24 },
};

/// One `T` for each context of a run's length. The run's symbol is known by then.
#[derive(Clone, Copy)]
pub(super) struct LengthContexts<T> {
    /// A symbol's run is about as long as its last several runs.
    pub own_lately: T,
    /// A run is near its symbol's mean length, unless the symbol has been away for long.
    pub own_mean: T,
    /// Long and short runs form patterns, as when single bytes interrupt a long run.
    pub latest_lengths: T,
    /// A run is as long as the last ones of its symbol that followed the same symbol.
    pub after_symbol: T,
    /// Each symbol has lengths that are usual for it.
    pub own_overall: T,
    /// Where all runs have been long, the next is long too, unless its symbol is a newcomer.
    pub common_mean: T,
    /// A run is as long as the last few of any symbol, as in a text that has several copies.
    pub just_now: T,
    /// The symbol's last three lengths are followed by what usually follows such lengths.
    pub own_history: T,
}

impl<T> LengthContexts<T> {
    /// The most useful first, as the format orders them.
    #[inline(always)]
    pub fn in_order(self) -> [T; 8] {
        [
            self.own_lately,
            self.own_mean,
            self.latest_lengths,
            self.after_symbol,
            self.own_overall,
            self.common_mean,
            self.just_now,
            self.own_history,
        ]
    }
}

pub(super) const LENGTH_TUNINGS: LengthContexts<Tuning> = LengthContexts {
    own_lately: Tuning { span: 20.0, gain: 57.0, blur: 0.3, weight: 0.49 },
    own_mean: Tuning { span: 830.0, gain: 3.0, blur: 0.01, weight: 0.3 },
    latest_lengths: Tuning { span: 36.0, gain: 7.0, blur: 0.02, weight: 0.3 },
    after_symbol: Tuning { span: 5.5, gain: 1.0, blur: 0.08, weight: 0.1 },
    own_overall: Tuning { span: 200.0, gain: 17.0, blur: 0.02, weight: 0.32 },
    common_mean: Tuning { span: 1000.0, gain: 16.0, blur: 0.02, weight: 0.23 },
    just_now: Tuning { span: 7.5, gain: 12.0, blur: 0.06, weight: 0.05 },
    own_history: Tuning { span: 5800.0, gain: 3.5, blur: 0.01, weight: 0.13 },
};
