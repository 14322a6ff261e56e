//! What the fuzz targets share. `docs/fuzzing.md` describes them.

mod block;
mod input;
mod seeds;
mod writer;

pub use block::Block;
pub use input::{Edit, Input, put_counted};
pub use seeds::{one_span, sample_texts, write_seeds};
pub use writer::Writer;

/// The most text that any run decodes.
pub const OUTPUT_LIMIT: u64 = 1 << 16;

/// No threads, and limits under which a forged size is refused before it costs any time.
pub fn options() -> bwz::Options {
    bwz::Options::new().threads(1).memory_limit(6 << 20).output_limit(OUTPUT_LIMIT)
}
