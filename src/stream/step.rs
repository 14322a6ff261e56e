//! What a call on a [`Compressor`](super::Compressor) or a [`Decompressor`](super::Decompressor) did.

/// How far one call came.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub struct Step {
    /// The bytes that were taken from the front of the input. Pass the rest again.
    pub consumed: usize,
    /// The bytes that were put at the front of the output.
    pub written: usize,
    /// Why it stopped.
    pub status: Status,
}

/// Why a call stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// It has taken all the input, and has done what was asked.
    NeedsInput,
    /// There is more to give. Call again, with fresh room for output.
    OutputFull,
    /// A stream has ended, and all its output has been given. Further input starts another stream.
    StreamEnd,
}

impl Step {
    pub(super) const NONE: Self = Self { consumed: 0, written: 0, status: Status::NeedsInput };

    /// Copies as many of `bytes` as fit behind what this step has written to `output`, and returns how
    /// many.
    pub(super) fn write(&mut self, bytes: &[u8], output: &mut [u8]) -> usize {
        let count = bytes.len().min(output.len() - self.written);
        output[self.written..][..count].copy_from_slice(&bytes[..count]);
        self.written += count;
        count
    }

    pub(super) fn with(self, status: Status) -> Self {
        Self { status, ..self }
    }
}
