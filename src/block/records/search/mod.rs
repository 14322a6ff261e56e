//! Ruling out that a part holds a literal, by its dictionaries alone.
//!
//! The dictionaries are a grammar for the part's text: any templates in a row, with any word or number of
//! the right column at each placeholder. If no text of that grammar holds the literal, the part does not.
//!
//! ```text
//! template  "⟨1⟩ user=⟨2⟩\n"     column 1: 09:00:00 to 09:59:59     column 2: ann, bob
//!
//! "user=bob"  maybe      "user=eve"  no       "9:30:00 user=a"  maybe      "10:15"  maybe (09:10:15)
//! "bob user"  no         "=09"       no       "10:15:"          no
//! ```
//!
//! The test runs the literal's automaton ([`pattern`]) through each template. At a placeholder it runs
//! it through every word of the column and through the column's [`numbers`], and goes on with all the
//! states that any of them reached. It assumes nothing about how the encoder split the text.

mod grams;
mod numbers;
mod pattern;

use grams::Grams;
use pattern::{Pattern, START, States};

use super::column::TEMPLATES;
use super::dictionary::Dictionaries;
use crate::block::lookup::Literal;

/// The budget of the test, in steps of the automaton for each byte of the part. It takes about half as long
/// as decoding the part would. A test that needs more is given up, and the part is decoded.
const STEPS_PER_BYTE: usize = 2;

/// The steps that are added to every budget, since decoding even a tiny part must set up a model.
const FREE_STEPS: usize = 1 << 18;

/// About the steps that the numbers of one shape take, and that building one pattern does.
const SHAPE_STEPS: usize = 200;
const PATTERN_STEPS: usize = 200;

/// From this many literals on, a column's [`Grams`] repay the time for collecting them, if the column has
/// at least so many words.
const MANY_LITERALS: usize = 6;
const MANY_WORDS: usize = 32;

/// `false` if none of the `literals` can occur in the part of `len` bytes that has these dictionaries.
pub(super) fn may_hold(dictionaries: &Dictionaries, literals: &[Literal], len: usize) -> bool {
    let columns = (0..=u8::MAX).zip(&dictionaries.columns);
    let grams = columns.map(|(column, dictionary)| {
        let pays = literals.len() >= MANY_LITERALS && dictionary.words.len() >= MANY_WORDS;
        (pays && column != TEMPLATES).then(|| Grams::of(dictionaries, column))
    });
    let grams: Vec<Option<Grams>> = grams.collect();
    let has_grams = grams.iter().any(Option::is_some);
    let mut test = Test {
        dictionaries,
        results: vec![Vec::new(); dictionaries.columns.len()],
        steps_left: len.saturating_mul(STEPS_PER_BYTE).saturating_add(FREE_STEPS),
    };
    let alphabet = std::cell::LazyCell::new(|| pattern::alphabet(&dictionaries.bytes));
    let mut is_absent = |pattern: &Pattern| {
        has_grams && test.rules_out(pattern, &grams) == Some(true)
            || test.rules_out(pattern, &[]) == Some(true)
    };
    let may_occur = |byte: u8| byte.is_ascii() || alphabet[usize::from(byte)];
    !literals.iter().all(|literal| Pattern::all_of(literal, may_occur).iter().any(&mut is_absent))
}

struct Test<'a> {
    dictionaries: &'a Dictionaries,
    /// For each column, the states with which the current pattern has entered it, and those with which
    /// it came out. Most templates enter a column with the same states.
    results: Vec<Vec<(States, States)>>,
    steps_left: usize,
}

impl Test<'_> {
    /// Whether no text of the grammar holds `pattern`. `None` if the steps run out. A column that has
    /// `grams` is judged by those, which is quicker than by its words but rules out less.
    fn rules_out(&mut self, pattern: &Pattern, grams: &[Option<Grams>]) -> Option<bool> {
        self.spend(PATTERN_STEPS + self.results.len())?;
        self.results.iter_mut().for_each(Vec::clear);
        let dictionaries = self.dictionaries;
        // The states between two records. A literal that spans several records adds more in each round.
        let mut between = START;
        loop {
            let before = between;
            for template in dictionaries.texts(TEMPLATES) {
                self.spend(template.len() + 1)?;
                let mut states = before;
                let mut at = template.start;
                while at < template.end {
                    let piece = dictionaries.piece(at);
                    at = piece.text.end;
                    states = pattern.after(states, &dictionaries.bytes[piece.text]);
                    if piece.column != TEMPLATES {
                        states = self.after_field(pattern, states, piece.column, grams)?;
                    }
                }
                if pattern.is_found(states) {
                    return Some(false);
                }
                between |= states;
            }
            if between == before {
                return Some(true);
            }
        }
    }

    /// The states after any field of `column`.
    fn after_field(
        &mut self,
        pattern: &Pattern,
        states: States,
        column: u8,
        grams: &[Option<Grams>],
    ) -> Option<States> {
        let number = usize::from(column);
        self.spend(self.results[number].len())?;
        if let Some(&(_, after)) = self.results[number].iter().find(|(before, _)| *before == states) {
            return Some(after);
        }
        let dictionaries = self.dictionaries;
        let mut after = START;
        if let Some(Some(grams)) = grams.get(number) {
            after |= grams.after_any_word(pattern, states);
        } else {
            for word in dictionaries.texts(column) {
                self.spend(word.len() + 1)?;
                after |= pattern.after(states, &dictionaries.bytes[word]);
            }
        }
        for shape in &dictionaries.columns[number].shapes {
            self.spend(SHAPE_STEPS)?;
            after |= numbers::after_any(pattern, states, shape);
        }
        self.results[number].push((states, after));
        Some(after)
    }

    #[inline(always)]
    fn spend(&mut self, steps: usize) -> Option<()> {
        self.steps_left.checked_sub(steps).map(|left| self.steps_left = left)
    }
}
