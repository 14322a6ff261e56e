//! Any other system. No limit is known, so a failed allocation is the only sign of too little memory.

use std::fs::File;

pub(crate) fn memory_size() -> Option<u64> {
    None
}

pub(crate) fn address_limit() -> Option<u64> {
    None
}

/// Every file is read from front to back, which is right for all kinds.
pub(crate) fn stack_floor() -> Option<usize> {
    None
}

pub(crate) fn regular_len(_: &File) -> Option<u64> {
    None
}

pub(crate) const CAN_DISCARD: bool = false;

pub(crate) fn discard(_: &mut [u8]) {}
