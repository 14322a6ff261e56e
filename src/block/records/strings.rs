//! The form in which words, templates and shapes are stored: as *strings*, one after another.
//!
//! ```text
//! user=⟨02⟩⟨07⟩ logged in⟨0a⟩⟨00⟩      a template, with a placeholder for column 7
//! ```

use crate::error::{Error, Result};
use crate::wire::Fields;

/// Ends a string.
pub(super) const END: u8 = 0;

/// Precedes a byte of the text that would be taken for a marker. That byte has [`MARKERS`] added.
pub(super) const ESCAPE: u8 = 1;

/// In a template, precedes a column's number. At the start of a word, makes it a shape.
pub(super) const PLACEHOLDER: u8 = 2;

/// The bytes below this one are the three *markers* above.
const MARKERS: u8 = 3;

/// How many bytes come before the first marker.
#[inline]
fn plain_len(bytes: &[u8]) -> usize {
    const ONES: u64 = u64::MAX / 255;
    let (words, rest) = bytes.as_chunks();
    for (i, word) in words.iter().enumerate() {
        // The subtraction sets the top bit of each byte below `MARKERS`. Its borrow may also set that of a
        // later byte, so only the first such bit counts.
        let word = u64::from_le_bytes(*word);
        let markers = word.wrapping_sub(ONES * u64::from(MARKERS)) & !word & ONES << 7;
        if markers != 0 {
            return 8 * i + markers.trailing_zeros() as usize / 8;
        }
    }
    8 * words.len() + rest.iter().position(|&byte| byte < MARKERS).unwrap_or(rest.len())
}

/// Appends `text` with its markers escaped.
#[inline]
pub(super) fn put(string: &mut Vec<u8>, mut text: &[u8]) {
    loop {
        let (plain, rest) = text.split_at(plain_len(text));
        string.extend_from_slice(plain);
        let [marker, rest @ ..] = rest else { return };
        string.extend([ESCAPE, marker + MARKERS]);
        text = rest;
    }
}

/// The reverse of [`put`]: moves the front of `string`, as far as its next placeholder, to `text`.
/// Returns that placeholder's column, or `None` at the string's end.
#[inline]
pub(super) fn take(string: &mut &[u8], text: &mut Vec<u8>) -> Result<Option<u8>> {
    loop {
        let (plain, rest) = string.split_at(plain_len(string));
        text.extend_from_slice(plain);
        *string = rest.get(2..).unwrap_or_default();
        match *rest {
            [] => return Ok(None),
            [PLACEHOLDER, column @ 1..=u8::MAX, ..] => return Ok(Some(column)),
            [ESCAPE, byte, ..] if (MARKERS..2 * MARKERS).contains(&byte) => text.push(byte - MARKERS),
            _ => return Err(Error::corrupt("a string of a record is malformed")),
        }
    }
}

/// Takes the next of some strings, and returns it without its end marker.
#[inline]
pub(super) fn next<'a>(strings: &mut Fields<'a>) -> Result<&'a [u8]> {
    let len = memchr::memchr(END, strings.rest).unwrap_or(strings.rest.len());
    strings.bytes(len + 1).map(|string| &string[..len])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markers_in_the_text_are_escaped_and_restored() {
        let mut string = Vec::new();
        put(&mut string, b"a long start\x02\0\x03");
        assert_eq!(string, b"a long start\x01\x05\x01\x03\x03");
        string.extend([PLACEHOLDER, 7, b'!']);
        let (mut rest, mut text) = (&string[..], Vec::new());
        assert_eq!(take(&mut rest, &mut text).unwrap(), Some(7));
        assert_eq!(take(&mut rest, &mut text).unwrap(), None);
        assert_eq!(text, b"a long start\x02\0\x03!");
    }
}
