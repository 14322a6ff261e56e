//! How a block's parts are laid out in its payload.

pub(super) mod plain;
pub(super) mod searchable;

/// The least length of every part but the last. Each part sets up a model, so without this limit a damaged
/// block of many tiny parts could take very long.
pub(super) const MIN_PART: usize = 1 << 16;

/// The sections of one coded part. `T` is bytes, owned or borrowed.
pub(super) struct Sections<T> {
    /// The columns' descriptions, and the words that are to be sorted.
    pub strings: T,
    /// What the range coder wrote: which template, word or number comes next. In the searchable layout,
    /// the model's settings come first.
    pub code: T,
    /// Only in the searchable layout: the [`ranges`](super::ranges) of the shapes, and the packed
    /// [`random_words`](super::random_words).
    pub ranges: T,
    pub random_words: T,
}
