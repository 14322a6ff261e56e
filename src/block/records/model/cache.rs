//! A cache of the value that came last in each context.
//!
//! If `alice` was last followed by `10.0.0.7`, she probably is again. Counts need several examples to learn
//! that, and the cache needs one.

#[derive(Clone, Copy, Default)]
pub(super) struct Cached {
    /// Tells the contexts that share a row apart. It is 0 only in an unused row.
    tag: u32,
    /// How often in a row the value has come again, up to 3.
    pub streak: u32,
    pub value: i64,
}

/// A direct-mapped cache: a context's hash selects the row, and a new context replaces whatever is there.
pub(super) struct Cache {
    rows: Vec<Cached>,
    row_bits: u32,
}

impl Cache {
    pub fn new(row_bits: u32) -> Self {
        Self { rows: vec![Cached::default(); 1 << row_bits], row_bits }
    }

    #[inline(always)]
    fn row_and_tag(&self, context: u64) -> (usize, u32) {
        ((context >> (64 - self.row_bits)) as usize, (context >> 8) as u32 | 1)
    }

    /// The value that came last in `context`. Two contexts may share a tag too, so the caller must not
    /// trust it to be in range.
    #[inline(always)]
    pub fn get(&self, context: u64) -> Option<Cached> {
        let (row, tag) = self.row_and_tag(context);
        Some(self.rows[row]).filter(|cached| cached.tag == tag)
    }

    #[inline(always)]
    pub fn insert(&mut self, context: u64, value: i64) {
        let (row, tag) = self.row_and_tag(context);
        let old = self.rows[row];
        let streak = if old.tag == tag && old.value == value { (old.streak + 1).min(3) } else { 0 };
        self.rows[row] = Cached { tag, streak, value };
    }
}
