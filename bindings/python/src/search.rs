//! Searches. Each has a reader of its own, so none shares threads or a position with another.

use std::io::BufReader;
use std::ops::ControlFlow;

use bwz::search::{Line, Query, Searcher};
use bwz::{Archive, Error, Options};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::guarded::Guarded;
use crate::index::Index;
use crate::relay::Relay;
use crate::source::{Connection, Source};
use crate::task::{self, Task};

/// What a search reads. With its index, an archive is read only where it is needed. Without one it is read
/// from the front, which also finds the hits before any damage.
enum Input {
    Indexed(Box<Archive>),
    Front(Box<(BufReader<Connection>, Options)>),
}

impl Input {
    fn new(source: &Source, index: Option<&Index>, relay: &Relay) -> PyResult<Self> {
        Ok(match index {
            Some(index) => Self::Indexed(index.reopen(relay)?.into()),
            None => Self::Front((source.connect(relay).into_reader(), source.options()).into()),
        })
    }

    fn searcher(self) -> Searcher<'static> {
        match self {
            Self::Indexed(archive) => archive.searcher(),
            Self::Front(front) => Searcher::new(front.0, &front.1),
        }
    }
}

fn search<T: Send + 'static>(
    py: Python,
    source: &Source,
    index: Option<&Index>,
    work: impl FnOnce(Searcher) -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    let relay = Relay::new();
    let input = Input::new(source, index, &relay)?;
    task::run(py, relay, source.is_long(), || work(input.searcher()))?
        .map_err(|error| source.exception(error))
}

#[pyfunction]
pub fn count(py: Python, source: &Source, index: Option<&Index>, pattern: PyBackedBytes) -> PyResult<u64> {
    search(py, source, index, |searcher| Ok(searcher.count(&[pattern])?.counts[0]))
}

#[pyfunction]
pub fn locate(
    py: Python,
    source: &Source,
    index: Option<&Index>,
    pattern: PyBackedBytes,
) -> PyResult<Vec<u64>> {
    search(py, source, index, move |searcher| {
        let mut offsets = Vec::new();
        searcher.locate(&pattern, |offset| {
            offsets.push(offset);
            ControlFlow::Continue(())
        })?;
        Ok(offsets)
    })
}

/// The settings of `Archive.grep`, by name.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Settings {
    patterns: Vec<PyBackedBytes>,
    is_text: bool,
    fixed: bool,
    ignore_case: bool,
    whole_words: bool,
    invert: bool,
    before: u64,
    after: u64,
}

type Switch = fn(Query) -> Query;

impl Settings {
    fn query(self) -> Query {
        let query = if self.fixed { Query::literal(self.patterns) } else { Query::regex(self.patterns) };
        let switches: [(bool, Switch); 4] = [
            (self.is_text, Query::utf8),
            (self.ignore_case, if self.is_text { Query::ignore_case } else { Query::ignore_ascii_case }),
            (self.whole_words, Query::whole_words),
            (self.invert, Query::invert),
        ];
        let query = query.context(self.before, self.after);
        switches.into_iter().fold(query, |query, (is_on, switch)| if is_on { switch(query) } else { query })
    }
}

/// A line's number, offset and text, and whether it is selected.
type Found = (u64, u64, Vec<u8>, bool);

/// A search that runs a little ahead of its iterator, and ends when that is dropped.
#[pyclass(frozen, module = "bwz._native")]
pub struct Lines {
    /// `None` marks the end.
    task: Guarded<Task<Result<Option<Found>, Error>>>,
    source: Source,
}

#[pymethods]
impl Lines {
    #[new]
    fn new(py: Python, source: &Source, index: Option<&Index>, settings: Settings) -> PyResult<Self> {
        let query = settings.query();
        py.detach(|| query.validate()).map_err(|error| source.exception(error))?;
        let relay = Relay::new();
        let input = Input::new(source, index, &relay)?;
        let task = Task::start(&relay, move |results| {
            let report = input.searcher().lines(&query, |Line { number, offset, text, selected, .. }| {
                let is_wanted = results.send(Ok(Some((number, offset, text.into_owned(), selected))));
                if is_wanted { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            });
            results.send(report.map(|_| None));
        })?;
        let task = Guarded::new(task, relay);
        task.tie_to_process();
        Ok(Self { task, source: source.clone() })
    }

    /// The next line. After `None` or an error, there are no more to ask for.
    fn next(&self, py: Python) -> PyResult<Option<Found>> {
        let mut held = self.task.hold(py)?;
        let (task, relay) = held.with_relay(py)?;
        task.next(py, relay)?.map_err(|error| self.source.exception(error))
    }
}
