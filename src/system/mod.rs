//! What the library asks of the operating system. Each system has a file that provides these:
//!
//! | Name | Gives |
//! |---|---|
//! | `memory_size` | The least of the machine's memory and any limit on this process's group |
//! | `address_limit` | The most memory that this process may reserve |
//! | `stack_floor` | The lowest address that the calling thread's stack may grow to |
//! | `discard` | Gives the pages of some bytes back to the system, if `CAN_DISCARD` |
//! | `regular_len` | The length of a file, unless it is a pipe or a device |

#[cfg(target_os = "linux")]
mod cgroup;
#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
#[cfg_attr(not(any(unix, windows)), path = "other.rs")]
mod this;

pub(crate) use this::{CAN_DISCARD, address_limit, discard, memory_size, regular_len, stack_floor};
