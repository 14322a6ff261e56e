//! Packing a column's random words, such as UUIDs, so that a search can unpack them quickly.
//!
//! Only its position in the word says anything about a byte: that it is a hexadecimal digit, say, or a
//! hyphen, or the end marker. So each position has a fixed table of frequencies, and the bytes are coded
//! with rANS. Most bytes of a position are equally likely, so a table is stored as *bands* of the
//! column's alphabet, each with one weight:
//!
//! ```text
//! alphabet     end  -  0 1 2 3 4 5 6 7 8 9 a b c d e f
//! position 0   ──0───  ──────────────255──────────────      any digit
//! position 8   ─0─ 255 ───────────────0───────────────      always the hyphen
//! ```

use super::plan::log2;
use super::strings::END;
use crate::error::{Result, require};
use crate::simd::bytes_at;
use crate::wire::{BitReader, BitWriter, Fields, put_counted, put_varint};

/// The most tables. Later positions share the last one.
const MAX_TABLES: usize = 64;

/// The frequencies of a table add up to `1 << PRECISION`.
const PRECISION: u32 = 11;
const SLOTS: usize = 1 << PRECISION;

/// The least state of the rANS coder. Encoding starts from it, so decoding must end at it.
const FLOOR: u32 = 1 << 16;

/// About what storing a band costs.
const BAND_BITS: f32 = 16.0;

const MALFORMED: &str = "a column's random words are malformed";

/// Bytes that are neighbours in the alphabet, and equally likely.
#[derive(Clone, Copy)]
struct Band {
    len: usize,
    /// The square root of the weight of each of the bytes.
    root: u8,
}

/// For each byte, its first slot and its frequency.
type Table = [(u16, u16); 256];

/// Appends the packed form of `list`, which is strings with their end markers.
pub(super) fn pack(list: &[u8], out: &mut Vec<u8>) {
    put_varint(out, list.len() as u64);
    if list.is_empty() {
        return;
    }
    let mut counts = vec![[0u32; 256]; MAX_TABLES];
    let mut number = 0;
    let count = |&byte: &u8| {
        counts[number][usize::from(byte)] += 1;
        let next = if byte == END { 0 } else { (number + 1).min(MAX_TABLES - 1) };
        std::mem::replace(&mut number, next) as u8
    };
    let numbers: Vec<u8> = list.iter().map(count).collect();
    counts.retain(|counts| counts.iter().any(|&count| count > 0));
    let occurs = |byte: u8| counts.iter().any(|counts| counts[usize::from(byte)] > 0);
    let alphabet: Vec<u8> = (0..=u8::MAX).filter(|&byte| occurs(byte)).collect();

    let mut bits = BitWriter::default();
    (0..=u8::MAX).for_each(|byte| bits.put(1, u32::from(alphabet.contains(&byte))));
    bits.put(6, counts.len() as u32 - 1);
    let mut tables = Vec::new();
    for counts in &counts {
        let bands = bands(&alphabet.iter().map(|&byte| counts[usize::from(byte)]).collect::<Vec<_>>());
        for band in &bands {
            bits.put_golomb(2, band.len as u32 - 1);
            bits.put(8, u32::from(band.root));
        }
        tables.push(table(&alphabet, &bands));
    }
    put_counted(out, &bits.finish());
    put_counted(out, &encode(list, &numbers, &tables));
}

/// The bands that code bytes with these `counts` in the fewest bits, including the bits for storing the
/// bands. It is found by dynamic programming.
fn bands(counts: &[u32]) -> Vec<Band> {
    // For each prefix of the alphabet: its least cost, and the length and the total count of its last band.
    let mut best = vec![(0.0, 0, 0); counts.len() + 1];
    let all: u32 = counts.iter().sum();
    for end in 1..=counts.len() {
        best[end].0 = f32::INFINITY;
        let mut total = 0;
        for len in 1..=end {
            total += counts[end - len];
            let bits_each = log2(len as f32 * all as f32 / total.max(1) as f32);
            let cost = best[end - len].0 + BAND_BITS + total as f32 * bits_each;
            if cost < best[end].0 {
                best[end] = (cost, len, total);
            }
        }
    }
    let mut means = Vec::new();
    let mut end = counts.len();
    while end > 0 {
        let (_, len, total) = best[end];
        means.push((len, (u64::from(total) << 8) / len as u64));
        end -= len;
    }
    let greatest = means.iter().map(|&(_, mean)| mean).max().unwrap_or(1);
    let root = |mean: u64| ((255 * 255 * mean / greatest).isqrt() as u8).max(u8::from(mean > 0));
    means.iter().rev().map(|&(len, mean)| Band { len, root: root(mean) }).collect()
}

/// Gives each byte with a weight one slot, and shares out the other slots in proportion to the weights.
fn table(alphabet: &[u8], bands: &[Band]) -> Table {
    let weights = bands.iter().flat_map(|band| std::iter::repeat_n(u64::from(band.root).pow(2), band.len));
    let weighted: Vec<(&u8, u64)> = alphabet.iter().zip(weights).filter(|&(_, weight)| weight > 0).collect();
    let total: u64 = weighted.iter().map(|&(_, weight)| weight).sum();
    let spare = (SLOTS - weighted.len()) as u64;
    let mut table = [(0, 0); 256];
    let (mut sum, mut start) = (0, 0);
    for (count, &(&byte, weight)) in (1..).zip(&weighted) {
        sum += weight;
        let end = count + (spare * sum / total) as u16;
        table[usize::from(byte)] = (start, end - start);
        start = end;
    }
    table
}

/// Codes each byte of `list` with the table that `numbers` gives for it. Two states take turns, so that
/// the decoder can work on two bytes at once.
fn encode(list: &[u8], numbers: &[u8], tables: &[Table]) -> Vec<u8> {
    let mut states = [FLOOR; 2];
    let mut spilled = Vec::new();
    for (i, (&byte, &number)) in list.iter().zip(numbers).enumerate().rev() {
        let (start, frequency) = tables[usize::from(number)][usize::from(byte)];
        let (state, frequency) = (&mut states[i % 2], u32::from(frequency));
        if *state >> (32 - PRECISION) >= frequency {
            spilled.push(*state as u16);
            *state >>= 16;
        }
        *state = ((*state / frequency) << PRECISION) + *state % frequency + u32::from(start);
    }
    let states = states.into_iter().flat_map(u32::to_le_bytes);
    states.chain(spilled.into_iter().rev().flat_map(u16::to_le_bytes)).collect()
}

/// Takes a packed list of at most `max_len` bytes from the front of `packed`.
pub(super) fn unpack(packed: &mut Fields, max_len: usize) -> Result<Vec<u8>> {
    let mut list = vec![0; packed.at_most(max_len)?];
    if list.is_empty() {
        return Ok(list);
    }
    let tables = read_tables(packed.counted()?)?;
    let input = packed.counted()?;
    let [mut state, mut other] = [0, 4].map(|at| u32::from_le_bytes(bytes_at(input, at, 0)));
    let mut position = 8;
    let mut number = 0;
    for byte in &mut list {
        let (table, owners) = &tables[number];
        let slot = state as usize % SLOTS;
        *byte = owners[slot];
        let (start, frequency) = table[usize::from(*byte)];
        state = u32::from(frequency) * (state >> PRECISION) + (slot as u32 - u32::from(start));
        let refilled = state << 16 | u32::from(u16::from_le_bytes(bytes_at(input, position, 0)));
        let is_low = state < FLOOR;
        position += 2 * usize::from(is_low);
        (state, other) = (other, std::hint::select_unpredictable(is_low, refilled, state));
        // A branch, so that the next table need not wait for this byte.
        number = (number + 1).min(tables.len() - 1);
        if *byte == END {
            std::hint::cold_path();
            number = 0;
        }
    }
    require(position == input.len() && [state, other] == [FLOOR; 2], MALFORMED).map(|()| list)
}

/// Each table, with the byte that owns each of its slots.
fn read_tables(bytes: &[u8]) -> Result<Vec<(Table, [u8; SLOTS])>> {
    let mut bits = BitReader::new(bytes, 0);
    let alphabet: Vec<u8> = (0..=u8::MAX).filter(|_| bits.get(1) == 1).collect();
    let mut tables = vec![([(0, 0); 256], [0; SLOTS]); bits.get(6) as usize + 1];
    for (own_table, owners) in &mut tables {
        let mut bands = Vec::new();
        let mut left = alphabet.len();
        while left > 0 {
            let more = bits.golomb(2) as usize;
            require(more < left, MALFORMED)?;
            bands.push(Band { len: more + 1, root: bits.get(8) as u8 });
            left -= more + 1;
        }
        require(bands.iter().any(|band| band.root > 0) && !bits.overran(), MALFORMED)?;
        *own_table = table(&alphabet, &bands);
        for &byte in &alphabet {
            let (start, frequency) = own_table[usize::from(byte)];
            owners[usize::from(start)..][..usize::from(frequency)].fill(byte);
        }
    }
    Ok(tables)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn identifiers_take_little_more_than_their_entropy() {
        let mut rng = fastrand::Rng::with_seed(24);
        let ids: String = (0..1000).map(|_| format!("{:08x}-{:08x}\0", rng.u32(..), rng.u32(..))).collect();
        let long_and_odd: Vec<u8> = (0..3000).map(|_| rng.u8(..) >> rng.u8(..2)).chain([END]).collect();
        for (list, most) in [(ids.as_bytes(), 8150), (&long_and_odd, 3600), (b"\0", 50), (b"", 1)] {
            let mut packed = Vec::new();
            pack(list, &mut packed);
            assert!(packed.len() <= most, "{}", packed.len());
            assert_eq!(unpack(&mut Fields::new(&packed), list.len()).unwrap(), list);
        }
    }
}
