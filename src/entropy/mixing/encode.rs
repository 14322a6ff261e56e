//! Coding a segment.
//!
//! The encoder knows every outcome, so the model need not wait for the range coder. Their work is kept apart: the
//! model queues the probabilities of some dozens of choices, and then those are coded. That shortens each chain of
//! instructions, and keeps the range coder's unpredictable branches out of the model's way.

use super::mixer::{ZERO, frequencies};
use super::model::{EXACT_LENGTHS, Model, code_length, length_token};
use super::range::{Coder, Encoder};
use super::tree::{self, LEAF, ROOT, outcome_towards};
use crate::simd::{Backend, Simd, Sixteen, vectorized};
use crate::transform::runs;

/// The room in the queue, and the most choices that a run adds to it.
const QUEUED: usize = 128;
const RUN_CHOICES: usize = 4;

pub(super) fn encode_with<const T: usize, const N: usize>(backend: Backend, column: &[u8]) -> Vec<u8> {
    let alphabet = alphabet(column);
    let mut symbols = [0; 256];
    (0..=255).zip(&alphabet).for_each(|(symbol, &byte)| symbols[usize::from(byte)] = symbol);
    let mut model = Model::<T, N>::new(alphabet.len(), column.len());
    let mut queue = Queue::new(Encoder::new([&[(alphabet.len() - 1) as u8], &alphabet[..]].concat()));
    vectorized!(backend, |simd| runs::for_each(
        simd,
        column,
        #[inline(always)]
        |byte, length| {
            let symbol = symbols[usize::from(byte)];
            // The root stands apart from the loop, since most of its contexts' rows are constants.
            let mut node = descend(simd, &mut model, &mut queue, ROOT, symbol);
            while node < LEAF {
                node = descend(simd, &mut model, &mut queue, node, symbol);
            }
            let (forecast, token) = (model.predict_length(simd, symbol), length_token(length));
            queue.push(simd, forecast.probabilities, token, Some(length));
            model.learn_length(simd, &forecast, token);
            if queue.len > QUEUED - RUN_CHOICES {
                queue.flush(backend);
            }
        }
    ));
    queue.flush(backend);
    queue.coder.finish()
}

/// The distinct bytes of `column`, those with the most runs first, so that they take the fewest choices in
/// the [`tree`]. The bytes that take two choices are then sorted by value, as are those that take three,
/// which puts similar bytes under one node.
fn alphabet(column: &[u8]) -> Vec<u8> {
    let mut counts = [0u32; 256];
    vectorized!(|simd| runs::for_each(simd, column, |byte, _| counts[usize::from(byte)] += 1));
    let mut alphabet: Vec<u8> = (0..=255).filter(|&byte| counts[usize::from(byte)] > 0).collect();
    alphabet.sort_by_key(|&byte| !counts[usize::from(byte)]);
    let [direct, common] = [tree::DIRECT, tree::COMMON].map(|tier| tier.min(alphabet.len()));
    alphabet[direct..common].sort_unstable();
    alphabet[common..].sort_unstable();
    alphabet
}

/// Queues the choice at a `node` on the way to `symbol`, and returns the child that it leads to.
#[inline(always)]
fn descend<S: Simd, const T: usize, const N: usize>(
    simd: S,
    model: &mut Model<T, N>,
    queue: &mut Queue,
    node: usize,
    symbol: u8,
) -> usize {
    let (forecast, outcome) = (model.predict_symbol(simd, node), outcome_towards(node, symbol));
    queue.push(simd, forecast.probabilities, outcome, None);
    model.learn_symbol(simd, node, &forecast, outcome)
}

/// Choices that are yet to be coded.
struct Queue {
    probabilities: [Sixteen; QUEUED],
    /// Each choice's outcome, and the run's length if that outcome is its token, or else 0.
    outcomes: [(u32, u32); QUEUED],
    len: usize,
    coder: Encoder,
}

impl Queue {
    fn new(coder: Encoder) -> Self {
        Self { probabilities: [ZERO; _], outcomes: [(0, 0); _], len: 0, coder }
    }

    #[inline(always)]
    fn push<S: Simd>(&mut self, simd: S, probabilities: S::Floats, outcome: usize, length: Option<usize>) {
        self.probabilities[self.len] = simd.store_floats(probabilities);
        self.outcomes[self.len] = (outcome as u32, length.unwrap_or(0) as u32);
        self.len += 1;
    }

    #[inline(never)]
    fn flush(&mut self, backend: Backend) {
        let choices = self.probabilities.iter().zip(&self.outcomes[..std::mem::take(&mut self.len)]);
        vectorized!(backend, |simd| for (probabilities, &(outcome, length)) in choices {
            self.coder.choice(simd, outcome as usize, &frequencies(simd, simd.load_floats(probabilities)));
            if length > EXACT_LENGTHS {
                code_length(&mut self.coder, outcome as usize, length);
            }
        });
    }
}
