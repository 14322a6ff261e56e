//! Unpacking and compressing run at once, so they share one memory limit.

use std::io;

use crate::cli::content::{Kind, Other};
use crate::cli::job::schedule::Allowance;
use crate::cli::report;

pub(super) struct MemorySplit {
    pub limit: u64,
    pub to_unpack: u64,
    /// What compressing on one thread takes.
    to_compress: u64,
}

impl MemorySplit {
    /// Unpacking gets what one compressing thread leaves, but at most half. gzip's window is too small to count.
    pub fn new(kind: Kind, allowance: &Allowance) -> Self {
        let limit = allowance.memory.unwrap_or_else(bwz::default_memory_limit);
        if kind == Kind::Other(Other::Gzip) {
            return Self { limit, to_unpack: 0, to_compress: 0 };
        }
        // The library names the memory that it needs only in a refusal. So ask with a limit of 0: the answer
        // holds for an input of any length.
        let to_compress = match bwz::compress_with(b"?", &allowance.options.clone().memory_limit(0)) {
            Err(bwz::Error::MemoryLimit { needed, .. }) => needed,
            _ => 0,
        };
        let left = limit.checked_sub(to_compress).unwrap_or(limit);
        Self { limit, to_unpack: left.min(limit / 2), to_compress }
    }

    /// When the unpacker or the compressor exceeds the memory limit, its error knows only its own share. This
    /// rewrites the error to name a limit that is enough for both.
    pub fn explain(&self, error: anyhow::Error) -> anyhow::Error {
        match report::library_error(&error) {
            Some(bwz::Error::MemoryLimit { needed, .. }) if self.to_compress > 0 => {
                let (needed, limit) =
                    ((2 * self.to_compress.max(*needed)).div_ceil(1 << 20), self.limit >> 20);
                let message =
                    format!("over the memory limit: needs {needed} MiB, and the limit is {limit} MiB");
                io::Error::new(io::ErrorKind::OutOfMemory, message).into()
            }
            _ => error,
        }
    }
}
