//! The settings for compressing, decompressing and searching.

use std::fmt;
use std::sync::Arc;

use super::{Format, Workers};
use crate::block::indexed::Granularity;
use crate::block::survey::rsyncable;
use crate::block::{self, Goal, Recipe, Version, Workspace};
use crate::entropy::mixing::Strength;
use crate::error::{Error, Result};
use crate::format::parity;
use crate::memory::{self, Budget};
use crate::pipeline::Pipeline;

/// The least size for [`Options::long`].
const MIN_LONG: usize = 1 << 20;

/// Settings, built by chaining. Each user of them ignores those that do not concern it.
///
/// An archive's bytes depend on its input, format, level, block size, and index and rsyncable
/// settings alone.
///
/// ```
/// let options = bwz::Options::new().level(9).threads(2);
/// let archive = bwz::compress_with(b"banana", &options)?;
/// assert_eq!(bwz::decompress(&archive)?, b"banana");
/// # Ok::<(), bwz::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    pub(super) format: Format,
    format_version: Option<u32>,
    level: Option<u32>,
    block_size: Option<usize>,
    long: Option<usize>,
    index: bool,
    rsyncable: bool,
    pub(super) parity: Option<f64>,
    pub(super) verify: bool,
    threads: usize,
    workers: Option<Workers>,
    memory_limit: Option<u64>,
    pub(super) output_limit: Option<u64>,
    pub(super) recover: bool,
    pub(super) fill: bool,
    pub(super) like_bzip2: bool,
    pub(super) progress: Progress,
}

/// The caller's progress callback, if there is one.
#[derive(Clone, Default)]
pub(super) struct Progress(Option<Arc<dyn Fn(u64) + Send + Sync>>);

impl Progress {
    pub fn advance(&self, bytes: usize) {
        self.0.iter().for_each(|report| report(bytes as u64));
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Progress").field(&self.0.is_some()).finish()
    }
}

/// The options for writing, checked, and with the level turned into a block size and a recipe.
pub(super) enum Plan {
    Bwz {
        block_size: usize,
        /// Whether blocks may also end early, where the content changes.
        cut: bool,
        /// Whether blocks end at content-defined boundaries. `block_size` is then only their greatest
        /// length.
        rsyncable: bool,
        recipe: Recipe,
        /// With far repeats, `block_size` is that of a long block, and this is the length of its parts.
        part_len: Option<usize>,
    },
    Bz2 {
        level: usize,
    },
}

impl Options {
    /// The defaults: `.bwz` at level 6, on all cores.
    pub fn new() -> Self {
        Self::default()
    }

    /// The format to write. Reading recognises both by their content.
    pub fn format(self, format: Format) -> Self {
        Self { format, ..self }
    }

    /// The newest version of the `.bwz` format to write, from 1 to 3, so that older readers can open the archive.
    ///
    /// bwz 1.0 reads version 1, and bwz 1.1 version 2. Newer methods are left out, which can make the archive
    /// larger, and a setting that cannot do without them is refused. By default, each stream has the lowest
    /// version that has what it holds.
    pub fn format_version(self, version: u32) -> Self {
        Self { format_version: Some(version), ..self }
    }

    /// The level, from 1 to 9.
    ///
    /// For `.bwz`, levels 1 to 6 (the default) are fast and searchable, with blocks of 1 to 16 MiB.
    /// Levels 7 to 9 are smaller and slower, with blocks of 16 to 64 MiB. For `.bz2` the level is
    /// the block size in 100 kB, and the default is 9.
    pub fn level(self, level: u32) -> Self {
        Self { level: Some(level), ..self }
    }

    /// An exact size for `.bwz` blocks, from 1 byte to 1 GiB, in place of the level's.
    pub fn block_size(self, bytes: usize) -> Self {
        Self { block_size: Some(bytes), ..self }
    }

    /// Drops far repeats within each `bytes` of the input, from 1 MiB to 1 GiB. 512 MiB is a good choice.
    ///
    /// What is left is coded in parts of the usual block size, at any level. Compressing and decompressing then
    /// take up to 1.2 times `bytes` more memory, and a read or a search that finds something decodes that much.
    /// Text without far repeats gets ordinary blocks.
    pub fn long(self, bytes: usize) -> Self {
        Self { long: Some(bytes), ..self }
    }

    /// Whether to index `.bwz` blocks finely: a tenth larger, and several times faster to search.
    /// The level then sets only the block size.
    pub fn index(self, index: bool) -> Self {
        Self { index, ..self }
    }

    /// Whether to end `.bwz` blocks by their content, so that rsync and deduplicating backups find most
    /// of an archive again after its input is edited.
    ///
    /// Blocks then average a third of a limit, which is the [`block_size`](Self::block_size) if that is
    /// given, and else the level's but at most 4 MiB. That makes the default level about a tenth larger.
    pub fn rsyncable(self, rsyncable: bool) -> Self {
        Self { rsyncable, ..self }
    }

    /// Adds so many percent of parity to a `.bwz`, from 0.1 to 100, with which a [`Repair`](crate::Repair) can
    /// mend holes and a lost end. 2 is a good choice.
    ///
    /// However small the archive, that covers a hole of 4 KiB, so each stream grows by at least 5 kB.
    pub fn parity(self, percent: f64) -> Self {
        Self { parity: Some(percent), ..self }
    }

    /// Whether to decode each block again before writing it.
    pub fn verify(self, verify: bool) -> Self {
        Self { verify, ..self }
    }

    /// The most threads to work with. 0, the default, means one for each core, and more than that are
    /// never used. With 1, all work happens on the caller's thread.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, workers: None, ..self }
    }

    /// Threads to share with others, in place of [`threads`](Self::threads) of one's own.
    pub fn workers(self, workers: &Workers) -> Self {
        Self { workers: Some(workers.clone()), ..self }
    }

    /// About the most memory to use. Threads are given up first; if one is still too many, the
    /// result is [`Error::MemoryLimit`]. The default is three quarters of what the machine, its
    /// cgroup and `ulimit` allow.
    pub fn memory_limit(self, bytes: u64) -> Self {
        Self { memory_limit: Some(bytes), ..self }
    }

    /// The most bytes to decompress or search before failing with [`Error::OutputLimit`].
    pub fn output_limit(self, bytes: u64) -> Self {
        Self { output_limit: Some(bytes), ..self }
    }

    /// Whether a [`Decoder`](crate::Decoder) skips damage instead of failing.
    /// Ask it for its [`losses`](crate::Decoder::losses) afterwards. Nothing else recovers.
    pub fn recover(self, recover: bool) -> Self {
        Self { recover, ..self }
    }

    /// Whether a [`Decoder`](crate::Decoder) that [recovers](Self::recover) gives zeros in place of each loss
    /// whose length is known, so that what follows keeps its offsets. It refuses a loss above 64 GiB.
    pub fn fill(self, fill: bool) -> Self {
        Self { fill, ..self }
    }

    /// Whether to read as the bzip2 program does: only `.bz2` streams that follow each other
    /// directly. Whatever comes after them is [ignored](crate::Decoder::ignored_trailing_bytes), even
    /// another archive.
    pub fn like_bzip2(self, like_bzip2: bool) -> Self {
        Self { like_bzip2, ..self }
    }

    /// A function to call, from any thread, with about the bytes of input that a block took, once
    /// that block is compressed or decompressed. Counting what is read would run far ahead of that.
    pub fn progress(self, report: impl Fn(u64) + Send + Sync + 'static) -> Self {
        Self { progress: Progress(Some(Arc::new(report))), ..self }
    }

    pub(crate) fn budget(&self) -> Budget {
        let threads =
            self.workers.as_ref().map_or_else(|| memory::useful_threads(self.threads), Workers::threads);
        Budget { threads, memory: self.memory_limit }
    }

    /// A pipeline on the shared workers, or else on threads of its own.
    pub(super) fn pipeline<T>(&self, budget: Budget) -> Pipeline<Workspace, T> {
        self.workers.as_ref().map_or_else(|| Pipeline::new(budget.threads), Workers::pipeline)
    }

    /// Fails if `len` bytes of output are too many.
    pub(super) fn check_output(&self, len: u64) -> Result<()> {
        self.output_limit
            .filter(|&limit| len > limit)
            .map_or(Ok(()), |limit| Err(Error::OutputLimit { limit }))
    }

    /// Why far repeats cannot be had with these settings, if they are asked for.
    fn conflict_with_long(&self) -> Option<String> {
        let size = self.long?;
        Some(if !(MIN_LONG..=block::MAX_LEN).contains(&size) {
            format!("a long block of {size} bytes is out of range: the least is 1 MiB, the most 1 GiB")
        } else if self.format == Format::Bz2 {
            "the bz2 format has no long blocks".into()
        } else if self.rsyncable {
            "long blocks cannot be rsyncable: an edit changes all of one".into()
        } else if matches!(self.format_version, Some(1 | 2)) {
            "long blocks need format version 3".into()
        } else {
            return None;
        })
    }

    pub(super) fn plan(&self) -> Result<Plan> {
        let invalid = |message: String| Err(Error::InvalidInput(message));
        if let Some(level) = self.level.filter(|level| !(1..=9).contains(level)) {
            return invalid(format!("there is no level {level}: levels go from 1 to 9"));
        } else if let Some(size) = self.block_size.filter(|size| !(1..=block::MAX_LEN).contains(size)) {
            return invalid(format!(
                "a block size of {size} is out of range: the least is 1 byte, the most 1 GiB"
            ));
        } else if let Some(conflict) = self.conflict_with_long() {
            return invalid(conflict);
        } else if self.format == Format::Bz2 && (self.index || self.block_size.is_some()) {
            return invalid("the bz2 format has no index, and its level sets its block size".into());
        } else if self.format == Format::Bz2 && self.rsyncable {
            return invalid(
                "the bz2 format cannot be rsyncable: its blocks do not start on whole bytes".into(),
            );
        } else if let Some(Err(error)) = self.parity.map(parity::check_percent) {
            return Err(error);
        } else if self.parity.is_some() && self.format == Format::Bz2 {
            return invalid("the bz2 format has no place for parity".into());
        } else if self.parity.is_some() && matches!(self.format_version, Some(1 | 2)) {
            return invalid("parity needs format version 3".into());
        } else if self.format == Format::Bz2 && self.format_version.is_some() {
            return invalid("the bz2 format has no versions to choose from".into());
        } else if self.format == Format::Bz2 {
            return Ok(Plan::Bz2 { level: self.level.unwrap_or(9) as usize });
        }
        let (mebibytes, goal) = match self.level.unwrap_or(6) {
            level @ ..=6 => ([1, 2, 4, 8, 12, 16][level as usize - 1], Goal::Fast),
            7 => (16, Goal::Small(Strength::Light)),
            8 => (32, Goal::Small(Strength::Medium)),
            _ => (64, Goal::Small(Strength::Full)),
        };
        let mut recipe = Recipe::new(if self.index { Goal::Searchable(Granularity::FINE) } else { goal });
        recipe.newest = match self.format_version {
            Some(1) => Version::V1,
            Some(2) => Version::V2,
            Some(3) | None => Version::V3,
            Some(other) => {
                return invalid(format!("there is no format version {other}: versions go from 1 to 3"));
            }
        };
        let limit = if self.rsyncable { rsyncable::MAX_LEN } else { block::MAX_LEN };
        let usual = self.block_size.unwrap_or(limit.min(mebibytes << 20));
        Ok(Plan::Bwz {
            block_size: self.long.unwrap_or(usual),
            part_len: self.long.map(|_| usual),
            rsyncable: self.rsyncable,
            cut: self.block_size.is_none() && !self.index,
            recipe,
        })
    }
}
