//! Compressing, decompressing or testing one file, without ever losing it.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use bwz::{Decoder, Encoder, Format, Live, Loss, Options};

use super::{Action, Job, folder, names, progress};
use crate::cli::input::{self, Listed};
use crate::cli::output::Output;
use crate::cli::report::{self, Foreign, Status};
use crate::cli::system::{self, Attributes, Blocking, FileInfo};

const READ_SIZE: u64 = 128 << 10;

/// Enough bytes to tell the formats apart.
const MAGIC_SIZE: u64 = 4;

/// One file's turn. Its messages wait here, so that files done in parallel report in order.
pub(super) struct Task<'a> {
    pub job: &'a Job,
    pub path: &'a Path,
    pub messages: Vec<String>,
    pub status: Status,
    /// The output does not stand for all of the input.
    keep_input: bool,
    pub over_memory_limit: bool,
}

/// Copies a buffer at a time, and returns the bytes copied.
pub fn pour(mut from: impl BufRead, to: &mut impl Write) -> io::Result<u64> {
    let mut total = 0;
    loop {
        let len = match from.fill_buf() {
            Ok([]) => return Ok(total),
            Ok(bytes) => to.write_all(bytes).map(|()| bytes.len())?,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => 0,
            Err(error) => return Err(error),
        };
        from.consume(len);
        total += len as u64;
    }
}

impl<'a> Task<'a> {
    pub fn run(job: &'a Job, file: &'a Listed, options: &Options) -> Self {
        let mut task = Self {
            job,
            path: &file.path,
            messages: Vec::new(),
            status: Status::Success,
            keep_input: false,
            over_memory_limit: false,
        };
        if let Err(error) = task.work(file, options) {
            task.messages.push(format!("{error:#}"));
            task.status = Status::of(&error);
            task.over_memory_limit =
                matches!(report::library_error(&error), Some(bwz::Error::MemoryLimit { .. }));
        }
        task
    }

    fn warn(&mut self, message: impl Into<String>) {
        self.messages.extend((!self.job.common.quiet).then(|| message.into()));
    }

    fn work(&mut self, listed: &Listed, options: &Options) -> Result<()> {
        let job = self.job;
        let started = Instant::now();
        let target = self.target(listed)?;
        let file = if matches!(job.action, Action::Compress(_)) {
            input::open(self.path)
        } else {
            input::open_compressed(self.path)
        }?;
        if listed.walked && matches!(job.action, Action::Compress(_)) && input::format_of(&file).is_some() {
            return Ok(());
        }
        let before = FileInfo::of(&file)?;
        progress::now_reading(self.path);
        if job.action == Action::Test {
            let (read, len) = self.decompress(file, &mut io::sink(), options)?;
            self.summarize("ok", len, read, started);
            return Ok(());
        }

        if let (Some(root), Some(target)) = (&job.target.output_dir, &target) {
            folder::prepare(root, target, listed, job.target.removes())?;
        }
        let is_named_file = before.is_file() && !input::is_stdin(self.path);
        let attributes = (is_named_file && target.is_some()).then(|| Attributes::of(&file)).transpose()?;
        let mut output =
            Output::create(target.as_deref(), job.target.output.is_some(), job.target.force, &before)?;
        if job.action == Action::Decompress {
            if !job.target.no_sparse {
                output.leave_holes();
            }
            let (read, len) = self.decompress(file, &mut output, options)?;
            if len == 0 && self.status == Status::BadData && target.as_deref().is_some_and(Path::exists) {
                // A recovery that saved nothing has nothing to put in the old file's place.
                return Ok(());
            }
            if let Some(guess) = target.filter(|_| {
                names::original(self.path, job.suffixes()).is_none() && job.target.output.is_none()
            }) {
                self.warn(format!("has no known suffix, so its output is {}", report::name(guess)));
            }
            self.summarize("decompressed", len, read, started);
        } else {
            ensure!(!output.is_terminal(), "will not write compressed data to a terminal (see bwz --help)");
            let len = self.compress(file, &mut output, options)?;
            self.summarize("compressed", len, output.written, started);
        }

        let remove = job.target.removes() && is_named_file && output.is_file() && !self.keep_input;
        output.commit(attributes.as_ref(), remove)?.into_iter().for_each(|warning| self.warn(warning));
        if remove {
            self.remove_input(&before)?;
        } else if job.target.removes() && !input::is_stdin(self.path) && !job.as_bzip2 {
            self.warn("not removed, because no file now holds all of it");
        }
        Ok(())
    }

    /// The output's path, or `None` for standard output. Refuses inputs that should be left alone.
    fn target(&self, listed: &Listed) -> Result<Option<PathBuf>> {
        let job = self.job;
        let path = self.path;
        let named = job.target.output.as_deref().filter(|output| !input::is_stdin(output));
        if input::is_stdin(path) {
            return Ok(named.map(Path::to_owned));
        }
        let metadata = FileInfo::at(path)?;
        ensure!(
            !metadata.is_dir(),
            "is a directory{}",
            if job.as_bzip2 { "" } else { "; use -r for the files in it" }
        );

        let is_named_archive =
            matches!(job.action, Action::Compress(_)) && names::original(path, job.suffixes()).is_some();
        ensure!(!(is_named_archive && job.as_bzip2), "already has the suffix of an archive");
        if job.action == Action::Test || job.writes_stdout() {
            return Ok(None);
        }
        if !job.target.force {
            ensure!(metadata.is_file() || named.is_some(), "is not a regular file; use -c or -f");
            if job.target.removes() || job.as_bzip2 {
                ensure!(!path.is_symlink(), "is a symbolic link; use -c or -f");
                ensure!(!metadata.has_other_links(), "has other hard links; use -c or -f");
            }
            ensure!(
                !is_named_archive || named.is_some(),
                "already has the suffix of an archive; use -f to compress it again"
            );
        }
        Ok(Some(named.map_or_else(|| job.default_target(listed), Path::to_owned)))
    }

    /// Returns the bytes that were read.
    fn compress(&self, file: File, output: &mut Output, options: &Options) -> Result<u64> {
        let mut encoder = Encoder::with_options(output, options)?;
        let copy = |encoder: &mut Encoder<_>| -> Result<()> {
            let metadata = FileInfo::of(&file)?;
            let timeout = self.job.flush_timeout;
            match (!metadata.is_file()).then(|| live(&[], &file)) {
                Some(Ok(mut input)) => encoder.copy_live(&mut input, timeout)?,
                Some(Err(error)) if timeout.is_some() => return Err(error.into()),
                Some(Err(_)) => {
                    _ = pour(BufReader::with_capacity(READ_SIZE as usize, Blocking(file)), encoder)?
                }
                None => encoder.copy_file(&file)?,
            }
            Ok(encoder.end_stream()?)
        };
        let copied = copy(&mut encoder).map(|()| encoder.total_in());
        // If the input failed, the archive must not look whole.
        encoder.abandon();
        copied
    }

    /// Returns the bytes that were read, and those that were written.
    fn decompress(&mut self, file: File, output: &mut impl Write, options: &Options) -> Result<(u64, u64)> {
        let job = self.job;
        let mut start = Vec::new();
        Blocking(file.try_clone()?).take(MAGIC_SIZE).read_to_end(&mut start)?;
        let format = Format::detect(&start);
        let is_foreign = if job.as_bzip2 { format != Some(Format::Bz2) } else { format.is_none() };
        // Only to standard output: in a file, other data would take the place of the real original.
        let passes_through = job.writes_stdout() || input::is_stdin(self.path) && job.target.output.is_none();
        if is_foreign
            && job.target.force
            && passes_through
            && job.action == Action::Decompress
            && !job.recover
        {
            let input = BufReader::with_capacity(READ_SIZE as usize, start.chain(Blocking(file)));
            return Ok(pour(input, output).map(|len| (len, len))?);
        }
        ensure!(
            !(job.as_bzip2 && format == Some(Format::Bwz)),
            Foreign("not a bzip2 archive (it is a bwz archive)")
        );

        // Standard input may be read further by the next program, so its position has to stay true.
        let is_own_file = system::is_regular(&file) && !input::is_stdin(self.path);
        if is_own_file && (&file).seek_relative(-(start.len() as i64)).is_ok() {
            return self.decode(Decoder::from_file(file, options)?, output);
        }
        // One thread never has a block under way while it reads.
        let wants_live = job.common.resources.threads() != 1 && !system::is_regular(&file);
        match wants_live.then(|| live(&start, &file)) {
            Some(Ok(input)) => self.decode(Decoder::live(input, options), output),
            _ => self.decode(Decoder::with_options(start.chain(Blocking(file)), options), output),
        }
    }

    fn decode(&mut self, mut decoder: Decoder<impl Read>, output: &mut impl Write) -> Result<(u64, u64)> {
        let len = pour(&mut decoder, output)?;
        if decoder.ignored_trailing_bytes() {
            self.warn("ignored trailing bytes after the end of the archive");
            self.keep_input = !self.job.as_bzip2 || decoder.ignored_compressed_data();
        }
        if !decoder.losses().is_empty() {
            self.messages.extend(decoder.losses().iter().map(describe));
            self.messages.push(format!("recovered {len} bytes"));
            (self.status, self.keep_input) = (Status::BadData, true);
        }
        Ok((decoder.total_in(), len))
    }

    fn summarize(&mut self, verb: &str, original: u64, compressed: u64, started: Instant) {
        if self.job.common.verbose && self.status == Status::Success {
            let seconds = started.elapsed().as_secs_f64().max(1e-6);
            let (from, to) = if self.job.action == Action::Decompress || self.job.action == Action::Test {
                (compressed, original)
            } else {
                (original, compressed)
            };
            let ratio = original as f64 / compressed.max(1) as f64;
            let rate = report::size((original as f64 / seconds) as u64);
            self.messages.push(format!(
                "{verb}, {} -> {}, ratio {ratio:.2}, {seconds:.2} s, {rate}/s",
                report::size(from),
                report::size(to)
            ));
        }
    }

    fn remove_input(&self, before: &FileInfo) -> Result<()> {
        let unchanged = FileInfo::at(self.path)?.is_unchanged_since(before);
        ensure!(unchanged, "changed while it was being read, so it was not removed");
        system::remove_file(self.path).context("cannot remove it")
    }
}

/// The bytes `start`, and then the rest of `file`, read on a thread of their own.
fn live(start: &[u8], file: &File) -> bwz::Result<Live> {
    Live::new(io::Cursor::new(start.to_vec()).chain(Blocking(file.try_clone()?)))
}

fn describe(loss: &Loss) -> String {
    let Loss { offset, cause, .. } = loss;
    match loss.len {
        Some(0) => format!("{cause}; no data was lost there"),
        Some(len) => format!("{cause}; lost bytes {offset}..{} ({len} bytes)", offset.saturating_add(len)),
        None => format!("{cause}; lost bytes from {offset} on (the archive does not say how many)"),
    }
}
