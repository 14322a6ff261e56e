//! Sorting the fixed words of a log once, and not once for each line.
//!
//! All the LMS suffixes that begin with the same [`PREFIX`] bytes are neighbours in sorted order. If their
//! chains are alike too, they are a *family*, and nothing in the column tells them apart. So one of them
//! *stands in* for all while the suffixes are ordered, and inducing writes each of its bytes that many times.
//!
//! ```text
//! id=17 connection accepted      the suffix `ection accepted...` and those like it are a family
//! id=4 connection accepted       ` connection accepted...` is not: before it is a 7 here, a 4 there
//! ```
//!
//! A sample suggests the families, and one pass over the text checks and counts them. That pass reads in
//! order, so a member costs no cache miss.

use std::cmp::Reverse;
use std::hint::select_unpredictable;
use std::ops::Range;

use crate::hash::MULTIPLIER;
use crate::pipeline::share;
use crate::simd::{Portable, Simd, bytes_at, vectorized};
use crate::transform::sort::chain::{self, Chain};
use crate::transform::sort::induce::queues::PAGE;
use crate::transform::sort::lms::{BEFORE, Lms, Surroundings, bytes_around};
use crate::transform::sort::tracked::Marks;

/// It is 12. With fewer bytes, more suffixes would have different chains. With more, more would reach a field that varies.
const PREFIX: usize = size_of::<Surroundings>() - BEFORE;

/// The fewest members. Inducing may leave three pages part-filled for each family, which they make up for.
const MIN_MEMBERS: u32 = 4 * PAGE as u32;

/// Looking for members pays if at least one suffix in so many is one.
const MIN_SHARE: usize = 5;

/// Candidates are found by so many bits of a hash of their prefixes.
const CELL_BITS: u32 = 14;
const CELLS: usize = 1 << CELL_BITS;

/// The text is searched so many bytes at a time, which stay in the cache.
const REGION: usize = 8 << 10;

/// A suffix's offset in its region, and the number of its candidate.
type Listed = [u16; 2];

pub(crate) struct Family {
    /// The position of the member that stands in.
    pub stand_in: u32,
    pub members: u32,
}

impl Family {
    /// What the stand-in's chain is once it is ordered, and like no other.
    pub fn chain(&self, text: &[u8]) -> Chain {
        chain::marked(text, self.stand_in)
    }
}

/// Suffixes that look like a family in the sample.
#[derive(Clone, Copy)]
struct Candidate {
    surroundings: Surroundings,
    /// One bit for each of those bytes that is in the chain or the prefix.
    bits: u64,
    position: u32,
}

struct Candidates {
    /// In the order of their prefixes, after number 0, which stands for none.
    numbered: Vec<Candidate>,
    cells: Box<[u16; CELLS]>,
}

/// Takes all but the stand-ins out of `lms`, and returns the families in sorted order. `picks` are a sample
/// of its positions, and `work` has a word for each byte of text.
pub(crate) fn gather(
    text: &[u8],
    lms: &mut Lms,
    picks: &[usize],
    marks: &Marks,
    work: &mut [u32],
) -> Vec<Family> {
    let Some(candidates) = Candidates::among(text, picks) else { return Vec::new() };

    let size = lms.part_size;
    let rooms = work.chunks_mut(size.div_ceil(2)).map(bytemuck::cast_slice_mut);
    let censuses = share(lms.parts(text).zip(rooms), |(part, room)| candidates.census(text, lms, part, room));
    let members_of =
        |number: usize| censuses.iter().map(|census| census.members[number]).sum::<Option<u32>>();
    let mut members: Vec<u32> =
        (0..candidates.numbered.len()).map(|number| members_of(number).unwrap_or(0)).collect();
    members[0] = 0;
    // The row of a mark must be found, so the suffix whose chain passes it is like no other.
    let mut marked = 0;
    for mark in marks.positions().iter().map(|&mark| mark as usize) {
        if marked <= mark {
            marked = lms.within(mark + 1..text.len()).next().unwrap_or(text.len());
            let surroundings = bytes_around(text, marked);
            let guess = candidates.cells[cell(&surroundings)];
            members[usize::from(candidates.confirm(Portable, guess, &surroundings).0)] = 0;
        }
    }

    let is_family = std::array::from_fn(|number| members.get(number) >= Some(&MIN_MEMBERS));
    let words = lms.words_mut().chunks_mut(size.div_ceil(64));
    share(words.zip(censuses), |(words, census)| census.remove_members(words, &is_family));
    let families = candidates.numbered.iter().zip(members).filter(|&(_, members)| members >= MIN_MEMBERS);
    let families: Vec<Family> =
        families.map(|(candidate, members)| Family { stand_in: candidate.position, members }).collect();
    for family in &families {
        lms.words_mut()[family.stand_in as usize / 64] |= 1 << (family.stand_in % 64);
    }
    families
}

/// `marks`, and one in the chain of each stand-in, so that ordering tells it from its neighbours.
pub(crate) fn with_stand_ins(text: &[u8], marks: &Marks, families: &[Family]) -> Marks {
    let mut positions = marks.positions().to_vec();
    positions.extend(families.iter().map(|family| family.stand_in - 1));
    positions.sort();
    Marks::new(text.len(), &positions)
}

/// What one part of the text has of each candidate.
struct Census<'a> {
    /// How many suffixes, unless one of them has another chain.
    members: Vec<Option<u32>>,
    /// For each [`REGION`], its suffixes that may be members.
    listed: Vec<&'a [Listed]>,
}

impl Census<'_> {
    /// `words` are the part's bits of [`Lms`].
    fn remove_members(&self, words: &mut [u64], is_family: &[bool; CELLS]) {
        for (words, listed) in words.chunks_mut(REGION / 64).zip(&self.listed) {
            vectorized!(|_simd| for &[offset, number] in *listed {
                words[usize::from(offset / 64)] ^=
                    u64::from(is_family[usize::from(number) % CELLS]) << (offset % 64);
            });
        }
    }
}

impl Candidates {
    /// The prefixes that several picks have, with one chain. `None` if few picks have those.
    fn among(text: &[u8], picks: &[usize]) -> Option<Self> {
        picks.first()?;
        let prefix = |position: usize| u128::from_be_bytes(bytes_at(text, position, 0)) >> (128 - 8 * PREFIX);
        let mut sorted: Vec<u128> = picks.iter().map(|&pick| prefix(pick) << 32 | pick as u128).collect();
        sorted.sort_unstable();
        let mut numbered = vec![Candidate { surroundings: [0; _], bits: u64::MAX, position: 0 }];
        let mut weights = Vec::new();
        for group in
            sorted.chunk_by(|a, b| a >> 32 == b >> 32).filter(|group| group.len() > 1).take(CELLS - 1)
        {
            let position = group[0] as u32;
            let Some(unused) =
                (BEFORE as u32).checked_sub(chain::len(text, position, position.min(BEFORE as u32)))
            else {
                continue;
            };
            let bits = u64::MAX << unused;
            let candidate = Candidate { surroundings: bytes_around(text, position as usize), bits, position };
            let chain =
                |pick: u32| &text[(pick as usize).saturating_sub(BEFORE - unused as usize)..pick as usize];
            if group.iter().all(|&pick| chain(pick as u32) == chain(position)) {
                weights.push((Reverse(group.len()), numbered.len() as u16));
                numbered.push(candidate);
            }
        }
        // Of two with one hash, the commoner is kept.
        weights.sort_unstable();
        let mut cells = Box::new([0; _]);
        for &(_, number) in weights.iter().rev() {
            cells[cell(&numbered[usize::from(number)].surroundings)] = number;
        }
        let members: usize = weights.iter().map(|(weight, _)| weight.0).sum();
        (MIN_SHARE * members > picks.len()).then_some(Self { numbered, cells })
    }

    /// `number` if that candidate has this prefix, or else 0; and whether it differs only in its chain.
    #[inline(always)]
    fn confirm<S: Simd>(&self, simd: S, number: u16, surroundings: &Surroundings) -> (u16, bool) {
        let candidate = &self.numbered[usize::from(number)];
        let differences = !simd.equal_bits(surroundings, &candidate.surroundings) & candidate.bits;
        (select_unpredictable(differences >> BEFORE == 0, number, 0), (1..1 << BEFORE).contains(&differences))
    }

    /// `room` is enough to list every other position of `part`.
    fn census<'a>(
        &self,
        text: &[u8],
        lms: &Lms,
        part: Range<usize>,
        mut room: &'a mut [Listed],
    ) -> Census<'a> {
        let mut counts = [0u32; CELLS];
        let mut has_exception = [false; CELLS];
        let mut listed = Vec::new();
        // Guessing and confirming in one loop would make each turn wait too long for its loads.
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
        Census { members: members.collect(), listed }
    }

    /// Lists the suffixes in `region` whose hash is that of a candidate, and returns how many they are.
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

#[inline(always)]
fn cell(surroundings: &Surroundings) -> usize {
    let first = u64::from_le_bytes(bytes_at(surroundings, BEFORE, 0));
    let last = u64::from_le_bytes(bytes_at(surroundings, BEFORE + PREFIX - 8, 0));
    (first.wrapping_add(last.rotate_left(13)).wrapping_mul(MULTIPLIER) >> (64 - CELL_BITS)) as usize
}
