//! Repairing an archive: the public face of [`format::repair`](crate::format::repair).

use std::fmt;
use std::io::{self, BufRead, Read, Seek, Write};

use super::block::FoundBlock;
use super::driver::Driver;
use super::{Decoder, Options};
use crate::error::Result;
use crate::format::repair::{self, Mend, Patched};
use crate::input::Seekable;

/// A damaged archive with its original bytes restored, as far as they can be worked out.
///
/// In any `.bwz`, one wrong byte can be mended in each block, header and index. With
/// [parity](Options::parity), so can holes and a lost end. The source itself is never written to.
///
/// ```
/// use std::io::Cursor;
///
/// let sound = bwz::compress(b"how much wood would a woodchuck chuck")?;
/// let mut damaged = sound.clone();
/// damaged[30] ^= 0x10;
///
/// let repair = bwz::Repair::new(Cursor::new(damaged), &bwz::Options::new())?;
/// let mut repaired = Vec::new();
/// repair.write_to(&mut repaired)?;
/// assert_eq!((repaired, repair.mends()[0].range.clone()), (sound, 30..31));
/// # Ok::<(), bwz::Error>(())
/// ```
pub struct Repair {
    archive: Patched,
    is_complete: bool,
    options: Options,
}

impl Repair {
    /// Reads all of `source`, and works out what can be mended. The changes are held in memory, within the
    /// limit. Damage that cannot be mended is no error here: [`write_to`](Self::write_to) reports it.
    pub fn new(source: impl Read + Seek + Send + 'static, options: &Options) -> Result<Self> {
        let mut archive = Patched::new(Seekable::new(source)?, options.budget());
        let mut driver = Driver::decoding(options);
        let mut decodes = |frame| {
            driver.submit(FoundBlock::Bwz(frame))?;
            match driver.next().transpose() {
                Err(error) if error.is_bad_data() => Ok(false),
                decoded => decoded.map(|_| true),
            }
        };
        let is_complete = repair::mend(&mut archive, &mut decodes)?;
        archive.mends.sort_by_key(|mend| mend.range.start);
        let left = options.budget().left_after(archive.held())?;
        Ok(Self { archive, is_complete, options: options.clone().recover(false).memory_limit(left) })
    }

    /// What has been mended, in the archive's order. For a sound archive that is nothing.
    pub fn mends(&self) -> &[Mend] {
        &self.archive.mends
    }

    /// Whether the result is a whole `.bwz`, by every checksum that can be checked without decoding it.
    pub fn is_complete(&self) -> bool {
        self.is_complete
    }

    /// Writes the repaired archive, and decodes it meanwhile to check all of it.
    ///
    /// If it fails, as for damage that could not be mended, what was written must be thrown away. So write
    /// to a new file, and only then put that in the old one's place.
    pub fn write_to(&self, writer: impl Write) -> Result<()> {
        let mut decoder = Decoder::with_options(Tee(self.unchecked(), writer), &self.options);
        while let len @ 1.. = decoder.fill_buf()?.len() {
            decoder.consume(len);
        }
        // A decoder stops at any bytes that it ignores after a `.bz2`.
        let Tee(mut rest, mut writer) = decoder.into_inner();
        io::copy(&mut rest, &mut writer)?;
        Ok(writer.flush()?)
    }

    /// Reads the archive with what could be mended, and any damage that could not. To save the rest, give this
    /// to a [`Decoder`] that [recovers](Options::recover).
    pub fn unchecked(&self) -> impl Read + '_ {
        Reader { archive: &self.archive, offset: 0 }
    }
}

impl fmt::Debug for Repair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Repair").field("mends", &self.mends()).finish_non_exhaustive()
    }
}

struct Reader<'a> {
    archive: &'a Patched,
    offset: u64,
}

impl Read for Reader<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = (self.archive.len - self.offset).min(out.len() as u64) as usize;
        self.archive.fill(self.offset, &mut out[..count])?;
        self.offset += count as u64;
        Ok(count)
    }
}

/// Writes what is read through it, so that the bytes which are checked are the very ones that are kept.
struct Tee<R, W>(R, W);

impl<R: Read, W: Write> Read for Tee<R, W> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(out)?;
        // A decoder would try again after some errors, and these bytes would then be missing.
        self.1.write_all(&out[..count]).map_err(|error| match error.kind() {
            io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut => io::Error::other(error),
            _ => error,
        })?;
        Ok(count)
    }
}
