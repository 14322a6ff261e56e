//! How much memory may be used, and how many threads fit in it.

use std::path::Path;
use std::sync::OnceLock;

use crate::error::{Error, Result};
use crate::pipeline::SLACK;

/// Any machine has this much, so smaller needs skip asking the system.
const SURELY_THERE: u64 = 16 << 20;

/// The threads and the memory that the caller allows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget {
    pub threads: usize,
    /// `None` leaves it to the system.
    pub memory: Option<u64>,
}

impl Budget {
    /// How many threads fit, if each needs `workspace` bytes and each block in flight `in_flight`.
    pub fn width(self, workspace: u64, in_flight: u64) -> Result<usize> {
        let need = |width: usize| {
            width as u64 * (workspace + in_flight) + if width > 1 { SLACK as u64 * in_flight } else { 0 }
        };
        let limit = match self.memory {
            Some(limit) => limit,
            None if need(self.threads) <= SURELY_THERE => return Ok(self.threads),
            None => system_limit(),
        };
        (1..=self.threads)
            .rev()
            .find(|&width| need(width) <= limit)
            .ok_or(Error::MemoryLimit { needed: need(1), limit })
    }
}

/// Three quarters of the least of the machine's memory, the cgroup's and the address space limit.
/// Only Linux says; elsewhere there is no limit, and a failed allocation is an error.
pub(crate) fn system_limit() -> u64 {
    static LIMIT: OnceLock<u64> = OnceLock::new();
    *LIMIT.get_or_init(|| least_limit(Path::new("/")).map_or(u64::MAX, |bytes| bytes / 4 * 3))
}

fn least_limit(root: &Path) -> Option<u64> {
    let read = |path: &Path| std::fs::read_to_string(root.join(path)).unwrap_or_default();
    // "max" and "unlimited" do not parse, which is right.
    let number = |path: &Path, label: &str| -> Option<u64> {
        read(path).lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
    };
    let mut limits = vec![
        number("proc/meminfo".as_ref(), "MemTotal:").map(|kib| kib.saturating_mul(1024)),
        number("proc/self/limits".as_ref(), "Max address space"),
        number("proc/self/limits".as_ref(), "Max data size"),
    ];
    for line in read("proc/self/cgroup".as_ref()).lines() {
        let (mount, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("sys/fs/cgroup", "memory.max", group),
            [_, "memory", group] => ("sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => continue,
        };
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        limits.extend(groups.map(|group| number(&Path::new(mount).join(group).join(file), "")));
    }
    limits.into_iter().flatten().min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_go_first_then_the_work_is_refused() {
        let width = |memory| Budget { threads: 8, memory: Some(memory) }.width(400, 100);
        assert_eq!([5000, 1700, 1699, 500].map(|memory| width(memory).unwrap()), [8, 3, 2, 1]);
        assert!(matches!(width(499), Err(Error::MemoryLimit { needed: 500, limit: 499 })));
    }

    #[test]
    fn a_parent_cgroup_sets_the_limit() {
        let root = tempfile::tempdir().unwrap();
        let write = |path: &str, text: &str| {
            std::fs::create_dir_all(root.path().join(path).parent().unwrap()).unwrap();
            std::fs::write(root.path().join(path), text).unwrap();
        };
        write("proc/meminfo", "MemTotal:  8000 kB\n");
        write("proc/self/limits", "Max address space   unlimited   unlimited   bytes\n");
        assert_eq!(least_limit(root.path()), Some(8_192_000));
        write("proc/self/cgroup", "0::/pod/job\n4:memory:/old\n");
        write("sys/fs/cgroup/pod/job/memory.max", "max\n");
        write("sys/fs/cgroup/pod/memory.max", "5000\n");
        assert_eq!(least_limit(root.path()), Some(5000));
        write("sys/fs/cgroup/memory/old/memory.limit_in_bytes", "4000\n");
        assert_eq!(least_limit(root.path()), Some(4000));
    }
}
