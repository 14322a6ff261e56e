//! Ruling literals out by an FM-index, for a method that has indexed a rewritten form of its text. Positions
//! in such an index do not match those of the original. But an empty range of rows still proves that a string
//! is absent.

use std::ops::Deref;

use super::{Letter, Literal};
use crate::block::Payload;
use crate::block::indexed::OpenBlock;
use crate::error::Result;
use crate::index::backward::BackwardSearch;

impl<P: Deref<Target: Payload + Sync>> OpenBlock<P> {
    /// `false` if none of the `literals` occurs in the indexed text. `true` if one does, or if finding
    /// out would take about as long as decoding the block.
    pub fn may_hold(&mut self, literals: &[Literal]) -> Result<bool> {
        if !self.prepare_search(literals.len(), false)? {
            return Ok(true);
        }
        let mut steps_left = self.most_search_steps(literals.len());
        for literal in literals {
            if !literal.letters.iter().all(|letter| self.has_bytes_for(letter)) {
                continue;
            }
            // Backward search, which branches at each letter that has several forms.
            let mut branches = vec![(&literal.letters[..], self.all_rows())];
            while let Some((letters, rows)) = branches.pop() {
                let Some((last, earlier)) = letters.split_last() else { return Ok(true) };
                for form in last.forms() {
                    let Some(left) = steps_left.checked_sub(1) else { return Ok(true) };
                    steps_left = left;
                    let longer = self.prepend_all(form.bytes(), rows.clone())?;
                    branches.extend((!longer.is_empty()).then_some((earlier, longer)));
                }
            }
        }
        Ok(false)
    }

    /// Whether the text has all the bytes of some form of `letter`, which the directory alone can tell.
    fn has_bytes_for(&self, letter: &Letter) -> bool {
        letter.forms().any(|form| form.bytes().iter().all(|&byte| self.count_of(byte) > 0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::block::indexed::Granularity;
    use crate::block::lookup::Form;
    use crate::block::{self, Goal, Recipe, Workspace};

    #[test]
    fn an_index_rules_out_just_the_absent_literals() {
        let text: String = (0..60_000).map(|line| format!("line {} of a Log\n", line * 7)).collect();
        let (_, payload) = block::encode(
            text.as_bytes(),
            Recipe::new(Goal::Searchable(Granularity::DEFAULT)),
            &mut Workspace::default(),
        )
        .unwrap();
        let either_case = |text: &str| {
            let forms = |byte: u8| [byte.to_ascii_lowercase(), byte.to_ascii_uppercase()].map(Form::of_byte);
            Literal { letters: text.bytes().filter_map(|byte| Letter::new(forms(byte))).collect() }
        };
        for (literals, expected) in [
            (vec![Literal::exact(b"line 77 of")], true),
            (vec![Literal::exact(b"line 78 of"), Literal::exact(b"a log"), Literal::exact(b"?")], false),
            (vec![Literal::exact(b"line 78 of"), either_case("A LOG")], true),
            (vec![either_case("A LOGS")], false),
        ] {
            let mut block = OpenBlock::open(&payload[..], text.len(), &mut Workspace::default()).unwrap();
            assert_eq!(block.may_hold(&literals).unwrap(), expected, "{literals:?}");
            assert_eq!(literals.iter().any(|literal| literal.occurs_in(&text.as_bytes()[..999])), expected);
        }
    }
}
