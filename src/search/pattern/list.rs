//! Long lists of literals, with grep's options for them. [`SortedLiterals`] finds them in time and
//! memory that follow their total size, where a regular expression for thousands would take minutes.
//!
//! To ignore case, the literals and each line are put in capitals.

use std::borrow::Cow;
use std::ops::Range;

use super::alphabet;
use super::sorted_literals::{self, SortedLiterals};
use super::spec::{Case, Extent, Spec};

pub(super) struct List {
    sorted: SortedLiterals,
    case: Case,
    extent: Extent,
    utf8: bool,
}

impl List {
    /// About the most memory that one literal takes while a list is built. Its bytes are held by the query
    /// and by the sorted literals, in vectors that may each be twice as large as they need.
    pub fn memory(literal: &[u8]) -> u64 {
        (4 * literal.len() + 2 * size_of::<&[u8]>() + sorted_literals::MEMORY_PER_LITERAL) as u64
    }

    pub fn new(literals: &[&[u8]], spec: &Spec) -> Self {
        let sorted = SortedLiterals::new(literals.iter().map(|literal| Folded::new(literal, spec.case).text));
        Self { sorted, case: spec.case, extent: spec.extent, utf8: spec.utf8 }
    }

    pub fn is_match(&self, line: &[u8]) -> bool {
        let folded = Folded::new(line, self.case);
        match self.extent {
            Extent::Line => self.longest_at(line, &folded, 0).is_some(),
            _ => self.sorted.candidates(&folded.text).any(|at| self.longest_at(line, &folded, at).is_some()),
        }
    }

    /// The longest match at each place that has one, in order. They may overlap.
    pub fn find_all(&self, line: &[u8]) -> Vec<Range<usize>> {
        let folded = Folded::new(line, self.case);
        let mut all: Vec<_> = self
            .sorted
            .candidates(&folded.text)
            .filter_map(|at| self.longest_at(line, &folded, at))
            .collect();
        all.reverse();
        all
    }

    /// The longest match that starts at the offset `at` in `folded`, as a range of `line`.
    fn longest_at(&self, line: &[u8], folded: &Folded, at: usize) -> Option<Range<usize>> {
        let start = folded.origin(at);
        let may_start = match self.extent {
            Extent::Any => true,
            Extent::Word => alphabet::word_may_start(line, start, self.utf8),
            Extent::Line => start == 0,
        };
        let may_end = |&end: &usize| match self.extent {
            Extent::Any => true,
            Extent::Word => alphabet::word_may_end(line, end, self.utf8),
            Extent::Line => end == line.len(),
        };
        let lens = may_start.then(|| self.sorted.prefixes_of(&folded.text[at..]))?;
        lens.map(|len| folded.origin(at + len)).find(may_end).map(|end| start..end)
    }
}

/// A text whose letters may have been put in capitals, which beyond ASCII can change their length.
struct Folded<'a> {
    text: Cow<'a, [u8]>,
    /// For each letter whose length changed: the offset of its end in `text`, and in the original.
    shifts: Vec<(usize, usize)>,
}

impl<'a> Folded<'a> {
    fn new(original: &'a [u8], case: Case) -> Self {
        let mut shifts = Vec::new();
        if case == Case::Exact {
            return Self { text: original.into(), shifts };
        } else if case == Case::Ascii || original.is_ascii() {
            return Self { text: original.to_ascii_uppercase().into(), shifts };
        }
        let mut text = Vec::with_capacity(original.len());
        let mut read = 0;
        for chunk in original.utf8_chunks() {
            for char in chunk.valid().chars() {
                let capital = alphabet::capital(char);
                text.extend(capital.encode_utf8(&mut [0; 4]).bytes());
                read += char.len_utf8();
                shifts.extend((capital.len_utf8() != char.len_utf8()).then_some((text.len(), read)));
            }
            text.extend(chunk.invalid());
            read += chunk.invalid().len();
        }
        Self { text: text.into(), shifts }
    }

    /// The offset in the original that corresponds to `offset` in the folded text.
    fn origin(&self, offset: usize) -> usize {
        let passed = self.shifts.partition_point(|&(here, _)| here <= offset);
        let (here, there) = self.shifts[..passed].last().copied().unwrap_or_default();
        let next = self.shifts.get(passed).map_or(usize::MAX, |&(_, there)| there);
        next.min(there + offset - here)
    }
}
