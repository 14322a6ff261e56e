//! Mending a damaged archive into a new file.

use std::fs::File;
use std::io::{self, BufWriter};
use std::path::PathBuf;

use bwz::Repair;
use pyo3::prelude::*;

use crate::source::Source;

/// Writes the mended archive to the file `draft`, and returns the ranges that were mended. A sound archive is
/// only checked, unless it `copies_sound`.
#[pyfunction]
pub fn repair(py: Python, source: &Source, draft: PathBuf, copies_sound: bool) -> PyResult<Vec<(u64, u64)>> {
    let options = source.options();
    source.run(py, move |bytes| {
        let repair = Repair::new(bytes, &options)?;
        if repair.mends().is_empty() && !copies_sound {
            repair.write_to(io::sink())?;
        } else {
            let file = File::create(draft)?;
            repair.write_to(BufWriter::new(&file))?;
            file.sync_all()?;
        }
        Ok(repair.mends().iter().map(|mend| (mend.range.start, mend.range.end)).collect())
    })
}
