//! The form in which words, templates and shapes are stored: as *strings*, one after another.
//!
//! ```text
//! user=⟨02⟩⟨07⟩ logged in⟨0a⟩⟨00⟩      a template, with a placeholder for column 7
//! ```

use std::ops::Range;

use super::MISMATCH;
use crate::error::{Error, Result, require};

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

/// The text that is being restored.
pub(super) struct Output<'a> {
    text: &'a mut [u8],
    len: usize,
}

impl<'a> Output<'a> {
    pub fn new(text: &'a mut [u8]) -> Self {
        Self { text, len: 0 }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_full(&self) -> bool {
        self.len == self.text.len()
    }

    #[inline]
    pub fn push(&mut self, bytes: &[u8]) -> Result<()> {
        require(bytes.len() <= self.text.len() - self.len, MISMATCH)?;
        match *bytes {
            // Most of what lies between two fields is one byte, and not worth a call.
            [byte] => self.text[self.len] = byte,
            _ => self.text[self.len..][..bytes.len()].copy_from_slice(bytes),
        }
        self.len += bytes.len();
        Ok(())
    }

    /// Appends a copy of an earlier range of the text.
    #[inline]
    pub fn repeat(&mut self, earlier: Range<usize>) -> Result<()> {
        require(earlier.len() <= self.text.len() - self.len, MISMATCH)?;
        self.text.copy_within(earlier.clone(), self.len);
        self.len += earlier.len();
        Ok(())
    }

    /// Copies from `string`, which lacks its [`END`], up to its next placeholder. Returns that
    /// placeholder's column, or `None` at the string's end.
    #[inline]
    pub fn copy(&mut self, string: &mut &[u8]) -> Result<Option<u8>> {
        loop {
            let (plain, rest) = string.split_at(plain_len(string));
            self.push(plain)?;
            match *rest {
                [] => return Ok(None),
                [PLACEHOLDER, column @ 1..=u8::MAX, ..] => {
                    *string = &rest[2..];
                    return Ok(Some(column));
                }
                [ESCAPE, byte, ..] if (MARKERS..2 * MARKERS).contains(&byte) => {
                    *string = &rest[2..];
                    self.push(&[byte - MARKERS])?;
                }
                _ => return Err(Error::corrupt("a string of a record is malformed")),
            }
        }
    }

    /// Copies a string that must have no placeholders.
    pub fn copy_word(&mut self, mut word: &[u8]) -> Result<()> {
        require(self.copy(&mut word)?.is_none(), "a word has a placeholder")
    }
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
        let mut text = [0; 16];
        let mut output = Output::new(&mut text);
        let mut rest = &string[..];
        assert_eq!(output.copy(&mut rest).unwrap(), Some(7));
        assert_eq!(output.copy(&mut rest).unwrap(), None);
        assert_eq!(&text, b"a long start\x02\0\x03!");
    }
}
