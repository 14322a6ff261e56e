//! Coding a word: as one of a few likely ones, as an old one by its index, or as new.
//!
//! One choice decides among these, and only an old word needs more:
//!
//! | Lane | Word |
//! |---|---|
//! | 0 to 7 | The dictionary's first eight. In a column of few words, such as a status, each context then learns how likely each is |
//! | 8 to 13 | A *candidate*: what came last with both keys, with the first or with the second, or one of the column's latest three |
//! | 14 | Any other old word |
//! | 15 | A new word |

use super::chooser::{Choice, Contexts, NO_LANE};
use super::{Coder, FieldModel, Keyed, Memo, hash};

const DIRECT: usize = 8;
const CANDIDATES: usize = 6;
const OLD: usize = DIRECT + CANDIDATES;
const NEW: usize = OLD + 1;

/// In place of a candidate that is missing.
pub(super) const NO_WORD: u32 = u32::MAX;

/// The first lane that leads to `word`, unless that is new.
#[inline(always)]
fn lane_of(word: u32, candidates: &[u32; CANDIDATES]) -> usize {
    let equal =
        (0..CANDIDATES).fold(1 << CANDIDATES, |equal, i| equal | u32::from(candidates[i] == word) << i);
    let indirect = if word == NO_WORD { NO_LANE } else { DIRECT + equal.trailing_zeros() as usize };
    if (word as usize) < DIRECT { word as usize } else { indirect }
}

impl<C: Coder> FieldModel<C> {
    /// The size of a column's dictionary, which is also the index of its next new word.
    pub fn words(&self, column: usize) -> u32 {
        self.past[column].words
    }

    /// Codes a field of a column of words. `None` means damage.
    #[inline]
    pub fn code_word(&mut self, column: usize, by_age: bool, word: u32) -> Option<u32> {
        let keyed = self.keyed(column);
        let memo = self.recall_word(column, keyed.both).or_else(|| self.recall_word(column, keyed.first));
        let guess = memo.map_or(self.past[column].recent[0], |memo| memo.value as u32);
        let situation = self.situation(column, memo);
        // A guess is flagged only once it has been right, and by then there always is one.
        let flag = self.past[column].scores[situation].code(&mut self.chooser.coder, word == guess);
        let (word, surprise) = if flag == Some(true) {
            self.memos.memorise(keyed.both, i64::from(guess));
            (guess, self.bring_forward(column, guess))
        } else {
            self.choose_word(column, keyed, by_age, flag.is_some(), word)?
        };
        self.past[column].scores[situation].add(word == guess);
        self.set_latest(column, i64::from(word));
        self.add_surprise(column, surprise);
        Some(word)
    }

    /// The memo of a context, if it holds a word of the column.
    #[inline(always)]
    fn recall_word(&self, column: usize, context: u64) -> Option<Memo> {
        self.memos.recall(context).filter(|memo| (memo.value as u64) < u64::from(self.words(column)))
    }

    /// Makes `word` the column's latest. Returns 1 if it was not.
    #[inline(always)]
    fn bring_forward(&mut self, column: usize, word: u32) -> u8 {
        let [latest, second, third] = self.past[column].recent;
        if word != latest {
            self.past[column].recent = [word, latest, if word == second { third } else { second }];
        }
        u8::from(word != latest)
    }

    /// Codes a word in full, after a guess that was `missed` or not flagged. Returns the word, and
    /// how surprising it was.
    pub(super) fn choose_word(
        &mut self,
        column: usize,
        keyed: Keyed,
        by_age: bool,
        missed: bool,
        word: u32,
    ) -> Option<(u32, u8)> {
        let past = &self.past[column];
        let count = past.words;
        let memo_contexts = [keyed.both, keyed.first, keyed.second];
        let mut candidates = [NO_WORD, NO_WORD, NO_WORD, past.recent[0], past.recent[1], past.recent[2]];
        let mut streaks = 0;
        for i in 0..memo_contexts.len() {
            let memo = self.recall_word(column, memo_contexts[i]);
            candidates[i] = memo.map_or(NO_WORD, |memo| memo.value as u32);
            streaks = 4 * streaks + memo.map_or(0, |memo| u64::from(memo.streak));
        }

        // A bit for each lane that is the first to lead to some word.
        let mut open: u32 = 1 << NEW | u32::from(count as usize > DIRECT) << OLD;
        open |= (1 << count.min(DIRECT as u32)) - 1;
        let mut lanes = [0; CANDIDATES];
        let mut expected = NO_LANE;
        for i in (0..CANDIDATES).rev() {
            let lane = lane_of(candidates[i], &candidates);
            lanes[i] = lane as u64;
            open |= 1 << lane;
            expected = if lane == NO_LANE { expected } else { lane };
        }

        let [by_both, by_first, by_second, latest, ..] = lanes;
        let surprises = u64::from(self.surprises & 15) | u64::from(past.surprises & 3) << 4;
        let contexts = Contexts {
            expectation: hash([column as u64, by_both | by_first << 5 | by_second << 10 | streaks << 15]),
            keys: [keyed.first, keyed.second],
            surprises: hash([column as u64, by_both | latest << 5 | surprises << 10]),
        };
        let choice = Choice {
            column,
            node: u64::from(open >> DIRECT & 63) | u64::from(missed) << 6,
            set: if missed { 2 } else { usize::from(candidates[0] != NO_WORD) },
            expected,
            barred: !open as u16,
        };
        let lane = if word == count { NEW } else { lane_of(word, &candidates) };
        let lane = self.chooser.choose(&contexts, choice, lane);
        let word = match lane {
            _ if open & 1 << lane == 0 => return None,
            ..DIRECT => lane as u32,
            DIRECT..OLD => candidates[lane - DIRECT],
            OLD => self.code_old(column, keyed, by_age, word)?,
            _ => count,
        };

        for context in memo_contexts {
            self.memos.memorise(context, i64::from(word));
        }
        self.past[column].words += u32::from(lane == NEW);
        let changed = self.bring_forward(column, word);
        Some((word, if lane < OLD { changed } else { 2 + u8::from(lane == NEW) }))
    }

    /// Codes the index of a word that is in the dictionary.
    fn code_old(&mut self, column: usize, keyed: Keyed, by_age: bool, word: u32) -> Option<u32> {
        let count = self.words(column);
        let turn = |index: u64| if by_age { u64::from(count - 1).wrapping_sub(index) } else { index };
        let contexts = Contexts {
            expectation: hash([column as u64]),
            keys: [keyed.first, keyed.second],
            surprises: hash([column as u64, u64::from(self.surprises & 15)]),
        };
        // Each word has its own frequency, whereas only the size of an age matters.
        let index = turn(self.code_index(column, &contexts, !by_age, turn(u64::from(word))));
        u32::try_from(index).ok().filter(|&word| word < count)
    }
}
