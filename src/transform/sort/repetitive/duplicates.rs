//! Sorting the fixed words of a log once, and not once for each line.
//!
//! All the LMS suffixes that begin with the same [`PREFIX`] bytes are neighbours in sorted order. If they all
//! have the same chain too, nothing in the column tells them apart, and they form an equivalence *class*. One
//! member, the [`Representative`], is then sorted for all, and inducing writes each byte of its chain once
//! for each member.
//!
//! ```text
//! id=17 connection accepted      the suffixes that begin `ection accep` are a class
//! id=4 connection accepted       those that begin ` connection ` are not: a 7 is before one, a 4 before the other
//! ```
//!
//! The probes suggest *candidates* for classes, and one pass over the text checks them and counts their
//! members. That pass reads in order, so a member costs no cache miss. About half the LMS suffixes of a log
//! are members, and
//! leaving them out makes the sort of network logs about a tenth faster.

use std::cmp::Reverse;
use std::hint::select_unpredictable;
use std::ops::Range;

use crate::hash::MULTIPLIER;
use crate::pipeline::share;
use crate::simd::{Portable, Simd, bytes_at, vectorized};
use crate::transform::sort::chain;
use crate::transform::sort::induce::Representative;
use crate::transform::sort::induce::queues::PAGE;
use crate::transform::sort::lms::{BEFORE, Lms, Surroundings, bytes_around};
use crate::transform::sort::tracked::Tracked;

/// The members of a class share their first 12 bytes. With fewer, more candidates would fail for having
/// different chains. With more, more prefixes would reach into a field that varies.
const PREFIX: usize = size_of::<Surroundings>() - BEFORE;

/// The fewest members of a class. Inducing may leave three pages part-filled for each representative, and the
/// slots of this many members make up for them.
const MIN_MEMBERS: u32 = 4 * PAGE as u32;

/// The pass over the text pays only if at least one probe in this many belongs to a candidate.
const MIN_SHARE: usize = 5;

/// The table of candidates is indexed by this many bits of a hash of the prefix.
const CELL_BITS: u32 = 14;
const CELLS: usize = 1 << CELL_BITS;

/// The text is searched in regions of this many bytes, which stay in the cache between the loops over them.
const REGION: usize = 8 << 10;

/// A suffix that may be a member: its offset in its region, and its candidate's number.
type Listed = [u16; 2];

/// A prefix that several probes have, all with the same chain. It is described by one of those probes.
#[derive(Clone, Copy)]
struct Candidate {
    surroundings: Surroundings,
    /// One bit for each byte of `surroundings` that belongs to the chain or the prefix.
    bits: u64,
    position: u32,
}

struct Candidates {
    /// The candidates in the order of their prefixes, from number 1. Number 0 is a dummy that stands for no
    /// candidate.
    numbered: Vec<Candidate>,
    /// The number of the candidate for each hash, or 0.
    cells: Box<[u16; CELLS]>,
}

/// Finds the classes, and removes all their members from `lms` except the representatives, which it returns
/// in sorted order. `work` is scratch space with a word for each byte of text.
pub(crate) fn collapse(
    text: &[u8],
    lms: &mut Lms,
    probes: &[usize],
    tracked: &Tracked,
    work: &mut [u32],
) -> Vec<Representative> {
    let Some(candidates) = Candidates::among(text, probes) else { return Vec::new() };

    let size = lms.part_size;
    let rooms = work.chunks_mut(size.div_ceil(2)).map(bytemuck::cast_slice_mut);
    let parts =
        share(lms.parts(text).zip(rooms), |(part, room)| candidates.occurrences(text, lms, part, room));
    let members_of =
        |number: usize| parts.iter().map(|occurrences| occurrences.members[number]).sum::<Option<u32>>();
    let mut members: Vec<u32> =
        (0..candidates.numbered.len()).map(|number| members_of(number).unwrap_or(0)).collect();
    members[0] = 0;
    // A chain that passes a tracked position needs its exact row, so its suffix's candidate cannot be a
    // class. That suffix is the first LMS suffix after the position.
    let mut next_lms = 0;
    for position in tracked.positions().iter().map(|&position| position as usize) {
        if next_lms <= position {
            next_lms = lms.within(position + 1..text.len()).next().unwrap_or(text.len());
            let surroundings = bytes_around(text, next_lms);
            let guess = candidates.cells[cell(&surroundings)];
            members[usize::from(candidates.confirm(Portable, guess, &surroundings).0)] = 0;
        }
    }

    let is_class = std::array::from_fn(|number| members.get(number) >= Some(&MIN_MEMBERS));
    let words = lms.words_mut().chunks_mut(size.div_ceil(64));
    share(words.zip(parts), |(words, occurrences)| occurrences.remove_members(words, &is_class));
    let representatives =
        candidates.numbered.iter().zip(members).filter(|&(_, members)| members >= MIN_MEMBERS);
    let representatives: Vec<Representative> = representatives
        .map(|(candidate, members)| Representative { position: candidate.position, copies: members })
        .collect();
    for representative in &representatives {
        lms.words_mut()[representative.position as usize / 64] |= 1 << (representative.position % 64);
    }
    representatives
}

/// Where the candidates occur in one part of the text.
struct Occurrences<'a> {
    /// For each candidate, how many suffixes have its prefix; or `None` if one of them has a different chain.
    members: Vec<Option<u32>>,
    /// For each [`REGION`], its suffixes that may be members.
    listed: Vec<&'a [Listed]>,
}

impl Occurrences<'_> {
    /// Clears the bits of the members of all classes in `words`, which are this part's bits of [`Lms`].
    fn remove_members(&self, words: &mut [u64], is_class: &[bool; CELLS]) {
        for (words, listed) in words.chunks_mut(REGION / 64).zip(&self.listed) {
            vectorized!(|_simd| for &[offset, number] in *listed {
                words[usize::from(offset / 64)] ^=
                    u64::from(is_class[usize::from(number) % CELLS]) << (offset % 64);
            });
        }
    }
}

impl Candidates {
    /// The candidates among `probes`, or `None` if they cover too few of the probes to be worth checking.
    fn among(text: &[u8], probes: &[usize]) -> Option<Self> {
        probes.first()?;
        let prefix = |position: usize| u128::from_be_bytes(bytes_at(text, position, 0)) >> (128 - 8 * PREFIX);
        let mut sorted: Vec<u128> = probes.iter().map(|&probe| prefix(probe) << 32 | probe as u128).collect();
        sorted.sort_unstable();
        let mut numbered = vec![Candidate { surroundings: [0; _], bits: u64::MAX, position: 0 }];
        let mut weights = Vec::new();
        for group in
            sorted.chunk_by(|a, b| a >> 32 == b >> 32).filter(|group| group.len() > 1).take(CELLS - 1)
        {
            let position = group[0] as u32;
            // How many bytes of the surroundings lie before the chain. A chain that does not fit in them is
            // passed over.
            let Some(unused) =
                (BEFORE as u32).checked_sub(chain::len(text, position, position.min(BEFORE as u32)))
            else {
                continue;
            };
            let bits = u64::MAX << unused;
            let candidate = Candidate { surroundings: bytes_around(text, position as usize), bits, position };
            let chain =
                |probe: u32| &text[(probe as usize).saturating_sub(BEFORE - unused as usize)..probe as usize];
            if group.iter().all(|&probe| chain(probe as u32) == chain(position)) {
                weights.push((Reverse(group.len()), numbered.len() as u16));
                numbered.push(candidate);
            }
        }
        // If two candidates have the same hash, the commoner is written last and gets the cell.
        weights.sort_unstable();
        let mut cells = Box::new([0; _]);
        for &(_, number) in weights.iter().rev() {
            cells[cell(&numbered[usize::from(number)].surroundings)] = number;
        }
        let members: usize = weights.iter().map(|(weight, _)| weight.0).sum();
        (MIN_SHARE * members > probes.len()).then_some(Self { numbered, cells })
    }

    /// Compares a suffix with the candidate that its hash suggests. Returns `number` if it has that
    /// candidate's prefix and 0 if not, and whether it has the prefix but a different chain.
    #[inline(always)]
    fn confirm<S: Simd>(&self, simd: S, number: u16, surroundings: &Surroundings) -> (u16, bool) {
        let candidate = &self.numbered[usize::from(number)];
        let differences = !simd.equal_bits(surroundings, &candidate.surroundings) & candidate.bits;
        (select_unpredictable(differences >> BEFORE == 0, number, 0), (1..1 << BEFORE).contains(&differences))
    }

    /// Finds the candidates' suffixes in `part`. They are listed in `room`, which has an entry for every
    /// second position.
    fn occurrences<'a>(
        &self,
        text: &[u8],
        lms: &Lms,
        part: Range<usize>,
        mut room: &'a mut [Listed],
    ) -> Occurrences<'a> {
        let mut counts = [0u32; CELLS];
        let mut has_exception = [false; CELLS];
        let mut listed = Vec::new();
        // Hashing and confirming are separate loops, because in one loop each load would have to wait for the
        // one before.
        vectorized!(|simd| for start in part.clone().step_by(REGION) {
            let len = self.guess(text, lms, start..part.end.min(start + REGION), room);
            let guesses;
            (guesses, room) = std::mem::take(&mut room).split_at_mut(len);
            for [offset, number] in &mut *guesses {
                let position = start + usize::from(*offset);
                let is_exception;
                (*number, is_exception) =
                    match text.get(position.wrapping_sub(BEFORE)..).and_then(<[u8]>::first_chunk) {
                        Some(surroundings) => self.confirm(simd, *number, surroundings),
                        None => self.confirm(simd, *number, &bytes_around(text, position)),
                    };
                if is_exception {
                    std::hint::cold_path();
                    has_exception[usize::from(*number)] = true;
                }
            }
            guesses.iter().for_each(|&[_, number]| counts[usize::from(number) % CELLS] += 1);
            listed.push(&*guesses);
        });
        let members =
            (0..self.numbered.len()).map(|number| (!has_exception[number]).then_some(counts[number]));
        Occurrences { members: members.collect(), listed }
    }

    /// Lists in `room` the LMS suffixes of `region` whose prefix has the hash of a candidate. Returns their
    /// number.
    #[inline(always)]
    fn guess(&self, text: &[u8], lms: &Lms, region: Range<usize>, room: &mut [Listed]) -> usize {
        let cells = &*self.cells;
        let start = region.start;
        let mut len = 0;
        lms.for_each(
            text,
            region,
            #[inline(always)]
            |position, surroundings| {
                let number = cells[cell(surroundings)];
                room[len] = [(position - start) as u16, number];
                len += usize::from(number != 0);
            },
        );
        len
    }
}

/// The hash of a suffix's prefix.
#[inline(always)]
fn cell(surroundings: &Surroundings) -> usize {
    let first = u64::from_le_bytes(bytes_at(surroundings, BEFORE, 0));
    let last = u64::from_le_bytes(bytes_at(surroundings, BEFORE + PREFIX - 8, 0));
    (first.wrapping_add(last.rotate_left(13)).wrapping_mul(MULTIPLIER) >> (64 - CELL_BITS)) as usize
}
