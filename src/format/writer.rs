//! Writing a stream, front to back, without seeking.

use super::header::{Entry, Header, RawEntry, RawHeader};
use super::index::{self, Totals};
use super::parity::ParityWriter;
use super::{Frame, FrameType, Skippable, skippable, stream_header};
use crate::block::{self, Goal, Method, Recipe, Version, Workspace};
use crate::buffer::{self, Buffer};
use crate::error::{Error, Result};
use crate::input::Store;

/// A compressed block that does not know its offset yet.
pub(crate) struct UnplacedFrame {
    header: Header,
    payload: Vec<u8>,
    /// See [`Self::releasing`].
    releases: bool,
}

impl UnplacedFrame {
    #[cfg(any(test, feature = "unstable-stages"))]
    pub fn new(text: &[u8], coded: (Method, Vec<u8>)) -> Self {
        Self::with_digest(text.len(), super::digest(text), coded)
    }

    /// For a text of `len` bytes that is no longer at hand, given its [`digest`](super::digest).
    pub fn with_digest(
        len: usize,
        (text_crc, newlines): (u32, usize),
        (method, payload): (Method, Vec<u8>),
    ) -> Self {
        let entry = Entry { method, len, payload_size: payload.len(), newlines };
        let header = Header { entry, offset: 0, text_crc, payload_crc: crc32fast::hash(&payload) };
        Self { header, payload, releases: false }
    }

    /// Makes the writer release the payload's memory bit by bit as it copies it. That is slower, but a huge
    /// payload is then never in memory twice.
    pub fn releasing(self) -> Self {
        Self { releases: true, ..self }
    }

    pub fn into_coded(self) -> (Method, Vec<u8>) {
        (self.header.entry.method, self.payload)
    }

    /// A copy of a block from another archive. The payload's CRC is checked, but it is not decoded.
    pub fn copy_of(frame: &Frame) -> Result<Self> {
        let payload = frame.payload().map_err(|error| error.at(frame.place))?.into_owned();
        Ok(Self { header: frame.header, payload, releases: false })
    }

    /// Decodes the block again, and compares it with `text`.
    pub fn verify(&self, text: &[u8], workspace: &mut Workspace) -> Result<()> {
        // Decoding builds no column, so that buffer is free to take the text.
        let mut decoded: Buffer = std::mem::take(&mut workspace.transform.column);
        let result =
            block::decode(self.header.entry.method, &self.payload, decoded.reset(text.len())?, workspace);
        let same = result.is_ok() && *decoded == *text;
        workspace.transform.column = decoded;
        if same { Ok(()) } else { Err(Error::VerificationFailed) }
    }
}

/// Writes one stream, or two if a later frame needs a newer version than the first.
pub(crate) struct Writer {
    /// The lowest version that the stream's header may have.
    lowest: Version,
    /// The version in the header, once that is written.
    version: Option<Version>,
    entries: Vec<u8>,
    totals: Totals,
    parity: Option<ParityWriter>,
}

impl Default for Writer {
    fn default() -> Self {
        Self {
            lowest: Version::V1,
            version: None,
            entries: Vec::new(),
            totals: Totals::starting_at(0),
            parity: None,
        }
    }
}

impl Writer {
    /// For blocks made by `recipe`.
    pub fn new(recipe: Recipe) -> Self {
        // Only version 3 can continue a stream. Without it, the header must name from the start the highest
        // version that any block may need.
        let may_need_records = matches!(recipe.goal, Goal::Small(_)) && recipe.newest == Version::V2;
        let lowest = if may_need_records { Version::V2 } else { Version::V1 };
        Self { lowest, ..Self::default() }
    }

    /// Makes the stream have `percent` of parity, if that is given.
    pub fn with_parity(self, percent: Option<f64>) -> Self {
        let lowest = if percent.is_some() { Version::V3 } else { self.lowest };
        Self { lowest, parity: percent.map(ParityWriter::new), ..self }
    }

    pub fn write(&mut self, mut block: UnplacedFrame, out: &mut Vec<u8>) -> Result<()> {
        let Header { entry, text_crc, payload_crc, .. } = block.header;
        let header = Header { entry: entry.raw(), offset: self.totals.len, text_crc, payload_crc };
        self.write_frame_with(header, out, |out| match block.releases {
            true => buffer::append_and_release(out, &mut block.payload),
            false => out.extend(&block.payload),
        })
    }

    /// Adds a frame without text, which needs version 3.
    pub fn write_skippable(&mut self, kind: FrameType, content: &[u8], out: &mut Vec<u8>) -> Result<()> {
        let (header, payload) = skippable::frame(kind as u8, content, self.totals.len)?;
        self.write_frame(header, &payload, out)
    }

    /// Adds a skippable frame of the archive in `store`, whatever its type.
    pub fn copy_skippable(
        &mut self,
        frame: &Skippable,
        store: &Store<&[u8]>,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let (header, payload) = skippable::frame(frame.kind, &frame.read(store)?, self.totals.len)?;
        self.write_frame(header, &payload, out)
    }

    fn write_frame(&mut self, header: RawHeader, payload: &[u8], out: &mut Vec<u8>) -> Result<()> {
        self.write_frame_with(header, out, |out| out.extend(payload))
    }

    /// Writes a frame, after any parity and any stream header that are due. `put_payload` appends the
    /// payload.
    fn write_frame_with(
        &mut self,
        header: RawHeader,
        out: &mut Vec<u8>,
        put_payload: impl FnOnce(&mut Vec<u8>),
    ) -> Result<()> {
        // A full parity group is closed only when another frame comes. Otherwise the stream's last group
        // could consist of the index alone.
        if let Some(parity) = self.parity.as_mut().filter(|parity| parity.is_due()) {
            for (header, payload) in parity.close(self.totals.len, 0, |_| Ok(Vec::new()))? {
                self.append(header, &payload, out);
            }
        }
        let start = out.len();
        self.open(header.entry.version()?, out)?;
        self.append(header, &[], out);
        put_payload(out);
        self.parity.iter_mut().try_for_each(|parity| parity.cover(&out[start..]))
    }

    fn append(&mut self, header: RawHeader, payload: &[u8], out: &mut Vec<u8>) {
        out.extend(header.to_bytes());
        out.extend(payload);
        header.entry.write(&mut self.entries);
        self.totals.add(&header);
    }

    /// Makes sure that a stream of at least the version `needed` is open: starts the first stream, or ends it
    /// and starts a continuation.
    fn open(&mut self, needed: Version, out: &mut Vec<u8>) -> Result<()> {
        let version = match self.version {
            Some(version) if version >= needed => return Ok(()),
            Some(_) => {
                out.extend(index::to_bytes(&std::mem::take(&mut self.entries), &self.totals, true)?);
                self.totals = Totals::starting_at(self.totals.len);
                Version::V3
            }
            None => needed.max(self.lowest),
        };
        self.version = Some(version);
        out.extend(stream_header(version));
        Ok(())
    }

    pub fn finish(mut self, out: &mut Vec<u8>) -> Result<()> {
        let start = out.len();
        self.open(Version::V1, out)?;
        if let Some(mut parity) = self.parity.take() {
            parity.cover(&out[start..])?;
            // A frame without text changes nothing in the index but its entries.
            let index_with = |more: &[RawEntry]| {
                let mut entries = self.entries.clone();
                more.iter().for_each(|entry| entry.write(&mut entries));
                index::to_bytes(&entries, &self.totals, false)
            };
            for (header, payload) in parity.close(self.totals.len, index_with(&[])?.len(), index_with)? {
                self.append(header, &payload, out);
            }
        }
        out.extend(index::to_bytes(&self.entries, &self.totals, false)?);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn verification_catches_a_payload_for_other_text() {
        let mut workspace = Workspace::default();
        let coded = UnplacedFrame::new(
            b"banana",
            block::encode(b"banana", Recipe::new(Goal::Fast), &mut workspace).unwrap(),
        );
        coded.verify(b"banana", &mut workspace).unwrap();
        assert!(matches!(coded.verify(b"bandna", &mut workspace), Err(Error::VerificationFailed)));
    }

    /// Two blocks with a skippable frame of an unknown type between them, and where the first stream ends.
    fn continued() -> (Vec<u8>, usize) {
        let block = |text: &[u8]| {
            UnplacedFrame::new(text, (Method::Stored, text.iter().map(|byte| byte + 1).collect()))
        };
        let (mut writer, mut archive) = (Writer::default(), Vec::new());
        writer.write(block(b"one "), &mut archive).unwrap();
        let (header, payload) = skippable::frame(200, b"extra", 4).unwrap();
        writer.write_frame(header, &payload, &mut archive).unwrap();
        writer.write(block(b"two"), &mut archive).unwrap();
        writer.finish(&mut archive).unwrap();
        let seam = memchr::memmem::find(&archive, b"BWZ\x1a\x03").unwrap();
        (archive, seam)
    }

    #[test]
    fn a_continued_stream_is_one_stream_to_its_readers() {
        let (archive, seam) = continued();
        assert_eq!((archive[4], crate::decompress(&archive).unwrap()), (1, b"one two".to_vec()));
        let opened = crate::Archive::from_bytes(&archive, &crate::Options::new()).unwrap();
        assert_eq!((opened.locate(b"e t").unwrap(), opened.skippable[0].text.clone()), (vec![2], 0..4));
        assert_eq!(opened.skippable[0].read(&opened.store).unwrap(), b"extra");
        let step = crate::Decompressor::new().decompress(&archive, &mut [0; 9]).unwrap();
        assert_eq!((step.consumed, step.written), (archive.len(), 7));
        for part in [&archive[..seam], &archive[seam..]] {
            assert!(
                crate::decompress(part).is_err()
                    && crate::Archive::from_bytes(part, &crate::Options::new()).is_err()
            );
        }
    }

    /// An archive of many gigabytes has this many parity frames.
    #[test]
    fn recovery_accepts_an_index_that_is_mostly_skippable_frames() {
        let (mut writer, mut archive) = (Writer::default(), Vec::new());
        writer.write(UnplacedFrame::new(b"a", (Method::Stored, vec![b'a' + 1])), &mut archive).unwrap();
        for _ in 0..index::ROOM_FOR_LOST / 2 {
            writer.write_skippable(FrameType::Parity, b"shard", &mut archive).unwrap();
        }
        writer.finish(&mut archive).unwrap();
        let mut decoder = crate::Decoder::with_options(&archive[..], &crate::Options::new().recover(true));
        assert_eq!(std::io::read_to_string(&mut decoder).unwrap(), "a");
        assert!(decoder.losses().is_empty(), "{:?}", decoder.losses());
    }

    #[test]
    fn recovery_keeps_its_offsets_across_a_continued_stream() {
        let (archive, seam) = continued();
        let recover = |archive: &[u8]| {
            let mut decoder = crate::Decoder::with_options(archive, &crate::Options::new().recover(true));
            let text = std::io::read_to_string(&mut decoder).unwrap();
            (text, Vec::from_iter(decoder.losses().iter().map(|loss| (loss.offset, loss.len))))
        };
        assert_eq!(recover(&archive), ("one two".into(), vec![]));
        assert_eq!(recover(&archive[..seam]), ("one ".into(), vec![(4, None)]));
        for (hole, text, lost) in
            [(seam - 3..seam - 2, "one two", 0), (seam..seam + 9, "one two", 0), (9..seam + 9, "two", 4)]
        {
            let mut damaged = archive.clone();
            damaged[hole.clone()].fill(0xee);
            let (recovered, losses) = recover(&damaged);
            assert_eq!((&*recovered, losses.iter().map(|loss| loss.1).sum()), (text, Some(lost)), "{hole:?}");
        }
    }
}
