//! `bwz._native`: the parts of the Python module that need Rust.
//!
//! The package in `python/bwz` builds the interface of `bz2` on these. `_native.pyi` there lists them.

use pyo3::prelude::*;

mod errors;
mod guarded;
mod index;
mod members;
mod push;
mod reader;
mod relay;
mod repair;
mod search;
mod source;
mod task;

#[pymodule]
mod _native {
    #[pymodule_export]
    use crate::index::Index;
    #[pymodule_export]
    use crate::members::{MemberIterator, Members};
    #[pymodule_export]
    use crate::push::{Compressor, Decompressor};
    #[pymodule_export]
    use crate::reader::Reader;
    #[pymodule_export]
    use crate::repair::repair;
    #[pymodule_export]
    use crate::search::{Lines, count, locate};
    #[pymodule_export]
    use crate::source::Source;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
