//! Block-sized buffers: on huge pages, reused, and with allocation failure as an error.
//!
//! Sorting and inverting touch tens of megabytes at random. On 4 KiB pages nearly every access
//! also misses the TLB, so large buffers are mapped directly and ask for 2 MiB pages.

use std::io;
use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex, Weak};

use memmap2::MmapMut;

use crate::error::{Error, Result};
use crate::pipeline::{lock, share, sharers};
use crate::system;

const HUGE_PAGE: usize = 2 << 20;

/// Up to this size, clearing a huge page costs more than it saves.
const MAX_HEAP: usize = 512 << 10;

type Spares = Mutex<Vec<Storage>>;

enum Storage {
    /// Words, so that the bytes are aligned for [`Buffer::words`].
    Heap(Vec<u64>),
    Mapped(MmapMut),
}

impl Default for Storage {
    fn default() -> Self {
        Self::Heap(Vec::new())
    }
}

/// The memory that a buffer of `len` bytes takes once it is filled. A large one takes whole huge pages.
pub(crate) const fn footprint(len: usize) -> u64 {
    if len <= MAX_HEAP { len as u64 } else { (len as u64).next_multiple_of(HUGE_PAGE as u64) }
}

fn out_of_memory(bytes: usize) -> Error {
    let message = format!("out of memory: cannot allocate {} MiB", bytes.div_ceil(1 << 20));
    Error::Io(io::Error::new(io::ErrorKind::OutOfMemory, message))
}

impl Storage {
    fn new(capacity: usize) -> Result<Self> {
        let storage = Self::on_small_pages(capacity)?;
        // Only a hint: without huge pages the buffer is slower and just as right.
        #[cfg(target_os = "linux")]
        if let Self::Mapped(map) = &storage {
            // A block's column is one byte longer than its text, which should not cost another huge page.
            let _ =
                map.advise_range(memmap2::Advice::HugePage, 0, (capacity - 1).next_multiple_of(HUGE_PAGE));
        }
        Ok(storage)
    }

    fn on_small_pages(capacity: usize) -> Result<Self> {
        if capacity <= MAX_HEAP {
            return Ok(Self::Heap(vec![0; capacity.div_ceil(8)]));
        }
        let size = capacity.checked_next_multiple_of(HUGE_PAGE).filter(|&size| size <= isize::MAX as usize);
        let map =
            size.and_then(|size| MmapMut::map_anon(size).ok()).ok_or_else(|| out_of_memory(capacity))?;
        Ok(Self::Mapped(map))
    }

    fn bytes(&self) -> &[u8] {
        match self {
            Self::Heap(words) => bytemuck::cast_slice(words),
            Self::Mapped(map) => map,
        }
    }

    fn bytes_mut(&mut self) -> &mut [u8] {
        match self {
            Self::Heap(words) => bytemuck::cast_slice_mut(words),
            Self::Mapped(map) => map,
        }
    }
}

/// A byte buffer whose new bytes hold whatever its last use left there.
#[derive(Default)]
pub(crate) struct Buffer {
    storage: Storage,
    len: usize,
    home: Weak<Spares>,
}

impl Buffer {
    /// For `len` bytes of which few will be written. Clearing a huge page for each would take long.
    pub fn sparse(len: usize) -> Result<Self> {
        Ok(Self { storage: Storage::on_small_pages(len)?, len, home: Weak::new() })
    }

    /// Sets the length, and may discard the contents.
    pub fn reset(&mut self, len: usize) -> Result<&mut [u8]> {
        self.len = 0;
        if len > self.capacity() {
            // Free first, so that the old and the new storage never count together.
            self.storage = Storage::default();
            self.storage = Storage::new(len)?;
        }
        self.len = len;
        Ok(self)
    }

    /// Like [`Self::reset`], for `len` 32-bit words.
    pub fn words(&mut self, len: usize) -> Result<&mut [u32]> {
        Ok(bytemuck::cast_slice_mut(self.reset(len.saturating_mul(4))?))
    }

    /// Sets the length and keeps the contents. Growth leaves room for more, up to `ceiling` bytes.
    pub fn resize(&mut self, len: usize, ceiling: usize) -> Result<()> {
        if len > self.capacity() {
            let roomy = if len <= MAX_HEAP { 2 * len } else { len.saturating_mul(32) };
            let mut larger = Storage::new(roomy.min(ceiling).max(len))?;
            larger.bytes_mut()[..self.len].copy_from_slice(self);
            self.storage = larger;
        }
        self.len = len;
        Ok(())
    }

    /// Appends `bytes`; see [`Self::resize`].
    pub fn extend(&mut self, bytes: &[u8], ceiling: usize) -> Result<()> {
        let old = self.len;
        self.resize(old.saturating_add(bytes.len()), ceiling)?;
        self[old..].copy_from_slice(bytes);
        Ok(())
    }

    fn capacity(&self) -> usize {
        self.storage.bytes().len()
    }
}

impl Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.storage.bytes()[..self.len]
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.storage.bytes_mut()[..self.len]
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        if let Some(home) = self.home.upgrade() {
            lock(&home).push(std::mem::take(&mut self.storage));
        }
    }
}

/// Has idle threads touch the pages of `bytes`, whose contents do not matter.
///
/// The system clears a page when it is first touched. In the midst of shared work, that would hold up every
/// thread that needs the page.
pub(crate) fn touch_pages(bytes: &mut [u8]) {
    if sharers() > 1 {
        share(bytes.chunks_mut(HUGE_PAGE), |page| page[0] = 0);
    }
}

/// Whether [`release`] frees any memory on this system.
pub(crate) const CAN_RELEASE: bool = system::CAN_DISCARD;

/// Frees the memory of a part of a large buffer, whose contents are no longer needed and become garbage.
pub(crate) fn release(bytes: &mut [u8]) {
    system::discard(bytes);
}

/// Appends `bytes` to `out` and releases them, a few at a time, so that the two never both take their full size.
pub(crate) fn append_and_release(out: &mut Vec<u8>, bytes: &mut [u8]) {
    out.reserve(bytes.len());
    let (unaligned, aligned) = bytes.split_at_mut(bytes.as_ptr().align_offset(HUGE_PAGE).min(bytes.len()));
    for chunk in [unaligned].into_iter().chain(aligned.chunks_mut(HUGE_PAGE)) {
        out.extend_from_slice(chunk);
        release(chunk);
    }
}

/// Lends out buffers that come back when dropped, so that their pages are faulted in only once.
#[derive(Clone, Default)]
pub(crate) struct BufferPool(Arc<Spares>);

impl BufferPool {
    /// An empty buffer: the roomiest, so that few of them ever grow.
    pub fn take(&self) -> Buffer {
        let mut spares = lock(&self.0);
        spares.sort_by_key(|spare| spare.bytes().len());
        Buffer { storage: spares.pop().unwrap_or_default(), len: 0, home: Arc::downgrade(&self.0) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growth_keeps_the_contents_across_heap_and_map() {
        let text: Vec<u8> = (0..3 * MAX_HEAP).map(|i| (i % 251) as u8).collect();
        let mut buffer = Buffer::default();
        for chunk in text.chunks(70_001) {
            buffer.extend(chunk, text.len()).unwrap();
        }
        assert!(*buffer == *text);
    }

    #[test]
    fn the_footprint_is_what_is_allocated() {
        for len in [800, MAX_HEAP, MAX_HEAP + 1, HUGE_PAGE, HUGE_PAGE + 1] {
            assert_eq!(footprint(len), Storage::new(len).unwrap().bytes().len() as u64);
        }
    }

    #[test]
    fn a_size_that_overflows_is_lack_of_memory() {
        let mut buffer = Buffer::default();
        let is_refusal =
            |error| matches!(error, Error::Io(error) if error.kind() == io::ErrorKind::OutOfMemory);
        assert!(buffer.words(usize::MAX / 4 + 2).is_err_and(is_refusal));
        assert!(buffer.reset(usize::MAX - 5).is_err_and(is_refusal));
    }

    #[test]
    fn releasing_touches_nothing_beside_the_bytes_given() {
        let (mut bytes, mut out) = (vec![7; 3 * HUGE_PAGE], vec![1]);
        append_and_release(&mut out, &mut bytes[5..3 * HUGE_PAGE - 5]);
        assert!(out[0] == 1 && out[1..] == vec![7; 3 * HUGE_PAGE - 10]);
        assert_eq!((&bytes[..5], &bytes[3 * HUGE_PAGE - 5..]), (&[7; 5][..], &[7; 5][..]));
        assert_eq!(bytes[HUGE_PAGE] == 0, CAN_RELEASE);
    }

    #[test]
    fn a_pool_lends_the_same_memory_again() {
        let pool = BufferPool::default();
        pool.take().reset(100).unwrap().fill(7);
        assert_eq!(pool.take().reset(100).unwrap(), [7; 100]);
    }
}
