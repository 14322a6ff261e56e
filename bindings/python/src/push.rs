//! The incremental compressor and decompressor. Each keeps its output until that is taken, so an
//! interrupted call loses none.

use bwz::{Error, Format, Options, Status, Step};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes};

use crate::errors::exception;
use crate::guarded::Guarded;
use crate::relay::Relay;

/// The room for output in one step.
const ROOM: usize = 64 << 10;

/// Fewer bytes than this are coded in a moment.
const MIN_LONG: u64 = 64 << 10;

/// What a coder has given, and how its last step ended.
struct Output {
    bytes: Vec<u8>,
    room: Vec<u8>,
    status: Result<Status, Error>,
}

impl Output {
    fn new() -> Self {
        Self { bytes: Vec::new(), room: vec![0; ROOM], status: Ok(Status::NeedsInput) }
    }

    /// Steps through `input` until the coder stops or `most` bytes are held. Returns the input used.
    fn collect(
        &mut self,
        input: &[u8],
        most: usize,
        mut step: impl FnMut(&[u8], &mut [u8]) -> bwz::Result<Step>,
    ) -> usize {
        let mut used = 0;
        loop {
            let room = &mut self.room[..ROOM.min(most.saturating_sub(self.bytes.len()))];
            self.status = step(&input[used..], room).and_then(|step| {
                used += step.consumed;
                self.bytes.try_reserve(step.written).map_err(std::io::Error::from)?;
                self.bytes.extend(&room[..step.written]);
                Ok(step.status)
            });
            if !matches!(self.status, Ok(Status::OutputFull)) || self.bytes.len() >= most {
                return used;
            }
        }
    }

    fn check(&mut self) -> PyResult<Status> {
        match self.status {
            Ok(status) => Ok(status),
            Err(_) => std::mem::replace(&mut self.status, Ok(Status::NeedsInput))
                .map_err(|error| exception(error, None)),
        }
    }

    fn take<'py>(&mut self, py: Python<'py>, most: usize) -> Bound<'py, PyBytes> {
        PyBytes::new(py, self.bytes.drain(..most.min(self.bytes.len())).as_slice())
    }
}

struct Compressing {
    compressor: bwz::Compressor,
    output: Output,
    /// The stream has been ended, and no input has come since.
    is_ended: bool,
}

#[pyclass(frozen, module = "bwz._native")]
pub struct Compressor {
    state: Guarded<Compressing>,
    has_threads: bool,
}

#[pymethods]
impl Compressor {
    #[new]
    fn new(
        format: &str,
        level: Option<i64>,
        threads: usize,
        parity: Option<f64>,
        long: Option<usize>,
    ) -> PyResult<Self> {
        let mut options = Options::new().threads(threads).format(match format {
            "bwz" => Format::Bwz,
            "bz2" => Format::Bz2,
            _ => return Err(PyValueError::new_err(format!("format must be 'bwz' or 'bz2', not '{format}'"))),
        });
        match level {
            Some(level @ 1..=9) => options = options.level(level as u32),
            Some(level) => return Err(PyValueError::new_err(format!("level must be 1 to 9, not {level}"))),
            None => {}
        }
        let options = parity.into_iter().fold(options, Options::parity);
        let options = long.into_iter().fold(options, Options::long);
        let compressor = bwz::Compressor::with_options(&options).map_err(|error| exception(error, None))?;
        let state = Compressing { compressor, output: Output::new(), is_ended: false };
        Ok(Self { state: Guarded::new(state, Relay::new()), has_threads: threads != 1 })
    }

    /// Takes one step of moving all of `input` into the compressor, and what that gives onto `output`. With
    /// `ends_stream` it also ends the stream. Returns whether all that is done; until then, call it again.
    ///
    /// A call is short, and runs no Python code. So signal handlers run between calls, where they may raise, or
    /// even use this compressor, and every byte is still in exactly one place.
    fn advance(
        &self,
        py: Python,
        input: &Bound<PyByteArray>,
        output: &Bound<PyByteArray>,
        ends_stream: bool,
    ) -> PyResult<bool> {
        let mut held = self.state.hold(py)?;
        let Some(state) = held.poll(py)? else { return Ok(false) };
        state.output.check()?;
        if !state.output.bytes.is_empty() {
            output.call_method1("extend", (PyBytes::new(py, &state.output.bytes),))?;
            state.output.bytes.clear();
        }
        let data = input.to_vec();
        if data.is_empty() && (state.is_ended || !ends_stream) {
            return Ok(true);
        }
        input.resize(0)?;
        let total = state.compressor.total_in() + data.len() as u64;
        if self.has_threads && total >= MIN_LONG {
            self.state.tie_to_process();
        }
        state.is_ended = data.is_empty();
        let work = if state.is_ended { total } else { data.len() as u64 };
        held.start(py, work >= MIN_LONG, move |Compressing { compressor, output, is_ended }| {
            output.collect(&data, usize::MAX, |input, room| match is_ended {
                true => compressor.finish(room),
                false => compressor.compress(input, room),
            });
        })?;
        Ok(false)
    }
}

struct Decompressing {
    decompressor: bwz::Decompressor,
    /// The first `used` bytes of it have been taken.
    input: Vec<u8>,
    used: usize,
    output: Output,
}

#[pyclass(frozen, module = "bwz._native")]
pub struct Decompressor {
    state: Guarded<Decompressing>,
    has_threads: bool,
}

#[pymethods]
impl Decompressor {
    #[new]
    fn new(threads: usize) -> Self {
        let decompressor = bwz::Decompressor::with_options(&Options::new().threads(threads));
        let state = Decompressing { decompressor, input: Vec::new(), used: 0, output: Output::new() };
        Self { state: Guarded::new(state, Relay::new()), has_threads: threads != 1 }
    }

    /// Adds `data` to the input. Returns up to `most` bytes, whether more input is needed, and at the
    /// stream's end the input after it.
    fn decompress<'py>(
        &self,
        py: Python<'py>,
        data: &[u8],
        most: usize,
    ) -> PyResult<(Bound<'py, PyBytes>, bool, Option<Vec<u8>>)> {
        let mut held = self.state.hold(py)?;
        if self.has_threads {
            self.state.tie_to_process();
        }
        let mut state = held.get(py)?;
        if !data.is_empty() {
            state.input.drain(..std::mem::take(&mut state.used));
            state.input.try_reserve(data.len()).map_err(std::io::Error::from)?;
            state.input.extend(data);
        }
        if state.output.check()? != Status::StreamEnd {
            let is_long = (state.input.len() - state.used) as u64 >= MIN_LONG;
            state = held.work(py, is_long, move |state| {
                let Decompressing { decompressor, input, used, output } = state;
                *used +=
                    output.collect(&input[*used..], most, |input, room| decompressor.decompress(input, room));
            })?;
        }
        let status = state.output.check()?;
        let bytes = state.output.take(py, most);
        let status = if state.output.bytes.is_empty() { status } else { Status::OutputFull };
        let unused = (status == Status::StreamEnd).then(|| state.input[state.used..].to_vec());
        Ok((bytes, status == Status::NeedsInput, unused))
    }
}
