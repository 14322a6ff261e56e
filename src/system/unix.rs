//! Linux, macOS and the other Unix systems.
#![allow(unsafe_code)]

use std::fs::{File, Metadata};

pub(crate) fn memory_size() -> Option<u64> {
    let size = machine_memory();
    #[cfg(target_os = "linux")]
    let size = size.into_iter().chain(super::cgroup::limit("/".as_ref())).min();
    size
}

fn machine_memory() -> Option<u64> {
    // SAFETY: the call takes no pointers.
    let ask = |name| u64::try_from(unsafe { libc::sysconf(name) }).ok();
    ask(libc::_SC_PHYS_PAGES)?.checked_mul(ask(libc::_SC_PAGESIZE)?)
}

/// What `ulimit -v` and `ulimit -d` set.
pub(crate) fn address_limit() -> Option<u64> {
    let limit = |resource| {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: the pointer is to a live `rlimit`.
        let is_known = unsafe { libc::getrlimit(resource, &mut limit) } == 0;
        (is_known && limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur as _)
    };
    [libc::RLIMIT_AS, libc::RLIMIT_DATA].into_iter().filter_map(limit).min()
}

#[cfg(target_os = "linux")]
pub(crate) fn stack_floor() -> Option<usize> {
    main_stack_floor().or_else(|| {
        let mut attributes = std::mem::MaybeUninit::uninit();
        let (mut floor, mut size) = (std::ptr::null_mut(), 0);
        // SAFETY: all pointers are to live locals, and the attributes are used only once they have been filled.
        unsafe {
            (libc::pthread_getattr_np(libc::pthread_self(), attributes.as_mut_ptr()) == 0).then(|| {
                libc::pthread_attr_getstack(attributes.as_ptr(), &mut floor, &mut size);
                libc::pthread_attr_destroy(attributes.as_mut_ptr());
                floor.addr()
            })
        }
    })
}

/// The floor of the stack that the process began with, if the caller is on that stack. To find it, glibc would
/// read a file, and musl would count only the part that has been used.
#[cfg(target_os = "linux")]
fn main_stack_floor() -> Option<usize> {
    /// No other stack is mapped this close to the main one, even if that has no limit.
    const SURELY_MAIN: libc::rlim_t = 64 << 20;
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the pointer is to a live `rlimit`, and `getauxval` takes none.
    let top = unsafe {
        libc::getrlimit(libc::RLIMIT_STACK, &mut limit);
        // The kernel puts the program's name at the very top of the main stack.
        libc::getauxval(libc::AT_EXECFN) as usize
    };
    let floor = top.checked_sub(limit.rlim_cur.min(SURELY_MAIN) as usize)?;
    (floor..top).contains(&(&raw const limit).addr()).then_some(floor)
}

#[cfg(target_vendor = "apple")]
pub(crate) fn stack_floor() -> Option<usize> {
    // SAFETY: both calls are given the calling thread, which is alive.
    let (top, size) = unsafe {
        (
            libc::pthread_get_stackaddr_np(libc::pthread_self()),
            libc::pthread_get_stacksize_np(libc::pthread_self()),
        )
    };
    top.addr().checked_sub(size)
}

#[cfg(not(any(target_os = "linux", target_vendor = "apple")))]
pub(crate) fn stack_floor() -> Option<usize> {
    None
}

/// The other systems either ignore the advice, or let the bytes change at any later time.
pub(crate) const CAN_DISCARD: bool = cfg!(target_os = "linux");

pub(crate) fn discard(bytes: &mut [u8]) {
    /// A multiple of every size of ordinary page.
    const PAGE: usize = 64 << 10;
    let skipped = bytes.as_ptr().align_offset(PAGE).min(bytes.len());
    let pages = bytes[skipped..].as_chunks_mut::<PAGE>().0.as_flattened_mut();
    if CAN_DISCARD && !pages.is_empty() {
        // SAFETY: these whole pages are borrowed exclusively. They stay mapped, and the call only changes their
        // contents, for which any bytes are valid. If it fails, the memory merely stays in use.
        unsafe { libc::madvise(pages.as_mut_ptr().cast(), pages.len(), libc::MADV_DONTNEED) };
    }
}

pub(crate) fn regular_len(file: &File) -> Option<u64> {
    file.metadata().ok().filter(Metadata::is_file).map(|metadata| metadata.len())
}

#[cfg(test)]
mod tests {
    #[test]
    #[cfg(target_os = "linux")]
    fn the_machines_memory_is_what_the_kernel_says() {
        let table = std::fs::read_to_string("/proc/meminfo").unwrap();
        let kib: u64 = table.split_whitespace().nth(1).unwrap().parse().unwrap();
        // A container may show less in the table than the machine has.
        assert!((kib << 10..1 << 50).contains(&super::machine_memory().unwrap()));
    }
}
