//! A literal as an automaton whose states are the bits of one integer (the Shift-And algorithm).
//!
//! Bit `i` says that the text so far ends in the literal's first `i` bytes. For the literal `aab`, the
//! text `xaa` leaves bits 0, 1 and 2. Or-ing two sets of states stands for "either text", which is what
//! lets one pass follow all the words of a column.

use crate::block::lookup::{Form, Literal};

/// A set of states. The empty set stands for no text at all, and stays empty.
pub(super) type States = u64;

/// The states before any byte has matched. Every set that is not empty has this bit.
pub(super) const START: States = 1;

/// The most bytes in a pattern, which has one more state than bytes.
const MAX_LEN: usize = States::BITS as usize - 1;

pub(super) struct Pattern {
    /// For each byte, the states from which it leads to the next.
    steps: [States; 256],
    /// For each position, what [`fold`] makes of the bytes that it allows, if that is the same for all.
    pub folded: Vec<Option<u8>>,
}

/// Gives both cases of an ASCII letter one value.
#[inline(always)]
pub(super) fn fold(byte: u8) -> u8 {
    byte | 0x20
}

/// Whether each byte occurs in `bytes`.
pub(super) fn alphabet(bytes: &[u8]) -> [bool; 256] {
    let mut occurs = [false; 256];
    bytes.iter().for_each(|&byte| occurs[usize::from(byte)] = true);
    occurs
}

impl Pattern {
    fn new() -> Self {
        Self { steps: [0; 256], folded: Vec::new() }
    }

    /// The patterns that must all occur in a text that holds `literal`. Usually there is one. But a long
    /// literal is cut up, and a letter is left out if its forms differ in length, as `s` and `ſ` do. To make
    /// that rare, such a letter's forms are first narrowed to those whose bytes `may_occur`.
    pub fn all_of(literal: &Literal, may_occur: impl Fn(u8) -> bool) -> Vec<Self> {
        let mut patterns = Vec::new();
        let mut pattern = Self::new();
        let mut forms: Vec<&[u8]> = Vec::new();
        let is_uneven = |forms: &[&[u8]]| forms.iter().any(|form| form.len() != forms[0].len());
        for letter in &literal.letters {
            forms.clear();
            forms.extend(letter.forms().map(Form::bytes));
            if is_uneven(&forms) {
                forms.retain(|form| form.iter().all(|&byte| may_occur(byte)));
            }
            let len = forms.first().map_or(1, |form| form.len());
            if is_uneven(&forms) || pattern.len() + len > MAX_LEN {
                patterns.push(std::mem::replace(&mut pattern, Self::new()));
            }
            if !is_uneven(&forms) {
                (0..len).for_each(|i| pattern.push(forms.iter().map(|form| form[i])));
            }
        }
        patterns.push(pattern);
        patterns
    }

    /// Adds a position that allows any of `bytes`.
    fn push(&mut self, bytes: impl Iterator<Item = u8> + Clone) {
        let state = 1 << self.len();
        bytes.clone().for_each(|byte| self.steps[usize::from(byte)] |= state);
        let mut folded = bytes.map(fold);
        self.folded.push(folded.next().filter(|&first| folded.all(|other| other == first)));
    }

    pub fn len(&self) -> usize {
        self.folded.len()
    }

    /// Whether the whole pattern has occurred. That state is never left.
    pub fn is_found(&self, states: States) -> bool {
        states >> self.len() != 0
    }

    /// The states after `text`.
    #[inline(always)]
    pub fn after(&self, states: States, text: &[u8]) -> States {
        let lasting = START | 1 << self.len();
        text.iter()
            .fold(states, |states, &byte| (states & self.steps[usize::from(byte)]) << 1 | states & lasting)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_states_are_the_prefixes_that_the_text_ends_in() {
        let [pattern] = &Pattern::all_of(&Literal::exact(b"aab"), |_| true)[..] else { panic!("it was cut") };
        assert_eq!(pattern.after(START, b"xaa"), 0b111);
        assert!(pattern.is_found(pattern.after(0b111, b"bxx")));
        assert_eq!(pattern.after(0, b"aab"), 0);
    }
}
