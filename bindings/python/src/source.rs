//! Where an archive's bytes come from: a file, a `bytes`, or a Python file object.
//!
//! A [`Source`] is read by offset, through any number of [`Connection`]s. So readers do not disturb each
//! other, in one process or across a `fork`.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::mpsc::sync_channel;
use std::sync::{Arc, Mutex};

use bwz::{Error, Options, ReadAt};
use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::relay::{Post, Relay};
use crate::{errors, task};

/// An archive of fewer bytes than this is read in a moment.
const MIN_LONG: u64 = 32 << 10;

/// Read from its front, a file object of known size is asked for this much at once. Each read may be a request.
const OBJECT_READ_SIZE: u64 = 8 << 20;

/// A Python function of an offset and a length, and the exception that it last raised.
struct Function {
    read_at: Py<PyAny>,
    raised: Mutex<Option<PyErr>>,
}

#[derive(Clone)]
enum Bytes {
    File(Arc<File>),
    Memory(Arc<PyBackedBytes>),
    Python(Arc<Function>),
}

#[pyclass(frozen, module = "bwz._native")]
#[derive(Clone)]
pub struct Source {
    bytes: Bytes,
    name: Option<String>,
    /// Unknown for a file object that is only read from its front.
    len: Option<u64>,
    threads: usize,
}

#[pymethods]
impl Source {
    #[staticmethod]
    fn from_path(path: PathBuf, threads: usize) -> PyResult<Self> {
        let name = path.display().to_string();
        let opened = File::open(&path).and_then(|file| Ok((file.metadata()?.len(), file)));
        let (len, file) = opened.map_err(|error| errors::exception(error.into(), Some(&name)))?;
        Ok(Self { bytes: Bytes::File(file.into()), name: Some(name), len: Some(len), threads })
    }

    #[staticmethod]
    fn from_bytes(bytes: PyBackedBytes, threads: usize) -> Self {
        Self { len: Some(bytes.len() as u64), bytes: Bytes::Memory(bytes.into()), name: None, threads }
    }

    #[staticmethod]
    fn from_function(read_at: Py<PyAny>, name: Option<String>, len: Option<u64>, threads: usize) -> Self {
        Self {
            bytes: Bytes::Python(Function { read_at, raised: Mutex::default() }.into()),
            name,
            len,
            threads,
        }
    }

    /// Fails unless it starts as an archive does.
    fn check(&self, py: Python) -> PyResult<()> {
        self.run(py, |connection| {
            let mut start = Vec::new();
            connection.take(16).read_to_end(&mut start)?;
            if bwz::Format::detect(&start).is_some() { Ok(()) } else { bwz::decompress(&start).map(drop) }
        })
    }
}

impl Source {
    pub fn options(&self) -> Options {
        Options::new().threads(self.threads)
    }

    /// A reader at the source's start. Reads of a file object wait until `relay` is served.
    pub fn connect(&self, relay: &Relay) -> Connection {
        Connection { source: self.clone(), post: relay.post(), position: 0 }
    }

    /// Whether work on it must be a [task](task::Task): because it takes a while, or because Python's thread
    /// has to serve its reads.
    pub fn is_long(&self) -> bool {
        matches!(self.bytes, Bytes::Python(_)) || self.len.is_some_and(|len| len >= MIN_LONG)
    }

    /// Runs `work` on a new connection, which is of no use afterwards.
    pub fn run<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(Connection) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let relay = Relay::new();
        let connection = self.connect(&relay);
        task::run(py, relay, self.is_long(), || work(connection))?.map_err(|error| self.exception(error))
    }

    /// The exception for an error in reading it. If the file object raised one, it is that.
    pub fn exception(&self, error: Error) -> PyErr {
        if let (Bytes::Python(function), Error::Io(_)) = (&self.bytes, &error)
            && let Ok(Some(raised)) = function.raised.lock().map(|mut raised| raised.take())
        {
            return raised;
        }
        errors::exception(error, self.name.as_deref())
    }
}

pub struct Connection {
    source: Source,
    post: Post,
    position: u64,
}

impl Connection {
    /// For reading from the front. A buffer without capacity passes every read on.
    pub fn into_reader(self) -> BufReader<Self> {
        let size = self.source.len.filter(|_| self.is_remote()).map_or(0, |len| len.min(OBJECT_READ_SIZE));
        BufReader::with_capacity(size as usize, self)
    }

    /// Has Python's thread call `function`, and waits for its answer.
    fn call(&self, function: &Arc<Function>, offset: u64, len: usize) -> io::Result<Vec<u8>> {
        let (reply, answer) = sync_channel(1);
        let function = Arc::clone(function);
        let call = move |py: Python| {
            let read =
                || Ok(function.read_at.bind(py).call1((offset, len))?.extract::<PyBackedBytes>()?.to_vec());
            let bytes = match read() as PyResult<_> {
                Err(interrupt) if !interrupt.is_instance_of::<PyException>(py) => return Err(interrupt),
                Err(error) => {
                    let cause = io::Error::other(format!("reading failed: {error}"));
                    _ = function.raised.lock().map(|mut raised| raised.replace(error));
                    Err(cause)
                }
                Ok(bytes) => Ok(bytes),
            };
            _ = reply.send(bytes);
            Ok(())
        };
        self.post.send(Some(Box::new(call))).map_err(|_| task::given_up())?;
        answer.recv().map_err(|_| task::given_up())?
    }
}

impl ReadAt for Connection {
    fn size(&self) -> io::Result<u64> {
        Ok(self.source.len.ok_or(io::ErrorKind::NotSeekable)?)
    }

    fn read_at(&self, room: &mut [u8], offset: u64) -> io::Result<usize> {
        task::check_wanted()?;
        match &self.source.bytes {
            Bytes::File(file) => ReadAt::read_at(&**file, room, offset),
            Bytes::Memory(bytes) => (&bytes[offset.min(bytes.len() as u64) as usize..]).read(room),
            Bytes::Python(function) => self.call(function, offset, room.len())?.as_slice().read(room),
        }
    }

    /// Nothing says what is behind a file object, and even a local one is slow to reach from a worker.
    fn is_remote(&self) -> bool {
        matches!(self.source.bytes, Bytes::Python(_))
    }
}

impl Read for Connection {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        let count = self.read_at(room, self.position)?;
        // Without this check, an archive that was cut between two streams would pass for whole.
        if count == 0 && !room.is_empty() && self.source.len.is_some_and(|len| self.position < len) {
            return Err(io::Error::other("the file shrank while it was being read"));
        }
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Connection {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.size()?.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
