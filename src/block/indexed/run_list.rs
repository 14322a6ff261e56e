//! The runs of one decoded segment in the column's order, and rank queries on them.
//!
//! ```text
//! column     a   n n   b   a a
//! runs       a1  n2    b1  a2       the rank of `a` at offset 5 is 1 + 1
//! ```
//!
//! A query adds up lengths from the start of the segment, in vectors. That takes a hundredth of the time
//! that decoding the segment did. Only a segment that is queried often gets prefix sums, its [`Totals`].

/// A run is stored in one word, with 24 bits for its length. A run of this length or more is *huge*: its
/// length is in `huge_lengths`, and its word has `HUGE_RUN` plus the index into that list.
const HUGE_RUN: u32 = 1 << 23;

/// The search for an offset adds up the lengths of this many runs at once.
const STRIDE: usize = 128;

/// A run, as [`RunList::for_each`] gives it.
#[derive(Clone, Copy)]
pub(super) struct Run {
    pub byte: u8,
    /// Where it starts in the segment.
    pub start: usize,
    pub len: u32,
    /// The row that LF leads to from its first byte.
    pub lf: u32,
}

/// [`Totals`] has the start of one run in this many.
const START_GAP: usize = 16;

/// Prefix sums of the runs' lengths.
#[derive(Clone)]
pub(super) struct Totals {
    /// Where every [`START_GAP`]-th run starts.
    starts: Vec<u32>,
    /// How often each run's byte occurs up to the run's end.
    ranks_after: Vec<u32>,
}

#[derive(Clone, Default)]
pub(super) struct RunList {
    /// Each run as `length << 8 | byte`. See [`HUGE_RUN`] for the longest.
    pub words: Vec<u32>,
    pub huge_lengths: Vec<u32>,
    totals: Option<Totals>,
}

impl RunList {
    /// After this many queries it pays to call [`Self::add_totals`], which takes about as long as they
    /// did.
    pub const QUERIES_TO_TOTAL: u32 = 32;

    /// The value for the length bits of a run's word: `len` itself, or for a huge run a reference to
    /// `huge_lengths`, to which `len` is added.
    pub fn length_field(&mut self, len: u32) -> u32 {
        if len < HUGE_RUN {
            return len;
        }
        self.huge_lengths.push(len);
        HUGE_RUN + self.huge_lengths.len() as u32 - 1
    }

    /// The length of the run in `word`, capped at [`HUGE_RUN`]. It needs no look-up in `huge_lengths`.
    #[inline(always)]
    pub fn least_len(word: u32) -> u32 {
        (word >> 8).min(HUGE_RUN)
    }

    #[inline(always)]
    fn len_of(&self, word: u32) -> u32 {
        match (word >> 8).checked_sub(HUGE_RUN) {
            None => word >> 8,
            Some(number) => {
                std::hint::cold_path();
                self.huge_lengths[number as usize]
            }
        }
    }

    /// The total length of those of `words` whose bytes are `wanted`.
    #[inline(always)]
    fn sum(&self, words: &[u32], wanted: impl Fn(u8) -> bool) -> u32 {
        let if_wanted = |word: u32, len: u32| if wanted(word as u8) { len } else { 0 };
        if self.huge_lengths.is_empty() {
            words.iter().fold(0, |sum, &word| sum.wrapping_add(if_wanted(word, word >> 8)))
        } else {
            words.iter().fold(0, |sum, &word| sum.wrapping_add(if_wanted(word, self.len_of(word))))
        }
    }

    /// Computes the prefix sums, which make later queries some twenty times quicker.
    pub fn add_totals(&mut self) {
        let mut starts = vec![0; self.words.len().div_ceil(START_GAP)];
        let mut ranks_after = vec![0; self.words.len()];
        self.for_each([0; 256], |number, run| {
            ranks_after[number] = run.lf + run.len;
            if number % START_GAP == 0 {
                starts[number / START_GAP] = run.start as u32;
            }
        });
        self.totals = Some(Totals { starts, ranks_after });
    }

    /// The number of the run that holds `offset`, and how far into that run the offset is. For an offset
    /// past the end of the segment, the number is that of all runs.
    #[inline(always)]
    fn find(&self, mut offset: u32) -> (usize, u32) {
        let mut number = 0;
        if let Some(Totals { starts, .. }) = &self.totals {
            let nearest = starts.partition_point(|&start| start <= offset) - 1;
            offset -= starts[nearest];
            number = nearest * START_GAP;
        } else {
            for stride in self.words.as_chunks::<STRIDE>().0 {
                let Some(left) = offset.checked_sub(self.sum(stride, |_| true)) else { break };
                offset = left;
                number += STRIDE;
            }
        }
        while let Some(left) = self.words.get(number).and_then(|&word| offset.checked_sub(self.len_of(word)))
        {
            offset = left;
            number += 1;
        }
        (number, offset)
    }

    /// How often `byte` occurs in the runs before the one with this `number`.
    #[inline(always)]
    fn rank_before(&self, byte: u8, number: usize) -> u32 {
        let earlier = &self.words[..number];
        let Some(totals) = &self.totals else { return self.sum(earlier, |other| other == byte) };
        // The answer is stored with the last earlier run of `byte`. The search for that run goes
        // backwards, a stride at a time in vectors.
        let is_own = |word: &u32| *word as u8 == byte;
        let strides = earlier.as_rchunks::<STRIDE>().1.iter().rev();
        let passed =
            strides.take_while(|stride| !stride.iter().fold(false, |any, word| any | is_own(word))).count();
        earlier[..number - passed * STRIDE]
            .iter()
            .rposition(is_own)
            .map_or(0, |latest| totals.ranks_after[latest])
    }

    /// How often `byte` occurs before `offset`.
    #[inline(always)]
    pub fn rank(&self, byte: u8, offset: u32) -> u32 {
        let (number, into) = self.find(offset);
        let is_own = self.words.get(number).is_some_and(|&word| word as u8 == byte);
        self.rank_before(byte, number).wrapping_add(if is_own { into } else { 0 })
    }

    /// The byte at `offset`, which lies in the segment, and how often it occurs before.
    #[inline(always)]
    pub fn byte_and_rank(&self, offset: u32) -> (u8, u32) {
        let (number, into) = self.find(offset);
        let byte = self.words[number] as u8;
        (byte, self.rank_before(byte, number) + into)
    }

    /// The byte and the length of each run.
    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = (u8, u32)> {
        self.words.iter().map(
            #[inline(always)]
            |&word| (word as u8, self.len_of(word)),
        )
    }

    /// Calls `visit` with each run's number and the run. For each byte value, `next_lf` has the LF of its
    /// first occurrence in the segment.
    #[inline(always)]
    pub fn for_each(&self, mut next_lf: [u32; 256], mut visit: impl FnMut(usize, Run)) {
        let mut start = 0;
        for (number, (byte, len)) in self.iter().enumerate() {
            let lf = next_lf[usize::from(byte)];
            next_lf[usize::from(byte)] = lf.wrapping_add(len);
            visit(number, Run { byte, start, len, lf });
            start += len as usize;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_agree_with_counting_even_among_huge_runs() {
        let mut rng = fastrand::Rng::with_seed(5);
        for (longest, has_totals) in
            [(1, false), (9, false), (9, true), (3 * HUGE_RUN, false), (3 * HUGE_RUN, true)]
        {
            let runs: Vec<(u8, u32)> = (0..300)
                .map(|_| (rng.u8(..3), rng.u32(1..=longest) >> (rng.u32(..2) * longest.ilog2() / 2) | 1))
                .collect();
            let mut list = RunList::default();
            list.words =
                runs.iter().map(|&(byte, len)| list.length_field(len) << 8 | u32::from(byte)).collect();
            if has_totals {
                list.add_totals();
            }
            let mut counts = [0; 3];
            for (byte, len) in runs {
                let offset = counts.iter().sum::<u32>() + len / 2;
                let other = (byte + 1) % 3;
                assert_eq!(list.byte_and_rank(offset), (byte, counts[usize::from(byte)] + len / 2));
                assert_eq!(list.rank(other, offset), counts[usize::from(other)]);
                assert_eq!(list.rank(3, offset), 0);
                counts[usize::from(byte)] += len;
            }
            assert_eq!(list.rank(1, counts.iter().sum()), counts[1]);
        }
    }
}
