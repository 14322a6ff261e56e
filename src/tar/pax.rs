//! The records of a pax header, which override fields of the header after it.
//!
//! ```text
//! 19 path=a/long/one⏎     the record's whole length, the key and the value
//! ```
//!
//! The `tar` crate splits records at newlines, and so misreads a name or an attribute that holds one.

/// The key and the value of each record, or `None` if one is malformed.
pub(super) fn records(mut bytes: &[u8]) -> Option<Vec<(&[u8], &[u8])>> {
    let mut records = Vec::new();
    while bytes.first().is_some_and(|&byte| byte != 0) {
        let digits = memchr::memchr(b' ', bytes)?;
        let record = bytes.split_off(..usize::try_from(number(&bytes[..digits])?).ok()?)?;
        let pair = record.get(digits + 1..)?.strip_suffix(b"\n")?;
        let equals = memchr::memchr(b'=', pair)?;
        records.push((&pair[..equals], &pair[equals + 1..]));
    }
    Some(records)
}

pub(super) fn number(digits: &[u8]) -> Option<u64> {
    str::from_utf8(digits).ok()?.parse().ok()
}

pub(super) fn put_record(out: &mut Vec<u8>, key: &[u8], value: &[u8]) {
    let rest = key.len() + value.len() + " =\n".len();
    // The length counts its own digits.
    let digits = |len: usize| len.ilog10() as usize + 1;
    let len = rest + digits(rest + digits(rest));
    out.extend([len.to_string().as_bytes(), b" ", key, b"=", value, b"\n"].concat());
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_of_every_length_are_read_back() {
        for len in 0..1100 {
            let (mut bytes, value) = (Vec::new(), vec![b'\n'; len]);
            put_record(&mut bytes, b"k", &value);
            assert_eq!(records(&bytes), Some(vec![(&b"k"[..], &value[..])]));
            assert_eq!(records(&bytes[..bytes.len() - 1]), None);
        }
    }
}
