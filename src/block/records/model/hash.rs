//! The hash by which the format turns a list of numbers into one context.

#[inline(always)]
pub(super) fn hash<const N: usize>(list: [u64; N]) -> u64 {
    let mut hash = 1;
    for number in list {
        hash = extend(hash, number);
    }
    hash
}

/// The hash of a list that has one more number.
#[inline(always)]
pub(super) fn extend(hash: u64, number: u64) -> u64 {
    (hash ^ hash >> 32).wrapping_add(number).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}
