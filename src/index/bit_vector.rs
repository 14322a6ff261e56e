//! Bits with rank and select.

use vers_vecs::{BitVec, RsVec};

/// An immutable sequence of bits.
///
/// ```
/// let bits: bwz::index::BitVector = [true, false, true, true].into_iter().collect();
/// assert_eq!((bits.get(1), bits.rank(true, 3), bits.select(true, 2)), (false, 2, Some(3)));
/// ```
#[derive(Clone, Debug)]
pub struct BitVector(RsVec);

impl BitVector {
    /// `len` bits, set at `ones`.
    pub(super) fn with_ones(len: usize, ones: impl Iterator<Item = usize>) -> Self {
        let mut bits = BitVec::from_zeros(len);
        ones.for_each(|one| bits.set_unchecked(one, 1));
        Self(bits.into())
    }

    /// The number of bits.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The bit at `position`.
    #[inline]
    pub fn get(&self, position: usize) -> bool {
        self.0.get(position).expect("the position is within the bit vector") == 1
    }

    /// How often `bit` occurs before `position`, which may be the length.
    #[inline]
    pub fn rank(&self, bit: bool, position: usize) -> usize {
        assert!(position <= self.len(), "the position is within the bit vector");
        if bit { self.0.rank1(position) } else { self.0.rank0(position) }
    }

    /// The position of the occurrence of `bit` that has `rank` others before it.
    pub fn select(&self, bit: bool, rank: usize) -> Option<usize> {
        Some(if bit { self.0.select1(rank) } else { self.0.select0(rank) })
            .filter(|&position| position < self.len())
    }

    pub(super) fn heap_size(&self) -> usize {
        self.0.heap_size()
    }
}

impl FromIterator<bool> for BitVector {
    fn from_iter<I: IntoIterator<Item = bool>>(bits: I) -> Self {
        let mut all = BitVec::new();
        bits.into_iter().for_each(|bit| all.append(bit));
        Self(all.into())
    }
}
