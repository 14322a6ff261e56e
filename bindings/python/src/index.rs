//! An archive's list of blocks, read once and shared by all its readers and searches.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use bwz::Archive;
use pyo3::prelude::*;

use crate::relay::Relay;
use crate::source::Source;

#[pyclass(frozen, module = "bwz._native")]
pub struct Index {
    /// It is only ever reopened, so it has no threads, and survives a `fork`.
    archive: Mutex<Archive>,
    pub source: Source,
}

#[pymethods]
impl Index {
    /// The archive's own index, or the `saved` one. `None` if it has neither.
    #[staticmethod]
    fn find(py: Python, source: &Source, saved: Option<PathBuf>) -> PyResult<Option<Self>> {
        let options = source.options();
        let archive = source.run(py, move |bytes| Archive::by_index(bytes, saved.as_deref(), &options))?;
        Ok(archive.map(|archive| Self { archive: archive.into(), source: source.clone() }))
    }

    /// Lists the blocks by any means, which for a `.bz2` is decoding it.
    #[staticmethod]
    fn build(py: Python, source: &Source) -> PyResult<Self> {
        let options = source.options();
        let archive = source.run(py, move |bytes| Archive::from_source(bytes, &options))?;
        Ok(Self { archive: archive.into(), source: source.clone() })
    }

    /// Where the saved index of the archive at `path` belongs.
    #[staticmethod]
    fn path_beside(path: PathBuf) -> std::ffi::OsString {
        Archive::index_path(path).into()
    }

    fn size(&self) -> u64 {
        self.archive().original_size()
    }

    fn parity_size(&self) -> u64 {
        self.archive().parity_size()
    }

    fn newline_count(&self) -> u64 {
        self.archive().newline_count()
    }
}

impl Index {
    /// It is locked only under the GIL, so never at a `fork`.
    fn archive(&self) -> MutexGuard<'_, Archive> {
        self.archive.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A reader of its own, whose reads of a file object go through `relay`.
    pub fn reopen(&self, relay: &Relay) -> PyResult<Archive> {
        self.archive().reopen(self.source.connect(relay)).map_err(|error| self.source.exception(error))
    }
}
