//! Coding a word: as one of a few likely ones, as an old one by its ID, or as new.
//!
//! One choice decides among these, and only an old word needs more:
//!
//! | Outcome | Word |
//! |---|---|
//! | 0 to 7 | The dictionary's first eight. In a column of few words, such as a status, each context then learns how likely each is |
//! | 8 to 13 | A *candidate*: what came last with both keys, with the first or with the second, or one of the column's latest three |
//! | 14 | Any other old word |
//! | 15 | A new word |

use super::choices::{Choice, Contexts, NO_OUTCOME};
use super::{Cached, Coder, FieldModel, Keyed, hash};

const DIRECT: usize = 8;
const CANDIDATES: usize = 6;
const OLD: usize = DIRECT + CANDIDATES;
const NEW: usize = OLD + 1;

/// Stands for a candidate that is missing.
pub(super) const NO_WORD: u32 = u32::MAX;

/// The first outcome that stands for `word`, which is not new.
#[inline(always)]
fn outcome_of(word: u32, candidates: &[u32; CANDIDATES]) -> usize {
    let equal =
        (0..CANDIDATES).fold(1 << CANDIDATES, |equal, i| equal | u32::from(candidates[i] == word) << i);
    let indirect = if word == NO_WORD { NO_OUTCOME } else { DIRECT + equal.trailing_zeros() as usize };
    if (word as usize) < DIRECT { word as usize } else { indirect }
}

impl<C: Coder> FieldModel<C> {
    /// The size of a column's dictionary, which is also the ID of its next new word.
    pub fn words(&self, column: usize) -> u32 {
        self.history[column].words
    }

    /// Codes a field of a column of words. `None` means damage.
    #[inline(always)]
    pub fn code_word(&mut self, column: usize, by_age: bool, word: u32) -> Option<u32> {
        let keyed = self.keyed(column);
        let cached = self.cached_word(column, keyed.both).or_else(|| self.cached_word(column, keyed.first));
        let probable = cached.map_or(self.history[column].recent[0], |cached| cached.value as u32);
        let situation = self.situation(column, cached);
        // An empty column has no probable word. But the flag is used only after several hits, and by then
        // the column has a word.
        let flag = self.history[column].hit_rates[situation].code(
            &mut self.choices.coder,
            word == probable,
            self.odds,
        );
        let (word, cost) = if flag == Some(true) {
            self.cache.insert(keyed.both, i64::from(probable));
            (probable, self.move_to_front(column, probable))
        } else {
            self.code_word_in_full(column, keyed, by_age, flag.is_some(), word)?
        };
        self.history[column].hit_rates[situation].add(word == probable);
        self.set_latest(column, i64::from(word));
        self.add_cost(column, cost);
        Some(word)
    }

    /// What the cache holds for a context, if that is the ID of a word of the column.
    #[inline(always)]
    fn cached_word(&self, column: usize, context: u64) -> Option<Cached> {
        self.cache.get(context).filter(|cached| (cached.value as u64) < u64::from(self.words(column)))
    }

    /// Moves `word` to the front of the column's recent words. Returns its cost class: 0 if it was there
    /// already, and else 1.
    #[inline(always)]
    fn move_to_front(&mut self, column: usize, word: u32) -> u8 {
        let [latest, second, third] = self.history[column].recent;
        if word != latest {
            self.history[column].recent = [word, latest, if word == second { third } else { second }];
        }
        u8::from(word != latest)
    }

    /// Codes a word by choices, and returns it with its cost class. `missed` says that a flag has just
    /// ruled out the most probable word.
    #[inline(never)]
    pub(super) fn code_word_in_full(
        &mut self,
        column: usize,
        keyed: Keyed,
        by_age: bool,
        missed: bool,
        word: u32,
    ) -> Option<(u32, u8)> {
        let history = &self.history[column];
        let count = history.words;
        let cache_contexts = [keyed.both, keyed.first, keyed.second];
        let mut candidates =
            [NO_WORD, NO_WORD, NO_WORD, history.recent[0], history.recent[1], history.recent[2]];
        let mut streaks = 0;
        for i in 0..cache_contexts.len() {
            let cached = self.cached_word(column, cache_contexts[i]);
            candidates[i] = cached.map_or(NO_WORD, |cached| cached.value as u32);
            streaks = 4 * streaks + cached.map_or(0, |cached| u64::from(cached.streak));
        }

        // A bit for each possible outcome. Where two outcomes stand for the same word, only the first is
        // possible.
        let mut open: u32 = 1 << NEW | u32::from(count as usize > DIRECT) << OLD;
        open |= (1 << count.min(DIRECT as u32)) - 1;
        let mut outcomes = [0; CANDIDATES];
        let mut expected = NO_OUTCOME;
        for i in (0..CANDIDATES).rev() {
            let outcome = outcome_of(candidates[i], &candidates);
            outcomes[i] = outcome as u64;
            open |= 1 << outcome;
            expected = if outcome == NO_OUTCOME { expected } else { outcome };
        }

        let [by_both, by_first, by_second, latest, ..] = outcomes;
        let costs = u64::from(self.costs & 15) | u64::from(history.costs & 3) << 4;
        let contexts = Contexts {
            own_column: hash([column as u64, by_both | by_first << 5 | by_second << 10 | streaks << 15]),
            keys: [keyed.first, keyed.second],
            costs: hash([column as u64, by_both | latest << 5 | costs << 10]),
        };
        let choice = Choice {
            column,
            selector: u64::from(open >> DIRECT & 63) | u64::from(missed) << 6,
            set: if missed { 2 } else { usize::from(candidates[0] != NO_WORD) },
            expected,
            barred: !open as u16,
        };
        let outcome = if word == count { NEW } else { outcome_of(word, &candidates) };
        let outcome = self.choices.code(&contexts, choice, outcome);
        let word = match outcome {
            _ if open & 1 << outcome == 0 => return None,
            ..DIRECT => outcome as u32,
            DIRECT..OLD => candidates[outcome - DIRECT],
            OLD => self.code_old(column, keyed, by_age, word)?,
            _ => count,
        };

        for context in cache_contexts {
            self.cache.insert(context, i64::from(word));
        }
        self.history[column].words += u32::from(outcome == NEW);
        let changed = self.move_to_front(column, word);
        Some((word, if outcome < OLD { changed } else { 2 + u8::from(outcome == NEW) }))
    }

    /// Codes the ID of a word that is in the dictionary.
    fn code_old(&mut self, column: usize, keyed: Keyed, by_age: bool, word: u32) -> Option<u32> {
        let count = self.words(column);
        let turn = |id: u64| if by_age { u64::from(count - 1).wrapping_sub(id) } else { id };
        let contexts = Contexts {
            own_column: hash([column as u64]),
            keys: [keyed.first, keyed.second],
            costs: hash([column as u64, u64::from(self.costs & 15)]),
        };
        // All digits of an ID are modelled, since each word has its own frequency. Of an age, only the size
        // matters.
        let id = turn(self.code_id(column, &contexts, !by_age, turn(u64::from(word))));
        u32::try_from(id).ok().filter(|&word| word < count)
    }
}
