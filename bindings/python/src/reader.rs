//! Reading the original, from the front or by an index.

use std::io::{BufRead, BufReader, Seek, SeekFrom};
use std::sync::mpsc::sync_channel;

use bwz::{Archive, Decoder, Error};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::guarded::Guarded;
use crate::index::Index;
use crate::relay::Relay;
use crate::source::{Connection, Source};
use crate::task::panicked;

/// Where the end of a read is not known, it reads ahead by this many times what has been read since the last
/// seek. So a short read decodes little, and a long one soon has all the threads.
const READ_AHEAD: u64 = 8;

struct Indexed {
    archive: Archive,
    /// The offset of the last seek, and the offset at which reading will stop, if that is known.
    start: u64,
    end: Option<u64>,
}

enum Way {
    Front(Box<Decoder<BufReader<Connection>>>),
    Indexed(Box<Indexed>),
}

struct Reading {
    way: Way,
    /// The bytes that can be read without decoding, or why there are none.
    ready: Result<usize, Error>,
}

impl Reading {
    fn original(&mut self) -> &mut dyn BufRead {
        match &mut self.way {
            Way::Front(decoder) => decoder,
            Way::Indexed(indexed) => &mut indexed.archive,
        }
    }

    fn decode(&mut self, wanted: usize) -> Result<usize, Error> {
        if let Way::Indexed(indexed) = &mut self.way {
            let position = indexed.archive.stream_position()?;
            let guess = position.saturating_add(wanted as u64 + READ_AHEAD * (position - indexed.start));
            indexed.archive.read_ahead_to(indexed.end.unwrap_or(guess));
        }
        Ok(self.original().fill_buf()?.len())
    }

    /// Forgets what was ready, since the caller is about to move the archive's position.
    fn indexed(&mut self) -> PyResult<&mut Indexed> {
        self.ready = Ok(0);
        let Way::Indexed(indexed) = &mut self.way else {
            return Err(PyValueError::new_err("this reader has no index"));
        };
        Ok(indexed)
    }
}

#[pyclass(frozen, module = "bwz._native")]
pub struct Reader {
    reading: Guarded<Reading>,
    source: Source,
}

impl Reader {
    fn new(way: Way, relay: Relay, source: &Source) -> Self {
        let reading = Guarded::new(Reading { way, ready: Ok(0) }, relay);
        reading.tie_to_process();
        Self { reading, source: source.clone() }
    }

    /// Runs `work` on the archive of a reader that has an index. Seek before reading again.
    pub fn ask<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&mut Archive) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let mut held = self.reading.hold(py)?;
        held.get(py)?.indexed()?;
        let (reply, answer) = sync_channel(1);
        held.work(py, self.source.is_long(), move |reading| {
            if let Way::Indexed(indexed) = &mut reading.way {
                _ = reply.send(work(&mut indexed.archive));
            }
        })?;
        answer.try_recv().map_err(|_| panicked())?.map_err(|error| self.source.exception(error))
    }
}

#[pymethods]
impl Reader {
    #[staticmethod]
    fn from_front(source: &Source) -> Self {
        let relay = Relay::new();
        let decoder = Decoder::with_options(source.connect(&relay).into_reader(), &source.options());
        Self::new(Way::Front(decoder.into()), relay, source)
    }

    #[staticmethod]
    fn by_index(index: &Index) -> PyResult<Self> {
        let relay = Relay::new();
        let indexed = Indexed { archive: index.reopen(&relay)?, start: 0, end: None };
        Ok(Self::new(Way::Indexed(indexed.into()), relay, &index.source))
    }

    /// Up to `most` bytes, and none only at the end.
    fn read<'py>(&self, py: Python<'py>, most: usize) -> PyResult<Bound<'py, PyBytes>> {
        let mut held = self.reading.hold(py)?;
        if matches!(held.get(py)?.ready, Ok(0)) {
            held.work(py, self.source.is_long(), move |reading| reading.ready = reading.decode(most))?;
        }
        let reading = held.get(py)?;
        let ready = std::mem::replace(&mut reading.ready, Ok(0));
        let ready = ready.map_err(|error| self.source.exception(error))?;
        let count = ready.min(most);
        let bytes = PyBytes::new(py, if count == 0 { &[] } else { &reading.original().fill_buf()?[..count] });
        reading.original().consume(count);
        reading.ready = Ok(ready - count);
        Ok(bytes)
    }

    /// An `end` promises that reading will go on up to there, and no further.
    fn seek(&self, py: Python, offset: u64, end: Option<u64>) -> PyResult<()> {
        let mut held = self.reading.hold(py)?;
        let indexed = held.get(py)?.indexed()?;
        (indexed.start, indexed.end) = (indexed.archive.seek(SeekFrom::Start(offset))?, end);
        Ok(())
    }

    fn line_offset(&self, py: Python, number: u64) -> PyResult<u64> {
        self.ask(py, move |archive| archive.line_offset(number))
    }

    fn share(&self, py: Python, share: u64, shares: u64) -> PyResult<(u64, u64)> {
        self.ask(py, move |archive| archive.share(share, shares).map(|range| (range.start, range.end)))
    }

    fn saved_index(&self, py: Python) -> PyResult<Vec<u8>> {
        self.ask(py, |archive| {
            let mut index = Vec::new();
            archive.save_index(&mut index).map(|()| index)
        })
    }
}
