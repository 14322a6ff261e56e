//! Finding one wrong byte from a CRC.
//!
//! A CRC is linear. So the stored CRC xor the computed one, the *syndrome*, depends only on the error: it is
//! what the CRC's register becomes if the error enters it, and zeros follow up to the end. Stepping the syndrome
//! backwards through zeros therefore arrives, at the wrong byte, at a value that fits in a byte: the error.
//!
//! ```text
//! written   "banana"         read   "banena"
//! three steps back, the syndrome is 0x04, and 'e' xor 0x04 is 'a'
//! ```
//!
//! By chance the syndrome also fits in a byte about once in 16 MiB, so each find is only a candidate.

/// The CRC-32's polynomial, with its bits in the order of the register.
const POLYNOMIAL: u32 = 0xedb8_8320;

/// For each top byte of the register, what eight steps backwards make of it.
const STEP_BACK: [u32; 256] = {
    let mut table = [0; 256];
    let mut byte = 0;
    while byte < 256 {
        let (mut register, mut bit) = ((byte as u32) << 24, 0);
        while bit < 8 {
            // A step forwards sets the top bit only if it shifts out a one and adds the polynomial.
            register = if register >> 31 == 1 { (register ^ POLYNOMIAL) << 1 | 1 } else { register << 1 };
            bit += 1;
        }
        table[byte] = register;
        byte += 1;
    }
    table
};

/// Each change of a single byte that would give `bytes` the CRC `stored`, as its offset and the new value.
pub(super) fn candidates(bytes: &[u8], stored: u32) -> Vec<(usize, u8)> {
    let mut syndrome = stored ^ crc32fast::hash(bytes);
    let mut found = Vec::new();
    if syndrome != 0 {
        for (at, byte) in bytes.iter().enumerate().rev() {
            syndrome = syndrome << 8 ^ STEP_BACK[(syndrome >> 24) as usize];
            found.extend(u8::try_from(syndrome).ok().map(|error| (at, byte ^ error)));
        }
    }
    found
}

/// Like [`candidates`], for bytes that end with their own CRC. The wrong byte may also lie in that CRC.
pub(super) fn candidates_in_sealed(sealed: &[u8]) -> Vec<(usize, u8)> {
    let Some((body, stored)) = sealed.split_last_chunk() else { return Vec::new() };
    let in_crc = only_difference(stored, &crc32fast::hash(body).to_le_bytes());
    let mut found = candidates(body, u32::from_le_bytes(*stored));
    found.extend(in_crc.map(|(at, right)| (body.len() + at, right)));
    found
}

/// The offset at which `bytes` differ from the `right` ones, and the right value, if there is exactly one.
fn only_difference(bytes: &[u8], right: &[u8]) -> Option<(usize, u8)> {
    let mut differences = (0..right.len()).filter(|&at| bytes[at] != right[at]);
    differences.next().filter(|_| differences.next().is_none()).map(|at| (at, right[at]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_wrong_byte_is_found() {
        assert_eq!(candidates(b"banena", crc32fast::hash(b"banana")), [(3, b'a')]);
        let mut sealed = b"banana".to_vec();
        crate::wire::seal(&mut sealed, 0);
        assert_eq!(candidates_in_sealed(&sealed), []);
        for (at, error) in (0..sealed.len()).flat_map(|at| (1..=255).map(move |error| (at, error))) {
            let mut damaged = sealed.clone();
            damaged[at] ^= error;
            assert_eq!(candidates_in_sealed(&damaged), [(at, sealed[at])]);
        }
    }
}
