//! Finding the repeats that are worth dropping before a block is sorted and mixed.
//!
//! Length alone is the wrong test. The sort puts the copies of each byte side by side in the column, where they
//! make one run. Coding that run's length costs about a bit for a second copy, and almost nothing for a
//! hundredth. So each byte gets a *worth* from the number of [`copies`](super::copies) that its context has in the block, and a
//! repeat is dropped if its bytes are worth enough in sum.
//!
//! ```text
//! copies of the context     2     3     5     9     65
//! worth of a byte           1   1/2   1/4   1/8   1/64
//! ```
//!
//! The parse is greedy. At each anchor with a rare context it tries the latest earlier copy, and a few recent
//! distances. Worth is counted in integers, so that all machines drop the same repeats.

use std::ops::{Range, RangeInclusive};

use super::copies::{Anchor, Anchors, CONTEXT, LOOKAHEAD, MANY, cell};
use super::matching::extent;
use super::repeat::{Recent, Repeat, dropped_len};
use crate::error::Result;
use crate::hash::MULTIPLIER;
use crate::simd::{bytes_at, prefetch};
use crate::transform::anchors;
use crate::transform::bwt::Workspace;

/// The shortest repeat. The format relies on it to bound their number.
pub(crate) const MIN_LEN: usize = CONTEXT;

/// How closely a text is searched, and how much a repeat must be worth. A coarser count of copies is less exact,
/// so it needs higher prices to do no harm.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    /// One position in this many is an anchor.
    anchor_rate: usize,
    /// The worth that a repeat must reach to be dropped: `price` in general, and `recent_price` at a recently
    /// used distance, which is cheaper to code. Lower prices gain on protein sequences and machine code, and
    /// lose on databases and markup.
    price: u64,
    recent_price: u64,
}

impl Effort {
    pub const QUICK: Self = Self { anchor_rate: 4, price: 20 * UNIT, recent_price: 12 * UNIT };
    pub const THOROUGH: Self = Self { anchor_rate: 2, price: 17 * UNIT, recent_price: 9 * UNIT };
}

/// The worth of a byte that has one other copy.
const UNIT: u64 = 256;

/// The worth of a byte, by the copies of its context. A repeat's last bytes have contexts that reach beyond it,
/// and so may have a count of 1.
static WORTH: [u16; 256] = {
    let mut worth = [UNIT as u16; 256];
    let mut copies = 2;
    while copies < MANY as usize {
        worth[copies] = UNIT as u16 / (copies as u16 - 1);
        copies += 1;
    }
    worth[MANY as usize] = 0;
    worth
};

/// A repeat is looked for at an anchor whose context has this many copies.
const RARE: RangeInclusive<u8> = 2..=64;

/// How many of the recent distances are tried at each such anchor.
const RECENT_TRIED: usize = 4;

/// Repeats are dropped only if they make up at least one byte in this many of the text. Less would gain
/// little, and older releases could no longer read the block.
const MIN_SHARE: usize = 64;

/// The repeats must also be worth this much in all, to pay for the fixed cost of their list.
const MIN_TOTAL_WORTH: u64 = 1000 * UNIT;

/// A match of this length that is not worth dropping is stepped over, so that no text is compared many times.
const LONG_REFUSAL: usize = 4 << 10;

/// The repeats to drop from `text`, if there are enough. The sort's `workspace` serves as scratch space.
pub(crate) fn find(text: &[u8], effort: Effort, workspace: &mut Workspace) -> Result<Vec<Repeat>> {
    if !has_repeats(text) {
        return Ok(Vec::new());
    }
    let (table, copies) = workspace.for_text(text.len())?;
    let table = &mut table[..text.len().div_ceil(effort.anchor_rate)];
    let anchors = Anchors::find(text, effort.anchor_rate);
    anchors.count_copies(bytemuck::cast_slice_mut(table), &mut copies[..text.len()]);
    table.fill(0);
    let mut parser = Parser::new(text, copies, effort);
    let mut candidates = Vec::new();
    anchors.for_each_region(|anchors| {
        list_candidates(text, copies, anchors, table, &mut candidates);
        for (index, &(position, earlier)) in candidates.iter().enumerate() {
            candidates.get(index + LOOKAHEAD).inspect(|&&(_, earlier)| prefetch(text, earlier as usize));
            parser.visit(position as usize, position - earlier);
        }
    });
    let pays = dropped_len(&parser.repeats) >= text.len() / MIN_SHARE && parser.worth >= MIN_TOTAL_WORTH;
    Ok(if pays { parser.repeats } else { Vec::new() })
}

/// A quick look at whether enough of `text` is in rare repeats, by the worth of a sparse sample of anchors. It spares
/// most numbers, sequences and prose the search, since those repeat little, or only in common contexts.
fn has_repeats(text: &[u8]) -> bool {
    const RATE: usize = 64;
    /// The search drops 2 to 3.5 times as many bytes as the sample's worth suggests, and more if they are common.
    const MIN_WORTH_SHARE: usize = MIN_SHARE * 5 / 2;
    /// After this many anchors at one distance, a repeat is long enough to pay even if its contexts are common, as all
    /// of DNA's are. Each further anchor is then worth at least a context with this many copies.
    const LONG_STREAK: usize = 8;
    const LONG_COPIES: u8 = 4;
    let cells = 2 * text.len().div_ceil(RATE);
    let (mut latest, mut counts) = (vec![(0, 0); cells], vec![0u8; 4 * cells]);
    let needed = (text.len() / RATE / MIN_WORTH_SHARE) as u64 * UNIT;
    let (mut worth, mut last_distance, mut streak) = (0, 0, 0);
    anchors::within::<24>(text, 0..text.len(), RATE).any(|anchor| {
        let context = u64::from_le_bytes(bytes_at(text, anchor.position, 0));
        // The top bits of an anchor's product are what made it one, so they are folded in and multiplied again.
        let product = context.wrapping_mul(MULTIPLIER);
        let count =
            &mut counts[cell(((product ^ product >> 32).wrapping_mul(MULTIPLIER) >> 32) as u32, 4 * cells)];
        *count = count.saturating_add(1);
        let (check, position) = ((anchor.hash >> 8) as u32 | 1, anchor.position as u32);
        let (known, earlier) =
            std::mem::replace(&mut latest[cell((anchor.hash >> 32) as u32, cells)], (check, position));
        if known == check {
            streak = if position - earlier == last_distance { streak + 1 } else { 0 };
            last_distance = position - earlier;
            let copies = if streak < LONG_STREAK { *count } else { LONG_COPIES.min(*count) };
            worth += u64::from(WORTH[usize::from(copies)]);
        }
        worth > needed
    })
}

/// Fills `candidates` with a pair for each rare anchor: its position, and that of the latest earlier anchor
/// with the same hash, which the hash table `latest` supplies. That hash covers four bytes more than a
/// context, which finds longer matches.
fn list_candidates(
    text: &[u8],
    copies: &[u8],
    anchors: &mut [Anchor],
    latest: &mut [u32],
    candidates: &mut Vec<(u32, u32)>,
) {
    let mut count = 0;
    for index in 0..anchors.len() {
        let Anchor { position, hash } = anchors[index];
        let next = u32::from_le_bytes(bytes_at(text, position as usize + CONTEXT, 0));
        anchors[count] =
            Anchor { position, hash: hash ^ (u64::from(next).wrapping_mul(MULTIPLIER) >> 32) as u32 };
        count += usize::from(RARE.contains(&copies[position as usize]));
    }
    let (rare, cells) = (&anchors[..count], latest.len());
    candidates.clear();
    candidates.extend(rare.iter().enumerate().map(|(index, anchor)| {
        rare.get(index + LOOKAHEAD).inspect(|ahead| prefetch(latest, cell(ahead.hash, cells)));
        (anchor.position, std::mem::replace(&mut latest[cell(anchor.hash, cells)], anchor.position))
    }));
}

struct Parser<'a> {
    text: &'a [u8],
    copies: &'a [u8],
    effort: Effort,
    repeats: Vec<Repeat>,
    /// The worth of all `repeats`.
    worth: u64,
    /// `end` is where the last repeat ends. `floor` is where the next may start, which is later if a long
    /// match was refused.
    end: usize,
    floor: usize,
    recent: Recent,
    /// Some distances that were tried lately, each with the end of its match. The anchors up to there would
    /// only find the same match again.
    tried: [(u32, usize); 16],
}

impl<'a> Parser<'a> {
    fn new(text: &'a [u8], copies: &'a [u8], effort: Effort) -> Self {
        let (repeats, recent) = (Vec::new(), Recent::default());
        Self { text, copies, effort, repeats, worth: 0, end: 0, floor: 0, recent, tried: [(0, 0); _] }
    }

    /// Drops the match around `position` that is worth most above its price, if there is one.
    #[inline(always)]
    fn visit(&mut self, position: usize, found_distance: u32) {
        if position < self.floor {
            return;
        }
        let mut best: Option<(u64, Range<usize>, u32)> = None;
        let mut floor = self.floor;
        for index in 0..=RECENT_TRIED {
            let distance = if index < RECENT_TRIED { self.recent.0[index] } else { found_distance };
            let Some(range) = self.new_match(position, distance) else { continue };
            let worth: u64 =
                self.copies[range.clone()].iter().map(|&copies| u64::from(WORTH[usize::from(copies)])).sum();
            match worth.checked_sub(self.price(distance)) {
                Some(gain) if best.as_ref().is_none_or(|best| gain > best.0) => {
                    best = Some((gain, range, distance))
                }
                _ if range.len() >= LONG_REFUSAL => floor = floor.max(range.end),
                _ => {}
            }
        }
        if let Some((gain, range, distance)) = best {
            self.repeats.push(Repeat {
                gap: (range.start - self.end) as u32,
                len: range.len() as u32,
                distance,
            });
            self.worth += gain + self.price(distance);
            (self.end, floor) = (range.end, range.end);
            self.recent.promote(distance);
        }
        self.floor = floor;
    }

    fn price(&self, distance: u32) -> u64 {
        if self.recent.position(distance).is_some() { self.effort.recent_price } else { self.effort.price }
    }

    /// The match at `distance` around `position`, unless it is too short or has been tried.
    #[inline(always)]
    fn new_match(&mut self, position: usize, distance: u32) -> Option<Range<usize>> {
        let context = |position: usize| bytes_at::<CONTEXT>(self.text, position, 0);
        if distance == 0 || context(position) != context(position - distance as usize) {
            return None;
        }
        let tried = &mut self.tried[cell((u64::from(distance).wrapping_mul(MULTIPLIER) >> 32) as u32, 16)];
        if tried.0 == distance && position < tried.1 {
            return None;
        }
        let range = extent(self.text, position, distance as usize, self.floor);
        *tried = (distance, range.end);
        (range.len() >= MIN_LEN).then_some(range)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_common_repeat_is_not_worth_a_search_but_a_long_one_is() {
        let mut rng = fastrand::Rng::with_seed(4);
        let mut bases = |len| (0..len).map(|_| b"ACGT"[rng.usize(..4)]).collect::<Vec<u8>>();
        let (common, rare) = (bases(100), bases(400_000));
        let mut text: Vec<u8> =
            (0..20_000).flat_map(|i| [&common[..], &bases(200 + i % 97)].concat()).collect();
        text.extend(&rare);
        assert!(!has_repeats(&text));
        text.extend(&rare);
        assert!(has_repeats(&text));
    }

    #[test]
    fn a_second_copy_is_dropped_and_a_three_hundredth_is_not() {
        let mut rng = fastrand::Rng::with_seed(27);
        let mut noise = |len| (0..len).map(|_| rng.u8(1..)).collect::<Vec<u8>>();
        let (rare, common) = (noise(9000), noise(600));
        let mut text = rare.clone();
        (0..300).for_each(|_| text.extend([&common[..], &noise(40)].concat()));
        text.push(0);
        let distance = text.len() as u32;
        text.extend(&rare);
        for effort in [Effort::QUICK, Effort::THOROUGH] {
            let repeats = find(&text, effort, &mut Workspace::default()).unwrap();
            assert_eq!(
                repeats.last(),
                Some(&Repeat { gap: repeats[repeats.len() - 1].gap, len: 9000, distance })
            );
            assert!(dropped_len(&repeats) < 9000 + 300 * 600 / 4, "{}", dropped_len(&repeats));
        }
    }
}
