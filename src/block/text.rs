//! A block's text on its way to a coder, which filters may have to rewrite.
//!
//! A filtered copy beside the original would add a sixth to the memory that compressing takes. So a caller
//! that has no more use for its text lets the filters write over it.

use std::ops::Deref;

pub(crate) enum Text<'a> {
    /// It must stay as it is, so rewriting it takes a copy.
    Kept(&'a [u8]),
    /// It may be left as garbage.
    Disposable(&'a mut [u8]),
    Copied(Vec<u8>),
}

impl Text<'_> {
    pub(super) fn writable(&mut self) -> &mut [u8] {
        match self {
            Self::Kept(text) => {
                *self = Self::Copied(text.to_vec());
                self.writable()
            }
            Self::Disposable(text) => text,
            Self::Copied(text) => text,
        }
    }
}

impl Deref for Text<'_> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Self::Kept(text) => text,
            Self::Disposable(text) => text,
            Self::Copied(text) => text,
        }
    }
}
