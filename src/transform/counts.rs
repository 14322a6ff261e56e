//! Counting bytes, which tells where each byte's rows begin.
//!
//! `banana` has three `a`, one `b` and two `n`. Row 0 is the sentinel's, so their rows begin at 1, 4 and 5.

/// How often each byte occurs.
pub(crate) fn histogram(bytes: &[u8]) -> [u32; 256] {
    // Four tables, so that a run of one byte does not wait on one counter.
    let mut partial = [[0u32; 256]; 4];
    let (quads, rest) = bytes.as_chunks::<4>();
    for quad in quads {
        for (table, &byte) in partial.iter_mut().zip(quad) {
            table[usize::from(byte)] += 1;
        }
    }
    for &byte in rest {
        partial[0][usize::from(byte)] += 1;
    }
    std::array::from_fn(|byte| partial.iter().map(|table| table[byte]).sum())
}

/// The array *C*: the first row that starts with each byte, and last the number of rows.
pub(crate) fn first_rows(counts: &[u32; 256]) -> [u32; 257] {
    let mut rows = [1; 257];
    for (byte, count) in counts.iter().enumerate() {
        rows[byte + 1] = rows[byte] + count;
    }
    rows
}

/// About the bits that bytes with these `counts` take with an ideal order-0 code. It computes in integers,
/// so that every machine gets the same result.
pub(crate) fn entropy(counts: &[u32; 256]) -> u64 {
    // `count * log2(count)` in 4096ths. A parabola corrects the straight line between powers of two.
    let weighted_log = |count: u32| {
        let whole = count.ilog2();
        let fraction = count << (31 - whole) >> 19 & 4095;
        u64::from(count)
            * u64::from((whole << 12) + fraction + ((fraction * (4096 - fraction)) >> 12) * 11 / 32)
    };
    let parts: u64 = counts.iter().filter(|&&count| count > 1).map(|&count| weighted_log(count)).sum();
    (weighted_log(counts.iter().sum::<u32>().max(1)) - parts) >> 12
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_worked_example() {
        let rows = first_rows(&histogram(b"banana"));
        assert_eq!(b"abn".map(|byte| rows[usize::from(byte)]), [1, 4, 5]);
    }
}
