//! The library's one error type.

use std::sync::atomic::{AtomicBool, Ordering};
use std::{fmt, io};

/// A `Result` whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Where in an archive a fault was found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The block's number, counted from 1 over the whole file, if the fault is in a block.
    pub block: Option<u64>,
    /// The offset in the archive of the block or unit that holds the fault.
    pub offset: u64,
}

impl Place {
    pub(crate) fn offset(offset: u64) -> Self {
        Self { block: None, offset }
    }

    pub(crate) fn block(number: u64, offset: u64) -> Self {
        Self { block: Some(number), offset }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.block {
            Some(block) => write!(f, "in block {block} at offset {}", self.offset),
            None => write!(f, "at offset {}", self.offset),
        }
    }
}

/// Everything that can go wrong.
///
/// The `Read` and `Write` adapters wrap it in an [`io::Error`]; `Error::from` unwraps it again.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The source or the sink failed.
    #[error(transparent)]
    Io(io::Error),
    /// An option, a pattern or an argument is not acceptable.
    #[error("{0}")]
    InvalidInput(String),
    /// The input is neither `.bwz` nor `.bz2`.
    #[error("not a bwz or bzip2 archive{}", looks_like.map(|name| format!(" (it looks like {name})")).unwrap_or_default())]
    #[non_exhaustive]
    NotAnArchive {
        /// What the input seems to be instead, such as `"gzip"`.
        looks_like: Option<&'static str>,
    },
    /// A later release wrote the archive.
    #[error("the archive has format version {version}, which needs a newer version of bwz")]
    #[non_exhaustive]
    NewerVersion {
        /// The version that the archive states.
        version: u8,
    },
    /// A later release wrote a block: its header is sound, but names a method that this one lacks.
    #[error("the archive has a block of method {method} (0x{method:02x}), which needs a newer bwz")]
    #[non_exhaustive]
    NewerMethod {
        /// The method's byte.
        method: u8,
    },
    /// The archive ends early.
    #[error("truncated {place}: the archive ends early")]
    #[non_exhaustive]
    Truncated {
        /// The unit that is cut short or missing.
        place: Place,
    },
    /// A checksum does not match.
    #[error("damaged {place}: wrong checksum for {what}")]
    #[non_exhaustive]
    Checksum {
        /// Where the checksum stands.
        place: Place,
        /// What it covers.
        what: &'static str,
    },
    /// The archive breaks a rule of its format.
    #[error("damaged {place}: {what}")]
    #[non_exhaustive]
    Corrupt {
        /// Where the fault is.
        place: Place,
        /// The rule that is broken.
        what: &'static str,
    },
    /// Bytes other than zero padding follow a complete `.bwz` archive, or more data than can be
    /// ignored follows a `.bz2`.
    #[error("trailing data at offset {offset}, after the end of the archive")]
    #[non_exhaustive]
    TrailingData {
        /// The offset of the first such byte.
        offset: u64,
    },
    /// The saved index of a `.bz2` is stale or damaged. The archive can still be opened without it.
    #[error("the saved index cannot be used: {why}")]
    #[non_exhaustive]
    UnusableIndex {
        /// What is wrong with it.
        why: &'static str,
    },
    /// One thread would need more memory than the limit allows.
    #[error("over the memory limit: needs {} MiB, and the limit is {} MiB", needed.div_ceil(1 << 20), limit >> 20)]
    #[non_exhaustive]
    MemoryLimit {
        /// The bytes needed.
        needed: u64,
        /// The limit in bytes.
        limit: u64,
    },
    /// The output would be larger than the caller allows.
    #[error("over the output limit of {limit} bytes")]
    #[non_exhaustive]
    OutputLimit {
        /// The limit in bytes.
        limit: u64,
    },
    /// A text is too long to be indexed in memory.
    #[error("too large to index: the limit is {limit} bytes")]
    #[non_exhaustive]
    TooLarge {
        /// The longest text that can be indexed.
        limit: u64,
    },
    /// A block that was just compressed did not decode to its input.
    #[error("verification failed: a compressed block does not decode to its input")]
    VerificationFailed,
    /// Members were asked for, and the original is no tar.
    #[error("not a tar")]
    NotATar,
    /// The tar is cut short or damaged, or disagrees with the archive's table of its members.
    #[error("bad tar at offset {offset} of the original: {what}")]
    #[non_exhaustive]
    InvalidTar {
        /// Where in the original the fault is.
        offset: u64,
        /// What is wrong.
        what: &'static str,
    },
}

impl Error {
    /// Whether the data is at fault (damaged, cut short or foreign), and not the caller or the system.
    pub fn is_bad_data(&self) -> bool {
        matches!(
            self,
            Self::NotAnArchive { .. }
                | Self::NewerVersion { .. }
                | Self::NewerMethod { .. }
                | Self::Truncated { .. }
                | Self::Checksum { .. }
                | Self::Corrupt { .. }
                | Self::TrailingData { .. }
                | Self::NotATar
                | Self::InvalidTar { .. }
        )
    }

    /// Whether a source or a sink only has nothing to give or no room yet, and may be tried again.
    pub(crate) fn is_transient(&self) -> bool {
        use io::ErrorKind::{TimedOut, WouldBlock};
        matches!(self, Self::Io(error) if matches!(error.kind(), WouldBlock | TimedOut))
    }

    /// The same error once more. Of an I/O error, the kind, the code and the message are kept.
    pub(crate) fn again(&self) -> Self {
        match *self {
            Self::Io(ref error) => Self::Io(match error.raw_os_error() {
                Some(code) => io::Error::from_raw_os_error(code),
                None => io::Error::new(error.kind(), error.to_string()),
            }),
            Self::InvalidInput(ref message) => Self::InvalidInput(message.clone()),
            Self::NotAnArchive { looks_like } => Self::NotAnArchive { looks_like },
            Self::NewerVersion { version } => Self::NewerVersion { version },
            Self::NewerMethod { method } => Self::NewerMethod { method },
            Self::Truncated { place } => Self::Truncated { place },
            Self::Checksum { place, what } => Self::Checksum { place, what },
            Self::Corrupt { place, what } => Self::Corrupt { place, what },
            Self::TrailingData { offset } => Self::TrailingData { offset },
            Self::UnusableIndex { why } => Self::UnusableIndex { why },
            Self::MemoryLimit { needed, limit } => Self::MemoryLimit { needed, limit },
            Self::OutputLimit { limit } => Self::OutputLimit { limit },
            Self::TooLarge { limit } => Self::TooLarge { limit },
            Self::VerificationFailed => Self::VerificationFailed,
            Self::NotATar => Self::NotATar,
            Self::InvalidTar { offset, what } => Self::InvalidTar { offset, what },
        }
    }

    // The codecs do not know where their bytes came from. They leave the place blank, and the
    // framing fills it in with `at`.

    pub(crate) fn corrupt(what: &'static str) -> Self {
        Self::Corrupt { place: Place::default(), what }
    }

    pub(crate) fn checksum(what: &'static str) -> Self {
        Self::Checksum { place: Place::default(), what }
    }

    pub(crate) fn truncated() -> Self {
        Self::Truncated { place: Place::default() }
    }

    pub(crate) fn at(mut self, here: Place) -> Self {
        if let Self::Truncated { place } | Self::Checksum { place, .. } | Self::Corrupt { place, .. } =
            &mut self
        {
            *place = here;
        }
        self
    }
}

/// Remembers an error, so that whatever has failed once keeps failing in the same way.
#[derive(Default)]
pub(crate) struct Failure(Option<Error>);

impl Failure {
    pub fn check(&self) -> Result<()> {
        self.0.as_ref().map_or(Ok(()), |error| Err(error.again()))
    }

    /// Passes `result` on, and remembers its error unless that [is transient](Error::is_transient).
    pub fn note<T>(&mut self, result: Result<T>) -> Result<T> {
        result.inspect_err(|error| self.0 = (!error.is_transient()).then(|| error.again()))
    }
}

/// Fails with [`Error::Corrupt`] unless `rule` holds.
pub(crate) fn require(rule: bool, otherwise: &'static str) -> Result<()> {
    if rule { Ok(()) } else { Err(Error::corrupt(otherwise)) }
}

/// Makes a fuzz build take every checksum for right, so that mutated input reaches the codecs behind it. Other
/// builds ignore it.
pub(crate) static SKIPS_CHECKSUMS: AtomicBool = AtomicBool::new(false);

/// Compares a stored checksum with a computed one.
pub(crate) fn check_crc(stored: u32, computed: u32, what: &'static str) -> Result<()> {
    let is_skipped = cfg!(fuzzing) && SKIPS_CHECKSUMS.load(Ordering::Relaxed);
    if stored == computed || is_skipped { Ok(()) } else { Err(Error::checksum(what)) }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        error.downcast::<Self>().unwrap_or_else(Self::Io)
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match error {
            Error::Io(error) => return error,
            Error::Truncated { .. } => io::ErrorKind::UnexpectedEof,
            Error::InvalidInput(_) => io::ErrorKind::InvalidInput,
            Error::MemoryLimit { .. } => io::ErrorKind::OutOfMemory,
            _ if error.is_bad_data() => io::ErrorKind::InvalidData,
            _ => io::ErrorKind::Other,
        };
        Self::new(kind, error)
    }
}
