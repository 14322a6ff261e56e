//! What a file holds, going by its first bytes: an archive of ours, another program's, or plain text.
//! The searches read all three, and `--convert` the first two.

#[cfg_attr(not(feature = "other-formats"), path = "no_other_formats.rs")]
mod other_formats;
mod unpack;

use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::path::Path;

use anyhow::{Result, bail, ensure};
use bwz::search::Searcher;
use bwz::{Archive, Decoder, Format, Live};
pub use unpack::Unpacked;

use super::flags::Resources;
use super::input;
use super::job::names;
use super::report::Foreign;
use super::system::{Blocking, FileInfo};

/// How many bytes are read to tell what a file holds. A pipe may give fewer.
const START_LEN: usize = 64;

/// Enough bytes for every magic: a `.bz2` stream's header, and that of its first block.
const MAGIC_LEN: usize = 10;

/// The offset and the marker of the first block in a `.bwz`, and in a `.bz2`. They identify an archive whose
/// stream header is damaged.
const FIRST_BLOCKS: [(usize, &[u8]); 2] = [(5, b"\xb1\x0c\x4b\xd7"), (4, b"1AY&SY")];

/// Another program's format.
#[derive(Clone, Copy, PartialEq)]
pub enum Other {
    Gzip,
    Xz,
    /// xz's forerunner.
    Lzma,
    Zstd,
}

/// Each format that has a magic, with its usual extension and that magic.
const OTHERS: [(Other, &str, &[u8]); 3] = [
    (Other::Gzip, "gz", b"\x1f\x8b"),
    (Other::Xz, "xz", b"\xfd7zXZ\0"),
    (Other::Zstd, "zst", b"\x28\xb5\x2f\xfd"),
];

/// The coder's settings that every lzma program writes by default.
const USUAL_LZMA_PROPERTIES: u8 = 0x5d;

/// An lzma file has no magic, so it is known by a plausible header: the coder's settings, a dictionary of 2^n
/// or 3 * 2^n bytes, the original's size or else all ones, and the zero that starts the range coder.
fn is_lzma(start: &[u8]) -> bool {
    let Some((&[properties, a, b, c, d], rest)) = start.split_first_chunk() else { return false };
    let Some((size, [0, ..])) = rest.split_first_chunk() else { return false };
    let (dictionary, size) = (u32::from_le_bytes([a, b, c, d]), u64::from_le_bytes(*size));
    let is_round = dictionary >= 4096 && matches!(dictionary >> dictionary.trailing_zeros(), 1 | 3);
    is_round
        && (size == u64::MAX && properties < 225
            || properties == USUAL_LZMA_PROPERTIES && (1..1 << 38).contains(&size))
}

impl Other {
    fn of(start: &[u8]) -> Option<Self> {
        // `pzstd` first writes a frame that is to be skipped.
        let is_skipped_frame = matches!(start, [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..]);
        let known = OTHERS.into_iter().find(|(.., magic)| start.starts_with(magic));
        let format = known.map(|(format, ..)| format);
        format.or(is_skipped_frame.then_some(Self::Zstd)).or(is_lzma(start).then_some(Self::Lzma))
    }

    /// Whether these bytes start a member of this format, or end within its magic.
    fn may_start(self, bytes: &[u8]) -> bool {
        let is_cut_short =
            |&(format, _, magic): &(Self, _, &[u8])| format == self && magic.starts_with(bytes);
        !bytes.is_empty() && (Self::of(bytes) == Some(self) || OTHERS.iter().any(is_cut_short))
    }

    /// The format of a file that is truncated within its magic. So few bytes could be anything, so the name
    /// must agree.
    fn cut_short(path: &Path, start: &[u8]) -> Option<Self> {
        let (format, _, magic) =
            OTHERS.into_iter().find(|&(_, name, _)| path.extension() == Some(name.as_ref()))?;
        magic.starts_with(start).then_some(format)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Xz => "xz",
            Self::Lzma => "lzma",
            Self::Zstd => "zstd",
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// `.bwz` or `.bz2`.
    Archive,
    Other(Other),
    Plain,
}

impl Kind {
    fn of(start: &[u8]) -> Self {
        let has_block =
            |&(at, magic): &(usize, &[u8])| start.get(at..).is_some_and(|rest| rest.starts_with(magic));
        match Other::of(start) {
            Some(format) => Self::Other(format),
            _ if FIRST_BLOCKS.iter().any(has_block) => Self::Archive,
            // A line of text can start with `BZh9` too.
            _ if Format::detect(start).is_some() && (start.len() < MAGIC_LEN || !is_text(start)) => {
                Self::Archive
            }
            _ => Self::Plain,
        }
    }
}

/// The name of the compressed format that data with this `start` is in, if it is in one that bwz knows of.
pub fn compressed_format(start: &[u8]) -> Option<&'static str> {
    match Kind::of(start) {
        Kind::Other(format) => Some(format.name()),
        _ if is_text(start) => None,
        Kind::Archive if Format::detect(start) == Some(Format::Bz2) => Some("bzip2"),
        Kind::Archive => Some("bwz"),
        Kind::Plain => match bwz::decompress(start) {
            Err(bwz::Error::NotAnArchive { looks_like, .. }) => looks_like,
            _ => None,
        },
    }
}

/// Whether bytes could be the start of a text in any encoding. Compressed data soon has a control character.
fn is_text(start: &[u8]) -> bool {
    let is_odd = |byte: &u8| matches!(byte, 0..=6 | 0x0e..=0x1a | 0x1c..=0x1f);
    input::is_utf16(start) || !start.iter().any(is_odd)
}

/// An open file whose kind is known.
pub struct Content {
    pub kind: Kind,
    pub metadata: FileInfo,
    file: File,
    start: Vec<u8>,
}

impl Content {
    pub fn open(path: &Path) -> Result<Self> {
        Self::of(input::open(path)?, path)
    }

    /// The content of `file`, which was opened as `path`.
    pub fn of(file: File, path: &Path) -> Result<Self> {
        let mut file = Blocking(file);
        let mut start = Vec::new();
        // A pipe may fall silent after its first line, which must not wait for more.
        while start.len() < MAGIC_LEN && !start.ends_with(b"\n") {
            let mut bytes = [0; START_LEN];
            match file.read(&mut bytes) {
                Ok(0) => break,
                Ok(count) => start.extend(&bytes[..count]),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error.into()),
            }
        }
        let mut kind = Kind::of(&start);
        let is_cut_short = b"BWZ".starts_with(&start) || b"BZh".starts_with(&start);
        // Searching a ruined archive as plain bytes would be a silent miss.
        if kind == Kind::Plain && names::is_archive(path) && (is_cut_short || !is_text(&start)) {
            kind = Kind::Archive;
        } else if let Some(format) = Other::cut_short(path, &start) {
            kind = Kind::Other(format);
        }
        Ok(Self { kind, metadata: FileInfo::of(&file.0)?, file: file.0, start })
    }

    /// Fails if the file is compressed, by its name or its start, in a way that cannot be undone here.
    pub fn refuse_unknown_compression(&self, path: &Path) -> Result<()> {
        if self.kind != Kind::Plain || is_text(&self.start) {
            return Ok(());
        }
        match bwz::decompress(&self.start) {
            Err(bwz::Error::NotAnArchive { looks_like: Some(format), .. }) => {
                bail!("it looks like {format}, which bwz cannot unpack")
            }
            _ if names::is_compressed(path) => {
                bail!(Foreign("damaged, or in a format that bwz cannot unpack"))
            }
            _ => Ok(()),
        }
    }

    /// All the file's bytes, the first ones included.
    pub fn bytes(mut self) -> io::Result<impl Read + Send + use<>> {
        if self.metadata.is_file() {
            self.file.seek_relative(-(self.start.len() as i64))?;
            self.start.clear();
        }
        Ok(Cursor::new(self.start).chain(Blocking(self.file)))
    }

    /// The original, whatever the kind.
    pub fn text(self, resources: &Resources) -> Result<Box<dyn Read + Send>> {
        Ok(match self.kind {
            Kind::Archive => Box::new(Decoder::with_options(self.bytes()?, &resources.options())),
            Kind::Other(format) => {
                let may_wait = !self.metadata.is_file();
                let mut unpacked = Unpacked::new(format, self.bytes()?, resources.memory())?;
                unpacked.may_wait = may_wait;
                Box::new(unpacked)
            }
            Kind::Plain => Box::new(self.bytes()?),
        })
    }

    pub fn searcher(mut self, resources: &Resources) -> Result<Searcher<'static>> {
        let options = resources.options();
        Ok(match (self.kind, self.metadata.is_file()) {
            (Kind::Archive, true) => {
                self.file.seek_relative(-(self.start.len() as i64))?;
                Searcher::from_file(self.file, &options)?
            }
            (Kind::Archive, false) => Searcher::new(self.bytes()?, &options),
            (_, false) if resources.threads() != 1 => {
                Searcher::live(Live::new(self.text(resources)?)?, &options).boxed().uncompressed()
            }
            _ => Searcher::new(self.text(resources)?, &options).uncompressed(),
        })
    }
}

/// The format of a regular file at its start, if `--convert` reads that. The file is at its start again afterwards.
pub fn compression_of(mut file: &File) -> io::Result<Option<&'static str>> {
    let mut start = Vec::new();
    file.take(START_LEN as u64).read_to_end(&mut start)?;
    file.rewind()?;
    Ok(match (Kind::of(&start), Format::detect(&start)) {
        (Kind::Other(format), _) => Some(format.name()),
        (Kind::Archive, Some(Format::Bz2)) => Some("bzip2"),
        (Kind::Archive, Some(_)) => Some("bwz"),
        _ => None,
    })
}

/// The original of a file of any kind, if it has at most `limit` bytes.
pub fn read_text(path: &Path, limit: usize, resources: &Resources) -> Result<Vec<u8>> {
    let content = Content::open(path)?;
    let known_len = match content.kind {
        Kind::Plain => content.metadata.len(),
        _ if content.metadata.is_file()
            && !input::is_stdin(path)
            && Format::detect(&content.start) == Some(Format::Bwz) =>
        {
            Archive::new(File::open(path)?).map_or(0, |archive| archive.original_size())
        }
        _ => 0,
    };
    let check = |len: u64| -> Result<()> {
        ensure!(len <= limit as u64, "too large to index: the limit is {limit} bytes");
        Ok(())
    };
    check(known_len)?;
    let mut text = Vec::with_capacity(known_len as usize);
    content.text(resources)?.take(limit as u64 + 1).read_to_end(&mut text)?;
    check(text.len() as u64).map(|()| text)
}
