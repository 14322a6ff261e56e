//! The original of a file of any kind, as a reader that can seek.
//!
//! An archive with an index seeks by that. Anything else is unpacked from the front: seeking forward
//! reads on, and seeking back starts again.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use bwz::Archive;
use bwz::tar::Members;

use crate::cli::commands::seeking::{self, SavedIndex};
use crate::cli::content::Content;
use crate::cli::flags::Resources;
use crate::cli::input;
use crate::cli::system::{self, Blocking};

/// Bytes of the original that are read at once.
const READ_SIZE: usize = 128 << 10;

pub enum Original {
    Indexed(Box<Archive>),
    FromFront(Box<FromFront>),
}

impl Original {
    /// For reading once, front to back.
    pub fn open(path: &Path, saved: &SavedIndex, resources: &Resources) -> Result<Self> {
        Self::of(input::open_compressed(path)?, path, saved, resources)
    }

    /// For seeking back too. A pipe is first copied, as it comes, to a temporary file without a name.
    pub fn open_for_seeking(path: &Path, saved: &SavedIndex, resources: &Resources) -> Result<Self> {
        let mut file = input::open_compressed(path)?;
        if !system::is_regular(&file) {
            let mut copy = tempfile::tempfile().context("cannot make a temporary copy")?;
            io::copy(&mut Blocking(file), &mut copy).context("cannot make a temporary copy")?;
            copy.rewind()?;
            file = copy;
        }
        Self::of(file, path, saved, resources)
    }

    fn of(mut file: File, path: &Path, saved: &SavedIndex, resources: &Resources) -> Result<Self> {
        if let Some(archive) = seeking::by_index(path, &file, saved, &resources.options(), false)? {
            return Ok(Self::Indexed(archive.into()));
        }
        let start = if system::is_regular(&file) { file.stream_position()? } else { 0 };
        let text = unpack(&file, path, resources)?;
        Ok(Self::FromFront(Box::new(FromFront {
            text,
            position: 0,
            file,
            start,
            path: path.into(),
            resources: *resources,
        })))
    }

    pub fn archive(&self) -> Option<&Archive> {
        match self {
            Self::Indexed(archive) => Some(archive),
            Self::FromFront(_) => None,
        }
    }

    pub fn table(&self) -> bwz::Result<Option<Members>> {
        self.archive().map_or(Ok(None), Archive::member_table)
    }

    pub fn read_ahead_to(&mut self, end: u64) {
        if let Self::Indexed(archive) = self {
            archive.read_ahead_to(end);
        }
    }

    fn reader(&mut self) -> &mut dyn SeekingReader {
        match self {
            Self::Indexed(archive) => archive,
            Self::FromFront(from_front) => from_front,
        }
    }
}

trait SeekingReader: BufRead + Seek {}
impl<R: BufRead + Seek> SeekingReader for R {}

impl Read for Original {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.reader().read(out)
    }
}

impl BufRead for Original {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.reader().fill_buf()
    }

    fn consume(&mut self, amount: usize) {
        self.reader().consume(amount);
    }
}

impl Seek for Original {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.reader().seek(to)
    }
}

type Text = BufReader<Box<dyn Read + Send>>;

fn unpack(file: &File, path: &Path, resources: &Resources) -> Result<Text> {
    let content = Content::of(file.try_clone()?, path)?;
    content.refuse_unknown_compression(path)?;
    Ok(BufReader::with_capacity(READ_SIZE, content.text(resources)?))
}

pub struct FromFront {
    text: Text,
    /// The offset in the original of the next byte of `text`.
    position: u64,
    /// What it takes to start again: the file, and the offset at which it was first read.
    file: File,
    start: u64,
    path: PathBuf,
    resources: Resources,
}

impl Read for FromFront {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.text.read(out).inspect(|&count| self.position += count as u64)
    }
}

impl BufRead for FromFront {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.text.fill_buf()
    }

    fn consume(&mut self, amount: usize) {
        self.text.consume(amount);
        self.position += amount as u64;
    }
}

impl Seek for FromFront {
    /// It stops at the end of the original, and cannot seek relative to that end.
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let target = match to {
            SeekFrom::Start(target) => Some(target),
            SeekFrom::Current(distance) => self.position.checked_add_signed(distance),
            SeekFrom::End(_) => None,
        };
        let target = target.ok_or(io::ErrorKind::InvalidInput)?;
        if target < self.position {
            // The old decoder gives up its memory before the new one takes any.
            self.text = BufReader::new(Box::new(io::empty()));
            self.file.seek(SeekFrom::Start(self.start))?;
            self.text = unpack(&self.file, &self.path, &self.resources).map_err(io::Error::other)?;
            self.position = 0;
        }
        while self.position < target
            && let available @ 1.. = self.fill_buf()?.len()
        {
            self.consume((target - self.position).min(available as u64) as usize);
        }
        Ok(self.position)
    }
}
