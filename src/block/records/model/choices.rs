//! Coding one choice among 16, from contexts that are hashes.
//!
//! A context such as "the airline is UA" has too many values to give each a row of counts. So its hash
//! selects the row, and a tag beside the row shows when another context has taken the row over.

use super::hash::extend;
use crate::entropy::mixing::mixer::{BIT, CountTable, Mixer, NEVER, Peak, Rates, Tuning, frequencies, log2};
use crate::entropy::mixing::range::Coder;
use crate::simd::{Backend, Simd, Sixteen, vectorized};

/// Stands for an outcome where there is none.
pub(super) const NO_OUTCOME: usize = 16;

/// The contexts of a field, each hashed.
#[derive(Clone, Copy)]
pub(super) struct Contexts {
    /// What the column's own earlier fields suggest.
    pub own_column: u64,
    /// The value of the first key, and of the second.
    pub keys: [u64; 2],
    /// The cost classes of the fields just before.
    pub costs: u64,
}

const CONTEXTS: usize = 4;

/// How each context's counts adapt. What goes with a key changes sooner than a column's own statistics do,
/// so the keys' counts forget fastest.
const OWN_COLUMN: Tuning = Tuning { span: 1000.0, gain: 10.0, blur: 0.0, weight: 0.3 };
const KEY: Tuning = Tuning { span: 100.0, ..OWN_COLUMN };
const RECENT_COSTS: Tuning = Tuning { span: 500.0, ..OWN_COLUMN };
const TUNINGS: [Tuning; CONTEXTS] = [OWN_COLUMN, KEY, KEY, RECENT_COSTS];

/// The prediction that favours the expected outcome, and its initial weight.
static EXPECTED: Peak = Peak::one_hot(BIT);
const EXPECTED_WEIGHT: f32 = 0.5;

const RATES: Rates = Rates { shared: 0.001, own: 0.002, head_start: 100.0, half_life: 30.0 };

/// The sets of weights that each column has.
const SETS: usize = 8;

/// A table of counts whose rows are found by hashing.
struct HashedCounts {
    tables: CountTable,
    tags: Vec<u16>,
    row_bits: u32,
}

impl HashedCounts {
    fn new(row_bits: u32, tuning: Tuning) -> Self {
        Self { tables: CountTable::new((1 << row_bits) + 1, tuning), tags: vec![0; 1 << row_bits], row_bits }
    }

    /// The row of a context, and its counts. If another context had the row, this one takes it over with
    /// fresh counts.
    #[inline(always)]
    fn claim<S: Simd>(&mut self, simd: S, context: u64) -> (usize, S::Floats) {
        let row = (context >> (64 - self.row_bits)) as usize;
        let tag = (context >> 32) as u16;
        let is_own = std::mem::replace(&mut self.tags[row], tag) == tag;
        // The row past the last is never updated, so it always has fresh counts.
        (row, self.tables.counts(simd, std::hint::select_unpredictable(is_own, row, self.tags.len())))
    }
}

/// What is known about a choice beside its field's contexts.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub column: usize,
    /// Tells the choices of one field apart. It is hashed into every context, so that each choice has
    /// counts of its own.
    pub selector: u64,
    /// The set of weights.
    pub set: usize,
    /// The outcome that is expected, or [`NO_OUTCOME`].
    pub expected: usize,
    /// A bit for each outcome that is impossible.
    pub barred: u16,
}

impl Choice {
    /// A choice in which every outcome is possible, and none is expected.
    #[inline(always)]
    pub fn open(column: usize, selector: u64, set: usize) -> Self {
        Self { column, selector, set, expected: NO_OUTCOME, barred: 0 }
    }
}

pub(super) struct ChoiceCoder<C> {
    pub coder: C,
    pub backend: Backend,
    tables: [HashedCounts; CONTEXTS],
    /// One for each column.
    mixers: Vec<Mixer<{ CONTEXTS + 1 }, SETS>>,
}

impl<C: Coder> ChoiceCoder<C> {
    pub fn new(coder: C, row_bits: u32) -> Self {
        Self {
            coder,
            backend: Backend::best(),
            tables: TUNINGS.map(|tuning| HashedCounts::new(row_bits, tuning)),
            mixers: Vec::new(),
        }
    }

    pub fn add_column(&mut self) {
        let weights = std::array::from_fn(|i| TUNINGS.get(i).map_or(EXPECTED_WEIGHT, |tuning| tuning.weight));
        self.mixers.push(Mixer::new(weights, RATES));
    }

    /// Codes an outcome by mixing the predictions of all contexts, and returns it.
    #[inline(always)]
    pub fn code(&mut self, contexts: &Contexts, choice: Choice, outcome: usize) -> usize {
        vectorized!(self.backend, |simd| {
            let contexts = [contexts.own_column, contexts.keys[0], contexts.keys[1], contexts.costs];
            let mut rows = [0; CONTEXTS];
            let mut counts = [simd.splat_float(0.0); CONTEXTS];
            let mut predictions = [EXPECTED.at(simd, choice.expected); CONTEXTS + 1];
            for i in 0..CONTEXTS {
                (rows[i], counts[i]) = self.tables[i].claim(simd, extend(contexts[i], choice.selector));
                predictions[i] = log2(simd, counts[i]);
            }
            let mut bias = Sixteen([0.0; 16]);
            for outcome in 0..16 {
                bias.0[outcome] = if u32::from(choice.barred) & 1 << outcome != 0 { NEVER } else { 0.0 };
            }
            let bias = simd.load_floats(&bias);
            let mixer = &mut self.mixers[choice.column];
            let probabilities = mixer.mix(simd, choice.set, &predictions, bias);
            let outcome = self.coder.choice(simd, outcome, &frequencies(simd, probabilities));
            mixer.learn(simd, choice.set, &predictions, probabilities, outcome);
            for i in 0..CONTEXTS {
                self.tables[i].tables.update_from(simd, counts[i], rows[i], outcome);
            }
            outcome
        })
    }
}
