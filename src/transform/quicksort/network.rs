//! Sorting a few vectors of words with Batcher's bitonic network, which has no branches.
//!
//! Most of its steps order words whose indexes differ in a low bit. Between two vectors that takes a third
//! of the work that it takes within one, so the words are numbered down the columns, and transposed at
//! the end:
//!
//! ```text
//! vector 0   0 2  ->  0 1
//! vector 1   1 3      2 3
//! ```

use crate::simd::Simd;

/// A loop over up to 16 vectors, written out. If the compiler left it a loop, they would not be in registers.
macro_rules! unrolled {
    ($index:ident in $count:ident $body:block) => {
        unrolled!($index in $count $body 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    ($index:ident in $count:ident $body:block $($value:literal)+) => {
        $(if const { $value < $count } {
            const $index: usize = $value;
            $body
        })+
    };
}

/// Sorts up to `VECTORS` vectors of words. With two vectors or more, the first half of them are full.
#[inline(always)]
pub(super) fn sort<S: Simd, const VECTORS: usize>(simd: S, words: &mut [u64]) {
    let (full, rest) = words.split_at_mut(VECTORS / 2 * S::LONGS);
    let mut vectors = [simd.load_padded(rest, 0); VECTORS];
    unrolled!(INDEX in VECTORS {
        vectors[INDEX] = if const { INDEX < VECTORS / 2 } {
            simd.load_longs(&full[INDEX * S::LONGS..])
        } else {
            simd.load_padded(rest, (INDEX - VECTORS / 2) * S::LONGS)
        };
    });
    merge::<S, VECTORS, 2>(simd, &mut vectors);
    merge::<S, VECTORS, 4>(simd, &mut vectors);
    merge::<S, VECTORS, 8>(simd, &mut vectors);
    merge::<S, VECTORS, 16>(simd, &mut vectors);
    merge::<S, VECTORS, 32>(simd, &mut vectors);
    merge::<S, VECTORS, 64>(simd, &mut vectors);
    merge::<S, VECTORS, 128>(simd, &mut vectors);
    transpose::<S, VECTORS, 1>(simd, &mut vectors);
    transpose::<S, VECTORS, 2>(simd, &mut vectors);
    transpose::<S, VECTORS, 4>(simd, &mut vectors);
    unrolled!(INDEX in VECTORS {
        if const { INDEX < VECTORS / 2 } {
            simd.store_longs(vectors[INDEX], &mut full[INDEX * S::LONGS..]);
        } else {
            simd.store_clipped(vectors[INDEX], rest, (INDEX - VECTORS / 2) * S::LONGS);
        }
    });
}

/// The vector and the lane that hold a word until the final transposition.
struct Place {
    vector: usize,
    lane: usize,
}

impl Place {
    /// Whether the number `vector` has none of the bits of this place's vector. It picks the first of each
    /// pair of vectors that a step compares.
    const fn is_clear_in(&self, vector: usize) -> bool {
        vector & self.vector == 0
    }
}

/// The place of the word with this `index`: its lowest bits change places with its highest.
const fn place<S: Simd, const VECTORS: usize>(index: usize) -> Place {
    let (side, far) = if VECTORS < S::LONGS { (VECTORS, S::LONGS) } else { (S::LONGS, VECTORS) };
    let swapped = index % side * far + index % far / side * side + index / far;
    Place { vector: swapped / S::LONGS, lane: swapped % S::LONGS }
}

/// Makes sorted regions of `LEN` words from pairs of half that length: each word meets its mirror
/// image, then the words at ever smaller distances.
#[inline(always)]
fn merge<S: Simd, const VECTORS: usize, const LEN: usize>(simd: S, vectors: &mut [S::Longs; VECTORS]) {
    if const { LEN <= VECTORS * S::LONGS } {
        mirror::<S, VECTORS, LEN>(simd, vectors);
        exchange::<S, VECTORS, LEN, 32>(simd, vectors);
        exchange::<S, VECTORS, LEN, 16>(simd, vectors);
        exchange::<S, VECTORS, LEN, 8>(simd, vectors);
        exchange::<S, VECTORS, LEN, 4>(simd, vectors);
        exchange::<S, VECTORS, LEN, 2>(simd, vectors);
        exchange::<S, VECTORS, LEN, 1>(simd, vectors);
    }
}

/// Orders each word `i` with word `i ^ (LEN - 1)`.
#[inline(always)]
fn mirror<S: Simd, const VECTORS: usize, const LEN: usize>(simd: S, vectors: &mut [S::Longs; VECTORS]) {
    let partner = const { place::<S, VECTORS>(LEN - 1) };
    // The lanes with this bit are in the second half of a region, and get the greater word.
    let upper = const { place::<S, VECTORS>(LEN / 2).lane };
    let flipped = sources::<S>(0, partner.lane, 0);
    let own = sources::<S>(upper, 0, 0);
    let others = sources::<S>(upper, partner.lane, partner.lane);
    unrolled!(INDEX in VECTORS {
        let other = INDEX ^ partner.vector;
        if const { VECTORS == 1 } {
            vectors[INDEX] = simd.order_lanes(vectors[INDEX], partner.lane);
        } else if const { place::<S, VECTORS>(LEN - 1).lane == 0 } {
            if const { place::<S, VECTORS>(LEN / 2).is_clear_in(INDEX) } {
                (vectors[INDEX], vectors[other]) = simd.order(vectors[INDEX], vectors[other]);
            }
        } else if const { INDEX < VECTORS / 2 } {
            let (least, greatest) = simd.order(vectors[INDEX], simd.shuffle_longs([vectors[other]; 2], flipped));
            vectors[INDEX] = simd.shuffle_longs([least, greatest], own);
            vectors[other] = simd.shuffle_longs([least, greatest], others);
        }
    });
}

/// Orders each word `i` with word `i ^ BIT`, if that is a step in merging regions of `LEN`.
#[inline(always)]
fn exchange<S: Simd, const VECTORS: usize, const LEN: usize, const BIT: usize>(
    simd: S,
    vectors: &mut [S::Longs; VECTORS],
) {
    if const { BIT <= LEN / 4 } {
        let partner = const { place::<S, VECTORS>(BIT) };
        unrolled!(INDEX in VECTORS {
            if const { place::<S, VECTORS>(BIT).vector == 0 } {
                vectors[INDEX] = simd.order_lanes(vectors[INDEX], partner.lane);
            } else if const { place::<S, VECTORS>(BIT).is_clear_in(INDEX) } {
                let other = INDEX | partner.vector;
                (vectors[INDEX], vectors[other]) = simd.order(vectors[INDEX], vectors[other]);
            }
        });
    }
}

/// Undoes [`place`] for one `BIT` of the lane.
#[inline(always)]
fn transpose<S: Simd, const VECTORS: usize, const BIT: usize>(simd: S, vectors: &mut [S::Longs; VECTORS]) {
    if const { BIT < VECTORS && BIT < S::LONGS } {
        unrolled!(INDEX in VECTORS {
            if const { place::<S, VECTORS>(BIT).is_clear_in(INDEX) } {
                let other = INDEX | const { place::<S, VECTORS>(BIT).vector };
                let both = [vectors[INDEX], vectors[other]];
                vectors[INDEX] = simd.shuffle_longs(both, const { sources::<S>(BIT, 0, BIT) });
                vectors[other] = simd.shuffle_longs(both, const { sources::<S>(BIT, BIT, 0) });
            }
        });
    }
}

/// A shuffle in which lane `i` is lane `i ^ first` of the first vector or, if `i` has `bit`, lane
/// `i ^ second` of the second.
#[inline(always)]
const fn sources<S: Simd>(bit: usize, first: usize, second: usize) -> [usize; 8] {
    let mut sources = [0; 8];
    let mut lane = 0;
    while lane < S::LONGS {
        sources[lane] = if lane & bit == 0 { lane ^ first } else { S::LONGS + (lane ^ second) };
        lane += 1;
    }
    sources
}
