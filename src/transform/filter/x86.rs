//! Making the targets in x86 machine code absolute.
//!
//! A call (`e8`) and a RIP-relative `lea` (`8d`, then `00 rrr 101`) hold the distance to their
//! target, so every use of one function or constant looks different. Adding the operand's own
//! position makes them all the same.

use std::hint::select_unpredictable;

use super::span::{self, Kind, Span, SpanFilter, Survival};
use super::targets::{self, Relocator};
use crate::error::{Result, require};
use crate::simd::{Simd, bytes_at, set_bits, vectorized};

const CALL: u8 = 0xe8;
const LEA: u8 = 0x8d;

/// Only distances that fit in this many bits, with sign, are converted: others are hardly code.
const BITS: u32 = 27;

/// A sample with this many operands to convert is taken for code. Noise has one in eight samples.
const MIN_OPERANDS: usize = 3;

/// Code may go without calls for this many chunks.
const MAX_GAP: usize = 4;

pub(crate) struct X86;

pub(super) fn find(text: &[u8]) -> Vec<Span> {
    let is_code = |sample: &[u8], _| {
        let mut count = 0;
        X86.operands(sample, 0, |_, _| count += 1);
        (count >= MIN_OPERANDS).then_some(())
    };
    let all = 0..text.len();
    let ranges = span::classify_chunks(text, all.clone(), MAX_GAP, is_code);
    targets::keep_gainful(
        text,
        ranges.into_iter().map(|(range, ())| (span::widened(range, &all), X86)).collect(),
    )
}

#[inline(always)]
fn sign_extend(value: u32) -> u32 {
    ((value << (32 - BITS)) as i32 >> (32 - BITS)) as u32
}

/// Calls `visit` with `code`, and with the offset and the value of each of its operands, in order.
///
/// The four bytes of an operand are never scanned for opcodes, whether or not it is converted. So the filter
/// and its inverse find the same operands.
#[inline(always)]
fn for_each_operand<S: Simd, T: AsRef<[u8]>>(
    simd: S,
    mut code: T,
    mut visit: impl FnMut(&mut T, usize, u32),
) {
    let mut operand_end = 0;
    for start in (0..code.as_ref().len()).step_by(64) {
        let bytes: [u8; 64] = bytes_at(code.as_ref(), start, 0);
        let mut modes: [u8; 64] = bytes_at(code.as_ref(), start + 1, 0);
        for mode in &mut modes {
            *mode &= 0b1100_0111;
        }
        let leas = simd.equal_bits(&bytes, &[LEA; 64]) & simd.equal_bits(&modes, &[0b101; 64]);
        for bit in set_bits(simd.equal_bits(&bytes, &[CALL; 64]) | leas) {
            let at = start + bit + 1 + (leas >> bit & 1) as usize;
            let Some(&operand) = code.as_ref().get(at..).and_then(<[u8]>::first_chunk) else { continue };
            if start + bit >= operand_end {
                operand_end = at + 4;
                visit(&mut code, at, u32::from_le_bytes(operand));
            }
        }
    }
}

/// Replaces each operand that fits in [`BITS`] by `shift(operand, its position)`.
fn convert(code: &mut [u8], position: usize, shift: impl Fn(u32, u32) -> u32) {
    vectorized!(|simd| for_each_operand(
        simd,
        code,
        #[inline(always)]
        |code, at, value| {
            let shifted = sign_extend(shift(value, (position + at) as u32));
            let value = select_unpredictable(sign_extend(value) == value, shifted, value);
            code[at..at + 4].copy_from_slice(&value.to_le_bytes());
        }
    ));
}

impl Relocator for X86 {
    fn operands(&self, code: &[u8], position: usize, mut visit: impl FnMut(u32, u32)) {
        vectorized!(|simd| for_each_operand(simd, code, |_, at, value| {
            if sign_extend(value) == value {
                visit(value, value.wrapping_add((position + at) as u32));
            }
        }));
    }
}

impl SpanFilter for X86 {
    fn kind(&self) -> Kind {
        Kind::X86
    }

    fn apply(&self, text: &[u8], position: usize, out: &mut [u8]) -> Option<usize> {
        out.copy_from_slice(text);
        convert(out, position, u32::wrapping_add);
        Some(text.len())
    }

    fn invert(&self, text: &mut [u8], position: usize, filtered_len: usize) -> Result<()> {
        require(filtered_len == text.len(), super::CHANGED_LENGTH)?;
        convert(text, position, u32::wrapping_sub);
        Ok(())
    }

    /// The top byte of a converted operand is `00` to `03` or `fc` to `ff`. A string of five bytes or more
    /// that overlaps the operand includes that byte, or else the opcode. So a string without any such byte
    /// survives.
    fn survival(&self) -> Option<Survival> {
        let is_fragile = |byte| matches!(byte, 0..=0x03 | 0xfc.. | CALL | LEA);
        Some(Survival { is_fragile, min_len: 5, unsafe_tail: 0 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Backend;

    #[test]
    fn two_calls_to_one_function_become_equal() {
        let mut out = [0; 10];
        X86.apply(&[0xe8, 0x20, 0, 0, 0, 0xe8, 0x1b, 0, 0, 0], 0, &mut out);
        assert_eq!(out, [0xe8, 0x21, 0, 0, 0, 0xe8, 0x21, 0, 0, 0]);
    }

    #[test]
    fn every_backend_finds_the_operands_of_a_plain_scan() {
        let mut rng = fastrand::Rng::with_seed(6);
        for len in 0..300 {
            let code: Vec<u8> =
                (0..len).map(|_| [CALL, LEA, 0x05, 0x3d, rng.u8(..)][rng.usize(..5)]).collect();
            let (mut expected, mut at) = (Vec::new(), 0);
            while at + 1 < len {
                let operand = if code[at] == CALL { at + 1 } else { at + 2 };
                let is_opcode = code[at] == CALL || code[at] == LEA && code[at + 1] & 0xc7 == 5;
                expected.extend((is_opcode && operand + 4 <= len).then_some(operand));
                at = if is_opcode { operand + 4 } else { at + 1 };
            }
            for (_, backend) in Backend::available() {
                let mut found = Vec::new();
                vectorized!(backend, |simd| for_each_operand(simd, &code, |_, at, _| found.push(at)));
                assert_eq!(found, expected);
            }
        }
    }
}
