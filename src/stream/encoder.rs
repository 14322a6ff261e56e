//! Compressing as a writer: a [`Compressor`] whose output goes to a `Write`.

use std::fmt;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek, SeekFrom, Write};
use std::time::{Duration, Instant};

use super::compressor::Goal;
use super::writing::MIN_READ_BY_WORKER;
use super::{Compressor, Options};
use crate::error::{Error, Result};
use crate::input::{Live, POLL_INTERVAL, READ_SIZE, Seekable};
use crate::system;

const HAS_WRITER: &str = "only the methods that take `self` remove the writer";

/// Compresses what is written to it.
///
/// Call [`finish`](Self::finish) to end the archive and learn of any error. Dropping the encoder
/// also ends it, silently. `flush` ends the current block early, which costs some compression.
///
/// After `WouldBlock` or `TimedOut` from the writer, a call can be repeated. After any other error,
/// every call gives that error, and nothing more is written.
///
/// ```
/// use std::io::Write;
///
/// let mut encoder = bwz::Encoder::new(Vec::new());
/// encoder.write_all(b"banana")?;
/// let archive = encoder.finish()?;
/// assert_eq!(bwz::decompress(&archive)?, b"banana");
/// # Ok::<(), bwz::Error>(())
/// ```
pub struct Encoder<W: Write> {
    out: Option<W>,
    compressor: Compressor,
}

impl<W: Write> Encoder<W> {
    /// An encoder with the default options.
    pub fn new(writer: W) -> Self {
        Self { out: Some(writer), compressor: Compressor::new() }
    }

    /// An encoder with the given options. Fails with [`Error::InvalidInput`] if they are out of range.
    pub fn with_options(writer: W, options: &Options) -> Result<Self> {
        Ok(Self { out: Some(writer), compressor: Compressor::with_options(options)? })
    }

    /// Ends the archive, flushes the writer and returns it.
    pub fn finish(mut self) -> Result<W> {
        let ended = self.end_stream();
        let writer = self.into_inner();
        ended.map(|()| writer)
    }

    /// Ends the stream and flushes the writer, so that all that has been written is a whole archive.
    /// Further bytes start another stream, as if archives were joined with `cat`.
    pub fn end_stream(&mut self) -> Result<()> {
        self.send_and_flush(Goal::End)
    }

    /// Stops without ending the archive, so that what was written reads as truncated.
    ///
    /// Use it when the input has failed. Dropping would make a part look like the whole.
    pub fn abandon(self) {
        self.into_inner();
    }

    /// [Abandons](Self::abandon) the archive and returns the writer. To end it, use [`finish`](Self::finish).
    pub fn into_inner(mut self) -> W {
        self.out.take().expect(HAS_WRITER)
    }

    /// The writer.
    pub fn get_ref(&self) -> &W {
        self.out.as_ref().expect(HAS_WRITER)
    }

    /// The writer. Whatever else is written to it lands in the middle of the archive.
    pub fn get_mut(&mut self) -> &mut W {
        self.out.as_mut().expect(HAS_WRITER)
    }

    /// The bytes that have been written to the encoder.
    pub fn total_in(&self) -> u64 {
        self.compressor.total_in()
    }

    /// The bytes that it has written.
    pub fn total_out(&self) -> u64 {
        self.compressor.total_out()
    }

    /// Compresses the rest of `file`. Call [`finish`](Self::finish) afterwards, or
    /// [`abandon`](Self::abandon) if it fails; it cannot be repeated.
    ///
    /// The worker threads read the blocks of a large regular file for themselves. That takes less time and
    /// memory than [`io::copy`], and gives the same archive. It may end the current block.
    pub fn copy_file(&mut self, mut file: &File) -> Result<()> {
        let len = system::regular_len(file).unwrap_or(0);
        if len >= MIN_READ_BY_WORKER as u64 && Seekable::suits(file) {
            let source = Seekable::new(file.try_clone()?)?;
            let mut offset = 0;
            while let Some(taken) = self.compressor.take_from(&source, offset)? {
                offset += taken as u64;
                self.send(Goal::Finished)?;
            }
            // On Windows the workers' reads move the file's position, so the rest is read by offset too.
            if offset > 0 {
                self.write_all(&source.read_at(offset, (source.len - offset) as usize)?)?;
                offset = source.len;
                self.send(Goal::All)?;
            }
            file.seek(SeekFrom::Start(offset))?;
        }
        let size = if len == 0 { READ_SIZE } else { len.min(READ_SIZE as u64) as usize };
        let mut input = BufReader::with_capacity(size, file);
        loop {
            match input.fill_buf() {
                Ok([]) => return Ok(()),
                Ok(bytes) => {
                    let count = self.write(bytes)?;
                    input.consume(count);
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error.into()),
            }
        }
    }

    /// Compresses all of `input`, and writes each block as soon as it is finished, even while the
    /// input is silent. Call [`finish`](Self::finish) afterwards.
    ///
    /// With a `flush_timeout`, it [ends the stream](Self::end_stream) whenever a byte has waited that long.
    pub fn copy_live(&mut self, input: &mut Live, flush_timeout: Option<Duration>) -> Result<()> {
        let mut deadline: Option<Instant> = None;
        let mut flushed = self.total_out();
        loop {
            let until_deadline = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
            let poll = (self.compressor.is_busy() || flushed < self.total_out()).then_some(POLL_INTERVAL);
            if until_deadline == Some(Duration::ZERO) {
                self.end_stream()?;
                deadline = None;
            } else if input.wait(until_deadline.into_iter().chain(poll).min()) {
                let bytes = input.fill_buf()?;
                if bytes.is_empty() {
                    return Ok(());
                }
                deadline = deadline.or_else(|| Instant::now().checked_add(flush_timeout?));
                let count = self.write(bytes)?;
                input.consume(count);
            } else {
                self.send_and_flush(Goal::Finished)?;
                flushed = self.total_out();
            }
        }
    }

    /// Writes the archive's bytes until `goal` is reached.
    fn send(&mut self, goal: Goal) -> Result<()> {
        while let bytes @ [_, ..] = self.compressor.next_bytes(goal)? {
            let written = match self.out.as_mut().expect(HAS_WRITER).write(bytes) {
                Ok(0) => Err(Error::Io(io::ErrorKind::WriteZero.into())),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => Ok(0),
                written => written.map_err(Error::from),
            };
            let count = self.compressor.failure.note(written)?;
            self.compressor.advance(count);
        }
        Ok(())
    }

    fn send_and_flush(&mut self, goal: Goal) -> Result<()> {
        self.send(goal)?;
        let flushed = self.get_mut().flush().map_err(Error::from);
        self.compressor.failure.note(flushed)
    }
}

impl<W: Write> Write for Encoder<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut taken = 0;
        self.send(Goal::Finished)?;
        while taken == 0 && !bytes.is_empty() {
            taken = self.compressor.take_in(bytes)?;
            match self.send(Goal::Finished) {
                // The input has been taken, and an error would make the caller write it again. The next
                // call meets the full writer instead.
                Err(error) if error.is_transient() && taken > 0 => {}
                sent => sent?,
            }
        }
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(self.send_and_flush(Goal::All)?)
    }
}

impl<W: Write> Drop for Encoder<W> {
    fn drop(&mut self) {
        // After a panic the input is probably incomplete, and the archive should say so.
        if self.out.is_some() && !std::thread::panicking() {
            let _ = self.end_stream();
        }
    }
}

impl<W: Write> fmt::Debug for Encoder<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encoder").finish_non_exhaustive()
    }
}
