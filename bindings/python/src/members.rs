//! The members of an archive whose original is a tar.

use std::sync::{Arc, Mutex, PoisonError};

use bwz::tar;
use pyo3::prelude::*;

use crate::reader::Reader;

/// A tar's list of members, which is read once and then serves every reader.
#[pyclass(frozen, module = "bwz._native")]
pub struct Members(Arc<tar::Members>);

#[pymethods]
impl Members {
    #[new]
    fn new(py: Python, reader: &Reader) -> PyResult<Self> {
        reader.ask(py, |archive| archive.members()).map(|members| Self(members.into()))
    }

    fn iterate(&self) -> MemberIterator {
        MemberIterator(Mutex::new(tar::Members::clone(&self.0).into_iter()))
    }

    /// Where the content of the file at `path` lies in the original, once `reader` has checked its headers.
    fn locate(&self, py: Python, reader: &Reader, path: Vec<u8>) -> PyResult<Option<(u64, u64)>> {
        let members = Arc::clone(&self.0);
        reader.ask(py, move |archive| {
            let Some(member) = members.find(path) else { return Ok(None) };
            let content = member.content_range();
            archive.read_ahead_to(content.start);
            member.open(archive).map(|_| Some((content.start, content.end)))
        })
    }
}

/// A member's name, type, size and link target.
type Listed = (Vec<u8>, &'static str, u64, Option<Vec<u8>>);

#[pyclass(frozen, module = "bwz._native")]
pub struct MemberIterator(Mutex<tar::IntoIter>);

#[pymethods]
impl MemberIterator {
    fn next(&self) -> Option<Listed> {
        let member = self.0.lock().unwrap_or_else(PoisonError::into_inner).next()?;
        Some((
            member.name().into(),
            member.kind().name(),
            member.size(),
            member.link_target().map(Into::into),
        ))
    }
}
